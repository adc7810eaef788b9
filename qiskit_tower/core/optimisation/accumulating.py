"""Add up a long sum in its destination, so that its qubits do not grow with its length."""

from collections import Counter

from qiskit_tower.core.intermediate import (
    Binary,
    Body,
    Let,
    Statement,
    Update,
    Var,
    With,
    is_integer,
    operands,
)
from qiskit_tower.core.inversion import invert

# Shorter sums keep their partial results, which is cheaper under a control.
_SHORTEST = 8


def accumulate_sums(body: Body) -> Body:
    """Rewrite the nested expressions of one sequence."""
    return tuple([_accumulated(s) if isinstance(s, With) else s for s in body])


def _accumulated(block: With) -> With:
    lets = [step for step in (*block.compute, *block.action) if isinstance(step, Let)]
    if len(block.action) != 1 or len(lets) != len(block.compute) + 1:
        return block
    *steps, last = lets
    target = last.target
    if not isinstance(target, Var) or not is_integer(target.type):
        return block
    partial = {
        step.target: step for step in steps if isinstance(step.target, Var) and not step.undo
    }
    uses = Counter([atom for step in lets for atom in operands(step.value)])
    if len(partial) != len(steps) or target in uses:
        return block
    updates: list[Statement] = []
    value = last.value
    while isinstance(value, Binary) and value.operator in ("+", "-"):
        updates.append(
            Update(target, "+" if value.operator == "+" else "-", value.right, last.origin)
        )
        value = value.left
        if isinstance(value, Var) and uses[value] == 1 and value in partial:
            value = partial.pop(value).value
    if len(updates) < _SHORTEST:
        return block
    action = (Let(target, value, False, last.origin), *reversed(updates))
    return With(tuple(partial.values()), invert(action) if last.undo else action, block.origin)
