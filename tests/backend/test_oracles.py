"""Whole functions with a heap, used as oracles and under controls."""

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerError, TowerState
from tests.support.heap_circuits import one_push, program

SEARCH = """
import ground.list;
import ground.stack;

fun holds(x: uint) -> bool {
  with { let l <- null; push_front(l, 1); push_front(l, 2); }
  do { let hit <- contains[2](l, x); }
  return hit;
}

fun counts(x: uint) -> uint {
  with { let l <- null; push_front(l, x); } do { let n <- sum[1](l); n += x; }
  return n;
}
"""


def kicked(entry, heap_size):
    """The function on every `x`, with the lowest bit of its result in the state |−⟩."""
    circuit = program(SEARCH, heap_size).circuit(entry)
    before = circuit.copy_empty_like()
    before.x(circuit.register("result")[0])
    before.h([*circuit.register("x"), circuit.register("result")[0]])
    return circuit.compose(before, front=True)


def under_control(circuit, value):
    controlled = QuantumCircuit(circuit.num_qubits + 1)
    controlled.ry(value, 0)
    return controlled.compose(circuit.control(1))


def assert_as_plain_gates(circuit):
    expected = TowerState(circuit.decompose(reps=2)).to_dict()
    assert TowerState(circuit).to_dict() == pytest.approx(expected)


def test_phase_kickback_leaves_a_large_heap_folded():
    branches = TowerState(kicked("holds", 15)).branches()
    signs = {b.values["x"]: b.amplitude * 8**0.5 for b in branches if not b.values["result"]}
    assert signs == pytest.approx({0: 1, 1: -1, 2: -1, 3: 1})


@pytest.mark.parametrize("entry", ["holds", "counts"])
def test_a_result_that_is_not_zero_at_first(entry):
    assert_as_plain_gates(kicked(entry, 3))
    assert_as_plain_gates(under_control(kicked(entry, 3), 1))


@pytest.mark.parametrize(("angle", "result"), [(0, False), (3.141592653589793, True)])
def test_a_heap_under_a_certain_control_stays_folded(angle, result):
    circuit = program(SEARCH, 15).circuit("holds", inputs={"x": 2})
    assert TowerState(under_control(circuit, angle)).probabilities("result") == {(result,): 1}


def test_a_decomposed_symmetrization_is_refused_with_its_cause():
    with pytest.raises(TowerError, match=r"15 heap cells .* reduced to plain gates"):
        TowerState(one_push(15).decompose(), max_memory_mb=50)


def test_a_plain_circuit_that_sets_up_a_heap_twice():
    circuit = program(SEARCH, 15).circuit("holds")
    with pytest.raises(TowerError, match=r"(?s)a second time.*initialize=False"):
        TowerState(QuantumCircuit(circuit.num_qubits).compose(circuit).compose(circuit))
