"""The element-distinctness walk as plain linear algebra, with no data structure."""

from collections import defaultdict
from itertools import combinations

import numpy as np


def least_pair(values, subset):
    return next(((i, j) for i, j in combinations(subset, 2) if values[i] == values[j]), None)


def outcomes(values, subset_size, rounds, steps):
    """The probability of each (collision, first, second, y) after the walk."""
    indices = range(len(values))
    states = [(s, y) for s in combinations(indices, subset_size) for y in indices if y not in s]
    pairs = [least_pair(values, subset) for subset, _ in states]
    signs = np.array([-1 if pair else 1 for pair in pairs])
    # A diffusion mixes the states with one subset, or those with one union of subset and y.
    masks = np.array([sum(1 << i for i in subset) for subset, _ in states])
    unions = masks | np.array([1 << y for _, y in states])

    amplitudes = np.full(len(states), len(states) ** -0.5)
    for _ in range(rounds):
        amplitudes *= signs
        for groups in [masks, unions] * steps:
            means = np.bincount(groups, amplitudes)[groups] / np.bincount(groups)[groups]
            amplitudes = 2 * means - amplitudes

    probabilities = defaultdict(float)
    for (_, y), pair, amplitude in zip(states, pairs, amplitudes, strict=True):
        probabilities[pair is not None, *(pair or (0, 0)), y] += amplitude**2
    return dict(probabilities)


def collision_probability(*walk):
    return sum(p for (collision, *_), p in outcomes(*walk).items() if collision)
