"""The model's values, which carry their types. A tuple is a tuple, and an array a list."""

import operator
from dataclasses import dataclass, field

_TESTS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_TESTS |= {">": operator.gt, ">=": operator.ge}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "^": operator.xor}
_OPERATORS |= {"land": operator.and_, "&&": operator.and_, "lor": operator.or_, "||": operator.or_}
_OPERATORS |= {
    "/": lambda left, right: left // right if right else -1,
    "%": lambda left, right: left % right if right else left,
    "lsl": lambda left, right: left << min(max(right, 0), 5000),
    "lsr": lambda left, right: left >> max(right, 0),
}


@dataclass(slots=True)
class Word:
    value: int
    bits: int

    def __bool__(self):
        return self.value != 0

    def negated(self):
        return Word(2**self.bits - 1 - self.value, self.bits)

    def booleans(self):
        return [self.value >> at & 1 == 1 for at in range(self.bits)]


@dataclass(slots=True)
class Pointer:
    address: int
    pointee: str = field(compare=False)
    written: object = field(compare=False, repr=False)

    def __bool__(self):
        return self.address != 0

    def moved(self, distance):
        return Pointer(self.address + distance, self.pointee, self.written)


@dataclass(slots=True)
class Number:
    """An integer without a width: its `exact` value if it has one, or its steps at some width."""

    exact: int | None
    literals_alone: bool
    stepwise: object = None

    @classmethod
    def literal(cls, value):
        return cls(value, True)

    @classmethod
    def named(cls, value):
        return cls(value, False)

    def at(self, bits, word_size):
        if self.stepwise and (self.exact is None or (self.literals_alone and bits == word_size)):
            return self.stepwise(bits, word_size)
        assert 0 <= self.exact < 2**bits
        return Word(self.exact, bits)

    def negated(self):
        return Number(None, self.literals_alone, lambda *sizes: self.at(*sizes).negated())


def fitted(value, like, word_size):
    """A value whose numbers have the widths of another's, or else the word size."""
    if isinstance(value, Number):
        return value.at(like.bits if isinstance(like, Word) else word_size, word_size)
    if isinstance(value, tuple | list):
        likes = like or [None] * len(value)
        return type(value)([fitted(*pair, word_size) for pair in zip(value, likes, strict=True)])
    return value


def blank(value):
    """The default value of the same type."""
    if isinstance(value, tuple | list):
        return type(value)(map(blank, value))
    if isinstance(value, Pointer):
        return value.moved(-value.address)
    return Word(0, value.bits) if isinstance(value, Word) else False


def digits(value):
    """In binary, with the first field first."""
    if isinstance(value, Word):
        return f"{value.value:0{value.bits}b}"
    return str(int(value)) if isinstance(value, bool) else "".join(map(digits, value))


def width_of(value):
    return len(digits(value))


def cast(value, like):
    size = width_of(like)
    value = Word(value.exact % 2**size, size) if isinstance(value, Number) else value
    remaining = iter(("0" * size + digits(value))[-size:] if size else "")

    def read(shape):
        if isinstance(shape, Word):
            return Word(int("".join(next(remaining) for _ in range(shape.bits)), 2), shape.bits)
        return next(remaining) == "1" if isinstance(shape, bool) else type(shape)(map(read, shape))

    return read(like)


def with_part(whole, steps, part):
    """Each step is an index, or a range of bits."""
    if not steps:
        return part
    step, rest = steps[0], steps[1:]
    if isinstance(whole, Word):
        bits = whole.booleans()
        if isinstance(step, range):
            inner = cast(bits[step.start : step.stop][::-1], Word(0, len(step)))
            bits[step.start : step.stop] = with_part(inner, rest, part).booleans()
        else:
            bits[step] = part
        return cast(bits[::-1], whole)
    return type(whole)([*whole[:step], with_part(whole[step], rest, part), *whole[step + 1 :]])


def binary(sign, left, right, word_size):
    shifts = sign in ("lsl", "lsr")
    if isinstance(left, Number) and sign not in _TESTS and (shifts or isinstance(right, Number)):
        return _without_width(sign, left, right)
    if isinstance(left, Number) and isinstance(right, Number):
        known = None not in (left.exact, right.exact)
        if known and not (left.literals_alone and right.literals_alone):
            return _TESTS[sign](left.exact, right.exact)
    if isinstance(left, Pointer) and sign not in _TESTS:
        return left.moved(_OPERATORS[sign](0, fitted(right, None, word_size).value))
    left = fitted(left, None if shifts else right, word_size)
    right = fitted(right, None if shifts else left, word_size)
    if sign in ("==", "!="):
        return _TESTS[sign](left, right)
    if sign in _TESTS:
        return _TESTS[sign](digits(left), digits(right))
    if isinstance(left, Word):
        return Word(_OPERATORS[sign](left.value, right.value) % 2**left.bits, left.bits)
    if isinstance(left, bool):
        return _OPERATORS[sign](left, right)
    return type(left)([binary(sign, *pair, word_size) for pair in zip(left, right, strict=True)])


def _without_width(sign, left, right):
    known = left.exact is not None and getattr(right, "exact", None) is not None
    return Number(
        _OPERATORS[sign](left.exact, right.exact) if known else None,
        left.literals_alone and getattr(right, "literals_alone", True),
        lambda bits, word_size: binary(sign, left.at(bits, word_size), right, word_size),
    )
