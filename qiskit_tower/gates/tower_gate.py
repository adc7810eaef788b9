"""Compiled Tower code as Qiskit gates."""

import re
from functools import cache, lru_cache, partial
from hashlib import blake2b
from typing import Any

from qiskit.circuit import ControlledGate, Gate, QuantumCircuit
from qiskit.circuit.library import MCXGate

from qiskit_tower.gates.catalog import CataloguedGate
from qiskit_tower.gates.controllable import ControllableGate
from qiskit_tower.gates.lookup import LookupGate
from qiskit_tower.gates.qram import QRAMGate, qram_gate
from qiskit_tower.gates.standard import STANDARD_GATES, LazyGate, circuit_of
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.decomposition import Composite, Use, parts
from qiskit_tower.routines.routine import (
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    callees_first,
)
from qiskit_tower.syntax.lexer import tokenize
from qiskit_tower.syntax.sources import text_source

_LONGEST_CAPTION = 60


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
        self.definition = self.controlled_definition(0)

    def controlled_definition(self, count: int) -> QuantumCircuit:
        """The code with a control on only those steps that need one."""
        gate_of = cache(partial(_gate, self.block))
        gates = (
            (
                gate_of(part.gate) if isinstance(part, Use) else STANDARD_GATES[part.name],
                part.qubits,
            )
            for part in parts(self.block, Composite(self.routine, self.inverted, count))
            if isinstance(part, Primitive | Use)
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
        if block.recipe and block.recipe.statements:
            self.label = _caption(block.recipe.statements) + "_dg" * inverted

    def inverse(self, annotated: bool = False) -> "TowerGate":
        """The gate that runs the statements in reverse."""
        return TowerGate(self.block, not self.inverted)


def composite_of(op: Any) -> tuple[Block | None, Composite] | None:
    """What one of the compiler's gates is made from, under any controls; None for other gates."""
    controls = op.num_ctrl_qubits if isinstance(op, ControlledGate) else 0
    base = op.base_gate if controls else op
    if isinstance(base, RoutineGate):
        return base.block, Composite(base.routine, base.inverted, controls)
    if isinstance(base, QRAMGate | LookupGate):
        return None, Composite(base.shape, getattr(base, "backwards", False)).under(controls)
    return None


@lru_cache(maxsize=256)
def _caption(statements: str) -> str:
    """Statements on one line, without their comments, and short enough for a drawing."""
    source, text, end = text_source("<circuit>", statements), "", 0
    for token in tokenize(source):
        text += " " * (0 < end < token.start) + source.text[token.start : token.end]
        end = token.end
        if len(text) > _LONGEST_CAPTION:
            return text[: _LONGEST_CAPTION - 3].rstrip() + "..."
    return text


def _gate(block: Block, composite: Composite) -> Gate:
    action, backwards, controls = composite
    if action is None:
        return MCXGate(controls)
    if isinstance(action, QRAMShape):
        return qram_gate(action, backwards)
    if isinstance(action, LookupShape):
        return LookupGate(action)
    bound = "" if action.bound is None else f"[{action.bound}]"
    return RoutineGate(block, action, action.function + bound, backwards).control(controls)
