"""A sparse simulator: branches, steps and their execution. It knows nothing of Qiskit."""
