"""The cost of a block, counted instance by instance without building a circuit."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any

from qiskit_tower.core.settings import abridged
from qiskit_tower.diagnostics import error, figure
from qiskit_tower.limits import MAX_GATES, MAX_QUBITS
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import bucket_brigade_cost
from qiskit_tower.routines.decomposition import Composite
from qiskit_tower.routines.erasure_cost import Savings, erasure_savings
from qiskit_tower.routines.paired_lookup import lookup_cost
from qiskit_tower.routines.routine import (
    Access,
    ColumnSum,
    Lookup,
    Primitive,
    Routine,
    callees_first,
)

# By convention. With measurements, any Toffoli takes 4 (Jones, Phys. Rev. A 87, 022328).
T_GATES_PER_TOFFOLI = {"unitary": 7, "measure": 4}


def checked_convention(uncompute: Any) -> str:
    """The way to uncompute that a user asks for.

    Raises:
        TowerError: If there is no such way.
    """
    if not isinstance(uncompute, str) or uncompute not in T_GATES_PER_TOFFOLI:
        title = f'`uncompute` must be "unitary" or "measure", not {abridged(uncompute)}'
        raise error("bad-option", title)
    return uncompute


def _digits(count: int, style: str = ",") -> str:
    """A count in full. Python refuses to write an `int` of more than 4,300 digits."""
    from decimal import Decimal

    return format(Decimal(count), style)


def _full_repr(cost: Any) -> str:
    values = {field.name: getattr(cost, field.name) for field in fields(cost)}
    shown = [f"{n}={_digits(v, 'f') if isinstance(v, int) else repr(v)}" for n, v in values.items()]
    return f"{type(cost).__name__}({', '.join(shown)})"


@dataclass(frozen=True)
class FunctionCost:
    """What a function's own statements cost over all its calls, its callees apart."""

    name: str
    toffolis: int
    qram_accesses: int

    __repr__ = _full_repr


@dataclass(frozen=True)
class Resources:
    """The cost of a circuit once fully decomposed, heap set-up apart.

    Toffolis are `ccx` plus `cswap` gates, at 7 T gates each, and `cnots` are `cx` gates. Scratch
    includes the qRAM's routing qubits. `functions` has the costliest first.

    Where `uncompute` is "measure", it is the cost after `UncomputeByMeasurement`, at 4 T gates for
    each Toffoli. The `cz` gates of its fix-ups then count as `cnots`.
    """

    qubits: int
    variable_qubits: int
    scratch_qubits: int
    heap_qubits: int
    gates: int
    toffolis: int
    t_count: int
    cnots: int
    qram_accesses: int
    qram_toffolis: int
    functions: tuple[FunctionCost, ...]
    measurements: int = 0
    uncompute: str = "unitary"

    __repr__ = _full_repr

    def __str__(self) -> str:
        parts = (self.variable_qubits, self.scratch_qubits, self.heap_qubits)
        totals = [
            ("qubits", self.qubits, "{:,} variables, {:,} scratch, {:,} heap".format(*parts)),
            ("Toffolis", self.toffolis, f"{_digits(self.qram_toffolis)} in qRAM"),
            ("T gates", self.t_count, f"{T_GATES_PER_TOFFOLI[self.uncompute]} for each Toffoli"),
            ("CNOTs", self.cnots, ""),
            ("qRAM accesses", self.qram_accesses, ""),
            ("measurements", self.measurements, f"uncompute: {self.uncompute}"),
        ]
        shares = [
            (f"  {cost.name}", cost.toffolis, f"{cost.toffolis / self.toffolis:.0%}")
            for cost in self.functions
        ]
        left = max(len(name) for name, _, _ in totals + shares)
        right = max(len(_digits(count)) for _, count, _ in totals)
        lines = [
            f"{n:<{left}}  {_digits(count):>{right}}  {note}".rstrip()
            for n, count, note in totals + shares
        ]
        if shares:
            lines.insert(len(totals), "Toffolis by function:")
        return "\n".join(lines)


def count_resources(block: Block, uncompute: str = "unitary", inverted: bool = False) -> Resources:
    """Count what a block's gate decomposes into. With measurements, its inverse may differ."""
    gates: Counter[str] = Counter()
    toffolis: Counter[str] = Counter()
    accesses: Counter[str] = Counter()
    qram_toffolis = 0
    shared: dict[int, Routine] = {}
    repeats: Counter[Routine] = Counter()
    for routine, times in _runs(block.routine).items():
        # Levels of a recursion that come from one template share their gates and their owners.
        shared.setdefault(id(routine.owners), routine)
        repeats[shared[id(routine.owners)]] += times
    for routine, times in repeats.items():
        steps = list(zip(routine.steps, routine.owners, strict=True))
        plain = Counter([(s.name, owner) for s, owner in steps if isinstance(s, Primitive)])
        for (name, owner), count in plain.items():
            gates[name] += times * count
            toffolis[owner] += times * count * (name in ("ccx", "cswap"))
        for step, owner in steps:
            if isinstance(step, Access):
                cost = bucket_brigade_cost(step.shape)
                gates.update({name: times * count for name, count in cost.items()})
                toffolis[owner] += times * (cost["ccx"] + cost["cswap"])
                qram_toffolis += times * (cost["ccx"] + cost["cswap"])
                accesses[owner] += times
            elif isinstance(step, ColumnSum):
                pairs = times * (block.layout.spaces[step.section].cells // 2)
                gates["ccx"] += pairs
                toffolis[owner] += pairs
                qram_toffolis += pairs
            elif isinstance(step, Lookup):
                cost = lookup_cost(step.shape)
                gates.update({name: times * count for name, count in cost.items()})
                toffolis[owner] += times * cost["ccx"]
    saved = Savings()
    if checked_convention(uncompute) == "measure":
        saved = erasure_savings(block, Composite(block.routine, inverted))
    toffolis -= saved.toffolis
    return Resources(
        qubits=block.num_qubits,
        variable_qubits=block.routine.ports,
        scratch_qubits=block.num_qubits - block.routing_start,
        heap_qubits=block.routing_start - block.routine.ports,
        gates=gates.total() + saved.more_gates,
        toffolis=toffolis.total(),
        t_count=T_GATES_PER_TOFFOLI[uncompute] * toffolis.total(),
        cnots=gates["cx"] + saved.more_cnots,
        qram_accesses=accesses.total(),
        qram_toffolis=qram_toffolis - saved.qram_toffolis,
        functions=tuple(
            FunctionCost(n, cost, accesses[n]) for n, cost in (+toffolis).most_common()
        ),
        measurements=saved.measurements,
        uncompute=uncompute,
    )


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
    cost, calls = count_resources(block), sum(_runs(block.routine).values())
    if max(cost.gates, calls) > MAX_GATES or cost.qubits > MAX_QUBITS:
        size = f"{figure(cost.gates)} gates on {cost.qubits:,} qubits"
        if calls > max(cost.gates, MAX_GATES):
            size += f", in {figure(calls)} calls"
        raise error(
            "circuit-too-large",
            f"the circuit for `{block.label}` is too large to build: it would have {size}",
            notes=(f"the limits are {MAX_GATES:,} gates and {MAX_QUBITS:,} qubits",),
            help="lower the bound or the sizes; `tower count` shows the cost and builds nothing",
        )
