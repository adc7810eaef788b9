"""Core Tower to qubits and gates, and resource counts."""
