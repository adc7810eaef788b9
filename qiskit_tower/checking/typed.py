"""The checker's output: one instance of a function, with types, and with its loops unrolled."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar, dataclass_transform

from qiskit_tower.checking.namespaces import Signature, StaticName
from qiskit_tower.checking.type_graphs import Type
from qiskit_tower.diagnostics import Span

_Node = TypeVar("_Node")
# The variable and the value of each loop around a statement, outermost first.
Rounds: TypeAlias = tuple[tuple[str, int], ...]


@dataclass_transform(eq_default=False)
def _node(cls: type[_Node]) -> type[_Node]:
    return dataclass(eq=False, repr=False, slots=True)(cls)


@_node
class Address:
    """The value of a pointer to a cell of a static."""

    static: StaticName
    offset: int = 0


@_node
class Expression:
    """A value, or a pattern of variables, constants and packs."""

    span: Span
    type: Type


@_node
class Constant(Expression):
    """An `int`, a `bool`, None, an `Address`, or a tuple of those for a tuple or an array."""

    value: Any


@_node
class Variable(Expression):
    """A whole variable."""

    name: str


@_node
class Pack(Expression):
    """A tuple or an array. It is `loose` while some part waits for its width."""

    parts: list[Expression]
    loose: bool = False


@_node
class Field(Expression):
    """A field of a tuple, or an element at a constant index, counted from 0."""

    operand: Expression
    index: int


@_node
class Bits(Expression):
    """The bits of an integer from `start` up, as many as the type has."""

    operand: Expression
    start: int


@_node
class Element(Expression):
    """An element of an array, or a bit of an integer, at a computed index."""

    operand: Expression
    index: Expression


@_node
class Cast(Expression):
    """`operand as type`."""

    operand: Expression


@_node
class Load(Expression):
    """`*pointer`."""

    pointer: Expression


@_node
class Unary(Expression):
    """`not`, `lnot` or `test`."""

    operator: Literal["not", "lnot", "test"]
    operand: Expression


@_node
class Binary(Expression):
    """`left operator right`."""

    operator: str
    left: Expression
    right: Expression


@_node
class Call(Expression):
    """A call with the bound `offset`, added to the caller's if `relative`.

    One that stands `alone` on the right of a `let` may change things. Any other is uncomputed.
    """

    function: Signature
    offset: int | None
    relative: bool
    arguments: list[Expression]
    alone: bool = False


class Alloc(Expression):
    """`alloc<type>`."""


@_node
class Statement:
    """Any statement."""

    span: Span
    rounds: Rounds


Body: TypeAlias = list[Statement]


@_node
class Let(Statement):
    """`let target <- value;`, or with `undo` `let target -> value;`."""

    target: Expression
    value: Expression
    undo: bool


@_node
class Update(Statement):
    """`target += value;`, where `operator` is `+`, `-` or `^`."""

    operator: Literal["+", "-", "^"]
    target: Expression
    value: Expression


@_node
class Swap(Statement):
    """`left <-> right;`, on two places."""

    left: Expression
    right: Expression


@_node
class If(Statement):
    """An `if` whose condition is no constant."""

    condition: Expression
    then: Body
    otherwise: Body


@_node
class With(Statement):
    """`with compute do action`."""

    compute: Body
    action: Body


@_node
class Assume(Statement):
    """`assume(condition);`."""

    condition: Expression


@_node
class Dump(Statement):
    """`***;`, with the variables that are bound there."""

    variables: list[Variable]


@_node
class Function:
    """A body, and what it returns: a pattern. `span` is that of the `return`."""

    body: Body
    result: Expression
    span: Span


def operands(expression: Expression) -> list[Expression]:
    """The expressions directly inside one, left to right."""
    if isinstance(expression, Variable | Constant):
        return []
    if isinstance(expression, Binary):
        return [expression.left, expression.right]
    if isinstance(expression, Field | Bits | Cast | Unary):
        return [expression.operand]
    if isinstance(expression, Element):
        return [expression.operand, expression.index]
    if isinstance(expression, Load):
        return [expression.pointer]
    if isinstance(expression, Pack):
        return expression.parts
    return expression.arguments if isinstance(expression, Call) else []


def parts_of(*expressions: Expression) -> list[Expression]:
    """Some expressions and all that they contain, left to right."""
    found, waiting = [], list(expressions[::-1])
    while waiting:
        found.append(waiting.pop())
        waiting += operands(found[-1])[::-1]
    return found


def expressions_of(statement: Statement) -> list[Expression]:
    """What a statement names, leaving out its inner statements."""
    if isinstance(statement, Let | Update):
        return [statement.target, statement.value]
    if isinstance(statement, Swap):
        return [statement.left, statement.right]
    return [statement.condition] if isinstance(statement, If | Assume) else []


def statements_in(body: Body) -> Body:
    """Every statement of a body, those inside `if` and `with` included, in no set order."""
    found = list(body)
    for statement in found:
        if isinstance(statement, If):
            found += statement.then + statement.otherwise
        elif isinstance(statement, With):
            found += statement.compute + statement.action
    return found
