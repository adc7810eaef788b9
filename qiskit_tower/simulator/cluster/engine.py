"""Running the steps of a simulation on the parts of a state."""

import pickle
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from qiskit_tower.diagnostics import Diagnostic, TowerError
from qiskit_tower.routines.block import Block
from qiskit_tower.simulator.blocks import Report, run_block
from qiskit_tower.simulator.branches import Branches
from qiskit_tower.simulator.budget import memory_budget
from qiskit_tower.simulator.bytecode import Executable, block_executable
from qiskit_tower.simulator.cluster.link import Link
from qiskit_tower.simulator.cluster.parts import Parts
from qiskit_tower.simulator.engine import Engine
from qiskit_tower.simulator.folding.tracking import Cause, Folding
from qiskit_tower.simulator.kernel.bitsliced import NO_CHECKS
from qiskit_tower.simulator.mixing import is_wide
from qiskit_tower.simulator.rehearsal import Exhaustion, Failure, Watch
from qiskit_tower.simulator.shots import check_outcomes, draw_shots
from qiskit_tower.simulator.steps import Choose, Mix, Permute, Plan, Qubits, RunBlock, Step

_unpacking = Lock()


class _Verdict(NamedTuple):
    """What a block did on one part, or else the heap that it needs `unfolded` first."""

    notes: dict[str, Any]
    failure: Failure | None = None
    exhaustion: tuple[int, Diagnostic] | None = None
    unfolded: tuple[int, Cause] | None = None


class ClusterEngine(Engine):
    """Keeps the branches on the workers of a Dask client, each with a budget of `max_memory_mb`.

    Raises:
        TowerError: if `client` is no Dask client.
    """

    def __init__(self, client: Any, max_memory_mb: float | None) -> None:
        self._link, self._max_memory_mb = Link(client), max_memory_mb

    def start(self, plan: Plan, budget: int) -> Branches:
        workers = self._link.workers().values()
        halves = [worker["memory_limit"] // 2 or memory_budget(None) for worker in workers]
        budgets = [budget] * len(halves) if self._max_memory_mb else halves
        threads = [worker["nthreads"] for worker in workers]
        room = min(min(own) // count for count, *own in zip(threads, budgets, halves, strict=True))
        # In one pickle the blocks keep their one layout, and so share what is compiled for it.
        self._numbers = {block: at for at, block in enumerate(dict.fromkeys(_blocks(plan.steps)))}
        self._library = self._link.packed(list(self._numbers))
        return Parts(self._link, plan.num_qubits, sum(budgets), sum(threads), room)

    def permute(self, branches: Branches, step: Permute, report: Report) -> None:
        assert isinstance(branches, Parts)
        linked = replace(step.executable.root, code=step.executable.code[:0], callees=[], phases=[])
        branches.change(_permute, step.executable._replace(root=linked), step.qubits, report=report)

    def run_block(
        self, folding: Folding, step: RunBlock, watch: Watch, report: Report
    ) -> Failure | None:
        """Run a block on each part alone. If one needs a heap unfolded, all start again."""
        assert isinstance(folding.branches, Parts)
        call = (self._numbers[step.block], step.inverted, step.qubits, step.ones, step.zeros)
        while True:
            count, fits = len(folding.branches), folding.branches.fits
            small = [key for key in folding.folded if fits(count * folding.heaps[key].orders)]
            # Only if a heap can be unfolded is it worth keeping the old parts meanwhile.
            parts: Parts = copy(folding.branches) if small else folding.branches
            order = (call, _notes(folding), small, watch.exhaustion is None)
            verdicts = parts.change(_run_block, *order, shared=self._library, report=report)
            wanted = next((verdict.unfolded for verdict in verdicts if verdict.unfolded), None)
            if wanted is None:
                break
            folding.expand(*wanted)
        folding.branches = parts
        _adopt(folding, [verdict.notes for verdict in verdicts])
        if exhausted := [verdict.exhaustion for verdict in verdicts if verdict.exhaustion]:
            entered, warning = min(exhausted, key=lambda found: found[0])
            # A worker knows source files only by relative names, so the branch is judged here too.
            watch.unclean_free(Branches(parts.row(entered)[None], np.ones(1, complex), 0), step)
            watch.exhaustion = watch.exhaustion or Exhaustion(warning, step, entered)
        failures = [verdict.failure for verdict in verdicts if verdict.failure]
        return min(failures, key=Failure.rank, default=None)

    def mix(self, branches: Branches, step: Mix, merges: bool) -> bool:
        """A wide layer is left to be cut up, since one of its groups could be the whole state."""
        assert isinstance(branches, Parts)
        if not is_wide(step):
            branches.mix(step, merges)
        return not is_wide(step)

    def draw_shots(
        self, folding: Folding, qubits: list[int], shots: int, random: np.random.Generator
    ) -> Iterable[dict[int, float]]:
        parts = folding.branches
        assert isinstance(parts, Parts)
        weights = np.array([summary.weight for summary in parts.summaries])
        shares = random.multinomial(shots, weights / weights.sum()).tolist()
        own = list(zip(shares, random.integers(2**63, size=len(shares)).tolist(), strict=True))
        limits = (parts.room, len(qubits))
        merge = partial(_added, limits=limits)
        return [parts.reduce(_draw, merge, _notes(folding), qubits, limits, own=own)]


def engine_for(cluster: Any, max_memory_mb: float | None) -> Engine:
    """The engine for the option `cluster`.

    Raises:
        TowerError: if that is neither None nor a Dask client.
    """
    return Engine() if cluster is None else ClusterEngine(cluster, max_memory_mb)


def _blocks(steps: Iterable[Step]) -> Iterator[Block]:
    for step in steps:
        if isinstance(step, RunBlock):
            yield step.block
        elif isinstance(step, Choose):
            yield from _blocks([*step.then, *step.otherwise])


def _notes(folding: Folding) -> dict[str, Any]:
    """What is folded, without the branches."""
    return {"heaps": folding.heaps, "roots": folding.roots, "canonical": folding.canonical}


def _adopt(folding: Folding, notes: list[dict[str, Any]]) -> None:
    """Take over what the parts have noted. An address may be wherever one of them says so."""
    folding.canonical = all(own["canonical"] for own in notes)
    folding.roots = {root: key for own in notes for root, key in own["roots"].items()}
    folding.heaps = {}
    for key, heap in [item for own in notes for item in own["heaps"].items()]:
        columns = folding.heaps.get(key, heap).columns | heap.columns
        folding.heaps[key] = heap._replace(columns=columns)


class _MustUnfold(Exception):
    """One part cannot unfold a heap alone."""

    def __init__(self, key: int, cause: Cause) -> None:
        self.wanted = key, cause


class _CannotUnfold(_MustUnfold, TowerError):
    """Stands for the error that the client will raise when it tries."""


@dataclass
class _PartFolding(Folding):
    """The folding of one part. The `small` heaps could be unfolded on all parts."""

    small: Sequence[int] = ()

    def expand(self, key: int, cause: Cause) -> None:
        if key in self.folded:
            raise (_MustUnfold if key in self.small else _CannotUnfold)(key, cause)


@lru_cache(maxsize=4)
def _unpacked(library: bytes) -> list[Block]:
    return list(pickle.loads(library))


def _run_block(
    branches: Branches,
    library: bytes,
    call: tuple[int, bool, Qubits, Qubits, Qubits],
    notes: dict[str, Any],
    small: list[int],
    bounds: bool,
) -> _Verdict:
    number, inverted, *qubits = call
    with _unpacking:
        block = _unpacked(library)[number]
    step = RunBlock(block, inverted, block_executable(block, inverted), *qubits)
    folding, watch = _PartFolding(branches, **notes, small=small), Watch(bounds)
    try:
        failure = run_block(folding, step, watch, lambda _: None)
    except _MustUnfold as need:
        return _Verdict(notes, unfolded=need.wanted)
    if folding.branches is not branches:
        branches.rows, branches.amplitudes = folding.branches.rows, folding.branches.amplitudes
    found = watch.exhaustion if bounds else None
    return _Verdict(_notes(folding), failure, found and (found.entered, found.warning))


def _permute(branches: Branches, executable: Executable, qubits: Qubits) -> None:
    branches.least_failing(executable, qubits, NO_CHECKS)


def _draw(
    branches: Branches,
    own: tuple[int, int],
    notes: dict[str, Any],
    qubits: list[int],
    limits: tuple[int, int],
) -> dict[int, float]:
    (shots, seed), branches.budget = own, limits[0]
    drawn = draw_shots(Folding(branches, **notes), qubits, shots, np.random.default_rng(seed))
    return _added(drawn if shots else (), limits)


def _added(parts: Iterable[dict[int, float]], limits: tuple[int, int]) -> dict[int, float]:
    counts: Counter[int] = Counter()
    for part in parts:
        counts.update(part)
        check_outcomes(len(counts), *limits)
    return dict(counts)
