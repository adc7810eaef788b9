"""Estimate the three walks beside plain Grover search, and time the estimates.

From the repository's root: python benchmarks/algorithms.py [--write]
"""

import argparse
import math
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import NamedTuple

from qiskit_tower import TowerProgram, estimate
from qiskit_tower.algorithms import JohnsonWalk, closest_pair_walk, collision_walk, subset_sum_walk
from qiskit_tower.routines.resources import Resources

PAGE = Path(__file__).parents[1] / "docs" / "walks.md"

HASH = """
const W;
fun hash(x: uint<W>) -> uint<64> {
  with { let a <- (x as uint<64>) * 11400714819323198485; } do {
    let b <- (a ^ (a lsr 32)) * 13787848793156543929;
  }
  return b;
}
"""
SUM = """
const N;
const WEIGHTS: uint<N + bit_length(N)>[N];
fun total(x: uint<N>) -> uint<N + bit_length(N)> {
  let sum: uint<N + bit_length(N)> <- 0;
  for i in 0..N { if x[i] { sum += WEIGHTS[i]; } }
  return sum;
}
"""
POINTS = """
const W;
const POINTS: uint<24>[2][1 lsl W];
fun squared(i: uint<W>, j: uint<W>) -> uint<49> {
  let sum: uint<49> <- 0;
  with { let (p, q) <- (POINTS[i], POINTS[j]); } do for axis in 0..2 with {
    let gap <- (p[axis] as uint<49>) - (q[axis] as uint<49>);
  } do sum += gap * gap;
  return sum;
}
"""
TABLE = "const T: uint<10>[1024]; fun f(x: uint<10>) -> uint<10> { return T[x]; }"
DISTANCE = 100


class Problem(NamedTuple):
    """One instance: its walk on a structure, and Grover's search for the same answer."""

    name: str
    walk: Callable[..., JohnsonWalk]
    grover: Callable[[], Resources]


def grover(program: TowerProgram, bits: int, condition: str, solutions: int) -> Resources:
    """The search of a variable `x`, with the rounds that suit so many solutions."""
    circuit = program.circuit().tower(f"let x: uint<{bits}> <- 0;").superpose("x")
    with circuit.for_loop(range(int(math.pi / 4 * math.sqrt(2**bits / solutions)))):
        circuit.flip_phase(condition).diffuse("x")
    return estimate(circuit)


def pair_search(program: TowerProgram, bits: int, test: str) -> Resources:
    """Grover's search among the ordered pairs of indices, of which two are the answer."""
    i, j = f"(x as uint<{bits}>)", f"((x lsr {bits}) as uint<{bits}>)"
    return grover(program, 2 * bits, f"{i} != {j} && {test.format(i=i, j=j)}", 2)


def collisions(bits: int) -> Problem:
    """Among the 64-bit hashes of all indices of so many bits."""
    program = TowerProgram.from_source(HASH, constants={"W": bits})
    return Problem(
        f"Collision, 2^{bits} hashes",
        partial(collision_walk, program, "hash", 2**bits),
        partial(pair_search, program, bits, "hash({i}) == hash({j})"),
    )


def subset_sum(count: int) -> Problem:
    """So many random weights of as many bits, and the sum of every second one."""
    random = Random(count)
    weights = [random.getrandbits(count) for _ in range(count)]
    program = TowerProgram.from_source(SUM, constants={"N": count, "WEIGHTS": weights})
    return Problem(
        f"Subset sum, {count} weights",
        partial(subset_sum_walk, weights, sum(weights[::2])),
        partial(grover, program, count, f"total(x) == {sum(weights[::2])}", 1),
    )


def close_points(bits: int) -> Problem:
    """Random points in a plane, with coordinates of 24 bits."""
    random = Random(bits)
    points = [(random.getrandbits(24), random.getrandbits(24)) for _ in range(2**bits)]
    program = TowerProgram.from_source(POINTS, constants={"W": bits, "POINTS": points})
    return Problem(
        f"Close pair, 2^{bits} points",
        partial(closest_pair_walk, points, DISTANCE),
        partial(pair_search, program, bits, f"squared({{i}}, {{j}}) <= {DISTANCE**2}"),
    )


PROBLEMS = [
    *[partial(collisions, bits) for bits in (10, 20, 30, 40)],
    *[partial(subset_sum, count) for count in (24, 48, 72, 96)],
    *[partial(close_points, bits) for bits in (8, 12, 16)],
]
HEAD = """\
| Problem | Grover: Toffolis | Qubits | Arrays: Toffolis | Qubits | Trees: Toffolis \
| Unit-qRAM steps | The same, less set-up |
|---|--:|--:|--:|--:|--:|--:|--:|"""


def row(problem: Problem) -> str:
    """A line of the page's table."""
    search, walks = problem.grover(), []
    for structure in ("array", "tree"):
        start = time.process_time()
        walks.append(problem.walk(structure=structure).estimate())
        print(f"{problem.name}, {structure}: estimated in {time.process_time() - start:.1f} s")
    array, tree = walks
    figures = [search.toffolis, search.qubits, array.toffolis, array.qubits, tree.toffolis]
    figures += [tree.unit_qram_steps, tree.unit_qram_steps - tree.symmetrization_toffolis]
    return f"| {problem.name} | " + " | ".join(map(rounded, figures)) + " |"


def rounded(figure: int) -> str:
    """Exact below 10,000, and else to two digits."""
    return f"{figure:,}" if figure < 10_000 else re.sub(r"\+0?", "", f"{figure:.1e}")


def step_rows() -> str:
    """One step of the collision walk on a table of 1,024 values, with subsets of 102."""
    random = Random(0)
    values = [random.getrandbits(10) for _ in range(1024)]
    program, lines = TowerProgram.from_source(TABLE, constants={"T": values}), []
    for structure in ("array", "tree"):
        walk = collision_walk(program, "f", 1024, 102, structure)
        pairs = [[walk.estimate(1, n, way) for n in (1, 2)] for way in ("unitary", "measure")]
        figures = [two.toffolis - one.toffolis for one, two in pairs] + [pairs[0][0].qubits]
        lines.append(f"| {structure} | " + " | ".join(f"{n:,}" for n in figures) + " |")
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="also rewrite the page's tables")
    write = parser.parse_args().write
    steps, table = step_rows(), "\n".join([HEAD, *[row(problem()) for problem in PROBLEMS]])
    print(f"\n{steps}\n\n{table}")
    if write:
        page = re.sub(r"\| Problem \|.*(\n\|.*)+", table, PAGE.read_text(encoding="utf-8"))
        PAGE.write_text(re.sub(r"\| array \|.*\n\| tree \|.*", steps, page), encoding="utf-8")
