"""The loop that gives all relabellings of a branch the same labels.

It takes `BATCH` rows at a time, and unpacks them into fields: lines with 32 bits for each row.
A pointer outside the heaps is a field, and a cell is one or more, its pieces. All rows of a batch
then take each step of a breadth-first search together, so that no jump depends on a row's data.
Only the accesses at a row's own address are made row by row; the rest is on vectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.simulator.kernel.compiling import ZERO, compiled, inlined
from qiskit_tower.simulator.kernel.lanes import (
    WORDS,
    Words,
    any_set,
    both,
    differ,
    either,
    load,
    peek,
    plus,
    poke,
    prefetch,
    repeat,
    repeat_half,
    shift_down,
    shift_up,
    store,
    where_equal,
    where_less,
)
from qiskit_tower.simulator.kernel.relabelling import BROKEN, LEAKED

Halves = NDArray[np.int32]

_STEP = 2 * WORDS
# An odd number of vectors, so that the lines spread over the sets of the cache.
BATCH = 3 * _STEP

# The columns of `heaps`. HEAD is a field. The pieces of the cells follow it, and those of a spare
# cell. BASE is the first cell's address. FIRST numbers the cells of all heaps from 1, the spare
# ones too, and FROM and TO bound the heap's `columns`.
HEAD, MASK, BASE, CELLS, PIECES, FOLDED, FIRST, FROM, TO = range(9)

# A cell's label is its new address. It is the least so far, so these keep it or give way to any.
_SETTLED, _UNREACHED = -(1 << 31), 1 << 30


class Fields(NamedTuple):
    """Where the fields lie in the `halves` of a row's words, and which hold pointers.

    Each of the `segments` is a place in `halves`, a shift there, a mask, a field and a shift in it.
    The first fields are the pointers into the heaps `roots`. Each of the `columns` is a piece, a
    shift and a heap. The fields from `held` to `total` are for the cell that is being moved.
    With `in_turn`, each root is followed to its end before the next. That is slower, since each
    root takes as many steps as any row needs for it, but gives a variable's cells together.
    """

    halves: Words
    segments: Words
    heaps: Words
    roots: Words
    columns: Words
    held: int
    total: int
    in_turn: bool


class _Search(NamedTuple):
    """Lines: `old` and `new` for each field, and `labels` and `queue` for each cell.

    The queue has the old cell for each new one. In each heap, the new addresses below `reached`
    have been given out, and the cells below `served` moved. Those of the free cells start at
    `free`. `found` has two lines: the cell that a pointer names, and its label.
    """

    old: Halves
    new: Halves
    labels: Halves
    reached: Halves
    served: Halves
    free: Halves
    queue: Halves
    found: Halves


@inlined
def _segment(segments: Words, at: int) -> tuple[int, int, int, int, int]:
    half, field = peek(segments, 5 * at) * BATCH, peek(segments, 5 * at + 3) * BATCH
    return (
        half,
        peek(segments, 5 * at + 1),
        peek(segments, 5 * at + 2),
        field,
        peek(segments, 5 * at + 4),
    )


@inlined
def _unpack(rows: Halves, start: int, fields: Fields, halves: Halves, old: Halves) -> None:
    width, count = rows.shape[1], min(BATCH, len(rows) - start)
    for ahead in range(0, BATCH * width, _STEP):
        prefetch(rows, (start + BATCH) * width + ahead)
    for at in range(len(fields.halves)):
        source = start * width + fields.halves[at]
        for row in range(count):
            poke(halves, at * BATCH + row, peek(rows, source + row * width))
        for row in range(count, BATCH):
            poke(halves, at * BATCH + row, peek(rows, source))
    for at in range(len(fields.segments)):
        half, shift, mask, field, offset = _segment(fields.segments, at)
        for part in range(0, BATCH, _STEP):
            bits = both(shift_down(load(halves, half + part), repeat(shift)), repeat_half(mask))
            if offset:
                bits = either(load(old, field + part), shift_up(bits, repeat(offset)))
            store(old, field + part, bits)


@inlined
def _pack(rows: Halves, start: int, fields: Fields, halves: Halves, search: _Search) -> None:
    width, count = rows.shape[1], min(BATCH, len(rows) - start)
    for at in range(len(fields.segments)):
        half, shift, mask, field, offset = _segment(fields.segments, at)
        for part in range(0, BATCH, _STEP):
            change = differ(load(search.old, field + part), load(search.new, field + part))
            bits = both(shift_down(change, repeat(offset)), repeat_half(mask))
            store(
                halves,
                half + part,
                differ(load(halves, half + part), shift_up(bits, repeat(shift))),
            )
    for at in range(len(fields.halves)):
        target = start * width + fields.halves[at]
        for row in range(count):
            poke(rows, target + row * width, peek(halves, at * BATCH + row))


@inlined
def _free_cells(heaps: Words, heap: int, search: _Search) -> bool:
    """Start the search of a heap, and move its free cells to the end. False if a list is broken."""
    old, new, labels = search.old, search.new, search.labels
    base, cells, mask = heaps[heap, BASE], heaps[heap, CELLS], heaps[heap, MASK]
    head, first = heaps[heap, HEAD] * BATCH, heaps[heap, FIRST] * BATCH
    size = heaps[heap, PIECES] * BATCH
    for at in range(first, first + cells * BATCH, _STEP):
        store(labels, at, repeat_half(_UNREACHED))
    for at in range(first + cells * BATCH, first + (cells + 1) * BATCH, _STEP):
        store(labels, at, repeat_half(_SETTLED))
    for row in range(BATCH):
        link, place, start = peek(old, head + row), cells, head + BATCH + row
        while link:
            # A list that runs in a circle is longer than the heap.
            if not (0 <= link - base < cells and place):
                return False
            link, place = peek(old, start + (link - base) * size) & mask, place - 1
        at, link = heap * BATCH + row, peek(old, head + row)
        poke(search.free, at, base + place if heaps[heap, FOLDED] else base)
        poke(search.reached, at, base)
        poke(search.served, at, base)
        poke(new, head + row, base + place if link else 0)
        while link:
            source, target = start + (link - base) * size, start + place * size
            poke(labels, first + (link - base) * BATCH + row, _SETTLED | base + place)
            link, place = peek(old, source) & mask, place + 1
            poke(new, target, peek(old, source) & ~mask | (base + place if link else 0))
            for piece in range(BATCH, size, BATCH):
                poke(new, target + piece, peek(old, source + piece))
    return True


@inlined
def _follow(heaps: Words, heap: int, field: int, shift: int, holder: int, search: _Search) -> None:
    """Rename a pointer in a new field, unless the cell `holder` is free, and label its cell."""
    new, labels, found = search.new, search.labels, search.found
    base, cells, first = heaps[heap, BASE], heaps[heap, CELLS], heaps[heap, FIRST] * BATCH
    mask, zero, one = repeat_half(heaps[heap, MASK]), repeat(0), repeat_half(1)
    field, counts = field * BATCH, heap * BATCH
    # Addresses outside the heap, and the pointers of free cells, go to the spare cell.
    spare, pointing = repeat_half(cells), zero
    for part in range(0, BATCH, _STEP):
        address = both(shift_down(load(new, field + part), repeat(shift)), mask)
        address = where_less(load(labels, holder * BATCH + part), zero, zero, address)
        cell = plus(address, repeat_half(-base))
        cell = where_less(cell, zero, spare, where_less(cell, spare, cell, spare))
        store(found, part, cell)
        pointing = either(pointing, differ(cell, spare))
    if not any_set(pointing):
        return
    for row in range(BATCH):
        cell, fresh = peek(found, row), peek(search.reached, counts + row)
        at = first + cell * BATCH + row
        label = min(peek(labels, at), fresh)
        poke(labels, at, label)
        poke(search.queue, first + (fresh - base) * BATCH + row, cell)
        poke(found, BATCH + row, label)
    for part in range(0, BATCH, _STEP):
        value, label = load(new, field + part), load(found, BATCH + part)
        fresh = load(search.reached, counts + part)
        store(search.reached, counts + part, where_equal(label, fresh, plus(fresh, one), fresh))
        change = differ(shift_down(value, repeat(shift)), label)
        change = where_equal(load(found, part), spare, zero, both(change, mask))
        store(new, field + part, differ(value, shift_up(change, repeat(shift))))


@inlined
def _waiting(heap: int, search: _Search) -> bool:
    waiting = repeat(0)
    for at in range(heap * BATCH, (heap + 1) * BATCH, _STEP):
        waiting = either(waiting, differ(load(search.reached, at), load(search.served, at)))
    return any_set(waiting)


@inlined
def _serve(fields: Fields, heap: int, search: _Search) -> None:
    """Move the next cell that has been reached, and follow its pointers."""
    heaps, columns, new, held = fields.heaps, fields.columns, search.new, fields.held * BATCH
    start, first = (heaps[heap, HEAD] + 1) * BATCH, heaps[heap, FIRST] * BATCH
    base, cells, size = heaps[heap, BASE], heaps[heap, CELLS], heaps[heap, PIECES] * BATCH
    spare = repeat_half(cells)
    for part in range(0, BATCH, _STEP):
        served = load(search.served, heap * BATCH + part)
        reached = load(search.reached, heap * BATCH + part)
        # A row that has no cell waiting moves the spare one, which is zero.
        place = where_equal(served, reached, spare, plus(served, repeat_half(-base)))
        store(new, held + size + part, place)
        following = where_equal(served, reached, served, plus(served, repeat_half(1)))
        store(search.served, heap * BATCH + part, following)
    for piece in range(0, size, BATCH):
        for row in range(BATCH):
            place = peek(new, held + size + row)
            cell = peek(search.queue, first + place * BATCH + row)
            cell = cells if place == cells else cell
            poke(new, held + piece + row, peek(search.old, start + cell * size + piece + row))
    for at in range(heaps[heap, FROM], heaps[heap, TO]):
        _follow(heaps, columns[at, 2], fields.held + columns[at, 0], columns[at, 1], ZERO, search)
    for piece in range(0, size, BATCH):
        for row in range(BATCH):
            place = start + peek(new, held + size + row) * size
            poke(new, place + piece + row, peek(new, held + piece + row))


@inlined
def _keep(search: _Search, first: int, count: int) -> None:
    for at in range(first * BATCH, (first + count) * BATCH, _STEP):
        store(search.new, at, load(search.old, at))


@inlined
def _search(fields: Fields, search: _Search) -> None:
    """Follow the roots, and then the cells of the heaps that keep their addresses."""
    heaps, roots, columns = fields.heaps, fields.roots, fields.columns
    _keep(search, ZERO, len(roots))
    for source in range(len(roots) + len(heaps)):
        heap = source - len(roots)
        if heap < 0:
            _follow(heaps, roots[source], source, ZERO, ZERO, search)
            if source + 1 < len(roots) and not fields.in_turn:
                continue
        elif not heaps[heap, FOLDED]:
            _keep(search, heaps[heap, HEAD], 1 + heaps[heap, CELLS] * heaps[heap, PIECES])
            for cell in range(heaps[heap, CELLS]):
                field, holder = (
                    heaps[heap, HEAD] + 1 + cell * heaps[heap, PIECES],
                    heaps[heap, FIRST] + cell,
                )
                for at in range(heaps[heap, FROM], heaps[heap, TO]):
                    _follow(
                        heaps,
                        columns[at, 2],
                        field + columns[at, 0],
                        columns[at, 1],
                        holder,
                        search,
                    )
        # Each heap is served to its end in turn, so that no row's order depends on the others.
        heap = idle = ZERO
        while idle < len(heaps):
            if _waiting(heap, search):
                _serve(fields, heap, search)
                idle = 0
            else:
                heap, idle = (heap + 1 if heap + 1 < len(heaps) else 0), idle + 1


@compiled
def canonicalize(rows: Halves, fields: Fields, findings: Words) -> None:
    """Give each row the labelling that all its relabellings share, or stop at one that has none."""
    heaps = fields.heaps
    cells = heaps[-1, FIRST] + heaps[-1, CELLS] + 1
    size = BATCH * max(len(fields.halves), fields.total, cells)
    space = np.zeros(9 * size + _STEP, np.int32)
    at: int = -(ZERO + np.int64(space.ctypes.data) >> 2) & _STEP - 1
    lines = space[at : at + 9 * size].reshape(9, size)
    halves, old = lines[0], lines[1]
    search = _Search(old, lines[2], lines[3], lines[4], lines[5], lines[6], lines[7], lines[8])
    for start in range(0, len(rows), BATCH):
        _unpack(rows, start, fields, halves, old)
        for heap in range(len(heaps)):
            if not _free_cells(heaps, heap, search):
                findings[heap] |= BROKEN
                return
        _search(fields, search)
        for at in range(len(heaps) * BATCH):
            if search.reached[at] != search.free[at]:
                findings[at // BATCH] |= LEAKED
                return
        _pack(rows, start, fields, halves, search)
