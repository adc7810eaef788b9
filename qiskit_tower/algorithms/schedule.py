"""How large a subset a walk takes, and how long it runs: as for element distinctness."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from qiskit_tower.core.settings import checked_integer

_GOOD_ODDS = 2 / 3
_LONGEST = 10**30


class Schedule(NamedTuple):
    """A walk on subsets of `subset_size` indices: `rounds` phase flips, each before `steps`."""

    subset_size: int
    rounds: int
    steps: int


def choose_schedule(
    count: int, subset_size: Any = None, rounds: Any = None, steps: Any = None
) -> Schedule:
    """Check the settings given for `count` values, and choose those that are None.

    Ambainis's formulas hold for large counts, and for small ones their rounding matters. So this
    takes the first schedule near them that would find a single pair with probability 2/3, or else
    the best. It never sees the values.

    Raises:
        TowerError: If a setting is no integer, or out of range.
    """
    candidates = []
    for size in _options("subset_size", subset_size, round(count ** (2 / 3)), 2, count - 1):
        odds = size * (size - 1) / (count * (count - 1))
        usual_rounds = max(1, int(math.pi / 4 / math.asin(math.sqrt(odds))))
        usual_steps = int(math.pi / 2 * math.sqrt(size / 2))
        lengths = product(
            _options("rounds", rounds, usual_rounds, 0, _LONGEST),
            _options("steps", steps, usual_steps, 0, _LONGEST),
        )
        candidates += [Schedule(size, *length) for length in lengths]
    if len(candidates) == 1:
        return candidates[0]
    return max(candidates, key=lambda schedule: min(_success(count, schedule), _GOOD_ODDS))


def _options(name: str, given: Any, usual: int, lowest: int, highest: int) -> list[int]:
    if given is not None:
        return [checked_integer(name, given, lowest, highest)]
    return [near for near in (usual, usual + 1, usual - 1) if max(lowest, 1) <= near <= highest]


def _success(count: int, schedule: Schedule) -> float:
    """The probability of finding the pair, if there is exactly one.

    By symmetry the walk stays in five dimensions. They tell how many of the pair are in the subset,
    and whether y is one of the pair: (0, no), (0, yes), (1, no), (1, yes) and (2, no).
    """
    inside, outside = schedule.subset_size, count - schedule.subset_size
    neither, one, both = outside * (outside - 1), 2 * inside * outside, inside * (inside - 1)
    weights = [neither * (outside - 2), neither * 2, one * (outside - 1), one, both * outside]
    start = np.sqrt([weight / sum(weights) for weight in weights])

    def diffusion(*groups: list[int]) -> np.ndarray:
        matrix = -np.eye(len(start))
        for group in groups:
            axis = start[group]
            if axis.any():
                matrix[np.ix_(group, group)] += 2 * np.outer(axis, axis) / (axis @ axis)
        return matrix

    step = diffusion([0], [1, 2], [3, 4]) @ diffusion([0, 1], [2, 3], [4])
    one_round = _power(step, schedule.steps) @ np.diag([1, 1, 1, 1, -1])
    # Rounded, so that equally good schedules tie and the first one wins on every machine.
    return round(float((_power(one_round, schedule.rounds) @ start)[-1] ** 2), 9)


def _power(matrix: np.ndarray, exponent: int) -> np.ndarray:
    # Past this, rounding errors would grow without bound, and no schedule is better than another.
    return np.linalg.matrix_power(matrix, min(exponent, 10**14))
