"""Turning a stretch of steps on a few qubits into one matrix.

A diffusion is some rotations, a small block that marks a state, a phase, and the same backwards.
Each rotation would regroup all branches. So the stretch is first run on every basis state of its
few qubits, each kept apart by a tag, and the large state then meets only the resulting matrix.
"""

from collections.abc import Sequence

import numpy as np

from qiskit_tower.diagnostics import TowerError
from qiskit_tower.simulator.branches import Branches, gather, mask_of
from qiskit_tower.simulator.folding.tracking import Folding
from qiskit_tower.simulator.kernel.bitsliced import ALL_CHECKS
from qiskit_tower.simulator.mixing import is_wide, mix
from qiskit_tower.simulator.rehearsal import unset_qubits
from qiskit_tower.simulator.sentinels import dossier
from qiskit_tower.simulator.steps import (
    Matrix,
    Mix,
    Permute,
    Qubits,
    RunBlock,
    Step,
    Unitary,
    qubits_of,
)

_MOST_QUBITS = 6
_MOST_STEPS = 64
_LEAST_BRANCHES = 1 << 15
_TRIAL_BYTES = 64 << 20


def condensed(folding: Folding, steps: Sequence[Step], start: int) -> tuple[Mix, int] | None:
    """One step that does the work of several from `start` on, and how many, if that pays.

    The stretch ends before any step that fails on some basis state, whether or not the state has
    such a branch. That step then runs as usual, and reports what there is to report.
    """
    if not isinstance(steps[start], Mix | Permute) or len(folding.branches) < _LEAST_BRANCHES:
        return None
    stretch = _stretch(folding, steps[start : start + _MOST_STEPS])
    if not stretch:
        return None
    targets, constants = _inputs(folding, stretch)
    trial, best = _basis_states(folding.branches.width, targets, constants), None
    others = trial.row((1 << 64 * folding.branches.width) - 1 & ~mask_of(targets))
    for count, step in enumerate(stretch, 1):
        if not _passes(trial, step):
            break
        worth_it = sum(isinstance(done, Mix) for done in stretch[:count]) > 1
        if worth_it and (trial.rows & others == trial.row(constants)).all():
            best = Mix([Unitary(_matrix(trial, targets), targets)], targets, targets), count
    return best


def _stretch(folding: Folding, steps: Sequence[Step]) -> Sequence[Step]:
    """The first steps, up to the last that mixes, if they are several and need few qubits."""
    end = 0
    for count, step in enumerate(steps, 1):
        if not _is_plain(step) or folding.is_uncertain(qubits_of(step)):
            break
        if count > 1 and len(_inputs(folding, steps[:count])[0]) > _MOST_QUBITS:
            break
        if count > 1 and isinstance(step, Mix):
            end = count
    return steps[:end]


def _is_plain(step: Step) -> bool:
    """Whether the gates of a step show all that there is to know about it."""
    if not isinstance(step, RunBlock):
        return isinstance(step, Permute) or (isinstance(step, Mix) and not is_wide(step))
    block = step.block
    if step.ones or step.zeros or block.sections:
        return False
    pointers = any(block.layout.pointers(slot.type) for slot in block.slots)
    return not (pointers or any(dossier(block, step.inverted).risks))


def _inputs(folding: Folding, steps: Sequence[Step]) -> tuple[Qubits, int]:
    """The qubits that steps mix or that vary between branches, and the mask of others at 1."""
    touched = {qubit for step in steps for qubit in qubits_of(step)}
    ones, zeros = folding.branches.seen(mask_of(touched))
    free = ones & zeros | mask_of(q for s in steps if isinstance(s, Mix) for q in s.targets)
    return tuple(sorted(qubit for qubit in touched if free >> qubit & 1)), ones & ~free


def _basis_states(width: int, targets: Qubits, constants: int) -> Branches:
    """Each basis state of the targets, with its number in one more word."""
    numbers = np.arange(1 << len(targets))
    rows = np.zeros((len(numbers), width + 1), np.int64)
    rows[:, width] = numbers
    for bit, qubit in enumerate(targets):
        rows[:, qubit >> 6] |= (numbers >> bit & 1) << (qubit & 63)
    states = Branches(rows, np.ones(len(rows), complex), _TRIAL_BYTES)
    states.rows |= states.row(constants)
    return states


def _passes(trial: Branches, step: Step) -> bool:
    if isinstance(step, Mix):
        try:
            return mix(trial, step, merges=True)
        except TowerError:
            return False
    assert isinstance(step, Permute | RunBlock)
    if isinstance(step, RunBlock) and trial.seen(unset_qubits(step, after=step.inverted))[0]:
        return False
    return trial.least_failing(step.executable, step.qubits, ALL_CHECKS) is None


def _matrix(trial: Branches, targets: Qubits) -> Matrix:
    matrix = np.zeros((1 << len(targets),) * 2, complex)
    matrix[gather(trial.rows, targets)[:, 0], trial.rows[:, -1]] = trial.amplitudes
    return matrix
