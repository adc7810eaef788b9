"""The syntax tree. Every node has its source span, and nodes compare by identity."""

from dataclasses import dataclass
from typing import Literal as OneOf
from typing import TypeAlias, TypeVar, dataclass_transform

from qiskit_tower.diagnostics import Span

_Node = TypeVar("_Node")


@dataclass_transform(eq_default=False)
def _node(cls: type[_Node]) -> type[_Node]:
    # Only `__init__` is generated: each further method costs start-up time.
    return dataclass(eq=False, repr=False)(cls)


@_node
class Node:
    """Anything written in a source."""

    span: Span


@_node
class Name(Node):
    """`text`, or `module.text`."""

    text: str
    module: str | None = None


@_node
class ScalarType(Node):
    """`unit`, `bool` or `uint`."""

    kind: str


@_node
class PointerType(Node):
    """`ptr<pointee>`."""

    pointee: "Type"


@_node
class TupleType(Node):
    """`(T1, T2, ...)`."""

    fields: list["Type"]


Type: TypeAlias = Name | ScalarType | PointerType | TupleType


@_node
class Literal(Node):
    """A number, `true`, `false`, `()`, or None for `null`."""

    value: int | tuple[()] | None


@_node
class Default(Node):
    """`default<type>`."""

    type: Type


@_node
class Tuple(Node):
    """Two or more expressions, or patterns."""

    fields: list["Expression"]


@_node
class Projection(Node):
    """`operand.number`, counted from 1."""

    operand: "Expression"
    number: int


@_node
class Unary(Node):
    """`not`, `lnot` or `test`."""

    operator: OneOf["not", "lnot", "test"]
    operand: "Expression"


@_node
class Load(Node):
    """`*pointer`."""

    pointer: "Expression"


@_node
class Binary(Node):
    """`left operator right`."""

    operator: str
    left: "Expression"
    right: "Expression"


@_node
class Bound(Node):
    """`[variable + offset]`, or `[offset]` without a variable."""

    variable: Name | None
    offset: int


@_node
class Call(Node):
    """`function[bound](arguments)`."""

    function: Name
    bound: Bound | None
    arguments: list["Expression"]


@_node
class Alloc(Node):
    """`alloc<type>`."""

    type: Type


# A pattern is an expression of names, literals, defaults and tuples.
Expression: TypeAlias = (
    Name | Literal | Default | Tuple | Projection | Unary | Load | Binary | Call | Alloc
)


@_node
class Let(Node):
    """`let target <- value;`, or with `undo` `let target -> value;`."""

    target: Expression
    value: Expression
    undo: bool


@_node
class Update(Node):
    """`target += value;`, where `operator` is `+`, `-` or `^`."""

    operator: OneOf["+", "-", "^"]
    target: Name
    value: Expression


@_node
class Swap(Node):
    """`left <-> right;`."""

    left: Name
    right: Name


@_node
class MemSwap(Node):
    """`*pointer <-> variable;`."""

    pointer: Expression
    variable: Name


@_node
class If(Node):
    """`if condition then else otherwise`. The span ends with the condition."""

    condition: Expression
    then: "Body"
    otherwise: "Body | None"


@_node
class With(Node):
    """`with compute do action`. The span is the keyword."""

    compute: "Body"
    action: "Body"


class Dump(Node):
    """`***;`."""


Statement: TypeAlias = Let | Update | Swap | MemSwap | If | With | Dump
# Blocks open no scope, so the parser splices them into the list around them.
Body: TypeAlias = list[Statement]


@_node
class Return(Node):
    """`return value;`, or the closing brace of a function without one."""

    value: Expression | None


@_node
class Function(Node):
    """A `fun` declaration."""

    name: Name
    bound: Name | None
    parameters: list[tuple[Name, Type]]
    result: Type | None
    body: Body
    ending: Return


@_node
class TypeDeclaration(Node):
    """`type name = type;`."""

    name: Name
    type: Type


@_node
class Static(Node):
    """`static name: type[size] = { values };`."""

    name: Name
    type: Type
    size: int
    values: list[Expression] | None


@_node
class Import(Node):
    """`import "path";` or `import ground.path;`, perhaps `as alias`. The span is the path."""

    path: str
    quoted: bool
    alias: Name | None


Named: TypeAlias = Function | TypeDeclaration | Static
Declaration: TypeAlias = Named | Import


def names_in(expression: Expression) -> list[Name]:
    """The variables and constants that an expression or pattern names, left to right."""
    return [part for part in parts_of(expression) if isinstance(part, Name)]


def parts_of(expression: Expression) -> list[Expression]:
    """An expression and all that it contains, left to right."""
    found, waiting = [], [expression]
    while waiting:
        part = waiting.pop()
        found.append(part)
        if isinstance(part, Binary):
            waiting += (part.right, part.left)
        elif isinstance(part, Tuple):
            waiting += reversed(part.fields)
        elif isinstance(part, Call):
            waiting += reversed(part.arguments)
        elif isinstance(part, (Projection, Unary)):
            waiting.append(part.operand)
        elif isinstance(part, Load):
            waiting.append(part.pointer)
    return found
