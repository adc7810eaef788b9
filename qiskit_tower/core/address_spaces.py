"""The addresses of each section, on which the interpreter and circuits agree."""

from typing import NamedTuple

from qiskit_tower.core.intermediate import Program


class AddressSpace(NamedTuple):
    """Null is 0, then come `statics` cells, then `heap` cells. A pointer has `bits` bits.

    Without symmetrization the free list starts with the heap cells in rising order.
    """

    statics: int
    heap: int
    bits: int

    @property
    def cells(self) -> int:
        """The last address."""
        return self.statics + self.heap

    @property
    def used_bits(self) -> int:
        """The low bits of a pointer at which arithmetic wraps, and that an access looks at."""
        return self.cells.bit_length()


def address_spaces(
    program: Program, heap_size: int, extensible: bool = False
) -> tuple[AddressSpace, ...]:
    """The address space of each section. One with statics and no `alloc` has no heap cells.

    With `extensible`, its pointers have further bits, since statements that are yet to come may
    allocate. Until then those stay zero, so that the values are the same on every route.
    """
    statics = [0] * len(program.pointees)
    for static in program.statics:
        statics[static.section] += len(static.values)
    spaces = []
    for section, count in enumerate(statics):
        heap = heap_size if section in program.allocated or not count else 0
        last = count + (heap_size if extensible else heap)
        spaces.append(AddressSpace(count, heap, max(1, last.bit_length())))
    return tuple(spaces)
