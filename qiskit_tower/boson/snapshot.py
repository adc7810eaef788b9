"""Between the bits of a section and its free list and cells."""

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.values import Snapshot


def decode_section(layout: Layout, number: int, bits: int) -> Snapshot:
    """Read a section's run of bits. A broken free list ends at its first impossible link."""
    section = layout.section(number)
    space, link_mask = section.space, (1 << section.link_bits) - 1
    # Shifting the whole run for each cell would take quadratic time.
    run = bits.to_bytes(max(bits.bit_length(), section.bits) // 8 + 1, "little")

    def bits_at(offset: int) -> int:
        window = run[offset // 8 : (offset + section.heap_cell_bits) // 8 + 1]
        return int.from_bytes(window, "little") >> offset % 8

    free: dict[int, None] = {}
    link = bits_at(section.head_offset) & link_mask
    while space.statics < link <= space.cells and link not in free:
        free[link] = None
        link = bits_at(section.cell_offset(link)) & link_mask
    cells = {
        address: layout.decode(bits_at(section.cell_offset(address)), section.type)
        for address in range(1, space.cells + 1)
        if address not in free
    }
    return Snapshot(tuple(free), cells)


def encode_section(layout: Layout, number: int, snapshot: Snapshot) -> int:
    """The run of bits that holds a snapshot."""
    section = layout.section(number)
    offsets = [section.head_offset, *map(section.cell_offset, snapshot.free)]
    bits = sum([link << offset for link, offset in zip(snapshot.free, offsets, strict=False)])
    for address, value in snapshot.cells.items():
        bits |= layout.encode(value, section.type) << section.cell_offset(address)
    return bits
