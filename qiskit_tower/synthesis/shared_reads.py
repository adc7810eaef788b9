"""Find the stretches in which a column of a section is read many times and never written.

Such reads take the cells in pairs, and share the column's sum: see `routines/bucket_brigade.py`.
A stretch may reach into callees, which get the sum on a further port.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.netlist.operations import (
    ZERO,
    Apply,
    Conjugate,
    Form,
    Op,
    Transfer,
    Unit,
    all_writes,
    column_wire,
    is_constant,
)
from qiskit_tower.routines.routine import ARRAY
from qiskit_tower.synthesis.schedule import Scheduled

# Computing a sum and undoing it costs what two reads save. Fewer cells are not worth a qubit.
_FEWEST_READS = 3
_FEWEST_CELLS = 4


class Sums(NamedTuple):
    """The columns, as global wires, whose sums a unit is given.

    Of each that is `lent`, the unit holds the innermost read. That one may use the sum's qubit for
    its copy, so that the sums add nothing to the peak of a traversal.
    """

    given: Form = ZERO
    lent: Form = ZERO


def sum_wire(column: int) -> int:
    """The wire for a column's sum, which is clear of a netlist's own."""
    return -column


class _Parts(NamedTuple):
    """A unit's own reads, its calls, and all that it writes, if only for a while."""

    reads: Counter[int]
    calls: Counter[Unit]
    written: set[int]


class Reads:
    """How often operations read each column, up to the number that matters."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._totals: dict[Unit, Counter[int]] = {}
        self._parts: dict[Unit, _Parts] = {}

    def lanes(self, op: Transfer) -> dict[int, int]:
        """The wire that takes the copy of each column, in an access that may go to any cell."""
        section, address = op.place.section, op.place.address
        if section == ARRAY or op.place.heap_only or is_constant(address):
            return {}
        if self._layout.spaces[section].cells < _FEWEST_CELLS:
            return {}
        lanes = {column_wire(section, lane.column): lane.wire for lane in op.lanes if lane.copies}
        return lanes if len(lanes) == sum([lane.copies for lane in op.lanes]) else {}

    def of(self, op: Op) -> Counter[int]:
        """The reads of one operation other than a `Conjugate`."""
        if isinstance(op, Apply):
            return self._of_unit(op.unit)
        return Counter(self.lanes(op).keys() if isinstance(op, Transfer) else ())

    def _of_unit(self, unit: Unit) -> Counter[int]:
        if unit not in self._totals:
            model = unit.template or unit
            if model not in self._parts:
                self._parts[model] = _Parts(Counter(), Counter(), set())
                self._gather(model.ops if model.global_reads else (), 1, self._parts[model])
            own, calls, written = self._parts[model]
            total = own.copy()
            for callee, times in calls.items():
                for column, count in self._of_unit(unit.links.get(callee, callee)).items():
                    total[column] = min(_FEWEST_READS, total[column] + times * count)
            self._totals[unit] = Counter({c: n for c, n in total.items() if c not in written})
        return self._totals[unit]

    def _gather(self, ops: Sequence[Op], times: int, parts: _Parts) -> None:
        for op in ops:
            if isinstance(op, Conjugate):
                self._gather(op.compute, 2 * times, parts)
                self._gather(op.action, times, parts)
            elif isinstance(op, Apply):
                parts.calls[op.unit] += times
                parts.written.update(op.unit.global_writes)
            elif isinstance(op, Transfer):
                parts.reads.update(dict.fromkeys(self.lanes(op), times))
                parts.written.update(op.writes)


class SharedReads:
    """The plan for one routine, by positions in its sequence.

    The sums of `opening` are computed before an operation, and those of `closing` undone after it.
    `sums` are those that it uses.
    """

    def __init__(self, sequence: Sequence[Scheduled], reads: Reads | None, outer: Sums) -> None:
        self.opening: dict[int, list[int]] = defaultdict(list)
        self.closing: dict[int, list[int]] = defaultdict(list)
        self._using: dict[int, list[int]] = defaultdict(list)
        self._lending: dict[int, list[int]] = defaultdict(list)
        self._sequence = sequence
        if reads is None:
            return
        self._reads = reads
        stretches: dict[int, dict[int, int]] = defaultdict(dict)
        # A level of a recursion is given what its template was, which may not have written it.
        spoilt = outer.given & all_writes([op for op, _, _ in sequence if outer.given])
        for position, (op, _, _) in enumerate(sequence):
            if isinstance(op, Apply | Transfer):
                for column in sorted(stretches.keys() & op.writes):
                    self._share(column, stretches.pop(column), outer)
                for column, count in reads.of(op).items():
                    if column not in op.writes and column not in spoilt:
                        stretches[column][position] = count
        for column, stretch in sorted(stretches.items()):
            self._share(column, stretch, outer)

    def sums(self, position: int) -> Sums:
        """The sums that an operation uses."""
        return Sums(Form(self._using.get(position, ())), Form(self._lending.get(position, ())))

    def _share(self, column: int, stretch: dict[int, int], outer: Sums) -> None:
        positions = list(stretch)
        if column not in outer.given:
            if sum(stretch.values()) < _FEWEST_READS:
                return
            self.opening[positions[0]].append(column)
            self.closing[positions[-1]].append(column)
        for position in positions:
            self._using[position].append(column)
        if column in outer.lent or column not in outer.given:
            # Lent more than once, the sum would keep many reads from being erased by measurement.
            calls = [at for at in positions if isinstance(self._sequence[at].op, Apply)]
            middle = positions[len(positions) // 2 - 1 :][:2]
            if len(calls) == 1 or (not calls and self._spans_a_temporary(column, middle)):
                for position in calls or middle:
                    self._lending[position].append(column)

    def _spans_a_temporary(self, column: int, positions: list[int]) -> bool:
        """Whether two reads are the first and the last use of one temporary."""
        ops = [self._sequence[position].op for position in positions]
        wire, *others = [self._reads.lanes(op)[column] for op in ops if isinstance(op, Transfer)]
        uses: list[int] = []
        for position, (op, _, _) in enumerate(self._sequence if others == [wire] else ()):
            if not isinstance(op, Conjugate):
                uses += [position] * (wire in op.reads or wire in op.writes)
            elif wire in op.temporaries and uses:
                if [uses[0], uses[-1]] == positions:
                    return True
                uses = []
        return False
