"""Passes and plugins for the Qiskit transpiler."""
