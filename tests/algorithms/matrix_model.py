"""A walk on a Johnson graph as plain linear algebra, with no data structure."""

from collections import defaultdict
from itertools import combinations

import numpy as np


def walked(size, subset_size, is_marked, rounds, steps):
    """The probability of each (subset, index outside it) after the walk."""
    states = [
        (s, y) for s in combinations(range(size), subset_size) for y in range(size) if y not in s
    ]
    signs = np.array([-1 if is_marked(subset) else 1 for subset, _ in states])
    # A diffusion mixes the states with one subset, or those with one union of subset and y.
    masks = np.array([sum(1 << i for i in subset) for subset, _ in states])
    unions = masks | np.array([1 << y for _, y in states])

    amplitudes = np.full(len(states), len(states) ** -0.5)
    for _ in range(rounds):
        amplitudes *= signs
        for groups in [masks, unions] * steps:
            means = np.bincount(groups, amplitudes)[groups] / np.bincount(groups)[groups]
            amplitudes = 2 * means - amplitudes
    return dict(zip(states, amplitudes**2, strict=True))


def subsets(size, subset_size, is_marked, rounds, steps):
    """The probability of each (found, members)."""
    probabilities = defaultdict(float)
    for (subset, _), p in walked(size, subset_size, is_marked, rounds, steps).items():
        probabilities[bool(is_marked(subset)), subset] += p
    return dict(probabilities)


def least_pair(values, subset):
    return next(((i, j) for i, j in combinations(subset, 2) if values[i] == values[j]), None)


def outcomes(values, subset_size, rounds, steps):
    """The probability of each (collision, first, second, y) of element distinctness."""
    probabilities = defaultdict(float)
    states = walked(len(values), subset_size, lambda s: least_pair(values, s), rounds, steps)
    for (subset, y), p in states.items():
        pair = least_pair(values, subset)
        probabilities[pair is not None, *(pair or (0, 0)), y] += p
    return dict(probabilities)


def collision_probability(*walk):
    return sum(p for (collision, *_), p in outcomes(*walk).items() if collision)
