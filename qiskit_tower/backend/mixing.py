"""Steps that change the number of branches."""

from contextlib import closing

import numpy as np

from qiskit_tower.backend import interference
from qiskit_tower.backend.branches import Branches, mask_of
from qiskit_tower.backend.interference import Amplitudes, Indices, group_rows, mix_groups
from qiskit_tower.backend.kernel import Words
from qiskit_tower.backend.native import spread
from qiskit_tower.backend.steps import Flip, Mix, Phase, Qubits

_NOT = np.array([[0, 1], [1, 0]], complex)
_ROWS_AT_ONCE = 1 << 20


def _gate_tables(step: Mix) -> tuple[Words, Words, Amplitudes]:
    """The gates of a step, as `mix_groups` takes them."""
    bit_of = {qubit: 1 << bit for bit, qubit in enumerate(step.targets)}
    gates = np.zeros((len(step.gates), 7), np.int64)
    lists: list[int] = []
    entries: list[complex] = []
    for row, gate in zip(gates, step.gates, strict=True):
        targets: Qubits
        if isinstance(gate, Flip):
            matrix, targets, kind = _NOT, (gate.target,), interference.FLIP
        elif isinstance(gate, Phase):
            matrix, targets, kind = np.array([gate.factor]), (), interference.COMPLEX
        else:
            matrix, targets = gate.matrix, gate.targets
            kind = interference.COMPLEX if matrix.imag.any() else interference.REAL
        offsets = [0]
        for target in targets:
            offsets += [offset | bit_of[target] for offset in offsets]
        outside = [q for q in gate.ones if q not in bit_of]
        outside += [~q for q in gate.zeros if q not in bit_of]
        value = sum([bit_of.get(qubit, 0) for qubit in gate.ones])
        mask = value + sum([bit_of.get(qubit, 0) for qubit in gate.zeros])
        row[:] = mask, value, len(lists), len(targets), len(outside), len(entries), kind
        lists += offsets + outside
        entries += matrix.ravel().tolist()
    return gates, np.array(lists, np.int64), np.array(entries, complex)


def _patterns(branches: Branches, qubits: Qubits, states: Words) -> Words:
    """The rows in which `qubits` spell each of `states`."""
    rows = np.zeros((len(states), branches.rows.shape[1]), np.int64)
    for bit, qubit in enumerate(qubits):
        rows[:, qubit >> 6] |= (states >> bit & 1) << (qubit & 63)
    return rows


def _groups(branches: Branches, targets: Qubits, merges: bool) -> tuple[Indices, Indices]:
    """The first row of each group, and for each row the next of its group."""
    count = len(branches)
    if not merges:
        return np.arange(count, dtype=np.int32), np.full(count, -1, np.int32)
    table = np.full(count + count // 2 + 1, -1, np.int32)
    leaders, following = np.empty(count, np.int32), np.empty(count, np.int32)
    keep, groups = ~branches.row(mask_of(targets)), 0
    for start in range(0, count, _ROWS_AT_ONCE):
        stop = min(count, start + _ROWS_AT_ONCE)
        groups = group_rows(branches.rows, start, stop, keep, table, following, leaders, groups)
    return leaders[:groups], following


def mix(branches: Branches, step: Mix, merges: bool) -> None:
    """Apply gates that split branches. Without `merges`, the targets are alike on all branches.

    Raises:
        TowerError: if the result would not fit the memory budget.
    """
    leaders, following = _groups(branches, step.targets, merges)
    size = 1 << len(step.targets)
    patterns = _patterns(branches, step.targets, np.arange(size))
    tables = (following, np.array(step.targets, np.int64), patterns, *_gate_tables(step))
    cost = size * (len(step.gates) + 4 + branches.rows.shape[1]) + 20

    def apply(start: int, stop: int, rows: Words, amplitudes: Amplitudes) -> tuple[int, int, int]:
        state = (branches.rows, branches.amplitudes, leaders[start:stop])
        return start, stop, mix_groups(*state, *tables, rows, amplitudes)

    most = len(leaders) * size
    if most <= 1.25 * len(branches) + 4096 and branches.fits(most):
        rows, amplitudes = branches.allocate(most)

        def fill(start: int, stop: int) -> tuple[int, int, int]:
            return apply(start, stop, rows[start * size :], amplitudes[start * size :])

        total = 0
        for start, _, count in list(spread(fill, len(leaders), cost)):
            if total < start * size:
                rows[total : total + count] = rows[start * size :][:count]
                amplitudes[total : total + count] = amplitudes[start * size :][:count]
            total += count
        branches.rows, branches.amplitudes = rows[:total], amplitudes[:total]
        if total < most * 0.75:
            branches.rows, branches.amplitudes = rows[:total].copy(), amplitudes[:total].copy()
        return

    # The state may grow by much: count first, so that exactly the room it needs is asked for.
    nowhere = branches.rows[:0], branches.amplitudes[:0]
    parts, total = [], 0
    with closing(spread(lambda a, b: apply(a, b, *nowhere), len(leaders), cost)) as counted:
        for start, stop, count in counted:
            parts.append((start, stop, total))
            total += count
            if not branches.fits(total):
                break
    rows, amplitudes = branches.allocate(total)

    def write(first: int, last: int) -> None:
        for start, stop, at in parts[first:last]:
            apply(start, stop, rows[at:], amplitudes[at:])

    list(spread(write, len(parts), cost * len(leaders) / len(parts)))
    branches.rows, branches.amplitudes = rows, amplitudes


def prepare(branches: Branches, qubits: Qubits, vector: Amplitudes) -> None:
    """Take qubits that are zero on all branches to the state `vector`.

    Raises:
        TowerError: if the result would not fit the memory budget.
    """
    states = np.flatnonzero(np.abs(vector) ** 2 > interference.NEGLIGIBLE)
    rows, amplitudes = branches.allocate(len(branches) * len(states))
    shape = (len(branches), len(states))
    patterns = _patterns(branches, qubits, states)
    np.bitwise_or(branches.rows[:, None], patterns, out=rows.reshape(*shape, -1))
    factors = vector[states] / np.linalg.norm(vector)
    np.multiply(branches.amplitudes[:, None], factors, out=amplitudes.reshape(shape))
    branches.rows, branches.amplitudes = rows, amplitudes
