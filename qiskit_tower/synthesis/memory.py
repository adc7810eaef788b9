"""Boson's operations as netlists (Yuan and Carbin, section 5.1)."""

from collections.abc import Sequence

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import (
    Bits,
    Exchange,
    Form,
    Lane,
    Op,
    Place,
    Transfer,
    forms,
    inverse,
)
from qiskit_tower.routines.routine import head_qubit


def cell_at(layout: Layout, section: int, pointer: Bits, control: Form) -> Place:
    """The cell that a pointer leads to. Bits that no cell needs are left out, and so are dead."""
    return Place(section, tuple(pointer[: layout.spaces[section].used_bits]), control)


def swap_with_cell(logic: Logic, place: Place, wires: Sequence[int]) -> None:
    """Swap wires with the lowest bits of a cell."""
    if wires:
        lanes = [Lane(column, wire, False) for column, wire in enumerate(wires)]
        logic.ops.append(Transfer(logic.owner, place, lanes))


def allocate(logic: Logic, section: int, pointer: Sequence[int], control: Form, undo: bool) -> None:
    """Move the head of the free list to a zeroed pointer, and that cell's link to the head."""
    head = [head_qubit(section, bit) for bit in range(len(pointer))]
    ops: list[Op] = [
        Exchange(logic.owner, one, other, control) for one, other in zip(pointer, head, strict=True)
    ]
    with logic.into(ops):
        swap_with_cell(logic, Place(section, tuple(forms(pointer)), control, heap_only=True), head)
    logic.ops += inverse(ops) if undo else ops
