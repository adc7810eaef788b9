"""Sampling the variables of a circuit on either engine, for `tower simulate`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_tower.backend.aer import aer_counts, check_reach
from qiskit_tower.backend.backend import check_sampling
from qiskit_tower.backend.reading import plan
from qiskit_tower.core.intermediate import Value
from qiskit_tower.diagnostics import Diagnostic, TowerError, error, warn
from qiskit_tower.simulator.budget import memory_budget
from qiskit_tower.simulator.cluster.engine import engine_for
from qiskit_tower.simulator.contents import scopes_after
from qiskit_tower.simulator.execution import Progress, Simulation
from qiskit_tower.simulator.steps import Plan, RunBlock


def simulate(
    circuit: Any,
    names: Sequence[str],
    engine: str = "tower",
    shots: int = 1024,
    seed: int | None = None,
    progress: Progress | None = None,
    max_memory_mb: float | None = None,
    cluster: Any = None,
) -> dict[tuple[Value, ...], int]:
    """Count the values of some variables of a `TowerCircuit`, which is left as it is.

    Args:
        circuit: The circuit.
        names: The variables to measure.
        engine: "tower" or "aer".
        shots: How many samples to draw.
        seed: Makes the samples repeatable.
        progress: Called now and then with the work done and the whole. Aer reports nothing.
        max_memory_mb: As for `TowerBackend`.
        cluster: As for `TowerBackend`. Aer does not use it.

    Raises:
        TowerError: if an assertion fails, or the engine cannot finish the circuit.
    """
    if engine not in ("tower", "aer"):
        raise error("bad-option", f"the engine must be `tower` or `aer`, not {engine!r}")
    check_sampling(shots, seed)
    registers = [circuit.register(name) for name in names]
    qubits = [circuit.find_bit(qubit).index for register in registers for qubit in register]
    steps, budget = plan(circuit), memory_budget(max_memory_mb)
    if engine == "tower":
        measured = steps._replace(final=dict(enumerate(qubits, circuit.num_clbits)))
        random = np.random.default_rng(seed)
        keeper = engine_for(cluster, max_memory_mb)
        simulation = Simulation(measured, True, budget, random, progress, keeper)
        counts = simulation.counts(shots)
        warn(simulation.warnings)
    else:
        check_reach(steps)
        warn(_check_branches(steps, shots, seed, budget, progress))
        counts = _on_aer(circuit, steps, qubits, shots, seed)
    values: Counter[tuple[Value, ...]] = Counter()
    for outcome, count in sorted(counts.items()):
        bits, decoded = outcome >> circuit.num_clbits, []
        for name, register in zip(names, registers, strict=True):
            decoded.append(circuit.tower_layout.decode(bits, circuit.variables[name]))
            bits >>= len(register)
        values[tuple(decoded)] += count
    return dict(values)


def _check_branches(
    steps: Plan, shots: int, seed: int | None, budget: int, progress: Progress | None
) -> list[Diagnostic]:
    """Check a circuit for Aer, which sees only the end, where two faults may have cancelled."""
    random = np.random.default_rng(seed)
    simulation = Simulation(steps._replace(final={}), True, budget, random, progress)
    try:
        simulation.counts(shots)
    except TowerError as failure:
        if failure.diagnostics[0].kind != "state-too-large":
            raise
        title = "there are too many branches to check each, so a fault of the program may be missed"
        note = "only the scratch of the shots that Aer draws is checked"
        unchecked = Diagnostic("unchecked-branches", title, notes=(note,), severity="warning")
        return [*simulation.warnings, unchecked]
    return simulation.warnings


def _on_aer(
    circuit: QuantumCircuit, steps: Plan, qubits: list[int], shots: int, seed: int | None
) -> Counter[int]:
    """Measure some qubits after the circuit's own clbits, and check that the rest are clean."""
    used = {qubit for step in steps.steps if isinstance(step, RunBlock) for qubit in step.qubits}
    scratch = sorted(used.difference(*[scope.qubits() for scope in scopes_after(steps.steps)]))
    if not qubits and not scratch:
        return Counter({0: shots})
    measured = QuantumCircuit(circuit.num_qubits, circuit.num_clbits + len(qubits + scratch))
    measured.compose(circuit, inplace=True)
    measured.measure(qubits + scratch, measured.clbits[circuit.num_clbits :])
    counts = Counter({int(key, 16): n for key, n in aer_counts(measured, shots, seed).items()})
    if max(counts) >> circuit.num_clbits + len(qubits):
        raise error("dirty-scratch", "scratch is not zero at the end of the circuit")
    return counts
