"""The interpreter's memory, and pointers that have left their array."""

from typing import Any

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.values import Snapshot, static_arrays


class Stray:
    """A pointer that arithmetic took outside `home`, the addresses that it may use.

    It compares as the wrapped `address` that a circuit holds. Every other pointer is a plain
    address or None, whose home follows from the address.
    """

    __slots__ = ("address", "home", "position")

    def __init__(self, position: int, home: range, bits: int) -> None:
        self.position = position
        self.home = home
        self.address = position % (1 << bits) or None

    def __eq__(self, other: object) -> bool:
        return self.address == (other.address if isinstance(other, Stray) else other)

    def __bool__(self) -> bool:
        return self.address is not None


def settled(value: Any) -> ir.Value:
    """A value as a circuit holds it."""
    if isinstance(value, tuple):
        return tuple([settled(item) for item in value])
    return value.address if isinstance(value, Stray) else value


class Store:
    """One section. `cells` holds those in use, and the head of `free` is its last item."""

    def __init__(
        self, program: ir.Program, section: int, space: AddressSpace, start: Snapshot
    ) -> None:
        self.section = section
        self.space = space
        self.pointee = program.pointees[section]
        self.default = ir.default_value(self.pointee.type)
        self.arrays = static_arrays(program, section)
        self.cells: dict[int, Any] = dict(start.cells)
        self.free = list(reversed(start.free))
        self.allocations: dict[int, ir.Origin] = {}
        self.releases: dict[int, ir.Origin] = {}

    def array_at(self, address: int) -> tuple[ir.Static, range] | None:
        """The static that holds an address."""
        for array in self.arrays:
            if address in array[1]:
                return array
        return None

    def moved(self, pointer: Stray | int | None, distance: int) -> Stray | int | None:
        """`pointer + distance`."""
        if isinstance(pointer, Stray):
            position, home = pointer.position, pointer.home
        else:
            position = pointer or 0
            array = self.array_at(position)
            home = array[1] if array else range(position, position + 1)
        position += distance
        return (
            (position or None) if position in home else Stray(position, home, self.space.used_bits)
        )

    def snapshot(self) -> Snapshot:
        """The section as a circuit holds it."""
        cells = {address: settled(self.cells[address]) for address in sorted(self.cells)}
        return Snapshot(tuple(reversed(self.free)), cells)


def unreachable_cells(
    stores: list[Store], roots: list[tuple[Any, ir.Type]]
) -> list[tuple[Store, int]]:
    """The heap cells in use that neither the roots nor the statics lead to."""
    pending = list(roots)
    for store in stores:
        pointer_type = ir.PointerType(store.section)
        pending += [(address, pointer_type) for address in range(1, store.space.statics + 1)]
    reached = set()
    while pending:
        value, type_ = pending.pop()
        if isinstance(type_, ir.Aggregate) and ir.holds_pointer(type_):
            pending += zip(value, type_.fields, strict=True)
        elif isinstance(type_, ir.PointerType):
            store = stores[type_.section]
            address = value.home.start if isinstance(value, Stray) else value
            if address in store.cells and (store, address) not in reached:
                reached.add((store, address))
                pending.append((store.cells[address], store.pointee.type))
    cells = [(store, address) for store in stores for address in store.cells]
    return [cell for cell in cells if cell not in reached]
