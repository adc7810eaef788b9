"""Circuits without Tower code, against Qiskit's dense `Statevector`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)

from qiskit_tower import QRAMGate, TowerError, TowerState


def dense(circuit, places=None):
    """The state as a vector over the qubits at `places`."""
    places = places or range(circuit.num_qubits)
    vector = np.zeros(2 ** len(places), complex)
    for bits, amplitude in TowerState(circuit).to_dict().items():
        vector[sum(int(bits[-1 - at]) << bit for bit, at in enumerate(places))] = amplitude
    return vector


def assert_right(circuit):
    np.testing.assert_allclose(dense(circuit), Statevector(circuit).data, atol=1e-9)


def scrambled(width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.u(0.7 + qubit, 0.3 * qubit, 1.1, qubit)
    return circuit


def custom(*, branching, name="custom"):
    circuit = QuantumCircuit(3, global_phase=0.4, name=name)
    for _ in range(3):
        circuit.ccx(0, 1, 2)
        circuit.t(2)
        circuit.cswap(2, 0, 1)
        circuit.cy(1, 0)
    if branching:
        circuit.ry(0.3, 1)
    return circuit.to_gate()


STANDARD = [
    gate.base_class(*[0.3 + at for at in range(len(gate.params))])
    for gate in library.get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate)
]
OTHERS = [
    custom(branching=False),
    custom(branching=True),
    library.UnitaryGate(random_unitary(8, seed=1)),
    library.PermutationGate([2, 0, 3, 1]),
    library.DiagonalGate(np.exp(1j * np.arange(8)).tolist()),
    library.QFTGate(4),
    library.MCXGate(4, ctrl_state=5),
    library.MCPhaseGate(0.4, 3),
    library.MCMTGate(library.RYGate(0.2), 2, 2),
    library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
    library.PauliEvolutionGate(SparsePauliOp("XYZ"), 0.3),
    library.StatePreparation(random_statevector(8, seed=2)),
    library.ModularAdderGate(2),
    QRAMGate(1, 1),
]


@pytest.mark.parametrize("gate", STANDARD + OTHERS, ids=lambda gate: gate.name)
def test_each_gate_plain_inverted_and_controlled(gate):
    forms = [gate, gate.inverse(), AnnotatedOperation(gate, ControlModifier(2, ctrl_state=1))]
    if gate.num_qubits <= 3 and gate.name != "state_preparation":
        forms.append(gate.control(2, ctrl_state=2, annotated=False))
    for form in forms:
        circuit = scrambled(form.num_qubits + 1)
        circuit.append(form, range(form.num_qubits, 0, -1))
        assert_right(circuit)


@pytest.mark.parametrize(
    "modifiers",
    [
        [InverseModifier(), PowerModifier(3)],
        [ControlModifier(1), PowerModifier(-2), ControlModifier(1, ctrl_state=0)],
        [PowerModifier(0.5), InverseModifier(), ControlModifier(1)],
        [ControlModifier(1), PowerModifier(0.5)],
        [PowerModifier(0.5), PowerModifier(0.5)],
        [PowerModifier(0.5), ControlModifier(1), PowerModifier(0.5), InverseModifier()],
        [PowerModifier(0), ControlModifier(1)],
        [PowerModifier(-100_001), ControlModifier(1)],
    ],
)
def test_modifiers(modifiers):
    operation = AnnotatedOperation(custom(branching=True), modifiers)
    circuit = scrambled(5)
    circuit.append(operation, range(operation.num_qubits))
    assert_right(circuit)


@pytest.mark.parametrize("name", ["x", "ccx", "swap", "measure", "qram", "state_preparation"])
def test_a_custom_gate_with_a_standard_name_runs_by_its_definition(name):
    circuit, expected = scrambled(3), scrambled(3)
    circuit.append(custom(branching=True, name=name), range(3))
    expected.append(custom(branching=True), range(3))
    np.testing.assert_allclose(dense(circuit), Statevector(expected).data, atol=1e-9)


def test_clifford_and_linear_function():
    clifford = random_clifford(3, seed=4)
    circuit, expected = scrambled(3), scrambled(3).compose(clifford.to_circuit())
    circuit.append(clifford, range(3))
    np.testing.assert_allclose(dense(circuit), Statevector(expected).data, atol=1e-9)
    circuit = scrambled(2)
    circuit.append(library.LinearFunction([[1, 1], [0, 1]]), [0, 1])
    assert_right(circuit)


@given(st.integers(0, 10**6), st.permutations([0, 1, 62, 63, 64, 127, 128]))
def test_random_circuits_across_word_boundaries(seed, places):
    small = random_circuit(7, 8, max_operands=4, seed=seed)
    wide = QuantumCircuit(130).compose(small, places)
    np.testing.assert_allclose(dense(wide, places), Statevector(small).data, atol=1e-9)


def test_many_tiles_and_threads():
    circuit = scrambled(17)
    for qubit in range(15):
        circuit.ccx(qubit, qubit + 2, qubit + 1)
        circuit.cp(0.1 * qubit, qubit, 16)
    circuit.compose(scrambled(17), inplace=True)
    assert_right(circuit)


@pytest.mark.parametrize("spectators", [0, 2])
def test_diffusion_on_a_full_register(spectators):
    circuit, keys = scrambled(12 + spectators), list(range(spectators, 12 + spectators))
    for _ in range(2):
        circuit.cz(0, 5)
        circuit.h(keys)
        circuit.x(keys)
        circuit.h(keys[3])
        circuit.mcx([0, *keys[4:]], keys[3])
        circuit.cry(0.3, keys[9], keys[4])
        circuit.sx(keys)
    assert_right(circuit)


def test_branches_that_cancel_are_gone():
    circuit = QuantumCircuit(16)
    circuit.h(range(16))
    circuit.cx(range(15), range(1, 16))
    circuit.h(range(16))
    assert str(TowerState(circuit)) == "1.000 |q ↪ 0⟩"


@pytest.mark.parametrize("branching", [False, True])
def test_a_shared_gate_is_right_on_other_qubits_and_under_controls(branching):
    gate, circuit = custom(branching=branching), scrambled(5)
    circuit.append(gate, [0, 1, 2])
    circuit.append(gate, [4, 0, 3])
    circuit.append(AnnotatedOperation(gate, ControlModifier(1)), [1, 4, 0, 3])
    circuit.append(AnnotatedOperation(gate, ControlModifier(1)), [3, 2, 0, 1])
    circuit.append(AnnotatedOperation(gate, ControlModifier(1, ctrl_state=0)), [3, 2, 0, 1])
    assert_right(circuit)


def test_gates_that_build_a_new_definition_each_time_are_kept_apart():
    circuit = scrambled(4)
    for at in range(12):
        circuit.append(
            library.UGate(at, 1, 2).control(3, ctrl_state=at % 7, annotated=False), range(4)
        )
    assert_right(circuit)


def test_ten_million_gates_of_one_shared_gate():
    step = QuantumCircuit(24)
    for _ in range(125):
        for bit in range(23, -1, -1):
            step.mcx(list(range(bit)), bit) if bit else step.x(0)
    gate, circuit = step.to_gate(), QuantumCircuit(QuantumRegister(24, "n"))
    for _ in range(3400):
        circuit.append(gate, range(24), copy=False)
    assert TowerState(circuit).probabilities("n") == {(125 * 3400,): 1.0}


def test_a_long_flat_circuit():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.t(1)
    cycle = QuantumCircuit(2)
    cycle.cx(0, 1)
    cycle.cx(1, 0)
    for _ in range(15):
        cycle.compose(cycle.copy(), inplace=True)
    expected = circuit.copy()
    for _ in range(2**15 % 3):
        expected.cx(0, 1)
        expected.cx(1, 0)
    np.testing.assert_allclose(dense(circuit.compose(cycle)), Statevector(expected).data, atol=1e-9)


@pytest.mark.parametrize("state", [random_statevector(8, seed=3), "+r1", 5])
def test_initialize(state):
    circuit = QuantumCircuit(4)
    circuit.h(1)
    circuit.x(2)
    circuit.initialize(state, [3, 0, 2])
    assert_right(circuit)


def test_a_controlled_custom_gate_with_bound_parameters():
    angle, inner = Parameter("angle"), QuantumCircuit(2)
    inner.ry(angle, 0)
    inner.crz(2 * angle, 0, 1)
    circuit = scrambled(3)
    circuit.append(inner.to_gate().control(1, annotated=False), [2, 0, 1])
    circuit.append(library.RYGate(angle).control(2, annotated=True), [0, 1, 2])
    assert_right(circuit.assign_parameters([0.7]))
    with pytest.raises(TowerError, match="`angle`"):
        TowerState(circuit)
