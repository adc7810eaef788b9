"""The closed forms of set-up against its gates."""

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerProgram, estimate
from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.intermediate import Scalar
from qiskit_tower.estimation import Cost, circuit_cost, set_up_cost
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from tests.support.decomposed import counted, depth, figures, unrolled


@pytest.mark.parametrize("controls", [0, 1, 4])
@pytest.mark.parametrize(("statics", "heap"), [(0, 1), (0, 2), (0, 7), (0, 17), (5, 1), (13, 19)])
def test_symmetrization(statics, heap, controls):
    space = AddressSpace(statics, heap, (statics + heap).bit_length())
    gate = SymmetrizationGate(Section(0, "uint", Scalar.UINT, space, 2), heap == 2).control(
        controls
    )
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    gates, cost = unrolled(circuit), estimate(circuit)
    assert figures(cost) == counted(gates)
    assert depth(gates) <= cost.toffoli_depth <= 2 * depth(gates)


@pytest.mark.parametrize("symmetrize", [False, True])
def test_statics_and_the_free_list(symmetrize):
    source = """static S: uint[3] = [7, 0, 5];
    fun main(x: uint) -> ptr<uint> { *S <-> x; let p <- alloc<uint>; return p; }"""
    circuit = TowerProgram.from_source(source, heap_size=10).circuit("main", symmetrize=symmetrize)
    block = circuit.data.pop().operation.block
    total = sum([set_up_cost(block.layout, s, symmetrize) for s in block.sections], Cost())
    assert total == circuit_cost(circuit)
    assert total.gates == len(unrolled(circuit)) > 5
