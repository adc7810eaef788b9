"""`TowerBackend`: the simulator as a Qiskit backend."""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from importlib.metadata import version
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.exceptions import CircuitError
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from qiskit_tower.backend.job import Experiment, TowerJob
from qiskit_tower.backend.progress import check_progress
from qiskit_tower.backend.target import tower_target
from qiskit_tower.core.settings import checked_integer
from qiskit_tower.diagnostics import error, suggest
from qiskit_tower.simulator.budget import memory_budget
from qiskit_tower.simulator.cluster.link import check_client

_MOST_SHOTS = 10**9


class TowerBackend(BackendV2):
    """An exact simulator for wide circuits with few branches, such as Tower's.

    It runs a circuit as it is, without `transpile`. Options may be given here, to `set_options`
    or to `run`.

    Args:
        shots: How many samples to draw from each circuit. The default is 1024.
        seed_simulator: Makes the samples repeatable.
        memory: Also keep the outcome of each shot.
        fold_symmetry: Let one branch stand for all relabellings of a symmetrized heap, wherever
            that is exact. On by default.
        max_memory_mb: Refuse a state that needs more. The default is half the machine's memory.
        executor: A `concurrent.futures` executor or a Dask client, to spread circuits over.
        cluster: A Dask client, to spread the state of each circuit over. `max_memory_mb` then
            holds for each worker.
        progress: As for `TowerState`. Circuits on an executor show none.
        parameter_binds: For each circuit, a dictionary from parameters to lists of values.

    Raises:
        TowerError: if an option is unknown or has a wrong value.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(
            name="tower_simulator",
            description="A sparse simulator that folds the symmetry of Tower's heap",
            backend_version=version("qiskit-tower"),
        )
        self.set_options(**options)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the options that came later.
        options = Options(**{**self._default_options(), **state["_options"]})
        self.__dict__.update(state, _options=options)

    @property
    def target(self) -> Target:
        """All-to-all and noiseless. `transpile` keeps Tower gates whole for it."""
        return tower_target()

    @property
    def max_circuits(self) -> None:
        """A job may hold any number of circuits."""
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options(
            shots=1024,
            seed_simulator=None,
            memory=False,
            fold_symmetry=True,
            max_memory_mb=None,
            executor=None,
            cluster=None,
            progress=None,
            parameter_binds=None,
        )

    def set_options(self, **fields: Any) -> None:
        """Change the defaults for `run`.

        Raises:
            TowerError: if an option is unknown or has a wrong value.
        """
        self._settings(fields)
        super().set_options(**fields)

    def _settings(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        settings = dict(self.options.items())
        for name in changes:
            if name not in settings:
                advice = suggest(name, settings) or f"the options are {', '.join(settings)}"
                raise error("bad-option", f"`TowerBackend` has no option `{name}`", help=advice)
        settings.update(changes)
        check_sampling(settings["shots"], settings["seed_simulator"])
        if settings["max_memory_mb"] is not None:
            memory_budget(settings["max_memory_mb"])
        executor = settings["executor"]
        if executor is not None and not hasattr(executor, "submit"):
            title = f"`executor` must be an executor or a Dask client, not {executor!r}"
            raise error("bad-option", title)
        check_progress(settings["progress"])
        if settings["cluster"] is not None:
            check_client(settings["cluster"])
            if executor is not None:
                advice = "`executor` spreads many circuits, and `cluster` the state of each"
                raise error("bad-option", "give `executor` or `cluster`, not both", help=advice)
        return settings

    def run(self, run_input: QuantumCircuit | Iterable[QuantumCircuit], **options: Any) -> TowerJob:
        """Simulate one circuit or several. What goes wrong in one is raised by `job.result()`.

        Raises:
            TowerError: if the input is not made of circuits, or an option is wrong.
        """
        settings = self._settings(options)
        circuits = list(run_input) if isinstance(run_input, Iterable) else [run_input]
        for circuit in circuits:
            if not isinstance(circuit, QuantumCircuit):
                raise error("bad-option", f"expected circuits to run, not {type(circuit).__name__}")
        if settings["parameter_binds"] is not None:
            circuits = _bound(circuits, settings["parameter_binds"])
        if settings["executor"] is not None:
            # The caller may go on editing them while the tasks wait.
            circuits = deepcopy(circuits)
        seed = settings["seed_simulator"]
        seed = secrets.randbits(48) if seed is None else int(seed)
        shared = {name: settings[name] for name in ("memory", "fold_symmetry", "max_memory_mb")}
        if settings["executor"] is None:
            shared |= {"cluster": settings["cluster"], "progress": settings["progress"]}
        experiments = [
            Experiment(circuit, int(settings["shots"]), seed + (index << 48), **shared)
            for index, circuit in enumerate(circuits)
        ]
        job = TowerJob(self, experiments, settings["executor"])
        job.submit()
        return job


def check_sampling(shots: Any, seed: Any) -> None:
    """Check the number of shots and the seed.

    Raises:
        TowerError: if either is not a whole number in range.
    """
    checked_integer("the number of shots", shots, 1, _MOST_SHOTS)
    if seed is not None:
        checked_integer("the seed", seed, 0, 2**64 - 1)


def _bound(circuits: list[QuantumCircuit], binds: Any) -> list[QuantumCircuit]:
    """Each circuit once for each set of values, as Aer's `parameter_binds` has it."""
    try:
        if not isinstance(binds, Sequence):
            raise TypeError("it is not a list")
        bound = []
        for circuit, table in zip(circuits, binds, strict=True):
            rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
            for copy in [circuit.assign_parameters(row) for row in rows] if table else [circuit]:
                # Results are looked up by name, and binding makes up a new one.
                copy.name = circuit.name
                bound.append(copy)
    except (AttributeError, CircuitError, TypeError, ValueError) as problem:
        title = "`parameter_binds` must give each circuit a dictionary of equally long value lists"
        raise error("bad-option", title, notes=(str(problem),)) from None
    return bound
