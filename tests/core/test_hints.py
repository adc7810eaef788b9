"""The hint that a static should be a table."""

import pytest

from qiskit_tower.core.front_end import compile_source

STATIC = "static t: uint[4] = { 4, 5, 6, 7 };"
READ = "fun get(i: uint) -> uint { return t[i]; }"
SWAPPED = "fun get(i: uint) -> uint { with { let p <- t + i; let v <- 0; *p <-> v; } do "


def hints(source):
    return [found for found in compile_source(source, 8).warnings if "static" in found.kind]


@pytest.mark.parametrize("reader", [READ, SWAPPED + "let r <- v; return r; }"])
def test_a_static_that_is_only_read(reader):
    (hint,) = hints(STATIC + reader)
    assert (hint.severity, hint.labels[0].span.text) == ("warning", "t")
    assert "declare it `const` and read `t[i]`" in hint.help


@pytest.mark.parametrize(
    "source",
    [
        STATIC,
        STATIC + READ + "fun set(p: ptr<uint>, v: uint) { *p <-> v; }",
        STATIC + SWAPPED + "v += 1; return i; }",
        STATIC + READ + "fun make() -> ptr<uint> { let p <- alloc<uint>; return p; }",
        "type link = (uint, ptr<link>); static t: link[4]; fun f(i: uint) -> link { return t[i]; }",
        "import ground.array_string; static t: bool[4];",
        STATIC.replace("static", "const") + READ,
    ],
)
def test_no_hint_where_a_table_would_not_do(source):
    assert hints(source) == []
