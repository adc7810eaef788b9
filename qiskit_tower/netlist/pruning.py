"""Remove the work of a compute block that its action never sees: dead bits, fields and results.

An operation that commutes with everything between it and its own inverse cancels against that
inverse. The rewrite keeps the unitary, and it keeps every assertion.
"""

from collections.abc import Iterable, Sequence

from qiskit_tower.netlist.ladder import Ladder
from qiskit_tower.netlist.operations import (
    Apply,
    Conjugate,
    Form,
    Op,
    TableRead,
    Transfer,
    Unit,
    all_reads,
    all_writes,
)


def prune(compute: Sequence[Op], action: Sequence[Op]) -> list[Op]:
    """The part of `compute` that makes a difference around `action`."""
    needed, disturbed = set(all_reads(action)), set(all_writes(action))
    kept: list[Op] = []
    for op in reversed(compute):
        if isinstance(op, Transfer) and disturbed.isdisjoint(op.place.reads):
            parts = _live_lanes(op, needed, disturbed)
        elif not disturbed.isdisjoint(op.reads):
            parts = [op]
        elif needed.isdisjoint(op.writes) and not op.fallible:
            continue
        else:
            parts = _without([op], op.writes - op.reads - needed)
        for part in reversed(parts):
            if not disturbed.isdisjoint(part.reads):
                disturbed |= part.writes
            needed |= part.reads
            kept.append(part)
    return kept[::-1]


def conjugate(compute: Sequence[Op], action: Sequence[Op], fresh: Iterable[int]) -> list[Op]:
    """The operations for `action` between the live part of `compute` and its inverse."""
    compute = prune(compute, action)
    fresh = all_reads(action).union(all_reads(compute), all_writes(compute)).intersection(fresh)
    return [Conjugate(compute, action, fresh)] if compute or fresh else list(action)


def _live_lanes(op: Transfer, needed: set[int], disturbed: set[int]) -> list[Op]:
    lanes = []
    for lane in op.lanes:
        column = lane.stored(op.place.section)
        live = lane.wire in needed or not disturbed.isdisjoint(column)
        if live or (not lane.copies and (not needed.isdisjoint(column) or lane.wire in disturbed)):
            lanes.append(lane)
    if len(lanes) == len(op.lanes):
        return [op]
    return [Transfer(op.owner, op.place, lanes)] if lanes else []


def _without(ops: Sequence[Op], dead: Form) -> list[Op]:
    """The operations, less what they XOR into wires that none of them reads."""
    kept: list[Op] = []
    for op in ops:
        if dead.isdisjoint(op.writes) or isinstance(op, Ladder):
            kept.append(op)
        elif isinstance(op, Transfer):
            if lanes := [lane for lane in op.lanes if lane.wire not in dead]:
                kept.append(Transfer(op.owner, op.place, lanes))
        elif isinstance(op, TableRead):
            kept += op.without(dead)
        elif isinstance(op, Conjugate):
            kept += conjugate(op.compute, _without(op.action, dead), op.temporaries)
        elif isinstance(op, Apply):
            pairs = zip(op.unit.ports, op.arguments, strict=True)
            unit = _narrow(op.unit, frozenset([port for port, bit in pairs if bit & dead]))
            if unit.ops:
                kept.append(Apply(unit, op.arguments, op.backwards, op.owner))
    return kept


def _narrow(unit: Unit, ports: Form) -> Unit:
    dead = ports - unit.reads
    if dead not in unit.narrowed:
        ops = _without(unit.linked_ops(), dead)
        unit.narrowed[dead] = Unit(unit.function, unit.bound, unit.ports, ops)
    return unit.narrowed[dead]
