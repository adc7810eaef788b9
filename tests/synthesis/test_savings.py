"""Each saving of the tuned translation, as an exact count at word size 8 and 15 cells."""

import pytest

from tests.support.truth_tables import cost

NODE = "type node = (uint, ptr<node>);"
ROUTING = 11


def body_cost(statements, result="uint", helpers=""):
    parameters = "a: uint, b: uint, c: bool, d: bool, p: ptr<node>"
    return cost(
        f"{NODE} {helpers} fun main({parameters}) -> {result} {{ {statements} return out; }}"
    )


def test_moves_and_views_are_free():
    moved = "let t <- (a, b); let (a, b) -> t; let (b, a) <- t; let t -> (b, a); a <-> b;"
    found = body_cost(f"if c {{ {moved} }} let out <- 0;")
    assert (found.gates, found.scratch_qubits) == (0, 0)


def test_constants_fold():
    assert body_cost("let out <- (a land 15) lsl 2 lor 3;").toffolis == 0
    assert body_cost("let out <- a + 1;").toffolis == 11
    assert body_cost("let out <- a * 4;").toffolis == 0


def test_only_the_final_copy_is_controlled_and_by_one_qubit():
    nested = "if c { if d { b ^= a + a * 2; } } let out <- 0;"
    assert body_cost(nested).toffolis == 2 + 2 * 6 + 8


def test_a_two_way_choice_is_a_multiplexer():
    assert body_cost("if c { let out <- a; } else { let out <- b; }").toffolis == 8


def test_a_ladder_is_kept_while_the_body_runs():
    kept = "with { let e <- a == b; } do { if e { c <-> d; } } let out <- 0;"
    assert body_cost(kept).toffolis == 2 * 7 + 1


def test_dead_bits_are_not_computed():
    assert body_cost("let out <- (a + b) land 3;").toffolis == 1


def test_dead_fields_are_not_moved():
    field = "with { let n <- default<node>; *p <-> n; } do { let out <- n.2; }"
    assert body_cost(field, "ptr<node>").toffolis == 15 * 4 + 2 * ROUTING


def test_dead_results_are_not_computed_across_calls():
    helper = """fun both[n](a: uint, b: uint) -> (uint, uint) {
        let out <- (a lsl b, a land b); return out; }"""
    use = "with { let (x, y) <- both[1](a, b); } do { let out <- y; }"
    assert body_cost(use, helpers=helper).toffolis == 2 * 8


def test_neighbouring_accesses_share_one_routing_tree():
    write = (
        "with { let n <- default<node>; *p <-> n; let (x, q) <- n; let n -> (x, q); } do x ^= a;"
    )
    found = body_cost(f"{write} let out <- 0;")
    assert (found.qram_accesses, found.toffolis) == (2, 2 * 15 * 8 + 2 * ROUTING)


def test_a_known_address_needs_no_routing():
    assert body_cost("let out <- *(s + 5);", helpers="static s: uint[30];").toffolis == 8


def test_scratch_is_reused():
    once, often = (body_cost("a += b * b;" * times + "let out <- 0;") for times in (1, 20))
    assert often.qubits == once.qubits


def test_a_long_sum_takes_no_more_qubits_than_a_short_one():
    short, long = (body_cost(f"let out <- {' + '.join(['a', 'b'] * n)};") for n in (5, 500))
    assert long.qubits == short.qubits


def test_a_program_without_pointers_has_no_heap():
    assert cost("fun main(a: uint) { a += 1; }").heap_qubits == 0


@pytest.mark.parametrize(("cells", "pointer_bits"), [(1, 1), (7, 3), (8, 4), (15, 4)])
def test_pointers_and_cells_are_just_wide_enough(cells, pointer_bits):
    source = f"{NODE} fun main(p: ptr<node>, n: node) {{ *p <-> n; }}"
    found = cost(source, heap_size=cells)
    assert found.variable_qubits == 8 + 2 * pointer_bits
    assert found.heap_qubits == cells * (8 + pointer_bits) + pointer_bits


def test_two_swaps_with_one_cell_move_its_bits_once():
    source = """fun main(p: ptr<uint>, a: uint, b: uint) { *p <-> a; *p <-> b; }"""
    null_test = 2 * 3
    assert cost(source).toffolis == 15 * 8 + 2 * ROUTING + 8 + null_test
