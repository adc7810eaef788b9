"""How the time of exporting grows with the heap, and how quickly OpenQASM is read.

Run `python -m benchmarks.export`. Each line divides two CPU times from the same run, each the least
of a few rounds. The exit status is 1 if a ratio passes its limit.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from qiskit import QuantumCircuit, qasm3

from benchmarks.compile_speed import SLACK, Ratio, milliseconds, time_ratio
from qiskit_tower import TowerProgram
from qiskit_tower.export import export_circuit, load_circuit

PROGRAM = Path(__file__).resolve().parents[1] / "tutorials" / "list_sum.twr"
HEAPS = {True: (15, 150), False: (150, 1500)}
# Our time to read a file, as a part of that of `qasm3.loads`.
READING_LIMIT = 0.2


def build(cells: int, symmetrize: bool) -> QuantumCircuit:
    """A new circuit, none of whose gates has been opened yet."""
    return TowerProgram.from_file(PROGRAM, heap_size=cells).circuit("main", symmetrize=symmetrize)


def export(cells: int, symmetrize: bool, path: Path) -> None:
    """Build and write, as `tower compile` does."""
    export_circuit(build(cells, symmetrize), path)


def gates_in(circuit: QuantumCircuit) -> int:
    """The gates of a QPY file, which has a definition for each call."""
    custom = [item.operation for item in circuit.data if not item.is_standard_gate()]
    return len(circuit) + sum(gates_in(gate.definition) for gate in custom)


def gates_written(path: Path) -> int:
    """The text formats have a line for each gate."""
    if path.suffix == ".qpy":
        return gates_in(load_circuit(path))
    return path.read_bytes().count(b"\n")


def writing(folder: Path) -> Iterator[Ratio]:
    """Time grows no faster than the gates written. Those of symmetrization grow quadratically."""
    for symmetrize, heaps in HEAPS.items():
        for suffix in (".qpy", ".qasm") if symmetrize else (".qpy", ".qasm", ".qc"):
            paths = [folder / f"{cells}{suffix}" for cells in heaps]
            cases = [partial(export, c, symmetrize, p) for c, p in zip(heaps, paths, strict=True)]
            timed = time_ratio("", *cases, limit=0)
            growth = gates_written(paths[1]) / gates_written(paths[0])
            heap = "symmetrized" if symmetrize else "plain"
            title = (
                f"`{suffix}`, {heaps[0]} and {heaps[1]:,} {heap} cells ({growth:.1f} × the gates)"
            )
            yield timed._replace(title=title, limit=SLACK * growth)


def reading(folder: Path) -> Ratio:
    """Qiskit's reader against ours, on one file."""
    export(15, True, path := folder / "read.qasm")
    theirs = milliseconds(lambda: qasm3.loads(path.read_text(encoding="utf-8")))
    title = f"Read {path.stat().st_size // 1000} kB with `qasm3.loads` and with `load_circuit`"
    return Ratio(title, "ms", theirs, milliseconds(lambda: load_circuit(path)), READING_LIMIT)


def main() -> int:
    """Print the ratios as a Markdown table."""
    print("| Case | First | Second | Ratio | Limit | Met |\n|---|--:|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        ratios = [*writing(Path(folder)), reading(Path(folder))]
    print(*ratios, sep="\n")
    return int(any(ratio.missed for ratio in ratios))


if __name__ == "__main__":
    sys.exit(main())
