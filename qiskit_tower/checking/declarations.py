"""Declarations: from their syntax to the symbols that they put in a namespace."""

from typing import Any

from qiskit_tower.checking import typed
from qiskit_tower.checking.exactness import exactly
from qiskit_tower.checking.expressions import ExpressionChecker
from qiskit_tower.checking.given import check_given
from qiskit_tower.checking.instances import instance_of
from qiskit_tower.checking.namespaces import (
    ConstantName,
    FunctionName,
    Key,
    StaticName,
    Symbol,
    TypeName,
)
from qiskit_tower.checking.numbers import Loose, exact, unwrapping
from qiskit_tower.checking.type_graphs import BOOL, Type, default_of, describe, holds_pointer, unify
from qiskit_tower.checking.written_types import (
    check_distinct,
    declared_type,
    type_of,
    with_defaults,
)
from qiskit_tower.diagnostics import Label, error, figure
from qiskit_tower.syntax import tree


def key_of(declaration: tree.Named) -> Key:
    """Types, functions and values have separate namespaces."""
    if isinstance(declaration, tree.Function):
        return "function", declaration.name.text
    if isinstance(declaration, tree.TypeDeclaration):
        return "type", declaration.name.text
    return "value", declaration.name.text


def declare(checker: ExpressionChecker, declaration: tree.Function | tree.TypeDeclaration) -> Any:
    """Put a function or a type in its namespace. It may name itself, so it is read later."""
    check_distinct([generic.name for generic in declaration.generics], "list of parameters")
    namespace = checker.namespace
    symbol: FunctionName | TypeName
    if isinstance(declaration, tree.Function):
        check_distinct([name for name, _ in declaration.parameters], "list of parameters")
        symbol = FunctionName(declaration, namespace)
    else:
        symbol = TypeName(declaration, namespace)
    namespace.declared[key_of(declaration)] = symbol
    if declaration.generics:
        symbol.namespace = namespace.frozen()
    return symbol


def check_with_defaults(checker: ExpressionChecker, symbol: FunctionName | TypeName) -> None:
    """Check a declaration as it stands. One whose parameters lack defaults waits for its uses."""
    if all(generic.default for generic in symbol.declaration.generics):
        arguments = with_defaults(checker, symbol, symbol.span, {})
        if isinstance(symbol, FunctionName):
            instance_of(checker, symbol, arguments, symbol.span)
        else:
            declared_type(checker, symbol, arguments, symbol.span)


def check_new(key: Key, symbol: Symbol, earlier: Symbol | None) -> None:
    """Refuse a second declaration of a name. Files of one program may repeat a type, though."""
    if earlier is None or earlier is symbol:
        return
    if isinstance(symbol, TypeName) and isinstance(earlier, TypeName):
        types = [own.instances[0][1] for own in (symbol, earlier) if not own.declaration.generics]
        if symbol.span.source is not earlier.span.source and len(types) == 2 and unify(*types):  # type: ignore[arg-type]
            return
    labels = Label(symbol.span, "again here"), Label(earlier.span, "first here")
    title = f"the {key[0]} `{key[1]}` is declared twice"
    raise error("declared-twice", title, *labels, help="rename one of them")


def constant_of(checker: ExpressionChecker, const: tree.Const, given: list[Any]) -> ConstantName:
    """A constant with its value: the one in `given` if there is one, or else its own."""
    name, type_ = const.name, type_of(checker, const.type) if const.type else None
    if const.type and type_ and holds_pointer(type_):
        title = f"a constant cannot hold a pointer, as `{describe(type_)}` does"
        help_ = "linked data that is there from the start is a `static`"
        raise error("not-constant", title, Label(const.type.span), help=help_)
    if given:
        if type_ is None and const.value is not None:
            own = _unstated(checker, const.value)
            type_ = None if isinstance(own, Loose) else _own_value(checker, const, None).type
        elif type_ is None and isinstance(given[0], bool):
            type_ = BOOL
        check_given(name.text, name.span, type_, given[0])
        return ConstantName(name, type_, given[0])
    if const.value is None:
        example = "[...]" if type_ and type_.kind == "array" else "..."
        ways = f'`constants={{"{name.text}": {example}}}`, or `--const "{name.text}={example}"`'
        raise error(
            "missing-constant",
            f"the constant `{name.text}` is not given",
            Label(name.span, "declared without a value"),
            help=f"give it with {ways}",
        )
    return _own_value(checker, const, type_)


def _unstated(checker: ExpressionChecker, value: tree.Term) -> typed.Expression:
    """The value of a constant with no stated type. Only a cast gives such an integer a width."""
    return checker.loose(value) if isinstance(value, tree.Cast) else exactly(checker, value)


def _own_value(checker: ExpressionChecker, const: tree.Const, type_: Type | None) -> ConstantName:
    assert const.value is not None
    if const.type and type_:
        why = Label(const.type.span, "the stated type")
        value = checker.coerce(unwrapping(checker.loose(const.value)), type_, why)
    else:
        value = _unstated(checker, const.value)
        if isinstance(value, Loose) and value.constant:
            return ConstantName(const.name, None, exact(value))
        value = checker.settle(value)
    if not isinstance(value, typed.Constant) or holds_pointer(value.type):
        title = f"the value of `{const.name.text}` is not known when compiling"
        help_ = "use numbers, other constants and integer operators, or give it from outside"
        raise error("not-constant", title, Label(value.span), help=help_)
    return ConstantName(const.name, type_ or value.type, value.value)


def first_contents(checker: ExpressionChecker, symbol: StaticName, static: tree.Static) -> Any:
    """The first value of each cell of a static."""
    at, cell = Label(static.name.span), symbol.type.pointee
    if symbol.size < 1:
        raise error("static-size", f"`{symbol.name}` needs at least one cell", at)
    if static.value is None:
        return (default_of(cell),) * symbol.size
    assert isinstance(static.type, tree.Index)
    why = Label(static.type.operand.span, "the type of a cell")
    if not isinstance(static.value, tree.Array):
        whole = Type("array", [cell], None, symbol.size)
        return _known(checker.expect(static.value, whole, why))
    if (count := len(static.value.elements)) != symbol.size:
        title = f"`{symbol.name}` has the size {figure(symbol.size)}, but its list has {count}"
        help_ = "give one value for each cell, or no list to start all cells at their default"
        raise error("static-size", title, at, help=help_)
    return tuple([_known(checker.expect(value, cell, why)) for value in static.value.elements])


def _known(value: typed.Expression) -> Any:
    if not isinstance(value, typed.Constant):
        title = "a static starts with constants, which are known when compiling"
        help_ = "write a constant, `default<T>`, the name of a static, or a tuple of those"
        raise error("static-value", title, Label(value.span), help=help_)
    return value.value
