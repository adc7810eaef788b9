"""The cost of the compiler's gates, counted instance by instance without building a circuit."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache

from qiskit_tower.limits import deep_recursion
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import bucket_brigade_cost, qram_qubits
from qiskit_tower.routines.cost import Cost, checked_convention, ladder_cost
from qiskit_tower.routines.decomposition import Composite, Use
from qiskit_tower.routines.depth import Depths
from qiskit_tower.routines.erasure_cost import erasure_savings
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.routines.outline import BY_FUNCTION, Outliner, Owners
from qiskit_tower.routines.paired_lookup import lookup_cost
from qiskit_tower.routines.routine import (
    Access,
    Bulk,
    ColumnSum,
    Invoke,
    Lookup,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
)


def block_cost(block: Block, uncompute: str = "unitary", inverted: bool = False) -> Cost:
    """What a block's gate decomposes into. With measurements, its inverse may differ."""
    return gate_cost(block, Composite(block.routine, inverted), uncompute)


def gate_cost(
    block: Block | None, gate: Composite, uncompute: str, owners: Owners = BY_FUNCTION
) -> Cost:
    """The cost of a routine of a block, an access or a lookup, under any controls."""
    cost, outliner = primitive_cost(block, gate, owners), Outliner(block, owners)
    with deep_recursion():
        saved = checked_convention(uncompute) == "measure" and erasure_savings(outliner, gate)
        if not saved:
            return replace(cost, toffoli_depth=min(Depths(outliner).of(gate), cost.toffolis))
    toffolis = cost.toffolis - saved.toffolis.total()
    return replace(
        cost,
        gates=cost.gates + saved.more_gates,
        toffolis=toffolis,
        cnots=cost.cnots + saved.more_cnots,
        measurements=saved.measurements,
        toffoli_depth=min(saved.depth, toffolis),
        qram_toffolis=cost.qram_toffolis - saved.qram_toffolis,
        toffolis_by_owner=cost.toffolis_by_owner - saved.toffolis,
    )


def primitive_cost(block: Block | None, gate: Composite, owners: Owners = BY_FUNCTION) -> Cost:
    """The unitary cost of such a gate, with no two Toffolis at once."""
    with deep_recursion():
        return _Counter(block, owners).of(gate)


def _owned(cost: Cost, owner: Hashable = "") -> Cost:
    """The cost of a gate with no routine inside, all paid by one owner."""
    toffolis, accesses = Counter({owner: cost.toffolis}), Counter({owner: cost.qram_accesses})
    return replace(cost, toffolis_by_owner=+toffolis, accesses_by_owner=+accesses)


def _called(cost: Cost, owner: Hashable) -> Cost:
    """A cost in which the caller pays for all that has no owner yet."""
    if not owner or not (cost.toffolis_by_owner[""] or cost.accesses_by_owner[""]):
        return cost
    toffolis, accesses = cost.toffolis_by_owner.copy(), cost.accesses_by_owner.copy()
    toffolis[owner] += toffolis.pop("", 0)
    accesses[owner] += accesses.pop("", 0)
    return replace(cost, toffolis_by_owner=toffolis, accesses_by_owner=accesses)


@lru_cache(maxsize=1024)
def _access_cost(shape: QRAMShape) -> Cost:
    gates = bucket_brigade_cost(shape._replace(controls=min(shape.controls, 2))).copy()
    if shape.controls > 2:
        qubits = qram_qubits(shape)
        root = flip(qubits.controls, qubits.routing[0], qubits.routing[1:])
        gates["ccx"] += (shape.route + shape.unroute) * (len(root) - 1)
    cost = Cost.of_primitives(gates)
    return _owned(replace(cost, qram_accesses=1, qram_toffolis=cost.toffolis))


def _column_sum_cost(pairs: int) -> Cost:
    return _owned(Cost(pairs, pairs, toffoli_depth=pairs, qram_toffolis=pairs))


class _Counter:
    def __init__(self, block: Block | None, owners: Owners) -> None:
        self._block, self._owners = block, owners
        self._known: dict[Composite, Cost] = {}
        self._templates: dict[int, tuple[Cost, list[Hashable]]] = {}

    def of(self, gate: Composite) -> Cost:
        if not gate.controls:
            gate = Composite(gate.action)
        if gate not in self._known:
            self._known[gate] = self._find(gate)
        return self._known[gate]

    def _find(self, gate: Composite) -> Cost:
        action = gate.action
        if action is None:
            return _owned(ladder_cost(gate.controls))
        if isinstance(action, LookupShape):
            return _owned(Cost.of_primitives(lookup_cost(action)))
        if isinstance(action, QRAMShape):
            return _access_cost(action)
        if gate.controls:
            return self._controlled(action, gate)
        # Levels of a recursion that come from one template share their gates and their owners.
        if id(action.owners) not in self._templates:
            self._templates[id(action.owners)] = self._own_steps(action)
        total, callers = self._templates[id(action.owners)]
        for (callee, owner), times in Counter(zip(action.callees, callers, strict=True)).items():
            total += times * _called(self.of(Composite(callee)), owner)
        return total

    def _own_steps(self, routine: Routine) -> tuple[Cost, list[Hashable]]:
        """The cost of a routine without its callees, and the owner of each call."""
        assert self._block is not None
        steps = list(zip(routine.steps, self._owners(routine), strict=True))
        plain = [(step.name, owner) for step, owner in steps if isinstance(step, Primitive)]
        total = replace(
            Cost.of_primitives(Counter([name for name, _ in plain])),
            toffolis_by_owner=Counter([owner for name, owner in plain if name in ("ccx", "cswap")]),
        )
        shapes = Counter([(s.shape, owner) for s, owner in steps if isinstance(s, Access | Lookup)])
        for (shape, owner), times in shapes.items():
            total += times * _called(self.of(Composite(shape)), owner)
        sums = Counter([(s.section, owner) for s, owner in steps if isinstance(s, ColumnSum)])
        for (section, owner), times in sums.items():
            pairs = self._block.layout.spaces[section].cells // 2
            total += _called(_column_sum_cost(times * pairs), owner)
        return total, [owner for step, owner in steps if isinstance(step, Invoke)]

    def _controlled(self, routine: Routine, gate: Composite) -> Cost:
        found = [piece.part for piece in Outliner(self._block).pieces(gate)]
        names = Counter[str]([part.name for part in found if isinstance(part, Primitive)])
        total = _owned(Cost.of_primitives(names))
        total += _column_sum_cost(sum([isinstance(part, Bulk) for part in found]))
        for inner, times in Counter([p.gate for p in found if isinstance(p, Use)]).items():
            total += times * self.of(inner)
        return _called(total, routine.function)
