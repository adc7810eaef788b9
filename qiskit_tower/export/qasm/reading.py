"""Reading OpenQASM 3 with Qiskit's importer, and giving registers their names back."""

import json
from collections.abc import Mapping
from typing import Any, BinaryIO

from qiskit import QuantumCircuit

from qiskit_tower.diagnostics import error
from qiskit_tower.export.qasm.names import RENAMING
from qiskit_tower.export.text import fault_at, read_text


def read_qasm(file: BinaryIO) -> QuantumCircuit:
    """Read a file as `qiskit.qasm3.loads` does, but for the names that its comments record.

    Raises:
        TowerError: If the importer is not installed.
        ValueError: with the line that is not understood.
    """
    text = read_text(file)
    try:
        from qiskit_tower.export.qasm.importing import import_circuit
    except ImportError:
        title = "reading OpenQASM 3 needs the package qiskit-qasm3-import"
        raise error("missing-package", title, help="install `qiskit-tower[qasm]`") from None
    names = {}
    for comment in RENAMING.finditer(text):
        try:
            names[comment[1]] = json.loads(comment[2])
        except ValueError:
            line = text.count("\n", 0, comment.start(1)) + 1
            raise fault_at(text, line, "the register's name is damaged") from None
    return _renamed(import_circuit(text), names)


def _renamed(circuit: QuantumCircuit, names: Mapping[str, str | None]) -> QuantumCircuit:
    """The circuit with registers under other names, and without those that are named None."""

    def twin(register: Any) -> Any:
        name = names.get(register.name) or register.name
        return register if name == register.name else type(register)(name=name, bits=list(register))

    renamed = QuantumCircuit(
        circuit.qubits, circuit.clbits, name=circuit.name, global_phase=circuit.global_phase
    )
    for register in (*circuit.cregs, *circuit.qregs):
        if names.get(register.name, "") is not None:
            # After `transpile`, a quantum and a classical register may have had one name.
            clash = twin(register).name in [other.name for other in renamed.cregs]
            renamed.add_register(register if clash else twin(register))
    for instruction in circuit.data:
        if instruction.is_control_flow():
            operation = instruction.operation
            operation = operation.replace_blocks([_renamed(b, names) for b in operation.blocks])
            tested, value = getattr(operation, "condition", None) or (None, None)
            if hasattr(tested, "name"):
                operation.condition = twin(tested), value
            instruction = instruction.replace(operation=operation)
        renamed._append(instruction)
    return renamed
