"""Faults that leave no mark in scratch: false assertions in reverse, frees and bounds."""

import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import grover_operator

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerState, TowerWarning
from qiskit_tower.backend.reading import plan
from qiskit_tower.backend.sampling import simulate
from qiskit_tower.simulator import rehearsal
from qiskit_tower.simulator.execution import Simulation
from tests.support.heap_circuits import one_push, program

pytestmark = pytest.mark.filterwarnings("error:.*bound ran out", "ignore:.*exponentially")
BOTH = pytest.mark.parametrize("optimize", [True, False])


@pytest.fixture(params=["interpreted", "compiled"])
def _either_way(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(rehearsal, "_MOST_INTERPRETED", 0)


def invert_last(circuit):
    last = circuit.data.pop()
    circuit.append(last.operation.inverse(), last.qubits)


HIDDEN = "if c { with { let false <- a; } do { b ^= true; } }"


@BOTH
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    "statements",
    [
        HIDDEN,
        "with { let false <- a && c; } do { b ^= true; }",
        "let t <- a && c; let t -> false; let u <- a && c; let u -> false;",
        f"let y <- c; {HIDDEN}",
        f"let y <- a && b; {HIDDEN} c ^= y; c ^= y;",
    ],
)
def test_a_false_assertion_fails_both_ways(statements, inverted, optimize):
    def circuit(superposed):
        built = program("").circuit(optimize=optimize)
        built.tower("let a <- false; let b <- false; let c <- true;")
        built.h([qubit for name in superposed for qubit in built.register(name)])
        built.tower(statements)
        if inverted:
            invert_last(built)
        return built

    assert len(TowerState(circuit("b"))) == 2
    with pytest.raises(TowerError, match=r"(?s)(let false <- a|let t -> false|let u ->).*a ↪ true"):
        TowerState(circuit("ab"))


@BOTH
def test_a_false_assertion_fails_beside_a_new_variable_that_is_not_zero(optimize):
    source = f"""fun main(a: bool, b: bool, c: bool) -> uint {{
      let y <- 1; if b {{ y += 1; }} {HIDDEN} return y; }}"""
    body = TowerCircuit.from_source(source, word_size=2, optimize=optimize)
    circuit = QuantumCircuit(*body.qregs)
    circuit.h([*body.register("result"), *body.register("c")])
    assert len(TowerState(circuit.compose(body))) == 8
    circuit.x(body.register("a"))
    with pytest.raises(TowerError, match="let false <- a;"):
        TowerState(circuit.compose(body))


def amplified(preparation, flag):
    oracle = QuantumCircuit(*preparation.qregs)
    oracle.z(preparation.register(flag))
    return TowerState(preparation.compose(grover_operator(oracle, preparation)))


@BOTH
def test_amplification_of_a_variable_that_was_read_before_it_was_superposed(optimize):
    preparation = program("").circuit(optimize=optimize)
    preparation.tower("let a <- 1;")
    preparation.tower("let x <- a * a; a += x;")
    preparation.h(preparation.register("x"))
    preparation.tower("let true <- a == 2; let hit <- x == 3;")
    assert amplified(preparation, "hit").probabilities("x") == pytest.approx({(3,): 1})


def test_amplification_of_the_contents_of_a_cell():
    preparation = program("", heap_size=2, word_size=4).circuit()
    preparation.tower("let p <- alloc<uint>; let x <- 0;")
    preparation.h(preparation.register("x")[2:])
    preparation.tower("let hit <- x == 8; *p <-> x;")
    preparation.tower("*p <-> x;")
    assert amplified(preparation, "hit").probabilities("x") == pytest.approx({(8,): 1})

    preparation = program("", heap_size=2, word_size=4).circuit()
    preparation.tower("let x <- 0;")
    preparation.tower("let p <- alloc<uint>;")
    preparation.tower("*p <-> x;")
    preparation.h(preparation.register("x")[2:])
    preparation.tower("*p <-> x; let hit <- *p == 8;")
    (branch,) = amplified(preparation, "hit").branches(1)
    assert (branch.values["hit"], abs(branch.amplitude) ** 2) == (True, pytest.approx(0.5))


FREES = [
    "with { let p <- alloc<uint>; } do { *p <-> x; }",
    "let p <- alloc<uint>; *p <-> x; let p -> alloc<uint>;",
    "with { let p <- new[1](); } do { *p <-> x; }",
    # The second cell is the first again, so nothing is left to see afterwards.
    "with { let p <- alloc<uint>; } do { *p <-> x; } with { let q <- new[1](); } do { *q <-> x; }",
]


@BOTH
@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("statements", FREES)
def test_an_unclean_free_is_reported(statements, inverted, optimize):
    source = "fun new[n]() -> ptr<uint> { let p <- alloc<uint>; return p; }"
    circuit = program(source, word_size=4).circuit(optimize=optimize)
    circuit.tower("let x <- 0;")
    circuit.tower(statements)
    if inverted:
        invert_last(circuit)
    assert TowerState(circuit).probabilities("x") == {(0,): 1}
    last = circuit.data.pop()
    circuit.h(circuit.register("x")[3])
    circuit.append(last)
    with pytest.raises(TowerError, match=r"(?s)freed while it holds 8.*x ↪ 8"):
        TowerState(circuit)


@pytest.mark.usefixtures("_either_way")
def test_a_free_is_checked_in_a_callee_that_an_earlier_block_only_allocated_in():
    source = """fun new[n]() -> ptr<uint> { let p <- alloc<uint>; return p; }
        fun spare[n]() { with { let p <- alloc<uint>; } do { } }"""
    circuit = program(source, word_size=4).circuit().tower("let x <- 0;")
    circuit.h(circuit.register("x")[3])
    circuit.tower("let p <- new[1](); *p <-> x; spare[1]();")
    assert len(TowerState(circuit)) == 2
    with pytest.raises(TowerError, match="freed while it holds 8"):
        TowerState(circuit.tower("let p -> new[1]();"))


def test_a_free_cell_that_is_not_zero_survives_the_inverse_symmetrization(monkeypatch):
    monkeypatch.setattr(rehearsal.Watch, "unclean_free", lambda *_, **__: None)
    circuit = program("", word_size=4).circuit()
    circuit.tower("let x <- 0;")
    circuit.h(circuit.register("x")[3])
    circuit.tower(FREES[0])
    setup = next(part for part in circuit.data if part.name.startswith("symmetrize"))
    circuit.append(setup.operation.inverse(), setup.qubits)
    circuit.h(circuit.register("x")[3])
    assert TowerState(circuit).to_dict() == pytest.approx(TowerState(circuit, False).to_dict())


def test_a_folded_state_that_has_lost_norm_is_refused():
    folding = Simulation(plan(one_push()), True, 2**30).state()
    folding.branches.amplitudes[0] = 0
    with pytest.raises(TowerError, match=r"squared norm 0\.5"):
        folding.check_norm()


def search(bound, **options):
    """The set {0, 1, 2}, searched for a key in superposition."""
    circuit = program("import ground.set;", 15, 4).circuit(**options)
    circuit.tower("let s <- default<set>; let key <- 0;")
    circuit.tower("".join(f"let true <- insert[4](s, {key});" for key in range(3)))
    circuit.h(circuit.register("key")[0])
    circuit.tower(f"let found <- contains[{bound}](s, key);")
    return circuit


def exhausted(expected=True):
    return (
        pytest.warns(TowerWarning, match="recursion bound ran out") if expected else nullcontext()
    )


@BOTH
@pytest.mark.usefixtures("_either_way")
def test_a_bound_that_runs_out_in_a_set(optimize):
    assert TowerState(search(4, optimize=optimize)).probabilities("found") == {(True,): 1}
    with exhausted() as caught:
        TowerState(search(1, optimize=optimize))
    (warning,) = caught
    assert (warning.message.args[0].kind, warning.filename) == ("bound-exhausted", __file__)
    assert "key ↪ " in str(warning.message)


@pytest.mark.parametrize("pool", [nullcontext, ThreadPoolExecutor, ProcessPoolExecutor])
def test_the_backend_warns_in_the_process_that_asks(pool):
    circuit = search(1)
    circuit.measure_variables("found")
    with pool() as executor, exhausted():
        TowerBackend(executor=executor).run(transpile(circuit, TowerBackend())).result()


RECURSIONS = """
fun down[n](x: uint) -> uint {
  if x == 0 { let out <- 0; }
  else with { let y <- x - 1; let r <- down[n-1](y); } do { let out <- r; }
  return out;
}
fun steps[n](x: uint) -> uint {
  if x < 2 { let out <- 0; }
  else with { let y <- x - 2; } do { let out <- steps[n-2](y); out += 1; }
  return out;
}
fun always[n](x: uint) { if x > 3 { always[n-1](x); } else { always[n-1](x); } }
fun idle[n](x: uint) { if x == 5 { idle[n-1](x); } }
"""


@BOTH
@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize(
    "statements",
    [
        "let r <- down[3](x);",
        "let r <- steps[5](x);",
        "always[2](x);",
        "idle[2](x);",
        "idle[0](x);",
        "if x < 4 { with { let r <- down[3](x); } do { } }",
        "if x != 5 { with { idle[1](x); } do { } }",
    ],
)
def test_the_warning_comes_exactly_where_the_interpreter_gives_it(statements, optimize):
    returned = "return r;" if statements.startswith("let r") else ""
    header = f"fun main(x: uint){' -> uint' * bool(returned)}"
    tower = program(f"{RECURSIONS}{header} {{ {statements} {returned} }}", word_size=3)
    for x in range(8):
        with warnings.catch_warnings(action="ignore"):
            expected = tower.run(inputs={"x": x}).warnings
        circuit = tower.circuit("main", inputs={"x": x}, optimize=optimize)
        with exhausted(expected) as caught:
            TowerState(circuit)
        assert not expected or caught[0].message.args[0].labels == expected[0].labels


@pytest.mark.parametrize("way", ["forwards", "inverse", "unprepared", "control on", "control off"])
def test_one_branch_in_4096_runs_out(way):
    circuit = program(RECURSIONS, word_size=12).circuit()
    circuit.tower("let x <- 0; let c <- true;")
    circuit.h(circuit.register("x"))
    circuit.tower("let y <- x; idle[2](x);" if way == "unprepared" else "idle[2](x);")
    if way in ("inverse", "unprepared"):
        invert_last(circuit)
    elif way != "forwards":
        last = circuit.data.pop()
        gate = last.operation.control(1, ctrl_state=int(way == "control on"))
        circuit.append(gate, [*circuit.register("c"), *last.qubits])
    with exhausted(way != "control off") as caught:
        TowerState(circuit)
    assert way == "control off" or "x ↪ 5," in str(caught[0].message)


def test_a_run_too_long_to_interpret_is_still_judged(monkeypatch):
    monkeypatch.setattr(rehearsal, "_MOST_STEPS", 0)
    TowerState(search(4))
    with exhausted():
        TowerState(search(1))


@BOTH
@pytest.mark.parametrize(
    "statements",
    ["is_zero[1](1); is_zero[1](1);", "with { is_zero[1](1); } do { }", "twice[2](1);"],
)
def test_aer_does_not_pass_faults_that_cancel(statements, optimize):
    source = f"""fun is_zero[n](x: uint) {{ let 0 <- x; }}
    fun twice[n](x: uint) {{ is_zero[n](x); is_zero[n](x); }} fun main() {{ {statements} }}"""
    circuit = TowerCircuit.from_source(source, word_size=2, optimize=optimize)
    with pytest.raises(TowerError, match="let 0 <- x;"):
        simulate(circuit, ["result"], "aer")


def test_aer_says_when_the_branches_are_too_many_to_check():
    circuit = program("", word_size=40).circuit()
    circuit.tower("let x <- 0; let b <- true;")
    circuit.h(circuit.register("x"))
    with pytest.warns(TowerWarning, match="too many branches to check"):
        assert simulate(circuit, ["b"], "aer", shots=3) == {(True,): 3}
