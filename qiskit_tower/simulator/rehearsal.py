"""Finding, on copies of the branches, the faults that a run of a block's gates lets through."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_tower.core.interpreter import faults
from qiskit_tower.core.interpreter.machine import Machine
from qiskit_tower.diagnostics import Diagnostic
from qiskit_tower.limits import deep_recursion, without_collection
from qiskit_tower.simulator.branches import Branches, mask_of, to_int
from qiskit_tower.simulator.bytecode import block_executable, unbound_qubits
from qiskit_tower.simulator.contents import block_scope
from qiskit_tower.simulator.foresight import is_harmless
from qiskit_tower.simulator.kernel.bitsliced import ALL_CHECKS, NO_CHECKS, SCRATCH_CHECK, Words
from qiskit_tower.simulator.sentinels import Dossier, dossier, sentinel
from qiskit_tower.simulator.steps import RunBlock

_BYTES_AT_ONCE = 4 << 20
# Interpreting a block on this many branches takes about as long as compiling its sentinel.
_MOST_INTERPRETED = 16
_MOST_INTERPRETED_GATES = 1_000_000
_MOST_STEPS = 1_000_000


class Failure(NamedTuple):
    """The branch that `entered` a block. With `start`, the statements fail forwards from that."""

    entered: int
    dirties_scratch: bool = True
    start: int | None = None

    def rank(self) -> tuple[bool, int, int]:
        """Of the failures that parts of a state find, the least is reported."""
        return (
            self.dirties_scratch,
            self.entered if self.start is None else self.start,
            self.entered,
        )


class Exhaustion(NamedTuple):
    """The interpreter's warning that a bound ran out, with the block and the branch."""

    warning: Diagnostic
    step: RunBlock
    entered: int


def _parts(branches: Branches, step: RunBlock, copied: bool) -> Iterator[Branches]:
    """The branches on which a block runs: some at a time, if they have to be `copied`."""
    active = branches.where(step.ones, step.zeros) if step.ones or step.zeros else None
    if active is None and not copied:
        yield branches
        return
    size = max(1, _BYTES_AT_ONCE // branches.rows[0].nbytes)
    for start in range(0, len(branches), size):
        rows = branches.rows[start : start + size]
        yield _of(rows if active is None else rows[active[start : start + size]])


def _of(rows: Words) -> Branches:
    return Branches(rows, np.empty(len(rows), complex), 0)


def unset_qubits(step: RunBlock, after: bool) -> int:
    """The mask of a block's scratch, and of its qubits on which no variable is bound."""
    block = step.block
    own = [*unbound_qubits(block, after), *range(block.routing_start, block.num_qubits)]
    return mask_of([step.qubits[qubit] for qubit in own])


def _cleared(rows: Words, step: RunBlock, after: bool) -> Words:
    return rows & ~_of(rows[:0]).row(unset_qubits(step, after))


def _before_statements(rows: Words, step: RunBlock) -> Words:
    """Rows as they are where the block's first statement starts, whichever way it runs."""
    if not step.inverted:
        return rows
    rows = _cleared(rows, step, after=True)
    _of(rows).least_failing(step.executable, step.qubits, NO_CHECKS)
    return rows


def false_assertion(branches: Branches, step: RunBlock) -> Failure | None:
    """Check a block on branches where a variable that it binds or un-binds is not zero.

    Its statements must still run without a fault on the values of the other variables.
    """
    forwards = block_executable(step.block, False)

    def failing(rows: Words, checks: int) -> int | None:
        return _of(rows).least_failing(forwards, step.qubits, checks, trial=0)

    failures = []
    for entered in _parts(branches, step, copied=True):
        found = _before_statements(entered.rows, step)
        starts = _cleared(found, step, after=False)
        at = failing(starts, ALL_CHECKS)
        # Otherwise the stray value has flowed into other variables, and only clearing it fails.
        if (
            at is not None
            and failing(starts[at][None], SCRATCH_CHECK) is None
            and failing(found[at][None], ALL_CHECKS) is not None
        ):
            failures.append(Failure(to_int(entered.rows[at]), False, to_int(starts[at])))
    return min(failures, key=Failure.rank, default=None)


class Watch:
    """Looks for unclean frees, and like the interpreter for the first bound that runs out."""

    def __init__(self, bounds: bool = True) -> None:
        self._bounds = bounds
        self.exhaustion: Exhaustion | None = None

    def unclean_free(
        self, branches: Branches, step: RunBlock, unprepared: bool = False
    ) -> Failure | None:
        """Look at the branches that enter a block. An inverse may get `unprepared` ones."""
        known = dossier(step.block, step.inverted)
        calls, frees = known.risks
        bounds, failures = bool(calls) and self._bounds and self.exhaustion is None, []
        for entered in _parts(branches, step, unprepared) if frees or bounds else ():
            tried = entered
            if unprepared:
                tried = _of(_cleared(_before_statements(entered.rows, step), step, after=False))
                tried.least_failing(block_executable(step.block, False), step.qubits, NO_CHECKS)
            for at in _suspects(tried, step, known, len(branches), bounds):
                if self._frees_unclean(tried.rows[at], step, to_int(entered.rows[at]), bounds):
                    failures.append(Failure(to_int(entered.rows[at]), False))
                    break
        return min(failures, key=Failure.rank, default=None)

    def _frees_unclean(self, row: Words, step: RunBlock, entered: int, bounds: bool) -> bool:
        """Interpret one branch, and note if its bound runs out. Other faults show in the gates."""
        layout, scope, bits = step.block.layout, block_scope(step, after=False), to_int(row)
        machine, fault = Machine(layout.program, layout.spaces, scope.memory(bits)), None
        machine.steps_left = _MOST_STEPS
        try:
            with deep_recursion(), without_collection():
                machine.block(step.block.body, step.inverted)(scope.values(bits))
        except faults.Fault as stop:
            fault = stop.diagnostic.kind
        warning = machine.warning
        if fault == "step-limit":
            calls, frees = dossier(step.block, step.inverted).risks
            if frees and _tripped(_of(row[None]), step, False) is not None:
                return True
            if warning is None and calls and _tripped(_of(row[None]), step, True) is not None:
                warning = faults.bound_exhausted(calls[0])
        earlier = self.exhaustion
        if warning is not None and (earlier is None or (bounds and entered < earlier.entered)):
            self.exhaustion = Exhaustion(warning, step, entered)
        return fault in ("unclean-free", "false-assumption")


def _suspects(
    branches: Branches, step: RunBlock, known: Dossier, total: int, bounds: bool
) -> Iterator[int]:
    """The positions of the branches to interpret, among `total` that enter the block."""
    if not len(branches):
        return
    few = known.interpreted_branches + total <= _MOST_INTERPRETED
    if few and step.executable.root.gates <= _MOST_INTERPRETED_GATES:
        known.interpreted_branches += len(branches)
        yield from sorted(range(len(branches)), key=lambda at: to_int(branches.rows[at]))
    elif is_harmless(branches, step, known):
        return
    elif (at := _tripped(branches, step, bounds)) is not None:
        yield at
        if bounds and known.risks.frees and (at := _tripped(branches, step, False)) is not None:
            yield at


def _tripped(branches: Branches, step: RunBlock, bounds: bool) -> int | None:
    """The position of the least branch on which the block's sentinel fails."""
    code, shared, needed = sentinel(step.block, step.inverted, bounds)
    scratch, end = step.qubits[step.block.routing_start :][:needed], 64 * branches.rows.shape[1]
    beyond = range(end, end + needed - len(scratch))
    qubits = [*[step.qubits[qubit] for qubit in shared], *scratch, *beyond]
    return branches.least_failing(code, qubits, ALL_CHECKS, trial=unset_qubits(step, step.inverted))
