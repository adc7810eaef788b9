"""Ways to walk and rebuild Core Tower."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.intermediate import Body, If, Statement, Var, With

Node = TypeVar("Node")

# The fields of each kind of node that can hold variables.
_PARTS: dict[type, tuple[str, ...]] = {
    ir.Pack: ("fields",),
    ir.Unpack: ("fields",),
    ir.Project: ("operand",),
    ir.Cast: ("operand",),
    ir.Element: ("operand", "index"),
    ir.Lookup: ("index",),
    ir.Unary: ("operand",),
    ir.Binary: ("left", "right"),
    ir.Load: ("pointer",),
    ir.Let: ("target", "value"),
    ir.Update: ("target", "value"),
    ir.Swap: ("left", "right"),
    ir.MemSwap: ("pointer", "variable"),
    ir.ElementSwap: ("array", "index", "variable"),
    ir.Alloc: ("target",),
    ir.Call: ("target", "arguments"),
    ir.If: ("condition", "then", "otherwise"),
    ir.With: ("compute", "action"),
}


def rename(node: Node, new_name: Callable[[str], str], call: ir.Origin | None = None) -> Node:
    """A body, statement, pattern or expression with every variable renamed, perhaps for a call."""

    def visit(part: Any) -> Any:
        if isinstance(part, Var):
            return Var(new_name(part.name), part.type)
        if isinstance(part, tuple):
            return tuple([visit(item) for item in part])
        changes = {name: visit(getattr(part, name)) for name in _PARTS.get(type(part), ())}
        if call is not None and (origin := getattr(part, "origin", None)) is not None:
            changes["origin"] = origin._replace(calls=(*origin.calls, call.span))
        return replace(part, **changes) if changes else part

    return visit(node)


def bottom_up(body: Body, rewrite: Callable[[Body], Body]) -> Body:
    """Apply a rewrite to every sequence of statements, inner ones first."""
    statements: list[Statement] = []
    for statement in body:
        if isinstance(statement, If):
            then, otherwise = bottom_up(statement.then, rewrite), statement.otherwise
            statement = replace(statement, then=then, otherwise=bottom_up(otherwise, rewrite))
        elif isinstance(statement, With):
            compute, action = bottom_up(statement.compute, rewrite), statement.action
            statement = replace(statement, compute=compute, action=bottom_up(action, rewrite))
        statements.append(statement)
    return rewrite(tuple(statements))
