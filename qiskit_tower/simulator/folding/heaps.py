"""Where heaps and the pointers into them lie in a circuit, and relabelling them on all branches."""

from collections.abc import Callable, Mapping, Sequence
from math import factorial, sqrt
from typing import Any, NamedTuple

import numpy as np

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.branches import Branches
from qiskit_tower.simulator.kernel import relabelling
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import spread
from qiskit_tower.simulator.steps import Qubits

_ROWS_AT_ONCE = 4096


class Heap(NamedTuple):
    """The head and the heap cells of a section. A heap is known by its first qubit.

    `columns` holds the offset in a cell of each pointer into a folded heap, and that heap.
    """

    section: Section
    qubits: Qubits
    folded: bool
    columns: frozenset[tuple[int, int]] = frozenset()


class PointerMap:
    """Heaps, and the `roots` outside them that point into folded ones, ready for the kernels."""

    def __init__(self, heaps: Sequence[Heap], roots: Mapping[Qubits, int]) -> None:
        self.heaps = heaps
        self.number = number = {heap.qubits[0]: at for at, heap in enumerate(heaps)}
        qubits: list[int] = []
        root_rows, heap_rows = [], []
        columns: list[tuple[int, int]] = []
        for root, target in roots.items():
            root_rows.append((len(qubits), number[target]))
            qubits += root
        self.cells = 0
        for section, run, folded, own in heaps:
            statics, cells, bits = section.space
            sizes = (len(qubits), bits, statics, cells, section.heap_cell_bits)
            heap_rows.append((*sizes, folded, self.cells, len(columns), len(columns) + len(own)))
            columns += [(offset, number[target]) for offset, target in sorted(own)]
            qubits += run
            self.cells += cells
        positions = np.array(qubits, np.int64)
        ends = np.flatnonzero((np.diff(positions, append=-1) != 1) | (positions & 63 == 63))
        indices = np.arange(len(positions))
        self.tables = relabelling.Tables(
            positions,
            ends[np.searchsorted(ends, indices)] + 1 - indices,
            np.array(heap_rows, np.int64),
            np.array(root_rows, np.int64).reshape(-1, 2),
            np.array(columns, np.int64).reshape(-1, 2),
        )

    def _each_part(self, count: int, task: Callable[[int, int, Words], Any]) -> dict[int, int]:
        """Run a kernel on all rows, and return what it found about each heap."""

        def run(start: int, stop: int) -> Words:
            findings = np.zeros(len(self.heaps), np.int64)
            for at in range(start, stop, _ROWS_AT_ONCE):
                task(at, min(at + _ROWS_AT_ONCE, stop), findings)
            return findings

        found = np.bitwise_or.reduce(list(spread(run, count, 25 * self.cells)))
        return {key: int(found[at]) for key, at in self.number.items()}

    def _intact(self, findings: dict[int, int]) -> dict[int, int]:
        for heap in self.heaps:
            if findings[heap.qubits[0]] & relabelling.BROKEN:
                raise error(
                    "cannot-fold",
                    f"the free list of `{heap.section.name}` cells is broken, so the symmetry of "
                    "the heap cannot be folded",
                    notes=("a write through a pointer to a freed cell has this effect",),
                    help="un-assign all copies of a pointer before its cell is freed, or simulate "
                    "a small heap with `fold_symmetry=False`",
                )
        return findings

    def survey(self, rows: Words) -> dict[int, int]:
        """For each heap, whether it is `BROKEN`, `IN_USE` or `POINTED_AT` on any row."""

        def task(start: int, stop: int, findings: Words) -> None:
            relabelling.survey(rows[start:stop], self.tables, self.cells, findings)

        return self._each_part(len(rows), task)

    def canonicalize(self, rows: Words) -> list[int]:
        """Relabel the rows canonically, and return the heaps whose leaks prevent that.

        Raises:
            TowerError: if a free list is broken.
        """

        def task(start: int, stop: int, findings: Words) -> None:
            relabelling.canonicalize(rows[start:stop], self.tables, self.cells, findings)

        findings = self._intact(self._each_part(len(rows), task))
        return [key for key, found in findings.items() if found & relabelling.LEAKED]

    def _shuffle(
        self, rows: Words, key: int, choices: Callable[[int, int], Words]
    ) -> dict[int, int]:
        def task(start: int, stop: int, findings: Words) -> None:
            where = (self.tables, self.cells, findings, self.number[key])
            relabelling.shuffle(rows[start:stop], *where, choices(start, stop))

        return self._each_part(len(rows), task)

    def draw(self, key: int, count: int, random: np.random.Generator) -> Words:
        """Random relabellings of a heap."""
        cells = self.heaps[self.number[key]].section.space.heap
        return (random.random((count, cells)) * np.arange(1, cells + 1)).astype(np.int64)

    def relabel(self, rows: Words, key: int, drawn: Words) -> bool:
        """Relabel one heap of each row as drawn. False if a free list is broken."""
        findings = self._shuffle(rows, key, lambda start, stop: drawn[start:stop])
        return not any(found & relabelling.BROKEN for found in findings.values())

    def randomize(self, rows: Words, key: int, random: np.random.Generator) -> None:
        """Relabel one heap of each row at random.

        Raises:
            TowerError: if a free list is broken.
        """
        if not self.relabel(rows, key, self.draw(key, len(rows), random)):
            self._intact(self.survey(rows))

    def expand(self, branches: Branches, key: int, cause: str, advice: str) -> None:
        """Replace each branch by all relabellings of one heap.

        Raises:
            TowerError: if they would not fit the memory budget.
        """
        cells = self.heaps[self.number[key]].section.space.heap
        copies = factorial(cells)
        branches.reserve(len(branches) * copies, cause, advice)
        rows, amplitudes = branches.allocate(len(branches) * copies)
        rows.reshape(len(branches), copies, -1)[:] = branches.rows[:, None]
        amplitudes.reshape(-1, copies)[:] = branches.amplitudes[:, None] / sqrt(copies)
        self._intact(self._shuffle(rows, key, lambda *part: relabelling.all_choices(*part, cells)))
        branches.rows, branches.amplitudes = rows, amplitudes
