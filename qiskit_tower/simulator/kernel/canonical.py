"""The loop that gives all relabellings of a branch the same labels.

It takes `BATCH` rows at a time, and unpacks them into fields: lines with 32 bits for each row.
A pointer outside the heaps is a field, and a cell is one or more, its pieces. All rows of a batch
then take each step of a breadth-first search together. To find a cell they compare with every
cell, which on vectors is faster than following each row's own address.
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
# cell. BASE is the first cell's address. FIRST numbers the cells of all heaps from 1, and FROM and
# TO bound the heap's `columns`.
HEAD, MASK, BASE, CELLS, PIECES, FOLDED, FIRST, FROM, TO = range(9)

# A cell's label is its new address. It is the least so far, so these keep it or give way to any.
_SETTLED, _UNREACHED = -(1 << 31), 1 << 30


class Fields(NamedTuple):
    """Where the fields lie in the `halves` of a row's words, and which hold pointers.

    Each of the `segments` is a place in `halves`, a shift there, a mask, a field and a shift in it.
    The first fields are the pointers into the heaps `roots`. Each of the `columns` is a piece, a
    shift and a heap. The fields from `held` to `total` are for the cell that is being moved.
    """

    halves: Words
    segments: Words
    heaps: Words
    roots: Words
    columns: Words
    held: int
    total: int


class _Search(NamedTuple):
    """Lines: `old` and `new` for each field, `labels` for each cell, the others for each heap.

    The new addresses below `reached` have been given out, and the cells below `served` moved.
    Those of the free cells start at `free`.
    """

    old: Halves
    new: Halves
    labels: Halves
    reached: Halves
    served: Halves
    free: Halves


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
    base, mask = heaps[heap, BASE], repeat_half(heaps[heap, MASK])
    zero, one = repeat(0), repeat_half(1)
    for part in range(0, BATCH, _STEP):
        value = load(search.new, field * BATCH + part)
        address = both(shift_down(value, repeat(shift)), mask)
        address = where_less(load(search.labels, holder * BATCH + part), zero, zero, address)
        if not any_set(address):
            continue
        fresh = load(search.reached, heap * BATCH + part)
        found, own = either(address, repeat_half(_SETTLED)), repeat_half(base)
        first = heaps[heap, FIRST] * BATCH + part
        for at in range(first, first + heaps[heap, CELLS] * BATCH, BATCH):
            label = load(search.labels, at)
            least = where_less(label, fresh, label, fresh)
            store(search.labels, at, where_equal(address, own, least, label))
            found, own = where_equal(address, own, least, found), plus(own, one)
        store(
            search.reached, heap * BATCH + part, where_equal(found, fresh, plus(fresh, one), fresh)
        )
        change = shift_up(both(differ(address, found), mask), repeat(shift))
        store(search.new, field * BATCH + part, differ(value, change))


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
    for part in range(0, BATCH, _STEP):
        served, reached = (
            load(search.served, heap * BATCH + part),
            load(search.reached, heap * BATCH + part),
        )
        for piece in range(part, size, BATCH):
            bits = repeat(0)
            for cell in range(cells):
                label = load(search.labels, first + cell * BATCH + part)
                bits = where_equal(
                    label, served, load(search.old, start + cell * size + piece), bits
                )
            store(new, held + piece, bits)
        # A row that has no cell waiting moves zeros to the spare one.
        store(
            new, held + size + part, where_equal(served, reached, repeat_half(base + cells), served)
        )
        following = where_equal(served, reached, served, plus(served, repeat_half(1)))
        store(search.served, heap * BATCH + part, following)
    for at in range(heaps[heap, FROM], heaps[heap, TO]):
        _follow(heaps, columns[at, 2], fields.held + columns[at, 0], columns[at, 1], ZERO, search)
    for piece in range(0, size, BATCH):
        for row in range(BATCH):
            place = start + (peek(new, held + size + row) - base) * size
            poke(new, place + piece + row, peek(new, held + piece + row))


@inlined
def _keep(search: _Search, first: int, count: int) -> None:
    for at in range(first * BATCH, (first + count) * BATCH, _STEP):
        store(search.new, at, load(search.old, at))


@inlined
def _search(fields: Fields, search: _Search) -> None:
    """Follow each root to its end, and then the cells of the heaps that keep their addresses."""
    heaps, roots, columns = fields.heaps, fields.roots, fields.columns
    _keep(search, ZERO, len(roots))
    for source in range(len(roots) + len(heaps)):
        heap = source - len(roots)
        if heap < 0:
            _follow(heaps, roots[source], source, ZERO, ZERO, search)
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
    cells = heaps[-1, FIRST] + heaps[-1, CELLS]
    size = BATCH * max(len(fields.halves), fields.total, cells)
    space = np.zeros(7 * size + _STEP, np.int32)
    at: int = -(ZERO + np.int64(space.ctypes.data) >> 2) & _STEP - 1
    halves, old, new, labels = (
        space[at:],
        space[at + size :],
        space[at + 2 * size :],
        space[at + 3 * size :],
    )
    search = _Search(
        old, new, labels, space[at + 4 * size :], space[at + 5 * size :], space[at + 6 * size :]
    )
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
