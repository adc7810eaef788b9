"""A sparse state: one row of bits and one amplitude for each branch."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.simulator.bytecode import Executable
from qiskit_tower.simulator.kernel import bitsliced
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import spread
from qiskit_tower.simulator.kernel.interference import Amplitudes, bits_seen
from qiskit_tower.simulator.kernel.lanes import WORDS

# Beside the old and the new state, merging needs a hash table and chains of 32-bit row numbers.
_TABLE_BYTES = 14
_MOST_BRANCHES = 2**30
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


@dataclass
class Branches:
    """Distinct basis states with their amplitudes, and the bytes that they may take."""

    rows: Words
    amplitudes: Amplitudes
    budget: int

    @classmethod
    def zero(cls, num_qubits: int, budget: int) -> "Branches":
        """The state with all qubits at 0."""
        return cls(
            np.zeros((1, max(1, -(-num_qubits // 64))), np.int64), np.ones(1, complex), budget
        )

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, bits: int) -> Words:
        """The row for an integer."""
        return np.frombuffer(bits.to_bytes(8 * self.rows.shape[1], "little"), "<i8").astype(
            np.int64
        )

    def _bytes_for(self, count: int) -> int:
        return (len(self) + count) * (8 * self.rows.shape[1] + 16) + count * _TABLE_BYTES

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
            size, budget = -(-self._bytes_for(count) >> 20), f"{self.budget / 2**20:,.6g} MB"
            raise error(
                "state-too-large",
                f"{cause or 'the state is too large'}: {figure(count)} branches or more would need "
                f"{figure(size)} MB, and the memory budget is {budget}",
                help=f"{advice}, or raise `max_memory_mb`",
            )

    def allocate(self, count: int) -> tuple[Words, Amplitudes]:
        """Rows and amplitudes for the next state, if `reserve` allows."""
        self.reserve(count)
        return np.empty((count, self.rows.shape[1]), np.int64), np.empty(count, complex)

    def seen(self) -> tuple[int, int]:
        """The masks of the qubits that are 1 on some branch, and of those that are 0 on some."""
        ones, zeros = self.row(0), self.row(0)
        bits_seen(self.rows, ones, zeros)
        return to_int(ones), to_int(zeros)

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
        return Branches(self.rows.copy(), self.amplitudes.copy(), self.budget)

    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each branch."""
        weights = np.abs(self.amplitudes)
        return np.square(weights, out=weights)

    def run(
        self,
        executable: Executable,
        qubits: Sequence[int],
        checks: int,
        report: Callable[[float], None],
    ) -> int | None:
        """Run code on some qubits. If an assertion fails, return that branch as it was before.

        The state is then of no further use. `report` is told the share of the work that is done.
        """
        at = self.first_failing(executable, qubits, checks, report)
        return None if at is None else to_int(self.rows[at])

    def first_failing(
        self,
        executable: Executable,
        qubits: Sequence[int],
        checks: int,
        report: Callable[[float], None],
    ) -> int | None:
        """Like `run`, but return the position of that branch."""
        if not len(self):
            return None
        positions = np.array(qubits, np.int64)
        used = np.zeros(self.rows.shape[1], bool)
        used[positions >> 6] = True
        words = np.flatnonzero(used)
        filled = -(-len(self) // bitsliced.BRANCHES_PER_VECTOR)
        vectors = max(1, min(_MOST_VECTORS, filled, _TILE_BYTES // (4096 * len(words) + 1)))
        line, size = WORDS * vectors, bitsliced.BRANCHES_PER_VECTOR * vectors
        places = (2 + 64 * (np.cumsum(used)[positions >> 6] - 1) + (positions & 63)) * line
        root, *code = executable
        abort = np.zeros(1, np.int64)
        settings = (line, words, places, *code, root.frame_space, root.depth, checks, abort)

        def run_part(start: int, stop: int) -> tuple[int, int, int]:
            part = slice(start * size, stop * size)
            return (
                start,
                stop,
                bitsliced.run_tiles(self.rows[part], self.amplitudes[part], *settings),
            )

        tiles, cost = -(-len(self) // size), vectors * (root.gates + 1500 * len(words) + 100)
        with closing(spread(run_part, tiles, cost, lambda: abort.fill(1))) as parts:
            for start, stop, outcome in parts:
                if outcome != bitsliced.PASSED:
                    return start * size + outcome
                report(stop / tiles)
        return None
