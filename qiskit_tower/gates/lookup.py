"""The gate that reads a table of constants."""

from qiskit.circuit import QuantumCircuit

from qiskit_tower.gates.controllable import ControllableGate
from qiskit_tower.gates.standard import LazyGate, applied, circuit_of
from qiskit_tower.routines.paired_lookup import lookup_scratch, paired_lookup
from qiskit_tower.routines.routine import LookupShape, Primitive


class LookupGate(LazyGate, ControllableGate):
    """|a, d, 0⟩ → |a, d ⊕ table[a], 0⟩, behind any controls. The name differs with the content."""

    def __init__(self, shape: LookupShape) -> None:
        name = f"lookup_{shape.table.digest[:12]}_{shape.low}_{shape.controls}"
        super().__init__(name, shape.ports + lookup_scratch(shape), [], "lookup")
        self.shape = shape

    def _define(self) -> None:
        gates = (step for step in paired_lookup(self.shape) if isinstance(step, Primitive))
        self.definition = circuit_of(self.num_qubits, applied(gates))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LookupGate) and self.shape == other.shape

    def inverse(self, annotated: bool = False) -> "LookupGate":
        """A lookup undoes itself."""
        return LookupGate(self.shape)

    def controlled_definition(self, count: int) -> QuantumCircuit:
        """The lookup with more controls at the root of its walk."""
        gate = LookupGate(self.shape._replace(controls=self.shape.controls + count))
        return circuit_of(gate.num_qubits, [(gate, range(gate.num_qubits))])
