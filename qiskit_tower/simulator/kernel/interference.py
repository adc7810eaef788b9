"""The loops for gates that split and merge branches.

Branches that agree outside the gates' targets form a group. Each group is laid out as a small
dense vector, on which a whole run of gates acts before any branch is written.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.compiling import compiled, inlined
from qiskit_tower.simulator.kernel.lanes import WORDS, load, store, weighted_sum

Amplitudes = NDArray[np.complex128]
Reals = NDArray[np.float64]
Indices = NDArray[np.int32]

# What rounding leaves of a branch that cancels, as a share of its group's probability.
NEGLIGIBLE = 1e-20

# The columns of the table of gates. `MASK` and `VALUE` are the controls among the targets.
MASK, VALUE, LIST, TARGETS, CONDITIONS, MATRIX, REAL = range(7)


@inlined
def _hash(rows: Words, row: int, keep: Words) -> int:
    mixed = 0
    for word in range(len(keep)):
        mixed = (mixed ^ rows[row, word] & keep[word]) * 0x2545F4914F6CDD1D
        mixed ^= mixed >> 32 & 0xFFFFFFFF
    return mixed * 0x1E3779B97F4A7C15 >> 32 & 0xFFFFFFFF


@compiled
def group_rows(
    rows: Words,
    start: int,
    stop: int,
    keep: Words,
    table: Indices,
    following: Indices,
    leaders: Indices,
    groups: int,
) -> int:
    """Chain rows that agree on the bits in `keep`, and return the new number of groups.

    `table` starts at -1 and has more places than there are rows.
    """
    for row in range(start, stop):
        slot = _hash(rows, row, keep) * len(table) >> 32
        while True:
            leader = table[slot]
            if leader < 0:
                table[slot] = leaders[groups] = row
                following[row] = -1
                groups += 1
                break
            difference = 0
            for word in range(len(keep)):
                difference |= (rows[row, word] ^ rows[leader, word]) & keep[word]
            if not difference:
                following[row], following[leader] = following[leader], row
                break
            slot = slot + 1 if slot + 1 < len(table) else 0
    return groups


@inlined
def _bit(rows: Words, row: int, qubit: int) -> int:
    return rows[row, qubit >> 6] >> (qubit & 63) & 1


@inlined
def _real_pair(parts: Reals, low: int, high: int, count: int, entries: Amplitudes, at: int) -> None:
    """Apply a real 2 × 2 matrix to two runs of amplitudes, seen as real numbers."""
    a, b, c, d = entries[at].real, entries[at + 1].real, entries[at + 2].real, entries[at + 3].real
    if count >= 4:
        for step in range(0, 2 * count, WORDS):
            x, y = load(parts, 2 * low + step), load(parts, 2 * high + step)
            store(parts, 2 * low + step, weighted_sum(a, x, b, y))
            store(parts, 2 * high + step, weighted_sum(c, x, d, y))
    else:
        for step in range(2 * count):
            first, second = np.uint64(2 * low + step), np.uint64(2 * high + step)
            x, y = parts[first], parts[second]
            parts[first], parts[second] = a * x + b * y, c * x + d * y


@inlined
def _complex_pair(
    vector: Amplitudes, low: int, high: int, count: int, entries: Amplitudes, at: int
) -> None:
    a, b, c, d = entries[at], entries[at + 1], entries[at + 2], entries[at + 3]
    for step in range(count):
        first, second = np.uint64(low + step), np.uint64(high + step)
        x, y = vector[first], vector[second]
        vector[first], vector[second] = a * x + b * y, c * x + d * y


@inlined
def _apply(
    vector: Amplitudes,
    parts: Reals,
    spare: Amplitudes,
    gates: Words,
    gate: int,
    lists: Words,
    entries: Amplitudes,
) -> None:
    """Apply a gate. Its list starts with the offset of each basis state of its targets."""
    mask, value, at = gates[gate, MASK], gates[gate, VALUE], gates[gate, MATRIX]
    offsets, size = gates[gate, LIST], 1 << gates[gate, TARGETS]
    fixed, free = mask | lists[offsets + size - 1], 0
    if size == 2:
        bit, count, real = lists[offsets + 1], fixed & -fixed, gates[gate, REAL]
        fixed |= count - 1
        while free < len(vector):
            if real:
                _real_pair(parts, free | value, free | value | bit, count, entries, at)
            else:
                _complex_pair(vector, free | value, free | value | bit, count, entries, at)
            free = (free | fixed) + 1 & ~fixed
        return
    while free < len(vector):
        for column in range(size):
            spare[column] = vector[free | value | lists[offsets + column]]
        for line in range(size):
            total = 0j
            for column in range(size):
                total += entries[at + line * size + column] * spare[column]
            vector[free | value | lists[offsets + line]] = total
        free = (free | fixed) + 1 & ~fixed


@compiled
def mix_groups(
    rows: Words,
    amplitudes: Amplitudes,
    leaders: Indices,
    following: Indices,
    targets: Words,
    keep: Words,
    gates: Words,
    lists: Words,
    entries: Amplitudes,
    new_rows: Words,
    new_amplitudes: Amplitudes,
) -> int:
    """Apply gates to groups, and count the branches that result. Write them if there is room.

    `targets` lists their runs of neighbours as word, shift and width; `keep` is the other bits. A
    gate's list ends with its controls outside the targets, as `qubit` or, for a 0, `~qubit`.
    """
    size = 1
    for run in range(len(targets)):
        size <<= targets[run, 2]
    vector, spare = np.zeros(size, np.complex128), np.empty(min(size, len(entries)), np.complex128)
    parts = vector.view(np.float64)
    written = 0
    for leader in leaders:
        row, weight = leader, 0.0
        while row >= 0:
            index = 0
            for run in range(len(targets) - 1, -1, -1):
                bits = rows[np.uint64(row), np.uint64(targets[run, 0])] >> targets[run, 1]
                index = index << targets[run, 2] | bits & (1 << targets[run, 2]) - 1
            vector[np.uint64(index)] = amplitude = amplitudes[np.uint64(row)]
            weight += amplitude.real**2 + amplitude.imag**2
            row = following[np.uint64(row)]
        for gate in range(len(gates)):
            start = gates[gate, LIST] + (1 << gates[gate, TARGETS])
            for at in range(start, start + gates[gate, CONDITIONS]):
                if _bit(rows, leader, max(lists[at], ~lists[at])) == (lists[at] < 0):
                    break
            else:
                _apply(vector, parts, spare, gates, gate, lists, entries)
        floor = NEGLIGIBLE * weight
        for index in range(size):
            amplitude, vector[index] = vector[index], 0
            if amplitude.real**2 + amplitude.imag**2 > floor:
                if written < len(new_rows):
                    place, rest = np.uint64(written), index
                    new_amplitudes[place] = amplitude
                    for word in range(len(keep)):
                        new_rows[place, word] = rows[np.uint64(leader), word] & keep[word]
                    for run in range(len(targets)):
                        bits = rest & (1 << targets[run, 2]) - 1
                        new_rows[place, np.uint64(targets[run, 0])] |= bits << targets[run, 1]
                        rest >>= targets[run, 2]
                written += 1
    return written


@compiled
def bits_seen(rows: Words, ones: Words, zeros: Words) -> None:
    """Mark the qubits that are 1 on some branch, and those that are 0 on some branch."""
    for start in range(0, len(rows), 256):
        for word in range(rows.shape[1]):
            some, every = 0, -1
            for row in range(start, min(start + 256, len(rows))):
                some |= rows[np.uint64(row), word]
                every &= rows[np.uint64(row), word]
            ones[word] |= some
            zeros[word] |= ~every
