"""A state whose branches lie in parts on the workers of a cluster."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import reduce
from itertools import cycle, pairwise
from math import fsum
from operator import or_
from typing import Any, NoReturn, TypeVar

from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.simulator.blocks import Report
from qiskit_tower.simulator.branches import Branches, mask_of
from qiskit_tower.simulator.cluster import tasks
from qiskit_tower.simulator.cluster.link import Link
from qiskit_tower.simulator.mixing import mix
from qiskit_tower.simulator.steps import Mix

T = TypeVar("T")

_LARGEST_PART_BYTES = 128 << 20
# A running task holds a few parts, and what waits for it has to fit beside them.
_PARTS_PER_THREAD = 12
_FEWEST_BRANCHES = 2048
_MERGED_AT_ONCE = 8
_MOST_SHARES = 8


def _quiet(_: float) -> None:
    pass


def _slices(length: int, count: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(length * at // count for at in range(count + 1))]


class Parts(Branches):
    """Branches of which the client holds only futures and summaries.

    `budget` is the bytes of all workers together, and `room` those of one thread. The parts, and
    the lists of them, never change, so a shallow copy is a state of its own.
    """

    most_listed = 1_000_000

    def __init__(self, link: Link, num_qubits: int, budget: int, threads: int, room: int) -> None:
        self._link, self._width = link, max(1, -(-num_qubits // 64))
        self.budget, self._threads, self.room = budget, threads, room
        size = min(_LARGEST_PART_BYTES, room // _PARTS_PER_THREAD)
        self._largest = max(_FEWEST_BRANCHES, size // self._branch_bytes)
        self._take([link.submit(tasks.start, num_qubits)])

    def require_whole(self, what: str = "this") -> NoReturn:
        raise error(
            "needs-whole-state",
            f"{what} needs the whole state in one place, and this state is spread over a cluster",
            help="use `probabilities`, `branches(limit)` or shots, or simulate without `cluster`",
        )

    rows = amplitudes = property(require_whole)

    def __len__(self) -> int:
        return sum(summary.size for summary in self.summaries)

    @property
    def width(self) -> int:
        return self._width

    @property
    def _branch_bytes(self) -> int:
        return 8 * self._width + 16

    def fits(self, count: int) -> bool:
        return self._bytes_for(count) <= self.budget

    def _bytes_for(self, count: int) -> int:
        # Dask spills the parts that wait, so the old state need not fit beside the new.
        return count * self._branch_bytes

    def _budget_words(self) -> str:
        return f"{super()._budget_words()} for all workers together"

    def seen(self, mask: int = -1) -> tuple[int, int]:
        ones, zeros = zip(*[summary.seen for summary in self.summaries], strict=True)
        return reduce(or_, ones) & mask, reduce(or_, zeros) & mask

    def weight(self, ones: Sequence[int] = (), zeros: Sequence[int] = ()) -> float:
        return (
            super().weight(ones, zeros) if ones or zeros else fsum(s.weight for s in self.summaries)
        )

    def _order(self, function: Callable[..., Any], *rest: Any) -> Any:
        return self._link.packed((function, rest))

    def _summarised(self, futures: list[Any], report: Report = _quiet) -> list[tasks.Summary]:
        return self._link.gather([self._link.submit(tasks.summary, f) for f in futures], report)

    def _keep(self, parts: Iterable[tuple[Any, tasks.Summary]]) -> None:
        filled = [part for part in parts if part[1].size]
        self._futures, self.summaries = [part[0] for part in filled], [part[1] for part in filled]

    def _take(self, futures: list[Any], report: Report = _quiet) -> list[Any]:
        """Make some futures the parts, and give the results of their orders."""
        # The old parts may go as soon as their tasks are done.
        self._futures = []
        summaries = self._summarised(futures, report)
        self._keep(zip(futures, summaries, strict=True))
        return [_raised(summary.result) for summary in summaries]

    def reduce(
        self,
        function: Callable[..., T],
        merge: Callable[[list[T]], T],
        *rest: Any,
        own: Sequence[Any] | None = None,
    ) -> T:
        """With `own`, each part's function gets one of those before `rest`."""
        submit, order, merging = self._link.submit, self._order(function, *rest), self._order(merge)
        results = [
            submit(tasks.read, part, order, *([] if own is None else [own[at]]))
            for at, part in enumerate(self._futures)
        ]
        while len(results) > 1:
            runs = _slices(len(results), -(-len(results) // _MERGED_AT_ONCE))
            results = [submit(tasks.merge, merging, *results[run]) for run in runs]
        return _raised(self._link.gather(results, _quiet)[0])

    def change(
        self, function: Callable[..., T], *rest: Any, shared: Any = None, report: Report = _quiet
    ) -> list[T]:
        """With `shared`, from `Link.packed`, the function gets those bytes before `rest`."""
        first = [self._order(function, *rest), *([] if shared is None else [shared])]
        return self._take(
            [self._link.submit(tasks.change, f, *first) for f in self._futures], report
        )

    def derived(self, function: Callable[..., Branches], *rest: Any) -> "Parts":
        twin, order = copy(self), self._order(function, *rest)
        twin._take([self._link.submit(tasks.derive, part, order) for part in self._futures])
        return twin

    def _share(self, total: int) -> int:
        """The branches in a part of a state: work for every thread, in parts that fit."""
        return min(self._largest, max(_FEWEST_BRANCHES, -(-total // self._threads)))

    def _places(self) -> Iterable[str]:
        workers = sorted(self._link.workers().items())
        most = max(worker["nthreads"] for _, worker in workers)
        return cycle([name for n in range(most) for name, own in workers if n < own["nthreads"]])

    def multiply(self, copies: int, function: Callable[..., None], *rest: Any) -> None:
        self.reserve(total := len(self) * copies)
        order, places, futures = self._order(function, *rest), iter(self._places()), []
        for part, summary in zip(self._futures, self.summaries, strict=True):
            count = min(copies, -(-summary.size * copies // self._share(total)))
            futures += [
                self._link.submit(tasks.change, part, order, own, near=next(places))
                for own in _slices(copies, count)
            ]
        self._take(futures)

    def mix(self, step: Mix, merges: bool) -> None:
        """Apply gates that split branches, once those that can merge lie in one part."""
        link, (ones, zeros), size = self._link, self.seen(), 1 << len(step.targets)
        mask = ones & zeros & ~mask_of(step.targets)
        order = self._order(_mix_within, step, merges, max(2 * self._largest, 8 * size))
        count = -(-len(self) // self._share(len(self)))
        if count > self._threads:
            count += -count % self._threads
        if merges and (count > 1 or len(self._futures) > 1):
            lists = [link.submit(tasks.split, part, mask, count, ones) for part in self._futures]
            self._futures = []
            waiting = [
                link.submit(tasks.join, groups, self.width, (ones, zeros), order)
                for groups in link.shuffled(lists, count)
            ]
            del lists
        else:
            waiting = [link.submit(tasks.mix, part, order) for part in self._futures]
            self._futures = []
        done: list[tuple[Any, tasks.Summary]] = []
        shares, salt = min(size, _MOST_SHARES), 0
        while waiting:
            tried = list(zip(waiting, self._summarised(waiting), strict=True))
            done += [pair for pair in tried if pair[1].result]
            large = [part for part, summary in tried if not summary.result]
            self.reserve(sum(s.size for _, s in done) + len(large) * self._largest)
            salt, places = salt + 1, iter(self._places() if large else ())
            waiting = [
                link.submit(tasks.mix_share, part, mask, at, shares, salt, order, near=next(places))
                for part in large
                for at in range(shares)
            ]
        self._keep(done)
        self._balance()

    def _balance(self) -> None:
        """Cut up the parts that have grown well beyond their share."""
        share = self._share(len(self))
        if all(2 * summary.size <= 3 * share for summary in self.summaries):
            return
        places, futures = iter(self._places()), []
        for part, summary in zip(self._futures, self.summaries, strict=True):
            runs = _slices(summary.size, round(summary.size / share) or 1)
            futures += [
                part
                if len(runs) == 1
                else self._link.submit(tasks.cut, part, run.start, run.stop, near=next(places))
                for run in runs
            ]
        self._take(futures)


def _raised(result: Any) -> Any:
    if isinstance(result, TowerError):
        raise result
    return result


def _mix_within(branches: Branches, step: Mix, merges: bool, most: int) -> None:
    """Mix a part. If it would grow beyond `most` branches, raise the error of a full memory."""
    branches.budget = branches._bytes_for(max(most, len(branches)))
    mix(branches, step, merges)
