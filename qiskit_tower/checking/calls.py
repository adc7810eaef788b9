"""Calls: their instance, their bound, which must shrink in a recursion, and their arguments."""

from contextlib import suppress
from typing import TYPE_CHECKING

from qiskit_tower.checking import typed
from qiskit_tower.checking.built_ins import constant_of, is_built_in
from qiskit_tower.checking.inference import Clues, Matcher
from qiskit_tower.checking.instances import checked_bound, instance_of
from qiskit_tower.checking.namespaces import Argument, FunctionName, Signature, already_reported
from qiskit_tower.checking.reports import Unresolved, brief
from qiskit_tower.checking.settling import Guess
from qiskit_tower.checking.type_graphs import Type, inner_types, reachable
from qiskit_tower.checking.written_types import given_arguments, with_defaults
from qiskit_tower.diagnostics import Label, TowerError, error
from qiskit_tower.syntax import tree

if TYPE_CHECKING:
    from qiskit_tower.checking.expressions import ExpressionChecker


def check_call(
    checker: "ExpressionChecker", call: tree.Call, wanted: Type | None = None
) -> typed.Expression:
    """Check a call. `wanted` is the type of its result, if that is known."""
    if is_built_in(checker, call):
        return constant_of(checker, call)
    symbol = checker.namespace.resolve(FunctionName, call.function)
    _check_count(call, symbol)
    arguments: list[typed.Expression | None] = [None] * len(call.arguments)
    for position, argument in enumerate(call.arguments):
        with suppress(Unresolved):
            arguments[position] = checker.loose(argument)
    generics = _generics(checker, call, symbol, arguments, wanted)
    if not generics and (symbol, ()) not in checker.workshop.instances:
        raise already_reported()
    callee = instance_of(checker, symbol, generics, call.span)
    offset, relative = _bound(checker, call, callee)
    given = []
    for node, parameter in zip(arguments, callee.parameters, strict=True):
        # What is left out here makes the function go through another pass.
        if node is not None:
            with suppress(Unresolved):
                why = Label(parameter.span, "for this parameter")
                given.append(checker.spend_on(checker.coerce(node, parameter.type, why)))
    return typed.Call(call.span, callee.result, callee, offset, relative, given)


def _check_count(call: tree.Call, symbol: FunctionName) -> None:
    parameters = symbol.declaration.parameters
    count, given = len(parameters), len(call.arguments)
    if given != count:
        title = f"`{symbol.name}` takes {count} argument{'s' * (count != 1)}, not {given}"
        listed = ", ".join([f"{name.text}: {brief(type_.span)}" for name, type_ in parameters])
        help_ = f"its parameters are `({listed})`" if count else None
        declared = Label(symbol.span, "declared here")
        raise error("argument-count", title, Label(call.span), declared, help=help_)


def _generics(
    checker: "ExpressionChecker",
    call: tree.Call,
    symbol: FunctionName,
    arguments: list[typed.Expression | None],
    wanted: Type | None,
) -> tuple[Argument, ...]:
    """The parameters as given; else from typed arguments, the result, defaults, or literals."""
    declaration, workshop = symbol.declaration, checker.workshop
    known = given_arguments(checker, symbol, call.span, call.generics)
    unknown = {generic.name.text for generic in declaration.generics} - known.keys()
    if not unknown:
        return with_defaults(checker, symbol, call.span, known)
    pairs = [
        (written, node.type)
        for (_, written), node in zip(declaration.parameters, arguments, strict=True)
        if node is not None and not isinstance(node, Guess)
    ]
    result = [(declaration.result, wanted)] if declaration.result and wanted else []
    matcher, clues = Matcher(workshop.loose), Clues()
    for written, type_ in pairs + result:
        matcher.match(written, type_, unknown, symbol.namespace, clues)
    if any(name not in clues or not clues[name].firm for name in unknown):
        holes = [node for node in reachable([type_ for _, type_ in pairs]) if node.kind == "hole"]
        if None in arguments or (holes and not checker.guessing):
            checker.waiting += [(call.span, hole) for hole in holes]
            raise Unresolved
    for generic in declaration.generics:
        value, firm = clues.get(name := generic.name.text, (None, False))
        is_number = isinstance(value, int) or value is workshop.loose
        if value is None or isinstance(value, int) != generic.constant:
            continue
        if firm or not (is_number and generic.default):
            known[name] = value if firm or isinstance(value, int) else _hardened(checker, value)
    return with_defaults(checker, symbol, call.span, known)


def _hardened(checker: "ExpressionChecker", type_: Type) -> Type:
    """A type with words where its literals have no width."""
    if type_ is checker.workshop.loose:
        return checker.workshop.word
    if checker.workshop.loose not in inner_types(type_):
        return type_
    return Type(type_.kind, [_hardened(checker, part) for part in type_.parts], None, type_.size)


def _bound(
    checker: "ExpressionChecker", call: tree.Call, callee: Signature
) -> tuple[int | None, bool]:
    """The bound of a call, and whether it is relative to the caller's."""
    caller, bound, name = checker.function, call.bound, call.function.span.text
    own = caller.bound if caller else None
    declared = Label(callee.span, "declared here")
    if callee is caller and own is None:
        title = f"`{name}` calls itself, but has no bound"
        help_ = f"declare it as `fun {name}[n](...)`, and call `{name}[n-1](...)`"
        raise error("unbounded-recursion", title, Label(call.span), declared, help=help_)
    if bound is None:
        if callee.bound is None or (callee.default_bound is not None and callee is not caller):
            return callee.default_bound, False
        example = f"{own}-1" if callee is caller else own or "4"
        help_ = f"say how deep it may recurse, as in `{name}[{example}](...)`"
        title = f"`{name}` needs a bound"
        raise error("missing-bound", title, Label(call.span), declared, help=help_)
    at = Label(bound.span)
    if callee.bound is None:
        help_ = f"remove `{brief(bound.span)}`"
        raise error("needless-bound", f"`{name}` takes no bound", at, declared, help=help_)
    offset, relative = _offset(checker, bound.value, own)
    if callee is caller and not (relative and offset < 0):
        title = f"the bound must shrink when `{name}` calls itself"
        raise error("bound-does-not-shrink", title, at, help=f"write `[{own}-1]`")
    if relative and offset > 0:
        help_ = f"write `[{own}]` or less, or a constant"
        raise error("bound-does-not-shrink", "a bound cannot grow in a call", at, help=help_)
    return (offset, True) if relative else (checked_bound(offset, bound.span), False)


def _offset(checker: "ExpressionChecker", value: tree.Term, own: str | None) -> tuple[int, bool]:
    """Bounds have names of their own, so no variable hides one."""
    first, terms = value, []
    while isinstance(first, tree.Binary) and first.operator in "+-":
        terms.append((1 if first.operator == "+" else -1, first.right))
        first = first.left
    reader = checker.without_variables()
    try:
        if isinstance(first, tree.Name) and first.text == own:
            return sum([sign * reader.constant(term) for sign, term in terms]), True
        if isinstance(first, tree.Name) and first.text == "word_size":
            size = checker.workshop.word_size
            return size + sum([sign * reader.constant(term) for sign, term in terms]), False
        return reader.constant(value), False
    except TowerError as failure:
        if [d.kind for d in failure.diagnostics] not in (["unknown-variable"], ["bound-as-value"]):
            raise
        at = failure.diagnostics[0].labels[0]
        choices = f"`{own}`, `{own}-1`, " if own else ""
        help_ = f"bounds are fixed at compile time; write {choices}a number or a constant"
        title = f"`{brief(value.span if at.span.text == own else at.span)}` is not a bound"
        raise error("unknown-bound", title, at, help=help_) from None
