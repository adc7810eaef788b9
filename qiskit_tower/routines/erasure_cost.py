"""What erasure by measurement changes in a gate's cost, found once for each distinct call.

The stretches are those of `erasure.py`. One may run through calls, so a call is summarised for
each set of ports on which a stretch is growing.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qiskit_tower.limits import deep_recursion
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import bucket_brigade_outline
from qiskit_tower.routines.decomposition import Composite, Part, Use, parts
from qiskit_tower.routines.paired_lookup import lookup_outline
from qiskit_tower.routines.routine import (
    Access,
    Bulk,
    ColumnSum,
    Expect,
    Invoke,
    Lookup,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    Zero,
)

# The ports on which stretches grow, each with whether it is zero right at the end of the call.
_Context: TypeAlias = tuple[tuple[int, bool], ...]


@dataclass
class Savings:
    """The gates that measurements replace, by name, and the Toffolis among them by function.

    A `cswap` counts as the `ccx` in it too. Each `swap` becomes three CNOTs.
    """

    measurements: int = 0
    qram_toffolis: int = 0
    gates: Counter[str] = field(default_factory=Counter)
    toffolis: Counter[str] = field(default_factory=Counter)

    @property
    def more_cnots(self) -> int:
        """How the two-qubit gates grow: a Toffoli leaves a CZ, and a CNOT only a Z."""
        return self.gates["ccx"] + self.gates["cswap"] - self.gates["cx"] + 3 * self.gates["swap"]

    @property
    def more_gates(self) -> int:
        """How all gates grow: a measurement takes an H, and an X leaves only a global sign."""
        return self.measurements + self.gates["cswap"] - self.gates["x"] + 2 * self.gates["swap"]

    def _close(self, stretch: dict[str, int] | None) -> None:
        if stretch and stretch.get("ccx"):
            self.measurements += 1
            self.gates.update(stretch)


class _Summary(NamedTuple):
    """For each port of the context: the gates of its stretch, and whether that still grows."""

    savings: Savings
    ports: dict[int, tuple[dict[str, int], bool]]


def erasure_savings(block: Block | None, gate: Composite) -> Savings:
    """What `erasure.measured` does to the flattened gate. With nothing to erase, it stays whole."""
    with deep_recursion():
        savings = _Survey(block).summary(gate, ()).savings
    return savings if savings.measurements else Savings()


class _Survey:
    def __init__(self, block: Block | None) -> None:
        self._block = block
        self._known: dict[tuple[Composite, _Context], _Summary] = {}

    def summary(self, gate: Composite, context: _Context) -> _Summary:
        if (gate, context) not in self._known:
            self._known[gate, context] = self._scan(gate, context)
        return self._known[gate, context]

    def _last_first(self, gate: Composite) -> Iterator[tuple[Part | Bulk, str]]:
        """The parts of a gate from its end, each with its owner. Large ones come in outline."""
        action, backwards, controls = gate
        if isinstance(action, Routine) and not controls:
            order = 1 if backwards else -1
            for step, owner in zip(action.steps[::order], action.owners[::order], strict=True):
                if isinstance(step, Invoke):
                    yield Use(Composite(step.routine, step.inverse != backwards), step.ports), owner
                elif isinstance(step, Access):
                    shape = step.shape.inverse() if backwards else step.shape
                    yield Use(Composite(shape), step.qubits), owner
                elif isinstance(step, ColumnSum):
                    assert self._block is not None
                    pairs = self._block.layout.spaces[step.section].cells // 2
                    yield Bulk((), step.qubit, (("ccx", pairs),)), owner
                elif isinstance(step, Lookup):
                    yield Use(Composite(step.shape), step.ports), owner
                elif not isinstance(step, Expect) or (step.direction and not step.guards):
                    yield step, owner
            return
        found: list[Part | Bulk]
        if isinstance(action, LookupShape):
            found = [*lookup_outline(action)]
        elif isinstance(action, QRAMShape) and action.controls <= 2:
            found = [*bucket_brigade_outline(action)]
        else:
            found = [Bulk(range(controls + 1))] if action is None else [*parts(self._block, gate)]
        yield from ((part, "") for part in reversed(found))

    def _scan(self, gate: Composite, context: _Context) -> _Summary:
        savings = Savings()
        # An empty stretch is one whose qubit is zero right here.
        given: dict[int, dict[str, int]] = {q: {} if exact else {"x": 0} for q, exact in context}
        growing = dict(given)

        def close(qubit: int) -> None:
            if (stretch := growing.pop(qubit, None)) is not given.get(qubit):
                savings._close(stretch)

        def extend(qubit: int, name: str, count: int) -> None:
            growing[qubit][name] = growing[qubit].get(name, 0) + count

        for part, owner in self._last_first(gate):
            if isinstance(part, Zero):
                close(part.qubit)
                growing[part.qubit] = {}
                continue
            if isinstance(part, Use):
                inner = [(at, not growing[q]) for at, q in enumerate(part.qubits) if q in growing]
                own, ports = self.summary(part.gate, tuple(inner))
                savings.measurements += own.measurements
                savings.qram_toffolis += own.qram_toffolis
                savings.gates.update(own.gates)
                for function, count in own.toffolis.items():
                    savings.toffolis[function or owner] += count
                for port, (stretch, grows) in ports.items():
                    for name, count in stretch.items():
                        extend(part.qubits[port], name, count)
                    if not grows:
                        close(part.qubits[port])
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
                    growing[qubit].update(ccx=1, cswap=1)
                    erased = 1
            elif isinstance(part, Primitive):
                savings.gates["swap"] += 1
            if erased:
                savings.toffolis[owner] += erased
                # Other outlines than those of lookups are of memory.
                if isinstance(part, Bulk) and not isinstance(gate.action, LookupShape):
                    savings.qram_toffolis += erased
            for qubit in [q for q in min(read, growing, key=len) if q in growing and q in read]:
                close(qubit)
        ports = {port: (stretch, growing.get(port) is stretch) for port, stretch in given.items()}
        for qubit in list(growing):
            close(qubit)
        return _Summary(savings, ports)
