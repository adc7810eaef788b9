"""Turning rows of bits into tiles with one line of bits per qubit, and back.

Each word of a row has a plane of 64 lines. Bit b of word w in a line is branch b · line + w.
"""

from typing import Any

from qiskit_tower.simulator.kernel.compiling import inlined
from qiskit_tower.simulator.kernel.lanes import (
    WORDS,
    Words,
    any_set,
    both,
    differ,
    either,
    load,
    peek,
    poke,
    prefetch,
    repeat,
    shift_down,
    shift_up,
    store,
)

_ROWS_AT_ONCE = 32


@inlined
def _trade(upper: Any, lower: Any, distance: int, mask: int) -> tuple[Any, Any]:
    moved = both(differ(shift_down(upper, repeat(distance)), lower), repeat(mask))
    return differ(upper, shift_up(moved, repeat(distance))), differ(lower, moved)


@inlined
def _three_rounds(tile: Words, at: int, step: int, unit: int, masks: tuple[int, int, int]) -> None:
    """Half of a transposition, on eight vectors that stay in registers."""
    a, e = _trade(load(tile, at), load(tile, at + 4 * step), 4 * unit, masks[0])
    b, f = _trade(load(tile, at + step), load(tile, at + 5 * step), 4 * unit, masks[0])
    c, g = _trade(load(tile, at + 2 * step), load(tile, at + 6 * step), 4 * unit, masks[0])
    d, h = _trade(load(tile, at + 3 * step), load(tile, at + 7 * step), 4 * unit, masks[0])
    a, c = _trade(a, c, 2 * unit, masks[1])
    b, d = _trade(b, d, 2 * unit, masks[1])
    e, g = _trade(e, g, 2 * unit, masks[1])
    f, h = _trade(f, h, 2 * unit, masks[1])
    for first, second in ((a, b), (c, d), (e, f), (g, h)):
        first, second = _trade(first, second, unit, masks[2])
        store(tile, at, first)
        store(tile, at + step, second)
        at += 2 * step


@inlined
def _transpose(tile: Words, start: int, line: int) -> None:
    """Transpose each 64 × 64 bit matrix that a column of words forms in a plane."""
    for at in range(start, start + 8 * line, WORDS):
        _three_rounds(tile, at, 8 * line, 8, (0xFFFFFFFF, 0xFFFF0000FFFF, 0xFF00FF00FF00FF))
    for eighth in range(start, start + 64 * line, 8 * line):
        for at in range(eighth, eighth + line, WORDS):
            masks = (0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 0x5555555555555555)
            _three_rounds(tile, at, line, 1, masks)


@inlined
def fill(tile: Words, start: int, line: int, rows: Words, words: Words, masks: Words) -> None:
    """Make a plane of each of the `words` of the rows, of which only the bits in `masks` count."""
    size, width = 64 * line, rows.shape[1]
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, len(rows) - first)
        for ahead in range(0, _ROWS_AT_ONCE * width, WORDS):
            prefetch(rows, (first + 2 * _ROWS_AT_ONCE) * width + ahead)
        for plane in range(len(words)):
            at, source, mask = (
                start + plane * size + first,
                first * width + words[plane],
                masks[plane],
            )
            if mask:
                for row in range(count):
                    poke(tile, at + row, peek(rows, source + row * width) & mask)
    for plane in range(len(words)):
        at = start + plane * size
        if masks[plane]:
            # Spare places repeat a real branch, so that they break no assertion of their own.
            for spare in range(at + len(rows), at + size):
                poke(tile, spare, peek(tile, at))
            _transpose(tile, at, line)
        else:
            for part in range(at, at + size, WORDS):
                store(tile, part, repeat(0))


@inlined
def drain(
    tile: Words, start: int, line: int, rows: Words, words: Words, masks: Words, seen: Words
) -> None:
    """The inverse of `fill`, for rows that are zero outside `masks`.

    `seen` gains the bits of each plane that are 1 on some row, and those that are 0 on some. Its
    third line is scratch.
    """
    size, width = 64 * line, rows.shape[1]
    for plane in range(len(words)):
        ones = zeros = 0
        for bit in range(64):
            some, every = repeat(0), repeat(-1)
            at = start + plane * size + bit * line
            for part in range(at, at + line, WORDS):
                some, every = either(some, load(tile, part)), both(every, load(tile, part))
            ones |= any_set(some) << bit
            zeros |= any_set(differ(every, repeat(-1))) << bit
        seen[0, plane] |= ones
        seen[1, plane] |= zeros
        seen[2, plane] = ones | masks[plane]
        if ones:
            _transpose(tile, start + plane * size, line)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, len(rows) - first)
        for plane in range(len(words)):
            at, target = start + plane * size + first, first * width + words[plane]
            if seen[2, plane]:
                for row in range(count):
                    poke(rows, target + row * width, peek(tile, at + row))
