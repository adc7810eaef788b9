"""The classical conditions of `if_test` and `while_loop`."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from qiskit_tower.diagnostics import error

_Reader = Callable[[int], int]

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
}


def condition_test(op: Any, positions: Mapping[Clbit, int]) -> tuple[_Reader, tuple[int, ...]]:
    """An instruction's condition as a function of all clbits, and the clbits that it reads.

    Raises:
        TowerError: if the condition needs more than clbits, integers and logic.
    """
    read: list[int] = []

    def reader(node: Any) -> _Reader:
        if isinstance(node, expr.Var) and isinstance(node.var, Clbit | ClassicalRegister):
            own = [positions[b] for b in ([node.var] if isinstance(node.var, Clbit) else node.var)]
            read.extend(own)
            return lambda bits: sum((bits >> at & 1) << bit for bit, at in enumerate(own))
        if isinstance(node.type, types.Bool | types.Uint):
            mask = (1 << getattr(node.type, "width", 1)) - 1
            if isinstance(node, expr.Value):
                return lambda bits: int(node.value)
            if isinstance(node, expr.Cast):
                return applied(bool if node.type == types.Bool() else int, mask, node.operand)
            if isinstance(node, expr.Index):
                return applied(operator.rshift, mask, node.target, node.index)
            if isinstance(node, expr.Unary | expr.Binary) and node.op.name in _OPERATORS:
                parts = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
                return applied(_OPERATORS[node.op.name], mask, *parts)
        title = f"cannot simulate `{op.name}`: its condition holds {node}"
        raise error("unsupported-instruction", title)

    def applied(function: Callable[..., Any], mask: int, *nodes: Any) -> _Reader:
        operands = [reader(node) for node in nodes]
        return lambda bits: function(*[operand(bits) for operand in operands]) & mask

    if isinstance(op.condition, expr.Expr):
        return reader(op.condition), tuple(read)
    subject, wanted = reader(expr.lift(op.condition[0])), int(op.condition[1])
    return (lambda bits: subject(bits) == wanted), tuple(read)
