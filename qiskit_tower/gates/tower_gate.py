"""Compiled Tower code as Qiskit gates."""

import re
from collections.abc import Callable
from functools import cache
from hashlib import blake2b

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import MCXGate

from qiskit_tower.gates.catalog import CataloguedGate
from qiskit_tower.gates.controllable import ControllableGate
from qiskit_tower.gates.lookup import LookupGate
from qiskit_tower.gates.qram import qram_gate
from qiskit_tower.gates.standard import STANDARD_GATES, LazyGate, circuit_of
from qiskit_tower.routines.adding_controls import controlled_steps
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.expansion import Placed, expand, routing_qubits
from qiskit_tower.routines.routine import (
    Access,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    callees_first,
)


class RoutineGate(LazyGate, ControllableGate):
    """One function instance of a block, on its ports, the block's heap and routing, and scratch.

    The name is safe in any export format and differs between gates that differ.
    """

    def __init__(self, block: Block, routine: Routine, label: str, inverted: bool) -> None:
        if "digest" not in vars(routine):
            for callee in callees_first(routine):
                _ = callee.digest
        shapes = [(s.number, s.space, s.value_bits) for s in block.sections]
        content = repr((routine.digest, shapes, block.routing)).encode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[:40]
        name = f"tower_{stem}_{blake2b(content, digest_size=6).hexdigest()}"
        shared = block.scratch_start - block.routine.ports
        suffix = "_dg" if inverted else ""
        super().__init__(name + suffix, routine.width + shared, [], label + suffix)
        self.block = block
        self.routine = routine
        self.inverted = inverted
        self.title = label

    def _define(self) -> None:
        steps, gate_of = expand(self.block, self.routine, self.inverted), _gate_maker(self.block)
        gates = ((gate_of(step, 0), step.qubits) for step in steps if step.action is not None)
        self.definition = circuit_of(self.num_qubits, gates)

    def controlled_definition(self, count: int) -> QuantumCircuit:
        """The code with a control on only those steps that need one."""
        steps = expand(self.block, self.routine, self.inverted)
        routing = routing_qubits(self.block, self.routine)
        reached = (step for routine in callees_first(self.routine) for step in routine.steps)
        if not any(isinstance(step, Access) for step in reached):
            # Such code may run between two accesses that keep their routing in place.
            routing = range(routing.stop, routing.stop)
        gate_of = _gate_maker(self.block)
        gates = (
            (STANDARD_GATES[part.name], part.qubits)
            if isinstance(part, Primitive)
            else (gate_of(part.step, part.controls), part.qubits)
            for part in controlled_steps(steps, count, routing, self.num_qubits)
        )
        return circuit_of(count + self.num_qubits, gates)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RoutineGate) and self.name == other.name

    def inverse(self, annotated: bool = False) -> "RoutineGate":
        """The gate that runs the code in reverse."""
        return RoutineGate(self.block, self.routine, self.title, not self.inverted)


class TowerGate(RoutineGate, CataloguedGate):
    """A block of Tower statements: |variables, heap, 0⟩ → |variables′, heap′, 0⟩."""

    def __init__(self, block: Block, inverted: bool = False) -> None:
        super().__init__(block, block.routine, block.label, inverted)

    def inverse(self, annotated: bool = False) -> "TowerGate":
        """The gate that runs the statements in reverse."""
        return TowerGate(self.block, not self.inverted)


def _gate_maker(block: Block) -> Callable[[Placed, int], Gate]:
    """Gives the gate for a step under some controls. Equal steps share one gate."""

    @cache
    def shared(action: QRAMShape | LookupShape | Routine, backwards: bool, controls: int) -> Gate:
        if isinstance(action, QRAMShape):
            return qram_gate(action._replace(controls=action.controls + controls), backwards)
        if isinstance(action, LookupShape):
            return LookupGate(action._replace(controls=action.controls + controls))
        bound = "" if action.bound is None else f"[{action.bound}]"
        return RoutineGate(block, action, action.function + bound, backwards).control(controls)

    def gate_of(step: Placed, controls: int) -> Gate:
        if isinstance(step.action, str):
            return MCXGate(controls) if controls else STANDARD_GATES[step.action]
        return shared(step.action, step.backwards, controls)

    return gate_of
