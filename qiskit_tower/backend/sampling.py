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
from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.budget import memory_budget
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
) -> dict[tuple[Value, ...], int]:
    """Count the values of some variables of a `TowerCircuit`, which is left as it is.

    Args:
        circuit: The circuit.
        names: The variables to measure.
        engine: "tower" or "aer".
        shots: How many samples to draw.
        seed: Makes the samples repeatable.
        progress: Called now and then with the work done and the whole. Aer reports only its end.

    Raises:
        TowerError: if an assertion fails, or the engine cannot finish the circuit.
    """
    if engine not in ("tower", "aer"):
        raise error("bad-option", f"the engine must be `tower` or `aer`, not {engine!r}")
    check_sampling(shots, seed)
    registers = [circuit.register(name) for name in names]
    qubits = [circuit.find_bit(qubit).index for register in registers for qubit in register]
    steps = plan(circuit)
    if engine == "tower":
        measured = steps._replace(final=dict(enumerate(qubits, circuit.num_clbits)))
        random = np.random.default_rng(seed)
        counts = Simulation(measured, True, memory_budget(None), random, progress).counts(shots)
    else:
        counts = _on_aer(circuit, steps, qubits, shots, seed)
        if progress is not None:
            progress(1, 1)
    values: Counter[tuple[Value, ...]] = Counter()
    for outcome, count in sorted(counts.items()):
        bits, decoded = outcome >> circuit.num_clbits, []
        for name, register in zip(names, registers, strict=True):
            decoded.append(circuit.tower_layout.decode(bits, circuit.variables[name]))
            bits >>= len(register)
        values[tuple(decoded)] += count
    return dict(values)


def _on_aer(
    circuit: QuantumCircuit, steps: Plan, qubits: list[int], shots: int, seed: int | None
) -> Counter[int]:
    """Measure some qubits after the circuit's own clbits, and check that the rest are clean."""
    check_reach(steps)
    used = {qubit for step in steps.steps if isinstance(step, RunBlock) for qubit in step.qubits}
    scratch = sorted(used.difference(*[scope.qubits() for scope in scopes_after(steps.steps)]))
    if not qubits and not scratch:
        return Counter({0: shots})
    measured = QuantumCircuit(circuit.num_qubits, circuit.num_clbits + len(qubits + scratch))
    measured.compose(circuit, inplace=True)
    measured.measure(qubits + scratch, measured.clbits[circuit.num_clbits :])
    counts = Counter({int(key, 16): n for key, n in aer_counts(measured, shots, seed).items()})
    if max(counts) >> circuit.num_clbits + len(qubits):
        # Aer shows that scratch is dirty; our own kernel finds the branch and the statement.
        Simulation(steps, True, memory_budget(None), np.random.default_rng(seed)).counts(shots)
        raise error("dirty-scratch", "scratch is not zero at the end of the circuit")
    return counts
