"""Upper bounds on Toffoli depth: the most Toffolis on any path through the gates.

Each step starts as soon as its qubits are free. A call, an access or a lookup holds all of its
qubits from its start to its end, which is where the bound gives something away.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from qiskit_tower.routines.bucket_brigade import bucket_brigade_depth
from qiskit_tower.routines.cost import ladder_cost
from qiskit_tower.routines.decomposition import Composite, Use
from qiskit_tower.routines.outline import Outliner
from qiskit_tower.routines.paired_lookup import lookup_cost
from qiskit_tower.routines.routine import Bulk, LookupShape, Primitive, QRAMShape, Routine


class Clock:
    """When each line is free again."""

    def __init__(self) -> None:
        self._times: dict[Hashable, int] = defaultdict(int)

    def run(self, lines: Sequence[Hashable], depth: int) -> None:
        """Add a step."""
        times = self._times
        end = max(map(times.__getitem__, lines), default=0) + depth
        for line in lines:
            times[line] = end

    @property
    def depth(self) -> int:
        """When all steps have ended."""
        return max(self._times.values(), default=0)


class Depths:
    """The unitary depth of each gate of one block."""

    def __init__(self, outliner: Outliner) -> None:
        self._outliner = outliner
        self._known: dict[Composite, int] = {}
        self._templates: dict[Hashable, tuple[int, list[int]]] = {}

    def of(self, gate: Composite) -> int:
        """The bound for a gate."""
        action = gate.action
        if isinstance(action, Routine) and not gate.controls:
            gate = Composite(action)
        if gate not in self._known:
            self._known[gate] = self._find(gate)
        return self._known[gate]

    def _find(self, gate: Composite) -> int:
        action = gate.action
        if action is None:
            return ladder_cost(gate.controls).toffoli_depth
        if isinstance(action, LookupShape):
            return lookup_cost(action)["ccx"]
        if isinstance(action, QRAMShape) and action.controls <= 2:
            return bucket_brigade_depth(action)
        if isinstance(action, QRAMShape) or gate.controls:
            return self._scan(gate)
        # A level of a recursion is deeper than its template by at most what its calls are.
        inner = [self.of(Composite(callee)) for callee in action.callees]
        key = (id(action.owners), *[self._outliner.footprint(c) for c in action.callees])
        if key not in self._templates:
            self._templates[key] = self._scan(gate), inner
        depth, earlier = self._templates[key]
        return depth + sum([max(new - old, 0) for new, old in zip(inner, earlier, strict=True)])

    def _scan(self, gate: Composite) -> int:
        clock = Clock()
        for part, _, lines in self._outliner.pieces(gate):
            if isinstance(part, Primitive):
                clock.run(part.qubits, len(part.qubits) // 3)
            elif isinstance(part, Use):
                clock.run((*part.qubits, *lines), self.of(part.gate))
            elif isinstance(part, Bulk):
                clock.run((*part.qubits, part.target, *lines), dict(part.gates)["ccx"])
        return clock.depth


class Timed(NamedTuple):
    """A step after erasure. It adds to the stretches of `erasing`, and ends those marked True."""

    lines: Sequence[Hashable]
    depth: int
    erasing: Mapping[int, bool]
    measures: bool = False


def measured_depth(timeline: Iterable[Timed]) -> int:
    """The bound for steps among which measurements and fix-ups stand.

    All outcomes share one line, since their clbits are used again. A fix-up may be put off until
    its stretch ends, so until then the qubits that it names move with that line.
    """
    clock, waiting, stretches = Clock(), set[Hashable](), set[int]()
    for lines, depth, erasing, measures in timeline:
        if not (erasing or measures) and waiting.isdisjoint(lines):
            clock.run(lines, depth)
            continue
        clock.run([*[line for line in lines if line not in waiting], "outcomes"], depth)
        if erasing:
            waiting.update(lines)
            stretches.update(erasing)
            stretches.difference_update([qubit for qubit, ends in erasing.items() if ends])
        if not stretches:
            clock.run([*waiting, "outcomes"], 0)
            waiting.clear()
    return clock.depth
