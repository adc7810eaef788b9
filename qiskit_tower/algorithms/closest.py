"""The search for two points that are close, and for the closest."""

import math
import random
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from numbers import Real
from typing import Any, TypeAlias

from qiskit_tower.algorithms.arguments import check_enough, listed, whole_number
from qiskit_tower.algorithms.johnson import JohnsonWalk, check_structure, file_logic
from qiskit_tower.algorithms.stages import Logic
from qiskit_tower.core.settings import abridged, as_integer, checked_integer
from qiskit_tower.diagnostics import error

Point: TypeAlias = tuple[int, ...]
_MOST_BITS = 256


def _squared(one: Sequence[int], other: Sequence[int]) -> int:
    return sum([(a - b) ** 2 for a, b in zip(one, other, strict=True)])


class ClosestPairWalk(JohnsonWalk):
    """The walk of `closest_pair.twr`, for points at a squared distance of `limit` or less."""

    def __init__(
        self, points: list[Point], limit: int, subset_size: int | None, structure: str
    ) -> None:
        self._take_shape(len(points), subset_size, structure)
        corner = [min(axis) for axis in zip(*points, strict=True)]
        self._points = [tuple([a - b for a, b in zip(p, corner, strict=True)]) for p in points]
        # A greater limit marks nothing more, and would only widen the arithmetic.
        self._limit = min(limit, sum([max(axis) ** 2 for axis in zip(*self._points, strict=True)]))

    def _logic(self, members: int) -> Logic:
        axes, limit = len(self._points[0]), self._limit
        side = math.isqrt(limit // axes) + 1
        reach = (math.isqrt(limit) + side - 1) // side
        steps = [
            [along + reach for along in step]
            for step in product(range(-reach, reach + 1), repeat=axes)
            if any(step) and sum([((abs(n) - 1) * side + 1) ** 2 for n in step if n]) <= limit
        ]
        bits = max(side, *map(max, self._points)).bit_length()
        constants = {"N": self.size, "AXES": axes, "BITS": bits, "POINTS": self._points}
        constants |= {"LIMIT": limit, "SIDE": side, "REACH": reach}
        constants |= {"NEIGHBOURS": len(steps), "STEPS": steps}
        return file_logic("closest_pair.twr", self._shape, members, constants)

    def _answer(self, members: Sequence[int]) -> tuple[int, int] | None:
        points = self._points
        distance, pair = min(
            [(_squared(points[i], points[j]), (i, j)) for i, j in combinations(members, 2)]
        )
        return pair if distance <= self._limit else None


def closest_pair_walk(
    points: Iterable[Any], distance: float, subset_size: int | None = None, structure: str = "array"
) -> JohnsonWalk:
    """The walk that finds two points within a Euclidean distance. `solve()` gives their positions.

    Args:
        points: At least three, each an integer or one to three of them.
        distance: The greatest that counts as close. 0 asks for equal points.
        subset_size: As for `JohnsonWalk`.
        structure: What holds the subset and its boxes: sorted "array"s, or radix "tree"s.

    Raises:
        TowerError: If an argument has the wrong type or range.
    """
    checked = _checked_points(points)
    check_enough(len(checked), "points")
    return ClosestPairWalk(checked, _squared_limit(distance), subset_size, structure)


def closest_pair(
    points: Iterable[Any], *, structure: str = "array", backend: Any = None, seed: int | None = None
) -> tuple[int, int]:
    """The positions of two points at the least Euclidean distance, the smaller first.

    Each walk looks for a pair that is closer than the last, until one finds none.

    Args:
        points: As for `closest_pair_walk`, but two suffice.
        structure: As for `closest_pair_walk`.
        backend: As for `JohnsonWalk.solve`.
        seed: As for `JohnsonWalk.solve`.

    Raises:
        TowerError: If an argument has the wrong type or range, or the walks are too large.
    """
    checked, pair = _checked_points(points), (0, 1)
    if len(checked) < 2:
        raise error("bad-input", f"a pair needs at least 2 points, not {len(checked)}")
    check_structure(structure)
    seeds = None if seed is None else random.Random(checked_integer("seed", seed, 0, 2**63 - 1))
    while len(checked) > 2 and (distance := _squared(checked[pair[0]], checked[pair[1]])):
        walk = ClosestPairWalk(checked, distance - 1, None, structure)
        closer = walk.solve(backend, seeds.getrandbits(63) if seeds else None)
        if closer is None:
            break
        pair = closer
    return pair


def _checked_points(points: Any) -> list[Point]:
    checked = []
    for at, point in enumerate(listed("points", points, "points", (1, 2))):
        name = f"points[{at}]"
        coordinates = listed(name, point, "integers") if isinstance(point, Iterable) else [point]
        checked.append(tuple([whole_number(f"a coordinate of {name}", c) for c in coordinates]))
        if not 1 <= len(coordinates) <= 3 or len(coordinates) != len(checked[0]):
            needed = f"{len(checked[0])}, as points[0] has" if at else "1 to 3"
            raise error("bad-input", f"{name} has {len(coordinates)} coordinates, not {needed}")
        if max(map(abs, checked[-1])) >> _MOST_BITS:
            raise error("bad-input", f"a coordinate of {name} has more than {_MOST_BITS} bits")
    return checked


def _squared_limit(distance: Any) -> int:
    """The greatest integer whose root is at most the distance, as floating point has that root."""
    is_number = isinstance(distance, Real) and not isinstance(distance, bool)
    if not is_number or not distance >= 0:
        raise error("bad-input", f"distance must be a number from 0 up, not {abridged(distance)}")
    if distance == math.inf:
        distance = 4 << _MOST_BITS  # No two points are further apart.
    if (whole := as_integer(distance)) is not None:
        return whole**2
    numerator, denominator = float(distance).as_integer_ratio()
    limit = numerator**2 // denominator**2
    return limit + (limit < 2**52 and math.sqrt(limit + 1) <= distance)
