"""Qiskit's side of the simulator: reading circuits, the backend, its jobs, and states."""
