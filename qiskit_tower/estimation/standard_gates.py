"""The gates at which counting stops, and how to reach them from a gate with no definition."""

from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.gates.standard import circuit_of
from qiskit_tower.routines.cost import Cost

_TOFFOLI = Cost(1, 1, toffoli_depth=1)
BASIC_COSTS = {
    "global_phase": Cost(),
    "clifford": Cost(1),
    "cnot": Cost(1, cnots=1),
    "t": Cost(1, lone_t_gates=1),
    "rotation": Cost(1, rotations=1),
    "toffoli": _TOFFOLI,
    "rccx": _TOFFOLI + Cost(relative_toffolis=1),
}
_KINDS = {
    **dict.fromkeys(("h", "id", "s", "sdg", "swap", "x", "y", "z"), "clifford"),
    **dict.fromkeys(("cx", "cy", "cz"), "cnot"),
    **dict.fromkeys(("t", "tdg"), "t"),
    **dict.fromkeys(("ccx", "ccz", "cswap"), "toffoli"),
    **{name: name for name in ("global_phase", "rccx")},
}
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_SYNTHESISED_TO = [*get_standard_gate_name_mapping(), "mcx"]


def basic_kind(part: CircuitInstruction, width: int) -> str | None:
    """The key in `BASIC_COSTS` of an instruction on so many qubits, if it has one."""
    if not part.is_standard_gate():
        return None
    if part.name in _KINDS or width > 1:
        return _KINDS.get(part.name)
    if part.is_parameterized():
        return "rotation"
    # How it turns the Bloch sphere: a Clifford permutes the axes, and T turns two by 45°.
    turned = part.matrix @ _PAULIS @ part.matrix.conj().T
    entries = np.sort(np.abs(np.einsum("iab,jba->ij", _PAULIS, turned) / 2), axis=None)
    for kind, largest in (("clifford", [0, 0, 1, 1, 1]), ("t", [*[0.5**0.5] * 4, 1])):
        if np.abs(entries - [0, 0, 0, 0, *largest]).max() <= 1e-12:
            return kind
    return "rotation"


def synthesised(op: Any) -> QuantumCircuit:
    """An operation without a definition, as Qiskit would synthesise it.

    Raises:
        TowerError: If it cannot.
    """
    if op.name not in _SYNTHESISED_TO and not op.num_clbits:
        alone = circuit_of(op.num_qubits, [(op, range(op.num_qubits))])
        with suppress(QiskitError):
            synthesis = HighLevelSynthesis(basis_gates=_SYNTHESISED_TO, qubits_initially_zero=False)
            return synthesis(alone)
    raise unknown_cost(getattr(op, "base_op", op), "it has no definition")


def unknown_cost(op: Any, reason: str) -> TowerError:
    """The error for an operation that cannot be counted."""
    return error(
        "unknown-cost",
        f"the cost of `{op.name}` is unknown, since {reason}",
        help="give it a definition in standard gates, or transpile the circuit to those first",
    )
