"""The `.qc` format of Spire and of the T-count optimisers Feynman, T-par and PyZX."""

from qiskit_tower.export.qc.reading import read_qc
from qiskit_tower.export.qc.writing import write_qc

__all__ = ["read_qc", "write_qc"]
