"""How long estimates take, and how close their bound on Toffoli depth is.

Run `python benchmarks/estimates.py`. Times are ratios of CPU time within one run, as in
`compile_speed.py`. The exit status is 1 if a target is missed.
"""

import sys
from collections.abc import Iterator
from functools import partial

from qiskit import QuantumCircuit

from qiskit_tower import TowerProgram, estimate
from qiskit_tower.algorithms import closest_pair_walk, subset_sum_walk
from qiskit_tower.transpiler import LowerTowerGates, UncomputeByMeasurement

if __package__:
    from benchmarks import compile_speed, cost
else:
    import compile_speed
    import cost

COUNTING_LIMIT = 5
LOOP_LIMIT = compile_speed.SLACK
DEPTH_LIMIT = 2


def looped(rounds: int) -> QuantumCircuit:
    """Rounds of a set's `insert`."""
    body = TowerProgram.from_source("import ground.set;").circuit("insert", initialize=False)
    circuit = QuantumCircuit(body.num_qubits)
    with circuit.for_loop(range(rounds)):
        circuit.append(body.to_gate(), circuit.qubits)
    return circuit


def times() -> Iterator[compile_speed.Ratio]:
    """Neither the heap nor the rounds of a loop take time."""
    small = compile_speed.Subject("import ground.list;", "length", 10)
    large = compile_speed.Subject("import ground.set;", "insert", 64, 64, 2**40)
    title = "`tower count` of list `length`, and of set `insert` at 64 bits with 2^40 cells"
    yield compile_speed.time_ratio(title, small.count_command, large.count_command, COUNTING_LIMIT)
    loops = [partial(estimate, looped(rounds)) for rounds in (1, 10**12)]
    yield compile_speed.time_ratio("`estimate` of 1 round, and of 10^12", *loops, LOOP_LIMIT)


def ground_circuits() -> Iterator[QuantumCircuit]:
    """The operations and bounds of the comparison with Spire."""
    for row in cost.peers():
        structure, entry = row["operation"].split(".")
        source = f"import ground.{cost.STRUCTURES[structure][1]};"
        program = TowerProgram.from_source(source, **cost.SIZES)
        yield program.circuit(entry, int(row["bound"]) if row["bound"] else None, initialize=False)


def walk_circuits() -> Iterator[QuantumCircuit]:
    """One round of one step, with set-up, on both structures."""
    points = [(0, 1), (5, 5), (9, 2), (1, 1), (7, 12), (13, 3)]
    for structure in ("array", "tree"):
        yield subset_sum_walk([3, 5, 6, 7], 9, structure=structure).circuit(1, 1)
        yield closest_pair_walk(points, 1, structure=structure).circuit(1, 1)


def looseness(circuit: QuantumCircuit, uncompute: str) -> float:
    """The bound, divided by the depth that Qiskit finds in the gates."""
    built = UncomputeByMeasurement()(circuit) if uncompute == "measure" else circuit
    exact = LowerTowerGates()(built).depth(lambda part: part.name in ("ccx", "cswap"))
    return estimate(circuit, uncompute).toffoli_depth / exact if exact else 1.0


def main() -> int:
    """Print both as Markdown tables."""
    print("| Case | Small | Large | Ratio | Limit | Met |\n|---|--:|--:|--:|--:|---|")
    ratios = list(times())
    print(*ratios, sep="\n")
    missed = any(ratio.missed for ratio in ratios)
    print("\n| Bound against exact depth | Unitary | Measured |\n|---|--:|--:|")
    for name, circuits in (("Ground", [*ground_circuits()]), ("Walks", [*walk_circuits()])):
        found = [[looseness(c, how) for c in circuits] for how in ("unitary", "measure")]
        print(f"| {name} |", *[f"{min(row):.2f} to {max(row):.2f} |" for row in found], flush=True)
        missed |= any(not 1 <= ratio <= DEPTH_LIMIT for row in found for ratio in row)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
