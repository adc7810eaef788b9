"""The gates that give memory its first contents, other than symmetrization."""

from hashlib import blake2b

from qiskit.circuit import QuantumCircuit

from qiskit_tower.gates.controllable import ControllableGate
from qiskit_tower.gates.standard import STANDARD_GATES, LazyGate, circuit_of


class FillGate(LazyGate, ControllableGate):
    """Write the values of statics, or the plain free list, to zeroed qubits.

    It is its own inverse, but knows its direction, so that joined circuits set up memory once.
    """

    def __init__(self, width: int, bits: int, inverted: bool = False) -> None:
        digest = blake2b(f"{width} {bits:x}".encode(), digest_size=6).hexdigest()
        suffix = "_dg" if inverted else ""
        super().__init__(f"fill_{digest}{suffix}", width, [], f"fill{suffix}")
        self.bits, self.inverted = bits, inverted

    def _define(self) -> None:
        digits = enumerate(reversed(f"{self.bits:b}"))
        flips = [(STANDARD_GATES["x"], (at,)) for at, digit in digits if digit == "1"]
        self.definition = circuit_of(self.num_qubits, flips)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FillGate) and self.name == other.name

    def inverse(self, annotated: bool = False) -> "FillGate":
        """The gate that takes the first contents back to zero."""
        return FillGate(self.num_qubits, self.bits, not self.inverted)


class KeepGate(LazyGate, ControllableGate):
    """The identity, where a part would have set up memory that is set up already.

    An inverse of that part then leaves the memory in place too, for the parts before it.
    """

    def __init__(self, inverted: bool = False) -> None:
        super().__init__("keep_memory" + "_dg" * inverted, 1, [])
        self.inverted = inverted

    def _define(self) -> None:
        self.definition = QuantumCircuit(1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KeepGate) and self.inverted == other.inverted

    def inverse(self, annotated: bool = False) -> "KeepGate":
        """The identity, where a part would have taken memory back to zero."""
        return KeepGate(not self.inverted)
