"""From primitives to Qiskit's gates and circuits."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any, Self, TypeAlias

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import CCXGate, CSwapGate, CXGate, SwapGate, XGate

from qiskit_tower.pickling import Stored
from qiskit_tower.routines.routine import Primitive

Applied: TypeAlias = tuple[Gate, Sequence[int]]

STANDARD_GATES: dict[str, Gate] = {
    "x": XGate(),
    "cx": CXGate(),
    "ccx": CCXGate(),
    "swap": SwapGate(),
    "cswap": CSwapGate(),
}


class LazyGate(Stored, Gate):
    """A gate whose definition is built when asked for, and left out of copies and pickles."""

    def __copy__(self) -> Self:
        twin = super().__copy__()
        twin._definition = None
        return twin

    def __deepcopy__(self, memo: Any = None) -> Self:
        return copy(self)

    def reverse_ops(self) -> Gate:
        """The gate whose definition has the opposite order."""
        # Qiskit's own would take a definition that is not yet built for none at all.
        plain = Gate(self.name, self.num_qubits, [], self.label)
        plain.definition = self.definition
        return plain.reverse_ops()


def applied(primitives: Iterable[Primitive]) -> list[Applied]:
    """Primitives as Qiskit's gates."""
    return [(STANDARD_GATES[name], qubits) for name, qubits in primitives]


def is_qiskits(operation: Any) -> bool:
    """Whether an operation's class is one of Qiskit's. That of a singleton has no module."""
    return getattr(operation, "base_class", type(operation)).__module__.startswith("qiskit.")


def circuit_of(num_qubits: int, gates: Iterable[Applied]) -> QuantumCircuit:
    """A circuit of gates on numbered qubits. It skips Qiskit's checks, which cost most time."""
    circuit = QuantumCircuit(num_qubits)
    qubits = list(circuit.qubits)
    for gate, numbers in gates:
        circuit._append(CircuitInstruction(gate, [qubits[number] for number in numbers]))
    return circuit
