"""The bit-sliced kernel: gates that map each basis state to one basis state.

Branches are stored one to a row. The kernel transposes a few thousand at a time into a tile with
one line of bits per qubit, where a Toffoli is `t ^= a & b` on vectors, runs all the code on that
tile while it is in the cache, and transposes it back.

Code is an int32 array of routines, which call each other, so nothing is ever unrolled. A routine
is a header, instructions of four numbers each, and the operand lists that they point to. An
operand indexes the routine's frame, which holds the tile offsets of: a line of ones, the ports,
the routine's own scratch, and the bits of free-list heads that it uses.
"""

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
    lowest_bit,
    peek,
    repeat,
    store,
)
from qiskit_tower.simulator.kernel.tables import look_up
from qiskit_tower.simulator.kernel.tiles import drain, fill

Code = NDArray[np.int32]
_Four = tuple[int, int, int, int]

# A routine's header: instructions, ports, own scratch qubits, heads, where the heads are listed.
HEADER = 5

TOFFOLI = 0  # control, control, target
FREDKIN = 1  # control, target, target
CALL = 2  # list (routine, ports...), first scratch qubit or -1 for the routing qubits, inverse
SWEEP = 3  # list (see `_sweep`)
EXPECT = 4  # list (guards, qubits, guards..., qubits...), direction, the least checks that see it
FLIP = 5  # list (see `_select`), target
PHASE = 6  # list (see `_select`), index into the table of phases
LOOKUP = 7  # list (see `table_list`)

# The columns of the table of sections.
START, STATICS, VALUE_BITS, HEAD, FIRST_CELL, CELL_BITS = range(6)

NO_CHECKS, SCRATCH_CHECK, ALL_CHECKS = range(3)
PASSED, ABORTED = -1, -2
BRANCHES_PER_VECTOR = 64 * WORDS
# Before its planes, a tile has a line of ones, one for marks, and one for the branches that fail.
OWN_LINES = 3


@inlined
def _precedes(rows: Words, first: int, second: int) -> bool:
    """Whether one row is less than another, as a number."""
    word = rows.shape[1] - 1
    while word and rows[first, word] == rows[second, word]:
        word -= 1
    return bool(np.uint64(rows[first, word]) < np.uint64(rows[second, word]))


@inlined
def _least_failing(tile: Words, line: int, rows: Words, first: int, least: int) -> int:
    """The least of the row `least` and those that failed in the tile that starts at `first`."""
    for word in range(line):
        bits = tile[2 * line + word]
        while bits:
            row = first + lowest_bit(bits) * line + word
            if row < len(rows) and (least == PASSED or _precedes(rows, row, least)):
                least = row
            bits &= bits - 1
    return least


@inlined
def _select(tile: Words, line: int, code: Code, at: int, frames: Words, frame: int) -> int:
    """Mark the branches that meet a list (count, operands...); `~operand` asks for a 0."""
    for part in range(0, line, WORDS):
        chosen = repeat(-1)
        for index in range(at + 1, at + 1 + code[at]):
            wanted = code[index] >> 31
            bits = load(tile, frames[frame + (code[index] ^ wanted)] + part)
            chosen = both(chosen, differ(bits, repeat(wanted)))
        store(tile, line + part, chosen)
    return line


@inlined
def _sweep(
    tile: Words,
    line: int,
    code: Code,
    at: int,
    frames: Words,
    frame: int,
    places: Words,
    sections: Words,
    routing: int,
) -> None:
    """Swap or copy between the data and each cell, under the cell's leaf of the routing tree.

    The list is: section, first address, cells, width, lanes that swap, data..., columns...,
    leaves....
    """
    number, first, width, swaps = code[at], code[at + 1], code[at + 3], code[at + 4]
    data, cells, cell = at + 5, code[at + 2], 0
    statics = sections[number, STATICS]
    while cell < cells:
        # Four cells at a time, so that the data is loaded and stored once for them. The line for
        # marks, all zeros, stands in where there are no more.
        leaves, starts, found = (line, line, line, line), (-1, -1, -1, -1), 0
        while cell < cells and found < 4:
            leaf, before = places[routing + code[data + 2 * width + cell]], first + cell - 1
            cell, reached = cell + 1, repeat(0)
            for part in range(0, line, WORDS):
                reached = either(reached, load(tile, leaf + part))
                store(tile, line + part, repeat(0))
            if any_set(reached):
                start = sections[number, START] + before * sections[number, VALUE_BITS]
                if before >= statics:
                    start = (before - statics) * sections[number, CELL_BITS]
                    start += sections[number, FIRST_CELL]
                leaves = (leaves[1], leaves[2], leaves[3], leaf)
                starts, found = (starts[1], starts[2], starts[3], start), found + 1
        for lane in range(width if found else 0):
            held, column = (
                peek(frames, frame + peek(code, data + lane)),
                peek(code, data + width + lane),
            )
            stored = (
                peek(places, starts[0] + column) if found > 3 else line,
                peek(places, starts[1] + column) if found > 2 else line,
                peek(places, starts[2] + column) if found > 1 else line,
                peek(places, starts[3] + column),
            )
            if lane < swaps:
                _swap_four(tile, line, leaves, stored, held)
            else:
                _read_four(tile, line, leaves, stored, held)


@inlined
def _read_four(tile: Words, line: int, leaves: _Four, stored: _Four, held: int) -> None:
    for part in range(0, line, WORDS):
        bits = load(tile, held + part)
        for cell in range(4):
            leaf = load(tile, leaves[cell] + part)
            bits = differ(bits, both(leaf, load(tile, stored[cell] + part)))
        store(tile, held + part, bits)


@inlined
def _swap_four(tile: Words, line: int, leaves: _Four, stored: _Four, held: int) -> None:
    for part in range(0, line, WORDS):
        bits = load(tile, held + part)
        for cell in range(4):
            own = load(tile, stored[cell] + part)
            moved = both(load(tile, leaves[cell] + part), differ(own, bits))
            store(tile, stored[cell] + part, differ(own, moved))
            bits = differ(bits, moved)
        store(tile, held + part, bits)


@inlined
def _toffoli(tile: Words, line: int, first: int, second: int, target: int) -> None:
    for part in range(0, line, WORDS):
        chosen = both(load(tile, first + part), load(tile, second + part))
        store(tile, target + part, differ(load(tile, target + part), chosen))


@inlined
def _fredkin(tile: Words, line: int, control: int, first: int, second: int) -> None:
    for part in range(0, line, WORDS):
        left, right = load(tile, first + part), load(tile, second + part)
        moved = both(load(tile, control + part), differ(left, right))
        store(tile, first + part, differ(left, moved))
        store(tile, second + part, differ(right, moved))


@inlined
def _expect(tile: Words, line: int, code: Code, at: int, frames: Words, frame: int) -> None:
    """Note as failing the branches on which all guards are 1 and some qubit is too."""
    qubits = at + 2 + code[at]
    for part in range(0, line, WORDS):
        found = repeat(0)
        for index in range(qubits, qubits + code[at + 1]):
            found = either(found, load(tile, frames[frame + code[index]] + part))
        for index in range(at + 2, qubits):
            found = both(found, load(tile, frames[frame + code[index]] + part))
        store(tile, 2 * line + part, either(load(tile, 2 * line + part), found))


@inlined
def _enter(
    code: Code, routine: int, frames: Words, frame: int, base: int, places: Words, sections: Words
) -> int:
    """Fill a frame after its ports, and return where it ends."""
    frames[frame] = 0
    at = frame + 1 + code[routine + 1]
    for qubit in range(code[routine + 2]):
        frames[at + qubit] = places[base + qubit]
    at += code[routine + 2]
    heads = routine + code[routine + 4]
    for index in range(code[routine + 3]):
        start = sections[code[heads + 2 * index], HEAD]
        frames[at + index] = places[start + code[heads + 2 * index + 1]]
    return at + code[routine + 3]


@inlined
def _execute(
    tile: Words,
    line: int,
    code: Code,
    places: Words,
    sections: Words,
    routing: int,
    frames: Words,
    calls: Words,
    amplitudes: NDArray[np.complex128],
    phases: NDArray[np.complex128],
    checks: int,
    abort: Words,
) -> int:
    """Run the routine at the start of `code`, whose scratch is all the qubits in `places`."""
    routine = frame = base = depth = ZERO
    end = _enter(code, routine, frames, frame, base, places, sections)
    at, stride, stop = HEADER, 4, HEADER + 4 * code[0]
    while True:
        while at != stop:
            # Unsigned indices spare Numba's test for negative ones.
            kind = code[np.uint64(at)]
            a, b, c = code[np.uint64(at + 1)], code[np.uint64(at + 2)], code[np.uint64(at + 3)]
            at += stride
            if kind <= FREDKIN:
                first, second = frames[np.uint64(frame + a)], frames[np.uint64(frame + b)]
                if kind == TOFFOLI:
                    _toffoli(tile, line, first, second, frames[np.uint64(frame + c)])
                else:
                    _fredkin(tile, line, first, second, frames[np.uint64(frame + c)])
            elif kind == CALL:
                if abort[0]:
                    return ABORTED
                calls[depth, 0], calls[depth, 1], calls[depth, 2] = routine, frame, base
                calls[depth, 3], calls[depth, 4], calls[depth, 5] = at, stride, stop
                depth += 1
                callee = ZERO + code[routine + a]
                for port in range(1, 1 + code[callee + 1]):
                    frames[end + port] = frames[frame + code[routine + a + port]]
                routine, frame, base = callee, end, routing if b < 0 else base + b
                end = _enter(code, routine, frames, frame, base, places, sections)
                at, stop = routine + HEADER, routine + HEADER + 4 * code[routine]
                stride = -stride if c else stride
                if stride < 0:
                    at, stop = stop - 4, at - 4
            elif kind == SWEEP:
                _sweep(tile, line, code, routine + a, frames, frame, places, sections, routing)
            elif kind == LOOKUP:
                look_up(tile, line, code, routine + a, frames, frame)
            elif kind == EXPECT:
                if checks >= c and b * stride >= 0:
                    _expect(tile, line, code, routine + a, frames, frame)
            else:
                chosen = _select(tile, line, code, routine + a, frames, frame)
                if kind == FLIP:
                    _toffoli(tile, line, ZERO, chosen, frames[frame + b])
                else:
                    phase = phases[b] if stride > 0 else phases[b].conjugate()
                    _rotate(tile, line, chosen, amplitudes, phase)
        if depth == 0:
            return PASSED
        depth -= 1
        end = frame
        routine, frame, base = calls[depth, 0], calls[depth, 1], calls[depth, 2]
        at, stride, stop = calls[depth, 3], calls[depth, 4], calls[depth, 5]


@inlined
def _rotate(
    tile: Words, line: int, chosen: int, amplitudes: NDArray[np.complex128], phase: complex
) -> None:
    for word in range(line):
        bits = tile[chosen + word]
        while bits:
            branch = lowest_bit(bits) * line + word
            if branch >= len(amplitudes):
                break
            amplitudes[branch] *= phase
            bits &= bits - 1


@compiled
def run_tiles(
    rows: Words,
    amplitudes: NDArray[np.complex128],
    seen: Words,
    line: int,
    words: Words,
    masks: Words,
    places: Words,
    code: Code,
    phases: NDArray[np.complex128],
    sections: Words,
    routing: int,
    frame_space: int,
    call_depth: int,
    checks: int,
    abort: Words,
) -> int:
    """Run code on rows. Return `PASSED`, `ABORTED`, or the least row that breaks an `EXPECT`.

    That row is left unchanged, and so are all if `seen` is empty; see `drain` for that array. A
    tile has lines of `line` words. `places` gives the offset of each qubit's line.
    """
    size, planes = 64 * line, OWN_LINES * line
    space = np.empty(planes + len(words) * size + WORDS, np.int64)
    tile = space[-(np.int64(space.ctypes.data) >> 3) & WORDS - 1 :]
    for word in range(line):
        tile[word], tile[2 * line + word] = -1, 0
    frames = np.empty(frame_space, np.int64)
    calls = np.empty((call_depth, 6), np.int64)
    least = ZERO + PASSED
    for first in range(0, len(rows), size):
        part, own = rows[first : first + size], amplitudes[first : first + size]
        fill(tile, planes, line, part, words, masks)
        outcome = _execute(
            tile, line, code, places, sections, routing, frames, calls, own, phases, checks, abort
        )
        if outcome == ABORTED:
            return ABORTED
        least = _least_failing(tile, line, rows, first, least)
        if least != PASSED:
            for word in range(line):
                tile[2 * line + word] = 0
        elif len(seen):
            drain(tile, planes, line, part, words, masks, seen)
    return least
