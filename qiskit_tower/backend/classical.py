"""Qiskit's classical expressions, as functions of one integer that holds all classical bits."""

import operator
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.branches import mask_of
from qiskit_tower.simulator.steps import Assign

Reader: TypeAlias = Callable[[int], Any]
_Writer: TypeAlias = Callable[[int, int], int]

_FLOAT_BITS = 64
_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "NEGATE": operator.neg,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
}


class Variables:
    """Gives classical variables their bits, after the clbits of the circuit."""

    def __init__(self, num_clbits: int) -> None:
        self._first = self._next = num_clbits
        self._places: dict[expr.Var, range] = {}

    @property
    def mask(self) -> int:
        """The bits that variables have taken."""
        return (1 << self._next) - (1 << self._first)

    def bits_of(self, var: expr.Var) -> range:
        """The bits of a variable."""
        if var not in self._places:
            width = _FLOAT_BITS if isinstance(var.type, types.Float) else _width(var.type)
            self._places[var] = range(self._next, self._next + width)
            self._next += width
        return self._places[var]


class Expressions:
    """Translates the expressions of one instruction. `used` gathers the bits that they name.

    Its methods raise `TowerError` for what needs more than truth values, integers and floats.
    """

    def __init__(self, name: str, clbits: Mapping[Clbit, int], variables: Variables) -> None:
        self._name, self._clbits, self._variables = name, clbits, variables
        self.used: list[int] = []

    def condition(self, condition: Any) -> Reader:
        """An expression, or a pair of a clbit or a register and its value."""
        if isinstance(condition, expr.Expr):
            return self.reader(condition)
        subject, wanted = self.reader(expr.lift(condition[0])), int(condition[1])
        return lambda bits: subject(bits) == wanted

    def assignment(self, target: expr.Expr, source: Reader) -> Assign:
        """The step that stores a value."""
        write = self._writer(target)
        encode = _float_bits if isinstance(target.type, types.Float) else int
        return Assign(lambda bits: write(bits, encode(source(bits))), tuple(self.used))

    def reader(self, node: Any) -> Reader:
        """The value of an expression. Integers wrap at their width."""
        is_float = isinstance(node.type, types.Float)
        if not (is_float or isinstance(node.type, types.Bool | types.Uint)):
            raise self._refusal(node)
        if isinstance(node, expr.Value):
            return lambda bits: node.value
        if isinstance(node, expr.Var):
            own = self._positions(node)
            decode = _bits_float if is_float else int
            return lambda bits: decode(sum((bits >> at & 1) << bit for bit, at in enumerate(own)))
        if isinstance(node, expr.Binary) and node.op.name in ("LOGIC_AND", "LOGIC_OR"):
            left, right = self.reader(node.left), self.reader(node.right)
            if node.op.name == "LOGIC_AND":
                return lambda bits: left(bits) and right(bits)
            return lambda bits: left(bits) or right(bits)
        function, parts = self._operation(node)
        operands, mask = [self.reader(part) for part in parts], (1 << _width(node.type)) - 1

        def apply(bits: int) -> Any:
            values = [operand(bits) for operand in operands]
            try:
                return function(*values) if is_float else function(*values) & mask
            except (ArithmeticError, ValueError) as problem:
                title = f"an expression of `{self._name}` has no value: {problem}"
                raise error("bad-classical-value", title) from None

        return apply

    def _operation(self, node: Any) -> tuple[Callable[..., Any], list[Any]]:
        is_float = isinstance(node.type, types.Float)
        if isinstance(node, expr.Cast):
            return float if is_float else bool if node.type == types.Bool() else int, [node.operand]
        if isinstance(node, expr.Index):
            return operator.rshift, [node.target, node.index]
        operators = _OPERATORS | {
            "DIV": operator.truediv if is_float else operator.floordiv,
            "SHIFT_LEFT": lambda value, by: value << min(by, _width(node.type)),
        }
        if not isinstance(node, expr.Unary | expr.Binary) or node.op.name not in operators:
            raise self._refusal(node)
        parts = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        return operators[node.op.name], parts

    def _writer(self, target: Any) -> _Writer:
        if isinstance(target, expr.Var):
            own = self._positions(target)
            others = ~mask_of(own)
            return lambda bits, value: (
                bits & others | sum((value >> bit & 1) << at for bit, at in enumerate(own))
            )
        whole, index = self.reader(target.target), self.reader(target.index)
        write, width = self._writer(target.target), _width(target.target.type)

        def write_bit(bits: int, value: int) -> int:
            if (at := index(bits)) >= width:
                title = f"`{self._name}` writes bit {at} of a value that has {width} bits"
                raise error("bad-classical-value", title)
            return write(bits, whole(bits) & ~(1 << at) | value << at)

        return write_bit

    def _positions(self, node: expr.Var) -> Sequence[int]:
        own: Sequence[int]
        if isinstance(node.var, Clbit):
            own = [self._clbits[node.var]]
        elif isinstance(node.var, ClassicalRegister):
            own = [self._clbits[clbit] for clbit in node.var]
        else:
            own = self._variables.bits_of(node)
        self.used += own
        return own

    def _refusal(self, node: Any) -> Exception:
        return error("unsupported-instruction", f"cannot simulate `{self._name}`: it holds {node}")


def _width(type_: Any) -> int:
    return getattr(type_, "width", 1)


def _float_bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


def _bits_float(bits: int) -> float:
    return struct.unpack("<d", bits.to_bytes(8, "little"))[0]
