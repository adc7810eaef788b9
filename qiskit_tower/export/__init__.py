"""Circuits as QPY, OpenQASM 3 and `.qc` files."""

from qiskit_tower.export.files import export_circuit, load_circuit

__all__ = ["export_circuit", "load_circuit"]
