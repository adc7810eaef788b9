"""The figures of docs/qiskit.md. Name sections to run only those: `transpiler.py stage qram`.

It fails if the `tower` stage is ever worse than the default, or if building does not scale.
"""

import sys
import time
from collections.abc import Callable, Iterator
from itertools import permutations
from math import isqrt

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import grover_operator
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator

from qiskit_tower import QRAMGate, TowerCircuit, TowerProgram
from qiskit_tower.transpiler import CircuitResources, CountResources, LowerTowerGates

GROUND = "import ground.list; import ground.stack; import ground.set as tree;"
REVERSIBLE = ["x", "cx", "ccx", "swap", "cswap"]
DEVICE = ["cx", "rz", "sx", "x"]
CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "z"]
MOST_GROWTH = 20


def resources(circuit: QuantumCircuit) -> CircuitResources:
    """What a circuit costs."""
    manager = PassManager(CountResources())
    manager.run(circuit)
    return manager.property_set["tower_resources"]


def seconds(work: Callable[..., object], *arguments: object) -> float:
    """The processor time that something takes."""
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def workloads() -> Iterator[tuple[str, TowerCircuit]]:
    """Single operations, and circuits of several blocks, at word size 4 with 7 cells."""
    program = TowerProgram.from_source(GROUND, word_size=4, heap_size=7)
    yield "sum[4]", program.circuit("sum", 4, initialize=False)
    yield "remove[4] from a list", program.circuit("remove", 4, initialize=False)
    yield "insert[3] into a set", program.circuit("tree.insert", 3, initialize=False)
    blocks = program.circuit(initialize=False).tower("let l <- default<ptr<list>>; let x <- 0;")
    blocks.tower("let n <- length[4](l);").tower("let total <- sum[4](l);")
    yield "length[4], then sum[4]", blocks
    predicate = program.circuit("contains", 4, initialize=False)
    oracle = predicate.copy()
    oracle.z(oracle.register("result"))
    oracle.compose(predicate.inverse(), inplace=True)
    step = grover_operator(oracle, reflection_qubits=list(oracle.register("x")))
    yield "Grover step on contains[4]", step


def stage() -> bool:
    """The default `init` stage against ours, at optimisation level 2."""
    print("| Circuit | Toffolis | CNOTs | CNOTs on a grid | T gates |")
    never_worse = True
    for name, circuit in workloads():
        side = isqrt(circuit.num_qubits) + 1
        columns = [
            ("toffolis", {"basis_gates": [*REVERSIBLE, "u"]}),
            ("cnots", {"basis_gates": DEVICE}),
            ("cnots", {"basis_gates": DEVICE, "coupling_map": CouplingMap.from_grid(side, side)}),
            ("t_count", {"basis_gates": CLIFFORD_T}),
        ]
        cells = []
        for figure, options in columns:
            usual, ours = (
                getattr(
                    resources(transpile(circuit, init_method=m, seed_transpiler=1, **options)),
                    figure,
                )
                for m in (None, "tower")
            )
            never_worse &= ours <= usual
            cells.append(f"{usual:,} → {ours:,}")
        print(f"| {name} | {' | '.join(cells)} |")
    return never_worse


def qram() -> bool:
    """One access to cells of 8 bits."""
    print("| Cells | Method | Routing qubits used | Toffolis | Depth |")
    for cells in (15, 255):
        gate = QRAMGate(cells, 8)
        circuit = QuantumCircuit(gate.num_qubits)
        circuit.append(gate, circuit.qubits)
        for method in ("bucket_brigade", "unary_iteration", "swap_network"):
            lowered = LowerTowerGates(HLSConfig(qram=[method]))(circuit)
            cost = resources(lowered)
            routing = cost.active_qubits - cells.bit_length() - 8 * (cells + 1)
            print(f"| {cells} | {method} | {routing} | {cost.toffolis:,} | {lowered.depth():,} |")
    return True


def control() -> bool:
    """Toffolis at the default sizes. A control on every gate is costed with a free clean qubit."""
    print("| Function | No control | 1 control | 3 controls | 1 control on every gate |")
    program = TowerProgram.from_source(GROUND)
    for entry, bound in (("push_front", None), ("sum", 10), ("remove", 10), ("tree.insert", 8)):
        circuit = program.circuit(entry, bound, initialize=False)
        costs = [resources(circuit.control(n, annotated=False)).toffolis for n in (1, 3)]
        gates, plain = LowerTowerGates()(circuit).count_ops(), resources(circuit).toffolis
        naive = 3 * plain + gates.get("cx", 0) + gates.get("swap", 0)
        name = entry if bound is None else f"{entry}[{bound}]"
        print(f"| {name} | {' | '.join(f'{cost:,}' for cost in (plain, *costs, naive))} |")
    return True


def scaling() -> bool:
    """Time at bound 1,000 over that at bound 100."""

    def build(bound: int) -> TowerCircuit:
        return TowerCircuit.from_source(
            GROUND, "sum", bound, word_size=4, heap_size=3, initialize=False
        )

    jobs: dict[str, Callable[[int], object]] = {
        "build and decompose": lambda bound: build(bound).decompose(),
        "control": lambda bound: build(bound).control(annotated=False).decompose(reps=2),
        "transpile": lambda n: transpile(
            build(n), basis_gates=REVERSIBLE, optimization_level=1, init_method="tower"
        ),
    }
    ratios = {
        name: seconds(job, 1000) / min(seconds(job, 100) for _ in range(2))
        for name, job in jobs.items()
    }
    for name, ratio in ratios.items():
        print(f"{name}: {ratio:.1f} times as long for 10 times the bound")
    return max(ratios.values()) <= MOST_GROWTH


def lists(word_size: int, heap_size: int, superposed: int, symmetrize: bool) -> TowerCircuit:
    """Two pushes and a sum, with some bits of an element in superposition."""
    program = TowerProgram.from_source(GROUND, word_size=word_size, heap_size=heap_size)
    circuit = program.circuit(symmetrize=symmetrize).tower(
        "let l <- default<ptr<list>>; let x <- 0;"
    )
    circuit.h(circuit.register("x")[:superposed])
    circuit.tower("push_front(l, x); if x != 1 { push_front(l, 3); } let total <- sum[2](l);")
    circuit.measure_variables("total")
    return circuit


def aer_seconds(circuit: QuantumCircuit) -> float:
    """The time for ten shots as a matrix-product state, on one thread."""
    width = circuit.num_qubits
    aer = AerSimulator(method="matrix_product_state", n_qubits=width, max_parallel_threads=1)
    lowered = transpile(circuit, aer, optimization_level=1)
    return seconds(lambda: aer.run(lowered, shots=10).result())


def reach() -> bool:
    """How far Aer gets."""
    print("| Word size | Cells | Symmetrized | Qubits | Values in superposition | Seconds |")
    plain = [(8, 15, 2), (8, 63, 2), (8, 15, 4), (8, 15, 5)]
    for sizes in [*((*s, False) for s in plain), (4, 3, 2, True), (4, 4, 1, True)]:
        circuit = lists(*sizes)
        row = (*sizes[:2], "yes" if sizes[3] else "no", circuit.num_qubits, 2 ** sizes[2])
        print(f"| {' | '.join(map(str, row))} | {aer_seconds(circuit):.1f} |", flush=True)
    return True


def order() -> bool:
    """Aer's time for each order of the registers, over that for the circuit's own; best of five."""
    circuits = [lists(8, 15, 2, False), lists(4, 3, 4, False), lists(4, 3, 2, True)]
    own = [min(map(aer_seconds, [circuit] * 5)) for circuit in circuits]
    for kinds in permutations(("variables", "heap", "scratch")):
        ratios = []
        for circuit, usual in zip(circuits, own, strict=True):
            ranks = {kind: rank for rank, kind in enumerate(kinds)}
            registers = sorted(
                circuit.qregs, key=lambda r: ranks.get(r.name.split("_")[0], ranks["variables"])
            )
            moved = QuantumCircuit(*registers, *circuit.cregs).compose(circuit, circuit.qubits)
            ratios.append(f"{min(map(aer_seconds, [moved] * 5)) / usual:.2f}")
        print(f"{', '.join(kinds)}: {' '.join(ratios)}")
    return True


def main() -> int:
    """Run the sections."""
    sections = {run.__name__: run for run in (stage, qram, control, scaling, reach, order)}
    if unknown := set(sys.argv[1:]) - sections.keys():
        sys.exit(f"there is no section {unknown.pop()}; choose from {', '.join(sections)}")
    met = True
    for name in sys.argv[1:] or sections:
        print(f"\n{name}: {sections[name].__doc__}")
        met &= sections[name]()
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
