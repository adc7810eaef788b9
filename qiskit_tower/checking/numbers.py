"""Integers that have no width yet, and arithmetic on constants."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qiskit_tower.checking import typed
from qiskit_tower.checking.reports import brief
from qiskit_tower.checking.type_graphs import BOOL, Type, describe
from qiskit_tower.diagnostics import Label, Span, TowerError, error, figure
from qiskit_tower.limits import MAX_CONSTANT_BITS, MAX_WIDTH, MAX_WORD_SIZE

COMPARE: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    **dict.fromkeys(("||", "lor"), operator.or_),
    **dict.fromkeys(("&&", "land"), operator.and_),
    "^": operator.xor,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "lsl": operator.lshift,
    "lsr": operator.rshift,
    "/": lambda left, right: abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1),
    "%": lambda left, right: abs(left) % abs(right) * (-1 if left < 0 else 1),
}


@dataclass(eq=False, repr=False, slots=True)
class Loose(typed.Expression):
    """An integer that takes its width from its context: a `value`, or an operator on `operands`.

    It is `constant` unless a shift amount is computed, and `negated` if it has an `lnot`, whose
    value depends on the width. `largest` is the greatest literal, or None if it names a constant.
    """

    value: int = 0
    largest: int | None = None
    operator: str = ""
    operands: tuple[typed.Expression, ...] = ()
    constant: bool = True
    negated: bool = False

    @classmethod
    def of(cls, span: Span, sign: str, first: "Loose", *rest: typed.Expression) -> "Loose":
        """An operator on a loose integer. A second operand may be typed, as a shift amount."""
        parts = [part for part in (first, *rest) if isinstance(part, Loose)]
        amounts = [part for part in rest if not isinstance(part, Loose)]
        literals = [part.largest for part in parts if part.largest is not None]
        # A word as the amount leaves it arithmetic on words.
        literals += [0 for part in amounts if part.type.size == first.type.size]
        return cls(
            span,
            first.type,
            0,
            max(literals) if len(literals) == 1 + len(rest) else None,
            sign,
            (first, *rest),
            all(p.constant for p in parts) and all(isinstance(p, typed.Constant) for p in amounts),
            sign == "lnot" or any(part.negated for part in parts),
        )

    def wraps(self, word_size: int) -> bool:
        """Whether it is arithmetic on words: literals alone, each of which fits the word size."""
        return self.largest is not None and self.largest.bit_length() <= word_size

    def is_exact(self, word_size: int | None) -> bool:
        """Whether its value is the same as in a constant expression. None: it is not a word."""
        wraps = word_size is not None and self.operator and self.wraps(word_size)
        return self.constant and not self.negated and not wraps

    def bits_needed(self, word_size: int) -> int:
        """The least width, from the word size up, that every constant in it fits."""
        if self.is_exact(word_size):
            return min(max(exact(self).bit_length(), word_size), MAX_WIDTH)
        sized = self.operands[:1] if self.operator in ("lsl", "lsr") else self.operands
        return max([part.bits_needed(word_size) for part in sized if isinstance(part, Loose)])


def exact(node: typed.Expression) -> int:
    """The value of a constant integer expression, with no wrapping.

    Raises:
        TowerError: If it divides by zero, shifts by a negative amount or grows too large.
    """
    if isinstance(node, typed.Constant):
        return node.value
    assert isinstance(node, Loose)
    if not node.operator:
        return node.value
    if node.operator == "lnot":
        return ~exact(node.operands[0])
    sign, left, right = node.operator, exact(node.operands[0]), exact(node.operands[1])
    at = Label(node.operands[1].span, f"this is {figure(right)}")
    if sign in "/%" and not right:
        raise error("constant-value", "a constant is divided by zero", at)
    if sign in ("lsl", "lsr") and right < 0:
        raise error("constant-value", "a constant is shifted by a negative amount", at)
    growth = {"lsl": right, "*": right.bit_length() - 1}.get(sign, 0)
    if left and left.bit_length() + growth > MAX_CONSTANT_BITS:
        raise too_many_bits(left.bit_length() + growth, Label(node.span))
    return _ARITHMETIC[sign](left, right if left or sign != "lsl" else 0)


def unwrapping(node: typed.Expression) -> typed.Expression:
    """An expression whose arithmetic on literals alone is exact, even at the word size."""
    if isinstance(node, typed.Pack) and node.loose:
        return replace(node, parts=[unwrapping(part) for part in node.parts])
    return replace(node, largest=None) if isinstance(node, Loose) and node.operator else node


def too_many_bits(bits: int, at: Label) -> TowerError:
    """The refusal of a constant past the limit."""
    title = f"this constant has {figure(bits)} bits; the limit is {MAX_CONSTANT_BITS:,}"
    return error("constant-too-large", title, at, help="use a smaller number")


def fitted(node: Loose, type_: Type, word_size: int) -> typed.Constant:
    """An exact constant as a value of an integer type.

    Raises:
        TowerError: If it does not fit.
    """
    value, text = exact(node), brief(node.span)
    bits, size = value.bit_length(), type_.size
    if value >= 0 and bits <= size:
        return typed.Constant(node.span, type_, value)
    if node.largest is not None and not node.operator and size == word_size:
        title = f"`{text}` needs a word size of {bits}, but the word size is {size}"
        help_ = f"use `word_size={bits}` (`--word-size {bits}`), or a number below {2**size}"
        if bits > MAX_WORD_SIZE:
            help_ = f"the largest word size is {MAX_WORD_SIZE}; a `uint<W>` can be wider"
        raise error("literal-too-large", title, Label(node.span), help=help_)
    is_spelt = bits <= MAX_WIDTH and text == str(value)
    subject = f"`{text}`" if is_spelt else f"`{text}` is {figure(value)}, which"
    cut = f"`{f'({text})' if node.operator else text} as {describe(type_)}`"
    help_ = f"widen what it meets to `uint<{bits}>`, or keep only its low bits with {cut}"
    if value < 0:
        help_ = f"numbers are unsigned; to wrap round, write {cut}"
    elif bits > MAX_WIDTH:
        help_ = f"the widest integer has {MAX_WIDTH:,} bits"
    title = f"{subject} does not fit a `{describe(type_)}`"
    raise error("constant-does-not-fit", title, Label(node.span), help=help_)


def folded_unary(node: typed.Unary) -> typed.Expression:
    """An operation, or its value if that is known."""
    operand = node.operand
    if not isinstance(operand, typed.Constant) or operand.type.kind == "ptr":
        return node
    value = (
        operand.value ^ (1 << node.type.size) - 1 if node.operator == "lnot" else not operand.value
    )
    return typed.Constant(node.span, node.type, value)


def folded_binary(node: typed.Binary) -> typed.Expression:
    """An operation, or its value if that is known and has no parts."""
    first, second, sign = node.left, node.right, node.operator
    if not (isinstance(first, typed.Constant) and isinstance(second, typed.Constant)):
        return node
    if first.type.kind not in ("uint", "bool"):
        return node
    left, right, bits = first.value, second.value, first.type.size
    if sign in COMPARE:
        return typed.Constant(node.span, BOOL, COMPARE[sign](left, right))
    if sign in "/%" and not right:
        value = left if sign == "%" else -1
    else:
        value = _ARITHMETIC[sign](left, min(right, bits) if sign == "lsl" else right)
    return typed.Constant(node.span, node.type, value & (1 << bits) - 1 if bits else value)
