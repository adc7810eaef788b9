"""The entry of each kind of object, and pickles as one carrier of entries."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.core.front_end import Compilation
from qiskit_tower.limits import deep_recursion
from qiskit_tower.program import TowerProgram
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.routine import Routine
from qiskit_tower.routines.table import Table
from qiskit_tower.storage import blocks, circuits, gates, programs, types
from qiskit_tower.storage.entry import VERSION, Entry, check_version


def _states() -> Any:
    """States need Numba, which nothing else here should pay for."""
    return import_module("qiskit_tower.storage.states")


def _program_entry(program: TowerProgram) -> Entry:
    return Entry("program", {"heap_size": program.heap_size}, [program._compilation])


_WRITERS: dict[type, Callable[[Any], Entry]] = {
    Compilation: programs.compilation_entry,
    TowerProgram: _program_entry,
    Layout: types.layout_entry,
    Table: blocks.table_entry,
    Routine: blocks.routine_entry,
    Block: blocks.block_entry,
    QuantumCircuit: circuits.circuit_entry,
}
_READERS: dict[str, Callable[..., Any]] = {
    "sources": programs.compilation_from,
    "program": lambda data, compilation: TowerProgram(compilation, data["heap_size"]),
    "layout": types.layout_from,
    "table": blocks.table_from,
    "routine": blocks.routine_from,
    "block": blocks.block_from,
    "gate": gates.gate_from,
    "circuit": circuits.circuit_from,
    "state": lambda *entry: _states().state_from(*entry),
}


def entry_of(stored: Any) -> Entry:
    """The entry of an object.

    Raises:
        ValueError: For a gate that only its Python class describes.
    """
    for kind, writer in _WRITERS.items():
        if isinstance(stored, kind):
            return writer(stored)
    return (
        gates.gate_entry(stored) if hasattr(stored, "num_qubits") else _states().state_entry(stored)
    )


def object_of(kind: str, data: Any, parts: Sequence[Any]) -> Any:
    """The object of an entry."""
    return _READERS[kind](data, *parts)


def pickled(stored: Any) -> tuple[Any, ...]:
    """The arguments of `restore`. A user's subclass and attributes are pickled as usual, first."""
    with deep_recursion():
        kind, data, parts = entry_of(stored)
    own = None if type(stored).__module__.startswith("qiskit_tower.") else type(stored)
    added = {}
    if isinstance(stored, TowerCircuit):
        added = {
            name: vars(stored)[name] for name in vars(stored).keys() - vars(TowerCircuit()).keys()
        }
    elif own is not None:
        added = {name: value for name, value in vars(stored).items() if not name.startswith("_")}
    return VERSION, kind, data, own, added, *parts


def unpickled(version: int, kind: str, data: Any, parts: Sequence[Any]) -> Any:
    """The inverse of `pickled`.

    Raises:
        TowerError: If the pickle is from a later release.
    """
    check_version(version, "this pickle")
    own, added, *parts = parts
    with deep_recursion():
        stored = object_of(kind, data, parts)
    if own is not None:
        stored.__class__ = own
    vars(stored).update(added)
    return stored
