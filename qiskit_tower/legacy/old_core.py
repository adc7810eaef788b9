"""Reading the Core Tower of release 0.1.0."""

from typing import Any

from qiskit_tower.legacy.names import kind_of


def type_data(type_: Any) -> Any:
    """A type as version 1 of the format has it."""
    if kind_of(type_) == "TupleType":
        return [type_data(part) for part in type_.fields]
    return type_.section if kind_of(type_) == "PointerType" else type_.value


def sections_data(program: Any) -> list[Any]:
    """The name and the type of each section."""
    return [[pointee.name, type_data(pointee.type)] for pointee in program.pointees]


def statements_in(body: Any) -> list[Any]:
    """Every statement of a body, those inside others included."""
    found = list(body)
    for statement in found:
        for inner in ("then", "otherwise", "compute", "action"):
            found += getattr(statement, inner, ())
    return found


def types_in(function: Any) -> list[Any]:
    """The types of a function's variables and constants, as data."""
    atoms = [*function.parameters, function.result]
    for statement in statements_in(function.body):
        atoms += [getattr(statement, field, None) for field in ("target", "value")]
    for atom in atoms:
        atoms += getattr(atom, "fields", ())
    return [type_data(atom.type) for atom in atoms if hasattr(atom, "type")]
