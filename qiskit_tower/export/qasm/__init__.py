"""OpenQASM 3. Qiskit's exporter drops phases and reorders qubits, so the writer is our own."""

from qiskit_tower.export.qasm.reading import read_qasm
from qiskit_tower.export.qasm.writing import write_qasm

__all__ = ["read_qasm", "write_qasm"]
