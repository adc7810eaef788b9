"""Classical expressions as text, and as the few tests that Qiskit's importer understands."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types

_Op = expr.Binary.Op
_SIGNS = {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "NEGATE": "-",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
    "ADD": "+",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
    "SUB": "-",
    "MUL": "*",
    "DIV": "/",
    "POW": "**",
}
# What each comparison gives when its left side is less, equal and greater.
_ORDERS = {
    _Op.LESS: (True, False, False),
    _Op.LESS_EQUAL: (True, True, False),
    _Op.EQUAL: (False, True, False),
    _Op.NOT_EQUAL: (True, False, True),
    _Op.GREATER_EQUAL: (False, True, True),
    _Op.GREATER: (False, False, True),
}
# Each leaf is one more copy of a branch in the file.
_MOST_LEAVES = 256


class Test(NamedTuple):
    """A test of one bit, or of a register against a number, and what follows from it."""

    text: str
    yes: "Decision"
    no: "Decision"
    leaves: int


Decision: TypeAlias = Test | bool


class _TooComplexError(Exception):
    pass


class Classical(NamedTuple):
    """What the file calls a block's clbits, each register of them, and variables."""

    clbits: Mapping[Clbit, str]
    registers: Mapping[tuple[str, ...], str]
    variables: Mapping[Any, str]

    def text(self, node: expr.Expr) -> str:
        """An expression in OpenQASM 3."""
        if isinstance(node, expr.Value):
            if node.type.kind is types.Duration:
                return duration_text(node.value.value(), node.value.unit())
            return str(node.value).lower()
        if isinstance(node, expr.Cast):
            inner = self.text(node.operand)
            return inner if node.implicit else f"{type_text(node.type)}({inner})"
        if isinstance(node, expr.Index):
            return f"{self.text(node.target)}[{self.text(node.index)}]"
        if isinstance(node, expr.Unary):
            return f"({_SIGNS[node.op.name]}{self.text(node.operand)})"
        if isinstance(node, expr.Binary):
            return f"({self.text(node.left)} {_SIGNS[node.op.name]} {self.text(node.right)})"
        if isinstance(node, expr.Stretch) or (isinstance(node, expr.Var) and node.standalone):
            return self.variables[node]
        if not isinstance(node, expr.Var):
            raise ValueError(f"it has an expression of the kind `{type(node).__name__}`")
        if isinstance(node.var, Clbit):
            return self.clbits[node.var]
        if (name := self._register(node)) is None:
            raise ValueError(f"the register `{node.var.name}` exists only inside a block")
        return name

    def decision(self, condition: expr.Expr) -> Decision | None:
        """A condition as nested simple tests. None if there are none, or too many."""
        try:
            return self._decide(condition, True, False)
        except _TooComplexError:
            return None

    def _register(self, node: expr.Expr) -> str | None:
        while isinstance(node, expr.Cast) and _widens(node):
            node = node.operand
        if not isinstance(node, expr.Var) or node.standalone or isinstance(node.var, Clbit):
            return None
        return self.registers.get(tuple([self.clbits[bit] for bit in node.var]))

    def _decide(self, node: expr.Expr, yes: Decision, no: Decision) -> Decision:
        """Whether a value is other than zero."""
        if node.type.kind is types.Bool:
            return self._bit(node, 0, yes, no)
        return self._compare(node, expr.Value(0, node.type), yes, no, yes)

    def _bit(self, node: expr.Expr, at: int, yes: Decision, no: Decision) -> Decision:
        """Whether one bit of a value is set."""
        if not 0 <= at < _width(node):
            return no
        if isinstance(node, expr.Value):
            return yes if node.value >> at & 1 else no
        if isinstance(node, expr.Var) and not node.standalone:
            return _test(
                self.clbits[node.var if isinstance(node.var, Clbit) else node.var[at]], yes, no
            )
        if isinstance(node, expr.Cast):
            if node.type.kind is types.Bool:
                return self._decide(node.operand, yes, no)
            return self._bit(node.operand, at, yes, no)
        if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
            return self._bit(node.target, node.index.value, yes, no)
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return self._bit(node.operand, at, no, yes)
        if isinstance(node, expr.Binary):
            return self._binary(node, at, yes, no)
        raise _TooComplexError

    def _binary(self, node: expr.Binary, at: int, yes: Decision, no: Decision) -> Decision:
        left, right = node.left, node.right
        if node.op in _ORDERS:
            return self._compare(left, right, *[yes if holds else no for holds in _ORDERS[node.op]])
        if node.op in (_Op.SHIFT_LEFT, _Op.SHIFT_RIGHT) and isinstance(right, expr.Value):
            step = right.value if node.op == _Op.SHIFT_RIGHT else -right.value
            return self._bit(left, at + step, yes, no)
        if node.op in (_Op.BIT_AND, _Op.LOGIC_AND):
            return self._bit(left, at, self._bit(right, at, yes, no), no)
        if node.op in (_Op.BIT_OR, _Op.LOGIC_OR):
            return self._bit(left, at, yes, self._bit(right, at, yes, no))
        if node.op == _Op.BIT_XOR:
            return self._bit(left, at, self._bit(right, at, no, yes), self._bit(right, at, yes, no))
        raise _TooComplexError

    def _compare(
        self, left: expr.Expr, right: expr.Expr, less: Decision, equal: Decision, more: Decision
    ) -> Decision:
        width = max(_width(left), _width(right))
        if less is more and isinstance(right, expr.Value) and (name := self._register(left)):
            return _test(f"{name} == {right.value}", equal, less)
        # From the lowest bit up, so that the highest is tested first.
        for at in range(width):
            if_set, if_clear = self._bit(right, at, equal, more), self._bit(right, at, less, equal)
            equal = self._bit(left, at, if_set, if_clear)
        return equal


def _width(node: expr.Expr) -> int:
    if node.type.kind not in (types.Bool, types.Uint):
        raise _TooComplexError
    return 1 if node.type.kind is types.Bool else node.type.width


def _widens(cast: expr.Cast) -> bool:
    before, after = cast.operand.type, cast.type
    return before.kind is after.kind is types.Uint and before.width <= after.width


def _test(text: str, yes: Decision, no: Decision) -> Decision:
    if yes is no:
        return yes
    leaves = sum([part.leaves if isinstance(part, Test) else 1 for part in (yes, no)])
    if leaves > _MOST_LEAVES:
        raise _TooComplexError
    return Test(text, yes, no, leaves)


def type_text(type_: types.Type) -> str:
    """A classical type in OpenQASM 3."""
    if type_.kind is types.Uint:
        return f"uint[{type_.width}]"
    return {types.Bool: "bool", types.Float: "float[64]", types.Duration: "duration"}[type_.kind]


def duration_text(length: float, unit: str) -> str:
    """The language has no picoseconds."""
    return f"{length / 1000}ns" if unit == "ps" else f"{length}{unit}"
