"""The quantum random-access gate."""

from functools import lru_cache

from qiskit.circuit import Gate, QuantumCircuit

from qiskit_tower.diagnostics import error
from qiskit_tower.gates.bucket_brigade import bucket_brigade, qram_qubits
from qiskit_tower.gates.routine import QRAMShape
from qiskit_tower.gates.standard import primitive_circuit


class QRAMGate(Gate):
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
            if not isinstance(size, int) or size < 1:
                raise error("bad-option", f"`{name}` must be a positive integer, not {size!r}")
        self._take_shape(QRAMShape(cells, width, int(controlled)))

    def _take_shape(self, shape: QRAMShape) -> None:
        super().__init__("qram", qram_qubits(shape).routing.stop, [])
        self.shape = shape

    def _define(self) -> None:
        self.definition = _definition(self.shape).copy()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QRAMGate) and self.shape == other.shape

    def inverse(self, annotated: bool = False) -> "QRAMGate":
        """The gate that undoes this one."""
        return qram_gate(self.shape.inverse())


def qram_gate(shape: QRAMShape) -> QRAMGate:
    """The gate for any of the accesses that the compiler makes."""
    gate = QRAMGate.__new__(QRAMGate)
    gate._take_shape(shape)
    return gate


@lru_cache(maxsize=64)
def _definition(shape: QRAMShape) -> QuantumCircuit:
    return primitive_circuit(qram_qubits(shape).routing.stop, bucket_brigade(shape))
