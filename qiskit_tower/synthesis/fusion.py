"""Fuse two swaps with one cell, such as taking its link and then writing its first value.

Swapping a cell with a, then with b, is the same as swapping a with b, then the cell with a. The
cell's bit then moves once. Through null nothing moves, so a and b swap only for a real address.
"""

from qiskit_tower.netlist.comparison import is_zero
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, Transfer, all_reads, all_writes, is_constant

# How many operations may stand between the two, which keeps the search linear in time.
_FURTHEST = 100


def fuse_last_swap(logic: Logic, cells: int) -> None:
    """Fuse the latest swap with memory and the access before it, where that saves Toffolis."""
    ops = logic.ops
    recent = range(len(ops) - 1, max(-1, len(ops) - _FURTHEST), -1)
    found = [(at, op) for at in recent if isinstance(op := ops[at], Transfer)]
    if len(found) < 2:
        return
    (last, second), (earlier, first) = found[:2]
    place = second.place
    if first.place[:3] != place[:3] or is_constant(place.address):
        return
    columns = {lane.column for lane in second.lanes if not lane.copies}
    delayed = [lane for lane in first.lanes if not lane.copies and lane.column in columns]
    if len(delayed) * (cells - 1) <= 2 * len(place.address):
        return
    between, moving = ops[earlier + 1 : last], Transfer(first.owner, place, delayed)
    wires = {lane.column: lane.wire for lane in delayed}
    written = all_writes(between)
    if (
        written & moving.reads
        or all_reads(between) & moving.writes
        or not second.writes.isdisjoint(wires.values())
    ):
        return

    after = ops[last + 1 :]
    staying = [lane for lane in first.lanes if lane not in delayed]
    ops[earlier:] = ([Transfer(first.owner, first.place, staying)] if staying else []) + between
    with logic.frame():
        real = logic.product(place.control, is_zero(logic, place.address) ^ ONE)
        logic.act()
        for lane in second.lanes:
            if lane.column in wires:
                logic.exchange(wires[lane.column], lane.wire, real)
    lanes = [lane._replace(wire=wires.get(lane.column, lane.wire)) for lane in second.lanes]
    ops += [Transfer(second.owner, place, lanes), *after]
