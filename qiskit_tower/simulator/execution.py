"""Running the steps of a circuit."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import factorial
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_tower.diagnostics import Diagnostic, error
from qiskit_tower.simulator.branches import Branches, mask_of
from qiskit_tower.simulator.condensing import condensed
from qiskit_tower.simulator.engine import Engine
from qiskit_tower.simulator.failures import block_failure, bound_warning
from qiskit_tower.simulator.folding import tracking as causes
from qiskit_tower.simulator.folding.tracking import Folding
from qiskit_tower.simulator.kernel.compiling import uncached_loops
from qiskit_tower.simulator.mixing import check_growth, prepare
from qiskit_tower.simulator.rehearsal import Watch
from qiskit_tower.simulator.shots import check_outcomes, with_coins
from qiskit_tower.simulator.steps import (
    NARROW_LAYER,
    Assign,
    Choose,
    Erase,
    Jump,
    Measure,
    Mix,
    Permute,
    Plan,
    Prepare,
    RunBlock,
    Step,
    Symmetrize,
    Unfolded,
    fuse,
)

Progress: TypeAlias = Callable[[int, int], None]

_MOST_ROUNDS = 100_000
_SAMPLE_INSTEAD = "run it on `TowerBackend`, which samples the outcomes"
_NO_CACHE = Diagnostic(
    "no-cache",
    "no cache can be written, so each process has to compile the simulator again",
    help="set NUMBA_CACHE_DIR to a folder that can be written and has room",
    severity="warning",
)


class _Cursor(NamedTuple):
    """The next step, and where to go on when the list ends."""

    steps: list[Step]
    at: int
    after: "_Cursor | None"
    ended_by: str | None = None


@dataclass
class _History:
    """The shots that have had the same outcomes so far, and their state.

    The clbits in the mask `coins` are random, and nothing has depended on them yet.
    """

    folding: Folding
    shots: int
    clbits: int
    cursor: _Cursor | None
    rounds: int = 0
    coins: int = 0


def _effort(step: Step) -> int:
    if isinstance(step, Permute | RunBlock):
        return 100 + step.executable.root.gates
    return 1000


class Simulation:
    """One circuit being run. Without `random`, measurements in mid-circuit must be certain."""

    def __init__(
        self,
        plan: Plan,
        fold_symmetry: bool,
        budget: int,
        random: np.random.Generator | None = None,
        progress: Progress | None = None,
        engine: Engine | None = None,
    ) -> None:
        self._plan, self._fold, self._budget, self._random = plan, fold_symmetry, budget, random
        self._progress, self._engine = progress, engine or Engine()
        self._total = sum(map(_effort, plan.steps)) or 1
        self._done = self._current = 0
        self._pending: list[_History] = []
        self._watch, self._uncached = Watch(), uncached_loops()

    @property
    def warnings(self) -> list[Diagnostic]:
        """What has gone amiss so far without being an error."""
        exhaustion = self._watch.exhaustion
        found = [] if exhaustion is None else [bound_warning(self._plan.steps, exhaustion)]
        return [*self._plan.warnings, *found] + [_NO_CACHE] * (uncached_loops() != self._uncached)

    def _report(self, share: float) -> None:
        if self._progress is not None:
            self._progress(min(self._total, self._done + int(share * self._current)), self._total)

    def _histories(self, shots: int) -> Iterator[_History]:
        start = Folding(self._engine.start(self._plan, self._budget))
        self._pending = [_History(start, shots, 0, _Cursor(self._plan.steps, 0, None))]
        while self._pending:
            history = self._pending.pop()
            while history.cursor is not None:
                steps, at, after, jump = history.cursor
                if at == len(steps):
                    history.cursor = after
                    continue
                joint = condensed(history.folding, steps, at)
                step, count = joint or (steps[at], 1)
                history.cursor = _Cursor(steps, at + count, after, jump)
                self._current = sum(map(_effort, steps[at : at + count])) if after is None else 0
                self._report(0)
                self._advance(history, step)
                self._done += self._current
            history.folding.check_norm()
            yield history
        self._done = self._total
        self._report(0)

    def state(self) -> Folding:
        """The state before the final measurements."""
        (history,) = self._histories(1)
        return history.folding

    def counts(self, shots: int) -> Counter[int]:
        """How often each value of the clbits comes up."""
        assert self._random is not None
        final = self._plan.final
        qubits = [final.get(clbit, -1) for clbit in range(max(final, default=-1) + 1)]
        counts: Counter[int] = Counter()
        for history in self._histories(shots):
            earlier = history.clbits & ~mask_of(final) & ~self._plan.variable_mask
            coins = history.coins & ~mask_of(final)
            drawn = self._engine.draw_shots(history.folding, qubits, history.shots, self._random)
            for outcomes in drawn:
                tossed = with_coins(outcomes, coins, self._random, self._budget)
                for outcome, count in tossed.items():
                    counts[earlier | outcome] += round(count)
                check_outcomes(len(counts), self._budget, len(qubits))
        return counts

    def _advance(self, history: _History, step: Step) -> None:
        folding, branches = history.folding, history.folding.branches
        if isinstance(step, RunBlock):
            failed = self._engine.run_block(folding, step, self._watch, self._report)
            if failed is not None:
                raise block_failure(self._plan.steps, step, failed)
        elif isinstance(step, Symmetrize):
            self._symmetrize(history, step)
        elif isinstance(step, Unfolded):
            # Not m! for each branch: on a heap that is not zero, branches may also merge.
            if branches.count(step.ones, step.zeros):
                branches.reserve(factorial(step.cells), *causes.opaque_heap(step.cells))
        elif isinstance(step, Erase):
            folding.release(step.qubits, causes.MEASUREMENT)
            _erase(history, step)
        elif isinstance(step, Choose | Assign) and (coins := history.coins & _read_by(step)):
            self._toss(history, coins & -coins)
        elif isinstance(step, Choose):
            self._choose(history, step)
        elif isinstance(step, Jump):
            history.cursor = _after_jump(history.cursor, step)
        elif isinstance(step, Assign):
            history.clbits = step.update(history.clbits)
        elif isinstance(step, Measure):
            folding.release(step.qubits, causes.MEASUREMENT)
            self._measure(history, step)
        else:
            folding.release(step.qubits, causes.GATE)
            if isinstance(step, Permute):
                self._engine.permute(branches, step, self._report)
            elif isinstance(step, Mix):
                _mix(self._engine, history, step)
            else:
                self._prepare(history, step)

    def _symmetrize(self, history: _History, step: Symmetrize) -> None:
        folding = history.folding
        folding.release(step.ones + step.zeros, causes.GATE)
        active = folding.branches.count(step.ones, step.zeros)
        if active and not (
            active == len(folding.branches) and folding.symmetrize(step, self._fold)
        ):
            history.cursor = _Cursor(step.fallback.steps, 0, history.cursor)

    def _prepare(self, history: _History, step: Prepare) -> None:
        branches = history.folding.branches
        if branches.occupied(step.qubits):
            history.cursor = _Cursor(step.fallback.steps, 0, history.cursor)
        else:
            prepare(branches, step.qubits, step.amplitudes)

    def _choose(self, history: _History, step: Choose) -> None:
        taken = step.test(history.clbits)
        if taken and step.repeats:
            assert history.cursor is not None
            history.cursor = history.cursor._replace(at=history.cursor.at - 1)
            history.rounds += not step.counted
            if history.rounds > _MOST_ROUNDS:
                title = f"a `while_loop` is still running after {_MOST_ROUNDS:,} rounds"
                raise error("endless-loop", title)
        steps = step.then if taken else step.otherwise
        history.cursor = _Cursor(steps, 0, history.cursor, step.ended_by)

    def _toss(self, history: _History, coin: int) -> None:
        """Decide a coin that a step needs, and go back to that step. Its 1s are run later."""
        if self._random is None:
            title = "a step depends on a random outcome, so the circuit has no single final state"
            raise error("mixed-state", title, help=_SAMPLE_INSTEAD)
        assert history.cursor is not None
        history.cursor = history.cursor._replace(at=history.cursor.at - 1)
        history.coins &= ~coin
        ones = int(self._random.binomial(history.shots, 0.5))
        if ones == history.shots:
            history.clbits |= coin
        elif ones:
            history.shots -= ones
            twin = history.folding.on(history.folding.branches.derived(_copied))
            fork = replace(history, folding=twin, shots=ones, clbits=history.clbits | coin)
            self._pending.append(fork)

    def _measure(self, history: _History, step: Measure) -> None:
        """Collapse the state. If the shots disagree, those that see 1 are run later."""
        folding, branches = history.folding, history.folding.branches
        can_be_one, can_be_zero = branches.seen(mask_of(step.qubits))
        if not (can_be_one and can_be_zero):
            _record(history, step, bool(can_be_one))
            return
        if self._random is None:
            what = "reset" if step.clbit is None else "measured"
            raise error(
                "mixed-state",
                f"qubit {step.qubits[0]} is {what} in mid-circuit while in superposition, so the "
                "circuit has no single final state",
                help=_SAMPLE_INSTEAD,
            )
        folding.check_norm()
        shares = branches.weight((), step.qubits), branches.weight(step.qubits, ())
        ones = int(self._random.binomial(history.shots, shares[1] / sum(shares)))
        for outcome, shots in ((True, ones), (False, history.shots - ones)):
            if shots:
                part = branches.derived(_collapsed, step, outcome, shares[outcome])
                fork = replace(history, folding=folding.on(part), shots=shots)
                _record(fork, step, outcome)
                self._pending.append(fork)
        vars(history).update(vars(self._pending.pop()))


def _erase(history: _History, step: Erase) -> None:
    """A qubit that is the same on all branches gives a coin, and at most a global sign."""
    branches, mask = history.folding.branches, mask_of(step.qubits)
    can_be_one, can_be_zero = branches.seen(mask) if mask else (0, 0)
    if can_be_one and can_be_zero:
        history.cursor = _Cursor(step.measured(), 0, history.cursor)
        return
    if can_be_one:
        branches.assign(mask, 0)
    history.coins |= mask_of(step.clbits)
    history.clbits &= ~history.coins


def _read_by(step: Choose | Assign) -> int:
    return mask_of(step.tested if isinstance(step, Choose) else step.clbits)


def _after_jump(cursor: _Cursor | None, step: Jump) -> _Cursor | None:
    while cursor is not None:
        if cursor.ended_by == step.name:
            return cursor.after
        cursor = cursor.after
    raise error("unsupported-instruction", f"cannot simulate `{step.name}`: it is in no loop")


def _mix(engine: Engine, history: _History, step: Mix) -> None:
    folding = history.folding
    ones, zeros = folding.branches.seen(mask_of(step.targets))
    merges = bool(ones & zeros)
    if merges:
        folding.canonicalize()
    elif len(step.targets) > NARROW_LAYER and history.cursor is not None:
        ahead = history.cursor.steps[history.cursor.at :]
        check_growth(folding.branches, [step, *ahead])
    if not engine.mix(folding.branches, step, merges):
        history.cursor = _Cursor(fuse(step.gates, NARROW_LAYER), 0, history.cursor)


def _copied(branches: Branches) -> Branches:
    return branches.part(branches.where((), ()))


def _collapsed(branches: Branches, step: Measure, outcome: bool, share: float) -> Branches:
    part = branches.part(branches.where(step.qubits, ()) == outcome)
    part.amplitudes /= np.sqrt(share)
    return part


def _record(history: _History, step: Measure, outcome: bool) -> None:
    branches = history.folding.branches
    if step.clbit is not None:
        history.clbits = history.clbits & ~(1 << step.clbit) | outcome << step.clbit
        history.coins &= ~(1 << step.clbit)
    elif outcome:
        branches.assign(mask_of(step.qubits), 0)
