"""Quantum walks: your own, and those that the Tower paper is for."""

from qiskit_tower.algorithms.closest import closest_pair, closest_pair_walk
from qiskit_tower.algorithms.collision import collision_walk
from qiskit_tower.algorithms.distinctness import element_distinctness
from qiskit_tower.algorithms.johnson import JohnsonWalk
from qiskit_tower.algorithms.subset_sum import subset_sum_walk

__all__ = [
    "JohnsonWalk",
    "closest_pair",
    "closest_pair_walk",
    "collision_walk",
    "element_distinctness",
    "subset_sum_walk",
]
