"""What workers do. No task changes its inputs, and each gives the same result when run again.

An `order` is the pickle of a function and its further arguments.
"""

import pickle
import sys
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.simulator.branches import Branches
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import one_core
from qiskit_tower.simulator.kernel.interference import Amplitudes
from qiskit_tower.simulator.kernel.rows import deal, spread_rows, take_rows
from qiskit_tower.simulator.mixing import group_keys


class Summary(NamedTuple):
    """What the client learns of a part: `seen` as in `Branches`, and what its order returned."""

    size: int
    seen: tuple[int, int]
    weight: float
    result: Any


class Part(NamedTuple):
    """Some branches of a state."""

    rows: Words
    amplitudes: Amplitudes
    summary: Summary


class Piece(NamedTuple):
    """Branches on their way to another part, without the words that are zero on all."""

    rows: Words
    amplitudes: Amplitudes


@cache
def edition() -> str:
    """A hash of the simulator's source. Workers that differ in it could split a group."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"), key=lambda path: path.parts)
    return blake2b(b"".join([path.read_bytes() for path in paths]), digest_size=8).hexdigest()


def checked(expected: str, task: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task on one core, since Dask fills the others."""
    if expected != edition():
        advice = "install the same qiskit-tower on every worker"
        raise error("cluster-failed", "a worker has another version of the simulator", help=advice)
    with one_core():
        return task(*arguments)


def _usable(array: Any, copy: bool = False) -> Any:
    """Arrays that come from the network or from disk may be read-only, or lie askew."""
    return array.copy() if copy else np.require(array, requirements=["ALIGNED", "WRITEABLE"])


def _branches(part: Part, own: slice = slice(None), copy: bool = False) -> Branches:
    rows, amplitudes = _usable(part.rows[own], copy), _usable(part.amplitudes[own], copy)
    branches = Branches(rows, amplitudes, sys.maxsize)
    if len(branches) == part.summary.size:
        branches.remember(*part.summary.seen)
    return branches


def _part(branches: Branches, result: Any = None) -> Part:
    summary = Summary(len(branches), branches.seen(), branches.weight(), result)
    return Part(branches.rows, branches.amplitudes, summary)


def _obey(order: bytes, *first: Any) -> Any:
    """What an order returns or raises. The client raises it, so Dask logs no failed task."""
    function, rest = pickle.loads(order)
    try:
        return function(*first, *rest)
    except TowerError as failure:
        return failure.with_traceback(None)


def start(num_qubits: int) -> Part:
    """The state with all qubits at 0."""
    return _part(Branches.zero(num_qubits, sys.maxsize))


def summary(part: Part) -> Summary:
    """The small end of a part, to send to the client."""
    return part.summary


def read(part: Part, order: bytes, *first: Any) -> Any:
    """The result of an order that only reads."""
    return _obey(order, _branches(part), *first)


def merge(order: bytes, *results: Any) -> Any:
    """The results of several parts as one."""
    failures = [result for result in results if isinstance(result, TowerError)]
    return failures[0] if failures else _obey(order, list(results))


def change(part: Part, order: bytes, *first: Any) -> Part:
    """A copy of a part, changed by an order."""
    branches = _branches(part, copy=True)
    return _part(branches, _obey(order, branches, *first))


def derive(part: Part, order: bytes) -> Part:
    """The branches that an order makes of a part."""
    return _part(_obey(order, _branches(part)))


def cut(part: Part, first: int, last: int) -> Part:
    """Some branches of a part."""
    return _part(_branches(part, slice(first, last), copy=True))


def _dealt(branches: Branches, mask: int, count: int, salt: int) -> list[Any]:
    """The positions of the branches in `count` runs, by the qubits in a mask alone."""
    ends, positions = np.zeros(count, np.int64), np.empty(len(branches), np.int32)
    deal(group_keys(branches, mask), salt, ends, positions)
    return np.split(positions, ends[:-1])


def _taken(branches: Branches, positions: Any, words: Words) -> Piece:
    piece = Piece(
        np.empty((len(positions), len(words)), np.int64), np.empty(len(positions), complex)
    )
    take_rows(branches.rows, branches.amplitudes, positions, words, *piece)
    return piece


def split(part: Part, mask: int, count: int, occupied: int) -> list[tuple[int, Piece]]:
    """Sort branches into `count` pieces. Those that agree on a mask get the same number."""
    branches = _branches(part)
    runs, words = _dealt(branches, mask, count, 0), np.flatnonzero(branches.row(occupied))
    return [(at, _taken(branches, run, words)) for at, run in enumerate(runs) if len(run)]


def join(groups: list[Any], width: int, seen: tuple[int, int], order: bytes) -> Part:
    """Put pieces together, and mix them. `seen` is that of the whole state."""
    pieces = [piece for _, numbered in groups for _, piece in numbered]
    nothing = Branches(np.zeros((0, width), np.int64), np.zeros(0, complex), 0)
    words = np.flatnonzero(nothing.row(seen[0]))

    def joined() -> Branches:
        rows, at = np.empty((sum(len(piece.rows) for piece in pieces), width), np.int64), 0
        for piece in pieces:
            spread_rows(_usable(piece.rows), words, rows[at:])
            at += len(piece.rows)
        return Branches(rows, np.concatenate([p.amplitudes for p in pieces]), sys.maxsize)

    return _mixed(joined, order) if pieces else _part(nothing, True)


def mix(part: Part, order: bytes) -> Part:
    """Mix a part that holds whole groups."""
    return _mixed(lambda: _branches(part, copy=True), order)


def mix_share(part: Part, mask: int, number: int, count: int, salt: int, order: bytes) -> Part:
    """Mix one of `count` shares of a part's groups. Each `salt` gives other shares."""
    branches = _branches(part)
    positions = _dealt(branches, mask, count, salt)[number]
    words = np.arange(branches.width)
    return _mixed(lambda: Branches(*_taken(branches, positions, words), sys.maxsize), order)


def _mixed(make: Callable[[], Branches], order: bytes) -> Part:
    """With the result True the mixed branches; with False, if too many, those from before."""
    branches = make()
    if not len(branches) or not isinstance(_obey(order, branches), TowerError):
        return _part(branches, True)
    del branches
    return _part(make(), False)
