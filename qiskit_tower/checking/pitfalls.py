"""Warnings for recursion that makes a circuit exponential (Yuan and Carbin, section 7)."""

from typing import NamedTuple

from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import Signature
from qiskit_tower.diagnostics import Diagnostic, Label
from qiskit_tower.syntax import tree

_MAX_LABELS = 4


class _SelfCall(NamedTuple):
    let: tree.Let
    # The statements of the innermost branch round it, and the innermost `with` that reverses it.
    branch: tree.Body
    reverser: tree.With | None


def find_pitfalls(facts: Facts, signature: Signature, body: tree.Body) -> list[Diagnostic]:
    """Warn where a function uncomputes a call of itself, or has one in several branches."""
    calls = _self_calls(facts, signature, body)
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
        labels = tuple([Label(call.let.value.span, "called here") for call in branches])
        help_ = "let the branches only choose the arguments, and make one call after them"
        note = "a circuit holds every branch, whichever one is taken"
        title = f"recursive calls stand in {len(branches)} branches, so {growth}"
        warnings.append(
            Diagnostic(
                "branch-sequentialization", title, labels[:_MAX_LABELS], (note,), help_, "warning"
            )
        )
    return warnings


def _self_calls(facts: Facts, signature: Signature, body: tree.Body) -> list[_SelfCall]:
    calls = []

    def walk(statements: tree.Body, branch: tree.Body, reverser: tree.With | None) -> None:
        for statement in statements:
            if isinstance(statement, tree.If):
                for side in (statement.then, statement.otherwise or []):
                    walk(side, side, reverser)
            elif isinstance(statement, tree.With):
                walk(statement.compute, branch, statement)
                walk(statement.action, branch, reverser)
            elif (
                isinstance(statement, tree.Let)
                and isinstance(statement.value, tree.Call)
                and facts.callees[statement.value].function is signature
            ):
                calls.append(_SelfCall(statement, branch, reverser))

    walk(body, body, None)
    return calls


def _uncomputation(calls: list[_SelfCall]) -> tuple[Label, ...]:
    """The first call that is reversed, and what reverses it."""
    earlier: dict[tuple[int, bool], tree.Let] = {}
    for let, branch, reverser in calls:
        if reverser:
            undoer = Label(reverser.span, "this block is reversed afterwards")
            return Label(let.value.span, "called here"), undoer
        if first := earlier.get((id(branch), not let.undo)):
            return Label(first.value.span, "called here"), Label(let.value.span, "reversed here")
        earlier.setdefault((id(branch), let.undo), let)
    return ()
