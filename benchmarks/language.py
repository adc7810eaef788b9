"""How time and memory grow with a loop over an array, and with a table given from NumPy.

Run `python -m benchmarks.language`. Each stage starts from the source text, in a process of its
own. Time is CPU time, the least of a few rounds if short, and memory is how far the peak of
resident memory rises. The exit status is 1 if a large case takes more than its share.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.compile_speed import ROUNDS, SLACK, Ratio
from qiskit_tower import TowerProgram

LOOP = """const N;
fun main(a: uint<32>[N], sum: uint<32>) { for i in 0..N { sum += a[i]; a[i] ^= sum; } }"""
TABLE = """const N;
const T: uint<16>[N];
fun main(i: uint<bit_length(N - 1)>) -> uint<16> { return T[i]; }"""
CASES = {"a loop over {} words": (LOOP, 410, 4096), "a table of {} entries": (TABLE, 2**17, 2**20)}
STAGES = {
    "Check": lambda program: None,
    "Run": TowerProgram.run,
    "Count": TowerProgram.count,
    "Build": lambda program: program.circuit("main"),
}
# Less than this is the noise of the allocator.
LEAST_MEGABYTES = 2.0


def measure(source: str, size: int, stage: str) -> tuple[float, float]:
    """The milliseconds and megabytes of one stage."""
    cases = []
    for length in (2, size):
        table = {"T": np.random.default_rng(1).integers(2**16, size=length, dtype=np.uint16)}
        cases.append({"N": length, **(table if source == TABLE else {})})
    # The first, tiny case takes the imports.
    for constants in cases:
        held, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
        STAGES[stage](TowerProgram.from_source(source, constants=constants))
    spent = time.process_time() - start
    risen: float = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - held
    risen /= 2**20 if sys.platform == "darwin" else 2**10
    return 1000 * spent, max(risen, LEAST_MEGABYTES)


def ratios() -> Iterator[Ratio]:
    """Time and memory for each case and stage."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.compile_speed"])
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for case, (source, *sizes) in CASES.items():
            for stage in STAGES:
                rounds = 1 if source == LOOP and stage in ("Count", "Build") else ROUNDS
                small, large = [
                    min(pool.submit(measure, source, size, stage).result() for _ in range(rounds))
                    for size in sizes
                ]
                title = f"{stage} {case.format(f'{sizes[0]:,} and {sizes[1]:,}')}"
                for unit, *pair in zip(("ms", "MB"), small, large, strict=True):
                    yield Ratio(title, unit, pair[0], pair[1], SLACK * sizes[1] / sizes[0])


def main() -> int:
    """Print the ratios as a Markdown table."""
    print("| Case | Small | Large | Ratio | Limit | Met |\n|---|--:|--:|--:|--:|---|")
    missed = False
    for ratio in ratios():
        print(ratio, flush=True)
        missed |= ratio.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
