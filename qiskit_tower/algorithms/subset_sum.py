"""The search for weights that add up to a target."""

from collections.abc import Iterable, Sequence

from qiskit_tower.algorithms.arguments import listed, whole_number
from qiskit_tower.algorithms.johnson import JohnsonWalk, file_logic
from qiskit_tower.algorithms.stages import Logic
from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_WIDTH

_MOST_WEIGHTS = 176


class SubsetSumWalk(JohnsonWalk):
    """The walk of `subset_sum.twr`."""

    def __init__(
        self, weights: list[int], target: int, subset_size: int | None, structure: str
    ) -> None:
        self._weights, self._target, self._left = weights, target, (len(weights) + 1) // 2
        self._bits = max(1, (sum(map(abs, weights)) + abs(target)).bit_length())
        if self._bits > MAX_WIDTH:
            raise error(
                "bad-input", f"the sums need {self._bits:,} bits; the limit is {MAX_WIDTH:,}"
            )
        self._take_shape(2**self._left + 2 ** (len(weights) // 2), subset_size, structure)

    def _logic(self, members: int) -> Logic:
        target, *weights = [n % 2**self._bits for n in (self._target, *self._weights)]
        constants = {"N": len(weights), "BITS": self._bits, "WEIGHTS": weights, "TARGET": target}
        return file_logic("subset_sum.twr", self._shape, members, constants)

    def _answer(self, members: Sequence[int]) -> tuple[int, ...] | None:
        lefts = {}
        for index in members:
            side, selection = divmod(index, 2**self._left)
            chosen = [side * self._left + i for i in range(self._left) if selection >> i & 1]
            total = sum([self._weights[position] for position in chosen])
            if not side:
                lefts[total] = chosen
            elif self._target - total in lefts:
                return (*lefts[self._target - total], *chosen)
        return None


def subset_sum_walk(
    weights: Iterable[int], target: int, subset_size: int | None = None, structure: str = "array"
) -> JohnsonWalk:
    """The walk that finds some of n weights whose sum is the target, in about 2^(n/3) steps.

    Indices below 2^⌈n/2⌉ are selections of the first ⌈n/2⌉ weights, bit i for weight i, and the
    later indices are selections of the rest. `solve()` gives the positions of the chosen weights.

    Args:
        weights: Integers, of any sign.
        target: Their sum. The empty selection has the sum 0.
        subset_size: As for `JohnsonWalk`.
        structure: What holds the subset and its sums: sorted "array"s, or radix "tree"s.

    Raises:
        TowerError: If an argument has the wrong type or range.
    """
    numbers = [
        whole_number(f"weights[{i}]", w)
        for i, w in enumerate(listed("weights", weights, "integers"))
    ]
    if not 1 <= len(numbers) <= _MOST_WEIGHTS:
        raise error(
            "bad-input", f"there must be from 1 to {_MOST_WEIGHTS} weights, not {len(numbers):,}"
        )
    return SubsetSumWalk(numbers, whole_number("target", target), subset_size, structure)
