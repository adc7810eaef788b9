"""Each way to multiply, on operands with known bits, and under conditions."""

import random

import pytest

from tests.support.truth_tables import cost, outcomes

PLACES = {
    "alone": "let z <- {0};",
    "kept": "with {{ let t <- {0}; }} do let z <- t;",
    "undone": "let t <- {0}; let z <- t; let u <- t; t ^= u; t ^= z; let u -> z; let t -> {0};",
    "then": "if c {{ let z <- {0}; }} else {{ let z <- x; }}",
    "else": "if c {{ let z <- x; z += y; z -= 1; z -= y; z += 1; }} else {{ let z <- {0}; }}",
}


def check(width, prelude, expression, model):
    rng = random.Random(width)
    values = [0, 1, 2**width - 1, *[rng.getrandbits(width) for _ in range(6)]]
    inputs = [(x, y, c) for x in values for y in values for c in (False, True)]
    for name, place in PLACES.items():
        body = f"with {{ {prelude} }} do {{ {place.format(expression)} }}"
        source = f"fun main(x: uint, y: uint, c: bool) -> uint {{ {body} return z; }}"
        skipped = {"then": False, "else": True}.get(name)
        expected = [
            (x if c is skipped else model(x, y) % 2**width, (x, y, c), True) for x, y, c in inputs
        ]
        assert outcomes(source, inputs, word_size=width) == expected, name


@pytest.mark.parametrize(
    ("width", "left", "right"),
    [(9, 9, 9), (9, 2, 9), (9, 9, 5), (8, 4, 4), (12, 3, 4), (24, 12, 12), (24, 15, 14)],
)
def test_factors_of_any_length(width, left, right):
    masks = 2**left - 1, 2**right - 1
    prelude = "let a <- x land {}; let b <- y land {};".format(*masks)
    check(width, prelude, "a * b", lambda x, y: (x & masks[0]) * (y & masks[1]))


@pytest.mark.parametrize("factor", [0, 1, 8, 0x155, 0x2AB, 0x3EB, 0x3FF, 0x14C])
def test_constant_factors(factor):
    check(10, "let a <- y;", f"{factor} * a", lambda _, y: factor * y)


def test_squares():
    check(9, "let a <- x;", "a * x", lambda x, _: x * x)


def test_a_full_product_of_short_factors_costs_less_than_three_toffolis_for_each_pair_of_bits():
    body = "with { let a <- x lsr 32; let b <- y lsr 32; } do let z <- a * b;"
    source = f"fun main(x: uint, y: uint) -> uint {{ {body} return z; }}"
    assert cost(source, word_size=64).toffolis == 2173


@pytest.mark.parametrize("factor", [0x9E3779B9, 0x9E3779BB, 0xAAAAAAAB, 0xFFFFFFEB, 0x55555555])
def test_a_constant_factor_leaves_no_garbage(factor):
    source = f"fun main(x: uint) -> uint {{ let z <- x * {factor}; return z; }}"
    assert cost(source, word_size=32).qubits <= 93
