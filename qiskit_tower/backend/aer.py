"""Running a circuit on Aer, with a method that fits it."""

import json
import pickle
import subprocess
import sys
from math import factorial, prod

from qiskit import QuantumCircuit, transpile

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.simulator.steps import Permute, Plan, RunBlock, Symmetrize

_WIDEST_STATEVECTOR = 22
_MOST_HEAP_ORDERS = 36
_MOST_GATES = 1_000_000
_MOST_SECONDS = 120
_OTHER_ENGINE = "use `--engine tower`"


def check_reach(plan: Plan) -> None:
    """Refuse a circuit that Aer would not finish.

    Raises:
        TowerError: if it has too many gates, or too large a symmetrized heap.
    """
    gates = sum([s.executable.root.gates for s in plan.steps if isinstance(s, Permute | RunBlock)])
    if gates > _MOST_GATES:
        title = f"the circuit has about {gates:,} gates, and Aer is given {_MOST_GATES:,} at most"
        raise error("beyond-aer", title, help=f"{_OTHER_ENGINE}, or lower the bound")
    heaps = [step.section.space.heap for step in plan.steps if isinstance(step, Symmetrize)]
    orders = prod(map(factorial, heaps))
    if plan.num_qubits > _WIDEST_STATEVECTOR and orders > _MOST_HEAP_ORDERS:
        smaller = f"`--heap-size {3 if len(heaps) == 1 else 2}`"
        raise error(
            "beyond-aer",
            f"Aer cannot finish this circuit: symmetrizing {' and '.join(map(str, heaps))} heap "
            f"cells gives {figure(orders)} branches",
            help=f"{_OTHER_ENGINE}, or `--no-symmetrize`, or {smaller}",
        )


def aer_counts(circuit: QuantumCircuit, shots: int, seed: int | None) -> dict[str, int]:
    """Sample a circuit. Aer cannot be interrupted, so it runs in a process that can be ended.

    Raises:
        TowerError: if Aer fails, or takes too long.
    """
    request = pickle.dumps(sys.path) + pickle.dumps((circuit, shots, seed))
    start = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    command = [sys.executable, "-I", "-c", f"{start}from {__name__} import serve; serve()"]
    try:
        done = subprocess.run(command, input=request, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise error(
            "beyond-aer",
            f"Aer has not finished this circuit in {_MOST_SECONDS} seconds",
            notes=("its matrix-product states suit only a few branches of linked data",),
            help=f"{_OTHER_ENGINE}, or put fewer qubits in superposition",
        ) from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else f"it ended with status {done.returncode}"
        raise error("aer-failed", f"Aer failed: {cause}", help=_OTHER_ENGINE)
    return json.loads(done.stdout.splitlines()[-1])


def serve() -> None:
    """Answer the request of `aer_counts`."""
    from qiskit_aer import AerSimulator

    circuit, shots, seed = pickle.load(sys.stdin.buffer)
    if circuit.num_qubits <= _WIDEST_STATEVECTOR:
        aer = AerSimulator(method="statevector")
    else:
        aer = AerSimulator(method="matrix_product_state", n_qubits=circuit.num_qubits)
    lowered = transpile(circuit, aer, optimization_level=0)
    options = {} if seed is None else {"seed_simulator": seed % 2**63}
    result = aer.run(lowered, shots=shots, **options).result()
    if not result.success:
        sys.exit(result.status)
    print(json.dumps(result.data()["counts"]))
