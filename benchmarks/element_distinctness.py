"""Run the element-distinctness walk on 16 values, and count one step for up to 2^15 values.

From the repository's root: python benchmarks/element_distinctness.py [--update-docs]
"""

import argparse
import re
import sys
import time
from pathlib import Path

from qiskit_tower import TowerState
from qiskit_tower.algorithms import element_distinctness
from qiskit_tower.algorithms.distinctness import step_cost
from qiskit_tower.algorithms.schedule import choose_schedule

PAGE = Path(__file__).parents[1] / "docs" / "element-distinctness.md"
VALUES = [12, 5, 0, 9, 14, 3, 7, 1, 15, 10, 6, 9, 2, 13, 4, 8]
PAIR = (3, 11)
# From the matrix model in tests/algorithms, for any 16 values with one equal pair.
EXPECTED = 0.745297947353


def step_cost_table() -> str:
    """The table of docs/element-distinctness.md. No circuit is built."""
    lines = [
        "| Values | Subset | Rounds × steps | Toffolis | Qubits | qRAM accesses |",
        "|--:|--:|--:|--:|--:|--:|",
    ]
    for bits in (3, 4, 6, 8, 10, 12, 15):
        count = 2**bits
        size, rounds, steps = choose_schedule(count)
        costs = " | ".join(f"{figure:,}" for figure in step_cost(range(count)))
        lines.append(f"| {count:,} | {size:,} | {rounds} × {steps} | {costs} |")
    return "\n".join(lines)


def run_walk() -> bool:
    """Simulate the walk exactly, and say whether it finds the pair as often as the model does."""
    start = time.perf_counter()
    circuit = element_distinctness(VALUES, subset_size=6, rounds=2, steps=2)
    built = time.perf_counter()
    state = TowerState(circuit)
    found = state.probabilities("collision", "first", "second").get((True, *PAIR), 0.0)
    print(f"\n{len(VALUES)} values: {circuit.num_qubits:,} qubits, {len(state):,} branches")
    print(f"built in {built - start:.1f} s, simulated in {time.perf_counter() - built:.1f} s")
    print(f"P(pair {PAIR}) = {found:.12f}; the model gives {EXPECTED}")
    return abs(found - EXPECTED) < 1e-9


def update_docs() -> None:
    """Replace the table of costs in the manual."""
    page = PAGE.read_text(encoding="utf-8")
    page = re.sub(r"\| Values \|.*(\n\|.*)+", step_cost_table(), page)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update-docs", action="store_true", help="only rewrite the docs' table")
    if parser.parse_args().update_docs:
        update_docs()
    else:
        print(step_cost_table())
        sys.exit(0 if run_walk() else 1)
