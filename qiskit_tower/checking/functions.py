"""Whole bodies: of a function's instance, or of statements outside any function."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from qiskit_tower.checking import typed
from qiskit_tower.checking.context import Binding
from qiskit_tower.checking.environment import Environment
from qiskit_tower.checking.expressions import Holes
from qiskit_tower.checking.namespaces import Signature
from qiskit_tower.checking.pitfalls import find_pitfalls
from qiskit_tower.checking.reports import Unresolved, traced, unknown_pointee
from qiskit_tower.checking.statements import StatementChecker
from qiskit_tower.checking.type_graphs import UNIT, Type, describe, unify
from qiskit_tower.diagnostics import Label, Span, TowerError, error
from qiskit_tower.syntax import tree

_MAX_PASSES = 10
_LONGEST_REPEAT = 200
_Made = TypeVar("_Made")


def check_function(environment: Environment, signature: Signature) -> None:
    """Check the body of an instance, up to its first error, and add it to the workshop."""
    function, workshop = signature.symbol.declaration, environment.workshop

    def run(checker: StatementChecker) -> typed.Function:
        for name, type_, span in signature.parameters:
            checker.context.bind(name, type_, span)
        body = checker.body(function.body)
        return typed.Function(body, _returned(checker, signature, body), function.ending.span)

    workshop.bodies[signature] = made = _in_passes(environment, signature, run)
    if signature.span.source not in workshop.library:
        workshop.warnings |= dict.fromkeys(find_pitfalls(signature, made.body))


def check_fragment(
    environment: Environment, variables: dict[str, Type], body: tree.Body
) -> tuple[typed.Body, list[tuple[str, Binding]]]:
    """Check statements outside a function, and give the variables after them, oldest first."""

    def run(checker: StatementChecker) -> tuple[typed.Body, list[tuple[str, Binding]]]:
        for name, type_ in variables.items():
            checker.context.bind(name, type_, None)
        return checker.body(body), checker.context.in_order()

    return _in_passes(environment, None, run)


def _in_passes(
    environment: Environment, signature: Signature | None, run: Callable[[StatementChecker], _Made]
) -> _Made:
    """Check again while a `null` was needed before a later statement fixed its type.

    When no statement does, its uses may: a read takes the type that its place asks for, and a
    generic function its defaults. Last, the branches that constants rule out may say it.
    """
    holes, stage, unrolled, first = Holes(), 0, environment.workshop.unrolled, None
    for _ in range(_MAX_PASSES):
        checker = StatementChecker(environment, signature)
        checker.holes, environment.workshop.unrolled = holes, unrolled
        checker.guessing, checker.skips_dead_code = stage == 1, stage < 2
        try:
            made = run(checker)
        except TowerError as failure:
            if stage == 2:
                break
            raise traced(failure, checker.rounds, environment.trail) from None
        if not checker.waiting:
            return made
        first = checker.waiting[0][0]
        stage += all(hole.resolved().kind == "hole" for _, hole in checker.waiting)
        if stage > 2:
            break
    assert first is not None
    raise traced(unknown_pointee(first), (), environment.trail)


def _returned(
    checker: StatementChecker, signature: Signature, body: typed.Body
) -> typed.Expression:
    """Check the end of a function. What the result has to compute is added to `body`."""
    function = signature.symbol.declaration
    value, at, name = function.ending.value, function.ending.span, signature.name
    declared = [Label(function.result.span, "the declared result")] if function.result else []
    if value is None and not unify(signature.result, UNIT):
        title = f"`{name}` must return `{describe(signature.result)}`, but has no `return`"
        help_ = "end it with `return value;`"
        raise error("missing-return", title, Label(at, "it ends here"), *declared, help=help_)
    result: typed.Expression = typed.Constant(at, UNIT, ())
    kept = {parameter.name for parameter in signature.parameters}
    if value is not None:
        kept |= {variable.text for variable in tree.names_in(value)}
        with suppress(Unresolved):
            found = checker.settle(checker.whole_value(value, signature.result), signature.result)
            advice = None if declared else f"declare the result: `-> {describe(found.type)}`"
            checker.agree(value.span, found.type, signature.result, *declared, help=advice)
            result = _as_pattern(found, at, body)
    for parameter in signature.parameters:
        binding = checker.context.bound.get(parameter.name)
        if binding is None:
            title = f"the parameter `{parameter.name}` is not bound when `{name}` returns"
            label = Label(checker.context.ended[parameter.name], "un-assigned here")
            help_ = "bind it again; the caller gets every argument back"
            raise error("parameter-unbound", title, label, help=help_)
        if binding.type and binding.span:
            why = Label(parameter.span, "a parameter must end with its declared type")
            checker.agree(binding.span, binding.type, parameter.type, why)
    left = [item for item in checker.context.in_order() if item[0] not in kept]
    if left:
        raise TowerError(*[_still_bound(name, *item).diagnostics[0] for item in left[:5]])
    return result


def _as_pattern(value: typed.Expression, at: Span, body: typed.Body) -> typed.Expression:
    """A result, with a new variable for each part that is computed."""
    if isinstance(value, typed.Variable | typed.Constant):
        return value
    if isinstance(value, typed.Pack) and not _shares_work(value):
        return typed.Pack(value.span, value.type, [_as_pattern(p, at, body) for p in value.parts])
    variable = typed.Variable(value.span, value.type, f"%r{len(body)}")
    body.append(typed.Let(at, (), variable, value, False))
    return variable


def _shares_work(pack: typed.Pack) -> bool:
    """Whether all parts are computed, and some operation stands twice: one statement shares it."""
    if any(isinstance(part, typed.Variable | typed.Pack) for part in pack.parts):
        return False
    spans = [p.span for p in typed.parts_of(pack) if isinstance(p, typed.Binary | typed.Load)]
    # A long repeat holds a short one.
    texts = [span.text for span in spans if span.end - span.start <= _LONGEST_REPEAT]
    return len(set(texts)) < len(texts)


def _still_bound(function: str, name: str, binding: Binding) -> TowerError:
    assert binding.span is not None
    span = binding.span
    before, arrow, rest = span.source.text[span.end : span.end + 60].partition("<-")
    value, end, _ = rest.strip().partition(";")
    simple = arrow and end and not before.strip() and value.isprintable()
    undo = f"let {name} -> {value if simple else '...'};"
    return error(
        "still-bound",
        f"`{name}` is still bound when `{function}` returns",
        Label(span, "bound here"),
        help=f"un-assign it with `{undo}`, or bind it in a `with` block",
    )
