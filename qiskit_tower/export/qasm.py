"""OpenQASM 3. A register whose name the language forbids is renamed, and a comment says so."""

import json
import re
from collections.abc import Mapping
from typing import BinaryIO

from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import MissingOptionalLibraryError

from qiskit_tower.circuit.placement import UNESCAPED_KEYWORDS
from qiskit_tower.diagnostics import error
from qiskit_tower.export.naming import plain_names

_RESERVED = {
    *UNESCAPED_KEYWORDS,
    *get_standard_gate_name_mapping(),
    *("angle", "array", "barrier", "bit", "bool", "box", "break", "cal", "complex", "const"),
    *("continue", "creg", "ctrl", "def", "defcal", "defcalgrammar", "duration", "durationof"),
    *("else", "end", "extern", "float", "for", "gate", "gphase", "if", "in", "include", "input"),
    *("int", "inv", "let", "mutable", "negctrl", "output", "pow", "qreg", "qubit", "return"),
    *("sizeof", "stretch", "uint", "while", "pi", "tau", "euler", "phase", "cphase", "arccos"),
    *("arcsin", "arctan", "ceiling", "cos", "exp", "floor", "imag", "log", "mod", "popcount"),
    *("real", "rotl", "rotr", "sin", "sqrt", "tan"),
}
_GATE = re.compile(r"^gate (\w+)", re.MULTILINE)
_REGISTER = re.compile(r"^qubit\[\d+\] (\w+);", re.MULTILINE)
_RENAMING = re.compile(r'^// register (\w+) is (".*")\r?$', re.MULTILINE)


def write_qasm(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Write each distinct function instance once, as a `gate`."""
    text = _text(circuit, _RESERVED)
    # Qiskit's exporter may give a gate the name of a register, which its importer then refuses.
    if not (gates := set(_GATE.findall(text))).isdisjoint(_REGISTER.findall(text)):
        text = _text(circuit, _RESERVED | gates)
    file.write(text.encode())


def _text(circuit: QuantumCircuit, reserved: set[str]) -> str:
    # Qiskit's importer alters any name that does not start in lower case.
    names = plain_names(
        [register.name for register in (*circuit.qregs, *circuit.cregs)],
        lambda name: name[0].islower() and name not in reserved,
    )
    changed = {r.name: names[r.name] for r in circuit.qregs if names[r.name] != r.name}
    if circuit.layout is None:
        circuit = _renamed(circuit, changed)
    else:
        changed = {}  # After layout, qubits are written by their numbers.
    header, _, rest = qasm3.dumps(circuit).partition("\n")
    comments = [f"// register {new} is {json.dumps(old)}" for old, new in changed.items()]
    return "\n".join([header, *comments, rest])


def read_qasm(file: BinaryIO) -> QuantumCircuit:
    """Read a file with Qiskit's importer, and give renamed registers their names back.

    Raises:
        TowerError: If the importer is not installed.
    """
    text = file.read().decode("utf-8-sig")
    try:
        circuit = qasm3.loads(text)
    except MissingOptionalLibraryError:
        title = "reading OpenQASM 3 needs the package qiskit-qasm3-import"
        raise error("missing-package", title, help="install `qiskit-tower[qasm]`") from None
    return _renamed(circuit, {new: json.loads(old) for new, old in _RENAMING.findall(text)})


def _renamed(circuit: QuantumCircuit, names: Mapping[str, str]) -> QuantumCircuit:
    """The circuit with some quantum registers under other names, and without empty ones."""
    renamed = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.cregs, name=circuit.name)
    for register in filter(len, circuit.qregs):
        name = names.get(register.name, register.name)
        renamed.add_register(type(register)(name=name, bits=list(register)))
    renamed.compose(circuit, inplace=True, copy=False)
    return renamed
