"""Questions to a final state whose answers are small, so that each part can be asked alone."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.simulator.branches import Branches, distinct, gather, totals
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.interference import Amplitudes

_ROWS_AT_ONCE = 1 << 16
_FEW_QUBITS = 16

_Weighted = tuple[Words, NDArray[Any]]
_Terms = tuple[Words, Amplitudes]


def distribution(branches: Branches, qubits: Sequence[int]) -> dict[int, float]:
    """The probability of each value that some qubits spell.

    Raises:
        TowerError: if there are more values than a cluster sends.
    """
    most = branches.most_listed
    return totals(*branches.reduce(_distribution, partial(_summed, most=most), qubits, most))


def _distribution(branches: Branches, qubits: Sequence[int], most: int | None) -> _Weighted:
    values, weights = gather(branches.rows, qubits), branches.probabilities()
    if len(qubits) > _FEW_QUBITS:
        return (values, weights) if most is None else _summed([(values, weights)], most)
    sums = np.bincount(values[:, 0], weights)
    return np.flatnonzero(sums)[:, None], sums[sums > 0]


def _summed(parts: list[_Weighted], most: int | None) -> _Weighted:
    found, places = distinct(np.concatenate([values for values, _ in parts]))
    if most is not None and len(found) > most:
        raise error(
            "too-many-outcomes",
            f"these variables take {figure(len(found))} or more combinations of values, and a "
            f"cluster sends at most {figure(most)}",
            help="name fewer variables, or draw shots",
        )
    return found, np.bincount(places, np.concatenate([weights for _, weights in parts]))


def likeliest(branches: Branches, qubits: Sequence[int], limit: int | None) -> _Terms:
    """The likeliest branches in order. Among equals, those on which `qubits` spell less.

    Raises:
        TowerError: if that is more than a cluster sends.
    """
    if limit is None:
        branches.require_whole("`branches` without a limit")
    elif branches.most_listed is not None and min(limit, len(branches)) > branches.most_listed:
        branches.require_whole(f"`branches` with a limit above {branches.most_listed:,}")
    return branches.reduce(_likeliest, partial(_best, qubits=qubits, limit=limit), qubits, limit)


def _likeliest(branches: Branches, qubits: Sequence[int], limit: int | None) -> _Terms:
    return _best([(branches.rows, branches.amplitudes)], qubits, limit)


def _best(parts: list[_Terms], qubits: Sequence[int], limit: int | None) -> _Terms:
    rows, amplitudes = (
        parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    )
    ranks = -np.square(np.abs(amplitudes)).round(12)
    chosen = np.arange(len(rows)) if limit is None else _least(rows, ranks, qubits, limit)
    keys = gather(rows[chosen], qubits).view(np.uint64).T
    order = chosen[np.lexsort([*keys, ranks[chosen]])][:limit]
    return rows[order], amplitudes[order]


def _least(rows: Words, ranks: NDArray[np.float64], qubits: Sequence[int], limit: int) -> Words:
    """Few positions that include the first `limit`, found a word at a time without sorting."""
    sure, tied, left = [], np.arange(len(rows)), list(qubits)
    keys: NDArray[np.float64] | Words = ranks
    while 0 < limit < len(tied):
        last = np.partition(keys, limit - 1)[limit - 1]
        sure.append(tied[keys < last])
        tied, limit = tied[keys == last], limit - len(sure[-1])
        if not left:
            break
        left, word = left[:-63], left[-63:]
        runs = np.split(tied, range(_ROWS_AT_ONCE, len(tied), _ROWS_AT_ONCE))
        keys = np.concatenate([gather(rows[run], word)[:, 0] for run in runs])
    return np.concatenate([*sure, tied[:limit]])
