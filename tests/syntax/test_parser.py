import subprocess
import sys

import pytest

from qiskit_tower.diagnostics import Source, TowerError
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.parser import parse_file, parse_statements, parse_value


def shape(node):
    """A tree as text, with all its grouping made plain."""
    match node:
        case list():
            return "{" + " ".join(shape(part) for part in node) + "}"
        case tree.Binary(_, operator, left, right):
            return f"({shape(left)} {operator} {shape(right)})"
        case tree.Unary(_, operator, operand):
            return f"({operator} {shape(operand)})"
        case tree.Load(_, pointer):
            return f"(*{shape(pointer)})"
        case tree.Projection(_, operand, number):
            return f"{shape(operand)}.{number}"
        case tree.Let(_, target, value, undo):
            return f"{shape(target)} {'->' if undo else '<-'} {shape(value)};"
        case tree.Swap(_, tree.Load(_, pointer), place):
            return f"[{shape(pointer)}] <-> {shape(place)};"
        case tree.Cast(_, operand, type_):
            return f"({shape(operand)} as {shape(type_)})"
        case tree.For(_, name, start, stop, downwards, body):
            return f"for {name.text} {'-' * downwards}{shape(start)}..{shape(stop)} {shape(body)}"
        case tree.If(_, condition, then, None):
            return f"if {shape(condition)} {shape(then)}"
        case tree.If(_, condition, then, otherwise):
            return f"if {shape(condition)} {shape(then)} else {shape(otherwise)}"
        case tree.With(_, compute, action):
            return f"with {shape(compute)} do {shape(action)}"
    return node.span.text


def parsed(text):
    return shape(parse_statements(Source("test", text)))[1:-1]


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("a || b && c lor d ^ e land f", "(a || (b && (c lor (d ^ (e land f)))))"),
        ("a land b == c < d lsl e + f * g", "(a land (b == (c < (d lsl (e + (f * g))))))"),
        ("a * b - c lsr d >= e != f land g", "((((((a * b) - c) lsr d) >= e) != f) land g)"),
        ("a - b + c - d", "(((a - b) + c) - d)"),
        ("lnot a * b", "((lnot a) * b)"),
        ("not test x.1.2 == y", "((not (test x.1.2)) == y)"),
        ("test lnot x", "(test (lnot x))"),
        ("*t.2 * *p", "((*t.2) * (*p))"),
        ("(*p).2.1", "(*p).2.1"),
        ("***p", "(*(*(*p)))"),
        ("default<ptr<ptr<t>>>==x", "(default<ptr<ptr<t>>> == x)"),
        ("a<default<uint>>=b", "((a < default<uint>) >= b)"),
        ("a * lnot b as uint<3> / c % d", "(((a * ((lnot b) as uint<3>)) / c) % d)"),
        ("*p as w as uint + 1", "((((*p) as w) as uint) + 1)"),
        ("as as as", "(as as as)"),
        ("1lsl 2", "(1 lsl 2)"),
        ("a */* b /* c */ // */ d", "(a * d)"),
        ("a // /* b\n + x'_1'", "(a + x'_1')"),
    ],
)
def test_expressions(text, grouped):
    assert parsed(f"let r<-{text};") == f"r <- {grouped};"


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("*t.2 <-> x;", "[t.2] <-> x;"),
        ("*p + 1 <-> x;", "[(p + 1)] <-> x;"),
        ("**p<->x;", "[(*p)] <-> x;"),
        ("if c *p <-> x;", "if c {[p] <-> x;}"),
        ("if c *p + i * 2 <-> x; else ***;", "if c {[(p + (i * 2))] <-> x;} else {***;}"),
        ("if a * b == c *(*p).2 <-> x;", "if ((a * b) == c) {[(*p).2] <-> x;}"),
        ("if a == b * c x <-> y;", "if (a == (b * c)) {x <-> y;}"),
        ("if *c *p <-> x;", "if (*c) {[p] <-> x;}"),
        ("for i in 0..n *p <-> x[i];", "for i 0..n {[p] <-> x[i];}"),
        ("for in in reversed(1..for) in += 1;", "for in -1..for {in += 1;}"),
        ("if a[0] *p <-> x.y;", "if a[0] {[p] <-> x.y;}"),
        ("if as as += 1;", "if as {as += 1;}"),
        ("if c ***;", "if c {***;}"),
        ("if c m.f[n-1](x);", "if c {m.f[n-1](x) <- m.f[n-1](x);}"),
        ("if a if b ***; else ***;", "if a {if b {***;} else {***;}}"),
        ("if a with {} do ***; else ***;", "if a {with {} do {***;}} else {***;}"),
        (
            "with *p <-> x; do if a {} else with {} do {}",
            "with {[p] <-> x;} do {if a {} else {with {} do {}}}",
        ),
        ("{ { ***; } {} } let x->1;", "***; x -> 1;"),
    ],
)
def test_statements(text, grouped):
    assert parsed(text) == grouped


def test_a_faulty_declaration_hides_no_other():
    text = "fun a() { let } type t = uint; fun b( { } static s: t[1]; fun c() { $ }"
    declarations, errors, lost = parse_file(Source("test", text))
    assert [declaration.name.text for declaration in declarations] == ["t", "s"]
    assert [error.labels[0].span.text for error in errors] == ["}", "{", "$"]
    assert lost == {"a", "b", "c"}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" 12 ", 12),
        ("007", 7),
        ("0xfF", 255),
        ("0b101", 5),
        ("true", True),
        ("null", None),
        ("()", ()),
        ("(3)", 3),
        ("(1, (false, null), ())", (1, (False, None), ())),
    ],
)
def test_values(text, value):
    assert repr(parse_value(text)) == repr(value)


@pytest.mark.parametrize("text", ["", "x", "1 + 1", "-1", "1.5", "(1,", "1 2", "True", "(" * 999])
def test_what_is_no_value(text):
    with pytest.raises(TowerError, match="<value>:1:"):
        parse_value(text)


def test_parsing_needs_no_docstrings_and_no_disk(tmp_path):
    script = """
import sys
from concurrent.futures import ThreadPoolExecutor

def watch(event, arguments):
    if event == "open" and "w" in str(arguments[1]):
        print("wrote", arguments[0])

sys.addaudithook(watch)
sys.setswitchinterval(1e-5)
from qiskit_tower.core.front_end import compile_source

def name(number):
    text = f"import ground.stack; fun f{number}(l: ptr<list>) {{ push_front(l, {number}); }}"
    return compile_source(text, 8).entry(f"f{number}").body[0].arguments[1].value

print(list(ThreadPoolExecutor(8).map(name, range(24))) == list(range(24)))
print(sorted({"qiskit", "numpy", "numba", "networkx"} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-OO", "-B", "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert (done.stdout, done.stderr) == ("True\n[]\n", "")
