"""Gates on numbered qubits: routines, blocks, the qRAM's constructions, and their cost."""
