"""Cutting pointers and heap cells into the fields that canonical relabelling works on."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import factorial
from typing import NamedTuple

import numpy as np

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.simulator.kernel.canonical import PIECES, Fields
from qiskit_tower.simulator.steps import Qubits

_HALF = 32


class Heap(NamedTuple):
    """The head and the heap cells of a section. A heap is known by its first qubit.

    `columns` holds the offset in a cell of each pointer into a folded heap, and that heap.
    """

    section: Section
    qubits: Qubits
    folded: bool
    columns: frozenset[tuple[int, int]] = frozenset()

    @property
    def orders(self) -> int:
        """How many relabellings it has."""
        return factorial(self.section.space.heap)


def _cuts(width: int, pointers: list[range]) -> list[int]:
    """Where the pieces of a cell start and end. No cut goes through a pointer."""
    cuts = [0]
    while cuts[-1] < width:
        cut = min(cuts[-1] + _HALF, width)
        cuts.append(min([p.start for p in pointers if p.start < cut < p.stop], default=cut))
    return cuts


def _runs(qubits: Qubits) -> Iterator[tuple[int, int]]:
    """The start and the end of each run of neighbours in one half of a word."""
    inner = [
        at
        for at in range(1, len(qubits))
        if qubits[at] != qubits[at - 1] + 1 or not qubits[at] % _HALF
    ]
    return pairwise([0, *inner, len(qubits)] if qubits else [])


def fields_of(heaps: Sequence[Heap], roots: Mapping[Qubits, int], in_turn: bool) -> Fields:
    """The tables for some heaps, and for the `roots` outside them that point into folded ones."""
    number = {heap.qubits[0]: at for at, heap in enumerate(heaps)}
    fields, rows, first = list(roots), [], 1
    columns: list[tuple[int, int, int]] = []
    for section, qubits, folded, own in heaps:
        (statics, cells, bits), width, known = section.space, section.heap_cell_bits, len(columns)
        targets = [(offset, number[target]) for offset, target in sorted(own)]
        cuts = _cuts(width, [range(at, at + heaps[n].section.space.bits) for at, n in targets])
        for offset, target in targets:
            piece = bisect(cuts, offset) - 1
            columns.append((piece, offset - cuts[piece], target))
        sizes = (len(fields), 2**bits - 1, statics + 1, cells, len(cuts) - 1)
        rows.append((*sizes, folded, first, known, len(columns)))
        fields.append(qubits[:bits])
        for start in range(bits, bits + (cells + 1) * width, width):
            fields += [qubits[start + low : start + high] for low, high in pairwise(cuts)]
        first += cells + 1
    segments = np.array(
        [
            (*divmod(qubits[start], _HALF), (1 << stop - start) - 1, field, start)
            for field, qubits in enumerate(fields)
            for start, stop in _runs(qubits)
        ],
        np.int64,
    )
    halves, segments[:, 0] = np.unique(segments[:, 0], return_inverse=True)
    return Fields(
        halves,
        segments,
        np.array(rows, np.int64),
        np.array([number[target] for target in roots.values()], np.int64),
        np.array(columns, np.int64).reshape(-1, 3),
        len(fields),
        len(fields) + 1 + max(row[PIECES] for row in rows),
        in_turn,
    )
