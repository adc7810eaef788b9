"""The loops for gates that split and merge branches.

Branches that agree outside the gates' targets form a group. Each group is laid out as a small
dense vector, on which a whole run of gates acts before any branch is written. The outcomes then
take over the group's own rows, so a state that does not grow is never copied.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.simulator.kernel.compiling import compiled, inlined
from qiskit_tower.simulator.kernel.lanes import (
    WORDS,
    Words,
    load,
    peek,
    poke,
    prefetch,
    repeat,
    store,
    weighted_sum,
)

Amplitudes = NDArray[np.complex128]
Reals = NDArray[np.float64]

# A key is the hash of a row's group above the row's number. An extra outcome is a basis state
# of the targets above the number of a row that has the other bits.
ROW_BITS = 30
_ROW = (1 << ROW_BITS) - 1
_AHEAD = 16

# What rounding leaves of a branch that cancels, as a share of its group's probability.
NEGLIGIBLE = 1e-20

# The columns of the table of gates. `MASK` and `VALUE` are the controls among the targets.
MASK, VALUE, LIST, TARGETS, CONDITIONS, MATRIX, REAL = range(7)


@compiled
def hash_rows(rows: Words, start: int, stop: int, words: Words, masks: Words, keys: Words) -> None:
    """Write the keys of some rows, whose groups are told apart by the `masks` of some `words`."""
    width = rows.shape[1]
    for row in range(start, stop):
        mixed = 0
        for ahead in range(0, width, WORDS):
            prefetch(rows, (row + 2 * _AHEAD) * width + ahead)
        for at in range(len(words)):
            term = (peek(rows, row * width + words[at]) & masks[at]) * 0x2545F4914F6CDD1D
            mixed = (mixed << 23 | mixed >> 41 & 0x7FFFFF) + (term ^ term >> 32 & 0xFFFFFFFF)
        mixed = (mixed ^ mixed >> 29 & 0x7FFFFFFFF) * 0x1E3779B97F4A7C15
        poke(keys, row, mixed & ~_ROW | row)


@inlined
def _alike(rows: Words, first: int, second: int, words: Words, masks: Words) -> bool:
    difference, width = 0, rows.shape[1]
    for at in range(len(words)):
        word = words[at]
        difference |= (
            peek(rows, first * width + word) ^ peek(rows, second * width + word)
        ) & masks[at]
    return difference == 0


@inlined
def _bit(rows: Words, row: int, qubit: int) -> int:
    return rows[row, qubit >> 6] >> (qubit & 63) & 1


@inlined
def _real_pair(parts: Reals, low: int, high: int, count: int, entries: Amplitudes, at: int) -> None:
    """Apply a real 2 × 2 matrix to two runs of amplitudes, seen as real numbers."""
    a, c, b, d = entries[at].real, entries[at + 1].real, entries[at + 2].real, entries[at + 3].real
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
    a, c, b, d = entries[at], entries[at + 1], entries[at + 2], entries[at + 3]
    for step in range(count):
        first, second = np.uint64(low + step), np.uint64(high + step)
        x, y = vector[first], vector[second]
        vector[first], vector[second] = a * x + b * y, c * x + d * y


@inlined
def _apply(
    vector: Amplitudes,
    parts: Reals,
    spare: Reals,
    gates: Words,
    gate: int,
    lists: Words,
    entries: Amplitudes,
    reals: Reals,
) -> None:
    """Apply a gate. Its list starts with the offset of each basis state of its targets."""
    mask, value, at = gates[gate, MASK], gates[gate, VALUE], gates[gate, MATRIX]
    offsets, size = gates[gate, LIST], 1 << gates[gate, TARGETS]
    fixed, free = mask | lists[offsets + size - 1], 0
    bit, count, real = 0, fixed & -fixed, gates[gate, REAL]
    if size == 2:
        bit = lists[offsets + 1]
        fixed |= count - 1
    while free < len(vector):
        low = free | value
        if size == 1:
            vector[low] *= entries[at]
        elif size > 2:
            _matrix(vector, low, lists, offsets, size, reals, 2 * at, spare)
        elif real:
            _real_pair(parts, low, low | bit, count, entries, at)
        else:
            _complex_pair(vector, low, low | bit, count, entries, at)
        free = (free | fixed) + 1 & ~fixed


@inlined
def _matrix(
    vector: Amplitudes,
    low: int,
    lists: Words,
    offsets: int,
    size: int,
    reals: Reals,
    at: int,
    spare: Reals,
) -> None:
    """Add up the columns of a matrix, apart for the real and imaginary parts of their factors."""
    length = 2 * size
    for part in range(0, 2 * length, WORDS):
        store(spare, part, repeat(0))
    for column in range(size):
        factor = vector[np.uint64(low | peek(lists, offsets + column))]
        if factor.real != 0:
            _add_column(spare, 0, factor.real, reals, at + column * length, length)
        if factor.imag != 0:
            _add_column(spare, length, factor.imag, reals, at + column * length, length)
    for line in range(size):
        first, second = np.uint64(2 * line), np.uint64(2 * line + 1)
        vector[np.uint64(low | peek(lists, offsets + line))] = complex(
            spare[first] - spare[np.uint64(length + 2 * line + 1)],
            spare[second] + spare[np.uint64(length + 2 * line)],
        )


@inlined
def _add_column(sums: Reals, start: int, factor: float, reals: Reals, at: int, length: int) -> None:
    for part in range(0, length, WORDS):
        total = weighted_sum(1.0, load(sums, start + part), factor, load(reals, at + part))
        store(sums, start + part, total)


@inlined
def _set_targets(rows: Words, row: int, targets: Words, index: int) -> None:
    for run in range(len(targets)):
        at, shift = row * rows.shape[1] + targets[run, 0], targets[run, 1]
        mask = (1 << targets[run, 2]) - 1
        poke(rows, at, peek(rows, at) & ~(mask << shift) | (index & mask) << shift)
        index >>= targets[run, 2]


@compiled
def mix_groups(
    rows: Words,
    amplitudes: Amplitudes,
    keys: Words,
    start: int,
    stop: int,
    words: Words,
    masks: Words,
    targets: Words,
    gates: Words,
    lists: Words,
    entries: Amplitudes,
    extras: Words,
    extra_amplitudes: Amplitudes,
) -> tuple[int, int]:
    """Apply gates to the groups of some sorted `keys`, for as long as `extras` has room.

    Returns the next key, and how many outcomes found no row in their group and went to `extras`.
    A row that is left over gets the amplitude 0.

    `targets` lists their runs of neighbours as word, shift and width. A gate's list ends with its
    controls outside the targets, as `qubit` or, for a 0, `~qubit`. Matrices go column by column.
    """
    size, width = 1, rows.shape[1]
    for run in range(len(targets)):
        size <<= targets[run, 2]
    vector, spare = np.zeros(size, np.complex128), np.empty(4 * min(size, len(entries)), np.float64)
    parts, reals = vector.view(np.float64), entries.view(np.float64)
    written = 0
    while start < stop and written + size <= len(extras):
        first, at, member, weight = peek(keys, start), start, start, 0.0
        leader = first & _ROW
        while at < stop and not (peek(keys, at) ^ first) >> ROW_BITS:
            later, key = peek(keys, min(at + _AHEAD, stop - 1)) & _ROW, peek(keys, at)
            prefetch(amplitudes, later)
            for ahead in range(0, width + WORDS - 1, WORDS):
                prefetch(rows, later * width + min(ahead, width - 1))
            row, index = key & _ROW, 0
            if row == leader or _alike(rows, row, leader, words, masks):
                for run in range(len(targets) - 1, -1, -1):
                    bits = peek(rows, row * width + targets[run, 0]) >> targets[run, 1]
                    index = index << targets[run, 2] | bits & (1 << targets[run, 2]) - 1
                vector[np.uint64(index)] = amplitude = amplitudes[np.uint64(row)]
                weight += amplitude.real**2 + amplitude.imag**2
                # Rows that only share the hash move behind the group, to lead their own.
                poke(keys, at, peek(keys, start))
                poke(keys, start, key)
                start += 1
            at += 1
        for gate in range(len(gates)):
            listed = gates[gate, LIST] + (1 << gates[gate, TARGETS])
            for at in range(listed, listed + gates[gate, CONDITIONS]):
                if _bit(rows, leader, max(lists[at], ~lists[at])) == (lists[at] < 0):
                    break
            else:
                _apply(vector, parts, spare, gates, gate, lists, entries, reals)
        floor = NEGLIGIBLE * weight
        for index in range(size):
            amplitude, vector[index] = vector[index], 0
            if amplitude.real**2 + amplitude.imag**2 <= floor:
                continue
            if member < start:
                amplitudes[np.uint64(peek(keys, member) & _ROW)] = amplitude
                _set_targets(rows, peek(keys, member) & _ROW, targets, index)
                member += 1
            else:
                extra_amplitudes[np.uint64(written)] = amplitude
                poke(extras, written, index << ROW_BITS | leader)
                written += 1
        for at in range(member, start):
            amplitudes[np.uint64(peek(keys, at) & _ROW)] = 0
    return start, written


@compiled
def place_extras(
    rows: Words,
    amplitudes: Amplitudes,
    extras: Words,
    extra_amplitudes: Amplitudes,
    targets: Words,
    holes: Words,
    end: int,
) -> None:
    """Make a branch of each extra outcome: in the rows `holes`, and then from row `end` on."""
    width = rows.shape[1]
    for at in range(len(extras)):
        later = min(at + _AHEAD, len(extras) - 1)
        for word in range(0, width, WORDS):
            prefetch(rows, (peek(extras, later) & _ROW) * width + word)
            if later < len(holes):
                prefetch(rows, peek(holes, later) * width + word)
        row = peek(holes, at) if at < len(holes) else end + at - len(holes)
        source = (extras[at] & _ROW) * width
        for word in range(0, width if width >= WORDS else 0, WORDS):
            part = min(word, width - WORDS)
            store(rows, row * width + part, load(rows, source + part))
        for word in range(WORDS - 1):
            if word < width < WORDS:
                poke(rows, row * width + word, peek(rows, source + word))
        _set_targets(rows, row, targets, extras[at] >> ROW_BITS)
        amplitudes[np.uint64(row)] = extra_amplitudes[at]
