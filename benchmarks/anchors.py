"""Toffolis beside the best hand-designed circuits, and Ground's traversals beside release 0.1.0.

`benchmarks/cost.py` prints these tables, and docs/cost.md gives the method.
"""

import csv
import random
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from qiskit_tower import TowerProgram

CONVENTIONS = ("unitary", "measure")
_PROGRAMS = {
    "add": "fun main(x: uint, y: uint) { x += y; }",
    "add_constant": "const C; fun main(x: uint) { x += C; }",
    "controlled_add": "fun main(c: bool, x: uint, y: uint) { if c { x += y; } }",
    "less_than": "fun main(x: uint, y: uint) -> bool { return x < y; }",
    "equal": "fun main(x: uint, y: uint) -> bool { return x == y; }",
    "multiply": "fun main(x: uint, y: uint) -> uint { return x * y; }",
    "multiply_constant": "const C; fun main(x: uint) -> uint { return x * C; }",
    "shift": "fun main(x: uint, y: uint) -> uint { return x lsl y; }",
    "lookup": "const N; const T: uint[N];"
    "fun main(i: uint<bit_length(N - 1)>) -> uint { return T[i]; }",
    "memory_swap": "const N; static t: uint[N]; fun main(p: ptr<uint>, v: uint) { *p <-> v; }",
}
# The bound, and the Toffolis of release 0.1.0 at word size 8 with 15 cells.
_TRAVERSALS = {
    "list.length": (10, 1831),
    "list.sum": (10, 4179),
    "list.contains": (10, 4274),
    "list.find_pos": (10, 4147),
    "set.contains": (8, 4463),
    "set.rank": (8, 6353),
    "set.select": (8, 5551),
}

# Targets, as the other figure divided by ours in each convention.
LOOKUP_TARGETS = (2.5, 1.25)
TRAVERSAL_TARGETS = (1.3, 2.4)
LOOKUP_QUBITS = 400


class Row(NamedTuple):
    """Our Toffolis and the figures to beat, each in both conventions."""

    operation: str
    word_size: int
    size: int | None
    ours: tuple[int, ...]
    theirs: tuple[int, ...]
    qubits: int

    @property
    def ratios(self) -> list[float]:
        """Their Toffolis divided by ours."""
        return [theirs / ours for theirs, ours in zip(self.theirs, self.ours, strict=True)]


def program(operation: str, word_size: int, size: int | None) -> TowerProgram:
    """The program of an anchor."""
    generator, source = random.Random(0), _PROGRAMS[operation]
    constants = {
        "C": 0x9E3779B97F4A7C15 >> 64 - word_size | 1,
        "N": size,
        "T": [generator.getrandbits(word_size) for _ in range(size or 0)],
    }
    used = {name: value for name, value in constants.items() if f"const {name}" in source}
    return TowerProgram.from_source(source, word_size=word_size, constants=used)


def _counted(tower: TowerProgram, entry: str, bound: int | None) -> tuple[tuple[int, ...], int]:
    costs = [tower.count(entry, bound, uncompute=way) for way in CONVENTIONS]
    return tuple([cost.toffolis for cost in costs]), costs[0].qubits


@cache
def anchors() -> tuple[Row, ...]:
    """Count each row of anchors.csv."""
    rows = []
    with open(Path(__file__).with_suffix(".csv"), newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            case = row["operation"], int(row["word_size"]), int(row["size"] or 0) or None
            ours, qubits = _counted(program(*case), "main", None)
            rows.append(Row(*case, ours, (int(row["unitary"]), int(row["measured"])), qubits))
    return tuple(rows)


@cache
def traversals() -> tuple[Row, ...]:
    """Count Ground's traversals. Their `size` is the bound."""
    rows = []
    for operation, (bound, release) in _TRAVERSALS.items():
        module, entry = operation.split(".")
        ours, qubits = _counted(TowerProgram.from_source(f"import ground.{module};"), entry, bound)
        rows.append(Row(operation, 8, bound, ours, (release, release), qubits))
    return tuple(rows)


def mean_ratios(rows: tuple[Row, ...]) -> list[float]:
    """The geometric mean of the ratios in each convention."""
    return [geometric_mean(ratios) for ratios in zip(*[row.ratios for row in rows], strict=True)]


def misses() -> list[str]:
    """A sentence for each target that is not met."""
    found = []
    for row in anchors():
        name, is_lookup = f"{row.operation} of {row.word_size} bits", row.operation == "lookup"
        targets = LOOKUP_TARGETS if is_lookup else (1, 1)
        for way, ratio, target in zip(CONVENTIONS, row.ratios, targets, strict=True):
            if ratio < target:
                found.append(f"{name} ({way}) gains {ratio:.2f} times; the target is {target}")
        if is_lookup and row.qubits > LOOKUP_QUBITS:
            found.append(f"{name} has {row.qubits} qubits; the target is {LOOKUP_QUBITS}")
    means = mean_ratios(traversals())
    for way, mean, target in zip(CONVENTIONS, means, TRAVERSAL_TARGETS, strict=True):
        if mean < target:
            found.append(f"traversals ({way}) gain {mean:.2f} times; the target is {target}")
    return found


def anchor_lines() -> list[list[str]]:
    """The cells of the anchors' table."""
    lines = [["Operation", "Bits", "Unitary", "Best known", "Measured", "Best known", "Qubits"]]
    for row in anchors():
        name = f"`{row.operation}`" + (f", {row.size:,} entries" if row.size else "")
        counts = [count for pair in zip(row.ours, row.theirs, strict=True) for count in pair]
        lines.append([name, *[f"{count:,}" for count in (row.word_size, *counts, row.qubits)]])
    return lines


def traversal_lines() -> list[list[str]]:
    """The cells of the traversals' table."""
    lines = [["Operation", "Bound", "Release 0.1.0", "Unitary", "Ratio", "Measured", "Ratio"]]
    for row in traversals():
        pairs = zip(row.ours, row.ratios, strict=True)
        cells = [cell for ours, ratio in pairs for cell in (f"{ours:,}", f"{ratio:.2f}")]
        lines.append([f"`{row.operation}`", str(row.size), f"{row.theirs[0]:,}", *cells])
    unitary, measured = [f"**{mean:.2f}**" for mean in mean_ratios(traversals())]
    return [*lines, ["Geometric mean", "", "", "", unitary, "", measured]]
