"""Lay a netlist out as one sequence, with every compute block followed by its reversal."""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_FUNCTION_GATES
from qiskit_tower.netlist.ladder import Ladder
from qiskit_tower.netlist.operations import ZERO, Apply, Conjugate, Form, Op, Place, Transfer, Unit


class Scheduled(NamedTuple):
    """An operation in its turn. A `Conjugate` marks only its own end."""

    op: Op
    backwards: bool
    framing: bool


def schedule(unit: Unit) -> list[Scheduled]:
    """The operations of a unit in the order in which they run."""
    sequence: list[Scheduled] = []

    def add(ops: Sequence[Op], backwards: bool, framing: bool) -> None:
        for op in reversed(ops) if backwards else ops:
            if isinstance(op, Ladder):
                for part, in_reverse, frames in op.parts(backwards):
                    add(part, in_reverse, framing or frames)
                continue
            if isinstance(op, Conjugate):
                add(op.compute, False, True)
                add(op.action, backwards, framing)
                add(op.compute, True, True)
            sequence.append(Scheduled(op, backwards, framing))
        check_length(unit.function, len(sequence))

    add(unit.linked_ops(), False, False)
    return sequence


def shared_routing(sequence: Sequence[Scheduled]) -> list[tuple[int, int]]:
    """The pairs of accesses, by position, between which one routing tree can stay in place."""
    pairs = []
    routed: tuple[int, Place] | None = None
    address: Form = ZERO
    for position, (op, _, _) in enumerate(sequence):
        if isinstance(op, Transfer):
            place = op.place._replace(heap_only=False)
            if routed and routed[1] == place:
                pairs.append((routed[0], position))
            routed, address = (position, place), place.reads
        elif isinstance(op, Conjugate):
            continue
        if not address.isdisjoint(op.writes) or (isinstance(op, Apply) and op.unit.global_reads):
            routed = None
    return pairs


def check_length(function: str, gates: int) -> None:
    """Refuse a function with too many gates of its own.

    Raises:
        TowerError: With the limit.
    """
    if gates > MAX_FUNCTION_GATES:
        raise error(
            "circuit-too-large",
            f"`{function}` alone takes more than {MAX_FUNCTION_GATES:,} gates",
            help="move parts of it into functions with a bound, which are compiled once",
        )
