"""Circuits with loops, inverted and as gates, against the same rounds written out."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager

from qiskit_tower import TowerError, TowerProgram, TowerState, estimate
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.transpiler import LowerTowerGates, UncomputeByMeasurement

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


def test_a_set_up_in_a_loop_of_one_round_is_taken_back():
    circuit = PROGRAM.circuit().tower("let x <- 1;")
    part = circuit.copy_empty_like().tower("let l <- null; push_front(l, x);")
    with circuit.for_loop(range(1)):
        circuit.compose(part, inplace=True)
    whole = circuit.compose(circuit.inverse())
    assert TowerState(whole).to_dict() == pytest.approx({"0" * whole.num_qubits: 1})


def test_a_long_loop_is_not_written_out():
    def toffolis(rounds):
        circuit = start()
        with circuit.for_loop(range(rounds)):
            circuit.tower("x += 1;")
        return estimate(circuit.inverse().control()).toffolis

    assert toffolis(10**12) == 10**12 * toffolis(1) > 0


def test_a_vast_loop_is_not_simulated():
    circuit = PROGRAM.circuit().tower("let l <- null; push_front(l, 1);").copy_empty_like()
    with circuit.for_loop(range(10**12)):
        circuit.tower("(*l).1 += 1;")
    for vast in (circuit, circuit.control()):
        with pytest.raises(TowerError, match="cannot simulate 1,000,000,000,000 rounds"):
            TowerState(vast)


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


def passed(pass_, circuit):
    return PassManager([pass_()]).run(circuit)


def test_an_annotated_power_keeps_its_matrix_and_its_cheap_control(tmp_path):
    turn(once := start(), 0.3)
    powers = [once.power(11, annotated=annotated) for annotated in (True, False)]
    looped, expected = [power.control(ctrl_state=0).inverse() for power in powers]
    export_circuit(looped, tmp_path / "loop.qasm")
    lowered = passed(LowerTowerGates, looped)
    assert estimate(lowered).toffolis == estimate(looped).toffolis == estimate(expected).toffolis
    assert "annotated" not in lowered.count_ops()
    for own in (looped, lowered, load_circuit(tmp_path / "loop.qasm")):
        assert Operator(own) == Operator(expected)


def test_a_vast_loop_is_erased_and_exported_or_else_refused_at_once(tmp_path):
    circuit = TowerProgram.from_source("", word_size=3).circuit().tower("let (x, y) <- (0, 0);")
    with circuit.for_loop(range(10**12)):
        circuit.tower("y += x * x;")
    vast = circuit.control().power(10**12, annotated=True)
    erased, cost = estimate(passed(UncomputeByMeasurement, vast)), estimate(vast, "measure")
    assert (erased.toffolis, erased.measurements) == (cost.toffolis, cost.measurements)
    assert cost.measurements >= 10**24
    export_circuit(vast, tmp_path / "vast.qasm")
    assert estimate(load_circuit(tmp_path / "vast.qasm")).toffolis == estimate(vast).toffolis
    with pytest.raises(TowerError, match="too many to write out"):
        passed(LowerTowerGates, vast)
    for own in (circuit, vast):
        with pytest.raises(TowerError, match="too many to write out"):
            export_circuit(own, tmp_path / "vast.qc")


def test_control_flow_that_no_gate_holds_is_repeated_with_one_set_up():
    circuit = TowerProgram.from_source("static s: uint[1] = {1};", word_size=3).circuit()
    circuit.tower("let x <- 0; *s += 1;")
    circuit.add_register(ClassicalRegister(1))
    with circuit.for_loop(range(2)):
        circuit.barrier()
        with circuit.if_test((circuit.clbits[0], 0)):
            circuit.tower("x += 1;")
    whole = circuit.repeat(3).tower("let y <- *s;")
    assert TowerState(whole).probabilities("x", "y") == pytest.approx({(6, 4): 1})
