"""Running a Tower block, with the checks that apply to each branch."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.routines.block import Block
from qiskit_tower.simulator.branches import mask_of
from qiskit_tower.simulator.bytecode import flipped_qubits, unbound_qubits
from qiskit_tower.simulator.folding.tracking import DIRTY, GATE, Folding
from qiskit_tower.simulator.kernel.bitsliced import ALL_CHECKS, SCRATCH_CHECK
from qiskit_tower.simulator.rehearsal import Failure, Watch, false_assertion
from qiskit_tower.simulator.sentinels import dossier
from qiskit_tower.simulator.steps import RunBlock, qubits_of

Report = Callable[[float], None]


def run_block(folding: Folding, step: RunBlock, watch: Watch, report: Report) -> Failure | None:
    """Run a block. If it fails on a branch, return that branch as it was before.

    Amplitude amplification runs the inverse of a preparation on states that it never prepared. So
    an inverted gate may leave any value in the variables and the cells that it gives up.

    Raises:
        TowerError: if scratch is not zero before the block, or the heap cannot stay folded.
    """
    scratch = step.qubits[step.block.routing_start :]
    folding.release(scratch, DIRTY)
    if dirty := folding.branches.occupied(scratch):
        raise error(
            "dirty-scratch",
            f"qubit {dirty.bit_length() - 1} is scratch of `{step.block.label}`, and is not zero "
            "when that block starts",
            help="a gate that borrows scratch must leave it at zero; check the order of qubits too",
        )
    if not step.inverted:
        unclean = watch.unclean_free(folding.branches, step)
        return unclean or _run(folding, step, ALL_CHECKS, report)
    before = folding.on(folding.branches.copy())
    failed = _run(folding, step, ALL_CHECKS, report)
    unclean = watch.unclean_free(before.branches, step, unprepared=failed is not None)
    if unclean and not _only_takes_cells(step.block):
        return unclean
    if not (failed or unclean):
        return None
    folding.restore(before)
    try:
        return _run(folding, step, SCRATCH_CHECK, report)
    except TowerError:
        # The heap is too large to unfold, and the statement says more than that.
        return unclean or failed


def _only_takes_cells(block: Block) -> bool:
    """Whether a block binds a pointer and frees nothing, as a preparation does."""
    new = [slot.type for slot in block.slots if not slot.bound_before]
    return any(map(block.layout.pointers, new)) and not dossier(block, False).risks.frees


def _run(folding: Folding, step: RunBlock, checks: int, report: Report) -> Failure | None:
    """Run a block. Where it reads a new variable that is not zero, check a copy with zeros."""
    block, branches = step.block, folding.branches
    unbound = [step.qubits[qubit] for qubit in unbound_qubits(block, after=step.inverted)]
    conditions = step.ones + step.zeros
    occupied = branches.occupied(unbound)
    if checks == ALL_CHECKS and not conditions and not occupied:
        folding.admit(step)
        failed = branches.run(step.executable, step.qubits, checks, report)
        return None if failed is None else Failure(failed)

    # A qubit that is only flipped, as in phase kickback, can be set aside while the block runs.
    own = flipped_qubits(block) if occupied and not step.inverted else []
    flipped = [step.qubits[qubit] for qubit in own]
    unbound = sorted({*unbound} - {*flipped})
    folding.release(flipped, DIRTY)

    def parts() -> dict[int, NDArray[np.bool_]]:
        active = branches.where(step.ones, step.zeros)
        usual = active & branches.where((), unbound) & (checks == ALL_CHECKS)
        return {SCRATCH_CHECK: active & ~usual, ALL_CHECKS: usual}

    folding.release(conditions, GATE)
    if parts()[SCRATCH_CHECK].any():
        folding.release(qubits_of(step), DIRTY)
    folding.admit(step)
    for level, chosen in parts().items():
        part = branches.part(chosen)
        hidden = false_assertion(part, step) if level == SCRATCH_CHECK and len(part) else None
        aside = part.rows & part.row(mask_of(flipped)) if flipped else 0
        part.rows ^= aside
        failed = part.run(step.executable, step.qubits, level, report)
        if failed is not None or hidden:
            return hidden if failed is None else Failure(failed)
        branches.rows[chosen] = part.rows ^ aside
        branches.forget(mask_of(step.qubits))
    return None
