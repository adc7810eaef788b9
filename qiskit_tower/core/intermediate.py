"""Core Tower: flat expressions, typed variables and reversible statements.

This is the core language of Yuan and Carbin (OOPSLA 2022, section 4). It keeps `with`, `else`,
patterns and calls, which the paper expands, because synthesis gains from seeing them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple, TypeAlias

from qiskit_tower.diagnostics import Span


class Scalar(Enum):
    """The types without parts."""

    UNIT = "unit"
    BOOL = "bool"
    UINT = "uint"


@dataclass(frozen=True, slots=True)
class PointerType:
    """A pointer to `Program.pointees[section]`. Equivalent pointees share one section."""

    section: int


@dataclass(frozen=True, slots=True)
class TupleType:
    """Two or more fields."""

    fields: tuple["Type", ...]


Type: TypeAlias = Scalar | PointerType | TupleType

# Unit is `()`. A pointer is its address, or None for null. Statics have fixed addresses: those of
# a section follow each other from 1, in the order of `Program.statics`.
Value: TypeAlias = bool | int | tuple["Value", ...] | None


@dataclass(frozen=True, slots=True)
class Var:
    """A variable. Names that the compiler makes start with `%` and are unique in their function."""

    name: str
    type: Type


@dataclass(frozen=True, slots=True)
class Const:
    """A literal, a default value or the address of a static."""

    value: Value
    type: Type


Atom: TypeAlias = Var | Const


@dataclass(frozen=True, slots=True)
class Pack:
    """A tuple of atoms."""

    fields: tuple[Atom, ...]


@dataclass(frozen=True, slots=True)
class Project:
    """Field `index` of a tuple, counted from 0."""

    operand: Atom
    index: int


@dataclass(frozen=True, slots=True)
class Unary:
    """`test` is true for 0 and for null."""

    operator: Literal["not", "lnot", "test"]
    operand: Atom


@dataclass(frozen=True, slots=True)
class Binary:
    """One of `|| && lor ^ land == != < <= > >= lsl lsr + - *`. In `ptr ± uint`, left is the ptr."""

    operator: str
    left: Atom
    right: Atom


@dataclass(frozen=True, slots=True)
class Load:
    """A copy of the part of a cell that the field indices in `path` lead to."""

    pointer: Atom
    path: tuple[int, ...]


Expression: TypeAlias = Atom | Pack | Project | Unary | Binary | Load


@dataclass(frozen=True, slots=True)
class Unpack:
    """A tuple pattern."""

    fields: tuple["Pattern", ...]


# A constant in a pattern asserts that value.
Pattern: TypeAlias = Var | Const | Unpack


class Origin(NamedTuple):
    """The user's statement that a Core statement comes from, and the function it stands in."""

    span: Span
    function: str


@dataclass(frozen=True, slots=True)
class Bound:
    """The constant `offset`, or with `relative` the caller's bound plus `offset` (0 or less)."""

    offset: int
    relative: bool = False

    def at(self, caller: int | None) -> int:
        """The callee's bound."""
        if not self.relative:
            return self.offset
        assert caller is not None
        return caller + self.offset


@dataclass(frozen=True, slots=True)
class Let:
    """`let target <- value`, or with `undo` the un-assignment `let target -> value`."""

    target: Pattern
    value: Expression
    undo: bool
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class Update:
    """`target += value`, `-=` or `^=`."""

    target: Var
    operator: Literal["+", "-", "^"]
    value: Atom
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class Swap:
    """`left <-> right`, on two different variables."""

    left: Var
    right: Var
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class MemSwap:
    """`*pointer <-> variable`."""

    pointer: Atom
    variable: Var
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class Alloc:
    """`let target <- alloc`, or with `undo` the freeing of a cell."""

    target: Pattern
    section: int
    undo: bool
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class Call:
    """`let target <- function[bound](arguments)`; with `undo` the body runs in reverse.

    No variable appears twice among target and arguments. A constant argument must have its value
    again on return.
    """

    target: Pattern
    function: str
    bound: Bound | None
    arguments: tuple[Atom, ...]
    undo: bool
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class If:
    """Both branches end with the same variables, and neither changes the condition."""

    condition: Atom
    then: "Body"
    otherwise: "Body"
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class With:
    """`compute`, then `action`, then the inverse of `compute`.

    A variable that `compute` mentions is bound after `action` exactly if it was bound before, with
    the same type.
    """

    compute: "Body"
    action: "Body"
    origin: Origin = field(compare=False)


@dataclass(frozen=True, slots=True)
class Dump:
    """`***`: the interpreter prints its state."""

    origin: Origin = field(compare=False)


Statement: TypeAlias = Let | Update | Swap | MemSwap | Alloc | Call | If | With | Dump
Body: TypeAlias = tuple[Statement, ...]


@dataclass(frozen=True, eq=False)
class Function:
    """After `body`, exactly the parameters and `result` are bound. `result` is no parameter."""

    name: str
    bounded: bool
    parameters: tuple[Var, ...]
    body: Body
    result: Var
    span: Span


@dataclass(frozen=True)
class Static:
    """An array in memory, and its first contents."""

    name: str
    section: int
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Pointee:
    """The type in the cells of a section, and how the user would write it."""

    type: Type
    name: str


@dataclass(frozen=True, eq=False)
class Program:
    """Functions by their unique names, callees first. `allocated`: the sections with an `alloc`."""

    word_size: int
    pointees: tuple[Pointee, ...]
    statics: tuple[Static, ...]
    allocated: frozenset[int]
    functions: Mapping[str, Function]


def default_value(type_: Type) -> Value:
    """The value whose bits are all zero."""
    if isinstance(type_, TupleType):
        return tuple([default_value(part) for part in type_.fields])
    if isinstance(type_, PointerType):
        return None
    return () if type_ is Scalar.UNIT else False if type_ is Scalar.BOOL else 0


def section_of(pointer: Atom) -> int:
    """The section that a pointer leads to."""
    assert isinstance(pointer.type, PointerType)
    return pointer.type.section


def pattern_type(pattern: Pattern) -> Type:
    """The type of the values that a pattern takes."""
    if isinstance(pattern, Unpack):
        return TupleType(tuple([pattern_type(part) for part in pattern.fields]))
    return pattern.type


def pattern_atoms(pattern: Pattern) -> list[Atom]:
    """The variables and constants of a pattern, left to right."""
    if isinstance(pattern, Unpack):
        return [atom for part in pattern.fields for atom in pattern_atoms(part)]
    return [pattern]


def operands(expression: Expression) -> tuple[Atom, ...]:
    """The atoms that an expression reads."""
    match expression:
        case Var() | Const():
            return (expression,)
        case Pack(fields):
            return fields
        case Binary(_, left, right):
            return (left, right)
        case Load(pointer):
            return (pointer,)
    return (expression.operand,)
