"""What erasure by measurement changes in a gate's cost, found once for each distinct call.

The stretches are those of `erasure.py`. One may run through calls, so a call is summarised for
each set of ports on which a stretch is growing.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qiskit_tower.routines.bucket_brigade import bucket_brigade_depth, qram_qubits
from qiskit_tower.routines.cost import ladder_cost
from qiskit_tower.routines.decomposition import Composite, Use
from qiskit_tower.routines.depth import Timed, measured_depth
from qiskit_tower.routines.outline import Outliner
from qiskit_tower.routines.paired_lookup import lookup_cost
from qiskit_tower.routines.routine import (
    Bulk,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    Zero,
    callees_first,
)

# The ports on which stretches grow, each with whether it is zero right at the end of the call.
_Context: TypeAlias = tuple[tuple[int, bool], ...]


@dataclass
class Savings:
    """The gates that measurements replace, by name, and the Toffolis among them by owner.

    A `cswap` counts as the `ccx` in it too. Each `swap` becomes three CNOTs. `depth` bounds
    the Toffoli depth of what is left.
    """

    measurements: int = 0
    qram_toffolis: int = 0
    depth: int = 0
    gates: Counter[str] = field(default_factory=Counter)
    toffolis: Counter[Hashable] = field(default_factory=Counter)

    @property
    def more_cnots(self) -> int:
        """How the two-qubit gates grow: a Toffoli leaves a CZ, and a CNOT only a Z."""
        return self.gates["ccx"] + self.gates["cswap"] - self.gates["cx"] + 3 * self.gates["swap"]

    @property
    def more_gates(self) -> int:
        """How all gates grow: a measurement takes an H, and an X leaves only a global sign."""
        return self.measurements + self.gates["cswap"] - self.gates["x"] + 2 * self.gates["swap"]

    def _add(self, callee: "Savings", owner: Hashable) -> None:
        self.measurements += callee.measurements
        self.qram_toffolis += callee.qram_toffolis
        self.gates.update(callee.gates)
        for payer, count in callee.toffolis.items():
            self.toffolis[payer or owner] += count

    def _close(self, stretch: dict[str, int] | None) -> None:
        if stretch and stretch.get("ccx"):
            self.measurements += 1
            self.gates.update(stretch)


class _Summary(NamedTuple):
    """For each port of the context: the gates of its stretch, and whether that still grows."""

    savings: Savings
    ports: dict[int, tuple[dict[str, int], bool]]


class _Call(NamedTuple):
    gate: Composite
    context: _Context
    owner: Hashable
    summary: _Summary


class _Scan(NamedTuple):
    """A summary without the savings of the routines that it `calls`, listed last first."""

    own: _Summary
    calls: list[_Call]

    def total(self, callees: list[_Summary]) -> _Summary:
        """With callees that leave the same stretches. It is deeper by at most what they are."""
        savings = Savings(depth=self.own.savings.depth)
        savings._add(self.own.savings, "")
        for call, callee in zip(self.calls, callees, strict=True):
            savings._add(callee.savings, call.owner)
            savings.depth += max(callee.savings.depth - call.summary.savings.depth, 0)
        return _Summary(savings, self.own.ports)


def erasure_savings(outliner: Outliner, gate: Composite) -> Savings | None:
    """What `erasure.measured` does to the flattened gate. With nothing to erase, it stays whole."""
    savings = _Survey(outliner).summary(gate, ()).savings
    return savings if savings.measurements else None


class _Survey:
    def __init__(self, outliner: Outliner) -> None:
        self._outliner = outliner
        self._known: dict[tuple[Composite, _Context], _Summary] = {}
        self._templates: dict[Hashable, _Scan] = {}
        self._requests: Counter[Hashable] = Counter()

    def summary(self, gate: Composite, context: _Context) -> _Summary:
        if (gate, context) not in self._known:
            self._known[gate, context] = self._find(gate, context)
        return self._known[gate, context]

    def _find(self, gate: Composite, context: _Context) -> _Summary:
        routine, key = gate.action, None
        if isinstance(routine, Routine) and not gate.controls:
            # Levels of a recursion that come from one template share their gates and their owners.
            key = id(routine.owners), gate.backwards, context
            self._requests[key] += 1
            if self._requests[key] == 2 and key not in self._templates:
                # Its first scan waits for this one. Going up from the bottom, one will do for all.
                for level in callees_first(routine)[:-1]:
                    if level.owners is routine.owners:
                        self.summary(gate._replace(action=level), context)
            if key in self._templates and (found := self._relinked(self._templates[key], gate)):
                return found
        scan = self._templates[key] = self._scan(gate, context)
        return scan.total([call.summary for call in scan.calls])

    def _relinked(self, template: _Scan, gate: Composite) -> _Summary | None:
        """The summary of another level, unless its callees would make the scan go otherwise."""
        assert isinstance(gate.action, Routine)
        found, footprint = [], self._outliner.footprint
        callees = gate.action.callees[:: 1 if gate.backwards else -1]
        for callee, (old, context, _, before) in zip(callees, template.calls, strict=True):
            now = self.summary(old._replace(action=callee), context)
            assert isinstance(old.action, Routine)
            measures = now.savings.measurements > 0, before.savings.measurements > 0
            is_alike = measures[0] == measures[1] and footprint(callee) == footprint(old.action)
            if now.ports != before.ports or not is_alike:
                return None
            found.append(now)
        return template.total(found)

    def _scan(self, gate: Composite, context: _Context) -> _Scan:
        calls: list[_Call] = []
        savings = Savings()
        # An empty stretch is one whose qubit is zero right here.
        given: dict[int, dict[str, int]] = {q: {} if exact else {"x": 0} for q, exact in context}
        growing = dict(given)
        timeline: list[Timed] = []
        of_memory = isinstance(gate.action, QRAMShape)
        is_lookup = isinstance(gate.action, LookupShape)

        def close(qubit: int) -> None:
            if (stretch := growing.pop(qubit, None)) is not given.get(qubit):
                savings._close(stretch)

        def extend(qubit: int, name: str, count: int) -> None:
            erasing.setdefault(qubit, not growing[qubit])
            growing[qubit][name] = growing[qubit].get(name, 0) + count

        for part, owner, lines in reversed(self._outliner.pieces(gate)):
            if isinstance(part, Zero):
                close(part.qubit)
                growing[part.qubit] = {}
                continue
            erasing: dict[int, bool] = {}
            if isinstance(part, Use):
                inner = [(at, not growing[q]) for at, q in enumerate(part.qubits) if q in growing]
                own, ports = callee = self.summary(part.gate, tuple(inner))
                if isinstance(part.gate.action, Routine):
                    calls.append(_Call(part.gate, tuple(inner), owner, callee))
                else:
                    savings._add(own, owner)
                for port, (stretch, grows) in ports.items():
                    for name, count in stretch.items():
                        extend(part.qubits[port], name, count)
                    if not grows:
                        close(part.qubits[port])
                timeline.append(
                    Timed((*part.qubits, *lines), own.depth, erasing, own.measurements > 0)
                )
                continue
            read, erased = part.qubits, 0
            if isinstance(part, Bulk):
                savings.measurements += part.lone_ands
                savings.gates["ccx"] += part.lone_ands
                erased = part.lone_ands
                if part.target in growing:
                    for name, count in part.gates:
                        extend(part.target, name, count)
                        erased += count * (name == "ccx")
            elif isinstance(part, Primitive) and not part.name.endswith("swap"):
                read = read[:-1]
                if part.qubits[-1] in growing:
                    extend(part.qubits[-1], part.name, 1)
                    erased = part.name == "ccx"
            elif isinstance(part, Primitive) and part.name == "cswap":
                for qubit in [q for q in read[:0:-1] if growing.get(q) == {}][:1]:
                    extend(qubit, "ccx", 1)
                    extend(qubit, "cswap", 1)
                    erased = 1
            elif isinstance(part, Primitive):
                savings.gates["swap"] += 1
            if erased:
                savings.toffolis[owner] += erased
                # Other outlines than those of lookups are of memory.
                if of_memory or (isinstance(part, Bulk) and not is_lookup):
                    savings.qram_toffolis += erased
            if isinstance(part, Primitive):
                timeline.append(Timed(part.qubits, (len(part.qubits) == 3) - erased, erasing))
            elif isinstance(part, Bulk) and part.target is not None and not of_memory:
                left = dict(part.gates).get("ccx", 0) - erased
                timeline.append(Timed((*read, part.target, *lines), left, erasing))
            # A range may be too long to walk, or even for `len`.
            for qubit in [q for q in growing if q in read] if isinstance(read, range) else read:
                if qubit in growing:
                    close(qubit)
        ports = {port: (stretch, growing.get(port) is stretch) for port, stretch in given.items()}
        for qubit in list(growing):
            close(qubit)
        savings.depth = _depth(gate, timeline[::-1], savings, given)
        return _Scan(_Summary(savings, ports), calls)


def _depth(
    gate: Composite, timeline: list[Timed], savings: Savings, stretches: dict[int, dict[str, int]]
) -> int:
    action = gate.action
    if action is None:
        return ladder_cost(gate.controls).toffoli_depth
    if isinstance(action, LookupShape):
        return lookup_cost(action)["ccx"] - savings.toffolis.total()
    if isinstance(action, QRAMShape) and action.controls <= 2:
        lanes = enumerate(qram_qubits(action).data)
        erased = {lane for lane, qubit in lanes if stretches.get(qubit, {}).get("ccx")}
        return bucket_brigade_depth(action, erased)
    return measured_depth(timeline)
