"""Types, values and layouts as data."""

from collections.abc import Sequence
from typing import Any

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.front_end import Scope
from qiskit_tower.limits import MAX_QUBITS
from qiskit_tower.storage.entry import Entry


def type_data(type_: ir.Type) -> Any:
    """A scalar as its name, a pointer as its section, a plain tuple as a list, else an object."""
    if isinstance(type_, ir.TupleType):
        fields = [type_data(part) for part in type_.fields]
        return {"fields": fields, "names": list(type_.names)} if type_.names else fields
    if isinstance(type_, ir.ArrayType):
        return {"element": type_data(type_.element), "length": type_.length}
    if isinstance(type_, ir.SizedType):
        return {"bits": type_.bits}
    return type_.section if isinstance(type_, ir.PointerType) else type_.value


def type_from(data: Any) -> ir.Type:
    """The inverse of `type_data`."""
    if isinstance(data, list):
        return ir.TupleType(tuple([type_from(part) for part in data]))
    if not isinstance(data, dict):
        return ir.PointerType(data) if isinstance(data, int) else ir.Scalar(data)
    if "fields" in data:
        fields = tuple([type_from(part) for part in data["fields"]])
        return ir.TupleType(fields, tuple(data["names"]))
    size = data["bits" if "bits" in data else "length"]
    if type(size) is not int or not 0 <= size <= MAX_QUBITS:
        raise ValueError(f"no type has the size {size}")
    return ir.SizedType(size) if "bits" in data else ir.ArrayType(type_from(data["element"]), size)


def value_from(data: Any) -> ir.Value:
    """A value whose tuples may have become lists."""
    return tuple([value_from(part) for part in data]) if isinstance(data, list | tuple) else data


def pointees_data(pointees: Sequence[ir.Pointee]) -> list[Any]:
    """The name and the type of each section."""
    return [[pointee.name, type_data(pointee.type)] for pointee in pointees]


def pointees_from(data: Any) -> tuple[ir.Pointee, ...]:
    """The inverse of `pointees_data`."""
    return tuple([ir.Pointee(type_from(type_), name) for name, type_ in data])


def spaces_data(layout: Layout) -> list[list[int]]:
    """The statics, heap cells and pointer bits of each section."""
    return [list(space) for space in layout.spaces]


def spaces_from(data: Any) -> tuple[AddressSpace, ...]:
    """The inverse of `spaces_data`."""
    return tuple([AddressSpace(*space) for space in data])


def scope_data(scope: Scope) -> dict[str, Any]:
    """The bound variables in order, and the nulls that have no type yet."""
    variables = [[name, type_data(type_)] for name, type_ in scope.variables.items()]
    return {"variables": variables, "pending": list(scope.pending)}


def scope_from(data: Any) -> Scope:
    """The inverse of `scope_data`."""
    return Scope({name: type_from(t) for name, t in data["variables"]}, tuple(data["pending"]))


def section_data(section: Section) -> list[Any]:
    """A section by itself."""
    number, name, type_, space, value_bits = section
    return [number, name, type_data(type_), list(space), value_bits]


def section_from(data: Any) -> Section:
    """The inverse of `section_data`."""
    number, name, type_, space, value_bits = data
    return Section(number, name, type_from(type_), AddressSpace(*space), value_bits)


def layout_entry(layout: Layout) -> Entry:
    """A layout without its program's functions: enough to decode and to print."""
    program = layout.program
    data = {
        "word_size": program.word_size,
        "sections": pointees_data(program.pointees),
        "spaces": spaces_data(layout),
        "statics": [[static.name, static.section, static.values] for static in program.statics],
    }
    return Entry("layout", data)


def layout_from(data: Any) -> Layout:
    """The inverse of `layout_entry`."""
    spaces = spaces_from(data["spaces"])
    statics = [
        ir.Static(name, at, tuple(map(value_from, cells))) for name, at, cells in data["statics"]
    ]
    allocated = frozenset([number for number, space in enumerate(spaces) if space.heap])
    pointees = pointees_from(data["sections"])
    return Layout(ir.Program(data["word_size"], pointees, tuple(statics), allocated, {}), spaces)
