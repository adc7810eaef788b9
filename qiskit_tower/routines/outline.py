"""One level of a gate for counting, in a size that does not grow with the heap."""

from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import bucket_brigade_outline
from qiskit_tower.routines.decomposition import Composite, Part, Use, parts
from qiskit_tower.routines.expansion import routing_qubits
from qiskit_tower.routines.paired_lookup import lookup_outline, lookup_scratch
from qiskit_tower.routines.routine import (
    ARRAY,
    Access,
    Bulk,
    ColumnSum,
    Expect,
    Invoke,
    Lookup,
    LookupShape,
    Primitive,
    Routine,
    Step,
    Zero,
)

# Who pays for each step of a routine. What has no owner is paid for by the step that calls it.
Owners: TypeAlias = Callable[[Routine], Sequence[Hashable]]
BY_FUNCTION: Owners = attrgetter("owners")

# A line is a qubit, or stands for many: the routing, a column of cells, or the callees' scratch.
_ROUTING, _DEEPER = "routing", "deeper"


class Piece(NamedTuple):
    """A part of a gate, and the lines that it takes beside its qubits."""

    part: Part | Bulk
    owner: Hashable = ""
    lines: Sequence[Hashable] = ()


class Outliner:
    """Outlines the gates of one block."""

    def __init__(self, block: Block | None, owners: Owners = BY_FUNCTION) -> None:
        self.block, self._owners = block, owners
        self._shared: dict[Routine, frozenset[Hashable]] = {}
        self._own: dict[int, tuple[frozenset[Hashable], int]] = {}

    def pieces(self, gate: Composite) -> list[Piece]:
        """The parts of a gate, in order. Large ones come as a `Bulk`."""
        action, backwards, controls = gate
        if isinstance(action, Routine):
            return self._controlled(action, gate) if controls else self._plain(action, backwards)
        if isinstance(action, LookupShape):
            return [*map(Piece, lookup_outline(action))]
        if action is None:
            return [Piece(Bulk(range(controls + 1)))]
        found = bucket_brigade_outline(action) if action.controls <= 2 else parts(None, gate)
        return [Piece(part) for part in found]

    def footprint(self, routine: Routine) -> Hashable:
        """All that decides the lines of a call, beside its ports."""
        return routine.width > routine.ports, self._shared_lines(routine)

    def _shared_lines(self, routine: Routine) -> frozenset[Hashable]:
        """The lines of memory that a routine takes, with its callees."""
        if routine not in self._shared:
            inner = [self._shared_lines(callee) for callee in routine.callees]
            self._shared[routine] = self._survey(routine)[0].union(*inner)
        return self._shared[routine]

    def _survey(self, routine: Routine) -> tuple[frozenset[Hashable], int]:
        """The lines of memory that a routine's own steps take, and where its own qubits end."""
        # Levels of a recursion that come from one template share their gates and their owners.
        if id(routine.owners) not in self._own:
            lines: set[Hashable] = set()
            qubits = {routine.ports}
            for step in routine.steps:
                if isinstance(step, Primitive | Access):
                    qubits.update(step.qubits)
                elif isinstance(step, Invoke | Lookup):
                    qubits.update(step.ports, [step.base])
                if isinstance(step, Access | ColumnSum):
                    lines.update(_memory_lines(step))
            lines.update([qubit for qubit in qubits if qubit < 0])
            self._own[id(routine.owners)] = frozenset(lines), max(qubits) + 1
        return self._own[id(routine.owners)]

    def _plain(self, routine: Routine, backwards: bool) -> list[Piece]:
        top, pieces = self._survey(routine)[1], []
        for step, owner in zip(routine.steps, self._owners(routine), strict=True):
            if isinstance(step, Primitive | Zero):
                pieces.append(Piece(step, owner))
            elif not isinstance(step, Expect):
                pieces.append(Piece(self._part(step, backwards), owner, self._lines(step, top)))
            elif step.direction and not step.guards:
                pieces.append(Piece(step, owner))
        return pieces[::-1] if backwards else pieces

    def _part(self, step: Invoke | Access | Lookup | ColumnSum, backwards: bool) -> Use | Bulk:
        if isinstance(step, Invoke):
            return Use(Composite(step.routine, step.inverse != backwards), step.ports)
        if isinstance(step, Access):
            return Use(Composite(step.shape.inverse() if backwards else step.shape), step.qubits)
        if isinstance(step, Lookup):
            return Use(Composite(step.shape), step.ports)
        assert self.block is not None
        return Bulk((), step.qubit, (("ccx", self.block.layout.spaces[step.section].cells // 2),))

    def _lines(self, step: Step, top: int) -> list[Hashable]:
        if isinstance(step, Invoke):
            has_scratch = step.routine.width > step.routine.ports
            scratch = [*range(step.base, top), _DEEPER] if has_scratch else []
            return [*scratch, *self._shared_lines(step.routine)]
        if isinstance(step, Lookup):
            end = step.base + lookup_scratch(step.shape)
            return [*range(step.base, min(end, top)), *[_DEEPER] * (end > top)]
        assert isinstance(step, Access | ColumnSum)
        return _memory_lines(step)

    def _controlled(self, routine: Routine, gate: Composite) -> list[Piece]:
        assert self.block is not None
        routing = routing_qubits(self.block, routine)
        heap = range(gate.controls + routine.ports, gate.controls + routing.start)
        pieces = []
        for part in parts(self.block, gate):
            if isinstance(part, Primitive) and _multiplies(part, heap):
                # Only a `ColumnSum` multiplies two bits of memory.
                term = Bulk(tuple(part.qubits[:2]), part.qubits[2], (("ccx", 1),))
                pieces.append(Piece(term, routine.function))
            else:
                pieces.append(Piece(part, routine.function))
        return pieces


def _multiplies(gate: Primitive, qubits: range) -> bool:
    return gate.name == "ccx" and gate.qubits[0] in qubits and gate.qubits[1] in qubits


def _memory_lines(step: Access | ColumnSum) -> list[Hashable]:
    if isinstance(step, ColumnSum):
        return [(step.section, step.column)]
    columns = () if step.section == ARRAY else step.columns
    return [_ROUTING, *[(step.section, column) for column in columns]]
