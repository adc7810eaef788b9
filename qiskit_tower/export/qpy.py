"""QPY, Qiskit's binary format."""

from typing import BinaryIO

from qiskit import QuantumCircuit, qpy

from qiskit_tower.gates.symmetrization import SymmetrizationGate, check_symmetrizable


def write_qpy(circuit: QuantumCircuit, file: BinaryIO) -> None:
    # Qiskit would build every qRAM first, and version 2.4 drops a definition that raises.
    for instruction in circuit.data:
        if not instruction.is_standard_gate() and isinstance(
            gate := instruction.operation, SymmetrizationGate
        ):
            check_symmetrizable(gate.section)
    qpy.dump(circuit, file)


def read_qpy(file: BinaryIO) -> QuantumCircuit:
    circuits = qpy.load(file)
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits, not one")
    return circuits[0]
