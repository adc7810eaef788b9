"""What each Core pass does, and where it must hold back."""

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.core.traversal import nested_statements

HEADER = "type node = (uint, ptr<node>);"
PARAMETERS = "a: uint, b: uint, c: bool, p: ptr<node>, q: ptr<node>"


def optimised(body, helpers=""):
    source = f"{HEADER} {helpers} fun main({PARAMETERS}) {{ {body} }}"
    return Optimiser(compile_source(source, 8).program.functions).function("main").body[:-1]


def shape(body):
    """The kinds of statement, with the parts of a `with` as a pair."""
    return [
        (shape(s.compute), shape(s.action)) if isinstance(s, ir.With) else type(s).__name__
        for s in body
    ]


def kinds(body):
    statements = nested_statements(body)
    return [type(s.value if isinstance(s, ir.Let) else s).__name__ for s in statements]


def test_a_statement_and_its_inverse_pair_up():
    assert shape(optimised("let t <- a + 1; b += t; let t -> a + 1;")) == [(["Let"], ["Update"])]


def test_crossing_pairs_and_nested_expressions_pair_up():
    body = "let t <- a + 1; let u <- a * a + 2; b += t; b ^= u; let t -> a + 1; let u -> a * a + 2;"
    assert shape(optimised(body)) == [(["Let", (["Let"], ["Let"])], ["Update", "Update"])]


def test_a_pair_that_asserts_something_stays():
    assert shape(optimised("let t <- a + 1; a <-> b; let t -> a + 1;")) == ["Let", "Swap", "Let"]


def test_equal_neighbours_merge():
    block = "with { let t <- a * a; } do { b += t; }"
    assert shape(optimised(block + block.replace("+=", "^="))) == [(["Let"], ["Update", "Update"])]


def test_neighbours_stay_apart_if_the_first_disturbs_the_block():
    block = "with { let t <- a * a; } do { t += b; }"
    assert len(optimised(block + block)) == 2


def test_a_block_in_both_branches_is_hoisted():
    block = "with { let t <- a * a; } do { b += t; }"
    assert shape(optimised(f"if c {block} else {block.replace('+=', '-=')}")) == [(["Let"], ["If"])]


SWAP_OUT = "let n <- default<node>; *p <-> n;"


def test_a_swap_out_becomes_a_read():
    found = kinds(optimised(f"with {{ {SWAP_OUT} }} do {{ a += n.1; }}"))
    assert "Load" in found
    assert "MemSwap" not in found


def test_a_swap_out_stays_if_the_section_is_touched_meanwhile():
    assert "MemSwap" in kinds(optimised(f"with {{ {SWAP_OUT} }} do {{ a += (*q).1; }}"))


def test_a_swap_out_stays_if_it_writes_back():
    body = f"with {{ {SWAP_OUT} let (x, next) <- n; let n -> (x, next); }} do {{ x += a; }}"
    assert "MemSwap" in kinds(optimised(body))


def test_a_long_sum_accumulates():
    found = kinds(optimised("let t <- " + " + ".join(["a"] * 12) + "; b <-> t; let t -> 0;"))
    assert found.count("Update") == 11
    assert "Binary" not in found


def test_small_functions_are_inlined_and_large_ones_shared():
    helpers = f"fun small(x: uint) {{ x += 1; }} fun large(x: uint) {{ {'x += 1;' * 70} }}"
    calls = [s.function for s in optimised("small(a); large(b);", helpers) if type(s) is ir.Call]
    assert calls == ["large"]


def test_a_summary_has_net_effects_through_recursion():
    source = f"""{HEADER} fun f[n](p: ptr<node>, x: uint, y: uint, z: uint) {{
        with {{ let n <- default<node>; *p <-> n; z += 1; let next <- n.2; let t <- z; }}
        do {{ x += 1; f[n-1](next, y, x, t); }} }}"""
    summary = Optimiser(compile_source(source, 8).program.functions).effects.summary("f")
    assert summary.parameters == {1, 2}
    assert summary.mentions
    assert not summary.changes
