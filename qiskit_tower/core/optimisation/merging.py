"""Join `with` blocks, so that one computation is not undone only to be done again."""

from qiskit_tower.core.effects import Effects, names
from qiskit_tower.core.intermediate import Body, If, Statement, With

# Blocks stop growing here, which keeps the pass linear in time.
_LARGEST = 200


def merge_blocks(body: Body, effects: Effects) -> Body:
    """Join nested blocks, equal neighbours, and equal blocks in the two branches of an `if`."""
    merged: list[Statement] = []
    for statement in body:
        statement = _hoisted(statement, effects)
        if isinstance(statement, With):
            statement = _unnested(statement, effects)
            previous = merged[-1] if merged else None
            if isinstance(previous, With) and _joins(previous, statement, effects):
                merged.pop()
                action = previous.action + statement.action
                statement = With(previous.compute, action, previous.origin)
        merged.append(statement)
    return tuple(merged)


def _unnested(block: With, effects: Effects) -> With:
    match block.action:
        case (With() as inner,) if effects.of_body(inner.compute).size <= _LARGEST:
            return With(block.compute + inner.compute, inner.action, block.origin)
    return block


def _joins(first: With, second: With, effects: Effects) -> bool:
    if len(first.action) > _LARGEST or not _compute_alike(first, second, effects):
        return False
    # Otherwise the reversal in between asserts something.
    changes = effects.of_body(first.action).changes
    return changes.isdisjoint(effects.of_body(first.compute).mentions)


def _compute_alike(first: With, second: With, effects: Effects) -> bool:
    return effects.of_body(first.compute).size <= _LARGEST and first.compute == second.compute


def _hoisted(statement: Statement, effects: Effects) -> Statement:
    match statement:
        case If(condition, (With() as then,), (With() as otherwise,), origin):
            untouched = names(condition).isdisjoint(effects.of_body(then.compute).changes)
            if untouched and _compute_alike(then, otherwise, effects):
                choice = If(condition, then.action, otherwise.action, origin)
                return With(then.compute, (choice,), origin)
    return statement
