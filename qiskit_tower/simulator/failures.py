"""Explaining why a Tower block failed on one branch."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from qiskit_tower.core.interpreter.runner import replay
from qiskit_tower.diagnostics import Label, TowerError, error
from qiskit_tower.simulator.contents import bits_at, block_scope, ket, scopes_after
from qiskit_tower.simulator.steps import RunBlock, Step


def block_failure(steps: Sequence[Step], step: RunBlock, row: int) -> TowerError:
    """The error for a block, one of `steps`, that fails on the branch that was `row` before it.

    The gates only show that something is wrong. The interpreter, started from the same values,
    finds the statement.
    """
    block, own = step.block, block_scope(step, after=False)
    earlier = scopes_after(takewhile(lambda other: other is not step, steps))
    touched = own.qubits()
    scopes = [scope for scope in earlier if touched.isdisjoint(scope.qubits())]
    whole = block_scope(step, after=False)
    for scope in earlier:
        if not touched.isdisjoint(scope.qubits()):
            scope.absorb(whole)
            whole = scope
    values = ket([*scopes, whole], row, {})
    name = f"the inverse of `{block.label}`" if step.inverted else f"`{block.label}`"
    note = f"this leaves scratch dirty on the branch that enters {name}"
    note += f" as |{values}⟩" if values else ", the only one"
    layout = block.layout
    try:
        state = (own.values(row), own.memory(row))
        replay(layout.program, layout.spaces, block.body, *state, reverse=step.inverted)
    except TowerError as failure:
        first, *rest = failure.diagnostics
        return TowerError(replace(first, notes=(note, *first.notes)), *rest)
    labels = [Label(statement.origin.span) for statement in block.body[:1]]
    cause = "the interpreter runs it without error: has a gate changed the heap?"
    for variable in block_scope(step, after=True).variables.values():
        if variable not in own.variables.values() and bits_at(row, variable.qubits):
            cause = f"it binds `{variable.name}`, whose qubits must be zero before, and are not"
    return error("dirty-scratch", f"{name} does not clean up", *labels, notes=(note, cause))
