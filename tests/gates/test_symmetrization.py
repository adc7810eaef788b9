"""Symmetrization gives every order of the free list once, with equal amplitudes."""

from itertools import permutations
from math import factorial, sqrt

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_tower import TowerState
from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.intermediate import Scalar
from qiskit_tower.gates.symmetrization import SymmetrizationGate


def section(cells, statics=0):
    space = AddressSpace(statics, cells, (statics + cells).bit_length())
    return Section(0, "bool", Scalar.BOOL, space, 1)


def assert_all_orders(amplitudes, heap):
    expected = set()
    for order in permutations(range(heap.space.statics + 1, heap.space.cells + 1)):
        places = [heap.head_offset, *map(heap.cell_offset, order)]
        expected.add(sum(link << place for link, place in zip(order, places, strict=False)))
    found = {int(key, 2): value for key, value in amplitudes.items() if abs(value) > 1e-9}
    assert found == pytest.approx(dict.fromkeys(expected, 1 / sqrt(factorial(heap.space.heap))))


@pytest.mark.parametrize("statics", [0, 3])
@pytest.mark.parametrize("cells", range(1, 7))
def test_all_orders_with_clean_ancillas(cells, statics):
    heap = section(cells, statics)
    # The definition alone, so that the simulator cannot know what the gate is for.
    assert_all_orders(TowerState(SymmetrizationGate(heap).definition).to_dict(), heap)


@pytest.mark.parametrize("cells", [1, 2, 3])
def test_on_qiskits_own_statevector(cells):
    gate = SymmetrizationGate(section(cells))
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    assert_all_orders(Statevector(circuit).to_dict(), gate.section)
    circuit.append(gate.inverse(), circuit.qubits)
    assert Statevector(circuit)[0] == pytest.approx(1)
