"""How the time and memory of checking, counting and building grow.

Run `python benchmarks/compile_speed.py`, or name some of its parts: sharing, building, counting and
length. Each line divides a large case by a small one from the same run. Time is the least CPU time
of a few rounds, from source text on. Memory is the peak that tracemalloc sees, which leaves out
Qiskit's Rust heap. The exit status is 1 if a ratio passes its limit.
"""

import argparse
import gc
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit

from qiskit_tower import TowerProgram
from qiskit_tower.diagnostics import TowerWarning

CORPUS = Path(__file__).resolve().parent / "corpus"
ROUNDS = 3
# Growth counts as linear up to this factor above the growth in size, since timings are noisy.
SLACK = 1.5
# Limits for "far from 50 times" and "about as fast as a small program".
SHARING_LIMIT = 10
COUNTING_LIMIT = 3
PRIMITIVES = {"x", "cx", "ccx", "swap", "cswap"}

Work = Callable[[], object]


class Ratio(NamedTuple):
    """One measure of a small and a large case, and the most that their ratio may be."""

    title: str
    unit: str
    small: float
    large: float
    limit: float

    @property
    def missed(self) -> bool:
        """Whether the large case costs too much."""
        return self.large > self.limit * self.small

    def __str__(self) -> str:
        met = "no" if self.missed else "yes"
        return (
            f"| {self.title} | {self.small:,.1f} {self.unit} | {self.large:,.1f} {self.unit} "
            f"| {self.large / self.small:.1f} | {self.limit:.1f} | {met} |"
        )


def cpu_seconds() -> float:
    """The CPU time of this process and its finished children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def milliseconds(work: Work) -> float:
    """The CPU time of one run."""
    gc.collect()
    start = cpu_seconds()
    work()
    return 1000 * (cpu_seconds() - start)


def megabytes(work: Work) -> float:
    """The most memory that Python held for one run."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def time_ratio(title: str, small: Work, large: Work, limit: float) -> Ratio:
    """Time two cases by turns. Taking the least drops the first round's imports."""
    rounds = [(milliseconds(small), milliseconds(large)) for _ in range(ROUNDS)]
    small_time, large_time = map(min, zip(*rounds, strict=True))
    return Ratio(title, "ms", small_time, large_time, limit)


class Subject(NamedTuple):
    """A function to compile. Each stage starts from the text, so that no round helps the next."""

    source: str
    entry: str = "main"
    bound: int | None = None
    word_size: int = 8
    heap_size: int = 15

    def check(self) -> TowerProgram:
        """Parse, check and lower."""
        sizes = {"word_size": self.word_size, "heap_size": self.heap_size}
        return TowerProgram.from_source(self.source, **sizes)

    def run(self) -> object:
        """Interpret, on inputs of zero."""
        return self.check().run(self.entry, self.bound).value

    def gates(self) -> int:
        """Count the gates without building them."""
        return self.check().count(self.entry, self.bound).gates

    def count_command(self) -> None:
        """Run `tower count` in a fresh process."""
        options = [f"--entry={self.entry}", f"--bound={self.bound}"]
        options += [f"--word-size={self.word_size}", f"--heap-size={self.heap_size}"]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "subject.twr")
            path.write_text(self.source, encoding="utf-8")
            command = [sys.executable, "-m", "qiskit_tower", "count", str(path), *options]
            subprocess.run(command, check=True, capture_output=True)

    def build(self) -> QuantumCircuit:
        """Build the circuit, without heap set-up."""
        return self.check().circuit(self.entry, self.bound, initialize=False)

    def decompose(self) -> QuantumCircuit:
        """Build the circuit and expand every gate, with Qiskit's own `decompose`."""
        circuit = self.build()
        while composite := set(circuit.count_ops()) - PRIMITIVES:
            circuit = circuit.decompose(list(composite))
        return circuit


def corpus(*names: str) -> str:
    """Corpus files as one text."""
    return "\n".join((CORPUS / f"{name}.twr").read_text(encoding="utf-8") for name in names)


def set_operations(count: int) -> Subject:
    """A program that inserts that many keys into a set."""
    keys = ", ".join(f"key{index}: uint" for index in range(count))
    body = "".join(f"let true <- insert[8](s, key{index});" for index in range(count))
    return Subject(f"import ground.set; fun main(s: set, {keys}) {{ {body} }}")


def set_literals(count: int) -> Subject:
    """Like `set_operations`, with a different constant for each key."""
    body = "".join(f"let true <- insert[8](s, {index + 1});" for index in range(count))
    return Subject(f"import ground.set; fun main(s: set) {{ {body} }}")


def sharing() -> Iterator[Ratio]:
    """Fifty calls of one function share its instances."""
    for keys, subject in (("variable", set_operations), ("literal", set_literals)):
        title = f"Build 1 and 50 set insertions, {keys} keys"
        yield time_ratio(title, subject(1).build, subject(50).build, SHARING_LIMIT)


def building() -> Iterator[Ratio]:
    """Time and memory grow no faster than the circuit's gates."""
    base = Subject(corpus("stack", "list"), "remove", 10)
    for change, large in (
        ("bounds 10 and 100", base._replace(bound=100)),
        ("15 and 150 cells", base._replace(heap_size=150)),
    ):
        growth = large.gates() / base.gates()
        for verb, stage in (("Build", Subject.build), ("Decompose", Subject.decompose)):
            title = f"{verb} list `remove`, {change} ({growth:.1f} × the gates)"
            cases = partial(stage, base), partial(stage, large)
            yield time_ratio(title, *cases, SLACK * growth)
            yield Ratio(title, "MB", megabytes(cases[0]), megabytes(cases[1]), SLACK * growth)


def counting() -> Iterator[Ratio]:
    """Counting follows the distinct instances, not the size of the circuit."""
    small = Subject(corpus("stack", "list"), "length", 10)
    exponential = Subject(corpus("stack", "exponential_length"), "length", 60)
    wide_set = Subject("import ground.set;", "insert", 32, word_size=32, heap_size=65_535)
    for name, large, modest in (
        ("the exponential `length` at bound 60", exponential, exponential._replace(bound=10)),
        (
            "set `insert` at word size 32 with 65,535 cells",
            wide_set,
            wide_set._replace(bound=8, word_size=8, heap_size=15),
        ),
    ):
        title = f"`tower count` of list `length` and of {name}"
        yield time_ratio(title, small.count_command, large.count_command, COUNTING_LIMIT)
        title = f"`count()` of {name}, against bound {modest.bound} at the default sizes"
        yield time_ratio(title, modest.gates, large.gates, COUNTING_LIMIT)


def deep_recursion(bound: int) -> Subject:
    """A recursion that the interpreter follows all the way down."""
    source = """
        fun down[n](x: uint, left: uint) -> uint {
            if left == 0 { let out <- x; }
            else with { let y <- x + 3; let less <- left - 1; }
            do { let out <- down[n-1](y, less); }
            return out;
        }
        fun main(x: uint, skip: uint) -> uint {
            with { let left <- LEVELS - skip; } do { let out <- down[BOUND](x, left); }
            return out;
        }"""
    source = source.replace("LEVELS", str(bound - 1)).replace("BOUND", str(bound))
    return Subject(source, word_size=10)


def long_sum(terms: int) -> Subject:
    """One expression with that many terms."""
    total = " + ".join("xyz"[index % 3] for index in range(terms))
    return Subject(f"fun main(x: uint, y: uint, z: uint) -> uint {{ let s <- {total}; return s; }}")


def long_function(statements: int) -> Subject:
    """One function with that many statements, none of which cancel."""
    steps = ("x += y;", "y ^= x;", "x -= 3;", "x <-> y;")
    body = " ".join(steps[index % len(steps)] for index in range(statements))
    return Subject(f"fun main(x: uint, y: uint) {{ {body} }}")


def length() -> Iterator[Ratio]:
    """Ten times the program takes ten times as long."""
    for sizes, subject, size in (
        ("bounds 100 and 1,000", deep_recursion, 100),
        ("sums of 200 and 2,000 terms", long_sum, 200),
        ("1,000 and 10,000 statements", long_function, 1000),
    ):
        small, large = subject(size), subject(10 * size)
        yield time_ratio(f"Run {sizes}", small.run, large.run, SLACK * 10)
        yield time_ratio(f"Build {sizes}", small.build, large.build, SLACK * 10)


def main() -> int:
    """Print the ratios as a Markdown table."""
    parts = {part.__name__: part for part in (sharing, building, counting, length)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="what to measure (default: all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(parts)}")
    # The exponential `length` is meant to be so.
    warnings.simplefilter("ignore", TowerWarning)
    print("| Case | Small | Large | Ratio | Limit | Met |\n|---|--:|--:|--:|--:|---|")
    missed = False
    for name in chosen:
        for ratio in parts[name]():
            print(ratio, flush=True)
            missed |= ratio.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
