"""Compute a bit straight into its destination, where the action would only copy it there.

That replaces a compute, a copy and an uncompute by one gate: the last rung of a ladder, the last
layer of a shifter, or a whole read of memory or of a table.
"""

from collections import Counter
from collections.abc import Container, Sequence

from qiskit_tower.netlist.operations import (
    ONE,
    ZERO,
    Form,
    Op,
    TableRead,
    Transfer,
    Xor,
    all_writes,
    form,
)

# Splitting a read in two may cost a second routing, which takes about as much as two lanes.
_LANES_WORTH_A_SPLIT = 3


def forward(
    compute: Sequence[Op], action: Sequence[Op], fresh: Container[int]
) -> tuple[list[Op], list[Op]]:
    """A compute block and an action with the same effect, given that `fresh` wires start at 0."""
    copies = _Copies(compute, action, fresh)
    changed_later = set(all_writes(action))
    kept: list[Op] = []
    moved: list[Op] = []
    for op in reversed(compute):
        rest: Op | None = op
        if changed_later.isdisjoint(op.reads):
            if isinstance(op, Xor) and copies.control(op.target) == ONE:
                moved.append(op.renamed({op.target: copies.take(op.target)}))
                rest = None
            elif isinstance(op, Transfer):
                rest = _forward_read(op, copies, moved)
            elif isinstance(op, TableRead):
                rest = _forward_lookup(op, copies, moved)
        if rest is not None:
            changed_later |= rest.writes
            kept.append(rest)
    remaining = [op for op in copies.action if not isinstance(op, Xor) or op.reads]
    return kept[::-1], moved[::-1] + remaining


def _forward_read(op: Transfer, copies: "_Copies", moved: list[Op]) -> Transfer | None:
    if not all(lane.copies for lane in op.lanes):
        return op
    controls = {lane: copies.control(lane.wire) for lane in op.lanes}
    control = next((found for found in controls.values() if found is not None), None)
    going = [lane for lane in op.lanes if controls[lane] == control]
    staying = [lane for lane in op.lanes if controls[lane] != control]
    if control is None or (staying and len(going) < _LANES_WORTH_A_SPLIT):
        return op
    if ONE not in (control, op.place.control):
        return op
    if len({copies.destination(lane.wire) for lane in going}) < len(going):
        return op
    control = op.place.control if control == ONE else control
    lanes = [lane._replace(wire=copies.take(lane.wire)) for lane in going]
    moved.append(Transfer(op.owner, op.place._replace(control=control), lanes))
    return Transfer(op.owner, op.place, staying) if staying else None


def _forward_lookup(op: TableRead, copies: "_Copies", moved: list[Op]) -> TableRead | None:
    control, *others = {copies.control(wire) for wire in op.targets}
    if control is None or others or len({*map(copies.destination, op.targets)}) < len(op.targets):
        return op
    moved.append(op.renamed({wire: copies.take(wire) for wire in op.targets}).under(control))
    return None


class _Copies:
    """The gates of an action that are the only reader of a fresh wire with one writer."""

    def __init__(self, compute: Sequence[Op], action: Sequence[Op], fresh: Container[int]) -> None:
        self.action = list(action)
        everything = (*compute, *action)
        readers = Counter([wire for op in everything for wire in op.reads])
        writers = Counter([wire for op in everything for wire in op.writes])
        self._written = all_writes(action)
        self._copy = {
            wire: index
            for index, op in enumerate(action)
            if isinstance(op, Xor) and op.target not in readers
            for wire in op.reads
            if wire in fresh and readers[wire] == 1 and writers[wire] == 1
        }

    def _gate(self, wire: int) -> Xor:
        gate = self.action[self._copy[wire]]
        assert isinstance(gate, Xor)
        return gate

    def control(self, wire: int) -> Form | None:
        """The control under which the wire is copied, or None if it is not just copied."""
        if wire not in self._copy:
            return None
        gate = self._gate(wire)
        if wire not in gate.left and wire not in gate.right:
            return ONE if wire in gate.linear else None
        plain = gate.right == form(wire) and wire not in gate.left and wire not in gate.linear
        # The moved read needs its control, so that must neither change nor be moved itself.
        steady = self._written.isdisjoint(gate.left) and self._copy.keys().isdisjoint(gate.left)
        return gate.left if plain and steady else None

    def destination(self, wire: int) -> int:
        """Where the wire is copied to."""
        return self._gate(wire).target

    def take(self, wire: int) -> int:
        """Remove the copy, and give its destination."""
        gate = self._gate(wire)
        if wire in gate.linear:
            rest = Xor(gate.owner, gate.target, gate.left, gate.right, gate.linear - {wire})
        else:
            rest = Xor(gate.owner, gate.target, ZERO, ZERO, gate.linear)
        self.action[self._copy[wire]] = rest
        return gate.target
