"""QPY, Qiskit's binary format."""

import struct
from collections.abc import Hashable
from typing import Any, BinaryIO

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ControlledGate

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.export.definitions import Identities
from qiskit_tower.export.portable import Portable, is_stored_by_class
from qiskit_tower.gates.lookup import LookupGate
from qiskit_tower.gates.qram import QRAMGate
from qiskit_tower.gates.symmetrization import SymmetrizationGate, check_symmetrizable, shuffle_gates
from qiskit_tower.routines.paired_lookup import lookup_cost
from qiskit_tower.simulator.budget import memory_budget
from qiskit_tower.storage.gates import check_layout, with_layout_registers

# Measured with Qiskit 2.6, whose writer packs the whole file in memory and aborts without it.
_BYTES_PER_GATE = 1200
_QUBITS_PER_GATE = 16
_GATES_PER_QRAM_QUBIT = 3


def write_qpy(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Write a circuit with Qiskit's writer, once it is known to fit.

    Raises:
        TowerError: If that would take more memory than there is.
        ValueError: If Qiskit could not write it, or not read it again.
    """
    check_layout(circuit)
    gates = _Sizes().of_circuit(circuit)
    # The budget of a simulation is half of the memory; nothing else runs beside an export.
    needed, available = gates * _BYTES_PER_GATE, memory_budget(None) * 3 // 2
    if needed > available:
        raise error(
            "circuit-too-large",
            f"writing about {figure(gates)} gates as QPY would take {figure(needed >> 20)} MB "
            f"of memory, and {figure(available >> 20)} MB can be had",
            notes=(
                "symmetrization grows with the square of the heap size",
                "QPY repeats the gates of a function for each call",
            ),
            help="write `.qasm`, lower the heap size, or turn symmetrization off",
        )
    qpy.dump(Portable().circuit(circuit), file)


def read_qpy(file: BinaryIO) -> QuantumCircuit:
    """Read a file that holds one circuit."""
    try:
        circuits = qpy.load(file)
    except Exception as failure:
        # These come with a coloured backtrace of Qiskit's parser, or name a buffer.
        if isinstance(failure, struct.error) or "binary parsing error" in str(failure):
            raise ValueError("it is damaged or cut short") from None
        raise
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits, not one")
    return with_layout_registers(circuits[0])


class _Sizes:
    """About how many gates QPY writes, found without building the large ones."""

    def __init__(self) -> None:
        self._identities = Identities()
        self._known: dict[Hashable, int] = {}

    def of_circuit(self, circuit: QuantumCircuit) -> int:
        custom = [item.operation for item in circuit.data if not item.is_standard_gate()]
        return len(circuit) + sum([self._of_operation(operation) for operation in custom])

    def _of_operation(self, operation: Any) -> int:
        key = self._identities.key(operation)
        if key not in self._known:
            self._known[key] = operation.num_qubits // _QUBITS_PER_GATE + self._inside(operation)
        return self._known[key]

    def _inside(self, operation: Any) -> int:
        if isinstance(operation, SymmetrizationGate):
            # Qiskit 2.4 would drop a definition that raises.
            check_symmetrizable(operation.section)
            return shuffle_gates(operation.section)
        if isinstance(operation, QRAMGate):
            return _GATES_PER_QRAM_QUBIT * operation.num_qubits
        if isinstance(operation, LookupGate):
            return lookup_cost(operation.shape).total()
        if isinstance(operation, ControlFlowOp):
            return sum([self.of_circuit(block) for block in operation.blocks])
        if isinstance(operation, AnnotatedOperation):
            return self._of_operation(operation.base_op)
        if isinstance(operation, ControlledGate):
            # Both the controlled definition and that of the base gate are written.
            return 2 * self._of_operation(operation.base_gate)
        definition = (
            None if is_stored_by_class(operation) else getattr(operation, "definition", None)
        )
        return 0 if definition is None else self.of_circuit(definition)
