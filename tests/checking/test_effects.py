"""Which callees may change a condition, and which recursions earn a warning."""

import pytest

from qiskit_tower.core.front_end import compile_source
from qiskit_tower.diagnostics import TowerError


def kinds(text):
    try:
        return [warning.kind for warning in compile_source(text, 8).warnings]
    except TowerError as failure:
        return [diagnostic.kind for diagnostic in failure.diagnostics]


@pytest.mark.parametrize(
    ("body", "changes"),
    [
        ("b ^= a;", False),
        ("a ^= b;", True),
        ("with { a <-> b; } do { }", False),
        ("with { a <-> b; } do { c ^= true; }", False),
        ("with { a <-> b; } do { b ^= true; }", True),
        ("with { a ^= b; } do { b ^= true; }", True),
        ("with { b ^= a; } do { b ^= true; }", False),
        ("with { a <-> b; b <-> c; } do { c ^= true; }", True),
        ("with { b <-> c; a <-> b; } do { c ^= true; }", False),
        ("with { if c { a ^= true; } } do { c ^= true; }", True),
        ("with { with { a <-> b; } do { } } do { b ^= true; }", False),
        ("with { *p <-> a; } do { *p <-> b; }", True),
        ("with { a ^= *p; } do { *p <-> b; }", True),
        ("with { a ^= *p; } do { with *p <-> b; do c ^= b; }", False),
        ("f[n-1](b, a, c, p);", False),
        ("c ^= true; f[n-1](b, c, a, p);", True),
        ("c ^= true; f[n-1](a, c, b, p);", False),
        ("b ^= true; f[n-1](c, a, b, p);", True),
    ],
)
def test_a_callee_changes_a_parameter_by_its_net_effect(body, changes):
    parameters = "a: bool, b: bool, c: bool, p: ptr<bool>"
    text = f"fun f[n]({parameters}) {{ {body} }} fun g({parameters}) {{ if a f[3](a, b, c, p); }}"
    assert kinds(text) == ["condition-changed"] * changes


@pytest.mark.parametrize(
    ("statement", "changes"),
    [
        ("if c { with { c ^= true; } do { } }", True),
        ("if not c { with { c ^= true; } do { } }", False),
        ("if c { let c -> true; let c <- true; }", True),
        ("if *p == 0 { store(q, x); }", True),
        ("if *p == 0 { with store(q, x); do c ^= true; }", False),
        ("if *p == 0 { *flags <-> c; }", False),
        ("if *p == 0 { let r <- alloc<uint>; q <-> r; let r -> null; }", False),
        ("if p == null { store(p, x); }", False),
        ("if p == null { } else if c { } else { p <-> q; }", True),
    ],
)
def test_a_condition_covers_all_that_it_reads(statement, changes):
    text = f"""fun store(p: ptr<uint>, x: uint) {{ *p <-> x; }}
    fun f(c: bool, x: uint, p: ptr<uint>, q: ptr<uint>, flags: ptr<bool>) {{ {statement} }}"""
    assert kinds(text) == ["condition-changed"] * changes


@pytest.mark.parametrize(
    ("body", "warnings"),
    [
        ("if c f[n-1](c);", []),
        ("with { g[n](c); } do f[n-1](c);", []),
        ("if c g[n](c); else f[n-1](c);", []),
        ("with { if c f[n-1](c); } do { }", ["recursive-uncomputation"]),
        ("f[n-1](c); let () -> f[n-1](c);", ["recursive-uncomputation"]),
        ("if c f[n-1](c); if not c f[n-2](c);", ["branch-sequentialization"]),
        ("if c f[n-1](c); else let () -> f[n-1](c);", ["branch-sequentialization"]),
    ],
)
def test_exponential_recursion(body, warnings):
    assert kinds(f"fun g[n](c: bool) {{ }} fun f[n](c: bool) {{ {body} }}") == warnings


def test_errors_of_every_stage_come_in_one_run_and_in_order():
    text = """
    fun a(c: bool) { if c c ^= true; }
    fun b() { let x <- ; }
    fun c() { b(); }
    fun d() { let y <- nowhere; }
    type t = missing;
    fun e(x: t) { }
    fun f() { e(1); }
    fun g() { unheard_of(); }
    """
    assert kinds(text) == [
        "condition-changed",
        "syntax",
        "unknown-variable",
        "unknown-type",
        "unknown-function",
    ]
