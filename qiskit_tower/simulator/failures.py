"""Explaining why a Tower block failed on one branch."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from qiskit_tower.core.interpreter.runner import replay
from qiskit_tower.diagnostics import Diagnostic, Label, TowerError, error
from qiskit_tower.simulator.contents import bits_at, block_scope, ket, scopes_after
from qiskit_tower.simulator.rehearsal import Exhaustion, Failure
from qiskit_tower.simulator.steps import RunBlock, Step


def _entering(steps: Sequence[Step], step: RunBlock, row: int) -> str:
    """Words for a branch as it enters a block, one of `steps`."""
    earlier = scopes_after(takewhile(lambda other: other is not step, steps))
    whole = block_scope(step, after=False)
    touched = whole.qubits()
    scopes = [scope for scope in earlier if touched.isdisjoint(scope.qubits())]
    for scope in earlier:
        if not touched.isdisjoint(scope.qubits()):
            whole = scope if scope.absorb(whole) else whole
    values = ket([*scopes, whole], row, {})
    ending = f" as |{values}⟩" if values else ", the only one"
    return f"the branch that enters {_name(step)}{ending}"


def _name(step: RunBlock) -> str:
    return f"the inverse of `{step.block.label}`" if step.inverted else f"`{step.block.label}`"


def bound_warning(steps: Sequence[Step], exhaustion: Exhaustion) -> Diagnostic:
    """The warning that a bound ran out, with the branch on which it did."""
    warning, step, row = exhaustion
    return replace(warning, notes=(f"this happens on {_entering(steps, step, row)}",))


def block_failure(steps: Sequence[Step], step: RunBlock, failure: Failure) -> TowerError:
    """The error for a block, one of `steps`, that fails on a branch.

    The gates only show that something is wrong. The interpreter, started from the same values,
    finds the statement.
    """
    block, layout = step.block, step.block.layout
    effect = "leaves scratch dirty" if failure.dirties_scratch else "happens"
    note = f"this {effect} on {_entering(steps, step, failure.entered)}"
    name, row = _name(step), failure.entered
    if failure.start is not None:
        step, row = step._replace(inverted=False), failure.start
    own = block_scope(step, after=False)
    try:
        state = (own.values(row), own.memory(row))
        replay(layout.program, layout.spaces, block.body, *state, reverse=step.inverted)
    except TowerError as fault:
        first, *rest = fault.diagnostics
        return TowerError(replace(first, notes=(note, *first.notes)), *rest)
    labels = [Label(statement.origin.span) for statement in block.body[:1]]
    cause = "the interpreter runs it without error: has a gate changed the heap?"
    for variable in block_scope(step, after=True).variables.values():
        if variable not in own.variables.values() and bits_at(row, variable.qubits):
            cause = f"it binds `{variable.name}`, whose qubits must be zero before, and are not"
    return error("dirty-scratch", f"{name} does not clean up", *labels, notes=(note, cause))
