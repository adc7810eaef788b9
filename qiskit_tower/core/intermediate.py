"""Core Tower: flat expressions, typed variables and reversible statements.

This is the core language of Yuan and Carbin (OOPSLA 2022, section 4). It keeps `with`, `else`,
patterns and calls, which the paper expands, because synthesis gains from seeing them. It has no
loops, generics or places: a variable that is changed in parts is several variables here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple, TypeAlias

from qiskit_tower.diagnostics import Span


class Scalar(Enum):
    """The types without parts. `UINT` has the word size."""

    UNIT = "unit"
    BOOL = "bool"
    UINT = "uint"


@dataclass(frozen=True, slots=True)
class SizedType:
    """An unsigned integer of any width but the word size."""

    bits: int


@dataclass(frozen=True, slots=True)
class PointerType:
    """A pointer to `Program.pointees[section]`. Equivalent pointees share one section."""

    section: int


@dataclass(frozen=True, slots=True)
class TupleType:
    """Two or more fields. Their `names` make no other type, and no other `repr`, which is a key."""

    fields: tuple["Type", ...]
    names: tuple[str | None, ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class ArrayType:
    """Any number of elements."""

    element: "Type"
    length: int

    @property
    def fields(self) -> tuple["Type", ...]:
        """The elements, as if they were a tuple's."""
        return (self.element,) * self.length


Aggregate: TypeAlias = TupleType | ArrayType
Type: TypeAlias = Scalar | SizedType | PointerType | Aggregate

# Unit is `()`, and an array a tuple. A pointer is its address, or None for null. Statics have
# fixed addresses: those of a section follow each other from 1, in the order of `Program.statics`.
Value: TypeAlias = bool | int | tuple["Value", ...] | None


# How the name starts of a variable that holds a cell while one statement changes it.
CELL_PREFIX = "%*"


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
    """A tuple or an array of atoms, or an integer of their bits, lowest first."""

    fields: tuple[Atom, ...]
    type: Type


@dataclass(frozen=True, slots=True)
class Project:
    """The part of a tuple or an array that the indices in `path` lead to, counted from 0."""

    operand: Atom
    path: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Cast:
    """The operand as a number, less its `start` lowest bits, cut or padded, and read as `type`.

    In both types the first field is the most significant.
    """

    operand: Atom
    start: int
    type: Type


@dataclass(frozen=True, slots=True)
class Element:
    """The part that `path` leads to in one element of an array, or one bit of an integer."""

    operand: Atom
    index: Atom
    path: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Table:
    """A constant array. It may be vast, so it is known by the identity of its values."""

    name: str
    element: Type
    values: tuple[Value, ...] = field(repr=False)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Table) and self.values is other.values
        return same and self.element == getattr(other, "element", None)

    def __hash__(self) -> int:
        return id(self.values)


@dataclass(frozen=True, slots=True)
class Lookup:
    """An entry of a table."""

    table: Table
    index: Atom


@dataclass(frozen=True, slots=True)
class Unary:
    """`test` is true for 0 and for null."""

    operator: Literal["not", "lnot", "test"]
    operand: Atom


@dataclass(frozen=True, slots=True)
class Binary:
    """One of `|| && lor ^ land == != < <= > >= lsl lsr + - * / %`. A moved pointer is `left`.

    Shift amounts and offsets have any width. For `+`, `-` and `^` the right may be narrower.
    """

    operator: str
    left: Atom
    right: Atom


@dataclass(frozen=True, slots=True)
class Load:
    """A copy of the part of a cell that the field indices in `path` lead to."""

    pointer: Atom
    path: tuple[int, ...]


Expression: TypeAlias = Atom | Pack | Project | Cast | Element | Lookup | Unary | Binary | Load


@dataclass(frozen=True, slots=True)
class Unpack:
    """The pattern for a `Pack`. `name` is that of the user's variable, if these are its parts."""

    fields: tuple["Pattern", ...]
    type: Type
    name: str | None = field(default=None, compare=False)


# A constant in a pattern asserts that value.
Pattern: TypeAlias = Var | Const | Unpack


class Origin(NamedTuple):
    """The user's statement that a Core statement comes from, and the function it stands in.

    `rounds` has the variable and the value of each loop around it, and `calls` the calls that it
    was inlined into, innermost first.
    """

    span: Span
    function: str
    rounds: tuple[tuple[str, int], ...] = ()
    calls: tuple[Span, ...] = ()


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
class ElementSwap:
    """Swap `variable` with what `Element(array, index, path)` reads."""

    array: Var
    index: Atom
    path: tuple[int, ...]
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


@dataclass(frozen=True, slots=True)
class Assume:
    """Statements that only assert something. They are interpreted, but make no gates."""

    check: "Body"
    origin: Origin = field(compare=False)


Statement: TypeAlias = (
    Let | Update | Swap | MemSwap | ElementSwap | Alloc | Call | If | With | Dump | Assume
)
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
    default_bound: int | None = None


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
    """Functions by their unique names, callees first. `allocated`: the sections with an `alloc`.

    `lookup_scratch` is the most scratch qubits that one lookup in a table may take.
    """

    word_size: int
    pointees: tuple[Pointee, ...]
    statics: tuple[Static, ...]
    allocated: frozenset[int]
    functions: Mapping[str, Function]
    lookup_scratch: int | None = None


def default_value(type_: Type) -> Value:
    """The value whose bits are all zero."""
    if isinstance(type_, TupleType):
        return tuple([default_value(part) for part in type_.fields])
    if isinstance(type_, ArrayType):
        return (default_value(type_.element),) * type_.length
    if isinstance(type_, PointerType):
        return None
    return () if type_ is Scalar.UNIT else False if type_ is Scalar.BOOL else 0


def integer_type(bits: int, word_size: int) -> Type:
    """The unsigned integers of a width."""
    return Scalar.UINT if bits == word_size else SizedType(bits)


def is_integer(type_: Type) -> bool:
    """Whether a type is `uint` of any width."""
    return type_ is Scalar.UINT or isinstance(type_, SizedType)


def part_type(type_: Type, path: tuple[int, ...]) -> Type:
    """The type that field indices lead to. The parts of an integer are its bits."""
    for index in path:
        if isinstance(type_, TupleType):
            type_ = type_.fields[index]
        else:
            type_ = type_.element if isinstance(type_, ArrayType) else Scalar.BOOL
    return type_


def holds_pointer(type_: Type) -> bool:
    """Whether a pointer is part of a type."""
    if isinstance(type_, TupleType):
        return any([holds_pointer(part) for part in type_.fields])  # noqa: C419
    if isinstance(type_, ArrayType):
        return holds_pointer(type_.element)
    return isinstance(type_, PointerType)


def section_of(pointer: Atom) -> int:
    """The section that a pointer leads to."""
    assert isinstance(pointer.type, PointerType)
    return pointer.type.section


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
        case Binary(_, left, right) | Element(left, right):
            return (left, right)
        case Load(only) | Lookup(_, only):
            return (only,)
    return (expression.operand,)
