"""Transpiler passes for Tower circuits. The plugins that Qiskit finds by name are in `plugins`."""

from qiskit_tower.transpiler.clifford_t import LowerToCliffordT, UseRelativePhaseToffolis
from qiskit_tower.transpiler.counting import CircuitResources, CountResources
from qiskit_tower.transpiler.erasure import UncomputeByMeasurement
from qiskit_tower.transpiler.simplification import SimplifyReversible
from qiskit_tower.transpiler.unrolling import LowerTowerGates

__all__ = [
    "CircuitResources",
    "CountResources",
    "LowerToCliffordT",
    "LowerTowerGates",
    "SimplifyReversible",
    "UncomputeByMeasurement",
    "UseRelativePhaseToffolis",
]
