import operator
import warnings

import pytest

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.core.address_spaces import address_spaces
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.interpreter.runner import RESULT, entry_call, replay
from qiskit_tower.core.values import Snapshot
from qiskit_tower.diagnostics import TowerWarning

LISTS = """
type list = (uint, ptr<list>);
fun push(l: ptr<list>, x: uint) {
    let old <- alloc<list>;
    l <-> old;
    let cell <- (x, old);
    let old -> cell.2;
    *l <-> cell;
    let cell -> default<list>;
}
fun size[n](l: ptr<list>) -> uint {
    if l == null {
        let out <- 0;
    } else with {
        let rest <- (*l).2;
    } do {
        let out <- size[n-1](rest);
        out += 1;
    }
    return out;
}
fun fill[n](l: ptr<list>) { push(l, 1); fill[n-1](l); }
"""

MODELS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "^": operator.xor,
    "lor": operator.or_,
    "land": operator.and_,
    "lsl": lambda a, b: a * 2**b,
    "lsr": lambda a, b: a // 2**b,
}


def run(source, bound=None, inputs=None, **sizes):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return TowerProgram.from_source(source, **sizes).run("main", bound, inputs)


@pytest.mark.parametrize("symbol", MODELS)
def test_arithmetic_wraps(symbol):
    source = f"fun main(a: uint, b: uint) -> uint {{ let c <- a {symbol} b; return c; }}"
    program = TowerProgram.from_source(source, word_size=3)
    for a in range(8):
        for b in range(8):
            assert program.run(inputs={"a": a, "b": b}).value == MODELS[symbol](a, b) % 8


def test_the_widest_shift_gives_zero():
    source = "fun main(a: uint) -> (uint, uint) { let c <- (a lsl a, a lsr a); return c; }"
    assert run(source, inputs={"a": 2**64 - 1}, word_size=64).value == (0, 0)


def test_predicates_give_booleans():
    source = """fun main(a: bool, b: bool) -> (bool, bool, bool, bool, bool, uint) {
        let c <- (a ^ b, a && b, a < b, test 0, test 4, lnot 4); return c; }"""
    value = run(source, inputs={"b": True}).value
    assert repr(value) == "(True, False, True, True, False, 251)"


def test_null_reads_as_the_default_and_swaps_nothing():
    source = """fun main(p: ptr<(uint, bool)>, x: (uint, bool)) -> uint {
        *p <-> x; let first <- (*p).1; return first; }"""
    result = run(source, inputs={"x": (3, True)})
    assert (result.value, result.parameters) == (0, {"p": None, "x": (3, True)})


def test_a_pointer_may_leave_its_array_and_come_back():
    source = """static s: uint[3] = { 5, 6, 7 };
    fun main() -> uint { let x <- (*(s + 200 - 199)); return x; }"""
    assert run(source).value == 6


def test_pointers_compare_by_their_wrapped_address():
    source = """static s: uint[3];
    fun main() -> (bool, bool, ptr<uint>) {
        let p <- s + 4; let p -> s;
        let out <- (s + 4 == s, test (s - 1), s + 5); return out; }"""
    assert run(source).value == (True, True, 2)


def test_a_pointer_that_wraps_back_into_its_array_is_still_outside():
    with pytest.raises(TowerError, match="index 4 of `s`"):
        run("static s: uint[3]; fun main(x: uint) { *(s + 4) <-> x; }")


def test_the_free_list_is_a_stack():
    source = """fun main() -> (ptr<uint>, ptr<uint>) {
        let a <- alloc<uint>; let b <- alloc<uint>; let c <- alloc<uint>;
        let a -> alloc<uint>; let c -> alloc<uint>; let d <- alloc<uint>;
        let out <- (b, d); let (b, d) -> out; return out; }"""
    result = run(source, heap_size=4)
    assert result.value == (2, 3)
    assert result.memory == {0: Snapshot((1, 4), {2: 0, 3: 0})}


def test_a_full_heap_gives_null_and_takes_it_back():
    source = """fun main() -> bool {
        with { let a <- alloc<uint>; let b <- alloc<uint>; } do let out <- b == null;
        return out; }"""
    assert run(source, heap_size=1).value is True
    assert run(source, heap_size=2).value is False


def test_cells_that_a_static_reaches_do_not_leak():
    source = """static roots: ptr<uint>[1];
    fun main() { let p <- alloc<uint>; *roots <-> p; let p -> null; }"""
    assert run(source).value == ()


def test_a_call_in_reverse_undoes_it():
    source = LISTS + "fun main(l: ptr<list>) { push(l, 4); push(l, 5); let () -> push(l, 5); }"
    result = run(source)
    assert result.memory[0].cells == {result.parameters["l"]: (4, None)}


def test_data_that_outlasts_the_bound_warns_once():
    main = "fun main[n](l: ptr<list>) -> uint { fill[3](l); let out <- size[n](l); return out; }"
    assert run(LISTS + main, bound=4).value == 3
    with pytest.warns(TowerWarning, match="bound ran out in `size`") as caught:
        result = TowerProgram.from_source(LISTS + main).run(bound=2)
    assert (result.value, len(result.warnings), len(caught)) == (2, 1, 1)


def test_recursion_that_always_runs_to_zero_does_not_warn():
    source = """
    fun add[n](x: uint) { x += 1; add[n-1](x); }
    fun main(x: uint, go: bool) { if go { add[5](x); } }"""
    assert run(source, inputs={"go": True}).parameters["x"] == 5


def test_recursion_in_both_branches_does_not_warn():
    source = "fun main[n](x: uint, c: bool) { if c main[n-1](x, c); else main[n-1](x, c); }"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert TowerProgram.from_source(source).run(bound=3).warnings == ()


def test_the_largest_bound_needs_no_deep_stack():
    main = "fun main[n](l: ptr<list>) -> uint { fill[n-1](l); let out <- size[n](l); return out; }"
    assert run(LISTS + main, bound=10_000, word_size=16, heap_size=10_000).value == 9_999


def test_an_error_at_the_largest_bound_has_a_short_message():
    with pytest.raises(TowerError, match="heap is full") as raised:
        run(LISTS + "fun main(l: ptr<list>) { fill[10000](l); }", heap_size=9_000)
    assert len(str(raised.value).splitlines()) < 30


def test_dump_shows_variables_and_memory(capsys):
    main = "fun main(l: ptr<list>) { push(l, 4); push(l, 5); with { let b <- 1 < 2; } do ***; }"
    run(LISTS + "static s: bool[2] = { true, false };" + main)
    head, *lines = capsys.readouterr().out.splitlines()
    assert head.endswith(", in `main`")
    assert lines == [
        "  l = [5, 4]",
        "  b = true",
        "  list @1 = (4, null)",
        "  list @2 = (5, @1)",
        "  s = { true, false }",
    ]


def test_replay_starts_anywhere_and_runs_both_ways():
    compilation = compile_source(LISTS, 8)
    program, body = compilation.program, (entry_call(compilation.entry("push"), None),)
    spaces = address_spaces(program, 3)
    start = ({"l": 2, "x": 9}, {0: Snapshot((3, 1), {2: (8, None)})})
    end = replay(program, spaces, body, *start)
    assert end == ({"l": 3, "x": 9, RESULT: ()}, {0: Snapshot((1,), {2: (8, None), 3: (9, 2)})})
    assert replay(program, spaces, body, *end, reverse=True) == start
    with pytest.raises(TowerError, match="`push` in reverse"):
        replay(program, spaces, body, {**end.variables, "x": 1}, end.memory, reverse=True)
