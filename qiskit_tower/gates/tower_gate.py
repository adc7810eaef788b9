"""Compiled Tower code as Qiskit gates."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from hashlib import blake2b

from qiskit.circuit import Gate

from qiskit_tower.gates.block import Block
from qiskit_tower.gates.bucket_brigade import routing_size
from qiskit_tower.gates.catalog import CataloguedGate
from qiskit_tower.gates.qram import qram_gate
from qiskit_tower.gates.routine import Access, Invoke, Primitive, Routine, callees_first
from qiskit_tower.gates.standard import STANDARD_GATES, circuit_of


class RoutineGate(Gate):
    """One function instance of a block, on its ports, the block's heap and routing, and scratch.

    The name is safe in any export format and differs between gates that differ. The definition is
    built when first asked for.
    """

    def __init__(self, block: Block, routine: Routine, label: str, inverted: bool) -> None:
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
        self._title = label

    def _define(self) -> None:
        self.definition = circuit_of(self.num_qubits, _expand(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RoutineGate) and self.name == other.name

    def inverse(self, annotated: bool = False) -> "RoutineGate":
        """The gate that runs the code in reverse."""
        return RoutineGate(self.block, self.routine, self._title, not self.inverted)


class TowerGate(RoutineGate, CataloguedGate):
    """A block of Tower statements: |variables, heap, 0⟩ → |variables′, heap′, 0⟩."""

    def __init__(self, block: Block, inverted: bool = False) -> None:
        for routine in callees_first(block.routine):
            _ = routine.digest
        super().__init__(block, block.routine, block.label, inverted)

    def inverse(self, annotated: bool = False) -> "TowerGate":
        """The gate that runs the statements in reverse."""
        return TowerGate(self.block, not self.inverted)


class _Frame:
    """A routine being expanded, and where its qubits lie in the gate."""

    def __init__(self, routine: Routine, ports: Sequence[int], base: int, inverse: bool) -> None:
        self.routine, self.ports, self.base, self.inverse = routine, ports, base, inverse
        self.steps = reversed(routine.steps) if inverse else iter(routine.steps)
        recursive = [callee for callee in routine.callees if callee.function == routine.function]
        # Linear recursion is laid out flat: Qiskit walks nested definitions recursively.
        self.inlined = recursive[0] if len(recursive) == 1 else None


def _expand(gate: RoutineGate) -> Iterator[tuple[Gate, list[int]]]:
    block, ports = gate.block, gate.routine.ports
    shift = ports - block.routine.ports
    routing, scratch = block.routing_start + shift, block.scratch_start + shift
    frames = [_Frame(gate.routine, range(ports), scratch, gate.inverted)]

    def place(qubit: int) -> int:
        if qubit < 0:
            return block.head(qubit) + shift
        frame = frames[-1]
        beyond = qubit - len(frame.ports)
        return frame.ports[qubit] if beyond < 0 else frame.base + beyond

    @cache
    def callee_gate(routine: Routine, inverse: bool) -> RoutineGate:
        bound = "" if routine.bound is None else f"[{routine.bound}]"
        return RoutineGate(block, routine, routine.function + bound, inverse)

    access_gate = cache(qram_gate)
    while frames:
        frame = frames[-1]
        step = next(frame.steps, None)
        if step is None:
            frames.pop()
        elif isinstance(step, Primitive):
            yield STANDARD_GATES[step.name], [place(qubit) for qubit in step.qubits]
        elif isinstance(step, Access):
            shape = step.shape.inverse() if frame.inverse else step.shape
            qubits = [place(qubit) for qubit in (*step.controls, *step.address, *step.data)]
            qubits += [qubit + shift for qubit in block.memory(step)]
            qubits += range(routing, routing + routing_size(shape.skipped + shape.cells))
            yield access_gate(shape), qubits
        elif isinstance(step, Invoke):
            callee, inverse = step.routine, step.inverse != frame.inverse
            qubits, base = [place(qubit) for qubit in step.ports], place(step.base)
            if callee is frame.inlined:
                frames.append(_Frame(callee, qubits, base, inverse))
            else:
                qubits += range(ports, scratch)
                qubits += range(base, base + callee.width - callee.ports)
                yield callee_gate(callee, inverse), qubits
