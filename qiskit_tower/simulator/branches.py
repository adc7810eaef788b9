"""A sparse state: one row of bits and one amplitude for each branch."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from math import fsum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.simulator.bytecode import Executable
from qiskit_tower.simulator.kernel import bitsliced
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import spread
from qiskit_tower.simulator.kernel.interference import ROW_BITS, Amplitudes
from qiskit_tower.simulator.kernel.lanes import WORDS
from qiskit_tower.simulator.kernel.rows import bits_seen, squared_norms

T = TypeVar("T")

# Beside the old and the new state, merging needs sorted keys and a list of holes.
_TABLE_BYTES = 14
_MOST_BRANCHES = 2**ROW_BITS
_MOST_VECTORS = 8
_TILE_BYTES = 512 << 10


def mask_of(qubits: Iterable[int]) -> int:
    """The integer with a 1 for each qubit."""
    mask = 0
    for qubit in qubits:
        mask |= 1 << qubit
    return mask


def to_int(row: Words) -> int:
    """A row as an integer."""
    return int.from_bytes(row.astype("<i8").tobytes(), "little")


def gather(rows: Words, qubits: Sequence[int]) -> Words:
    """New rows that hold the given qubits in order. A qubit of -1 stands for a zero."""
    gathered = np.zeros((len(rows), max(1, -(-len(qubits) // 64))), np.int64)
    at = 0
    while at < len(qubits):
        first, width = qubits[at], 1
        if first >= 0:
            room = min(63, 64 - first % 64, 64 - at % 64, len(qubits) - at)
            while width < room and qubits[at + width] == first + width:
                width += 1
            gathered[:, at >> 6] |= (rows[:, first >> 6] >> first % 64 & 2**width - 1) << at % 64
        at += width
    return gathered


def distinct(rows: Words) -> tuple[Words, NDArray[np.intp]]:
    """The different rows, and for each row its place among them."""
    width = rows.shape[1]
    keys = rows[:, 0] if width == 1 else np.ascontiguousarray(rows).view(f"V{8 * width}")[:, 0]
    found, places = np.unique(keys, return_inverse=True)
    return found.view(np.int64).reshape(-1, width), places


def totals(rows: Words, weights: NDArray[np.float64]) -> dict[int, float]:
    """The sum of the weights for each different row."""
    found, places = distinct(rows)
    keys = found.view(np.uint64)[:, 0].tolist() if rows.shape[1] == 1 else map(to_int, found)
    return dict(zip(keys, np.bincount(places, weights).tolist(), strict=True))


class Branches:
    """Distinct basis states with their amplitudes, and the bytes that they may take.

    It remembers which values each qubit takes. Assigning to `rows` clears that memory; whoever
    writes into the array instead must call `forget`.
    """

    # How many branches or outcomes a question may return, if fewer than there are.
    most_listed: int | None = None

    def __init__(self, rows: Words, amplitudes: Amplitudes, budget: int) -> None:
        self.rows, self.amplitudes, self.budget = rows, amplitudes, budget

    @property
    def rows(self) -> Words:
        """The bits of each branch, 64 to a word."""
        return self._rows

    @rows.setter
    def rows(self, rows: Words) -> None:
        self._rows = np.ascontiguousarray(rows)
        self._room: tuple[Words, Amplitudes] | None = None
        self._known = self._ones = self._zeros = 0

    @classmethod
    def zero(cls, num_qubits: int, budget: int) -> "Branches":
        """The state with all qubits at 0."""
        return cls(
            np.zeros((1, max(1, -(-num_qubits // 64))), np.int64), np.ones(1, complex), budget
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        """The words in a row."""
        return self.rows.shape[1]

    def row(self, bits: int) -> Words:
        """The row for an integer."""
        return np.frombuffer(bits.to_bytes(8 * self.width, "little"), "<i8").astype(np.int64)

    def _bytes_for(self, count: int) -> int:
        return (len(self) + count) * (8 * self.width + 16) + count * _TABLE_BYTES

    def _budget_words(self) -> str:
        return f"{self.budget / 2**20:,.6g} MB"

    def fits(self, count: int) -> bool:
        """Whether a state of `count` branches can be built from this one."""
        return count <= _MOST_BRANCHES and self._bytes_for(count) <= self.budget

    def reserve(
        self, count: int, cause: str = "", advice: str = "put fewer qubits in superposition"
    ) -> None:
        """Check that the next state may have `count` branches.

        Raises:
            TowerError: if they would not fit the memory budget.
        """
        if not self.fits(count):
            size, budget = -(-self._bytes_for(count) >> 20), self._budget_words()
            raise error(
                "state-too-large",
                f"{cause or 'the state is too large'}: {figure(count)} branches or more would need "
                f"{figure(size)} MB, and the memory budget is {budget}",
                help=f"{advice}, or raise `max_memory_mb`",
            )

    def allocate(self, count: int) -> tuple[Words, Amplitudes]:
        """Rows and amplitudes for the next state, if `reserve` allows."""
        self.reserve(count)
        return np.empty((count, self.width), np.int64), np.empty(count, complex)

    def require_whole(self, what: str) -> None:
        """Refuse `what` if the branches are not all in this process."""

    def reduce(self, function: Callable[..., T], merge: Callable[[list[T]], T], *rest: Any) -> T:
        """`function(branches, *rest)`, which only reads. `merge` would join the results of parts.

        This method and the next three are all that a state on a cluster offers of its rows.
        """
        return function(self, *rest)

    def change(self, function: Callable[..., T], *rest: Any) -> list[T]:
        """Let `function(branches, *rest)` change each part, and give what it returns."""
        return [function(self, *rest)]

    def multiply(self, copies: int, function: Callable[..., None], *rest: Any) -> None:
        """Let `function(branches, own, *rest)` replace each branch by a slice of its copies."""
        self.reserve(len(self) * copies)
        function(self, slice(0, copies), *rest)

    def derived(self, function: Callable[..., "Branches"], *rest: Any) -> "Branches":
        """The state of `function(branches, *rest)`, which leaves this one as it is."""
        return function(self, *rest)

    def assign(self, mask: int, bits: int) -> None:
        """Give the qubits of a mask the same `bits` on all branches."""
        self.change(_assign, mask, bits)

    def count(self, ones: Sequence[int], zeros: Sequence[int]) -> int:
        """On how many branches some qubits are 1 and others are 0."""
        return self.reduce(_count, _sum, ones, zeros) if ones or zeros else len(self)

    def weight(self, ones: Sequence[int] = (), zeros: Sequence[int] = ()) -> float:
        """The probability that some qubits are 1 and others are 0."""
        return self.reduce(_weight, fsum, ones, zeros)

    def remember(self, ones: int, zeros: int) -> None:
        """Note what `seen` would find for all qubits."""
        self._known, self._ones, self._zeros = (1 << 64 * self.width) - 1, ones, zeros

    def forget(self, mask: int) -> None:
        """Note that some qubits have been written."""
        self._known &= ~mask

    def replace(self, rows: Words, amplitudes: Amplitudes, changed: int) -> None:
        """Take new branches, on which all but the `changed` qubits take the values they did."""
        self._rows, self.amplitudes, self._room = rows, amplitudes, None
        self.forget(changed)

    def resize(self, count: int) -> None:
        """Drop the last branches, or add some that are yet to be written, if `reserve` allows."""
        rows, amplitudes = self._room or (self.rows, self.amplitudes)
        if not 0.75 * len(rows) <= count <= len(rows):
            rows, amplitudes = self.allocate(count)

            def carry(start: int, stop: int) -> None:
                rows[start:stop] = self.rows[start:stop]
                amplitudes[start:stop] = self.amplitudes[start:stop]

            list(spread(carry, min(count, len(self)), 4 + 2 * self.width))
        self._room = rows, amplitudes
        self._rows, self.amplitudes = rows[:count], amplitudes[:count]

    def _learn(self, words: Words, seen: Words) -> None:
        """Note the bits of some words that are 1 on some branch, and those that are 0 on some."""
        lines = np.zeros((3, self.width), np.int64)
        lines[:2, words], lines[2, words] = seen[:2], -1
        ones, zeros, known = map(to_int, lines)
        self._ones, self._zeros = self._ones & ~known | ones, self._zeros & ~known | zeros
        self._known |= known

    def seen(self, mask: int = -1) -> tuple[int, int]:
        """The qubits of a mask that are 1 on some branch, and those that are 0 on some."""
        if unknown := mask & ~self._known & (1 << 64 * self.width) - 1:
            words = np.flatnonzero(self.row(unknown))

            def scan(start: int, stop: int) -> Words:
                seen = np.zeros((2, len(words)), np.int64)
                bits_seen(self.rows[start:stop], words, seen)
                return seen

            self._learn(words, np.bitwise_or.reduce(list(spread(scan, len(self), 3 + len(words)))))
        return self._ones & mask, self._zeros & mask

    def occupied(self, qubits: Iterable[int]) -> int:
        """The mask of those qubits that are 1 on some branch."""
        return self.seen(mask_of(qubits))[0]

    def possible(self) -> tuple[int, int]:
        """The qubits that may be 1 on some branch, and those that may be 0, without a look."""
        unknown = ~self._known & (1 << 64 * self.width) - 1
        return self._ones | unknown, self._zeros | unknown

    def where(self, ones: Iterable[int], zeros: Iterable[int]) -> NDArray[np.bool_]:
        """The branches on which some qubits are 1 and others are 0."""
        value = mask_of(ones)
        masks, values = self.row(value | mask_of(zeros)), self.row(value)
        chosen = np.ones(len(self), bool)
        for word in np.flatnonzero(masks):
            chosen &= self.rows[:, word] & masks[word] == values[word]
        return chosen

    def part(self, chosen: NDArray[np.bool_]) -> "Branches":
        """A copy of some branches, if `reserve` allows."""
        self.reserve(int(np.count_nonzero(chosen)))
        return Branches(self.rows[chosen], self.amplitudes[chosen], self.budget)

    def copy(self) -> "Branches":
        """A copy, if `reserve` allows."""
        self.reserve(len(self))
        twin = Branches(self.rows.copy(), self.amplitudes.copy(), self.budget)
        twin._known, twin._ones, twin._zeros = self._known, self._ones, self._zeros
        return twin

    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each branch."""
        weights = np.empty(len(self))
        squared_norms(self.amplitudes, weights)
        return weights

    def run(
        self,
        executable: Executable,
        qubits: Sequence[int],
        checks: int,
        report: Callable[[float], None],
    ) -> int | None:
        """Run code on some qubits. If assertions fail, return the least such branch as it was.

        The state is then of no further use. `report` is told the share of the work that is done.
        """
        at = self.least_failing(executable, qubits, checks, report)
        return None if at is None else to_int(self.rows[at])

    def least_failing(
        self,
        executable: Executable,
        qubits: Sequence[int],
        checks: int,
        report: Callable[[float], None] = lambda _: None,
        trial: int | None = None,
    ) -> int | None:
        """Like `run`, but return the position of that branch.

        A `trial` changes no row. It takes the qubits of that mask, and any beyond a row, for zero.
        """
        if not len(self):
            return None
        positions = np.array(qubits, np.int64)
        used = np.zeros(max(self.width, (positions.max(initial=0) >> 6) + 1), bool)
        used[positions >> 6] = True
        words = np.flatnonzero(used)
        read = self.possible()[0] & ~(trial or 0)
        masks = np.frombuffer(read.to_bytes(8 * len(used), "little"), "<i8")[words]
        filled = -(-len(self) // bitsliced.BRANCHES_PER_VECTOR)
        vectors = max(1, min(_MOST_VECTORS, filled, _TILE_BYTES // (4096 * len(words) + 1)))
        line, size = WORDS * vectors, bitsliced.BRANCHES_PER_VECTOR * vectors
        planes = np.cumsum(used)[positions >> 6] - 1
        places = (bitsliced.OWN_LINES + 64 * planes + (positions & 63)) * line
        root, *code = executable
        abort = np.zeros(1, np.int64)
        settings = (line, words, masks, places, *code, root.frame_space, root.depth, checks, abort)

        def run_part(start: int, stop: int) -> tuple[int, int, int, Words]:
            part = slice(start * size, stop * size)
            seen = np.zeros((3 * (trial is None), len(words)), np.int64)
            at = bitsliced.run_tiles(self.rows[part], self.amplitudes[part], seen, *settings)
            return start, stop, at, seen

        tiles, cost = -(-len(self) // size), vectors * (root.gates + 700 * len(words) + 100)
        failing, found = [], []
        with closing(spread(run_part, tiles, cost, lambda: abort.fill(1))) as parts:
            for start, stop, at, seen in parts:
                failing += [start * size + at] * (at != bitsliced.PASSED)
                found.append(seen)
                report(stop / tiles)
        if failing and trial is None:
            self.forget(-1)
        elif trial is None:
            self._learn(words, np.bitwise_or.reduce(found))
        return min(failing, key=lambda at: to_int(self.rows[at]), default=None)


def _assign(branches: Branches, mask: int, bits: int) -> None:
    masks, values = branches.row(mask), branches.row(bits)
    for word in np.flatnonzero(masks):
        branches.rows[:, word] = branches.rows[:, word] & ~masks[word] | values[word]
    branches.forget(mask)


def _sum(counts: list[int]) -> int:
    return sum(counts)


def _count(branches: Branches, ones: Sequence[int], zeros: Sequence[int]) -> int:
    return int(np.count_nonzero(branches.where(ones, zeros)))


def _weight(branches: Branches, ones: Sequence[int], zeros: Sequence[int]) -> float:
    chosen = branches.where(ones, zeros) if ones or zeros else slice(None)
    parts = branches.amplitudes[chosen].view(np.float64)
    return float(np.einsum("i,i", parts, parts))
