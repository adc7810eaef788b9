"""The cost of a block, counted instance by instance without building a circuit."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.limits import MAX_GATES, MAX_QUBITS
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import bucket_brigade_cost
from qiskit_tower.routines.paired_lookup import lookup_cost
from qiskit_tower.routines.routine import Access, Lookup, Primitive, Routine, callees_first

T_GATES_PER_TOFFOLI = 7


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

    __repr__ = _full_repr

    def __str__(self) -> str:
        parts = (self.variable_qubits, self.scratch_qubits, self.heap_qubits)
        totals = [
            ("qubits", self.qubits, "{:,} variables, {:,} scratch, {:,} heap".format(*parts)),
            ("Toffolis", self.toffolis, f"{_digits(self.qram_toffolis)} in qRAM"),
            ("T gates", self.t_count, ""),
            ("CNOTs", self.cnots, ""),
            ("qRAM accesses", self.qram_accesses, ""),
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


def count_resources(block: Block) -> Resources:
    """Count what a block's gate decomposes into."""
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
            elif isinstance(step, Lookup):
                cost = lookup_cost(step.shape)
                gates.update({name: times * count for name, count in cost.items()})
                toffolis[owner] += times * cost["ccx"]
    return Resources(
        qubits=block.num_qubits,
        variable_qubits=block.routine.ports,
        scratch_qubits=block.num_qubits - block.routing_start,
        heap_qubits=block.routing_start - block.routine.ports,
        gates=gates.total(),
        toffolis=toffolis.total(),
        t_count=T_GATES_PER_TOFFOLI * toffolis.total(),
        cnots=gates["cx"],
        qram_accesses=accesses.total(),
        qram_toffolis=qram_toffolis,
        functions=tuple(
            FunctionCost(n, cost, accesses[n]) for n, cost in (+toffolis).most_common()
        ),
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
