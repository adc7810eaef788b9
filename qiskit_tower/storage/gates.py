"""Gates as data: Tower's own, and in files the user's too."""

from collections.abc import Callable
from io import BytesIO
from numbers import Real
from typing import Any

from qiskit import qpy
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    ParameterExpression,
    PowerModifier,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate

from qiskit_tower.gates.controllable import CheaplyControlledGate, CircuitGate
from qiskit_tower.gates.erasure_mark import ErasureMark
from qiskit_tower.gates.lookup import LookupGate
from qiskit_tower.gates.qram import QRAMGate, qram_gate
from qiskit_tower.gates.set_up import FillGate, KeepGate
from qiskit_tower.gates.standard import is_qiskits
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import RoutineGate, TowerGate
from qiskit_tower.routines.routine import QRAMShape
from qiskit_tower.storage.blocks import lookup_shape
from qiskit_tower.storage.entry import Entry
from qiskit_tower.storage.types import section_data, section_from

_MODIFIERS = {"control": ControlModifier, "inverse": InverseModifier, "power": PowerModifier}


def qpy_bytes(circuit: QuantumCircuit) -> bytes:
    """A circuit in Qiskit's format."""
    check_layout(circuit)
    qpy.dump(circuit, file := BytesIO())
    return file.getvalue()


def qpy_circuit(blob: bytes) -> QuantumCircuit:
    """The inverse of `qpy_bytes`."""
    (circuit,) = qpy.load(BytesIO(blob))
    return with_layout_registers(circuit)


def check_layout(circuit: QuantumCircuit) -> None:
    """Refuse a layout that QPY cannot write.

    Raises:
        ValueError: If it leaves qubits out.
    """
    if circuit.layout is not None and len(circuit.layout.initial_layout) < circuit.num_qubits:
        raise ValueError("qubits were added to it after `transpile`")


def with_layout_registers(circuit: QuantumCircuit) -> QuantumCircuit:
    """QPY drops a layout's registers from before `transpile`, though its qubits know them."""
    if circuit.layout is not None:
        layout = circuit.layout.initial_layout
        qubits = layout.get_virtual_bits()
        for register in {qubit._register for qubit in qubits} - {None, *layout.get_registers()}:
            if all(qubit in qubits for qubit in register):
                layout.add_register(register)
    return circuit


def _alone(op: Any) -> bytes:
    circuit = QuantumCircuit(op.num_qubits, op.num_clbits, name="gate")
    circuit.append(op, circuit.qubits, circuit.clbits, copy=False)
    return qpy_bytes(circuit)


def _only(blob: bytes) -> Any:
    return qpy_circuit(blob).data[0].operation


def gate_entry(op: Any) -> Entry:
    """The entry of any operation.

    Raises:
        ValueError: If nothing but its Python class says what it does.
    """
    kind, data, parts = _described(op)
    return Entry("gate", {"type": kind, "label": getattr(op, "label", None), **data}, parts)


def _described(op: Any) -> tuple[str, dict[str, Any], list[Any]]:
    if isinstance(op, TowerGate):
        return "block", {"inverted": op.inverted}, [op.block]
    if isinstance(op, RoutineGate):
        return "routine", {"inverted": op.inverted, "title": op.title}, [op.block, op.routine]
    if isinstance(op, QRAMGate):
        return "qram", {"shape": list(op.shape), "backwards": op.backwards}, []
    if isinstance(op, LookupGate):
        return "lookup", {"low": op.shape.low, "controls": op.shape.controls}, [op.shape.table]
    if isinstance(op, SymmetrizationGate):
        return "symmetrize", {"inverted": op.inverted, "section": section_data(op.section)}, []
    if isinstance(op, FillGate):
        return "fill", {"inverted": op.inverted, "width": op.num_qubits, "bits": f"{op.bits:x}"}, []
    if isinstance(op, ErasureMark):
        return "mark", {"closing": op.closing}, [op.gate]
    if isinstance(op, KeepGate):
        return "keep", {"inverted": op.inverted}, []
    if isinstance(op, AnnotatedOperation):
        names = {kind: name for name, kind in _MODIFIERS.items()}
        return (
            "annotated",
            {"modifiers": [[names[type(m)], vars(m)] for m in op.modifiers]},
            [op.base_op],
        )
    if type(op) is ControlledGate or isinstance(op, CheaplyControlledGate):
        return _controlled(op)
    if type(op) not in (Gate, Instruction, CircuitGate) and (blob := _faithful_qpy(op)):
        return "qpy", {}, [blob]
    return _defined(op)


def _controlled(op: ControlledGate) -> tuple[str, dict[str, Any], list[Any]]:
    data = {"controls": op.num_ctrl_qubits, "state": op.ctrl_state, "name": op._name}
    data["cheap"] = isinstance(op, CheaplyControlledGate)
    # Qiskit binds the parameters of a controlled gate in its definition alone.
    closed = [op._definition] if op.params or not data["cheap"] else []
    return "controlled", data | {"qubits": op.num_qubits}, [op.base_gate, *closed]


def _faithful_qpy(op: Any) -> bytes | None:
    """The operation in QPY, if that gives it back as it is, which it does not for all."""
    if not is_qiskits(op):
        return None
    try:
        again = _only(blob := _alone(op))
        return blob if (type(again), again.name) == (type(op), op.name) and again == op else None
    except Exception:  # QPY raises whatever an unknown class runs into.
        return None


def _defined(op: Any) -> tuple[str, dict[str, Any], list[Any]]:
    definition = getattr(op, "definition", None)
    if definition is None and type(op) not in (Gate, Instruction):
        if not (isinstance(op, Gate) and hasattr(op, "__array__")):
            raise ValueError(f"`{op.name}` has neither a definition nor a matrix")
        definition = QuantumCircuit(op.num_qubits)
        definition.append(UnitaryGate(op.to_matrix()), definition.qubits)
    params = list(op.params)
    if definition is not None and not all(
        isinstance(p, Real | ParameterExpression) for p in params
    ):
        params = list(definition.parameters)
    data = {"name": op.name, "qubits": op.num_qubits, "clbits": op.num_clbits}
    data["class"] = (
        "circuit"
        if isinstance(op, CircuitGate)
        else "gate"
        if isinstance(op, Gate)
        else "instruction"
    )
    carrier = _alone(Instruction("parameters", 1, 0, params)) if params else None
    return "defined", data, [definition, carrier]


def _controlled_from(data: Any, base: Any, closed: QuantumCircuit | None = None) -> Gate:
    count, state = data["controls"], data["state"]
    if not data["cheap"]:
        return ControlledGate(
            data["name"], data["qubits"], base.params, None, count, closed, state, base
        )
    gate = base.control(count, ctrl_state=state)
    if closed is not None:
        gate.definition = closed
    return gate


def _defined_from(data: Any, definition: QuantumCircuit | None, carrier: bytes | None) -> Any:
    params = _only(carrier).params if carrier else []
    if data["class"] == "instruction":
        op = Instruction(data["name"], data["qubits"], data["clbits"], params)
    else:
        op = Gate(data["name"], data["qubits"], params)
    op.definition = definition
    return CircuitGate(op) if data["class"] == "circuit" else op


_MAKERS: dict[str, Callable[..., Any]] = {
    "block": lambda data, block: TowerGate(block, data["inverted"]),
    "routine": lambda data, block, routine: RoutineGate(
        block, routine, data["title"], data["inverted"]
    ),
    "qram": lambda data: qram_gate(QRAMShape(*data["shape"]), data["backwards"]),
    "lookup": lambda data, table: LookupGate(lookup_shape(table, data["low"], data["controls"])),
    "symmetrize": lambda data: SymmetrizationGate(section_from(data["section"]), data["inverted"]),
    "fill": lambda data: FillGate(data["width"], int(data["bits"], 16), data["inverted"]),
    "mark": lambda data, gate: ErasureMark(gate, data["closing"]),
    "keep": lambda data: KeepGate(data["inverted"]),
    "annotated": lambda data, base: AnnotatedOperation(
        base, [_MODIFIERS[name](**fields) for name, fields in data["modifiers"]]
    ),
    "controlled": _controlled_from,
    "qpy": lambda data, blob: _only(blob),
    "defined": _defined_from,
}


def gate_from(data: Any, *parts: Any) -> Any:
    """The inverse of `gate_entry`."""
    op = _MAKERS[data["type"]](data, *parts)
    if data["label"] != getattr(op, "label", None):
        op = op.to_mutable()
        op.label = data["label"]
    return op
