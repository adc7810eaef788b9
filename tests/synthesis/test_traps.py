"""Where an eager optimiser goes wrong."""

import pytest

from qiskit_tower import TowerBackend, TowerCircuit, TowerError
from tests.support.truth_tables import assert_like_interpreter, outcomes

WORDS, BOOLS = range(8), (False, True)


@pytest.mark.parametrize(
    "failing", ["let t <- a + 1; let t -> 4;", "let true <- a == 3;", "let () <- is_three[1](a);"]
)
def test_a_with_block_may_fail_where_its_condition_is_false(failing):
    source = f"""
    fun is_three[n](a: uint) {{ let t <- a * a; let t -> 1; let 3 <- a; }}
    fun main(a: uint, b: uint) -> uint {{
      if a == 3 {{
        with {{ {failing} }} do if b > 2 {{ let out <- b * b; }} else {{ let out <- b + a; }}
      }} else {{ let out <- 7; }}
      return out;
    }}"""
    assert_like_interpreter(source, WORDS, WORDS, word_size=3)


def test_a_variable_unassigned_in_one_branch_is_live_in_the_other():
    source = """fun main(a: uint, b: uint, c: bool) -> uint {
      let t <- a + b;
      if c { let t -> b + a; let out <- a * b; } else { let out <- t * t; let t -> a + b; }
      return out; }"""
    assert_like_interpreter(source, WORDS, WORDS, BOOLS, word_size=3)


def test_inner_code_sees_zeros_in_a_cell_that_is_swapped_out():
    source = """static s: uint[2] = { 5, 6 };
    fun main(i: uint, j: uint) -> (uint, uint) {
      with { let x <- 0; *(s + i) <-> x; let y <- 0; *(s + j) <-> y; } do { let out <- (x, y); }
      return out; }"""
    assert outcomes(source, [(0, 1), (1, 1)], word_size=3) == [
        ((5, 6), (0, 1), True),
        ((6, 0), (1, 1), True),
    ]


def test_a_kept_ladder_is_not_undone_on_changed_values():
    source = """fun main(a: uint) -> bool {
      with { let small <- a < 4; } do { a ^= 3; let out <- small; }
      return out; }"""
    assert_like_interpreter(source, WORDS, word_size=3)


def test_a_copy_survives_a_change_of_its_original():
    source = """fun main(a: uint, b: uint) -> (uint, uint) {
      let out <- (a ^ b, a); a += b; return out; }"""
    assert_like_interpreter(source, WORDS, WORDS, word_size=3)


def test_a_callee_may_change_the_condition_for_a_while():
    source = """fun f[n](c: bool, a: uint) { with { c ^= true; } do if not c { a += 1; } }
    fun main(c: bool, a: uint) { if c { f[1](c, a); } }"""
    assert_like_interpreter(source, BOOLS, WORDS, word_size=3)


def test_a_unit_variable_bound_in_both_branches():
    source = """fun main(c: bool) -> unit {
      if c { let (out, 0) <- ((), 0); } else { let out <- (); } return out; }"""
    assert_like_interpreter(source, BOOLS)


FALSE_ASSERTIONS = [
    "let 2 <- 1 + 2;",
    "let x <- 3; let x -> 2;",
    "let true <- false; let true <- false;",
    "let x <- 3; let x -> 0; let x <- 3; let x -> 3;",
    "with { let true <- false; } do { }",
    "let c <- yes[1](); if c with { let false <- c; } do { } let c -> true;",
    "with { let x <- 1; } do { x += 1; }",
    "let false <- yes[1](); let false <- yes[1]();",
    "let false -> yes[1]();",
    "bump[1](2);",
    "let p <- alloc<uint>; let x <- 3; *p <-> x; let 4 <- *p; *p <-> x; let x -> 3;"
    "let p -> alloc<uint>;",
]


@pytest.mark.parametrize("statements", FALSE_ASSERTIONS)
def test_a_false_assertion_fails_a_test_program(statements):
    source = f"""fun yes[n]() -> bool {{ return true; }} fun bump[n](x: uint) {{ x += 1; }}
    fun main() {{ {statements} }}"""
    assert not outcomes(source, [()], word_size=3, heap_size=2)[0].clean
    for optimize in (False, True):
        circuit = TowerCircuit.from_source(source, word_size=3, heap_size=2, optimize=optimize)
        with pytest.raises(TowerError):
            TowerBackend().run(circuit).result()


def test_an_unassignment_before_rebinding_still_asserts():
    source = "fun main(a: uint, c: bool) { if c { let a -> 0; let a <- 5; } }"
    found = outcomes(source, [(0, True), (3, True), (3, False)], word_size=3)
    assert [outcome.clean for outcome in found] == [True, False, True]


def test_fused_swaps_do_nothing_through_null():
    source = """static s: uint[5] = { 1, 2, 3, 4, 5 };
    fun main(a: uint, b: uint, real: bool, c: bool) -> uint {
      with { if real { let p <- s + 3; } else { let p <- default<ptr<uint>>; } } do {
        if c { *p <-> a; *p <-> b; }
        let out <- *p;
      }
      return out; }"""
    assert_like_interpreter(source, WORDS, WORDS, BOOLS, BOOLS, word_size=3)
