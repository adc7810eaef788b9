"""The marks around a Tower block whose qubits are erased by measurement."""

from qiskit.circuit import Gate, QuantumCircuit

from qiskit_tower.gates.catalog import CataloguedGate
from qiskit_tower.gates.standard import LazyGate


class ErasureMark(LazyGate, CataloguedGate):
    """The identity, before or after the measurements and gates that stand for `gate`.

    `TowerBackend` checks that those do the same as the gate, and then runs the gate instead.
    """

    def __init__(self, gate: Gate, closing: bool) -> None:
        side = "end" if closing else "begin"
        super().__init__(f"{side}_{gate.name}", gate.num_qubits, [], side)
        self.gate, self.closing = gate, closing

    def _define(self) -> None:
        self.definition = QuantumCircuit(self.num_qubits)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ErasureMark) and self.name == other.name
