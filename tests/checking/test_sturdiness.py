"""Long programs need no deep stack, and damaged ones raise nothing but `TowerError`."""

import copy
import pickle
import re
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower import limits
from qiskit_tower.core.front_end import Scope, compile_files, compile_source
from qiskit_tower.core.traversal import nested_statements
from qiskit_tower.core.wellformed import check_body, check_program
from qiskit_tower.diagnostics import TowerError, to_json
from tests.checking.test_accepted import PROGRAMS
from tests.support.long_programs import LONG_PROGRAMS

SEEDS = [text for text, _ in PROGRAMS.values()]
SEEDS += [path.read_text("utf-8") for path in sorted((Path(__file__).parent / "bad").glob("*.twr"))]
PIECE = re.compile(r"[\w']+|<->|<-|->|\S")
VOCABULARY = sorted({piece for text in SEEDS for piece in PIECE.findall(text)})


@pytest.mark.parametrize("name", LONG_PROGRAMS)
def test_long_programs_compile_and_pickle(name):
    usual_limit = sys.getrecursionlimit()
    compilation = compile_source(LONG_PROGRAMS[name](2000), 8)
    assert sys.getrecursionlimit() == usual_limit
    restored = pickle.loads(pickle.dumps(copy.deepcopy(compilation)))
    bodies = [function.body for function in restored.program.functions.values()]
    assert sum(len(nested_statements(body)) for body in bodies) >= 2000


def test_the_deepest_types_and_nesting_compile_and_pickle():
    deep = limits.MAX_TYPE_DEPTH - 1
    types = "type t0 = uint;" + "".join(f"type t{i + 1} = (t{i}, bool);" for i in range(deep))
    nesting = limits.MAX_NESTING - 1
    text = f"{types} fun f(c: bool, p: ptr<t{deep}>) {{ {'if c {' * nesting}{'}' * nesting} }}"
    restored = pickle.loads(pickle.dumps(compile_source(text, 8)))
    assert restored.statements("let p <- null; f(true, p);", Scope()).scope.variables.keys() == {
        "p"
    }


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("if c " * 300 + "{ }", "nesting-too-deep"),
        ("with " * 300 + "{ }" + " do { }" * 300, "nesting-too-deep"),
        ("let y <- " + "(" * 5000 + "c" + ")" * 5000 + ";", "nesting-too-deep"),
        ("with {} do " * (limits.MAX_CHAIN + 1) + "{ }", "chain-too-long"),
        (
            "let t0 <- c;" + "".join(f"let t{i + 1} <- (t{i}, t{i});" for i in range(90)),
            "type-too-large",
        ),
        (
            "with { let p0 <- null;"
            + "".join(f"let p{i + 1} <- null; *p{i + 1} <-> p{i};" for i in range(300))
            + "} do { }",
            "type-too-deep",
        ),
    ],
    ids=["ifs", "withs", "parentheses", "chain", "doubling tuples", "inferred pointers"],
)
def test_past_a_limit(body, kind):
    with pytest.raises(TowerError) as failure:
        compile_source(f"fun f(c: bool) {{ {body} }}", 8)
    assert failure.value.diagnostics[0].kind == kind


def test_statics_are_limited_by_their_fields():
    with pytest.raises(TowerError, match="past the limit"):
        compile_source(f"static s: ({'uint, ' * 999}uint)[{limits.MAX_STATIC_FIELDS // 999}];", 8)


def test_too_many_tokens():
    with pytest.raises(TowerError, match="more than the limit of 1,000,000 tokens"):
        compile_source("x " * (limits.MAX_TOKENS + 1), 8)


def test_the_number_of_errors_is_capped():
    with pytest.raises(TowerError) as failure:
        compile_source("".join(f"fun f{index}() {{ ? }}" for index in range(500)), 8)
    assert len(failure.value.diagnostics) == limits.MAX_ERRORS


def mutated(random, text):
    """Drop, repeat, swap or replace a few tokens. Most words stay words, so that many parse."""
    pieces = PIECE.findall(text)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(pieces))
        alike = [piece for piece in pieces if piece[0].isalnum() == pieces[at][0].isalnum()]
        ends = [index + 1 for index, piece in enumerate(pieces) if piece in ";{}"] or [0]
        start, end = sorted(random.choices(ends, k=2))
        match random.randrange(6):
            case 0:
                pieces[at : at + 1] = random.choices(VOCABULARY, k=random.randint(1, 2))
            case 1:
                del pieces[start:end]
            case 2:
                pieces[start:start] = pieces[start:end]
            case _:
                pieces[at] = random.choice(alike)
    return re.sub(r"([-+^=!<>&|/*]) (?=[=&|])", r"\1", " ".join(pieces))


def survives(text):
    """The text is refused with a report, or lowers to well-formed Core."""
    try:
        compilation = compile_source(text, 8)
    except TowerError as failure:
        assert str(failure).startswith("error: ")
        assert all(to_json(diagnostic)["title"] for diagnostic in failure.diagnostics)
    else:
        check_program(compilation.program)


@given(st.randoms(use_true_random=True))
def test_mutated_programs(random):
    for _ in range(25):
        survives(mutated(random, random.choice(SEEDS)))


@given(st.text(), st.sampled_from(SEEDS), st.integers(0, 200))
def test_arbitrary_text(noise, text, at):
    survives(text[:at] + noise + text[at:])


@given(st.randoms(use_true_random=True))
def test_sequences_of_fragments(random):
    statements = """let a <- null; let a -> null; let b <- null; let b <- a; let b -> a; a <-> b;
        *a <-> b; *a <-> x; let x <- 1; let x -> 1; let c <- a == b; let c -> test a; f(a); g(b);
        let t <- (1, a); let (x, b) <- t; let t -> (1, a); let x <- *a; a += 1; if c a <-> b;
        if c f(a); let b <- alloc<bool>; let a <- b + 1"""
    compilation = compile_source("type t = ptr<t>; fun f(p: ptr<uint>) { } fun g(p: t) { }", 8)
    scope = Scope()
    for _ in range(60):
        text = ";".join(random.choices(statements.split(";"), k=random.randint(1, 2))) + ";"
        try:
            fragment = compilation.statements(text, scope)
        except TowerError:
            continue
        after = check_body(fragment.compilation.program, fragment.body, fragment.before)
        assert after == fragment.scope.variables
        compilation, scope = fragment.compilation, fragment.scope


@pytest.mark.parametrize("path", ["a\0b.twr", "\ud800.twr"], ids=["null", "surrogate"])
def test_a_path_that_no_file_can_have(path):
    with pytest.raises(TowerError, match="cannot read"):
        compile_files([path], 8)
