"""Reversible constructions, and the Qiskit gates that carry them."""
