"""Controls, inverses and powers, taken off an operation so that they need not be built."""

from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    ControlModifier,
    InverseModifier,
)


class Modifiers(NamedTuple):
    """What an operation runs under. Each control is on 1."""

    controls: int = 0
    inverted: bool = False

    def under(self, controls: int) -> "Modifiers":
        """With further controls."""
        return self._replace(controls=self.controls + controls)


class Peeled(NamedTuple):
    """`base` to a `power`, under `controls` of which some are `open`, that is on 0."""

    base: Any
    controls: int = 0
    open: int = 0
    power: int = 1


def peeled(op: AnnotatedOperation) -> Peeled:
    """The base of an annotated operation. A power that is not whole stays on it."""
    controls = open_controls = 0
    power = 1
    for position in reversed(range(len(op.modifiers))):
        modifier = op.modifiers[position]
        if isinstance(modifier, ControlModifier):
            controls += modifier.num_ctrl_qubits
            open_controls += modifier.num_ctrl_qubits - modifier.ctrl_state.bit_count()
        elif isinstance(modifier, InverseModifier):
            power = -power
        elif not modifier.power % 1:
            power *= int(modifier.power)
        else:
            rest = AnnotatedOperation(op.base_op, op.modifiers[: position + 1])
            return Peeled(rest, controls, open_controls, power)
    return Peeled(op.base_op, controls, open_controls, power)


def peeled_controls(op: Any) -> Peeled | None:
    """The base of a controlled gate that is nothing more than that."""
    if not isinstance(op, ControlledGate):
        return None
    # A `cu` has a phase that its base lacks, and some gates have ancillas or several targets.
    is_plain = op.num_qubits == op.num_ctrl_qubits + op.base_gate.num_qubits
    if not is_plain or (op.base_gate.name == "u" and len(op.params) > 3 and op.params[3] != 0):
        return None
    return Peeled(op.base_gate, op.num_ctrl_qubits, op.num_ctrl_qubits - op.ctrl_state.bit_count())


def is_standard(op: Any) -> bool:
    """Whether an operation is one of Qiskit's standard gates, and not only named like one."""
    return bool(CircuitInstruction(op).is_standard_gate())
