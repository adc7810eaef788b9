"""Steps that change the number of branches."""

from collections.abc import Iterable
from contextlib import closing

import numpy as np

from qiskit_tower.simulator.branches import Branches, mask_of
from qiskit_tower.simulator.kernel import interference
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import spread
from qiskit_tower.simulator.kernel.interference import Amplitudes, Indices, group_rows, mix_groups
from qiskit_tower.simulator.steps import (
    NARROW_LAYER,
    Flip,
    Mix,
    Phase,
    Qubits,
    Step,
    Unitary,
    qubits_of,
)

_NOT = np.array([[0, 1], [1, 0]], complex)
_ROWS_AT_ONCE = 1 << 20


def _matrices(step: Mix) -> list[Unitary]:
    """The gates as matrices, with neighbours on one qubit multiplied together."""
    gates: list[Unitary] = []
    lone: dict[int, int] = {}
    for gate in step.gates:
        if isinstance(gate, Flip):
            gate = Unitary(_NOT, (gate.target,), gate.ones, gate.zeros)
        elif isinstance(gate, Phase):
            gate = Unitary(np.array([gate.factor]), (), gate.ones, gate.zeros)
        qubits = gate.targets + gate.ones + gate.zeros
        if len(qubits) != 1 or not gate.targets:
            for qubit in qubits:
                lone.pop(qubit, None)
        elif (at := lone.setdefault(qubits[0], len(gates))) < len(gates):
            gates[at] = Unitary(gate.matrix @ gates[at].matrix, qubits)
            continue
        gates.append(gate)
    return gates


def check_growth(branches: Branches, steps: Iterable[Step], varying: int) -> None:
    """Refuse at the first of some layers on fresh qubits, if together they cannot fit.

    Raises:
        TowerError: if the state would not fit the memory budget.
    """
    count = len(branches)
    for step in steps:
        if not isinstance(step, Mix) or varying & mask_of(step.qubits):
            break
        gates = _matrices(step)
        if any(len(qubits_of(g)) != 1 or not g.targets or abs(g.matrix).min() < 0.4 for g in gates):
            break
        count, varying = count << len(gates), varying | mask_of(step.qubits)
    if count > len(branches):
        branches.reserve(count)


def _gate_tables(step: Mix) -> tuple[Words, Words, Amplitudes]:
    """The gates of a step, as `mix_groups` takes them."""
    bit_of = {qubit: 1 << bit for bit, qubit in enumerate(step.targets)}
    gates = []
    lists: list[int] = []
    entries: list[complex] = []
    for matrix, targets, ones, zeros in _matrices(step):
        offsets, own = [0], matrix.ravel().tolist()
        for target in targets:
            offsets += [offset | bit_of[target] for offset in offsets]
        outside = [q for q in ones if q not in bit_of] + [~q for q in zeros if q not in bit_of]
        value = sum([bit_of.get(qubit, 0) for qubit in ones])
        mask = value + sum([bit_of.get(qubit, 0) for qubit in zeros])
        real = not any(entry.imag for entry in own)
        gates.append((mask, value, len(lists), len(targets), len(outside), len(entries), real))
        lists += offsets + outside
        entries += own
    return np.array(gates, np.int64), np.array(lists, np.int64), np.array(entries, complex)


def _runs(targets: Qubits) -> Words:
    """The word, shift and width of each run of neighbours."""
    runs: list[list[int]] = []
    for qubit in targets:
        if runs and divmod(qubit, 64) == (runs[-1][0], runs[-1][1] + runs[-1][2]):
            runs[-1][2] += 1
        else:
            runs.append([*divmod(qubit, 64), 1])
    return np.array(runs, np.int64)


def _groups(branches: Branches, keep: Words, merges: bool) -> tuple[Indices, Indices]:
    """The first row of each group, and for each row the next of its group."""
    count = len(branches)
    if not merges:
        return np.arange(count, dtype=np.int32), np.full(count, -1, np.int32)
    table = np.full(count + count // 2 + 1, -1, np.int32)
    leaders, following = np.empty(count, np.int32), np.empty(count, np.int32)
    groups = 0
    for start in range(0, count, _ROWS_AT_ONCE):
        stop = min(count, start + _ROWS_AT_ONCE)
        groups = group_rows(branches.rows, start, stop, keep, table, following, leaders, groups)
    return leaders[:groups], following


def mix(branches: Branches, step: Mix, merges: bool) -> bool:
    """Apply gates that split branches. Without `merges`, the targets are alike on all branches.

    Does nothing and returns False if the step has many targets and sparse vectors.

    Raises:
        TowerError: if the result would not fit the memory budget.
    """
    size, keep = 1 << len(step.targets), ~branches.row(mask_of(step.targets))
    widest = max([len(gate.targets) for gate in step.gates if isinstance(gate, Unitary)])
    wide = len(step.targets) > max(NARROW_LAYER, widest)
    if wide and size > 2 * len(branches):
        return False
    leaders, following = _groups(branches, keep, merges)
    most = len(leaders) * size
    if wide and most > 2 * len(branches):
        return False
    tables = (following, _runs(step.targets), keep, *_gate_tables(step))
    cost = size * (len(tables[3]) + 4 + len(keep)) + 20

    def apply(start: int, stop: int, rows: Words, amplitudes: Amplitudes) -> tuple[int, int, int]:
        state = (branches.rows, branches.amplitudes, leaders[start:stop])
        return start, stop, mix_groups(*state, *tables, rows, amplitudes)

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
        return True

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
    return True


def prepare(branches: Branches, qubits: Qubits, vector: Amplitudes) -> None:
    """Take qubits that are zero on all branches to the state `vector`.

    Raises:
        TowerError: if the result would not fit the memory budget.
    """
    states = np.flatnonzero(np.abs(vector) ** 2 > interference.NEGLIGIBLE)
    rows, amplitudes = branches.allocate(len(branches) * len(states))
    shape = (len(branches), len(states))
    patterns = np.zeros((len(states), rows.shape[1]), np.int64)
    for bit, qubit in enumerate(qubits):
        patterns[:, qubit >> 6] |= (states >> bit & 1) << (qubit & 63)
    np.bitwise_or(branches.rows[:, None], patterns, out=rows.reshape(*shape, -1))
    factors = vector[states] / np.linalg.norm(vector)
    np.multiply(branches.amplitudes[:, None], factors, out=amplitudes.reshape(shape))
    branches.rows, branches.amplitudes = rows, amplitudes
