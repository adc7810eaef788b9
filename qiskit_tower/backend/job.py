"""Jobs of `TowerBackend`: one task for each circuit."""

import time
import uuid
from collections.abc import Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobError, JobStatus, JobTimeoutError, JobV1
from qiskit.result import Result

from qiskit_tower.backend.progress import showing
from qiskit_tower.backend.reading import plan
from qiskit_tower.diagnostics import TowerError, error, warn
from qiskit_tower.simulator.budget import memory_budget
from qiskit_tower.simulator.cluster.engine import engine_for
from qiskit_tower.simulator.execution import Progress, Simulation

_SHOT_BYTES = 24


@dataclass(frozen=True)
class Experiment:
    """One circuit with its settings. Without a `cluster` it can go to another process."""

    circuit: QuantumCircuit
    shots: int
    seed: int
    memory: bool = False
    fold_symmetry: bool = True
    max_memory_mb: float | None = None
    cluster: Any = None
    progress: bool | Progress | None = False
    # Dask takes tasks with equal arguments for one task, which one job could cancel for all.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)


def run_experiment(experiment: Experiment) -> dict[str, Any]:
    """Simulate a circuit, and return its entry in a `Result`, with its `warnings` beside.

    Raises:
        TowerError: if it cannot be simulated, or an assertion in it fails.
    """
    began, circuit = time.perf_counter(), experiment.circuit
    random, budget = np.random.default_rng(experiment.seed), memory_budget(experiment.max_memory_mb)
    if experiment.memory and circuit.num_clbits and experiment.shots * _SHOT_BYTES > budget:
        raise error(
            "too-many-outcomes",
            f"keeping each of {experiment.shots:,} shots would need more than the memory budget "
            f"of {budget / 2**20:,.6g} MB",
            help="draw fewer shots, leave `memory` off, or raise `max_memory_mb`",
        )
    steps, engine = plan(circuit), engine_for(experiment.cluster, experiment.max_memory_mb)
    with showing(experiment.progress) as report:
        simulation = Simulation(steps, experiment.fold_symmetry, budget, random, report, engine)
        counts = simulation.counts(experiment.shots)
    data: dict[str, Any] = {}
    if circuit.num_clbits:
        data["counts"] = {hex(outcome): count for outcome, count in sorted(counts.items())}
        if experiment.memory:
            outcomes = np.array(list(data["counts"]), object).repeat(list(data["counts"].values()))
            data["memory"] = random.permutation(outcomes).tolist()
    header = {
        "name": circuit.name,
        "n_qubits": circuit.num_qubits,
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
        "memory_slots": circuit.num_clbits,
        "metadata": dict(circuit.metadata),
    }
    return {
        "shots": experiment.shots,
        "success": True,
        "status": "DONE",
        "data": data,
        "header": header,
        "seed_simulator": experiment.seed,
        "time_taken": time.perf_counter() - began,
        "warnings": simulation.warnings,
    }


def _run_here(experiment: Experiment) -> Future[dict[str, Any]]:
    future: Future[dict[str, Any]] = Future()
    try:
        future.set_result(run_experiment(experiment))
    except TowerError as failure:
        future.set_exception(failure)
    return future


class TowerJob(JobV1):
    """A batch of circuits. Without an executor they run at once, in the calling thread."""

    def __init__(
        self, backend: BackendV2, experiments: Sequence[Experiment], executor: Any
    ) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._experiments, self._executor = experiments, executor
        self._futures: list[Any] | None = None

    def submit(self) -> None:
        """Start the circuits.

        Raises:
            JobError: if the job has been submitted before.
        """
        if self._futures is not None:
            raise JobError("this job has already been submitted")
        if self._executor is None:
            self._futures = [_run_here(experiment) for experiment in self._experiments]
        else:
            self._futures = [self._executor.submit(run_experiment, e) for e in self._experiments]

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the result, for at most `timeout` seconds if given.

        Raises:
            TowerError: if a circuit cannot be simulated, or an assertion in it fails.
            JobTimeoutError: if the time runs out.
            JobError: if the job was cancelled.
        """
        began, results = time.monotonic(), []
        try:
            for future in self._futures or ():
                left = None if timeout is None else max(0, began + timeout - time.monotonic())
                results.append(dict(future.result(None if future.done() else left)))
        except TimeoutError:
            raise JobTimeoutError(f"the job did not finish within {timeout} s") from None
        except CancelledError:
            raise JobError("the job was cancelled") from None
        warn([warning for result in results for warning in result.pop("warnings")])
        return Result.from_dict(
            {
                "backend_name": self.backend().name,
                "backend_version": self.backend().backend_version,
                "job_id": self.job_id(),
                "date": datetime.now(UTC).isoformat(),
                "success": True,
                "status": "COMPLETED",
                "results": results,
                "time_taken": sum(result["time_taken"] for result in results),
            }
        )

    def cancel(self) -> None:
        """Drop the circuits that have not begun."""
        for future in self._futures or ():
            if not future.done():
                future.cancel()

    def status(self) -> JobStatus:
        """How far the job is."""
        if self._futures is None:
            return JobStatus.INITIALIZING
        if any(future.cancelled() for future in self._futures):
            return JobStatus.CANCELLED
        if not all(future.done() for future in self._futures):
            return JobStatus.RUNNING
        failed = any(future.exception() is not None for future in self._futures)
        return JobStatus.ERROR if failed else JobStatus.DONE
