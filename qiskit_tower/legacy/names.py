"""Inert stand-ins for the classes of release 0.1.0. They only hold the fields that were pickled."""

from collections import namedtuple
from functools import cache
from importlib import import_module
from typing import Any

# Classes whose fields mean today what they meant then.
_MOVED = {
    "circuit.TowerCircuit": "circuit.tower_circuit",
    "gates.controlled.CheaplyControlledGate": "gates.controllable",
    "gates.controlled.CircuitGate": "gates.controllable",
    "gates.controlled.ControlledTowerGate": "gates.controllable",
    "synthesis.resources.FunctionCost": "routines.resources",
    "synthesis.resources.Resources": "routines.resources",
    "transpiler.lowering.LowerTowerGates": "transpiler.unrolling",
}
_TUPLES = {
    "backend.contents.Variable": "name type qubits",
    "backend.heaps.Heap": "section qubits folded columns",
    "boson.layout.Section": "number name type space value_bits",
    "checking.effects.Summary": "uses changes",
    "checking.names.Parameter": "name type span",
    "core.addresses.AddressSpace": "statics heap bits",
    "core.compilation._Symbols": "namespace names addresses summaries empty_files",
    "core.ir.Origin": "span function",
    "core.ir.Scalar": "value",
    "decoding.Measured": "type clbits",
    "gates.block.Slot": "name type bound_before bound_after",
    "gates.routine.Access": "section shape controls address data columns offset",
    "gates.routine.Expect": "qubits guards direction",
    "gates.routine.Invoke": "routine ports base inverse",
    "gates.routine.Primitive": "name qubits",
    "gates.routine.QRAMShape": "cells width controls reads skipped route unroute",
}
# With the fields of those that were pickled as a list.
_RECORDS = {
    **dict.fromkeys(("backend.branches.Branches", "backend.contents.Scope"), ""),
    **dict.fromkeys(("backend.folding.Folding", "boson.layout.Layout", "checking.types.Type"), ""),
    **{f"checking.names.{n}": "" for n in ("Namespace", "Signature", "StaticName", "TypeName")},
    **dict.fromkeys(("circuit._CompilerCache", "circuit._Context", "core.compilation.Scope"), ""),
    **dict.fromkeys(("gates.routine.Routine", "placement.Placement"), ""),
    **{f"core.ir.{name}": "" for name in ("Function", "Pointee", "Program", "Static")},
    "core.ir.Alloc": "target section undo origin",
    "core.ir.Binary": "operator left right",
    "core.ir.Bound": "offset relative",
    "core.ir.Call": "target function bound arguments undo origin",
    "core.ir.Const": "value type",
    "core.ir.Dump": "origin",
    "core.ir.If": "condition then otherwise origin",
    "core.ir.Let": "target value undo origin",
    "core.ir.Load": "pointer path",
    "core.ir.MemSwap": "pointer variable origin",
    "core.ir.Pack": "fields",
    "core.ir.PointerType": "section",
    "core.ir.Project": "operand index",
    "core.ir.Swap": "left right origin",
    "core.ir.TupleType": "fields",
    "core.ir.Unary": "operator operand",
    "core.ir.Unpack": "fields",
    "core.ir.Update": "target operator value origin",
    "core.ir.Var": "name type",
    "core.ir.With": "compute action origin",
}
_BLOCK = ("label", "routine", "layout", "slots", "sections", "routing", "body", "arithmetic")


class Record:
    """An object of a class that is gone."""

    _fields: tuple[str, ...] = ()

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, list):
            state = dict(zip(self._fields, state, strict=True))
        vars(self).update(state[1] if isinstance(state, tuple) else state)


def kind_of(old: Any) -> str:
    """The name of the class that an object had."""
    return type(old).__name__


def _compilation(_: Any, program: Any, warnings: Any, symbols: Any) -> Record:
    return Record(program=program, warnings=warnings, symbols=symbols)


def _block(_: Any, values: Any) -> Record:
    return Record(**dict(zip(_BLOCK, values, strict=True)))


_tuple_class: Any = namedtuple
_FUNCTIONS = {"core.compilation._restore": _compilation, "gates.block._restore": _block}


@cache
def look_up(module: str, name: str) -> Any:
    """What stands in for a class or a function.

    Raises:
        AttributeError: If no pickle can name it.
    """
    key = f"{module.removeprefix('qiskit_tower.')}.{name}"
    if key in _MOVED:
        return getattr(import_module(f"qiskit_tower.{_MOVED[key]}"), name)
    if key in _TUPLES:
        made: Any = _tuple_class(name, _TUPLES[key])
        # Some versions of Python pickle the member of an enumeration by its name.
        for member in ("unit", "bool", "uint") if name == "Scalar" else ():
            setattr(made, member.upper(), made(member))
        return made
    if key in _RECORDS:
        return type(name, (Record,), {"_fields": tuple(_RECORDS[key].split())})
    if key in _FUNCTIONS:
        return _FUNCTIONS[key]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
