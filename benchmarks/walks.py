"""Large walks: beside release 0.1.0, on arrays, and over a cluster of two workers.

From a clone with its history: python benchmarks/walks.py [release] [arrays] [cluster]
Needs the `dask` extra and 8 GB of memory. Each figure comes from a process of its own, after a
warm-up. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from release import ROOT, released

from qiskit_tower import TowerCircuit, TowerProgram, TowerState, algorithms

LEAST_GAIN, MOST_MEMORY, MOST_OVERHEAD = 3, 4, 3


def walk(structure: str, size: int, subset_size: int) -> TowerCircuit:
    """Two rounds of two steps, on values with one equal pair."""
    values = [*range(size - 1), 3]
    if structure == "tree":
        return algorithms.element_distinctness(values, subset_size, 2, 2)
    source = f"""
        const VALUES: uint<5>[{size}] = {{ {", ".join(map(str, values))} }};
        fun f(x: uint<{(size - 1).bit_length()}>) -> uint<5> {{ return VALUES[x]; }}
    """
    program = TowerProgram.from_source(source)
    return algorithms.collision_walk(program, "f", size, subset_size, "array").circuit(2, 2)


def run(structure: str, size: str, subset_size: str, client=None) -> dict:
    """Simulate a walk. Processor time is that of this process and of the workers."""
    options = {} if client is None else {"cluster": client}

    def processor() -> float:
        return time.process_time() + sum(client.run(time.process_time).values() if client else ())

    def sent() -> int:
        totals = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        return sum(totals.values())

    TowerState(walk(structure, 15, 5), **options)
    circuit = walk(structure, int(size), int(subset_size))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, client and sent()
    start = time.perf_counter(), processor()
    state = TowerState(circuit, **options)
    found = state.probabilities("collision" if structure == "tree" else "found")[True,]
    return {
        "seconds": time.perf_counter() - start[0],
        "processor": processor() - start[1],
        "found": found,
        "branches": len(state),
        "qubits": circuit.num_qubits,
        "growth": 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before[0]),
        "sent": client and sent() - before[1],
    }


def run_on_cluster(*arguments: str) -> dict:
    """The same on two workers of one thread each, on loopback."""
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "4GB"}
    with LocalCluster(**sizes, **local, scheduler_kwargs=scheduler) as own, Client(own) as client:
        return run(*arguments, client=client)


def apart(function, *arguments: object, package: Path = ROOT) -> dict:
    """A function's result from a fresh process on two cores, with the package in some folder."""
    command = [sys.executable, __file__, "--call", function.__name__, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    done = subprocess.run(command, stdout=subprocess.PIPE, env=environment, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def describe(name: str, figures: dict) -> None:
    """Print one run."""
    print(
        "{}: {branches:,} branches of {qubits:,} qubits, {seconds:.1f} s, {processor:.1f} s of "
        "processor time, P(found) = {found:.12f}".format(name, **figures),
        flush=True,
    )


def beside_release() -> bool:
    """The walk on a million branches, three times each and in turn."""
    with released() as folder:
        runs = {"release": [], "now": []}
        for _ in range(3):
            for name, package in (("release", folder), ("now", ROOT)):
                runs[name].append(apart(run, "tree", 20, 7, package=package))
                describe(name, runs[name][-1])
    gain, saving = (
        median(old[key] for old in runs["release"]) / median(new[key] for new in runs["now"])
        for key in ("seconds", "processor")
    )
    print(f"{gain:.1f} times as fast (target {LEAST_GAIN}), {saving:.1f} by processor time\n")
    return gain >= LEAST_GAIN and abs(runs["release"][0]["found"] - runs["now"][0]["found"]) < 1e-9


def on_arrays() -> bool:
    """The walk on 24 values, and its memory over a bit per qubit and an amplitude per branch."""
    figures = apart(run, "array", 24, 8)
    describe("arrays", figures)
    packed = figures["branches"] * (figures["qubits"] / 8 + 16)
    ratio = figures["growth"] / packed
    print(f"{ratio:.2f} times the packed state of {packed / 1e6:,.0f} MB (target {MOST_MEMORY})\n")
    return ratio <= MOST_MEMORY


def over_cluster(structures: list[str]) -> bool:
    """The walks on 24 values, with two threads and with two workers."""
    met = True
    for structure in structures:
        local, spread = (apart(how, structure, 24, 8) for how in (run, run_on_cluster))
        describe(f"{structure}, two threads", local)
        describe(f"{structure}, two workers", spread)
        overhead = spread["seconds"] / local["seconds"]
        print(
            f"{overhead:.2f} times as long (target {MOST_OVERHEAD}); the workers sent each other "
            f"{spread['sent'] / 1e9:.2f} GB; the client grew by {spread['growth'] / 1e6:.0f} MB\n"
        )
        met &= overhead <= MOST_OVERHEAD and abs(local["found"] - spread["found"]) < 1e-9
    return met


def main() -> int:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["release", "arrays", "cluster"])
    parser.add_argument("--structure", choices=("tree", "array"), help="for the cluster, only this")
    parser.add_argument("--call", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.call:
        print(json.dumps(globals()[options.call[0]](*options.call[1:])))
        return 0
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    structures = [options.structure] if options.structure else ["tree", "array"]
    parts = {"release": beside_release, "arrays": on_arrays}
    parts["cluster"] = lambda: over_cluster(structures)
    if unknown := {*options.parts} - {*parts}:
        parser.error(f"there is no part {', '.join(unknown)}")
    met = [parts[name]() for name in options.parts]
    return not all(met)


if __name__ == "__main__":
    sys.exit(int(main()))
