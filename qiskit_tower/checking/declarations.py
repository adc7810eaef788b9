"""Declarations: from their syntax to the symbols that they put in a namespace."""

from qiskit_tower.checking.calls import is_plain
from qiskit_tower.checking.expressions import ExpressionChecker
from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import (
    Key,
    Namespace,
    Parameter,
    Signature,
    StaticName,
    Symbol,
    TypeName,
)
from qiskit_tower.checking.statements import check_distinct
from qiskit_tower.checking.type_graphs import UNIT, Type, unify
from qiskit_tower.diagnostics import Label, error
from qiskit_tower.syntax import tree


def key_of(declaration: tree.Named) -> Key:
    """Types, functions and statics have separate namespaces."""
    if isinstance(declaration, tree.Function):
        return "function", declaration.name.text
    return "static" if isinstance(declaration, tree.Static) else "type", declaration.name.text


def symbol_of(namespace: Namespace, declaration: tree.Named) -> Symbol:
    """What a declaration stands for. The body of a function is left for later."""
    name = declaration.name
    if isinstance(declaration, tree.TypeDeclaration):
        return TypeName(name, _declared_type(namespace, declaration))
    if isinstance(declaration, tree.Static):
        return namespace.static_of(declaration)
    check_distinct([parameter for parameter, _ in declaration.parameters], "list of parameters")
    parameters = [
        Parameter(parameter.text, namespace.type_of(written), parameter.span)
        for parameter, written in declaration.parameters
    ]
    result = namespace.type_of(declaration.result) if declaration.result else UNIT
    return Signature(
        name, declaration.bound.text if declaration.bound else None, parameters, result
    )


def check_new(key: Key, symbol: Symbol, earlier: Symbol | None) -> None:
    """Refuse a second declaration of a name. Files of one program may repeat a type, though."""
    if earlier is None or earlier is symbol:
        return
    if (
        isinstance(symbol, TypeName)
        and isinstance(earlier, TypeName)
        and symbol.span.source is not earlier.span.source
        and unify(symbol.type, earlier.type)
    ):
        return
    labels = Label(symbol.span, "again here"), Label(earlier.span, "first here")
    title = f"the {key[0]} `{key[1]}` is declared twice"
    raise error("declared-twice", title, *labels, help="rename one of them")


def _declared_type(namespace: Namespace, declaration: tree.TypeDeclaration) -> Type:
    name, written = declaration.name, declaration.type
    exposed = [written]
    for part in exposed:
        if isinstance(part, tree.TupleType):
            exposed += part.fields
        elif isinstance(part, tree.Name) and (part.text, part.module) == (name.text, None):
            title = f"`{name.text}` contains itself, so it would have no end"
            help_ = f"a type may mention itself only under `ptr`: write `ptr<{name.text}>`"
            raise error("infinite-type", title, Label(part.span), help=help_)
    if not isinstance(written, (tree.TupleType, tree.PointerType)):
        return namespace.type_of(written)
    # The name stands for an empty node while its definition is built, which closes the cycle.
    knot = Type("unit", name=name.text)
    namespace.declared["type", name.text] = TypeName(name, knot)
    knot.become(namespace.type_of(written))
    return knot


def check_contents(
    facts: Facts, namespace: Namespace, symbol: StaticName, static: tree.Static
) -> None:
    """Check the size and the first values of a static."""
    at = Label(static.name.span)
    if static.size == 0:
        raise error("static-size", f"`{symbol.name}` needs at least one cell", at)
    if static.values is None:
        return
    if len(static.values) != static.size:
        title = f"`{symbol.name}` has the size {static.size}, but its list has {len(static.values)}"
        help_ = "give one value for each cell, or no list to start all cells at their default"
        raise error("static-size", title, at, help=help_)
    checker = ExpressionChecker(facts, namespace, None, {})
    for value in static.values:
        if not is_plain(value):
            title = "a static starts with constants, which are not computed"
            help_ = "write a literal, `default<T>`, the name of a static, or a tuple of those"
            raise error("static-value", title, Label(value.span), help=help_)
        checker.expect(value, symbol.type.pointee, Label(static.type.span, "the type of a cell"))
