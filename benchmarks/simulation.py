"""TowerBackend beside qblaze, MQT DDSIM, Aer and kickmix, from circuit to counts.

Needs the `benchmark` extra. Each figure comes from a process of its own, after a warm-up on a tiny
circuit. The first three peers are favoured twice: they get the circuit already in standard gates,
and qblaze, which runs the circuit again for each shot, is asked for one shot only. kickmix has a
table of its own, for the circuits without interference.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import simulation_circuits as circuits
from qiskit import QuantumCircuit, transpile
from release import ROOT, released

from qiskit_tower import TowerBackend, TowerState

SHOTS = 1024
PEERS = ("qblaze", "ddsim", "aer")
MEMORY_TARGET = 4
RUNS = 5
NOISE = 1.1


class Row(NamedTuple):
    """A circuit, and how many times as fast as the fastest peer we should be on it."""

    build: Callable[[], QuantumCircuit]
    target: int


ROWS = {
    "list, 2^16": Row(lambda: circuits.lists(16), 1),
    "list, 2^18": Row(lambda: circuits.lists(18), 25),
    "list, 2^20": Row(lambda: circuits.lists(20), 25),
    "set, 2^18": Row(lambda: circuits.sets(18), 25),
    "list, one branch": Row(lambda: circuits.lists(0), 1),
    "set, one branch": Row(lambda: circuits.sets(0), 1),
    "set, one branch, standard gates": Row(lambda: circuits.flat(circuits.sets(0)), 1),
    "8 cells unfolded": Row(lambda: circuits.lists(2, heap_size=8, symmetrize=True), 1),
    "Grover, 8 bits": Row(lambda: circuits.grover(8, 7), 1),
    "Grover, 14 bits": Row(lambda: circuits.grover(14, 58), 1),
}
# The rows without interference, and how many times as fast as kickmix we should be on them.
KICKMIX_TARGETS = {"list, 2^16": 1, "list, 2^18": 5, "list, 2^20": 5, "set, 2^18": 5}


def sampler(simulator: str, width: int) -> Callable[[QuantumCircuit], dict[str, int]]:
    """A function from a circuit to its counts."""
    shots = SHOTS
    if simulator == "tower":
        backend = TowerBackend(fold_symmetry=False)
    elif simulator == "qblaze":
        from qblaze.qiskit import Backend

        backend, shots = Backend(), 1
    elif simulator == "ddsim":
        from mqt.ddsim import DDSIMProvider

        backend = DDSIMProvider().get_backend("qasm_simulator")
    else:
        from qiskit_aer import AerSimulator

        backend = AerSimulator(method="matrix_product_state", n_qubits=width)
    return lambda circuit: backend.run(circuit, shots=shots).result().get_counts()


def warm_up(sample: Callable[[QuantumCircuit], object]) -> None:
    """Run every kind of step once."""
    tiny = QuantumCircuit(2)
    tiny.h(0)
    tiny.cx(0, 1)
    tiny.barrier()
    tiny.h([1, 0])
    tiny.measure_all()
    sample(tiny)


def warm_up_tower() -> None:
    """Compile, or load, all of our loops."""
    circuit = circuits.with_inputs(1, word_size=2, heap_size=2, symmetrize=True)
    circuit.tower("let l <- default<ptr<list>>; push_front(l, 1);")
    circuit.h(circuit.register("a"))
    TowerState(circuit).to_dict()
    coins = QuantumCircuit(14)
    coins.h(range(14))
    coins.measure_all()
    TowerBackend().run(coins).result()


def time_row(name: str, simulator: str, cap: str) -> float:
    """The seconds from circuit to counts. The process ends itself when the cap is reached."""
    circuit = ROWS[name].build()
    sample = sampler(simulator, circuit.num_qubits)
    warm_up(sample)
    if simulator == "tower":
        warm_up_tower()
    else:
        circuit = circuits.flat(circuit)
    if simulator == "aer":
        circuit = transpile(circuit, basis_gates=circuits.AER_GATES, optimization_level=0)
    signal.alarm(int(cap))
    start = time.perf_counter()
    sample(circuit)
    return time.perf_counter() - start


def time_twice(name: str, way: str) -> list[float]:
    """The seconds from the built circuit to counts, and those for counts once more.

    `way` is "tower", or the shots in one batch of kickmix. Its counts are checked against ours.
    """
    from simulation_kickmix import Translated

    circuit, translated = ROWS[name].build(), {}

    def on_kickmix(own: QuantumCircuit) -> object:
        if own.name not in translated:
            translated[own.name] = Translated(own)
        return translated[own.name].sample(SHOTS, int(way))

    sample = sampler("tower", 0) if way == "tower" else on_kickmix
    warm_up_tower()
    sample(circuits.lists(3, word_size=2, heap_size=3))
    times = []
    for _ in range(2):
        start = time.perf_counter()
        sample(circuit)
        times.append(time.perf_counter() - start)
    if way != "tower":
        total = 2 ** len(translated[circuit.name].inputs)
        exact = translated[circuit.name].outcomes(np.arange(total), int(way))
        ours = TowerBackend().run(circuit, shots=10**9).result().data()["counts"]
        assert all(abs(ours[hex(key)] / 10**9 - n / total) < 1e-4 for key, n in exact.items())
    return times


def time_first_call() -> float:
    """The seconds that compiling, or loading, the loops takes."""
    times = []
    for _ in range(2):
        start = time.perf_counter()
        warm_up_tower()
        times.append(time.perf_counter() - start)
    return times[0] - times[1]


def time_long_run() -> tuple[int, float, float]:
    """The gates, seconds and peak megabytes of a long circuit."""
    from qiskit_tower.backend.reading import plan

    circuit = circuits.long_run(300)
    warm_up_tower()
    start = time.perf_counter()
    TowerBackend().run(circuit).result()
    seconds = time.perf_counter() - start
    gates = sum(s.executable.root.gates for s in plan(circuit).steps if hasattr(s, "executable"))
    return gates, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory_ratio(bits: str) -> float:
    """The peak of what a run allocates, over a bit per qubit and an amplitude per branch."""
    circuit = circuits.merging(int(bits))
    warm_up_tower()
    tracemalloc.start()
    TowerBackend().run(circuit).result()
    return tracemalloc.get_traced_memory()[1] / (2 ** int(bits) * (circuit.num_qubits / 8 + 16))


def apart(function: Callable, *arguments: object, **environment: str):
    """A function's result from a fresh process; "cap" if time ran out; "fails" on an error."""
    command = [sys.executable, __file__, "--call", function.__name__, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode == -signal.SIGALRM:
        return "cap"
    if done.returncode:
        print(f"{command[3:]}: {done.stderr.strip().splitlines()[-1:]}", file=sys.stderr)
        return "fails"
    return json.loads(done.stdout.splitlines()[-1])


def compare(name: str, cap: int, release: Path) -> bool:
    """Print one row, and say whether it meets its target and is no slower than the release."""
    circuit = ROWS[name].build()
    runs = [
        [apart(time_row, name, "tower", cap, PYTHONPATH=str(folder)) for folder in (ROOT, release)]
        for _ in range(RUNS)
    ]
    if not all(isinstance(seconds, float) for pair in runs for seconds in pair):
        sys.exit(f"TowerBackend did not finish {name}: {runs}")
    ours, before = np.median(runs, axis=0)
    peers = [apart(time_row, name, peer, cap) for peer in PEERS]
    finished = [seconds for seconds in peers if isinstance(seconds, float)]
    ratio = min(finished, default=cap) / ours
    cells = [f"{t:.3g}" if isinstance(t, float) else f"> {cap}" if t == "cap" else t for t in peers]
    sizes = f"{circuit.num_qubits} | {circuits.flat(circuit).size():,}"
    verdict = f"{'' if finished else '> '}{ratio:,.1f} | {ROWS[name].target}"
    cells = [f"{ours:.3g}", f"{before:.3g}", *cells]
    print(f"| {name} | {sizes} | {' | '.join(cells)} | {verdict} |", flush=True)
    return ratio >= ROWS[name].target and ours <= before * NOISE


def compare_with_kickmix(name: str) -> bool:
    """Print one row of medians, taken in turn, and say whether it meets its target."""
    from simulation_kickmix import BEST_BATCH

    runs = [
        [apart(time_twice, name, way) for way in ("tower", 2**30, BEST_BATCH)] for _ in range(RUNS)
    ]
    if any("fails" in own for own in runs):
        sys.exit(f"the comparison with kickmix failed on {name}")
    ours, whole, batched = np.median(runs, axis=0)
    first, again = np.minimum(whole, batched) / ours
    cells = f"{ours[0]:.3g} | {whole[0]:.3g} | {batched[0]:.3g} | {first:.1f}"
    repeat = f"{ours[1]:.3g} | {min(whole[1], batched[1]):.3g} | {again:.1f}"
    print(f"| {name} | {cells} | {KICKMIX_TARGETS[name]} | {repeat} |", flush=True)
    return first >= KICKMIX_TARGETS[name]


def main() -> int:
    """Print the tables. The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="run only the rows whose names hold one of these")
    parser.add_argument("--cap", type=int, default=20, help="seconds for each peer on each row")
    parser.add_argument("--call", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.call:
        print(json.dumps(globals()[options.call[0]](*options.call[1:])))
        return 0
    print("| Circuit | Qubits | Gates | Tower, s | 0.1.0 | qblaze | DDSIM | Aer | Ratio | Target |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
    chosen = [name for name in ROWS if any(part in name for part in options.rows or [""])]
    with released() as release:
        met = [compare(name, options.cap, release) for name in chosen]
    print(
        "\n| Circuit | Tower, s | kickmix, one batch | kickmix, batches | Ratio | Target "
        "| Tower again | kickmix again | Ratio |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
    met += [compare_with_kickmix(name) for name in chosen if name in KICKMIX_TARGETS]
    if not options.rows:
        print()
        for bits in (17, 21):
            ratio = apart(memory_ratio, bits)
            print(f"2^{bits} branches: {ratio:.2f} times the packed state (target {MEMORY_TARGET})")
            met.append(ratio <= MEMORY_TARGET)
        print("about {:,} gates: {:.2f} s, {:.0f} MB for the process".format(*apart(time_long_run)))
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (apart(time_first_call, NUMBA_CACHE_DIR=cache) for _ in range(2))
        print(f"first call: {cold:.1f} s to compile, {warm:.2f} s from the cache")
    return not all(met)


if __name__ == "__main__":
    sys.exit(int(main()))
