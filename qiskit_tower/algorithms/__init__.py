"""Algorithms built on Ground."""

from qiskit_tower.algorithms.distinctness import element_distinctness

__all__ = ["element_distinctness"]
