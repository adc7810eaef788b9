"""Drawing shots from a final state, in memory that does not grow with their number."""

from collections.abc import Iterator
from math import prod
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.branches import Branches, gather, totals
from qiskit_tower.simulator.contents import bits_at
from qiskit_tower.simulator.folding.outcomes import PointerOutcomes
from qiskit_tower.simulator.folding.tracking import MEASUREMENT, Folding
from qiskit_tower.simulator.kernel.rows import locate

_Hits: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]

_SHOTS_AT_ONCE = 1 << 14
# An outcome is held as a number, in a `Result` and as a bit string.
_OUTCOME_BYTES = 500
_FEW_OUTCOMES = 100_000
# Listing an outcome takes about as long as drawing this many shots one by one.
_SHOTS_PER_LISTED = 16


def most_outcomes(budget: int, clbits: int) -> int:
    """How many different outcomes the counts may hold."""
    return max(_FEW_OUTCOMES, budget // (_OUTCOME_BYTES + 2 * clbits))


def check_outcomes(count: int, budget: int, clbits: int) -> None:
    """Refuse counts that outgrow the memory budget.

    Raises:
        TowerError: if `count` outcomes are too many.
    """
    if count > most_outcomes(budget, clbits):
        raise error(
            "too-many-outcomes",
            f"the shots give {count:,} or more different outcomes, too many for the memory budget "
            f"of {budget / 2**20:,.6g} MB",
            help="draw fewer shots, measure fewer qubits, or raise `max_memory_mb`",
        )


def draw_shots(
    folding: Folding, qubits: list[int], shots: int, random: np.random.Generator
) -> Iterator[dict[int, float]]:
    """Measure some qubits, of which -1 stands for a zero. Yields the counts in parts."""
    if shots > _SHOTS_AT_ONCE and folding.is_uncertain(qubits):
        if (listed := _from_list(folding, qubits, shots, random)) is not None:
            yield listed
            return
        orders = prod(folding.heaps[key].orders for key in folding.folded)
        unfolded = len(folding.branches) * orders
        if unfolded <= shots and folding.branches.fits(2 * unfolded):
            for key in folding.folded:
                folding.expand(key, MEASUREMENT)
    rows = folding.branches.rows
    hit, times = _branches_hit(folding.branches, shots, random)
    if not folding.is_uncertain(qubits):
        for start in range(0, len(hit), _FEW_OUTCOMES):
            part = slice(start, start + _FEW_OUTCOMES)
            yield totals(gather(rows[hit[part]], qubits), times[part].astype(float))
        return
    # Each shot sees one of the relabellings that its branch stands for.
    ends = np.cumsum(times)
    for start in range(0, shots, _SHOTS_AT_ONCE):
        numbers = np.arange(start, min(start + _SHOTS_AT_ONCE, shots))
        seen = rows[hit[np.searchsorted(ends, numbers, side="right")]]
        folding.randomize(seen, random)
        yield totals(gather(seen, qubits), np.ones(len(seen)))


def with_coins(
    counts: dict[int, float], coins: int, random: np.random.Generator, budget: int
) -> dict[int, float]:
    """The counts, with each shot's own random bits under the mask `coins`, where they had zeros."""
    while coins:
        coin, shots = coins & -coins, np.rint([*counts.values()]).astype(np.int64)
        ones = random.binomial(shots, 0.5)
        halves = zip(
            [*counts, *[key | coin for key in counts]], [*shots - ones, *ones], strict=True
        )
        counts = {outcome: float(count) for outcome, count in halves if count}
        check_outcomes(len(counts), budget, coins.bit_length())
        coins ^= coin
    return counts


def _branches_hit(branches: Branches, shots: int, random: np.random.Generator) -> _Hits:
    """Like `_hits`. Fewer shots than branches need no array of probabilities."""
    if shots >= len(branches):
        return _hits(branches.probabilities(), shots, random)
    positions = np.empty(shots, np.int64)
    locate(branches.amplitudes, np.sort(random.random(shots)) * branches.weight(), positions)
    return np.unique(positions, return_counts=True)


def _hits(weights: NDArray[np.float64], shots: int, random: np.random.Generator) -> _Hits:
    """The positions that the shots fall on, and how often on each. This uses up `weights`."""
    weights /= weights.sum()
    times = random.multinomial(shots, weights)
    return np.flatnonzero(times), times[times > 0]


def _from_list(
    folding: Folding, qubits: list[int], shots: int, random: np.random.Generator
) -> dict[int, float] | None:
    """Draw from a list of all the addresses that the measured pointers could have, if short."""
    measured, branches = set(qubits), folding.branches
    if any(not measured.isdisjoint(heap.qubits) for heap in folding.heaps.values()):
        return None
    whole = [qubit for root in folding.roots if not measured.isdisjoint(root) for qubit in root]
    whole += measured.difference(whole)
    most = min(shots // _SHOTS_PER_LISTED, most_outcomes(branches.budget, len(whole)))
    if len(branches) > most:
        return None
    found = totals(gather(branches.rows, whole), branches.probabilities())
    outcomes = PointerOutcomes(folding, whole, found)
    if outcomes.count(most) > most:
        return None
    values, weights = zip(*outcomes.probabilities().items(), strict=True)
    places = tuple([whole.index(qubit) for qubit in qubits])
    counts: dict[int, float] = {}
    for at, times in zip(*_hits(np.array(weights), shots, random), strict=True):
        outcome = bits_at(values[at], places)
        counts[outcome] = counts.get(outcome, 0) + int(times)
    return counts
