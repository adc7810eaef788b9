"""Expressions as Python functions of a frame."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter.memory import Store

# The variables of one call, by name.
Frame: TypeAlias = dict[str, Any]
Reader: TypeAlias = Callable[[Frame], Any]

# Those that cannot leave the range of their type.
_EXACT: dict[str, Callable[[Any, Any], Any]] = {
    "||": operator.or_,
    "&&": operator.and_,
    "lor": operator.or_,
    "^": operator.xor,
    "land": operator.and_,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "lsr": operator.rshift,
}
_WRAPPING = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def reader(expression: ir.Expression | ir.Pattern, word_size: int, stores: list[Store]) -> Reader:
    """What evaluates a pattern, or any expression but a load."""
    if isinstance(expression, ir.Var):
        return operator.itemgetter(expression.name)
    if isinstance(expression, ir.Const):
        value = expression.value
        return lambda frame: value
    return _compound(expression, word_size, stores)


def _compound(expression: ir.Expression | ir.Unpack, word_size: int, stores: list[Store]) -> Reader:
    mask = (1 << word_size) - 1
    match expression:
        case ir.Pack() | ir.Unpack():
            fields = [reader(field, word_size, stores) for field in expression.fields]
            return lambda frame: tuple([field(frame) for field in fields])
        case ir.Project(operand, index):
            whole = reader(operand, word_size, stores)
            return lambda frame: whole(frame)[index]
        case ir.Unary(prefix, operand):
            only = reader(operand, word_size, stores)
            if prefix == "lnot":
                return lambda frame: only(frame) ^ mask
            return lambda frame: not only(frame)
    assert isinstance(expression, ir.Binary)
    name = expression.operator
    left = reader(expression.left, word_size, stores)
    right = reader(expression.right, word_size, stores)
    if name in _EXACT:
        exact = _EXACT[name]
        return lambda frame: exact(left(frame), right(frame))
    if isinstance(expression.left.type, ir.PointerType):
        moved, sign = stores[expression.left.type.section].moved, 1 if name == "+" else -1
        return lambda frame: moved(left(frame), sign * right(frame))
    if name == "lsl":
        return lambda frame: left(frame) << min(right(frame), word_size) & mask
    wrapping = _WRAPPING[name]
    return lambda frame: wrapping(left(frame), right(frame)) & mask


def bind(pattern: ir.Pattern, value: Any, frame: Frame) -> bool:
    """Bind a pattern's variables, and say whether its constants match."""
    if isinstance(pattern, ir.Var):
        frame[pattern.name] = value
        return True
    if isinstance(pattern, ir.Const):
        return pattern.value == value
    matches = [bind(part, item, frame) for part, item in zip(pattern.fields, value, strict=True)]
    return all(matches)
