"""Read a cell instead of swapping it out and back.

While a cell is swapped out, code that reaches it sees zeros. So this applies only where nothing up
to the swap back can touch the section.
"""

from dataclasses import replace

from qiskit_tower.core.effects import Effects
from qiskit_tower.core.intermediate import (
    Body,
    Const,
    Let,
    Load,
    MemSwap,
    Statement,
    Var,
    With,
    default_value,
    section_of,
)


def swaps_to_reads(body: Body, effects: Effects) -> Body:
    """Rewrite the `with` blocks of one sequence."""
    return tuple([_with_reads(s, effects) if isinstance(s, With) else s for s in body])


def _with_reads(block: With, effects: Effects) -> With:
    compute: list[Statement | None] = list(block.compute)
    inside = effects.of_body(block.action)
    steady, _ = effects.reversal(block.compute, inside.changes)
    last_mention = {
        name: index
        for index, step in enumerate(block.compute)
        for name in effects.of(step).mentions
    }
    blanks: dict[str | int, int] = {}
    for index, step in enumerate(block.compute):
        if isinstance(step, MemSwap) and step.variable.name in blanks and steady[index]:
            section = section_of(step.pointer)
            if last_mention[section] == index and section not in inside.mentions:
                compute[blanks[step.variable.name]] = None
                compute[index] = Let(step.variable, Load(step.pointer, ()), False, step.origin)
        for name in effects.of(step).mentions:
            blanks.pop(name, None)
        match step:
            case Let(Var(name), Const(value, type_), False) if value == default_value(type_):
                blanks[name] = index
    if None not in compute:
        return block
    return replace(block, compute=tuple([step for step in compute if step is not None]))
