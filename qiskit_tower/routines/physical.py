"""Physical qubits and run time on a surface code, from Microsoft's estimator `qdk.qre`."""

import os
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from math import isqrt
from numbers import Real
from typing import Any, NamedTuple

from qiskit_tower.core.settings import abridged, checked_integer
from qiskit_tower.diagnostics import TowerError, error, figure

_TELEMETRY_SWITCHES = ("QDK_PYTHON_TELEMETRY", "QSHARP_PYTHON_TELEMETRY")
# The estimator's surface code corrects nothing from this error rate on.
_THRESHOLD = 0.01
# Wider than the estimator's own ranges, which end near 10^8 Toffolis.
_DISTANCES = list(range(3, 100, 2))
_FACTORY_DISTANCES = list(range(3, 52, 2))
_T_GATES_PER_ROTATION = list(range(5, 51))
_STAND_IN_QUBITS = 3
# It keeps times in nanoseconds and counts in 64 bits, and lets both wrap around.
_LONGEST_RUN = 2**64
_MOST_OPERATIONS = 2**56
_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


class Workload(NamedTuple):
    """What the estimator is told. `t_gates` are those outside Toffolis and rotations."""

    qubits: int
    toffolis: int
    t_gates: int
    rotations: int
    measurements: int


class Machine(NamedTuple):
    """What the user assumes."""

    error_budget: float
    error_rate: float
    gate_ns: int
    measurement_ns: int

    def checked(self) -> "Machine":
        """The same in Python's own numbers.

        Raises:
            TowerError: If one is out of range.
        """
        return Machine(
            _checked_rate("the error budget", self.error_budget, 1),
            _checked_rate("the physical error rate", self.error_rate, _THRESHOLD),
            checked_integer("the nanoseconds of a gate", self.gate_ns, 1, 10**9),
            checked_integer("the nanoseconds of a measurement", self.measurement_ns, 1, 10**9),
        )


@dataclass(frozen=True)
class PhysicalResources:
    """The layout with the fewest qubits that keeps the chance of `error` within the budget.

    `logical_qubits` include the space for routing between them, and `factory_qubits` are the part
    of `physical_qubits` that distils T states.
    """

    physical_qubits: int
    seconds: float
    error: float
    code_distance: int
    logical_qubits: int
    factory_qubits: int
    assumptions: tuple[str, ...]

    def __str__(self) -> str:
        longer = [f"{self.seconds / size:,.1f} {n}" for n, size in _UNITS if self.seconds >= size]
        factories = f"{self.factory_qubits:,} in T factories"
        rows = [
            ("physical qubits", f"{self.physical_qubits:,}", factories),
            ("run time", f"{self.seconds:.3g} s", "".join(longer[:1])),
            ("code distance", f"{self.code_distance}", f"{self.logical_qubits:,} logical qubits"),
            ("chance of error", f"{self.error:.2g}", ""),
        ]
        right = max([len(value) for _, value, _ in rows])
        lines = [f"{name:<15}  {value:>{right}}  {note}".rstrip() for name, value, note in rows]
        return "\n".join([*lines, "Assumptions:", *[f"  {line}" for line in self.assumptions]])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def physical_resources(work: Workload, machine: Machine, *notes: str) -> PhysicalResources:
    """Ask the estimator. The `notes` are further assumptions.

    Raises:
        TowerError: If QDK is missing, the work is too large for it, or no layout is good enough.
    """
    machine = machine.checked()
    if (operations := sum(work[1:])) > _MOST_OPERATIONS:
        raise _beyond(f"it has {figure(operations)} operations")
    qre = _estimator()
    keys = qre.property_keys
    logical_qubits = _with_routing(max(work.qubits, 1))

    def surgery(entry: Any) -> Any:
        return entry.source.get(qre.instruction_ids.LATTICE_SURGERY).instruction

    def factory_qubits(entry: Any) -> int:
        return int(entry.properties.get(keys.PHYSICAL_FACTORY_QUBITS, 0))

    def physical_qubits(entry: Any) -> int:
        return logical_qubits * int(surgery(entry).expect_space(1)) + factory_qubits(entry)

    small = work._replace(qubits=_STAND_IN_QUBITS)
    layouts = _layouts(qre, small, machine, logical_qubits / _with_routing(_STAND_IN_QUBITS))
    best = min(layouts, key=lambda entry: (physical_qubits(entry), entry.runtime))
    length = best.properties[keys.NUM_TS_PER_ROTATION]
    steps = qre.PSSPC(num_ts_per_rotation=length).transform(_application(small).get_trace()).depth
    if steps * surgery(best).expect_time(1) >= _LONGEST_RUN:
        raise _beyond("it would run for more than 584 years")
    return PhysicalResources(
        physical_qubits=physical_qubits(best),
        seconds=best.runtime / 1e9,
        error=best.error,
        code_distance=surgery(best)[keys.DISTANCE],
        logical_qubits=logical_qubits,
        factory_qubits=factory_qubits(best),
        assumptions=(*_assumptions(work, machine, length), *notes),
    )


def silence_telemetry() -> None:
    """QDK reports its use to Microsoft by default. Turn that off, unless the user has chosen."""
    if not any(map(os.environ.get, _TELEMETRY_SWITCHES)):
        os.environ[_TELEMETRY_SWITCHES[0]] = "none"
        # It reads the switch only as it is imported.
        if "qdk.telemetry" in sys.modules:
            vars(sys.modules["qdk.telemetry"])["TELEMETRY_ENABLED"] = False


def _estimator() -> Any:
    silence_telemetry()
    try:
        from qdk import qre
    except ImportError:
        advice = "install it with `pip install 'qiskit-tower[estimate]'`"
        raise error("missing-package", "physical cost needs QDK", help=advice) from None
    return qre


def _application(work: Workload) -> Any:
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication

    counts = {
        "numQubits": work.qubits,
        "cczCount": work.toffolis,
        "tCount": work.t_gates,
        "rotationCount": work.rotations,
        "rotationDepth": work.rotations,
        "measurementCount": work.measurements,
    }
    return QSharpApplication(LogicalCounts(counts))


def _with_routing(qubits: int) -> int:
    """The logical qubits of the estimator's layout, which it finds only by listing them all."""
    return 2 * qubits + isqrt(8 * qubits - 1) + 2


def _layouts(qre: Any, work: Workload, machine: Machine, weight: float) -> list[Any]:
    """The estimator's best layouts, where each logical qubit fails as often as `weight` would.

    Its search takes time for every qubit: minutes for a million. But qubits only add up in space
    and in error, so a few heavy ones lead it to the same distances and factories.
    """
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    qubits = GateBased(
        error_rate=machine.error_rate,
        gate_time=machine.gate_ns,
        measurement_time=machine.measurement_ns,
    )
    prefactor = weight * SurfaceCode().crossing_prefactor
    codes = SurfaceCode.q(distance=_DISTANCES, crossing_prefactor=prefactor)
    # Its cache would be a folder in the user's home.
    factories = RoundBasedFactory.q(
        code_query=SurfaceCode.q(distance=_FACTORY_DISTANCES), use_cache=False
    )
    lengths = _T_GATES_PER_ROTATION[: None if work.rotations else 1]
    traces = qre.PSSPC.q(num_ts_per_rotation=lengths) * qre.LatticeSurgery.q()
    with redirect_stdout(StringIO()):
        table = qre.estimate(
            _application(work), qubits, codes * factories, traces, max_error=machine.error_budget
        )
    if not table:
        raise error(
            "no-physical-layout",
            f"no surface code up to distance {_DISTANCES[-1]} keeps the chance of an error "
            f"below {machine.error_budget:g}",
            help="raise the error budget, or lower the physical error rate",
        )
    return list(table)


def _assumptions(work: Workload, machine: Machine, t_gates_per_rotation: int) -> list[str]:
    from importlib.metadata import version

    lines = [
        f"Microsoft's estimator (qdk.qre {version('qdk')}), and its layout with the fewest qubits",
        "a surface code with lattice surgery, and 15-to-1 T factories",
        f"gates of {machine.gate_ns:,} ns and measurements of {machine.measurement_ns:,} ns, "
        f"each with an error rate of {machine.error_rate:g}",
        f"an error budget of {machine.error_budget:g} for the whole run",
        "one Toffoli at a time, at 4 T states each; Clifford gates are free",
        "the qRAM is gates, on qubits like all others",
    ]
    return lines + [f"{t_gates_per_rotation} T states for each rotation"] * (work.rotations > 0)


def _checked_rate(name: str, value: Any, above: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < above:
        title = f"{name} must be a number between 0 and {above}, not {abridged(value)}"
        raise error("bad-setting", title)
    return float(value)


def _beyond(reason: str) -> TowerError:
    title = f"this circuit is too large for QDK's estimator: {reason}"
    return error("estimate-too-large", title, help="quote its logical counts, which are exact")
