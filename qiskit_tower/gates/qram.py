"""The quantum random-access gate."""

from functools import lru_cache
from numbers import Integral

from qiskit.circuit import QuantumCircuit

from qiskit_tower.diagnostics import error
from qiskit_tower.gates.controllable import ControllableGate
from qiskit_tower.gates.standard import LazyGate, applied, circuit_of
from qiskit_tower.routines.bucket_brigade import qram_qubits
from qiskit_tower.routines.qram_methods import Method, routed
from qiskit_tower.routines.routine import QRAMShape


class QRAMGate(LazyGate, ControllableGate):
    """Swap a register with the cell that an address names: |i, b, z_i⟩ → |i, z_i, b⟩.

    Address 0 is null and changes nothing; nor does an address past the last cell. The qubits are
    the control if any, `cells.bit_length()` address bits, `width` data bits, the cells in order,
    and routing qubits that are zero before and after. The definition is the bucket brigade: for
    m = 2^a − 1 cells of w bits it costs m·w + 2(m − a) Toffolis, or m·w + 2m with a control.

    Raises:
        TowerError: if `cells` or `width` is not a positive integer.
    """

    def __init__(self, cells: int, width: int, controlled: bool = False) -> None:
        for name, size in (("cells", cells), ("width", width)):
            if not isinstance(size, Integral) or size < 1:
                raise error("bad-option", f"`{name}` must be a positive integer, not {size!r}")
        self._take_shape(QRAMShape(int(cells), int(width), int(controlled)), False)

    def _take_shape(self, shape: QRAMShape, backwards: bool) -> None:
        super().__init__("qram", qram_qubits(shape).routing.stop, [])
        self.shape, self.backwards = shape, backwards

    def _define(self) -> None:
        self.definition = qram_circuit(routed, self.shape, self.backwards)

    def __eq__(self, other: object) -> bool:
        same_shape = isinstance(other, QRAMGate) and self.shape == other.shape
        return same_shape and self.backwards == getattr(other, "backwards", None)

    def inverse(self, annotated: bool = False) -> "QRAMGate":
        """The gate that undoes this one."""
        return qram_gate(self.shape.inverse(), not self.backwards)

    def controlled_definition(self, count: int) -> QuantumCircuit:
        """The access with more controls at the root of its routing."""
        gate = qram_gate(self.shape._replace(controls=self.shape.controls + count), self.backwards)
        return circuit_of(gate.num_qubits, [(gate, range(gate.num_qubits))])


def qram_gate(shape: QRAMShape, backwards: bool = False) -> QRAMGate:
    """The gate for any of the accesses that the compiler makes.

    One that is `backwards` does the same with its gates in the opposite order, so that it mirrors
    an earlier access for passes that cancel or pair gates.
    """
    gate = QRAMGate.__new__(QRAMGate)
    gate._take_shape(shape, backwards)
    return gate


def qram_circuit(method: Method, shape: QRAMShape, backwards: bool) -> QuantumCircuit:
    """An access by one of the constructions."""
    return _shared_circuit(method, shape, backwards).copy()


@lru_cache(maxsize=128)
def _shared_circuit(method: Method, shape: QRAMShape, backwards: bool) -> QuantumCircuit:
    gates = method(shape.inverse())[::-1] if backwards else method(shape)
    return circuit_of(qram_qubits(shape).routing.stop, applied(gates))
