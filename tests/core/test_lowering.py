"""The shape of the Core Tower that the front end makes."""

import pickle

import pytest

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import Scope, compile_source
from qiskit_tower.diagnostics import TowerError

UINT, BOOL = ir.Scalar.UINT, ir.Scalar.BOOL
X, Y = ir.Var("x", UINT), ir.Var("y", UINT)
T1, T2 = ir.Var("%1", UINT), ir.Var("%2", UINT)
POINTER = ir.PointerType(0)
PRELUDE = """
type list = (uint, ptr<list>);
static first: list[2]; static second: list[1];
fun walk[n](l: ptr<list>) { walk[n-2](l); }
"""


def let(target, value, undo=False):
    return ir.Let(target, value, undo, None)


def lowered(text, **variables):
    scope = Scope({"x": UINT, "y": UINT, **variables})
    return compile_source(PRELUDE, 8).statements(text, scope).body


def test_a_nested_expression_is_one_flat_with():
    (statement,) = lowered("let z <- (x + y) * lnot x;")
    compute = (let(T1, ir.Binary("+", X, Y)), let(T2, ir.Unary("lnot", X)))
    action = (let(ir.Var("z", UINT), ir.Binary("*", T1, T2)),)
    assert statement == ir.With(compute, action, None)
    origins = {part.origin[:2] for part in (statement, *statement.compute, *statement.action)}
    assert [(span.text, name) for span, name in origins] == [
        ("let z <- (x + y) * lnot x;", "<circuit>")
    ]


def test_a_condition_is_computed_round_its_if():
    flag = ir.Var("%1", BOOL)
    branch = ir.If(flag, (ir.Dump(None),), (), None)
    assert lowered("if x < y { { ***; } x <-> x; }") == (
        ir.With((let(flag, ir.Binary("<", X, Y)),), (branch,), None),
    )


def test_a_read_touches_only_the_field_used():
    compilation = compile_source("fun f(p: ptr<(bool, (uint, uint))>) { }", 8)
    (statement,) = compilation.statements("let x <- (*p).2.1;", Scope({"p": POINTER})).body
    assert statement == let(X, ir.Load(ir.Var("p", POINTER), (1, 0)))


def test_statics_and_word_size_are_constants():
    (statement,) = lowered("let z <- (second, word_size, default<list>);")
    assert statement.value.value == (3, 8, (0, None))


def test_bounds():
    (call,) = lowered("walk[word_size-3](first);")
    assert (call.bound, call.arguments) == (ir.Bound(5), (ir.Const(1, POINTER),))
    assert compile_source(PRELUDE, 8).entry("walk").body[0].bound == ir.Bound(-2, relative=True)


def test_results():
    program = compile_source(
        """fun local() -> uint { let x <- 1; return x; }
        fun parameter(x: uint) -> uint { return x; }
        fun pair() -> (uint, uint) { let (x, y) <- (1, 2); return (x, y); }""",
        8,
    ).program
    local, parameter, pair = program.functions.values()
    assert (local.result, len(local.body)) == (X, 1)
    assert (parameter.result, parameter.body) == (T1, (let(T1, X),))
    assert pair.body[1:] == (
        let(pair.result, ir.Pack((X, Y), pair.result.type)),
        let(ir.Unpack((X, Y), pair.result.type), pair.result, undo=True),
    )


def test_equivalent_pointees_share_a_section():
    program = compile_source(
        """type a = (uint, ptr<a>); type b = (uint, ptr<(uint, ptr<b>)>);
        type c = (uint, ptr<(bool, ptr<c>)>); type unused = ptr<(bool, bool)>;
        fun f(p: ptr<(uint, ptr<a>)>, q: ptr<b>, r: ptr<c>) {
          with { let n <- null; let s <- alloc<c>; } do { }
        }""",
        8,
    ).program
    p, q, r = (parameter.type.section for parameter in program.functions["f"].parameters)
    assert p == q != r
    assert program.allocated == {r}
    names = [pointee.name for pointee in program.pointees]
    assert names.pop(p) in ("a", "b")
    assert sorted(names) == ["(bool, ptr<c>)", "c", "unit"]


def test_fragments_add_sections_and_keep_the_old_ones():
    compilation = pickle.loads(pickle.dumps(compile_source(PRELUDE, 8)))
    fragment = compilation.statements(
        "let b <- alloc<bool>; let l <- alloc<(uint, ptr<list>)>;", Scope()
    )
    assert fragment.scope.variables == {"b": ir.PointerType(1), "l": POINTER}
    assert [pointee.name for pointee in fragment.compilation.program.pointees] == ["list", "bool"]
    assert fragment.compilation.program.allocated == {0, 1}
    assert (len(compilation.program.pointees), compilation.program.allocated) == (1, set())


def test_a_null_waits_for_the_fragment_that_fixes_its_type():
    compilation = compile_source(PRELUDE, 8)
    first = compilation.statements("let l <- null; let m <- l; let x <- 1;", Scope())
    assert (first.body, first.scope) == (
        (let(X, ir.Const(1, UINT)),),
        Scope({"x": UINT}, ("l", "m")),
    )
    assert first.compilation is compilation
    second = compilation.statements("walk[1](l);", first.scope)
    assert (second.before, len(second.body)) == ({"x": UINT, "l": POINTER}, 1)
    assert second.scope == Scope({"x": UINT, "l": POINTER}, ("m",))
    third = compilation.statements("let m -> null;", second.scope)
    assert (third.body, third.scope.pending) == ((), ())


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("let t <- (x, null);", "unknown-pointee"),
        ("let p <- null + 1;", "unknown-pointee"),
        ("let x <- 1;", "already-bound"),
        ("if x == 0 { x += 1; }", "condition-changed"),
        ("walk[n](first);", "unknown-bound"),
        ("return x;", "syntax"),
    ],
)
def test_faulty_fragments(text, kind):
    with pytest.raises(TowerError, match="<circuit>:1:") as failure:
        lowered(text)
    assert failure.value.diagnostics[0].kind == kind
