"""`.tower` files: a ZIP archive of entries, in which nothing is pickled."""

import json
import zipfile
import zlib
from typing import Any, BinaryIO

from qiskit.circuit import QuantumCircuit

from qiskit_tower.storage.entries import entry_of, object_of
from qiskit_tower.storage.entry import VERSION, check_version

_INDEX = "tower.json"
_FORMAT = "qiskit-tower"


class _Table:
    """The entries of some objects, each after its parts, and equal ones only once."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self.blobs: dict[bytes, str] = {}
        self._known: dict[int, tuple[Any, int]] = {}

    def number(self, stored: Any) -> int:
        if id(stored) not in self._known:
            line = json.dumps(self._row(stored), separators=(",", ":"))
            self._known[id(stored)] = stored, self.lines.setdefault(line, len(self.lines))
        return self._known[id(stored)][1]

    def _row(self, stored: Any) -> list[Any]:
        if isinstance(stored, bytes):
            return ["file", self.blobs.setdefault(stored, f"{len(self.blobs)}.qpy"), []]
        if stored is None or isinstance(stored, dict):
            try:
                json.dumps(stored)
            except TypeError as failure:
                raise ValueError(f"its metadata is more than JSON can hold: {failure}") from None
            return ["json", stored, []]
        kind, data, parts = entry_of(stored)
        return [kind, data, [self.number(part) for part in parts]]


def write_tower(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Write a circuit with all that it needs.

    Raises:
        ValueError: If its metadata is no JSON, or a gate has neither a definition nor a matrix.
    """
    table = _Table()
    root = table.number(circuit)
    head = json.dumps({"format": _FORMAT, "version": VERSION, "circuit": root})
    index = head.removesuffix("}") + ', "entries": [\n' + ",\n".join(table.lines) + "\n]}\n"
    with zipfile.ZipFile(file, "w") as archive:
        for content, name in [(index.encode(), _INDEX), *table.blobs.items()]:
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def read_tower(file: BinaryIO) -> QuantumCircuit:
    """Read what `write_tower` wrote.

    Raises:
        TowerError: If it is from a later release.
        ValueError: If it is damaged.
    """
    try:
        with zipfile.ZipFile(file) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["format"] != _FORMAT:
                raise ValueError(f"its format is `{index['format']}`")
            check_version(index["version"], "this file")
            objects: list[Any] = []
            for kind, data, parts in index["entries"]:
                if kind in ("file", "json"):
                    objects.append(archive.read(data) if kind == "file" else data)
                else:
                    objects.append(object_of(kind, data, [objects[part] for part in parts]))
            circuit = objects[index["circuit"]]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as failure:
        raise ValueError(f"it is damaged, cut short or no such archive ({failure})") from None
    except (AttributeError, LookupError, TypeError) as failure:
        raise ValueError(f"it is damaged: an entry is missing or wrong ({failure})") from None
    if not isinstance(circuit, QuantumCircuit):
        raise ValueError("it holds no circuit")
    return circuit
