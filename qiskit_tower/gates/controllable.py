"""Controlled gates whose definitions are cheaper than a control on every gate inside."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    PowerModifier,
    QuantumCircuit,
)
from qiskit.circuit.exceptions import CircuitError
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_tower.gates.catalog import CataloguedGate, announce
from qiskit_tower.gates.standard import STANDARD_GATES, Applied, LazyGate, circuit_of
from qiskit_tower.pickling import Stored

_HIGHEST_LISTED_POWER = 100_000


class ControllableGate(Gate):
    """A gate that knows how it is best controlled."""

    def controlled_definition(self, count: int) -> QuantumCircuit:
        """The gate under `count` controls, which come first. By default, each part under them."""
        return circuit_of(count + self.num_qubits, _controlled_parts(self.definition, count))

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> Gate:
        """The controlled gate, on the controls and then this gate's qubits, with no others.

        Scratch must be zero before it, whatever the controls are. `annotated` is ignored, since
        the gates of a Tower block are built only when needed anyway.
        """
        if num_ctrl_qubits < 0:
            raise CircuitError("The number of control qubits must be non-negative.")
        if num_ctrl_qubits == 0:
            return self.copy()
        if isinstance(self, CataloguedGate):
            return ControlledTowerGate(self, num_ctrl_qubits, label, ctrl_state)
        return CheaplyControlledGate(self, num_ctrl_qubits, label, ctrl_state)

    def power(self, exponent: float, annotated: bool = False) -> Gate:
        """The gate to a power. A whole power repeats it, where Qiskit would build its matrix.

        A power too high to list is annotated in any case.
        """
        annotated = annotated or abs(exponent) > _HIGHEST_LISTED_POWER
        if annotated or not float(exponent).is_integer():
            return super().power(exponent, annotated)
        gate = self if exponent >= 0 else self.inverse()
        repeated = Gate(f"{self.name}_power_{int(exponent)}", self.num_qubits, self.params)
        parts = [(gate, range(self.num_qubits))] * abs(int(exponent))
        repeated.definition = circuit_of(self.num_qubits, parts)
        return CircuitGate(repeated)


class CircuitGate(Stored, ControllableGate):
    """A circuit as one gate, whose control reaches the Tower gates inside as they are."""

    def __init__(self, gate: Gate) -> None:
        super().__init__(gate.name, gate.num_qubits, gate.params, gate.label)
        self.definition = gate.definition

    @property
    def base_class(self) -> type:
        """To Qiskit this is a custom gate like any other."""
        return Gate

    def inverse(self, annotated: bool = False) -> "CircuitGate":
        """The gate that undoes this one."""
        return CircuitGate(super().inverse())


class CheaplyControlledGate(Stored, ControlledGate):
    """A `ControllableGate` under controls."""

    base_gate: ControllableGate

    def __init__(
        self, gate: ControllableGate, count: int, label: str | None, state: int | str | None
    ) -> None:
        name = f"c{count if count > 1 else ''}_{gate.name}"
        width = count + gate.num_qubits
        super().__init__(name, width, gate.params, label, count, None, state, gate)
        if isinstance(gate, CircuitGate):
            # Qiskit binds parameters only in a definition that exists, and `TowerBackend` must
            # learn the names of the controlled blocks inside before `transpile` starts.
            self._define()

    def _define(self) -> None:
        self._definition = self.base_gate.controlled_definition(self.num_ctrl_qubits)

    @property
    def definition(self) -> QuantumCircuit:
        """The gates. Those for closed controls are built in any case, since QPY writes them."""
        if self._definition is None:
            self._define()
        return super().definition

    @definition.setter
    def definition(self, closed: QuantumCircuit) -> None:
        self._definition = closed

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> Gate:
        """The gate under further controls, which come first."""
        outer = self.base_gate.control(num_ctrl_qubits, label, ctrl_state)
        if num_ctrl_qubits == 0:
            return self.copy()
        state = self.ctrl_state << num_ctrl_qubits | outer.ctrl_state
        gate = self.base_gate.control(num_ctrl_qubits + self.num_ctrl_qubits, label, state)
        if self.params:  # Their values are in the definition alone.
            parts = _controlled_parts(self._definition, num_ctrl_qubits)
            gate.definition = circuit_of(gate.num_qubits, parts)
        return gate

    def inverse(self, annotated: bool = False) -> Gate:
        """The inverse gate under the same controls."""
        gate = self.base_gate.inverse().control(self.num_ctrl_qubits, None, self.ctrl_state)
        if self.params:
            gate.definition = self._definition.inverse()
        return gate


class ControlledTowerGate(LazyGate, CheaplyControlledGate, CataloguedGate):
    """A Tower block or a symmetrization under controls, which `TowerBackend` takes whole."""

    def __init__(
        self, gate: ControllableGate, count: int, label: str | None, state: int | str | None
    ) -> None:
        super().__init__(gate, count, label, state)
        announce(self.name)  # The name is complete only now, with the state of the controls.

    def __deepcopy__(self, memo: Any = None) -> "ControlledTowerGate":
        twin = super().__deepcopy__(memo)
        twin.base_gate = self.base_gate.copy()
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ControlledTowerGate) and self.name == other.name


def without_modifiers(op: Any, outer: Sequence[Any] = ()) -> tuple[Any, int] | None:
    """The gate that an annotated operation repeats, with its controls and inverse, and how often.

    None if a power is not whole, or what is inside cannot take them.
    """
    if isinstance(op, AnnotatedOperation):
        return without_modifiers(op.base_op, [*op.modifiers, *outer])
    powers = [modifier.power for modifier in outer if isinstance(modifier, PowerModifier)]
    kind = Gate if any(isinstance(m, ControlModifier) for m in outer) else Instruction
    if not isinstance(op, kind) or op.num_clbits or any(power % 1 for power in powers):
        return None
    gate, times = _controllable(op), 1
    for modifier in outer:
        if isinstance(modifier, ControlModifier):
            count, state = modifier.num_ctrl_qubits, modifier.ctrl_state
            try:
                gate = gate.control(count, None, state, annotated=False)
            except QiskitError:
                return None
        else:
            times *= -1 if isinstance(modifier, InverseModifier) else int(modifier.power)
    return (gate.inverse() if times < 0 else gate), abs(times)


def _controllable(op: Any) -> Any:
    return CircuitGate(op) if type(op) is Gate and op.definition is not None else op


def _has_only_a_matrix(gate: Gate) -> bool:
    is_own = not gate.base_class.__module__.startswith(("qiskit.", "qiskit_tower."))
    return is_own and hasattr(gate, "__array__") and gate.definition is None


def _controlled(op: Any, count: int) -> Any:
    if type(op) is Instruction and op.definition is not None and not op.num_clbits:
        # Some of Qiskit's gates are defined by such instructions.
        op, definition = Gate(op.name, op.num_qubits, op.params, op.label), op.definition
        op.definition = definition
    if isinstance(op, Gate) and _has_only_a_matrix(op):
        op = UnitaryGate(op.to_matrix(), op.label)
    if isinstance(op, Gate):
        # A permutation, for one, has no definition until synthesis.
        with suppress(QiskitError):
            return _controllable(op).control(count, annotated=False)
    # Inside a whole power, the control stays cheap however the power is synthesised later.
    is_ours = isinstance(getattr(op, "base_op", None), ControllableGate | CheaplyControlledGate)
    if is_ours and not op.params and (found := without_modifiers(op, [ControlModifier(count)])):
        gate, times = found
        return gate if times == 1 else AnnotatedOperation(gate, PowerModifier(times))
    if isinstance(op, Gate | AnnotatedOperation):
        return op.control(count, annotated=True)
    raise CircuitError(f"The instruction '{op.name}' is no gate, and cannot be controlled.")


def _controlled_parts(circuit: QuantumCircuit, count: int) -> Iterator[Applied]:
    controls = list(range(count))
    if circuit.global_phase:
        yield GlobalPhaseGate(circuit.global_phase).control(count, annotated=False), controls
    index = {qubit: number for number, qubit in enumerate(circuit.qubits, count)}
    for instruction in circuit.data:
        gate, qubits = instruction.operation, [index[qubit] for qubit in instruction.qubits]
        if gate == STANDARD_GATES["cswap"]:
            outer = STANDARD_GATES["cx"], qubits[:0:-1]
            inner = STANDARD_GATES["ccx"].control(count, annotated=False), controls + qubits
            yield from (outer, inner, outer)
        elif not instruction.is_directive():
            yield _controlled(gate, count), controls + qubits
