"""A block: compiled Tower statements, with what each of their qubits means."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.core.front_end import Compilation, Scope
from qiskit_tower.core.inputs import Links
from qiskit_tower.core.intermediate import Body, Type
from qiskit_tower.pickling import Constant
from qiskit_tower.routines.routine import ARRAY, Access, Routine, head_position


class Slot(NamedTuple):
    """A variable's qubits. They are zero on the side of the block where it is not bound."""

    name: str
    type: Type
    bound_before: bool
    bound_after: bool


class Recipe(NamedTuple):
    """What a block was compiled from: `statements` that start from `scope`, or else an `entry`.

    With `links`, it builds the linked inputs of that entry instead.
    """

    compilation: Compilation
    optimize: bool
    statements: str | None = None
    scope: Scope | None = None
    entry: str | None = None
    bound: int | None = None
    links: Links | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Block(Constant):
    """Statements as one unitary.

    Its qubits are: the slots, which are the routine's ports; the sections; `routing` qubits for
    the qRAM; and the routine's scratch.
    `body` is the unoptimised source of the routine, for the interpreter to explain a failure.
    `arithmetic` holds the sections whose pointers meet `+` or `-`.
    `homes` names the register that each slot was given, to find it again after `transpile`.
    """

    label: str
    routine: Routine
    layout: Layout
    slots: tuple[Slot, ...]
    sections: tuple[Section, ...]
    routing: int
    body: Body
    arithmetic: frozenset[int]
    recipe: Recipe | None = None
    homes: tuple[str, ...] = ()

    @cached_property
    def slot_qubits(self) -> tuple[range, ...]:
        """The qubits of each slot."""
        widths = [self.layout.width(slot.type) for slot in self.slots]
        starts = accumulate(widths, initial=0)
        return tuple(range(at, at + width) for at, width in zip(starts, widths, strict=False))

    @cached_property
    def section_qubits(self) -> dict[int, range]:
        """The qubits of each section, by its number."""
        starts = accumulate([s.bits for s in self.sections], initial=self.routine.ports)
        pairs = zip(starts, self.sections, strict=False)
        return {section.number: range(at, at + section.bits) for at, section in pairs}

    @cached_property
    def routing_start(self) -> int:
        """The first routing qubit. From here on all qubits are zero before and after."""
        return self.routine.ports + sum(section.bits for section in self.sections)

    @property
    def scratch_start(self) -> int:
        """The first qubit of the routine's scratch."""
        return self.routing_start + self.routing

    @property
    def num_qubits(self) -> int:
        """How many qubits the block acts on."""
        return self.scratch_start + self.routine.width - self.routine.ports

    def head(self, qubit: int) -> int:
        """The block's qubit for a negative qubit of a routine."""
        number, bit = head_position(qubit)
        return self.section_qubits[number][self.layout.section(number).head_offset + bit]

    def column(self, number: int, column: int) -> list[int]:
        """The block's qubits for one bit of each cell of a section."""
        section, start = self.layout.section(number), self.section_qubits[number].start
        return [start + section.cell_offset(at + 1) + column for at in range(section.space.cells)]

    def memory(self, access: Access) -> list[int]:
        """The block's qubits in the heap for the cells of an access, cell by cell."""
        if access.section == ARRAY:
            return []
        section = self.layout.section(access.section)
        start = self.section_qubits[access.section].start
        first = access.offset + access.shape.skipped + 1
        cells = map(section.cell_offset, range(first, first + access.shape.cells))
        return [start + cell + column for cell in cells for column in access.columns]
