"""Gates whose definition is missing or inexact, and all else that the target claims."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, library
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import QDrift

from qiskit_tower import TowerBackend, TowerError, TowerState, TowerWarning
from tests.backend.test_circuits import assert_right, dense, scrambled

pytestmark = pytest.mark.filterwarnings(
    "error::qiskit_tower.TowerWarning", "ignore::scipy.sparse.SparseEfficiencyWarning"
)


def test_a_root_of_a_root():
    circuit = QuantumCircuit(1)
    circuit.append(library.XGate().power(0.5, annotated=True).power(0.5, annotated=True), [0])
    assert TowerState(circuit).probabilities()[1,] == pytest.approx(np.sin(np.pi / 8) ** 2)


def test_a_root_of_an_opaque_gate_is_refused():
    circuit = QuantumCircuit(1)
    circuit.append(Gate("mystery", 1, []).power(0.5, annotated=True), [0])
    with pytest.raises(TowerError, match="`mystery`"):
        TowerState(circuit)


CLASHING = SparsePauliOp(["XIY", "ZII", "III", "YIZ"], [1, 0.7, 0.2, -0.4])
EVOLUTIONS = [
    library.PauliEvolutionGate(CLASHING, 1.3),
    library.PauliEvolutionGate([SparsePauliOp("X"), SparsePauliOp("Z")], 0.9),
    library.PauliEvolutionGate(SparsePauliOp(["XX", "YY", "ZZ", "II"], [1, 2, 3, 4]), 0.4),
    library.PauliEvolutionGate(SparsePauliOp(["ZI", "IZ"], [1, 2]), 1, synthesis=QDrift(seed=1)),
    library.PauliEvolutionGate(SparseObservable.from_list([("+r", 1), ("01", 2)]), 0.8),
    library.PauliEvolutionGate(SparsePauliOp("II"), 0.3),
]


@pytest.mark.parametrize("gate", EVOLUTIONS)
def test_a_small_evolution_is_exact(gate):
    for form in (
        gate,
        gate.inverse(),
        gate.control(1),
        AnnotatedOperation(gate, ControlModifier(1)),
    ):
        circuit = scrambled(4)
        circuit.append(form, range(form.num_qubits)[::-1])
        assert_right(circuit)
        lowered = transpile(circuit, TowerBackend())
        np.testing.assert_allclose(dense(lowered), Statevector(circuit).data, atol=1e-9)


def evolved(terms, width):
    circuit = QuantumCircuit(width)
    hamiltonian = SparsePauliOp.from_sparse_list(terms, width)
    circuit.append(library.PauliEvolutionGate(hamiltonian, 1), circuit.qubits)
    return circuit


def test_a_wide_evolution_is_exact_or_says_that_it_is_not():
    few = evolved([("X", [70], 1), ("Z", [70], 1)], 80)
    assert TowerState(few).probabilities()[2**70,] == pytest.approx(np.sin(2**0.5) ** 2 / 2)
    commuting = [("X" * 12, range(12), 1), ("Z" * 12, range(12), 1)]
    assert TowerState(evolved(commuting, 12)).probabilities()[0,] == pytest.approx(np.cos(1) ** 2)
    clashing = evolved([*commuting, ("Z", [0], 1)], 12)
    with pytest.warns(TowerWarning, match="12 qubits is approximated"):
        TowerState(clashing)
    with pytest.warns(TowerWarning, match="LieTrotter"):
        TowerBackend().run(clashing).result()


def test_a_weighted_sum_adds_and_its_inverse_subtracts():
    gate = library.WeightedSumGate(3, [3, 5, 6])
    circuit = QuantumCircuit(7)
    circuit.h(range(3))
    circuit.append(gate, range(7))
    sums = [(x + 8 * (3 * (x & 1) + 5 * (x >> 1 & 1) + 6 * (x >> 2)),) for x in range(8)]
    found = TowerState(transpile(circuit, TowerBackend())).probabilities()
    assert found == pytest.approx(dict.fromkeys(sums, 1 / 8))
    circuit.append(AnnotatedOperation(gate, InverseModifier()), range(7))
    assert TowerState(circuit).probabilities().keys() == {(x,) for x in range(8)}


@pytest.mark.parametrize(
    "gate",
    [
        library.FullAdderGate(2),
        library.HalfAdderGate(2),
        library.IntegerComparatorGate(3, 5),
        library.MultiplierGate(2, 3),
        library.MCMTGate(library.HGate(), 2, 2, ctrl_state=1),
        library.LinearFunction([[1, 1, 0], [0, 1, 1], [0, 0, 1]]),
    ],
    ids=lambda gate: gate.name,
)
def test_what_the_target_claims_runs_both_ways(gate):
    circuit = scrambled(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    assert_right(circuit)
    circuit.append(AnnotatedOperation(gate, InverseModifier()), circuit.qubits)
    np.testing.assert_allclose(dense(circuit), dense(scrambled(gate.num_qubits)), atol=1e-9)
