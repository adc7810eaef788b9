"""Toffolis and qubits of the plain-Tower corpus and of Ground, beside those of Spire.

Run `python benchmarks/cost.py` to print both tables, and add `--write` to put them in docs/cost.md,
which also gives the method. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import re
import sys
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from qiskit_tower import TowerProgram

FOLDER = Path(__file__).resolve().parent
CORPUS = FOLDER / "corpus"
PAGE = FOLDER.parent / "docs" / "cost.md"
SIZES = {"word_size": 8, "heap_size": 15}

# For each structure of peers.csv: its corpus files in order, and its Ground module.
STRUCTURES = {
    "list": (("stack", "list"), "list"),
    "stack": (("stack",), "stack"),
    "queue": (("stack", "queue"), "queue"),
    "string": (("string",), "string"),
    "hash": (("hash_table",), "hash_table"),
    "radix": (("string", "radix_tree"), "set"),
}
LIBRARIES = ("corpus", "ground")

# Targets, as Spire's Toffolis divided by ours.
ROW_TARGET = 3
GROUND_RADIX_TARGET = 100
MEAN_TARGETS = {"corpus": 5, "ground": 15}


class Row(NamedTuple):
    """The cost of one operation at one bound."""

    library: str
    operation: str
    bound: int | None
    toffolis: int
    qram_toffolis: int
    qubits: int
    spire_toffolis: int
    spire_qubits: int

    @property
    def ratio(self) -> float | None:
        """Spire's Toffolis divided by ours, or None if we need none."""
        return self.spire_toffolis / self.toffolis if self.toffolis else None

    @property
    def target(self) -> int:
        """The least ratio that will do."""
        deep_tree = self.operation.startswith("radix.") and self.bound == 8
        return GROUND_RADIX_TARGET if deep_tree and self.library == "ground" else ROW_TARGET


def corpus_files(*names: str) -> list[Path]:
    """The paths of corpus files, in the order given."""
    return [CORPUS / f"{name}.twr" for name in names]


def peers() -> list[dict[str, str]]:
    """The rows of peers.csv."""
    with open(FOLDER / "peers.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def _program(library: str, structure: str) -> TowerProgram:
    files, module = STRUCTURES[structure]
    if library == "corpus":
        return TowerProgram.from_file(corpus_files(*files), **SIZES)
    return TowerProgram.from_source(f"import ground.{module};", **SIZES)


@cache
def measure(library: str) -> tuple[Row, ...]:
    """Count each operation of peers.csv in `"corpus"` or in `"ground"`."""
    rows = []
    for peer in peers():
        structure, function = peer["operation"].split(".")
        bound = int(peer["bound"]) if peer["bound"] else None
        cost = _program(library, structure).count(function, bound)
        ours = (cost.toffolis, cost.qram_toffolis, cost.qubits)
        theirs = (int(peer["spire_toffolis"]), int(peer["spire_qubits"]))
        rows.append(Row(library, peer["operation"], bound, *ours, *theirs))
    return tuple(rows)


def mean_ratio(rows: tuple[Row, ...]) -> float:
    """The geometric mean of the ratios, over the rows where both compilers need Toffolis."""
    return geometric_mean(row.ratio for row in rows if row.ratio)


def misses(library: str) -> list[str]:
    """A sentence for each target that is not met."""
    rows, found = measure(library), []
    for row in rows:
        name = f"{library} {row.operation}" + (f"[{row.bound}]" if row.bound else "")
        if row.toffolis * row.target > row.spire_toffolis:
            most = row.spire_toffolis // row.target
            found.append(f"{name} has {row.toffolis:,} Toffolis; the target is {most:,} at most")
        if row.qubits >= row.spire_qubits:
            found.append(f"{name} has {row.qubits:,} qubits; Spire has {row.spire_qubits:,}")
    mean, target = mean_ratio(rows), MEAN_TARGETS[library]
    if mean < target:
        found.append(f"{library} has a geometric mean of {mean:.1f}; the target is {target}")
    return found


def table(library: str) -> str:
    """The comparison as a Markdown table."""
    rows = measure(library)
    lines = [
        "| Operation | Bound | Toffolis | Spire's | Ratio | qRAM share | Qubits | Spire's |",
        "|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for row in rows:
        ratio = "–" if row.ratio is None else f"{row.ratio:,.1f}"
        share = f"{row.qram_toffolis / row.toffolis:.0%}" if row.toffolis else "–"
        lines.append(
            f"| `{row.operation}` | {row.bound or '–'} | {row.toffolis:,} | {row.spire_toffolis:,} "
            f"| {ratio} | {share} | {row.qubits:,} | {row.spire_qubits:,} |"
        )
    narrower = geometric_mean(row.spire_qubits / row.qubits for row in rows)
    lines.append(
        f"| Geometric mean | | | | **{mean_ratio(rows):.1f}** | | | {narrower:.1f} × ours |"
    )
    return "\n".join(lines) + "\n"


def refreshed(page: str) -> str:
    """The page with today's tables after its markers `<!-- corpus -->` and `<!-- ground -->`."""
    for library in LIBRARIES:
        marker = f"<!-- {library} -->\n\n"
        page, count = re.subn(rf"{marker}(\|.*\n)*", marker + table(library), page)
        if count != 1:
            raise ValueError(f"the page needs one line {marker.strip()} with a blank line after it")
    return page


def main(arguments: list[str] | None = None) -> int:
    """Print the tables and the targets that they miss."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="refresh the tables in docs/cost.md")
    options = parser.parse_args(arguments)
    for title, library in zip(("Plain Tower", "Ground"), LIBRARIES, strict=True):
        print(f"## {title}\n\n{table(library)}")
    if options.write:
        PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    missed = [miss for library in LIBRARIES for miss in misses(library)]
    print("\n".join(f"Missed: {miss}." for miss in missed) or "Every target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
