"""Loops that copy rows, or look at all of them."""

import numpy as np

from qiskit_tower.simulator.kernel.compiling import compiled
from qiskit_tower.simulator.kernel.interference import Amplitudes, Reals
from qiskit_tower.simulator.kernel.lanes import WORDS, Words, peek, poke, prefetch

_AHEAD = 16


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
def take_rows(rows: Words, positions: Words, words: Words, taken: Words) -> None:
    """Copy some words of the rows at some positions."""
    width, count = rows.shape[1], len(words)
    for at in range(len(positions)):
        for ahead in range(0, width, WORDS):
            prefetch(rows, peek(positions, min(at + _AHEAD, len(positions) - 1)) * width + ahead)
        for word in range(count):
            poke(taken, at * count + word, peek(rows, positions[at] * width + words[word]))


@compiled
def spread_rows(taken: Words, words: Words, rows: Words) -> None:
    """Make the first rows of what `take_rows` took, with zeros in the other words."""
    width, count = rows.shape[1], len(words)
    for first in range(0, len(taken), 64):
        last = min(first + 64, len(taken))
        for at in range(first * width, last * width):
            poke(rows, at, 0)
        for word in range(count):
            for at in range(first, last):
                poke(rows, at * width + words[word], peek(taken, at * count + word))


@compiled
def squared_norms(amplitudes: Amplitudes, weights: Reals) -> None:
    """Write the probability of each amplitude."""
    for at in range(len(weights)):
        weights[at] = amplitudes[at].real ** 2 + amplitudes[at].imag ** 2
