"""Sampling a circuit's variables on any backend."""

import math
import random
from collections.abc import Sequence
from typing import Any

from qiskit import transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2

from qiskit_tower.backend.backend import TowerBackend
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.core.settings import abridged
from qiskit_tower.diagnostics import error, figure
from qiskit_tower.simulator.budget import memory_budget

# A run that succeeds one time in five is then missed less than once in a million.
_SHOTS = 64
# So many shots for each outcome miss a given one as rarely. Our simulator has them nearly free.
_SHOTS_FOR_EACH, _MOST_SHOTS = 14, 1_000_000
_AMPLITUDE_BYTES = 16


def check_fits(size: int, subset_size: int, backend: Any) -> None:
    """Refuse a walk that `TowerBackend` would refuse only once it has filled the memory.

    Raises:
        TowerError: If the amplitudes alone are past the budget of one machine.
    """
    backend = TowerBackend() if backend is None else backend
    if not isinstance(backend, TowerBackend) or backend.options.cluster is not None:
        return
    # This many are a lower bound that is quick to work out, and past any budget.
    chosen = min(subset_size, size - subset_size, 64)
    branches = math.comb(size, chosen) * (size - subset_size)
    if branches * _AMPLITUDE_BYTES > (budget := memory_budget(backend.options.max_memory_mb)):
        raise error(
            "state-too-large",
            f"the walk is too large to simulate: its state has {figure(branches)} branches or more",
            notes=(
                f"there is one for each subset of {figure(subset_size)} among {figure(size)} "
                f"indices and each index outside it, and the memory budget is {budget >> 20:,} MB",
            ),
            help="take fewer indices or a smaller `subset_size`; `estimate()` runs nothing",
        )


def sampled(
    circuit: TowerCircuit,
    names: Sequence[str],
    backend: Any,
    generator: random.Random | None,
    outcomes: int = 0,
) -> list[Any]:
    """The values that some shots give, the commonest first. This measures the circuit.

    If it has so many equally likely `outcomes`, `TowerBackend` takes enough shots to show each.

    Raises:
        TowerError: If the backend is none, or fails.
    """
    backend = TowerBackend() if backend is None else backend
    if not isinstance(backend, BackendV2):
        raise error("bad-option", f"`backend` must be a Qiskit backend, not {abridged(backend)}")
    circuit.measure_variables(*names)
    options: dict[str, Any] = {"shots": _SHOTS}
    if isinstance(backend, TowerBackend):
        options["shots"] = max(_SHOTS, min(_SHOTS_FOR_EACH * outcomes, _MOST_SHOTS))
    if getattr(backend.options, "method", None) == "automatic":
        # Aer would choose a statevector, which no walk fits in.
        options["method"] = "matrix_product_state"
    if generator is not None and hasattr(backend.options, "seed_simulator"):
        options["seed_simulator"] = generator.getrandbits(31)
    result = backend.run(_fitted(circuit, backend), **options).result()
    if not result.success:
        raise error("backend-failed", f"`{backend.name}` could not run the walk: {result.status}")
    counts = circuit.decode_counts(result.get_counts())
    return sorted(counts, key=lambda values: (-counts[values], values))


def _fitted(circuit: TowerCircuit, backend: BackendV2) -> Any:
    if isinstance(backend, TowerBackend):
        return circuit
    if backend.coupling_map is not None:
        return transpile(circuit, backend)
    # A simulator's target may claim fewer qubits than it can run.
    gates = sorted(get_standard_gate_name_mapping().keys() & {*backend.operation_names})
    return transpile(circuit, basis_gates=gates, optimization_level=0)
