"""What users get from counting, and the count of a block."""

from dataclasses import dataclass, replace
from typing import Any

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.limits import MAX_GATES, MAX_QUBITS
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.cost import T_GATES_PER_TOFFOLI, Cost
from qiskit_tower.routines.decomposition import Composite
from qiskit_tower.routines.gate_cost import block_cost, primitive_cost
from qiskit_tower.routines.line_cost import LineCost, listing
from qiskit_tower.routines.physical import Machine, PhysicalResources, Workload, physical_resources
from qiskit_tower.routines.report import digits, full_repr, table
from qiskit_tower.routines.routine import Routine, callees_first
from qiskit_tower.routines.set_up_cost import set_up_cost


@dataclass(frozen=True)
class FunctionCost:
    """What a function's own statements cost over all its calls, its callees apart."""

    name: str
    toffolis: int
    qram_accesses: int

    __repr__ = full_repr


@dataclass(frozen=True)
class Resources:
    """The cost of a circuit once fully decomposed.

    Toffolis are `ccx`, `cswap` and `ccz` at 7 T gates each, and `rccx` at 4. `cnots` are the `cx`
    gates outside them, and `lone_t_gates` the T gates. `rotations` are the one-qubit gates that are
    neither Clifford nor one T between Cliffords; `t_count` leaves them out. `toffoli_depth` is an
    upper bound.

    `qubits` are the variables, the scratch with the qRAM's routing, and the heap. Gates under many
    controls need `helper_qubits` further ones. `functions` has the costliest first, and `lines`
    is empty unless it was asked for.

    The totals hold the heap's set-up only with `includes_set_up`; `symmetrization_toffolis` is
    given either way. Where `uncompute` is "measure", all is as after `UncomputeByMeasurement`, at
    4 T gates for each Toffoli. The `cz` gates of its fix-ups then count as `cnots`.
    """

    qubits: int
    active_qubits: int
    toffolis: int
    t_count: int
    cnots: int
    qram_accesses: int
    symmetrization_toffolis: int
    variable_qubits: int = 0
    scratch_qubits: int = 0
    heap_qubits: int = 0
    helper_qubits: int = 0
    gates: int = 0
    lone_t_gates: int = 0
    rotations: int = 0
    measurements: int = 0
    toffoli_depth: int = 0
    qram_toffolis: int = 0
    functions: tuple[FunctionCost, ...] = ()
    uncompute: str = "unitary"
    includes_set_up: bool = False
    lines: tuple[LineCost, ...] = ()

    __repr__ = full_repr

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1.0 had fewer fields. No circuit is deeper than it has Toffolis."""
        known = {"active_qubits": state["qubits"], "toffoli_depth": state["toffolis"]}
        vars(self).update({"symmetrization_toffolis": 0} | known | state)

    @property
    def unit_qram_steps(self) -> int:
        """The Toffolis outside the qRAM, and one step for each access to it."""
        return self.toffolis - self.qram_toffolis + self.qram_accesses

    def physical(
        self,
        error_budget: float = 1e-3,
        *,
        error_rate: float = 1e-3,
        gate_ns: int = 50,
        measurement_ns: int = 100,
    ) -> PhysicalResources:
        """Physical qubits and run time on a surface code. This needs the extra `estimate`.

        Args:
            error_budget: The largest chance that the whole run may have of failing.
            error_rate: That of each physical gate and measurement, below 0.01.
            gate_ns: The nanoseconds that a physical gate takes.
            measurement_ns: Those of a physical measurement.

        Raises:
            TowerError: If QDK is missing, or its estimator has no answer.
        """
        qubits = self.qubits + self.helper_qubits
        work = Workload(qubits, self.toffolis, self.lone_t_gates, self.rotations, self.measurements)
        is_short = self.symmetrization_toffolis > 0 and not self.includes_set_up
        notes = ["the heap's set-up is left out"] * is_short
        machine = Machine(error_budget, error_rate, gate_ns, measurement_ns)
        return physical_resources(work, machine, *notes)

    def __str__(self) -> str:
        shares = [
            (f"  {cost.name}", cost.toffolis, f"{cost.toffolis / self.toffolis:.0%}")
            for cost in self.functions
        ]
        totals = self._totals()
        rows = table(totals + shares)
        if shares:
            rows.insert(len(totals), "Toffolis by function:")
        return "\n".join(rows + listing(self.lines))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _totals(self) -> list[tuple[str, int, str]]:
        parts = (self.variable_qubits, self.scratch_qubits, self.heap_qubits)
        rate = T_GATES_PER_TOFFOLI[self.uncompute]
        each = f"{rate} for each Toffoli"
        if self.t_count < rate * self.toffolis + self.lone_t_gates:
            each += ", or 4 with a relative phase"
        if self.lone_t_gates:
            each += f", and {digits(self.lone_t_gates)} more"
        shuffle = "Toffolis, " + ("counted above" if self.includes_set_up else "not counted above")
        rows = [
            ("qubits", self.qubits, "{:,} variables, {:,} scratch, {:,} heap".format(*parts)),
            ("helper qubits", self.helper_qubits, "further ones, for gates with many controls"),
            ("Toffolis", self.toffolis, f"{digits(self.qram_toffolis)} in qRAM"),
            ("Toffoli depth", self.toffoli_depth, "at most"),
            ("T gates", self.t_count, each),
            ("rotations", self.rotations, "not among the T gates"),
            ("CNOTs", self.cnots, ""),
            ("qRAM accesses", self.qram_accesses, ""),
            ("unit-qRAM steps", self.unit_qram_steps, "other Toffolis, and 1 for each access"),
            ("symmetrization", self.symmetrization_toffolis, shuffle),
            ("measurements", self.measurements, f"uncompute: {self.uncompute}"),
        ]
        rare = ("helper qubits", "rotations", "symmetrization")
        return [row for row in rows if row[1] or row[0] not in rare]


def resources_of(
    cost: Cost,
    uncompute: str,
    *,
    variable_qubits: int,
    scratch_qubits: int,
    heap_qubits: int,
    active_qubits: int | None = None,
) -> Resources:
    """The result for a cost that includes any set-up. By default all qubits are active."""
    qubits = variable_qubits + scratch_qubits + heap_qubits
    shares = [(name, count) for name, count in cost.toffolis_by_owner.items() if name and count]
    return Resources(
        qubits=qubits,
        active_qubits=qubits if active_qubits is None else active_qubits,
        toffolis=cost.toffolis,
        t_count=cost.t_count(uncompute),
        cnots=cost.cnots,
        qram_accesses=cost.qram_accesses,
        symmetrization_toffolis=cost.symmetrization_toffolis,
        variable_qubits=variable_qubits,
        scratch_qubits=scratch_qubits,
        heap_qubits=heap_qubits,
        helper_qubits=cost.helper_qubits,
        gates=cost.gates,
        lone_t_gates=cost.lone_t_gates,
        rotations=cost.rotations,
        measurements=cost.measurements,
        toffoli_depth=cost.toffoli_depth,
        qram_toffolis=cost.qram_toffolis,
        functions=tuple(
            FunctionCost(name, count, cost.accesses_by_owner[name])
            for name, count in sorted(shares, key=lambda share: (-share[1], share[0]))
        ),
        uncompute=uncompute,
        includes_set_up=True,
    )


def count_resources(
    block: Block, uncompute: str = "unitary", inverted: bool = False, set_up: bool = False
) -> Resources:
    """Count what a block's gate decomposes into, with or without the set-up of its memory."""
    cost = block_cost(block, uncompute, inverted)
    before = sum([set_up_cost(block.layout, section) for section in block.sections], Cost())
    found = resources_of(
        cost + (before if set_up else Cost(symmetrization_toffolis=before.toffolis)),
        uncompute,
        variable_qubits=block.routine.ports,
        scratch_qubits=block.num_qubits - block.routing_start,
        heap_qubits=block.routing_start - block.routine.ports,
    )
    return replace(found, includes_set_up=set_up)


def _runs(root: Routine) -> dict[Routine, int]:
    """How often each routine runs, callers first."""
    runs = dict.fromkeys(reversed(callees_first(root)), 0)
    runs[root] = 1
    for routine in runs:
        for callee in routine.callees:
            runs[callee] += runs[routine]
    return runs


def check_size(block: Block) -> None:
    """Refuse a block that is too large to build.

    Raises:
        TowerError: with the size that the circuit would have.
    """
    cost = primitive_cost(block, Composite(block.routine))
    calls = sum(_runs(block.routine).values())
    if max(cost.gates, calls) > MAX_GATES or block.num_qubits > MAX_QUBITS:
        size = f"{figure(cost.gates)} gates on {block.num_qubits:,} qubits"
        if calls > max(cost.gates, MAX_GATES):
            size += f", in {figure(calls)} calls"
        raise error(
            "circuit-too-large",
            f"the circuit for `{block.label}` is too large to build: it would have {size}",
            notes=(f"the limits are {MAX_GATES:,} gates and {MAX_QUBITS:,} qubits",),
            help="lower the bound or the sizes; `tower count` shows the cost and builds nothing",
        )
