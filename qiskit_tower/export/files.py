"""Choosing a format by a file's suffix, and replacing files whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from qiskit import QuantumCircuit, qpy
from qiskit.exceptions import QiskitError

from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.export.qasm import read_qasm, write_qasm
from qiskit_tower.export.qc import read_qc, write_qc
from qiskit_tower.gates.symmetrization import SymmetrizationGate, check_symmetrizable
from qiskit_tower.limits import deep_recursion


class _Format(NamedTuple):
    name: str
    write: Callable[[QuantumCircuit, BinaryIO], None]
    read: Callable[[BinaryIO], QuantumCircuit]


def _write_qpy(circuit: QuantumCircuit, file: BinaryIO) -> None:
    # Qiskit would build every qRAM first, and version 2.4 drops a definition that raises.
    for instruction in circuit.data:
        if not instruction.is_standard_gate() and isinstance(
            gate := instruction.operation, SymmetrizationGate
        ):
            check_symmetrizable(gate.section)
    qpy.dump(circuit, file)


def _read_qpy(file: BinaryIO) -> QuantumCircuit:
    circuits = qpy.load(file)
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits, not one")
    return circuits[0]


_FORMATS = {
    ".qpy": _Format("QPY", _write_qpy, _read_qpy),
    ".qasm": _Format("OpenQASM 3", write_qasm, read_qasm),
    ".qc": _Format(".qc", write_qc, read_qc),
}


def export_circuit(circuit: QuantumCircuit, path: str | os.PathLike[str]) -> None:
    """Write a circuit as `.qpy`, `.qasm` (OpenQASM 3) or `.qc`, by the suffix of `path`.

    `.qc` has no rotations, so there a heap gets the plain free list, with a `TowerWarning`.

    Raises:
        TowerError: If the suffix is another, the format cannot hold the circuit, or the file cannot
            be written. An existing file then stays as it was.
    """
    format_ = _format_of(path)
    if not isinstance(circuit, QuantumCircuit):
        raise error("bad-option", f"expected a circuit to export, not {type(circuit).__name__}")
    try:
        with _replacing(Path(path)) as file, deep_recursion():
            format_.write(circuit, file)
    except OSError as failure:
        raise error("unwritable-file", f"cannot write `{path}`: {failure.strerror}") from None
    except (QiskitError, TypeError, ValueError) as failure:
        title = f"{format_.name} cannot hold this circuit: {getattr(failure, 'message', failure)}"
        raise error("not-exportable", title) from None


def load_circuit(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a `.qpy`, `.qasm` or `.qc` file, as a plain circuit with the exported registers.

    Raises:
        TowerError: If the file cannot be read, or is not of its suffix's format.
    """
    format_ = _format_of(path)
    try:
        with open(path, "rb") as file, deep_recursion():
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
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        advice = "end the name with .qpy, .qasm (OpenQASM 3) or .qc"
        raise error("unknown-format", f"cannot tell the format of `{path}`", help=advice)
    return _FORMATS[suffix]


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is complete."""
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".tower-{secrets.token_hex(8)}")
    try:
        with open(draft, "xb") as file:
            yield file
        with suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()
