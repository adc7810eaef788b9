"""Our cost beside the best hand-designed circuits, and beside Spire's on three sets of sources.

Run `python benchmarks/cost.py` to print the tables, and add `--write` to put them in docs/cost.md,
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

if __package__:
    from benchmarks import anchors
else:
    import anchors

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
    qram_toffolis: int | None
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
        cost = _program(library, structure).count(function, _bound(peer))
        rows.append(_row(library, peer, cost.toffolis, cost.qram_toffolis, cost.qubits))
    return tuple(rows)


def same_source() -> tuple[Row, ...]:
    """What release 0.1.0 made of Spire's own sources. They are not here, so this is a record."""
    return tuple(
        _row("same-source", p, int(p["same_source_toffolis"]), None, int(p["same_source_qubits"]))
        for p in peers()
    )


def _bound(peer: dict[str, str]) -> int | None:
    return int(peer["bound"]) if peer["bound"] else None


def _row(library: str, peer: dict[str, str], toffolis: int, qram: int | None, qubits: int) -> Row:
    theirs = int(peer["spire_toffolis"]), int(peer["spire_qubits"])
    return Row(library, peer["operation"], _bound(peer), toffolis, qram, qubits, *theirs)


def mean_narrowing(rows: tuple[Row, ...]) -> float:
    """The geometric mean of Spire's qubits divided by ours."""
    return geometric_mean(row.spire_qubits / row.qubits for row in rows)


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


def table(rows: tuple[Row, ...]) -> str:
    """A comparison as a Markdown table."""
    lines = [
        ["Operation", "Bound", "Toffolis", "Spire's", "Ratio", "qRAM share", "Qubits", "Spire's"]
    ]
    for row in rows:
        ratio = "–" if row.ratio is None else f"{row.ratio:,.1f}"
        share = f"{(row.qram_toffolis or 0) / row.toffolis:.0%}" if row.toffolis else "–"
        toffolis = f"{row.toffolis:,}", f"{row.spire_toffolis:,}"
        qubits = f"{row.qubits:,}", f"{row.spire_qubits:,}"
        lines.append(
            [f"`{row.operation}`", f"{row.bound or '–'}", *toffolis, ratio, share, *qubits]
        )
    means = f"**{mean_ratio(rows):.1f}**", "", "", f"{mean_narrowing(rows):.1f} × ours"
    lines.append(["Geometric mean", "", "", "", *means])
    if rows[0].qram_toffolis is None:
        share_column = lines[0].index("qRAM share")
        for line in lines:
            del line[share_column]
    return _markdown(lines)


def corpus_summary() -> str:
    """The mean ratio for each structure, which shows how much the sources matter."""
    lines = [["Sources", *[f"`{structure}`" for structure in STRUCTURES], "All"]]
    for title, rows in (("Spire's, release 0.1.0", same_source()), ("Corpus", measure("corpus"))):
        parts = [tuple(r for r in rows if r.operation.startswith(f"{s}.")) for s in STRUCTURES]
        lines.append([title, *[f"{mean_ratio(part):.1f}" for part in (*parts, rows)]])
    return _markdown(lines)


def _markdown(lines: list[list[str]]) -> str:
    head, *body = ["|" + "".join(f" {cell} |" if cell else " |" for cell in line) for line in lines]
    return "\n".join([head, "|---|" + "--:|" * (len(lines[0]) - 1), *body, ""])


def page_tables() -> dict[str, str]:
    """The tables of docs/cost.md, by the marker that each follows, such as `<!-- ground -->`."""
    return {
        "anchors": _markdown(anchors.anchor_lines()),
        "traversals": _markdown(anchors.traversal_lines()),
        "same-source": table(same_source()),
        "corpus": corpus_summary(),
        "ground": table(measure("ground")),
    }


def refreshed(page: str) -> str:
    """The page with today's tables."""
    for name, text in page_tables().items():
        marker = f"<!-- {name} -->\n\n"
        page, count = re.subn(rf"{marker}(\|.*\n)*", marker + text, page)
        if count != 1:
            raise ValueError(f"the page needs one line {marker.strip()} with a blank line after it")
    return page


def main(arguments: list[str] | None = None) -> int:
    """Print the tables and the targets that they miss."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="refresh the tables in docs/cost.md")
    options = parser.parse_args(arguments)
    for name, text in (page_tables() | {"corpus, by operation": table(measure("corpus"))}).items():
        print(f"## {name.capitalize()}\n\n{text}")
    if options.write:
        PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    missed = anchors.misses() + [miss for library in LIBRARIES for miss in misses(library)]
    print("\n".join(f"Missed: {miss}." for miss in missed) or "Every target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
