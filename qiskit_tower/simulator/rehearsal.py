"""Finding, on copies of the branches, the faults that a run of a block's gates lets through."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_tower.core.interpreter import faults
from qiskit_tower.core.interpreter.machine import Machine
from qiskit_tower.diagnostics import Diagnostic
from qiskit_tower.limits import deep_recursion
from qiskit_tower.simulator.branches import Branches, mask_of, to_int
from qiskit_tower.simulator.bytecode import Executable, block_executable, unbound_qubits
from qiskit_tower.simulator.contents import block_scope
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


class Exhaustion(NamedTuple):
    """The interpreter's warning that a bound ran out, with the block and the branch."""

    warning: Diagnostic
    step: RunBlock
    entered: int


def _parts(branches: Branches, step: RunBlock) -> Iterator[Words]:
    """The rows on which a block runs, some at a time."""
    size = max(1, _BYTES_AT_ONCE // branches.rows[0].nbytes)
    active = branches.where(step.ones, step.zeros) if step.ones or step.zeros else None
    for start in range(0, len(branches), size):
        rows = branches.rows[start : start + size]
        yield rows if active is None else rows[active[start : start + size]]


def _first_failing(rows: Words, code: Executable, qubits: Sequence[int], checks: int) -> int | None:
    """Run code on rows, in place, and give the position of one on which it fails."""
    trial = Branches(rows, np.empty(len(rows), complex), 0)
    return trial.first_failing(code, qubits, checks, lambda _: None)


def _cleared(rows: Words, step: RunBlock, after: bool, room: int = 0) -> Words:
    """A copy with zeros in scratch and where no variable is bound, and `room` for more qubits."""
    block, words = step.block, rows.shape[1]
    own = [*unbound_qubits(block, after), *range(block.routing_start, block.num_qubits)]
    mask = mask_of([step.qubits[qubit] for qubit in own]).to_bytes(8 * words, "little")
    copy = np.zeros((len(rows), words + -(-room // 64)), np.int64)
    np.bitwise_and(rows, ~np.frombuffer(mask, "<i8"), out=copy[:, :words])
    return copy


def _before_statements(rows: Words, step: RunBlock) -> Words:
    """Rows as they are where the block's first statement starts, whichever way it runs."""
    if not step.inverted:
        return rows
    rows = _cleared(rows, step, after=True)
    _first_failing(rows, step.executable, step.qubits, NO_CHECKS)
    return rows


def false_assertion(branches: Branches, step: RunBlock) -> Failure | None:
    """Check a block on branches where a variable that it binds or un-binds is not zero.

    Its statements must still run without a fault on the values of the other variables.
    """
    forwards = block_executable(step.block, False)

    def passes(row: Words, checks: int) -> bool:
        return _first_failing(row[None].copy(), forwards, step.qubits, checks) is None

    for entered in _parts(branches, step):
        found = _before_statements(entered, step)
        starts = _cleared(found, step, after=False)
        at = _first_failing(starts.copy(), forwards, step.qubits, ALL_CHECKS)
        # Otherwise the stray value has flowed into other variables, and only clearing it fails.
        if (
            at is not None
            and passes(starts[at], SCRATCH_CHECK)
            and not passes(found[at], ALL_CHECKS)
        ):
            return Failure(to_int(entered[at]), False, to_int(starts[at]))
    return None


class Watch:
    """Looks for unclean frees, and like the interpreter for the first bound that runs out."""

    def __init__(self) -> None:
        self.exhaustion: Exhaustion | None = None

    def unclean_free(
        self, branches: Branches, step: RunBlock, unprepared: bool = False
    ) -> Failure | None:
        """Look at the branches that enter a block. An inverse may get `unprepared` ones."""
        known = dossier(step.block, step.inverted)
        calls, frees = known.risks
        for entered in _parts(branches, step):
            if not (frees or (calls and self.exhaustion is None)):
                break
            rows = entered
            if unprepared:
                rows = _cleared(_before_statements(entered, step), step, after=False)
                _first_failing(rows, block_executable(step.block, False), step.qubits, NO_CHECKS)
            for at in self._suspects(rows, step, known, len(branches)):
                if self._frees_unclean(rows[at], step, to_int(entered[at])):
                    return Failure(to_int(entered[at]), False)
        return None

    def _suspects(self, rows: Words, step: RunBlock, known: Dossier, total: int) -> Iterator[int]:
        """The positions of the rows to interpret."""
        few = known.interpreted_branches + total <= _MOST_INTERPRETED
        if few and step.executable.root.gates <= _MOST_INTERPRETED_GATES:
            known.interpreted_branches += len(rows)
            yield from range(len(rows))
            return
        calls, frees = known.risks
        bounds = bool(calls) and self.exhaustion is None
        if (at := _tripped(rows, step, bounds)) is not None:
            yield at
            if bounds and frees and (at := _tripped(rows, step, False)) is not None:
                yield at

    def _frees_unclean(self, row: Words, step: RunBlock, entered: int) -> bool:
        """Interpret one branch, and note if its bound runs out. Other faults show in the gates."""
        layout, scope, bits = step.block.layout, block_scope(step, after=False), to_int(row)
        machine, fault = Machine(layout.program, layout.spaces, scope.memory(bits)), None
        machine.steps_left = _MOST_STEPS
        try:
            with deep_recursion():
                machine.block(step.block.body, step.inverted)(scope.values(bits))
        except faults.Fault as stop:
            fault = stop.diagnostic.kind
        warning = machine.warning
        if fault == "step-limit":
            calls, frees = dossier(step.block, step.inverted).risks
            if frees and _tripped(row[None], step, False) is not None:
                return True
            if warning is None and calls and _tripped(row[None], step, True) is not None:
                warning = faults.bound_exhausted(calls[0])
        if warning is not None and self.exhaustion is None:
            self.exhaustion = Exhaustion(warning, step, entered)
        return fault == "unclean-free"


def _tripped(rows: Words, step: RunBlock, bounds: bool) -> int | None:
    """The position of a row on which the block's sentinel fails."""
    code, shared, needed = sentinel(step.block, step.inverted, bounds)
    scratch = step.qubits[step.block.routing_start :][:needed]
    beyond = range(64 * rows.shape[1], 64 * rows.shape[1] + needed - len(scratch))
    qubits = [*[step.qubits[qubit] for qubit in shared], *scratch, *beyond]
    copy = _cleared(rows, step, step.inverted, len(beyond))
    return _first_failing(copy, code, qubits, ALL_CHECKS)
