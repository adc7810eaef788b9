"""Where heaps and the pointers into them lie in a circuit, and relabelling them on all branches."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from math import factorial, sqrt
from operator import or_
from typing import Any

import numpy as np

from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.branches import Branches, mask_of
from qiskit_tower.simulator.folding.fields import Heap, fields_of
from qiskit_tower.simulator.kernel import canonical, relabelling
from qiskit_tower.simulator.kernel.bitsliced import Words
from qiskit_tower.simulator.kernel.cores import spread
from qiskit_tower.simulator.steps import Qubits

_ROWS_AT_ONCE = 4096


class PointerMap:
    """Heaps, and the `roots` outside them that point into folded ones, ready for the kernels."""

    def __init__(self, heaps: Sequence[Heap], roots: Mapping[Qubits, int]) -> None:
        self.heaps, self._roots = heaps, roots
        self.number = number = {heap.qubits[0]: at for at, heap in enumerate(heaps)}
        qubits: list[int] = []
        root_rows, heap_rows = [], []
        columns: list[tuple[int, int]] = []
        for root, target in roots.items():
            root_rows.append((len(qubits), number[target]))
            qubits += root
        self.cells = 0
        for section, run, _, own in heaps:
            statics, cells, bits = section.space
            sizes = (len(qubits), bits, statics, cells, section.heap_cell_bits)
            heap_rows.append((*sizes, self.cells, len(columns), len(columns) + len(own)))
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

    def _survey(self, rows: Words) -> dict[int, int]:
        def task(start: int, stop: int, findings: Words) -> None:
            relabelling.survey(rows[start:stop], self.tables, self.cells, findings)

        return self._each_part(len(rows), task)

    def _survey_part(self, branches: Branches) -> dict[int, int]:
        return self._survey(branches.rows)

    def survey(self, branches: Branches) -> dict[int, int]:
        """For each heap, whether it is `BROKEN`, `IN_USE` or `POINTED_AT` on any branch."""
        return branches.reduce(self._survey_part, _joined)

    def canonicalize(self, branches: Branches, in_turn: bool) -> list[int]:
        """Relabel the branches canonically, and return the heaps whose leaks prevent that.

        With `in_turn`, all cells that one root reaches come before those of the next.

        Raises:
            TowerError: if a free list is broken.
        """
        findings = self._intact(_joined(branches.change(self._canonicalize_part, in_turn)))
        return [key for key, found in findings.items() if found & relabelling.LEAKED]

    def _canonicalize_part(self, branches: Branches, in_turn: bool) -> dict[int, int]:
        rows, fields = branches.rows.view(np.int32), fields_of(self.heaps, self._roots, in_turn)
        branches.forget(mask_of(self.tables.positions.tolist()))

        def task(start: int, stop: int, findings: Words) -> None:
            canonical.canonicalize(rows[start:stop], fields, findings)

        return self._each_part(len(rows), task)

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
            self._intact(self._survey(rows))

    def expand(self, branches: Branches, key: int, cause: str, advice: str) -> None:
        """Replace each branch by all relabellings of one heap.

        Raises:
            TowerError: if they would not fit the memory budget.
        """
        copies = self.heaps[self.number[key]].orders
        branches.reserve(len(branches) * copies, cause, advice)
        branches.multiply(copies, self._expand_part, key)

    def _expand_part(self, branches: Branches, own: slice, key: int) -> None:
        cells, copies = self.heaps[self.number[key]].section.space.heap, own.stop - own.start
        rows, amplitudes = branches.allocate(len(branches) * copies)
        rows.reshape(len(branches), copies, -1)[:] = branches.rows[:, None]
        amplitudes.reshape(-1, copies)[:] = branches.amplitudes[:, None] / sqrt(factorial(cells))

        def choices(start: int, stop: int) -> Words:
            return relabelling.all_choices(own.start + np.arange(start, stop) % copies, cells)

        self._intact(self._shuffle(rows, key, choices))
        branches.rows, branches.amplitudes = rows, amplitudes


def _joined(parts: list[dict[int, int]]) -> dict[int, int]:
    return {key: reduce(or_, [findings[key] for findings in parts]) for key in parts[0]}
