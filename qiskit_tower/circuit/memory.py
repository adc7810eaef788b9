"""Setting up each region of memory exactly once, before its first use, however parts are joined."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure, QuantumCircuit, Qubit, Reset

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.boson.snapshot import encode_section
from qiskit_tower.circuit.context import Context
from qiskit_tower.circuit.placement import Placement, Room
from qiskit_tower.core.values import first_snapshot
from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.gates.holding import Hold, Holds, region_starts, set_up_start
from qiskit_tower.gates.nesting import Located
from qiskit_tower.gates.set_up import FillGate, KeepGate
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.set_up_cost import ancillas

# The contents of a hold whose gate is not known.
UNNAMED = "set-up"
SET_UP = Hold(0, 1, UNNAMED)


class Ledger:
    """The holds of a circuit that mostly grows at its end, so that each gate is read once."""

    def __init__(self) -> None:
        self._count, self._last, self._holds = 0, (), dict[Qubit, Hold]()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Ledger":
        return Ledger()

    def holds(self, circuit: QuantumCircuit) -> dict[Qubit, Hold]:
        """The hold of the circuit on each region, as its gates show it."""
        data = circuit.data
        if len(data) < self._count or self._mark(data, self._count) != self._last:
            self._count, self._holds = 0, {}
        self._holds = Holds().of_instructions(data[self._count :], self._holds)
        self._count, self._last = len(data), self._mark(data, len(data))
        return self._holds

    @staticmethod
    def _mark(data: Sequence[CircuitInstruction], count: int) -> Any:
        return [(data[at].name, data[at].qubits[:1]) for at in (0, count - 1)] if count else ()


def regions(context: Context, room: Room | Placement) -> dict[Qubit, tuple[Section, int]]:
    """The section of each region that a circuit has, and where in it the region starts."""
    sections = [(context.layout.section(number), run) for number, run in room.sections.items()]
    return {
        run[at]: (section, at)
        for section, run in sections
        for at in region_starts(section)
        if at < len(run)
    }


def set_up(context: Context, room: Room, starts: Sequence[Qubit]) -> list[CircuitInstruction]:
    """The gates that give regions their first contents."""
    gates, layout, known = [], context.layout, regions(context, room)
    for section, start in [known[qubit] for qubit in starts]:
        run, is_heap = room.sections[section.number], start == section.head_offset
        if is_heap and context.options.symmetrize:
            qubits = (*run, *room.borrow(ancillas(section)))
            gates.append(CircuitInstruction(SymmetrizationGate(section), qubits))
            continue
        first = first_snapshot(layout.program, section.number, section.space)
        region = run[start:] if is_heap else run[: section.head_offset]
        bits = encode_section(layout, section.number, first) >> start & (1 << len(region)) - 1
        if bits:
            gates.append(CircuitInstruction(FillGate(len(region), bits), region))
    return gates


class Seam(NamedTuple):
    """What it takes to add a part: the regions to set up at the circuit's `start` and `between`
    the two, those whose own gates become idle in the circuit and in the part, and the `levels` to
    add where the part takes back more than the circuit has set up."""

    start: list[Qubit]
    between: list[Qubit]
    idle_before: dict[Qubit, Hold]
    idle_after: dict[Qubit, Hold]
    levels: list[CircuitInstruction]


def seam(
    context: Context,
    room: Room,
    before: Mapping[Qubit, Hold],
    after: Mapping[Qubit, Hold],
    has_same_controls: Callable[[Qubit], bool],
    starts_at_zero: bool,
) -> Seam:
    """Decide for each region that a part holds.

    An inverse brings no set-up for its blocks. It gets one if the circuit `starts_at_zero`.

    Raises:
        TowerError: If the two set up the same qubits differently.
    """
    found, known = Seam([], [], {}, {}, []), regions(context, room)
    inherited = context.ancestry.regions if context.ancestry else ()
    for start, part in after.items():
        own = before.get(start, Hold())
        if part.reset and not part.clash:
            continue
        # Memory that only some branches have set up will not do for another part.
        unsure = own.is_split_for(part) or (own.split and not has_same_controls(start))
        is_short = bool(part.contents) and own.after < part.before and start in known
        is_short &= not own.before
        unsure |= is_short and bool(own.contents)
        lacks = is_short and starts_at_zero and context.options.initialize
        if own.contents and (unsure or (part.contents and own.after < part.before)):
            found.idle_before[start] = own
        if part.contents and (part.clash or own.after > part.before or unsure or lacks):
            found.idle_after[start] = part
            if len({own.contents, part.contents} - {"", UNNAMED}) > 1:
                raise _cannot_join("they give the same qubits different first contents")
        if start not in known:
            # Only the gates know this memory, so nothing here could set it up in their place.
            if unsure or (part.clash and not own.after):
                raise _cannot_join("memory that is not this circuit's own would be set up twice")
            continue
        brought = start in found.idle_after and part.after > part.before
        duty = context.options.initialize and start not in inherited
        if unsure or (brought and own.after and not own.contents):
            found.start.append(start)
        elif not own.after and (start in found.idle_after or (part.before and not part.contents)):
            found.between.extend([start] * bool(duty or brought or own.contents))
        if start in found.idle_after and start in (*found.start, *found.between):
            found.levels.extend(
                [CircuitInstruction(KeepGate(), [start])] * (part.before - own.after)
            )
    return found


class Idler:
    """Rewrites the gates that set up some regions, or take them back, as `KeepGate`s."""

    def __init__(self, holds: Mapping[Qubit, Hold], dissolved: Mapping[Qubit, Hold]) -> None:
        if not holds.keys().isdisjoint(dissolved):
            raise _cannot_join(
                "one of them has its set-up of memory as plain gates, which would run twice",
                "join them before `decompose`, or build the later one with `initialize=False`",
            )
        self._levels = {start: hold.before for start, hold in holds.items()}

    def __call__(self, op: Any, qubits: Sequence[Qubit]) -> Located | None:
        levels, at = self._levels, 0 if isinstance(op, KeepGate) else set_up_start(op)
        if at is not None and qubits[at] in levels:
            levels[qubits[at]] += -1 if op.inverted else 1
            return None if isinstance(op, KeepGate) else (KeepGate(op.inverted), [qubits[at]])
        if at is None and not isinstance(op, TowerGate | Barrier | Delay | Measure):
            lowest = [levels[qubit] for qubit in qubits if qubit in levels]
            if lowest and (min(lowest) <= 0 or isinstance(op, Reset)):
                raise _cannot_join(
                    "one of them has gates on its memory while that is zero, and the other keeps "
                    "it set up",
                    "leave the memory's qubits out of those gates, as with `reflection_qubits`",
                )
        return None


def _cannot_join(
    cause: str,
    advice: str = "build both from one program and options, or the later on `copy_empty_like()`",
) -> TowerError:
    return error("cannot-join", f"these circuits cannot be joined: {cause}", help=advice)
