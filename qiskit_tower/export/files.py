"""Choosing a format by a file's suffix."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from qiskit_tower.diagnostics import TowerError, deep_stage, error
from qiskit_tower.export.qasm import read_qasm, write_qasm
from qiskit_tower.export.qc import read_qc, write_qc
from qiskit_tower.export.qpy import read_qpy, write_qpy
from qiskit_tower.export.replacing import replacing
from qiskit_tower.storage.archive import read_tower, write_tower
from qiskit_tower.syntax.sources import user_path


class _Format(NamedTuple):
    name: str
    write: Callable[[QuantumCircuit, BinaryIO], None]
    read: Callable[[BinaryIO], QuantumCircuit]


_FORMATS = {
    ".tower": _Format(".tower", write_tower, read_tower),
    ".qpy": _Format("QPY", write_qpy, read_qpy),
    ".qasm": _Format("OpenQASM 3", write_qasm, read_qasm),
    ".qc": _Format(".qc", write_qc, read_qc),
}


def export_circuit(circuit: QuantumCircuit, path: str | os.PathLike[str]) -> None:
    """Write a circuit as `.tower`, `.qpy`, `.qasm` (OpenQASM 3) or `.qc`, by the path's suffix.

    Only `.tower` keeps a `TowerCircuit` whole.
    `.qc` has no rotations, so there a heap gets the plain free list, with a `TowerWarning`.

    Raises:
        TowerError: If the suffix is another, the format cannot hold the circuit, or the file cannot
            be written. An existing file then stays as it was.
    """
    format_ = _format_of(path)
    if not isinstance(circuit, QuantumCircuit):
        raise error("bad-option", f"expected a circuit to export, not {type(circuit).__name__}")
    try:
        with replacing(user_path(path)) as file, deep_stage():
            format_.write(circuit, file)
    except OSError as failure:
        raise error("unwritable-file", f"cannot write `{path}`: {failure.strerror}") from None
    except (QiskitError, TypeError, ValueError) as failure:
        title = f"{format_.name} cannot hold this circuit: {getattr(failure, 'message', failure)}"
        raise error("not-exportable", title) from None


def load_circuit(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a `.tower` file as it was, or `.qpy`, `.qasm` or `.qc` as a plain circuit.

    Raises:
        TowerError: If the file cannot be read, or is not of its suffix's format.
    """
    format_ = _format_of(path)
    try:
        with open(user_path(path), "rb") as file, deep_stage():
            if not file.peek(1):
                raise ValueError("the file is empty")
            return format_.read(file)
    except OSError as failure:
        title = f"cannot read `{path}`: {failure.strerror or failure}"
        raise error("unreadable-file", title) from None
    except TowerError:
        raise
    except Exception as failure:  # Qiskit's readers raise whatever a damaged file runs into.
        cause = getattr(failure, "message", failure)
        raise error("bad-file", f"cannot read `{path}` as {format_.name}: {cause}") from None


def _format_of(path: Any) -> _Format:
    if not isinstance(path, str | os.PathLike):
        raise error("bad-option", f"expected a path, not {type(path).__name__}")
    if "\0" in (name := os.fsdecode(path)):
        raise error("bad-option", f"no file can have the name `{name}`")
    suffix = Path(name).suffix.lower()
    if suffix not in _FORMATS:
        advice = "end the name with .tower, .qpy, .qasm (OpenQASM 3) or .qc"
        raise error("unknown-format", f"cannot tell the format of `{path}`", help=advice)
    return _FORMATS[suffix]
