"""Compiling a block again, for a heap that its section got only afterwards."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.circuit import Qubit

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.circuit.building import built
from qiskit_tower.circuit.context import Context
from qiskit_tower.circuit.placement import Room
from qiskit_tower.core.type_identity import section_key
from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.gates.nesting import Located
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.block import Block


class Refitter:
    """Rewrites the blocks that know only the statics of a section which has heap cells too.

    Such a block cannot follow a heap pointer that it is given, and its pointer arithmetic wraps too
    early. Without `accesses`, the blocks ran before there was a heap, so only the latter matters.
    """

    def __init__(self, context: Context, room: Room, accesses: bool = True) -> None:
        self._context, self._room, self._accesses = context, room, accesses
        layout = context.layout
        self._numbers = {
            section_key(number, layout.program.pointees): number
            for number, space in enumerate(layout.spaces)
            if space.statics and space.heap
        }
        self._blocks: dict[Block, Block] = {}

    def __bool__(self) -> bool:
        return bool(self._numbers)

    def __call__(self, op: Any, qubits: Sequence[Qubit]) -> Located | None:
        if not isinstance(op, TowerGate) or not (stale := self._stale(op.block, qubits)):
            return None
        old, layout = op.block, self._context.layout
        if old not in self._blocks:
            spaces = list(old.layout.spaces)
            for number, own in stale.items():
                if old.recipe is None or spaces[number].bits != layout.spaces[own].bits:
                    raise _cannot_reach_heap(f"`{old.label}`", layout.section(own).name)
                spaces[number] = layout.spaces[own]
            assert old.recipe is not None
            self._blocks[old] = replace(
                built(old.recipe, Layout(old.layout.program, tuple(spaces))), homes=old.homes
            )
        block, used = self._blocks[old], list(qubits[: old.routine.ports])
        for number, run in old.section_qubits.items():
            if number in stale:
                used += self._room.section(layout.section(stale[number]))
            else:
                used += qubits[run.start : run.stop]
        scratch = qubits[old.routing_start :][: block.num_qubits - len(used)]
        missing = block.num_qubits - len(used) - len(scratch)
        return TowerGate(block, op.inverted), [*used, *scratch, *self._room.borrow(missing, qubits)]

    def _stale(self, block: Block, qubits: Sequence[Qubit]) -> dict[int, int]:
        """The circuit's number of each section that the block takes to have no heap."""
        stale, pointees = {}, block.layout.program.pointees
        types = [slot.type for slot in block.slots] + [part.type for part in block.sections]
        given = {number for type_ in types for _, number in block.layout.pointers(type_)}
        followed = given.intersection(block.section_qubits if self._accesses else ())
        for number in followed.union(block.arithmetic.difference(block.section_qubits)):
            own = self._numbers.get(section_key(number, pointees))
            if own is None or block.layout.spaces[number].heap:
                continue
            if run := block.section_qubits.get(number):
                shared = self._room.sections.get(own, ())[:1] == (qubits[run.start],)
            else:
                bundle = block.recipe and block.recipe.compilation.bundle
                shared = bundle == self._context.compilation.bundle
            if shared:
                stale[number] = own
        return stale


def gained_heap(old: Context, new: Context) -> bool:
    """Whether some section has heap cells only in the later context."""
    pairs = zip(old.layout.spaces, new.layout.spaces, strict=False)
    return any(later.heap > earlier.heap for earlier, later in pairs)


def check_reaches_heap(part: Context, own: Context, numbers: Mapping[int, int] | None) -> None:
    """Refuse a decomposed part that may meet pointers into a heap that it does not know.

    Raises:
        TowerError: With the type of that heap.
    """
    types = [variable.type for variable in part.variables.values()]
    given = {number for type_ in types for _, number in part.layout.pointers(type_)}
    for number, run in part.placement.sections.items():
        if numbers is None or number not in given or part.dissolved.keys().isdisjoint(run[:1]):
            continue
        if own.layout.spaces[numbers[number]].heap > part.layout.spaces[number].heap:
            raise _cannot_reach_heap("a decomposed part", part.layout.section(number).name)


def _cannot_reach_heap(part: str, section: str) -> TowerError:
    """The error for gates that cannot be compiled again."""
    return error(
        "cannot-join",
        f"{part} was built when `{section}` had only statics, and cannot reach its heap cells",
        help="build it from `program.circuit()` after the `alloc`, or give the program an `alloc` "
        "of that type",
    )
