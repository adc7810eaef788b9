"""The loops for gates that split and merge branches.

Branches that agree outside the gates' targets form a group. Each group is laid out as a small
dense vector, on which a whole run of gates acts before any branch is written.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.backend.kernel import Words
from qiskit_tower.backend.native import compiled, inlined

Amplitudes = NDArray[np.complex128]
Indices = NDArray[np.int32]

# What rounding leaves of a branch that cancels, as a share of its group's probability.
NEGLIGIBLE = 1e-20

# The columns of the table of gates. `MASK` and `VALUE` are the controls among the targets.
MASK, VALUE, LIST, TARGETS, CONDITIONS, MATRIX, KIND = range(7)
REAL, COMPLEX, FLIP = range(3)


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
def _pairwise(
    vector: Amplitudes, kind: int, bit: int, mask: int, value: int, entries: Amplitudes, at: int
) -> None:
    """Apply a 2 × 2 matrix to one bit of the indices, where the bits in `mask` have `value`."""
    a, b, c, d = entries[at], entries[at + 1], entries[at + 2], entries[at + 3]
    fixed, free = mask | bit, 0
    while free < len(vector):
        low, high = np.uint64(free | value), np.uint64(free | value | bit)
        x, y = vector[low], vector[high]
        if kind == REAL:
            p, q, r, s = a.real, b.real, c.real, d.real
            vector[low] = complex(p * x.real + q * y.real, p * x.imag + q * y.imag)
            vector[high] = complex(r * x.real + s * y.real, r * x.imag + s * y.imag)
        elif kind == FLIP:
            vector[low], vector[high] = y, x
        else:
            vector[low], vector[high] = a * x + b * y, c * x + d * y
        free = (free | fixed) + 1 & ~fixed


@inlined
def _apply(
    vector: Amplitudes,
    spare: Amplitudes,
    gates: Words,
    gate: int,
    lists: Words,
    entries: Amplitudes,
) -> None:
    """Apply a gate. Its list starts with the offset of each basis state of its targets."""
    mask, value, at = gates[gate, MASK], gates[gate, VALUE], gates[gate, MATRIX]
    offsets, size = gates[gate, LIST], 1 << gates[gate, TARGETS]
    if size == 2:
        _pairwise(vector, gates[gate, KIND], lists[offsets + 1], mask, value, entries, at)
        return
    fixed, free = mask | lists[offsets + size - 1], 0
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
    patterns: Words,
    gates: Words,
    lists: Words,
    entries: Amplitudes,
    new_rows: Words,
    new_amplitudes: Amplitudes,
) -> int:
    """Apply gates to groups, and count the branches that result. Write them if there is room.

    `patterns[i]` is the row in which the targets spell `i`. A gate's list ends with its controls
    outside the targets, as `qubit` or, for a control on 0, `~qubit`.
    """
    size = 1 << len(targets)
    vector, spare = np.zeros(size, np.complex128), np.empty(size, np.complex128)
    written = 0
    for leader in leaders:
        row, weight = leader, 0.0
        while row >= 0:
            index = 0
            for bit in range(len(targets)):
                index |= _bit(rows, row, targets[bit]) << bit
            vector[index] = amplitude = amplitudes[row]
            weight += amplitude.real**2 + amplitude.imag**2
            row = following[row]
        for gate in range(len(gates)):
            start = gates[gate, LIST] + (1 << gates[gate, TARGETS])
            for at in range(start, start + gates[gate, CONDITIONS]):
                if _bit(rows, leader, max(lists[at], ~lists[at])) == (lists[at] < 0):
                    break
            else:
                _apply(vector, spare, gates, gate, lists, entries)
        for index in range(size):
            amplitude, vector[index] = vector[index], 0
            if amplitude.real**2 + amplitude.imag**2 > NEGLIGIBLE * weight:
                if written < len(new_rows):
                    new_amplitudes[written] = amplitude
                    for word in range(rows.shape[1]):
                        outside = rows[leader, word] & ~patterns[size - 1, word]
                        new_rows[written, word] = outside | patterns[index, word]
                written += 1
    return written


@compiled
def bits_seen(rows: Words, ones: Words, zeros: Words) -> None:
    """Mark the qubits that are 1 on some branch, and those that are 0 on some branch."""
    for row in range(len(rows)):
        for word in range(rows.shape[1]):
            ones[word] |= rows[row, word]
            zeros[word] |= ~rows[row, word]
