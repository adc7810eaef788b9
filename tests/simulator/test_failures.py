"""Assertions that fail on only some branches."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerState
from tests.support.heap_circuits import one_push, program


def failure(circuit, **options):
    with pytest.raises(TowerError) as caught:
        TowerBackend(**options).run(circuit).result()
    return str(caught.value)


FAULTY = """fun main(x: uint) -> uint {
  let small <- x < 200;
  let out <- x + 1;
  let small -> x < 199;
  return out;
}
"""


@pytest.mark.parametrize("optimize", [True, False])
@pytest.mark.parametrize("transpiled", [True, False])
def test_one_branch_in_256(optimize, transpiled):
    body = TowerCircuit.from_source(FAULTY, optimize=optimize)
    assert TowerState(body).probabilities("result") == {(1,): 1}
    circuit = QuantumCircuit(*body.qregs)
    circuit.h(body.register("x"))
    circuit.compose(body, inplace=True)
    message = failure(transpile(circuit, TowerBackend()) if transpiled else circuit)
    assert "x ↪ 199" in message
    assert "let small -> x < 199;" in message
    assert ":4:" in message


@pytest.mark.parametrize("fold", [True, False])
def test_the_branch_is_named_with_linked_data_and_other_variables(fold):
    circuit = one_push(4)
    circuit.tower("let 0 <- pop_front(l);")
    message = failure(circuit, fold_symmetry=fold)
    assert "|l ↪ [1], x ↪ 1⟩" in message
    assert "let 0 <- pop_front(l);" in message


def test_dirt_that_cancels_is_still_caught():
    circuit = program().circuit()
    circuit.tower("let x <- 0;")
    circuit.h(circuit.register("x")[0])
    circuit.tower("let a <- x; let a -> 0; let b <- x; let b -> 0;")
    assert "let a -> 0;" in failure(circuit)


def test_a_full_heap_is_named():
    circuit = one_push(1)
    circuit.tower("if x == 1 { push_front(l, 2); }")
    message = failure(circuit)
    assert "x ↪ 1" in message
    assert "heap_size" in message


def test_an_inverse_gate_may_leave_a_variable_but_no_scratch():
    def undone(statements):
        circuit = program().circuit()
        circuit.tower("let x <- 1;")
        circuit.tower(statements)
        last = circuit.data[-1]
        circuit.h(circuit.register("x")[1])
        circuit.append(last.operation.inverse(), last.qubits)
        return circuit

    left = TowerState(undone("let y <- x;")).probabilities("x", "y")
    assert left == pytest.approx({(1, 0): 0.5, (3, 2): 0.5})
    message = failure(undone("let true <- x < 2;"))
    assert "the inverse of" in message
    assert "x ↪ 3" in message


def test_scratch_that_a_gate_has_left_dirty_is_refused():
    circuit = one_push()
    circuit.h(circuit.ancillas[0])
    circuit.tower("push_front(l, x);")
    qubit = circuit.find_bit(circuit.ancillas[0]).index
    assert f"qubit {qubit} is scratch of `push_front`" in failure(circuit)


def test_a_variable_that_is_bound_on_dirty_qubits_is_named():
    circuit = program().circuit(optimize=False)
    circuit.tower("let y <- 0;")
    circuit.tower("let y -> 0;")
    circuit.x(circuit.register("y")[0])
    circuit.tower("let y <- 2; let true <- y == 2;")
    assert "it binds `y`" in failure(circuit)


@pytest.mark.parametrize("annotated", [True, False])
def test_a_controlled_block_asserts_only_where_it_runs(annotated):
    body = program().circuit()
    body.tower("let x <- 0;")
    body.tower("let true <- x < 2; x ^= 1;")
    step = body.data[-1]
    gate = step.operation.control(1, ctrl_state=0, annotated=False)
    if annotated:
        gate = AnnotatedOperation(step.operation, ControlModifier(1, ctrl_state=0))
    circuit = QuantumCircuit(*body.qregs, *QuantumCircuit(1).qregs)
    circuit.h(-1)
    circuit.cx(-1, body.register("x")[1])
    circuit.append(gate, [circuit.qubits[-1], *step.qubits])
    assert TowerState(circuit).probabilities("x", "q") == pytest.approx({(1, 0): 0.5, (2, 1): 0.5})
    circuit.x(-1)
    circuit.append(gate, [circuit.qubits[-1], *step.qubits])
    assert "x ↪ 2" in failure(circuit)


def test_a_result_that_starts_dirty_runs_as_the_gates_do():
    oracle = TowerCircuit.from_source("fun main(x: uint) -> bool { let y <- x == 2; return y; }")
    circuit = QuantumCircuit(*oracle.qregs)
    circuit.h([*oracle.register("x")[:2], *oracle.register("result")])
    circuit.z(oracle.register("result"))
    expected = TowerState(circuit.compose(oracle.decompose())).to_dict()
    assert TowerState(circuit.compose(oracle)).to_dict() == pytest.approx(expected)
