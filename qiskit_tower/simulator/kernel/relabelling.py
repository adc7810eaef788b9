"""The loops that look at the heaps of a branch, and rename their cells as they are told.

They read a `Tables`. Bits are found through `positions`, the qubits of all pointers and heaps end
to end, and `runs`, which says how many neighbours in one word start at each of them.
"""

from typing import NamedTuple

import numpy as np

from qiskit_tower.simulator.kernel.compiling import compiled, inlined
from qiskit_tower.simulator.kernel.lanes import Words

# The columns of `heaps`. FIRST numbers the cells of all heaps; FROM and TO bound its `columns`.
HEAD, BITS, STATICS, CELLS, CELL_BITS, FIRST, FROM, TO = range(8)

# What `survey` and `canonicalize` can find out about a heap.
BROKEN, LEAKED, IN_USE, POINTED_AT = 1, 2, 4, 8

_CHUNK = 60


class Tables(NamedTuple):
    """`roots` and `columns` hold the offset and the heap of each pointer, outside and in cells."""

    positions: Words
    runs: Words
    heaps: Words
    roots: Words
    columns: Words


@inlined
def _read(row: Words, tables: Tables, at: int, width: int) -> int:
    value = done = 0
    while done < width:
        qubit = tables.positions[np.uint64(at + done)]
        taken = min(tables.runs[np.uint64(at + done)], width - done)
        value |= (row[np.uint64(qubit >> 6)] >> (qubit & 63) & (1 << taken) - 1) << done
        done += taken
    return value


@inlined
def _write(row: Words, tables: Tables, at: int, width: int, value: int) -> None:
    done = 0
    while done < width:
        qubit = tables.positions[np.uint64(at + done)]
        taken = min(tables.runs[np.uint64(at + done)], width - done)
        word, mask = np.uint64(qubit >> 6), (1 << taken) - 1 << (qubit & 63)
        row[word] = row[word] & ~mask | value >> done << (qubit & 63) & mask
        done += taken


@inlined
def _cell_at(heaps: Words, heap: int, cell: int) -> int:
    return heaps[heap, HEAD] + heaps[heap, BITS] + cell * heaps[heap, CELL_BITS]


@inlined
def _target(row: Words, tables: Tables, at: int, heap: int) -> int:
    """The heap cell, counted from 0, that a pointer names; negative for any other address."""
    cell = _read(row, tables, at, tables.heaps[heap, BITS]) - tables.heaps[heap, STATICS] - 1
    return cell if cell < tables.heaps[heap, CELLS] else -1


@inlined
def _walk_free_lists(row: Words, tables: Tables, ranks: Words, findings: Words) -> bool:
    """Give each free cell its place in the free list, and the others -1. False if one is broken."""
    heaps = tables.heaps
    for index in range(len(ranks)):
        ranks[index] = -1
    for heap in range(len(heaps)):
        link, rank = _read(row, tables, heaps[heap, HEAD], heaps[heap, BITS]), 0
        while link:
            cell = link - heaps[heap, STATICS] - 1
            if not 0 <= cell < heaps[heap, CELLS] or ranks[heaps[heap, FIRST] + cell] >= 0:
                findings[heap] |= BROKEN
                return False
            ranks[heaps[heap, FIRST] + cell] = rank
            link = _read(row, tables, _cell_at(heaps, heap, cell), heaps[heap, BITS])
            rank += 1
        if rank < heaps[heap, CELLS]:
            findings[heap] |= IN_USE
    return True


@inlined
def _repoint(row: Words, tables: Tables, at: int, heap: int, labels: Words) -> None:
    heaps, cell = tables.heaps, _target(row, tables, at, heap)
    if cell >= 0:
        address = heaps[heap, STATICS] + 1 + labels[heaps[heap, FIRST] + cell]
        _write(row, tables, at, heaps[heap, BITS], address)


@inlined
def _rename(old: Words, new: Words, tables: Tables, ranks: Words, labels: Words) -> None:
    """Move each cell to its label in `new`, a copy of `old`, and make the pointers follow."""
    heaps = tables.heaps
    for root in range(len(tables.roots)):
        _repoint(new, tables, tables.roots[root, 0], tables.roots[root, 1], labels)
    for heap in range(len(heaps)):
        _repoint(new, tables, heaps[heap, HEAD], heap, labels)
        for cell in range(heaps[heap, CELLS]):
            index = heaps[heap, FIRST] + cell
            source, place = _cell_at(heaps, heap, cell), _cell_at(heaps, heap, labels[index])
            if source != place:
                for done in range(0, heaps[heap, CELL_BITS], _CHUNK):
                    width = min(_CHUNK, heaps[heap, CELL_BITS] - done)
                    _write(
                        new, tables, place + done, width, _read(old, tables, source + done, width)
                    )
            if ranks[index] >= 0:
                _repoint(new, tables, place, heap, labels)
                continue
            for column in range(heaps[heap, FROM], heaps[heap, TO]):
                at = place + tables.columns[column, 0]
                _repoint(new, tables, at, tables.columns[column, 1], labels)


@compiled
def survey(rows: Words, tables: Tables, cells: int, findings: Words) -> None:
    """Find out which heaps have cells in use, and which of them any pointer leads into."""
    heaps, ranks = tables.heaps, np.empty(cells, np.int64)
    for index in range(len(rows)):
        row = rows[index]
        if not _walk_free_lists(row, tables, ranks, findings):
            return
        for root in range(len(tables.roots)):
            if _target(row, tables, tables.roots[root, 0], tables.roots[root, 1]) >= 0:
                findings[tables.roots[root, 1]] |= POINTED_AT
        for heap in range(len(heaps)):
            for cell in range(heaps[heap, CELLS]):
                if ranks[heaps[heap, FIRST] + cell] < 0:
                    for column in range(heaps[heap, FROM], heaps[heap, TO]):
                        at = _cell_at(heaps, heap, cell) + tables.columns[column, 0]
                        if _target(row, tables, at, tables.columns[column, 1]) >= 0:
                            findings[tables.columns[column, 1]] |= POINTED_AT


@compiled
def shuffle(
    rows: Words, tables: Tables, cells: int, findings: Words, heap: int, choices: Words
) -> None:
    """Relabel one heap of each row. Cell i trades labels with cell `choices[row, i]`, at most i."""
    heaps, old = tables.heaps, np.empty(rows.shape[1], np.int64)
    ranks, labels = np.empty(cells, np.int64), np.empty(cells, np.int64)
    for other in range(len(heaps)):
        for cell in range(heaps[other, CELLS]):
            labels[heaps[other, FIRST] + cell] = cell
    own = labels[heaps[heap, FIRST] :]
    for index in range(len(rows)):
        for word in range(len(old)):
            old[word] = rows[index, word]
        if not _walk_free_lists(old, tables, ranks, findings):
            return
        for cell in range(heaps[heap, CELLS]):
            own[cell] = own[choices[index, cell]]
            own[choices[index, cell]] = cell
        _rename(old, rows[index], tables, ranks, labels)


@compiled
def all_choices(numbers: Words, cells: int) -> Words:
    """Choices for `shuffle`. The numbers below `cells`! give each relabelling once."""
    choices = np.empty((len(numbers), cells), np.int64)
    for index in range(len(numbers)):
        rest = np.uint64(numbers[index])
        for cell in range(cells):
            choices[index, cell] = rest % np.uint64(cell + 1)
            rest = np.uint64(rest // np.uint64(cell + 1))
    return choices
