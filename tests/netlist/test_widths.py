"""Every operator against Python, in the interpreter and both translations, at many widths."""

import operator
import random
from itertools import product

import pytest

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.netlist import ripple
from qiskit_tower.synthesis.compiler import compile_entry
from tests.support.steps import run_block
from tests.support.truth_tables import cost, outcomes

WIDTHS = (1, 3, 64, 65, 256)
MIXED = ((3, 1), (65, 3), (65, 64), (256, 65))
TESTS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
TESTS |= {">": operator.gt, ">=": operator.ge}
WORDS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "^": operator.xor}
WORDS |= {"land": operator.and_, "lor": operator.or_, "lsr": operator.rshift}
WORDS |= {
    "lsl": lambda a, b: a << min(b, 300),
    "/": lambda a, b: a // b if b else -1,
    "%": lambda a, b: a % b if b else a,
}


def samples(width):
    pick, top = random.Random(width), 2**width - 1
    edges = [0, 1, width - 1, width, top // 2 + 1, top]
    drawn = [pick.getrandbits(size) for size in (width, width, width // 2 + 1)]
    return range(top + 1) if width <= 3 else edges + drawn


def assert_like_python(parameters, result, body, python, inputs, plain=True):
    """`python` gives the result from the arguments, which must stay as they were."""
    source = f"fun main({parameters}) -> {result} {{ {body} }}"
    compilation, inputs = compile_source(source, 8), list(inputs)
    layout, function = Layout.of(compilation.program, 1), compilation.entry("main")
    names, expected = [var.name for var in function.parameters], [python(*a) for a in inputs]
    program = TowerProgram(compilation, 1)
    assert [program.run(inputs=dict(zip(names, a, strict=True))).value for a in inputs] == expected
    for optimize in (True, False)[: 1 + plain]:
        block = compile_entry(layout, function, None, optimize)

        def state(values, block=block):
            slots = zip(values, block.slots, block.slot_qubits, strict=False)
            return sum(layout.encode(value, slot.type) << at.start for value, slot, at in slots)

        ends = [state([*given, value]) for given, value in zip(inputs, expected, strict=True)]
        assert run_block(block, [*map(state, inputs)]) == (ends, [False] * len(ends))


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("sign", [*WORDS, *TESTS])
def test_binary_operator(sign, width):
    def python(a, b):
        return TESTS[sign](a, b) if sign in TESTS else WORDS[sign](a, b) % 2**width

    word, pairs = f"uint<{width}>", product(samples(width), repeat=2)
    result, plain = "bool" if sign in TESTS else word, width < 64 or sign not in "*/%"
    assert_like_python(f"a: {word}, b: {word}", result, f"return a {sign} b;", python, pairs, plain)


@pytest.mark.parametrize("width", WIDTHS)
def test_unary_operators_and_constants(width):
    def python(a):
        return top - a, a == 0, a * known & top, a // known, a % known, a - known & top

    top, word = 2**width - 1, f"uint<{width}>"
    known = 11 & top
    body = f"return (lnot a, test a, a * {known}, a / {known}, a % {known}, a - {known});"
    result = f"({word}, bool, {word}, {word}, {word}, {word})"
    assert_like_python(f"a: {word}", result, body, python, product(samples(width)))


@pytest.mark.parametrize(("wide", "narrow"), MIXED)
@pytest.mark.parametrize("sign", "+-^")
def test_narrower_update_under_a_control(sign, wide, narrow):
    assert_like_python(
        f"a: uint<{wide}>, b: uint<{narrow}>, c: bool",
        f"uint<{wide}>",
        f"let out <- a; if c {{ out {sign}= b; }} return out;",
        lambda a, b, c: WORDS[sign](a, b * c) % 2**wide,
        product(samples(wide), samples(narrow), [False, True]),
    )


@pytest.mark.parametrize(("one", "other"), [*MIXED, *[pair[::-1] for pair in MIXED]])
def test_casts_shifts_and_bits_between_widths(one, other):
    def python(a, b):
        return a % 2**other, WORDS["lsl"](a, b) % 2**one, a >> b, bool(a >> b & 1), a >> one // 2

    assert_like_python(
        f"a: uint<{one}>, b: uint<{other}>",
        f"(uint<{other}>, uint<{one}>, uint<{one}>, bool, uint<{one - one // 2}>)",
        f"""if b as uint<300> < {one} {{ let bit <- a[b]; }} else {{ let bit <- false; }}
        return (a as uint<{other}>, a lsl b, a lsr b, bit, a[{one // 2}..{one}]);""",
        python,
        product(samples(one), samples(other)),
    )


@pytest.mark.parametrize(("one", "other"), MIXED)
@pytest.mark.parametrize("shape", ["tuple", "array"])
def test_tuples_and_arrays_go_by_their_first_field(shape, one, other):
    def python(a, b):
        number = a[0] << other | a[1]
        return *[test(a, b) for test in TESTS.values()], (a[0] ^ b[0], a[1] ^ b[1]), number

    other = one if shape == "array" else other
    type_ = f"uint<{one}>[2]" if shape == "array" else f"(uint<{one}>, uint<{other}>)"
    values = list(product(samples(one)[-3:], samples(other)[-2:]))
    tests = ", ".join(f"a {sign} b" for sign in TESTS)
    assert_like_python(
        f"a: {type_}, b: {type_}",
        f"({'bool, ' * 6}{type_}, uint<{one + other}>)",
        f"return ({tests}, a ^ b, a as uint<{one + other}>);",
        python,
        product(values, repeat=2),
    )


@pytest.mark.parametrize("statement", ["x += y;", "if c x -= y;", "x ^= y % z;", "x ^= y * z;"])
@pytest.mark.parametrize("optimize", [False, True])
def test_a_flat_ladder_has_the_gates_of_nested_blocks(statement, optimize, monkeypatch):
    source = f"fun main(x: uint, y: uint, z: uint, c: bool) {{ {statement} }}"
    program, inputs = TowerProgram.from_source(source, word_size=5), [(9, 27, 4, True)]

    def figures():
        costs = [program.count(optimize=optimize, uncompute=u) for u in ("unitary", "measure")]
        return [(c.toffolis, c.qubits) for c in costs], outcomes(source, inputs, word_size=5)

    nested = figures()
    monkeypatch.setattr(ripple, "_MOST_NESTED", 1)
    assert figures() == nested


def test_the_widest_sum():
    resources = cost("fun main(x: uint<4096>, y: uint<4096>) { x += y; }")
    assert resources.toffolis == 2 * 4096 - 3


@pytest.mark.parametrize("sign", "*/%")
@pytest.mark.parametrize("optimize", [False, True])
def test_too_wide_a_product_or_quotient_is_refused(sign, optimize):
    source = f"fun main(x: uint<600>, y: uint<600>) -> uint<600> {{ return x {sign} y; }}"
    with pytest.raises(TowerError, match=r"on 600 bits takes `main` to .* carries"):
        cost(source, optimize=optimize)
