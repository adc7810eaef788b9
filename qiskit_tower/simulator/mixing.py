"""Steps that change the number of branches."""

from collections.abc import Iterable
from contextlib import closing
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from qiskit_tower.simulator.branches import Branches, mask_of, to_int
from qiskit_tower.simulator.kernel import interference
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import spread
from qiskit_tower.simulator.kernel.interference import ROW_BITS, Amplitudes
from qiskit_tower.simulator.kernel.rows import multiply_rows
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
_EXTRAS_AT_ONCE = 1 << 14
_FEW = 1 << 13

# Outcomes that found no row in their group, with their amplitudes, in parts.
_Extras: TypeAlias = list[tuple[Words, Amplitudes]]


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


def check_growth(branches: Branches, steps: Iterable[Step]) -> None:
    """Refuse at the first of some layers on fresh qubits, if together they cannot fit.

    Raises:
        TowerError: if the state would not fit the memory budget.
    """
    ones, zeros = branches.seen()
    count, varying = len(branches), ones & zeros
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
    entries, length = [], 0
    for matrix, targets, ones, zeros in _matrices(step):
        offsets = [0]
        for target in targets:
            offsets += [offset | bit_of[target] for offset in offsets]
        outside = [q for q in ones if q not in bit_of] + [~q for q in zeros if q not in bit_of]
        value = sum([bit_of.get(qubit, 0) for qubit in ones])
        mask = value + sum([bit_of.get(qubit, 0) for qubit in zeros])
        real = not matrix.imag.any()
        gates.append((mask, value, len(lists), len(targets), len(outside), length, real))
        lists += offsets + outside
        entries.append(matrix.ravel("F"))
        length += matrix.size
    table = np.concatenate(entries, dtype=complex)
    return np.array(gates, np.int64), np.array(lists, np.int64), table


def _runs(targets: Qubits) -> Words:
    """The word, shift and width of each run of neighbours."""
    runs: list[list[int]] = []
    for qubit in targets:
        if runs and divmod(qubit, 64) == (runs[-1][0], runs[-1][1] + runs[-1][2]):
            runs[-1][2] += 1
        else:
            runs.append([*divmod(qubit, 64), 1])
    return np.array(runs, np.int64)


def _words(branches: Branches, mask: int) -> tuple[Words, Words]:
    """The words in which a mask has bits, and those bits."""
    masks = branches.row(mask)
    return np.flatnonzero(masks), masks[masks != 0]


def group_keys(branches: Branches, mask: int) -> Words:
    """For each branch, a hash of the qubits in a mask above the `ROW_BITS` of its position."""
    keys, telling = np.empty(len(branches), np.int64), _words(branches, mask)

    def task(start: int, stop: int) -> None:
        interference.hash_rows(branches.rows, start, stop, *telling, keys)

    list(spread(task, len(keys), 3 + len(telling[0])))
    return keys


def is_wide(step: Mix) -> bool:
    """Whether a step is a layer that could be cut into narrower ones."""
    widest = max([len(gate.targets) for gate in step.gates if isinstance(gate, Unitary)])
    return len(step.targets) > max(NARROW_LAYER, widest)


def mix(branches: Branches, step: Mix, merges: bool) -> bool:
    """Apply gates that split branches. Without `merges`, the targets are alike on all branches.

    Does nothing and returns False if the step has many targets and sparse vectors.

    Raises:
        TowerError: if the result would not fit the memory budget.
    """
    size, count, wide = 1 << len(step.targets), len(branches), is_wide(step)
    if wide and (size > 2 * count or not merges):
        return False
    if not merges:
        branches.seen(mask_of(step.qubits))
    ones, zeros = branches.possible()
    others = ones & zeros & ~mask_of(step.targets)
    if not merges and count > 1 and count * size > _FEW and not others & mask_of(step.qubits):
        # The gates do the same to each branch, so one shows what becomes of all.
        first = Branches(branches.rows[:1].copy(), np.ones(1, complex), branches.budget)
        mix(first, step, False)
        changes = first.rows ^ branches.rows[0]
        branches.multiply(len(first), _product, changes, first.amplitudes)
        return True
    keys = group_keys(branches, others) if merges and others else np.arange(count)
    if not merges:
        keys |= keys << ROW_BITS
    elif others:
        keys.sort()
    if wide and others and (1 + np.count_nonzero(np.diff(keys >> ROW_BITS))) * size > 2 * count:
        return False
    branches.forget(mask_of(step.targets))
    extras = _mix_in_place(branches, step, keys, others, size if wide else 1)
    del keys
    _settle(branches, extras, _runs(step.targets))
    return True


def _mix_in_place(branches: Branches, step: Mix, keys: Words, others: int, group: int) -> _Extras:
    """Apply the gates to groups of about `group` branches or more."""
    tables = (*_words(branches, others), _runs(step.targets), *_gate_tables(step))
    size, state = 1 << len(step.targets), (branches.rows, branches.amplitudes, keys)

    def boundary(at: int) -> int:
        return at and int(np.searchsorted(keys, keys[at - 1] | 2**ROW_BITS - 1, "right"))

    def apply(start: int, stop: int) -> _Extras:
        start, stop, found = boundary(start), boundary(stop), []
        while start < stop:
            room = size + min((stop - start - 1) * size, _EXTRAS_AT_ONCE)
            extras, amplitudes = np.empty(room, np.int64), np.empty(room, complex)
            start, count = interference.mix_groups(*state, start, stop, *tables, extras, amplitudes)
            if 8 * count < 7 * room:
                extras, amplitudes = extras[:count].copy(), amplitudes[:count].copy()
            found.append((extras[:count], amplitudes[:count]))
        return found

    parts, total = [], 0
    # One group cannot be shared among threads.
    cost = size * (len(tables[3]) + 4) / group + 20 if others else 0
    with closing(spread(apply, len(keys), cost)) as results:
        for found in results:
            parts += found
            total += sum(len(extras) for extras, _ in found)
            branches.reserve(total)
    return parts


def _settle(branches: Branches, parts: _Extras, targets: Words) -> None:
    """Give the extra outcomes rows, and close the holes that are left."""
    count, holes = len(branches), np.flatnonzero(branches.amplitudes == 0)
    starts = [0, *accumulate(len(extras) for extras, _ in parts)]
    total = count - len(holes) + starts[-1]
    if total > count:
        branches.resize(total)
    state = branches.rows, branches.amplitudes

    def place(first: int, last: int) -> None:
        for at in range(first, last):
            end = count + max(0, starts[at] - len(holes))
            interference.place_extras(*state, *parts[at], targets, holes[starts[at] :], end)

    if starts[-1]:
        list(spread(place, len(parts), (4 + 2 * branches.width) * starts[-1] / len(parts)))
    if total < count:
        last = total + np.flatnonzero(branches.amplitudes[total:])
        moved = last, branches.amplitudes[last]
        interference.place_extras(*state, *moved, targets[:0], holes[starts[-1] :], count)
        branches.resize(total)


def prepare(branches: Branches, qubits: Qubits, vector: Amplitudes) -> None:
    """Take qubits that are zero on all branches to the state `vector`.

    Raises:
        TowerError: if the result would not fit the memory budget.
    """
    states = np.flatnonzero(np.abs(vector) ** 2 > interference.NEGLIGIBLE)
    factors = vector[states] / np.linalg.norm(vector)
    branches.multiply(len(states), _prepared, qubits, states, factors)


def _prepared(
    branches: Branches, own: slice, qubits: Qubits, states: Words, factors: Amplitudes
) -> None:
    changes = np.zeros((len(states[own]), branches.width), np.int64)
    for bit, qubit in enumerate(qubits):
        changes[:, qubit >> 6] |= (states[own] >> bit & 1) << (qubit & 63)
    _product(branches, slice(None), changes, factors[own])


def _product(branches: Branches, own: slice, changes: Words, factors: Amplitudes) -> None:
    """Replace each branch by one for each of some changes, which flip bits and give a factor."""
    changes, factors = changes[own], factors[own]
    copies, old = len(changes), (branches.rows, branches.amplitudes)
    new = branches.allocate(len(branches) * copies)

    def write(start: int, stop: int) -> None:
        sources, places = [a[start:stop] for a in old], [a[start * copies :] for a in new]
        multiply_rows(*sources, changes, factors, *places)

    list(spread(write, len(branches), copies * (4 + 2 * branches.width)))
    branches.replace(*new, changed=to_int(np.bitwise_or.reduce(changes)))
