"""Whether a part takes back a controlled set-up on exactly the branches that have it."""

from collections.abc import Iterable, Sequence
from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlledGate, QuantumCircuit, Qubit

from qiskit_tower.gates.holding import Holds
from qiskit_tower.gates.nesting import Located, base_of

_DIAGONAL = frozenset(("barrier", "id", "p", "rz", "s", "sdg", "t", "tdg", "z"))


def has_same_controls(circuit: QuantumCircuit, part: Located, start: Qubit) -> bool:
    """Whether the gates that meet at a region's seam have equal and unchanged controls."""
    later: Iterable[Located] = [part]
    if isinstance(part[0], QuantumCircuit):
        places = dict(zip(part[0].qubits, part[1], strict=True))
        later = ((i.operation, [places[qubit] for qubit in i.qubits]) for i in part[0].data)
    earlier = ((i.operation, i.qubits) for i in reversed(circuit.data))
    controls = _nearest_controls(earlier, start)
    return bool(controls) and controls == _nearest_controls(later, start)


def _nearest_controls(gates: Iterable[Located], start: Qubit) -> dict[Qubit, int]:
    """The controls of the first gate that splits a region, unless those before it change them."""
    holds, changed = Holds(), set[Qubit]()
    for op, qubits in gates:
        controls = _controls(op, qubits)
        if any(hold.split and qubits[at] == start for at, hold in holds.of(op).items()):
            return controls if changed.isdisjoint(controls) else {}
        if (base_of(op) or op).name not in _DIAGONAL:
            changed.update(qubits[len(controls) :])
    return {}


def _controls(op: Any, qubits: Sequence[Qubit]) -> dict[Qubit, int]:
    """The value that each control has to have, outermost first."""
    layers = [op] if isinstance(op, ControlledGate) else []
    if isinstance(op, AnnotatedOperation):
        layers = [modifier for modifier in op.modifiers[::-1] if hasattr(modifier, "ctrl_state")]
    values = [layer.ctrl_state >> at & 1 for layer in layers for at in range(layer.num_ctrl_qubits)]
    return dict(zip(qubits, values, strict=False))
