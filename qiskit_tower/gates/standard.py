"""From primitives to Qiskit's standard gates."""

from collections.abc import Iterable

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import CCXGate, CSwapGate, CXGate, SwapGate, XGate

from qiskit_tower.gates.routine import Primitive

STANDARD_GATES: dict[str, Gate] = {
    "x": XGate(),
    "cx": CXGate(),
    "ccx": CCXGate(),
    "swap": SwapGate(),
    "cswap": CSwapGate(),
}


def circuit_of(num_qubits: int, gates: Iterable[tuple[Gate, Iterable[int]]]) -> QuantumCircuit:
    """A circuit of gates on numbered qubits. It skips Qiskit's checks, which cost most time."""
    circuit = QuantumCircuit(num_qubits)
    qubits = list(circuit.qubits)
    for gate, numbers in gates:
        circuit._append(CircuitInstruction(gate, [qubits[number] for number in numbers]))
    return circuit


def primitive_circuit(num_qubits: int, primitives: Iterable[Primitive]) -> QuantumCircuit:
    """A circuit of primitives."""
    return circuit_of(num_qubits, ((STANDARD_GATES[name], qubits) for name, qubits in primitives))
