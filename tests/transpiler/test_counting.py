"""`CountResources` on gates that are not Tower's: nothing is free for being unknown."""

from math import pi

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, Parameter, library
from qiskit.quantum_info import Clifford
from qiskit.transpiler import PassManager

from qiskit_tower import TowerError, TowerWarning
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.transpiler import CountResources

pytestmark = pytest.mark.filterwarnings("error::qiskit_tower.TowerWarning")


def cost(*gates):
    circuit = QuantumCircuit(max(gate.num_qubits for gate in gates))
    for gate in gates:
        circuit.append(gate, range(gate.num_qubits))
    circuit.measure_all()
    manager = PassManager([CountResources()])
    manager.run(circuit)
    return manager.property_set["tower_resources"]


@pytest.mark.parametrize("n", [3, 4, 5, 8])
def test_an_x_with_many_controls_costs_a_ladder(n):
    ladder = len(flip(range(n), n, clean=range(n + 1, 2 * n - 1)))
    for gate in (
        library.MCXGate(n),
        library.MCXGate(n, ctrl_state=1),
        library.XGate().control(n, annotated=False),
        library.ZGate().control(n, annotated=False),
        AnnotatedOperation(library.XGate(), ControlModifier(n)),
        AnnotatedOperation(library.ZGate(), ControlModifier(n)),
        AnnotatedOperation(library.CYGate(), ControlModifier(n - 1)),
        library.MCPhaseGate(pi, n),
        *[library.C3XGate()] * (n == 3),
    ):
        found = cost(gate)
        assert (found.toffolis, found.t_count, found.helper_qubits) == (ladder, 7 * ladder, n - 2)


@pytest.mark.parametrize(
    ("gate", "t_count"),
    [
        (library.RZGate(pi / 4), 1),
        (library.RXGate(-3 * pi / 4), 1),
        (library.UGate(pi / 2, pi / 4, pi), 1),
        (library.PhaseGate(pi / 2), 0),
        (library.SXGate(), 0),
        (library.CPhaseGate(pi / 2), 3),
        (library.CHGate(), 2),
        (library.PermutationGate([2, 0, 1]), 0),
    ],
)
def test_a_t_gate_under_another_name(gate, t_count):
    assert cost(gate).t_count == t_count


def test_other_gates_get_one_control_from_a_ladder():
    for gate, toffolis, t_gates, helpers in [
        (library.HGate().control(4, annotated=False), 6, 2, 3),
        (library.MCPhaseGate(pi / 2, 3), 4, 3, 2),
        (library.RYGate(pi / 2).control(5, annotated=True), 8, 2, 4),
        (library.SwapGate().control(2, annotated=False), 3, 0, 1),
    ]:
        found = cost(gate)
        assert (found.toffolis, found.helper_qubits) == (toffolis, helpers)
        assert found.t_count == 7 * toffolis + t_gates


def test_a_clifford_costs_its_cnots():
    assert cost(Clifford(library.CXGate())).cnots == 1


def test_rotations_are_counted_apart_with_a_warning():
    with pytest.warns(TowerWarning, match="leaves out rotations, of which there are 5"):
        found = cost(library.RYGate(1e-6), library.RZGate(Parameter("a")), library.CPhaseGate(1))
    assert (found.t_count, found.rotations) == (0, 5)


@pytest.mark.parametrize("name", ["mystery", "ccx"])
def test_an_opaque_gate_is_refused_by_name(name):
    with pytest.raises(TowerError, match=f"cost of `{name}` is unknown"):
        cost(Gate(name, 3, []))


def test_a_controlled_opaque_gate_is_refused_by_name():
    with pytest.raises(TowerError, match="cost of `mystery` is unknown"):
        cost(AnnotatedOperation(Gate("mystery", 1, []), ControlModifier(2)))


def test_a_weighted_sum_costs_its_carries():
    found = cost(library.WeightedSumGate(3, [1, 2, 3]))
    assert found.helper_qubits == 3
    assert found.t_count >= 7 * found.toffolis > 0
