"""Every operator's circuit against a Python model, on all inputs."""

import operator
import random
from itertools import product

import pytest

from tests.support.truth_tables import cost, outcomes

WIDTHS = (1, 2, 3, 4, 5, 6)
WORDS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "land": operator.and_,
    "lor": operator.or_,
    "^": operator.xor,
    "lsl": lambda a, b: a << min(b, 64),
    "lsr": operator.rshift,
}
TESTS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# Each way in which an operator can be compiled; all of them mean `out = c ? E : default`.
CONTEXTS = {
    "controlled": "if c {{ let out <- {E}; }} else {{ let out <- default<{T}>; a ^= 0; }}",
    "kept": "with {{ let t <- {E}; }} do if c let out <- t; else let out <- default<{T}>;",
}


def model(symbol, width, a, b):
    return TESTS[symbol](a, b) if symbol in TESTS else WORDS[symbol](a, b) % 2**width


def function(symbol, body):
    result = "bool" if symbol in TESTS else "uint"
    return f"fun main(a: uint, b: uint, c: bool) -> {result} {{ {body} return out; }}", result


def assert_table(source, inputs, expected, width, optimize=True):
    found = outcomes(source, inputs, word_size=width, optimize=optimize)
    assert found == [(value, given, True) for value, given in zip(expected, inputs, strict=True)]


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("symbol", [*WORDS, *TESTS])
def test_binary_operator(symbol, width):
    inputs = list(product(range(2**width), range(2**width), [True]))
    source, _ = function(symbol, f"let out <- a {symbol} b;")
    for optimize in (False, True):
        assert_table(
            source, inputs, [model(symbol, width, a, b) for a, b, _ in inputs], width, optimize
        )


@pytest.mark.parametrize("context", CONTEXTS)
@pytest.mark.parametrize("symbol", [*WORDS, *TESTS])
def test_binary_operator_in_context(symbol, context):
    for width in (3, 5):
        inputs = list(product(range(2**width), range(2**width), [False, True]))
        body = CONTEXTS[context].format(E=f"a {symbol} b", T=function(symbol, "")[1])
        expected = [model(symbol, width, a, b) if c else 0 for a, b, c in inputs]
        assert_table(function(symbol, body)[0], inputs, expected, width)


@pytest.mark.parametrize("symbol", [*WORDS, *TESTS])
def test_every_constant_on_either_side(symbol):
    inputs, result = [(a,) for a in range(16)], function(symbol, "")[1]
    terms = [term for n in range(16) for term in (f"a {symbol} {n}", f"{n} {symbol} a")]
    source = f"""fun main(a: uint) -> ({", ".join([result] * len(terms))}) {{
        let out <- ({", ".join(terms)}); return out; }}"""
    expected = [
        tuple(model(symbol, 4, *pair) for n in range(16) for pair in ((a, n), (n, a)))
        for (a,) in inputs
    ]
    assert_table(source, inputs, expected, 4)


@pytest.mark.parametrize("width", (9, 33, 64))
@pytest.mark.parametrize("symbol", ["+", "-", "*", "lsl", "lsr", "<", "=="])
def test_wide_words(symbol, width):
    pick = random.Random(width)
    values = [0, 1, width - 1, width, 2**width - 1, *(pick.getrandbits(width) for _ in range(4))]
    inputs = list(product(values, values, [True]))
    source, _ = function(symbol, f"let out <- a {symbol} b;")
    assert_table(source, inputs, [model(symbol, width, a, b) for a, b, _ in inputs], width)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("symbol", "+-^")
def test_update_in_place(symbol, width):
    inputs = list(product(range(2**width), range(2**width), [False, True]))
    source = f"""fun main(a: uint, b: uint, c: bool) {{
        if c {{ a {symbol}= b; a {symbol}= word_size; }} b {symbol}= 1; }}"""
    expected = []
    for a, b, c in inputs:
        changed = model(symbol, width, model(symbol, width, a, b), width) if c else a
        expected.append(((), (changed, model(symbol, width, b, 1), c), True))
    assert outcomes(source, inputs, word_size=width) == expected


@pytest.mark.parametrize("width", WIDTHS)
def test_unary_operators(width):
    source = "fun main(a: uint) -> (uint, bool) { let out <- (lnot a, test a); return out; }"
    inputs = [(a,) for a in range(2**width)]
    assert_table(source, inputs, [(2**width - 1 - a, a == 0) for (a,) in inputs], width)


def test_boolean_operators():
    source = """fun main(a: bool, b: bool) -> (bool, bool, bool, bool, bool, bool) {
        let out <- (a && b, a || b, a ^ b, not a, a < b, a >= b); return out; }"""
    inputs = list(product([False, True], repeat=2))
    expected = [(a and b, a or b, a != b, not a, a < b, a >= b) for a, b in inputs]
    assert_table(source, inputs, expected, 2)


@pytest.mark.parametrize(
    ("symbol", "toffolis"),
    [("+", 13), ("-", 13), ("==", 13), ("<", 15), ("land", 8), ("^", 0), ("lsr", 58), ("*", 63)],
)
def test_toffolis_at_word_size_8(symbol, toffolis):
    assert cost(function(symbol, f"let out <- a {symbol} b;")[0]).toffolis == toffolis
