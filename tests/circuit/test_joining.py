"""A circuit built in parts equals the one built in a line, or the parts are refused."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import grover_operator
from qiskit.transpiler import PassManager

from qiskit_tower import TowerCircuit, TowerError, TowerProgram, TowerState
from qiskit_tower.transpiler import CountResources
from tests.support.running import decoded, on_aer, only_values

LISTS = "import ground.list; import ground.stack;"
TABLE = "static w: uint[8] = {3,1,4,1,5,9,2,6};"
either_heap = pytest.mark.parametrize("symmetrize", [True, False])


def lists(heap_size=3, **options):
    return TowerProgram.from_source(LISTS, word_size=3, heap_size=heap_size).circuit(**options)


def total(circuit):
    return only_values(circuit.copy().tower("let total <- sum[4](l);"), "total")[0]


def same(first, second):
    return TowerState(first).inner(TowerState(second)) == pytest.approx(1)


def appended(host, part, times):
    gate = part.to_gate()
    for _ in range(times):
        host.append(gate, host.qubits)


def composed(host, part, times, **options):
    for _ in range(times):
        host.compose(part, inplace=True, **options)


def looped(host, part, times):
    with host.for_loop(range(times)):
        host.compose(part, inplace=True)


JOINS = {
    "compose": composed,
    "front": lambda host, part, times: composed(host, part, times, front=True),
    "wrap": lambda host, part, times: composed(host, part, times, wrap=True),
    "explicit": lambda host, part, times: composed(host, part, times, qubits=part.qubits),
    "plain": lambda host, part, n: composed(host, QuantumCircuit(*part.qregs).compose(part), n),
    "append": appended,
    "loop": looped,
    "loop of a body": lambda host, part, n: host.for_loop(range(n), None, part, host.qubits, []),
    "power": lambda host, part, times: composed(host, part.power(times), 1),
    "annotated": lambda host, part, times: composed(host, part.power(times, annotated=True), 1),
    "gate power": lambda host, part, n: host.append(part.to_gate().power(n), host.qubits),
    "inverse twice": lambda host, part, n: composed(host, part.power(-n).inverse(), 1),
}


@either_heap
@pytest.mark.parametrize("warm", [False, True], ids=["new heap", "inherited heap"])
@pytest.mark.parametrize("join", JOINS)
def test_a_part_that_runs_three_times(join, warm, symmetrize):
    base = lists(symmetrize=symmetrize).tower("let l <- null;")
    if warm:
        base.tower("let () <- push_front(l, 1); let 1 <- pop_front(l);")
    part = base.copy_empty_like().tower("push_front(l, 2);")
    host = part.copy_empty_like()
    JOINS[join](host, part, 3)
    assert same(host, base.copy().tower("push_front(l, 2);" * 3))
    assert total(host) == 6
    if not symmetrize:
        assert on_aer(host.tower("let total <- sum[4](l);"), "total") == {(6,): 4}


@either_heap
def test_a_null_gets_its_type_inside_a_loop(symmetrize):
    circuit = lists(symmetrize=symmetrize).tower("let l <- null;")
    with circuit.for_loop(range(3)):
        circuit.tower("push_front(l, 2);")
    assert total(circuit) == 6
    assert on_aer(circuit.tower("let total <- sum[4](l);"), "total") == {(6,): 4}


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("host", ["base", "copy of the oracle"])
def test_grover_search_in_a_static(host, warm):
    base = TowerProgram.from_source(TABLE, word_size=4).circuit()
    base.tower("let x <- 0; let flag <- false;" + "let first <- *w;" * warm)
    oracle = base.copy_empty_like().tower("flag ^= *(w + x) == 9;")
    step = grover_operator(oracle, reflection_qubits=base.register("x")[:3])
    search = base if host == "base" else oracle.copy_empty_like()
    search.x(search.register("flag"))
    search.h([*search.register("x")[:3], *search.register("flag")])
    composed(search, step, 2)
    assert TowerState(search).probabilities("x")[5,] == pytest.approx(0.9453125)
    assert on_aer(search, "x", shots=200)[5,] > 175


def test_a_part_that_needs_more_of_everything():
    base = lists().tower("let x <- 1;")
    part = base.copy_empty_like().tower("let l <- null; push_front(l, x); let y <- x * x + 2;")
    part.add_register(own := QuantumRegister(1, "own"))
    part.x(own)
    base.tower("let p <- alloc<bool>; let b <- true; *p <-> b; x += 1; let z <- x;")
    joined = base.compose(part).tower("let seen <- *p;")
    assert list(joined.variables) == ["x", "p", "b", "z", "l", "y", "seen"]
    assert only_values(joined, "y", "z", "own", "seen") == (6, 2, 1, True)
    assert total(joined) == 2
    assert list(base.variables) == ["x", "p", "b", "z"]


def test_parts_that_meet_types_in_another_order():
    base = lists()
    first = base.copy_empty_like().tower("let p <- alloc<bool>; let q <- alloc<uint>;")
    second = base.copy_empty_like().tower("let r <- alloc<uint>; let v <- 5; *r <-> v;")
    joined = base.compose(first).compose(second).tower("let got <- *r; let differ <- q != r;")
    assert only_values(joined, "got", "differ") == (5, True)
    assert "r ↪ &5" in str(TowerState(joined))


def test_functions_go_by_position_and_share_their_memory():
    program = TowerProgram.from_source(LISTS, word_size=3, heap_size=3)
    push = program.circuit("push_front", inputs={"x": 3})
    again = push.compose(program.circuit("push_front")).compose(push.inverse())
    assert only_values(again.tower("let n <- length[3](l);"), "n") == (1,)
    search = push.compose(program.circuit("contains", 3))
    assert only_values(search, "x", "result") == (3, True)


WRAPPINGS = {
    "compose": lambda host, part: host.compose(part, inplace=True),
    "power": lambda host, part: host.compose(part.power(3), inplace=True),
    "inverse": lambda host, part: host.compose(part.inverse(), inplace=True),
    "loop": lambda host, part: looped(host, part, 3),
    "control": lambda host, part: host.append(
        part.to_gate().control(1, ctrl_state=0), [*host.register("b"), *part.qubits]
    ),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_a_part_follows_a_pointer_into_a_heap_that_came_later(wrapping):
    base = TowerProgram.from_source("static s: uint[1] = {1};", word_size=2, heap_size=2).circuit()
    base.tower("let x <- 0; let p <- default<ptr<uint>>; let first <- *s;")
    part = base.copy_empty_like().tower("x ^= *p;")
    base.tower("let p -> null; let p <- alloc<uint>; let v <- 2; *p <-> v; let b <- false;")
    WRAPPINGS[wrapping](base, part)
    assert only_values(base, "x") == (2,)
    assert on_aer(base, "x") == {(2,): 4}


def test_the_heap_comes_later_in_the_same_round():
    circuit = TowerProgram.from_source("static s: uint[1] = {1};", word_size=3).circuit()
    circuit.tower("let x <- 0; let p <- s; let q <- default<ptr<uint>>; let v <- 4;")
    with circuit.for_loop(range(2)):
        circuit.tower("x += *p;")
        circuit.tower("if x == 1 { let q -> null; let q <- alloc<uint>; *q <-> v; p <-> q; }")
    assert only_values(circuit, "x") == (5,)


def test_a_later_alloc_widens_earlier_arithmetic_as_in_one_call():
    program = TowerProgram.from_source("static s: uint[3];", word_size=2, heap_size=2)
    first, second = "let past <- s + 3 == null;", "let p <- alloc<uint>;"
    in_two = program.circuit().tower(first).tower(second)
    assert only_values(in_two, "past") == only_values(
        program.circuit().tower(first + second), "past"
    )


def test_a_lookup_stays_foldable_beside_a_later_heap():
    base = TowerProgram.from_source(TABLE, word_size=4).circuit().tower("let i <- 5; let x <- 0;")
    part = base.copy_empty_like().tower("x ^= *(w + i);")
    assert only_values(base.tower("let p <- alloc<uint>;").compose(part), "x") == (9,)


@either_heap
def test_an_inverse_takes_memory_back_only_for_the_last_part(symmetrize):
    part = lists(symmetrize=symmetrize).tower("let l <- null;").tower("push_front(l, 2);")
    twice = part.compose(part)
    assert total(twice.compose(part.inverse())) == 2
    for undone in (twice.compose(twice.inverse()), twice.compose(part.power(-2))):
        assert TowerState(undone).to_dict() == {"0" * undone.num_qubits: pytest.approx(1)}
        assert total(undone.tower("push_front(l, 5);")) == 5


def test_amplitude_amplification_reflects_about_the_heap_too():
    prepare = lists(heap_size=2).tower("let x <- 0; let l <- null;")
    prepare.h(prepare.register("x")[:2])
    prepare.tower("push_front(l, x);")
    oracle = prepare.copy_empty_like()
    oracle.cz(*prepare.register("x")[:2])
    search = prepare.compose(grover_operator(oracle, state_preparation=prepare))
    assert total(search) == 3


@either_heap
def test_controlled_powers_share_one_heap(symmetrize):
    base = lists(symmetrize=symmetrize).tower("let l <- null;")
    part = base.copy_empty_like().tower("push_front(l, 1);")
    host = part.copy_empty_like().tower("let times <- 0;")
    host.h(host.register("times")[:2])
    for bit in range(2):
        host.compose(
            part.power(2**bit).control(1, annotated=False),
            [host.register("times")[bit], *part.qubits],
            inplace=True,
        )
    host.tower("let total <- sum[3](l);")
    assert TowerState(host).probabilities("times", "total") == pytest.approx(
        {(n, n): 0.25 for n in range(4)}
    )


def test_memory_is_set_up_again_after_clear_and_after_reset():
    circuit = lists().tower("let l <- null; push_front(l, 5);")
    cleared = circuit.copy()
    cleared.measure_variables("l")
    cleared.clear()
    cleared.tower("push_front(l, 2); let total <- sum[2](l);").measure_variables("total")
    assert decoded(cleared) == {(2,): 4}
    circuit.reset(circuit.qubits)
    circuit.tower("push_front(l, 3); let total <- sum[2](l);").measure_variables("total")
    assert decoded(circuit) == {(3,): 4}


def test_measurements_come_with_their_part():
    base = lists().tower("let x <- 5; let y <- 1;")
    part = base.copy_empty_like().tower("y += x;")
    part.measure_variables("y")
    assert decoded(base.compose(part)) == {(6,): 4}
    base.measure_variables("x")
    assert decoded(base.compose(part).compose(part)) == {(5, 6, 3): 4}
    base.add_register(own := ClassicalRegister(3, "own"))
    assert decoded(base.compose(part, clbits=own)) == {(5, 6): 4}


def test_a_part_may_unassign_and_retype():
    base = lists().tower("let x <- 5; let y <- 1; let m <- null;")
    part = base.copy_empty_like().tower(
        "let x -> 5; let y -> 1; let y <- (true, 2); let m -> null;"
    )
    joined = base.compose(part)
    assert list(joined.variables) == ["y"]
    assert only_values(joined.tower("let x <- 3; let m <- 4;")) == ((True, 2), 3, 4)


def test_derived_circuits_keep_the_variables():
    circuit = TowerCircuit.from_source(
        "fun main(p: (bool, uint), x: uint) { x += 3; }", word_size=4
    )
    circuit.x(circuit.register("p")[:2])
    for derived, x in [
        (circuit.power(3), 9),
        (circuit.repeat(1), 3),
        (circuit.power(-1), 13),
        (circuit.reverse_bits(), 3),
        (circuit.control(1, ctrl_state=0, annotated=False), 3),
    ]:
        assert only_values(derived, "p", "x") == ((True, 1), x)
        derived.tower("let y <- x + p.2;").measure_variables("y", "p")
        assert decoded(derived) == {(x + 1, (True, 1)): 4}
    circuit.measure_variables("p", "x")
    assert decoded(circuit.reverse_bits()) == {((True, 1), 3): 4}


@pytest.mark.parametrize("inplace", [False, True])
def test_tensor_keeps_the_variables_and_the_heaps_of_both(inplace):
    first = lists().tower("let l <- null; push_front(l, 1); let x <- 2;")
    second = lists().tower("let l <- null; push_front(l, 4); let x <- 5;")
    wide = TowerCircuit.from_source("fun main(big: uint) { big += 200; }")
    second.measure_variables("x")
    both = first.tensor(second, inplace) or first
    both = both.tensor(wide).tower("x += x_1; push_front(l, x);")
    assert "l ↪ [7, 1], x ↪ 7, x_1 ↪ 5" in str(TowerState(both))
    assert "l_1 ↪ [4]" in str(TowerState(both))
    both.measure_variables("x", "big")
    assert decoded(both) == {(5, 7, 200): 4}


def test_a_power_keeps_the_cheap_control():
    def toffolis(circuit):
        (manager := PassManager([CountResources()])).run(circuit.control(1, annotated=False))
        return manager.property_set["tower_resources"].toffolis

    circuit = TowerCircuit.from_source(LISTS, "sum", 3, initialize=False)
    assert toffolis(circuit.power(1)) == toffolis(circuit)
    assert toffolis(circuit.power(4)) == 4 * toffolis(circuit)


def test_a_fractional_power_keeps_the_variables():
    flip = TowerCircuit.from_source("fun main(b: bool) { b ^= true; }")
    assert TowerState(flip.power(0.5)).probabilities("b")[True,] == pytest.approx(0.5)
    assert only_values(flip.power(np.int64(3)), "b") == (True,)


def refusals():
    base = lists(symmetrize=False).tower("let x <- 5; let l <- null;")
    part = base.copy_empty_like().tower("push_front(l, 2);")
    binds, ends = [base.copy_empty_like().tower(s) for s in ("let y <- x;", "let x -> 5;")]
    yield "plain gates, which would run twice", base.compose(part), part.decompose()
    yield "binds `y` a second time", base.compose(binds), binds
    yield "`x`, which has been un-assigned", base.compose(ends), binds
    yield "its own variable `y`", base.copy().tower("let y <- true;"), binds
    shuffled = lists().tower("let x <- 5; let l <- null;").tower("push_front(l, 2);")
    yield "different first contents", base.compose(part), shuffled
    reflected = part.compose(part.inverse())
    reflected.x(reflected.qubits)
    yield "gates on its memory while that is zero", base.compose(part), reflected


@pytest.mark.parametrize("case", range(6))
def test_what_cannot_be_joined_is_refused_and_changes_nothing(case):
    cause, host, part = list(refusals())[case]
    before = host.copy()
    with pytest.raises(TowerError, match=cause):
        host.compose(part, inplace=True)
    assert (host, host.qregs, host.variables) == (before, before.qregs, before.variables)


def test_memory_may_not_lie_across_memory():
    push = TowerCircuit.from_source(LISTS, "push_front", word_size=2, heap_size=2)
    with pytest.raises(TowerError, match="across"):
        push.compose(push, push.qubits[1:] + push.qubits[:1])


def test_a_decomposed_circuit_goes_on():
    flat = lists(symmetrize=False).tower("let l <- null; push_front(l, 2);").decompose(reps=2)
    assert total(flat.tower("push_front(l, 3);")) == 5
    undone = flat.compose(flat.inverse())
    assert TowerState(undone).to_dict() == {"0" * undone.num_qubits: pytest.approx(1)}
    with pytest.raises(TowerError, match="would run twice"):
        flat.repeat(2)


def test_an_inherited_part_sets_up_nothing_in_a_plain_circuit():
    base = lists().tower("let l <- null; push_front(l, 1); let total <- 0;")
    part = base.copy_empty_like().tower("push_front(l, 2);")
    plain = QuantumCircuit(*part.qregs).compose(base).compose(part).compose(part)
    assert "l ↪ [2, 2, 1]" in str(TowerState(plain))
