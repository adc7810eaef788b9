"""Instances of functions: one for each set of parameters in angle brackets."""

from typing import TYPE_CHECKING

from qiskit_tower.checking.environment import spelt
from qiskit_tower.checking.namespaces import Argument, FunctionName, Parameter, Signature
from qiskit_tower.checking.reports import traced
from qiskit_tower.checking.type_graphs import UNIT, check_storable
from qiskit_tower.checking.written_types import same_arguments, type_of
from qiskit_tower.diagnostics import Label, Span, TowerError, error
from qiskit_tower.limits import MAX_BOUND

if TYPE_CHECKING:
    from qiskit_tower.checking.expressions import ExpressionChecker


def instance_of(
    checker: "ExpressionChecker", symbol: FunctionName, arguments: tuple[Argument, ...], span: Span
) -> Signature:
    """The instance for a call at `span`. A new one is checked now."""
    workshop = checker.workshop
    key = symbol, tuple([argument for argument in arguments if isinstance(argument, int)])
    for known in workshop.instances.get(key, ()):
        if same_arguments(known.arguments, arguments):
            if known in workshop.unfinished and known is not checker.function:
                raise _cycle(known, span)
            return known
    environment = checker.environment.instance(symbol, arguments, span, checker.rounds)
    try:
        signature = _signature(checker.inside(environment), symbol, arguments, span == symbol.span)
    except TowerError as failure:
        raise traced(failure, (), environment.trail) from None
    workshop.instances[key] = (*workshop.instances.get(key, ()), signature)
    workshop.unfinished.add(signature)
    try:
        workshop.check_body(environment, signature)
    finally:
        workshop.unfinished.remove(signature)
    return signature


def _signature(
    reader: "ExpressionChecker", symbol: FunctionName, arguments: tuple[Argument, ...], usual: bool
) -> Signature:
    declaration = symbol.declaration
    parameters = []
    for name, written in declaration.parameters:
        parameters.append(Parameter(name.text, type_of(reader, written), name.span))
        check_storable(parameters[-1].type, written.span)
    result = type_of(reader, declaration.result) if declaration.result else UNIT
    check_storable(result, symbol.span)
    bound, default = declaration.bound or (None, None)
    return Signature(
        symbol,
        arguments,
        "" if usual else spelt(arguments),
        bound.text if bound else None,
        checked_bound(reader.constant(default), default.span) if default else None,
        parameters,
        result,
        reader.environment.trail,
    )


def checked_bound(bound: int, span: Span) -> int:
    """A constant bound. All below zero mean the same."""
    if bound > MAX_BOUND:
        title = f"this bound is above the limit of {MAX_BOUND:,}"
        raise error("bound-too-large", title, Label(span))
    return max(bound, 0)


def _cycle(known: Signature, span: Span) -> TowerError:
    title = f"`{known.name}{spelt(known.arguments)}` calls itself through another instance"
    help_ = "let the parameters move one way only, or keep them and recurse with a bound"
    return error("endless-instances", title, Label(span), help=help_)
