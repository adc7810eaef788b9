"""Replacing the gates of Qiskit's library that QPY would not give back.

QPY stores such a gate as its class and its `params`, which for adders, oracles and others is not
enough to build it again.
"""

import io
from collections.abc import Hashable
from typing import Any

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlFlowOp,
    ControlledGate,
    Gate,
    Instruction,
    Measure,
)
from qiskit.circuit.library import MCXGate, UnitaryGate

from qiskit_tower.export.definitions import Identities, definition_of
from qiskit_tower.gates.standard import LazyGate, is_qiskits


def is_stored_by_class(operation: Any) -> bool:
    """Whether QPY leaves out an operation's definition, since it is one of Qiskit's own."""
    kind = getattr(operation, "base_class", type(operation))
    return kind not in (Gate, Instruction, ControlledGate) and is_qiskits(operation)


class Portable:
    """Gives back the very circuit or operation if nothing in it has to change."""

    def __init__(self) -> None:
        self._identities = Identities()
        self._replacements: dict[Hashable, Any] = {}

    def circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit that means the same, and still does after QPY."""
        changed = {}
        for at, instruction in enumerate(circuit.data):
            if not instruction.is_standard_gate():
                old = instruction.operation
                if (new := self._operation(old)) is not old:
                    changed[at] = instruction.replace(operation=new)
        if not changed:
            return circuit
        result = QuantumCircuit.copy_empty_like(circuit)
        for at, instruction in enumerate(circuit.data):
            result._append(changed.get(at, instruction))
        return result

    def _operation(self, operation: Any) -> Any:
        if isinstance(operation, LazyGate | Measure | Barrier | MCXGate | UnitaryGate):
            return operation
        key = self._identities.key(operation)
        if key not in self._replacements:
            self._replacements[key] = self._replacement(operation)
        replacement = self._replacements[key]
        return operation if replacement is None else replacement

    def _stays(self, operation: Any) -> bool:
        try:
            return self._operation(operation) is operation
        except ValueError:  # The base of a controlled `cu` has an angle too many.
            return False

    def _replacement(self, operation: Any) -> Any:
        if isinstance(operation, ControlFlowOp):
            blocks = [(block, self.circuit(block)) for block in operation.blocks]
            if all(old is new for old, new in blocks):
                return None
            return operation.replace_blocks([new for _, new in blocks])
        is_annotated = isinstance(operation, AnnotatedOperation)
        # QPY forgets that an annotated operation has parameters, so nothing could bind them.
        if is_annotated and not any(getattr(p, "parameters", ()) for p in operation.params):
            base = self._operation(operation.base_op)
            same = base is operation.base_op
            return None if same else AnnotatedOperation(base, operation.modifiers)
        by_class = is_stored_by_class(operation)
        if (
            by_class
            and not is_annotated
            and (not isinstance(operation, Gate) or _comes_back(operation))
        ):
            return None
        own = definition = getattr(operation, "definition", None)
        if definition is None:
            if not (by_class or hasattr(operation, "__array__")):
                return None
            if (definition := definition_of(operation)) is None:
                raise ValueError(f"Qiskit could not read its gate `{operation.name}` again")
        body, base = self.circuit(definition), getattr(operation, "base_gate", None)
        if not by_class and body is own and (base is None or self._stays(base)):
            return None
        # Under its old name, the transpiler would take a plain gate for the library's.
        name, params = operation.name + "_" * by_class, list(body.parameters)
        label = getattr(operation, "label", None)
        plain = (
            Gate(name, body.num_qubits, params, label)
            if isinstance(getattr(operation, "base_op", operation), Gate)
            else Instruction(name, body.num_qubits, body.num_clbits, params, label)
        )
        plain.definition = body
        return plain


def _comes_back(gate: Gate) -> bool:
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(gate, alone.qubits)
    try:
        qpy.dump(alone, file := io.BytesIO())
        return bool(qpy.load(io.BytesIO(file.getvalue()))[0].data[0].operation == gate)
    except Exception:  # Whatever a constructor raises for the wrong arguments.
        return False
