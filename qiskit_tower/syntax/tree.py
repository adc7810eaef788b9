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
    """`unit`, `bool`, `uint` or `uint<width>`."""

    kind: str
    width: "Term | None" = None


@_node
class PointerType(Node):
    """`ptr<pointee>`."""

    pointee: "Term"


@_node
class Record(Node):
    """`(name: T, ...)`. A field without a name has None."""

    names: list[Name | None]
    fields: list["Term"]


@_node
class Applied(Node):
    """`name<arguments>`."""

    name: Name
    arguments: list["Term"]


@_node
class Literal(Node):
    """A number, `true`, `false`, `()`, or None for `null`."""

    value: int | tuple[()] | None


@_node
class Default(Node):
    """`default<type>`."""

    type: "Term"


@_node
class Tuple(Node):
    """Two or more expressions, patterns or types."""

    fields: list["Term"]


@_node
class Array(Node):
    """`[a, b, ...]`, or in a declaration `{ a, b, ... }`."""

    elements: list["Term"]


@_node
class Projection(Node):
    """`operand.number`, counted from 1."""

    operand: "Term"
    number: int


@_node
class Member(Node):
    """`operand.name`: a field, or a name in a module."""

    operand: "Term"
    name: Name


@_node
class Index(Node):
    """`operand[index]`, which as a type is an array."""

    operand: "Term"
    index: "Term"


@_node
class Slice(Node):
    """`operand[start..stop]`."""

    operand: "Term"
    start: "Term"
    stop: "Term"


@_node
class Cast(Node):
    """`operand as type`."""

    operand: "Term"
    type: "Term"


@_node
class Unary(Node):
    """`not`, `lnot` or `test`."""

    operator: OneOf["not", "lnot", "test"]
    operand: "Term"


@_node
class Load(Node):
    """`*pointer`."""

    pointer: "Term"


@_node
class Binary(Node):
    """`left operator right`."""

    operator: str
    left: "Term"
    right: "Term"


@_node
class Bound(Node):
    """`[value]`, after the name of a function."""

    value: "Term"


@_node
class Call(Node):
    """`function::<generics>[bound](arguments)`."""

    function: Name
    generics: list["Term"]
    bound: Bound | None
    arguments: list["Term"]


@_node
class Alloc(Node):
    """`alloc<type>`."""

    type: "Term"


# Types, expressions and patterns share their nodes: only the checker can tell what `T[3]` is.
Term: TypeAlias = Node


@_node
class Let(Node):
    """`let target: type <- value;`, or with `undo` `let target: type -> value;`."""

    target: Term
    value: Term
    undo: bool
    type: Term | None = None


@_node
class Update(Node):
    """`target += value;`, where `operator` is `+`, `-` or `^`."""

    operator: OneOf["+", "-", "^"]
    target: Term
    value: Term


@_node
class Swap(Node):
    """`left <-> right;`. One side may be a cell."""

    left: Term
    right: Term


@_node
class If(Node):
    """`if condition then else otherwise`. The span ends with the condition."""

    condition: Term
    then: "Body"
    otherwise: "Body | None"


@_node
class With(Node):
    """`with compute do action`. The span is the keyword."""

    compute: "Body"
    action: "Body"


@_node
class For(Node):
    """`for name in start..stop body`. The span ends with the range."""

    name: Name
    start: Term
    stop: Term
    downwards: bool
    body: "Body"


class Dump(Node):
    """`***;`."""


Statement: TypeAlias = Let | Update | Swap | If | With | For | Dump
# Blocks open no scope, so the parser splices them into the list around them.
Body: TypeAlias = list[Statement]


@_node
class Return(Node):
    """`return value;`, or the closing brace of a function without one."""

    value: Term | None


@_node
class Generic(Node):
    """A parameter in angle brackets: `T = default`, or if `constant`, `const N = default`."""

    constant: bool
    name: Name
    default: Term | None


@_node
class Function(Node):
    """A `fun` declaration. `bound` has the bound's name and default."""

    name: Name
    generics: list[Generic]
    bound: tuple[Name, Term | None] | None
    parameters: list[tuple[Name, Term]]
    result: Term | None
    body: Body
    ending: Return


@_node
class TypeDeclaration(Node):
    """`type name<generics> = type;`."""

    name: Name
    generics: list[Generic]
    type: Term


@_node
class Static(Node):
    """`static name: type = value;`, where the type is written as that of an array."""

    name: Name
    type: Term
    value: Term | None


@_node
class Const(Node):
    """`const name: type = value;`."""

    name: Name
    type: Term | None
    value: Term | None


@_node
class Import(Node):
    """`import "path";` or `import ground.path;`, perhaps `as alias`. The span is the path."""

    path: str
    quoted: bool
    alias: Name | None


Named: TypeAlias = Function | TypeDeclaration | Static | Const
Declaration: TypeAlias = Named | Import


def names_in(pattern: Term) -> list[Name]:
    """The names of a pattern, left to right."""
    if isinstance(pattern, Tuple | Array):
        parts = pattern.fields if isinstance(pattern, Tuple) else pattern.elements
        return [name for part in parts for name in names_in(part)]
    return [pattern] if isinstance(pattern, Name) else []
