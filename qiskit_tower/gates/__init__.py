"""The Qiskit gates that carry routines, qRAM accesses and the set-up of memory."""
