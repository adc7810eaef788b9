"""Circuits with loops, inverted and as gates, against the same rounds written out."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_tower import TowerProgram, TowerState, estimate

PROGRAM = TowerProgram.from_source("import ground.stack;", word_size=2, heap_size=3)
ANGLE = Parameter("angle")


def start():
    return PROGRAM.circuit().tower("let x <- 0;").copy_empty_like()


def turn(circuit, angle):
    circuit.ry(angle, 0)
    circuit.tower("x += 1;")
    circuit.global_phase += 0.1


def nested(looped):
    circuit = start()
    if looped:
        with circuit.for_loop(range(2)), circuit.box(), circuit.for_loop([1, 4, 2]) as angle:
            turn(circuit, angle + ANGLE)
    else:
        for angle in [1, 4, 2] * 2:
            turn(circuit, angle + ANGLE)
    return circuit


@pytest.mark.parametrize(
    "derive",
    [
        lambda circuit: circuit,
        lambda circuit: circuit.inverse(),
        lambda circuit: circuit.control(),
        lambda circuit: circuit.inverse().control(2, ctrl_state=1),
        lambda circuit: circuit.repeat(2),
        lambda circuit: circuit.power(-2),
    ],
)
def test_a_loop_has_the_matrix_of_its_rounds(derive):
    looped, straight = [derive(nested(own)).assign_parameters([0.3]) for own in (True, False)]
    assert Operator(looped.to_gate()) == Operator(straight)


def test_the_inverse_of_a_loop_runs_as_a_loop():
    circuit = nested(looped=True).assign_parameters([0.3])
    whole = circuit.compose(circuit.inverse())
    assert whole.count_ops() == {"for_loop": 2}
    assert TowerState(whole).to_dict() == pytest.approx({"0" * whole.num_qubits: 1})


def test_a_loop_on_the_heap_is_undone_and_controlled():
    first = PROGRAM.circuit().tower("let l <- null; push_front(l, 1); let c <- false;")
    part = first.copy_empty_like()
    with part.for_loop(range(2)):
        part.tower("push_front(l, 2);")
    assert TowerState(first.compose(part).compose(part.inverse())).contents("l") == {((1,),): 1}
    whole = QuantumCircuit(1 + part.num_qubits)
    whole.h(0)
    whole.compose(first, range(1, 1 + first.num_qubits), inplace=True)
    whole.append(part.to_gate().control(), whole.qubits)
    assert TowerState(whole).contents("l") == pytest.approx({((1,),): 0.5, ((2, 2, 1),): 0.5})


def test_a_long_loop_is_not_written_out():
    def toffolis(rounds):
        circuit = start()
        with circuit.for_loop(range(rounds)):
            circuit.tower("x += 1;")
        return estimate(circuit.inverse().control()).toffolis

    assert toffolis(10**12) == 10**12 * toffolis(1) > 0


def test_a_loop_with_a_jump_is_refused():
    circuit = start()
    with circuit.for_loop(range(2)):
        circuit.tower("x += 1;")
        circuit.break_loop()
    for derive in (circuit.inverse, circuit.to_gate):
        with pytest.raises(QiskitError, match="break_loop"):
            derive()


def test_a_loop_beside_classical_bits_is_repeated():
    circuit = start()
    circuit.add_register(ClassicalRegister(1))
    with circuit.for_loop(range(3)):
        circuit.tower("x += 1;")
    assert TowerState(circuit.repeat(2)).probabilities("x") == pytest.approx({(2,): 1})


def test_a_copied_loop_is_compiled_again_when_its_statics_gain_a_heap():
    circuit = TowerProgram.from_source("static s: uint[3] = {0, 1, 2};").circuit()
    circuit.tower("let p <- s;")
    with circuit.for_loop(range(2)):
        circuit.tower("let q <- p + 1; let p -> q - 1; let p <- q; let q -> p;")
    circuit = circuit.copy().tower("let fresh <- alloc<uint>; let x <- *p;")
    assert TowerState(circuit).probabilities("x") == pytest.approx({(2,): 1})
