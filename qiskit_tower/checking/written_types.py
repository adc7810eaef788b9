"""From types as they are written to graphs, with each use of a generic type read once."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qiskit_tower.checking.environment import spelt
from qiskit_tower.checking.namespaces import Argument, FunctionName, TypeName
from qiskit_tower.checking.reports import brief, traced
from qiskit_tower.checking.type_graphs import BOOL, UNIT, Type, compound, inner_types, unify
from qiskit_tower.diagnostics import Label, Span, TowerError, error, figure
from qiskit_tower.limits import MAX_WIDTH
from qiskit_tower.syntax import tree

if TYPE_CHECKING:
    from qiskit_tower.checking.expressions import ExpressionChecker


def type_of(checker: "ExpressionChecker", written: tree.Term) -> Type:
    """The type that a type expression stands for."""
    span = written.span
    if isinstance(written, tree.ScalarType):
        return _scalar(checker, written)
    if isinstance(written, tree.PointerType):
        return compound("ptr", [type_of(checker, written.pointee)], span)
    if isinstance(written, tree.Tuple):
        return compound("tuple", [type_of(checker, part) for part in written.fields], span)
    if isinstance(written, tree.Record):
        return _record(checker, written)
    if isinstance(written, tree.Index):
        element, length = type_of(checker, written.operand), checker.constant(written.index)
        if length < 0:
            title = f"an array cannot have the length {figure(length)}"
            raise error("bad-size", title, Label(written.index.span))
        return compound("array", [element], span, length)
    if isinstance(written, tree.Applied):
        return _named(checker, span, written.name, written.arguments)
    if isinstance(written, tree.Name):
        return _named(checker, span, written, [])
    help_ = f"an integer of that many bits is `uint<{brief(span)}>`"
    raise error("generic-arguments", "expected a type, found a number", Label(span), help=help_)


def _scalar(checker: "ExpressionChecker", written: tree.ScalarType) -> Type:
    if written.kind != "uint":
        return BOOL if written.kind == "bool" else UNIT
    if written.width is None:
        return checker.workshop.word
    bits = checker.constant(written.width)
    if not 1 <= bits <= MAX_WIDTH:
        title = f"an integer has from 1 to {MAX_WIDTH:,} bits, not {figure(bits)}"
        help_ = "use an array of integers" if bits > 0 else "`unit` is the type without bits"
        raise error("bad-size", title, Label(written.width.span), help=help_)
    return checker.workshop.integer(bits)


def _record(checker: "ExpressionChecker", written: tree.Record) -> Type:
    check_distinct([name for name in written.names if name], "type")
    if len(written.fields) < 2:
        help_ = "leave the name out, or add a second field"
        raise error("bad-size", "a tuple has two fields or more", Label(written.span), help=help_)
    names = tuple([name.text if name else None for name in written.names])
    parts = [type_of(checker, part) for part in written.fields]
    return compound("tuple", parts, written.span, 0, names)


def check_distinct(names: list[tree.Name], where: str) -> None:
    """Check that no name stands twice in a pattern, a type or a list of parameters."""
    seen: dict[str, tree.Name] = {}
    for name in names:
        first = seen.setdefault(name.text, name)
        if first is not name:
            title = f"`{name.text}` stands twice in this {where}"
            labels = Label(name.span, "again here"), Label(first.span, "first here")
            raise error("repeated-name", title, *labels, help="give each its own name")


def _named(
    checker: "ExpressionChecker", span: Span, name: tree.Name, written: Sequence[tree.Term]
) -> Type:
    own = checker.environment.parameters.get(name.text) if name.module is None else None
    if isinstance(own, Type) and not written:
        return own
    if own is not None:
        what = "takes no parameters" if isinstance(own, Type) else "is a constant, not a type"
        raise error("generic-arguments", f"`{name.text}` {what}", Label(span))
    symbol = checker.namespace.resolve(TypeName, name)
    given = given_arguments(checker, symbol, span, written)
    return declared_type(checker, symbol, with_defaults(checker, symbol, span, given), span)


def given_arguments(
    checker: "ExpressionChecker",
    symbol: FunctionName | TypeName,
    span: Span,
    written: Sequence[tree.Term],
) -> dict[str, Argument]:
    """The arguments in angle brackets, by the name of their parameter. The last may be left out."""
    generics = symbol.declaration.generics
    declared = Label(symbol.span, "declared here")
    if len(written) > len(generics):
        count = f"{len(generics) or 'no'} parameter{'s' * (len(generics) != 1)}"
        title = f"`{symbol.name}` has {count} in angle brackets, not {len(written)}"
        raise error("generic-arguments", title, Label(span), declared)
    for generic, term in zip(generics, written, strict=False):
        if not generic.constant and isinstance(term, tree.Literal | tree.Binary):
            title = f"the parameter `{generic.name.text}` is a type, not a number"
            help_ = f"for a number, declare it as `const {generic.name.text}`"
            raise error("generic-arguments", title, Label(term.span), declared, help=help_)
    return {
        g.name.text: _argument(checker, g, term) for g, term in zip(generics, written, strict=False)
    }


def _argument(checker: "ExpressionChecker", generic: tree.Generic, term: tree.Term) -> Argument:
    return checker.constant(term) if generic.constant else type_of(checker, term)


def with_defaults(
    checker: "ExpressionChecker",
    symbol: FunctionName | TypeName,
    span: Span,
    known: dict[str, Argument],
) -> tuple[Argument, ...]:
    """An argument for each parameter: the known one, or else its default."""
    earlier: dict[str, Argument] = {}
    for generic in symbol.declaration.generics:
        name = generic.name.text
        if name in known:
            earlier[name] = known[name]
        elif generic.default is not None:
            reader = checker.within(symbol.namespace, dict(earlier))
            earlier[name] = _argument(reader, generic, generic.default)
        else:
            raise _not_inferred(symbol, generic, span)
    return tuple(earlier.values())


def _not_inferred(symbol: FunctionName | TypeName, generic: tree.Generic, span: Span) -> TowerError:
    names = ", ".join([other.name.text for other in symbol.declaration.generics])
    labels = Label(span), Label(generic.name.span, "declared here")
    if isinstance(symbol, TypeName):
        title = f"`{symbol.name}` needs its parameter `{generic.name.text}`"
        return error("generic-arguments", title, *labels, help=f"write `{symbol.name}<{names}>`")
    title = f"nothing in this call says what `{generic.name.text}` is"
    help_ = f"give it outright: `{symbol.name}::<{names}>(...)`"
    return error("cannot-infer", title, *labels, help=help_)


def same_arguments(first: Sequence[Argument], second: Sequence[Argument]) -> bool:
    """Whether two instances are one. The names of fields count, since a body may use them."""
    return all(
        unify(one, other, True)
        if isinstance(one, Type) and isinstance(other, Type)
        else one == other
        for one, other in zip(first, second, strict=True)
    )


def declared_type(
    checker: "ExpressionChecker", symbol: TypeName, arguments: tuple[Argument, ...], span: Span
) -> Type:
    """The type that a declaration gives for some arguments."""
    for known, type_ in reversed(symbol.instances):
        if same_arguments(known, arguments):
            return type_
    environment = checker.environment.instance(symbol, arguments, span)
    # The name stands for an empty node while its definition is read, which closes any cycle.
    entry = arguments, Type("knot", name=_title(checker, symbol, arguments))
    symbol.instances.append(entry)
    try:
        type_ = _tied(
            symbol, entry[1], type_of(checker.inside(environment), symbol.declaration.type)
        )
    except TowerError as failure:
        raise traced(failure, (), environment.trail) if arguments else failure from None
    finally:
        symbol.instances.remove(entry)
    symbol.instances.append((arguments, type_))
    return type_


def _title(checker: "ExpressionChecker", symbol: TypeName, arguments: tuple[Argument, ...]) -> str:
    """The name of a type, with its arguments unless they are just words by default."""
    generics = symbol.declaration.generics
    words = all(isinstance(a, Type) and a.name == "uint" for a in arguments)
    usual = all(g.default is not None and g.default.span.text == "uint" for g in generics)
    return symbol.name if words and usual else symbol.name + spelt(arguments)


def _tied(symbol: TypeName, knot: Type, definition: Type) -> Type:
    if knot in inner_types(definition):
        title = f"`{symbol.name}` contains itself, so it would have no end"
        help_ = f"a type may mention itself only under `ptr`: write `ptr<{symbol.name}>`"
        raise error("infinite-type", title, Label(symbol.declaration.type.span), help=help_)
    if not definition.parts:
        return definition
    knot.become(definition)
    return knot
