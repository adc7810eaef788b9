"""Reading a table on a tile, a branch at a time."""

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.simulator.kernel.compiling import inlined
from qiskit_tower.simulator.kernel.lanes import lowest_bit

_WORD = 31


def table_list(controls: int, address_bits: int, columns: tuple[int, ...]) -> NDArray[np.int32]:
    """The list of a `LOOKUP`: controls, address bits, width, length, then entries in words."""
    width, length = len(columns), max(columns).bit_length()
    entries = np.zeros((length, -(-width // _WORD)), np.int32)
    for lane, column in enumerate(columns):
        packed = np.frombuffer(column.to_bytes(length // 8 + 1, "little"), np.uint8)
        bits = np.unpackbits(packed, count=length, bitorder="little").astype(np.int32)
        entries[:, lane // _WORD] |= bits << lane % _WORD
    return np.append(np.array([controls, address_bits, width, length], np.int32), entries)


@inlined
def look_up(
    tile: NDArray[np.int64],
    line: int,
    code: NDArray[np.int32],
    at: int,
    frames: NDArray[np.int64],
    frame: int,
) -> None:
    """XOR an entry into the data. The frame's ports are the controls, the address and the data."""
    address, bits, width = frame + 1 + code[at], code[at + 1], code[at + 2]
    size = (width + _WORD - 1) // _WORD
    for word in range(line):
        active = tile[word]
        for control in range(frame + 1, address):
            active &= tile[frames[control] + word]
        while active:
            branch = lowest_bit(active)
            active &= active - 1
            index = 0
            for bit in range(bits):
                index |= (tile[frames[address + bit] + word] >> branch & 1) << bit
            if index < code[at + 3]:
                for part in range(size):
                    entry = np.int64(code[at + 4 + index * size + part])
                    while entry:
                        lane = part * _WORD + lowest_bit(entry)
                        tile[frames[address + bits + lane] + word] ^= 1 << branch
                        entry &= entry - 1
