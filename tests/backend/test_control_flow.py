"""Branches, loops, jumps and classical variables, against Python's own."""

import random
from contextlib import nullcontext

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Duration, ForLoopOp
from qiskit.circuit.classical import expr, types
from qiskit_aer import AerSimulator

from qiskit_tower import TowerBackend, TowerError, TowerState
from tests.support.heap_circuits import program

WORD = types.Uint(4)


def counts(circuit, shots=64, backend=None):
    job = (backend or TowerBackend()).run(circuit, shots=shots, seed_simulator=1)
    return job.result().get_counts()


def random_flow(generator, depth, in_loop):
    """Statements over a word `v` and two qubits, as nested tuples."""
    kinds = ["add", "mul", "flip", "read"] + ["if", "switch", "for", "while"] * (depth > 0)
    statements = []
    for _ in range(generator.randint(1, 3)):
        kind = generator.choice(kinds + ["break", "continue"] * in_loop)
        inside = in_loop or kind in ("for", "while")
        count = {"if": 2, "switch": 3, "for": 1, "while": 1}.get(kind, 0)
        bodies = [random_flow(generator, depth - 1, inside) for _ in range(count)]
        statements.append((kind, generator.randrange(1, 16), bodies))
    return statements


def model(statements, state):
    """Run in Python, and return the jump that ends the statements, if any."""
    for kind, n, bodies in statements:
        jump = None
        if kind in ("add", "mul"):
            state["v"] = (state["v"] + n if kind == "add" else state["v"] * n) % 16
        elif kind == "flip":
            state[n % 2] ^= 1
        elif kind == "read":
            state["v"] = state["v"] & ~(1 << n % 4) | state[n % 2] << n % 4
        elif kind == "if":
            jump = model(bodies[state["v"] >= n], state)
        elif kind == "switch":
            jump = model(bodies[{0: 0, 3: 0, 1: 1}.get(state["v"] % 4, 2)], state)
        elif kind in ("for", "while"):
            for _ in range(n % 4):
                if model(bodies[0], state) == "break":
                    break
        elif state["v"] < n:
            jump = kind
        if jump:
            return jump
    return None


def build(statements, circuit, v):
    for kind, n, bodies in statements:
        number = expr.lift(n, WORD)
        if kind in ("add", "mul"):
            circuit.store(v, getattr(expr, kind)(v, number))
        elif kind == "flip":
            circuit.x(n % 2)
        elif kind == "read":
            circuit.measure(n % 2, 0)
            circuit.store(expr.index(v, n % 4), circuit.clbits[0])
        elif kind == "if":
            with circuit.if_test(expr.less(v, number)) as otherwise:
                build(bodies[0], circuit, v)
            with otherwise:
                build(bodies[1], circuit, v)
        elif kind == "switch":
            with circuit.switch(expr.bit_and(v, 3)) as case:
                for labels, body in zip([(0, 3), (1,), (case.DEFAULT,)], bodies, strict=True):
                    with case(*labels):
                        build(body, circuit, v)
        elif kind == "for":
            with circuit.for_loop(range(n % 4)) as i:
                circuit.rz(i, 0) if n > 8 else None
                build(bodies[0], circuit, v)
        elif kind == "while":
            left = circuit.add_var(f"left{random.getrandbits(64)}", expr.lift(n % 4, WORD))
            with circuit.while_loop(expr.greater(left, 0)):
                circuit.store(left, expr.sub(left, 1))
                build(bodies[0], circuit, v)
        else:
            with circuit.if_test(expr.less(v, number)):
                getattr(circuit, f"{kind}_loop")()


@pytest.mark.parametrize("seed", range(40))
def test_random_control_flow(seed):
    statements, state = random_flow(random.Random(seed), 3, False), {"v": 0, 0: 0, 1: 0}
    model(statements, state)
    circuit = QuantumCircuit(QuantumRegister(2), ClassicalRegister(2), out := ClassicalRegister(4))
    v = circuit.add_var("v", expr.lift(0, WORD))
    build(statements, circuit, v)
    circuit.store(out, v)
    circuit.measure([0, 1], [0, 1])
    assert counts(circuit) == {f"{state['v']:04b} {state[1]}{state[0]}": 64}


def switch_and_jumps():
    circuit = QuantumCircuit(QuantumRegister(4), seen := ClassicalRegister(2), ClassicalRegister(2))
    circuit.h([0, 1])
    circuit.measure([0, 1], seen)
    with circuit.switch(seen) as case:
        with case(1, 2):
            circuit.x(2)
        with case(case.DEFAULT):
            circuit.z(2)
    with circuit.for_loop(range(3)):
        with circuit.if_test((seen, 1)):
            circuit.continue_loop()
        circuit.x(3)
        circuit.x(2)
        with circuit.if_test((seen, 2)):
            circuit.x(3)
            circuit.break_loop()
    circuit.measure([2, 3], [2, 3])
    return circuit


@pytest.mark.parametrize("level", [None, 0, 3])
def test_jumps_on_measured_outcomes_as_on_aer(level):
    circuit = switch_and_jumps()
    expected = counts(circuit, backend=AerSimulator()).keys()
    if level is not None:
        circuit = transpile(circuit, TowerBackend(), optimization_level=level)
    assert counts(circuit).keys() == expected == {"11 00", "01 01", "00 10", "11 11"}


def test_repeat_until_success_over_a_vast_range():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(10**15)):
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, True)):
            circuit.break_loop()
    assert counts(circuit) == {"1": 64}


def _loops_take_variables():
    counter = expr.Var.new("i", WORD)
    try:
        ForLoopOp([], counter, QuantumCircuit(inputs=[counter]))
    except Exception:
        return False
    return True


@pytest.mark.skipif(not _loops_take_variables(), reason="needs a newer Qiskit")
@pytest.mark.parametrize(("stop", "total"), [(False, 12), (True, 4)])
def test_a_loop_over_a_variable(stop, total):
    circuit = program("", word_size=4).circuit()
    circuit.tower("let x <- 0;")
    circuit.tower("x += 1;")
    step = circuit.data.pop()
    circuit.add_register(out := ClassicalRegister(4))
    with circuit.for_loop([3, 1, 8], expr.Var.new("i", WORD)) as i:
        circuit.store(out, expr.add(out, i))
        circuit.append(step)
        with circuit.if_test(expr.equal(i, 1)) if stop else nullcontext():
            circuit.break_loop() if stop else None
    assert counts(circuit) == {f"{total:04b}": 64}
    assert TowerState(circuit).probabilities("x") == {(3 - stop,): 1}


def evaluated(make):
    circuit = QuantumCircuit(out := ClassicalRegister(4))
    six, half = circuit.add_var("six", expr.lift(6, WORD)), circuit.add_var("half", 0.5)
    circuit.store(out, expr.cast(make(six, half), WORD))
    return int(*counts(circuit), 2)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda six, _: expr.sub(2, six), 12),
        (lambda six, _: expr.div(15, six), 2),
        (lambda six, _: expr.shift_left(six, 2), 8),
        (lambda six, _: expr.shift_left(six, 2**60), 0),
        (lambda six, _: expr.bit_not(six), 9),
        (lambda six, half: expr.div(expr.cast(six, types.Float()), half), 12),
        (lambda _, half: expr.mul(half, 7.0), 3),
        (lambda _, half: expr.less(expr.sub(half, 1.0), 0.0), 1),
        (lambda six, _: expr.logic_or(six, expr.div(six, 0)), 1),
    ],
)
def test_arithmetic(make, expected):
    assert evaluated(make) == expected


def test_expressions_without_a_value_are_errors():
    with pytest.raises(TowerError, match="by zero"):
        evaluated(lambda six, _: expr.div(six, 0))
    with pytest.raises(TowerError, match="cannot simulate `store`"):
        evaluated(lambda *_: expr.less(Duration.dt(1), Duration.dt(2)))


def test_a_store_comes_between_measurements():
    circuit = QuantumCircuit(2, 3)
    circuit.h(0)
    circuit.x(1)
    circuit.measure([0, 1], [0, 2])
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    circuit.store(circuit.clbits[2], False)
    assert counts(circuit).keys() == {"000", "011"}
