"""Turn a statement and its later inverse into a `with` block.

`A; S; inverse(A)` is `with A do S` by definition. As a block, the pair needs no control, its
un-assignment is proved, and what S does not use of it is dropped.
"""

from qiskit_tower.core.effects import Effects
from qiskit_tower.core.intermediate import (
    Body,
    Dump,
    ElementSwap,
    If,
    Let,
    MemSwap,
    Statement,
    Var,
    With,
)
from qiskit_tower.core.inversion import invert_statement
from qiskit_tower.core.optimisation.rewriting import rename

# Pairs further apart stay as they are, which keeps the pass linear in time.
_FURTHEST = 200


def pair_inverses(body: Body, effects: Effects) -> Body:
    """Pair up the statements of one sequence."""
    done: list[Statement] = []
    openers: dict[Statement, tuple[int, Statement]] = {}
    keys = {id(statement): _key(statement) for statement in body}

    def opener_of(statement: Statement) -> int:
        key = keys[id(statement)]
        index, opener = openers.get(invert_statement(key), (-1, None)) if key else (-1, None)
        return index if 0 <= index < len(done) and done[index] is opener else -1

    pending = list(reversed(body))
    while pending:
        position = len(pending) - 1
        index = opener_of(pending[position])
        # In a run of closing statements, the innermost pair closes first if it may overtake.
        for later in range(position - 1, max(position - _FURTHEST, -1), -1) if index >= 0 else ():
            inner = opener_of(pending[later])
            if inner < 0:
                break
            overtaken = tuple(pending[later + 1 :])
            if inner > index and effects.of(pending[later]).commutes_with(
                effects.of_body(overtaken)
            ):
                position, index = later, inner
        statement = pending.pop(position)
        if index >= 0 and _worth_pairing(done, index, effects):
            done[index:] = [With((done[index],), tuple(done[index + 1 :]), done[index].origin)]
        else:
            if key := keys[id(statement)]:
                openers[key] = (len(done), statement)
            done.append(statement)
    return tuple(done)


def _worth_pairing(done: list[Statement], index: int, effects: Effects) -> bool:
    if len(done) - index > _FURTHEST:
        return False
    between = effects.of_body(tuple(done[index + 1 :]))
    undisturbed = between.changes.isdisjoint(effects.of(done[index]).mentions)
    # A swap with memory gains even if disturbed: only the fields in use have to move.
    is_access = isinstance(done[index], MemSwap | ElementSwap)
    return between.size <= _FURTHEST and (undisturbed or is_access)


def _key(statement: Statement) -> Statement | None:
    """The statement, with the temporaries of a nested expression named by position."""
    if isinstance(statement, If | Dump):
        return None
    if not isinstance(statement, With):
        return statement
    temporaries: dict[str, str] = {}
    for step in statement.compute:
        if not isinstance(step, Let) or step.undo or not isinstance(step.target, Var):
            return None
        temporaries[step.target.name] = f"%%{len(temporaries)}"
    action = statement.action
    if len(action) != 1 or isinstance(action[0], If | With):
        return None
    if not all(name.startswith("%") for name in temporaries):
        return None
    return rename(statement, lambda name: temporaries.get(name, name))
