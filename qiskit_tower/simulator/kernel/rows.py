"""Loops that copy rows, or look at all of them."""

import numpy as np

from qiskit_tower.simulator.kernel.compiling import compiled
from qiskit_tower.simulator.kernel.interference import ROW_BITS, Amplitudes, Reals
from qiskit_tower.simulator.kernel.lanes import WORDS, Words, peek, poke, prefetch

_AHEAD = 32


@compiled
def multiply_rows(
    rows: Words,
    amplitudes: Amplitudes,
    changes: Words,
    factors: Amplitudes,
    new_rows: Words,
    new_amplitudes: Amplitudes,
) -> None:
    """Write each row XOR each of the rows `changes`, with its amplitude times that one's factor."""
    width, count = rows.shape[1], len(changes)
    for row in range(len(rows)):
        for at in range(count):
            new_amplitudes[np.uint64(row * count + at)] = amplitudes[row] * factors[at]
        for first in range(0, count, 256):
            for word in range(width):
                bits, start = peek(rows, row * width + word), row * count * width + word
                for at in range(first, min(first + 256, count)):
                    poke(new_rows, start + at * width, bits ^ peek(changes, at * width + word))


@compiled
def bits_seen(rows: Words, words: Words, seen: Words) -> None:
    """Mark the bits of some words that are 1 on some branch, and those that are 0 on some."""
    width = rows.shape[1]
    for start in range(0, len(rows), 64):
        for at in range(len(words)):
            some, every = 0, -1
            for row in range(start, min(start + 64, len(rows))):
                word = peek(rows, row * width + words[at])
                some, every = some | word, every & word
            seen[0, at] |= some
            seen[1, at] |= ~every


@compiled
def deal(keys: Words, salt: int, ends: Words, positions: Words) -> None:
    """Sort positions into `len(ends)` runs by the hashes in their keys, which this uses up.

    Equal hashes get the same run, and each `salt` makes other runs. `ends` starts as zeros.
    """
    for at in range(len(keys)):
        mixed = ((keys[at] >> ROW_BITS) + salt) * 0x2545F4914F6CDD1D
        mixed = (mixed ^ mixed >> 32 & 0xFFFFFFFF) * 0x1E3779B97F4A7C15
        keys[at] = run = (mixed >> 32 & 0xFFFFFFFF) * len(ends) >> 32
        poke(ends, run, peek(ends, run) + 1)
    start = 0
    for run in range(len(ends)):
        ends[run], start = start, start + ends[run]
    for at in range(len(keys)):
        place = peek(ends, keys[at])
        poke(positions, place, at)
        poke(ends, keys[at], place + 1)


@compiled
def take_rows(
    rows: Words,
    amplitudes: Amplitudes,
    positions: Words,
    words: Words,
    taken: Words,
    taken_amplitudes: Amplitudes,
) -> None:
    """Copy the branches at some positions, and of their rows only some words."""
    width, count = rows.shape[1], len(words)
    for first in range(0, len(positions), _AHEAD):
        for at in range(first + _AHEAD, min(first + 2 * _AHEAD, len(positions))):
            for ahead in range(0, width, WORDS):
                prefetch(rows, peek(positions, at) * width + ahead)
        last = min(first + _AHEAD, len(positions))
        for at in range(first, last):
            taken_amplitudes[np.uint64(at)] = amplitudes[np.uint64(peek(positions, at))]
        for word in range(count):
            column = words[word]
            for at in range(first, last):
                poke(taken, at * count + word, peek(rows, peek(positions, at) * width + column))


@compiled
def spread_rows(taken: Words, words: Words, rows: Words) -> None:
    """Make the first rows of what `take_rows` took, with zeros in the other words."""
    width, count = rows.shape[1], len(words)
    for first in range(0, len(taken), 64):
        last = min(first + 64, len(taken))
        for at in range(first * width, last * width if count < width else 0):
            poke(rows, at, 0)
        for word in range(count):
            for at in range(first, last):
                poke(rows, at * width + words[word], peek(taken, at * count + word))


@compiled
def squared_norms(amplitudes: Amplitudes, weights: Reals) -> None:
    """Write the probability of each amplitude."""
    for at in range(len(weights)):
        weights[at] = amplitudes[at].real ** 2 + amplitudes[at].imag ** 2


@compiled
def locate(amplitudes: Amplitudes, marks: Reals, positions: Words) -> None:
    """For each of some rising marks, the branch at which the running probability passes it."""
    total, at = 0.0, -1
    for index in range(len(marks)):
        while total <= marks[index] and at + 1 < len(amplitudes):
            at += 1
            amplitude = amplitudes[np.uint64(at)]
            total += amplitude.real**2 + amplitude.imag**2
        positions[index] = at
