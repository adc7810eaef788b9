"""What the gate of a routine, an access or a lookup is made of, down to primitives."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qiskit_tower.routines.adding_controls import controlled_steps
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import qram_qubits
from qiskit_tower.routines.expansion import Placed, expand, routing_qubits
from qiskit_tower.routines.paired_lookup import paired_lookup
from qiskit_tower.routines.qram_methods import routed
from qiskit_tower.routines.routine import (
    Access,
    Expect,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    Zero,
    callees_first,
)


class Composite(NamedTuple):
    """A gate with parts. A shape holds its own controls. With no action it is a controlled X."""

    action: Routine | QRAMShape | LookupShape | None
    backwards: bool = False
    controls: int = 0

    def inverse(self) -> "Composite":
        """The gate that undoes this one."""
        if isinstance(self.action, QRAMShape):
            return Composite(self.action.inverse(), not self.backwards)
        return self._replace(backwards=isinstance(self.action, Routine) and not self.backwards)

    def under(self, count: int) -> "Composite":
        """The same gate behind further controls."""
        if isinstance(shape := self.action, QRAMShape | LookupShape):
            return self._replace(action=shape._replace(controls=shape.controls + count))
        return self._replace(controls=self.controls + count)


class Use(NamedTuple):
    """A gate with parts, on some qubits. The Tower function `owner` pays for it, if known."""

    gate: Composite
    qubits: Sequence[int]
    owner: str = ""


Flat: TypeAlias = Primitive | Zero | Expect
Part: TypeAlias = Flat | Use


def parts(block: Block | None, gate: Composite) -> Iterator[Part]:
    """One level of a gate, with the places where qubits are known or asserted to be zero."""
    action, backwards, controls = gate
    if isinstance(action, LookupShape):
        yield from paired_lookup(action)
    elif isinstance(action, QRAMShape):
        yield from routed(action.inverse())[::-1] if backwards else routed(action)
        qubits = qram_qubits(action)
        # The order of its swaps varies, so the cost of an erasure may not depend on them.
        yield Expect((*qubits.data[: action.width - action.reads], *qubits.memory), (), 0)
        yield from map(Zero, qubits.routing if action.unroute else ())
    else:
        assert block is not None and action is not None
        steps = expand(block, action, backwards)
        if not controls:
            for step in steps:
                yield from _placed(step, 0, step.qubits)
            return
        routing = routing_qubits(block, action)
        width = routing.stop + action.width - action.ports
        reached = (step for routine in callees_first(action) for step in routine.steps)
        if not any(isinstance(step, Access) for step in reached):
            # Such code may run between two accesses that keep their routing in place.
            routing = range(routing.stop, routing.stop)
        for part in controlled_steps(steps, controls, routing, width):
            yield from (part,) if isinstance(part, Primitive) else _placed(*part)


def _placed(step: Placed, controls: int, qubits: Sequence[int]) -> Iterator[Part]:
    if step.action is None:
        yield from map(Zero, qubits) if step.certain else [Expect(tuple(qubits), (), 0)]
    elif not isinstance(step.action, str):
        yield Use(Composite(step.action, step.backwards).under(controls), qubits)
    elif controls:
        yield Use(Composite(None, controls=controls), qubits)
    else:
        yield Primitive(step.action, tuple(qubits))


def flattened(block: Block | None, gate: Composite, width: int) -> list[Part]:
    """All levels of a gate. The only `Use` left is an X whose controls leave no qubit spare."""
    flat: list[Part] = []
    known: dict[Composite, list[Part]] = {}
    stack: list[tuple[Iterator[Part], Sequence[int]]] = [(parts(block, gate), range(width))]
    while stack:
        remaining, place = stack[-1]
        for part in remaining:
            if isinstance(part, Zero):
                flat.append(Zero(place[part.qubit]))
                continue
            qubits = tuple([place[qubit] for qubit in part.qubits])
            if isinstance(part, Primitive):
                flat.append(Primitive(part.name, qubits))
            elif isinstance(part, Use) and part.gate.action is not None:
                if part.gate not in known:
                    known[part.gate] = list(parts(block, part.gate))
                stack.append((iter(known[part.gate]), qubits))
                break
            else:
                flat.append(part._replace(qubits=qubits))
        else:
            stack.pop()
    return flat
