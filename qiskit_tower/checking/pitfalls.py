"""Warnings for recursion that makes a circuit exponential (Yuan and Carbin, section 7)."""

from typing import NamedTuple

from qiskit_tower.checking import typed
from qiskit_tower.checking.namespaces import Signature
from qiskit_tower.diagnostics import Diagnostic, Label, Span

_MAX_LABELS = 4


class _SelfCall(NamedTuple):
    span: Span
    undo: bool
    # The statements of the innermost branch round it, and the innermost thing that reverses it.
    branch: typed.Body
    reverser: Label | None


def find_pitfalls(signature: Signature, body: typed.Body) -> list[Diagnostic]:
    """Warn where a function uncomputes a call of itself, or has one in several branches."""
    calls = _self_calls(signature, body) if signature.bound else []
    warnings = []
    growth = f"the circuit of `{signature.name}` grows exponentially with its bound"
    undone = _uncomputation(calls)
    if undone:
        help_ = "pass an accumulator down, so that the call gives the final result and can stay"
        note = "each level runs the next one twice: forwards, then in reverse"
        title = f"a recursive call is uncomputed, so {growth}"
        warnings.append(
            Diagnostic("recursive-uncomputation", title, undone, (note,), help_, "warning")
        )
    branches = list({id(call.branch): call for call in calls}.values())
    if len(branches) > 1:
        labels = tuple([Label(call.span, "called here") for call in branches])
        help_ = "let the branches only choose the arguments, and make one call after them"
        note = "a circuit holds every branch, whichever one is taken"
        title = f"recursive calls stand in {len(branches)} branches, so {growth}"
        warnings.append(
            Diagnostic(
                "branch-sequentialization", title, labels[:_MAX_LABELS], (note,), help_, "warning"
            )
        )
    return warnings


def _self_calls(signature: Signature, body: typed.Body) -> list[_SelfCall]:
    calls = []

    def walk(statements: typed.Body, branch: typed.Body, reverser: Label | None) -> None:
        for statement in statements:
            for part in typed.parts_of(*typed.expressions_of(statement)):
                if isinstance(part, typed.Call) and part.function is signature:
                    nested = Label(statement.span, "this statement uncomputes its parts")
                    undo = isinstance(statement, typed.Let) and statement.undo
                    calls.append(
                        _SelfCall(part.span, undo, branch, reverser if part.alone else nested)
                    )
            if isinstance(statement, typed.If):
                for side in (statement.then, statement.otherwise):
                    walk(side, side, reverser)
            elif isinstance(statement, typed.With):
                walk(
                    statement.compute,
                    branch,
                    Label(statement.span, "this block is reversed afterwards"),
                )
                walk(statement.action, branch, reverser)

    walk(body, body, None)
    return calls


def _uncomputation(calls: list[_SelfCall]) -> tuple[Label, ...]:
    """The first call that is reversed, and what reverses it."""
    earlier: dict[tuple[int, bool], Span] = {}
    for span, undo, branch, reverser in calls:
        if reverser:
            return Label(span, "called here"), reverser
        if first := earlier.get((id(branch), not undo)):
            return Label(first, "called here"), Label(span, "reversed here")
        earlier.setdefault((id(branch), undo), span)
    return ()
