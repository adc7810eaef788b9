"""Values at the border: checked as they come in from Python, and written in Tower syntax."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.numbers import bit_count
from qiskit_tower.core.settings import abridged, as_integer
from qiskit_tower.diagnostics import Label, error, suggest
from qiskit_tower.limits import deep_recursion

# Shared cells are shown once for each path to them, which can be exponentially many.
_MOST_SHOWN_CELLS = 10_000


class Snapshot(NamedTuple):
    """One section of memory: its free list, head first, and every other cell by address."""

    free: tuple[int, ...]
    cells: Mapping[int, ir.Value]


def static_arrays(program: ir.Program, section: int) -> list[tuple[ir.Static, range]]:
    """The statics of a section, each with its addresses."""
    arrays, start = [], 1
    for static in program.statics:
        if static.section == section:
            arrays.append((static, range(start, start + len(static.values))))
            start += len(static.values)
    return arrays


def first_snapshot(program: ir.Program, section: int, space: AddressSpace) -> Snapshot:
    """A section before anything has run, without symmetrization."""
    values = [value for static, _ in static_arrays(program, section) for value in static.values]
    return Snapshot(tuple(range(space.statics + 1, space.cells + 1)), dict(enumerate(values, 1)))


def format_type(type_: ir.Type, program: ir.Program) -> str:
    """A type in Tower syntax."""
    if isinstance(type_, ir.TupleType):
        return f"({', '.join([format_type(part, program) for part in type_.fields])})"
    if isinstance(type_, ir.ArrayType):
        return f"{format_type(type_.element, program)}[{type_.length}]"
    if isinstance(type_, ir.SizedType):
        return f"uint<{type_.bits}>"
    if isinstance(type_, ir.PointerType):
        return f"ptr<{program.pointees[type_.section].name}>"
    return type_.value


def enclosed(parts: list[str], type_: ir.Type) -> str:
    """The parts of a tuple or an array, in its brackets."""
    return ("[{}]" if isinstance(type_, ir.ArrayType) else "({})").format(", ".join(parts))


def format_value(
    value: ir.Value,
    type_: ir.Type,
    program: ir.Program,
    memory: Mapping[int, Snapshot] | None = None,
    empty_list: str = "[]",
) -> str:
    """A value in Tower syntax. A pointer is `null`, a place in a static (`s + 2`), or `@address`.

    With `memory`, by section, heap pointers show what they lead to: `[1, 2]` for a list, `&value`
    for any other cell, and `…` where the links close a cycle.
    """
    with deep_recursion():
        return _Formatter(program, memory, empty_list).value(value, type_)


class _Formatter:
    def __init__(
        self, program: ir.Program, memory: Mapping[int, Snapshot] | None, empty_list: str
    ) -> None:
        self.program = program
        self.memory = memory
        self.empty_list = empty_list
        self.path: set[tuple[int, int]] = set()
        self.budget = _MOST_SHOWN_CELLS

    def value(self, value: ir.Value, type_: ir.Type) -> str:
        if isinstance(type_, ir.PointerType):
            assert not isinstance(value, tuple)
            return self.pointer(value, type_.section)
        if isinstance(type_, ir.Aggregate):
            assert isinstance(value, tuple)
            parts = zip(value, type_.fields, strict=True)
            return enclosed([self.value(item, part) for item, part in parts], type_)
        return str(value).lower()

    def pointer(self, address: int | None, section: int) -> str:
        link = None if self.memory is None else self.link_field(section)
        if address is None:
            return "null" if link is None else self.empty_list
        for static, addresses in static_arrays(self.program, section):
            if address in addresses:
                offset = address - addresses.start
                return f"{static.name} + {offset}" if offset else static.name
        cells = self.memory[section].cells if self.memory and section in self.memory else {}
        if address not in cells:
            return f"@{address}"
        if link is not None:
            return self.linked_list(address, section, link, cells)
        if not self.enter(section, address):
            return "…"
        text = self.value(cells[address], self.program.pointees[section].type)
        self.path.remove((section, address))
        return f"&{text}"

    def link_field(self, section: int) -> int | None:
        """The one field through which a list's cells lead to their own section."""
        type_ = self.program.pointees[section].type
        fields = type_.fields if isinstance(type_, ir.TupleType) else ()
        own = ir.PointerType(section)
        return fields.index(own) if fields.count(own) == 1 else None

    def linked_list(
        self, first: int, section: int, link: int, cells: Mapping[int, ir.Value]
    ) -> str:
        type_ = self.program.pointees[section].type
        assert isinstance(type_, ir.TupleType)
        kept = type_.fields[:link] + type_.fields[link + 1 :]
        items, entered = [], []
        address: Any = first
        while address in cells and self.enter(section, address):
            entered.append((section, address))
            cell = cells[address]
            assert isinstance(cell, tuple)
            payload, address = cell[:link] + cell[link + 1 :], cell[link]
            if len(kept) == 1:
                items.append(self.value(payload[0], kept[0]))
            else:
                items.append(self.value(payload, ir.TupleType(kept)))
        self.path.difference_update(entered)
        if address is not None:
            items.append("…" if address in cells else f"@{address}")
        return f"[{', '.join(items)}]" if entered else "…"

    def enter(self, section: int, address: int) -> bool:
        if (section, address) in self.path or not self.budget:
            return False
        self.budget -= 1
        self.path.add((section, address))
        return True


def checked_inputs(program: ir.Program, function: ir.Function, inputs: Any) -> dict[str, ir.Value]:
    """The value of every parameter: from `inputs`, or else the default.

    NumPy's integers and booleans serve as Python's, and lists and NumPy's arrays as tuples.

    Raises:
        TowerError: If an input has the wrong name, type or range.
    """
    if inputs is not None and not isinstance(inputs, Mapping):
        title = f"the inputs must map parameter names to values, not be {abridged(inputs)}"
        raise error("bad-input", title)
    values = {var.name: ir.default_value(var.type) for var in function.parameters}
    for name, value in (inputs or {}).items():
        type_ = parameter_type(function, name)
        with deep_recursion():
            values[name] = _checked(value, type_, program, name)
    return values


def parameter_type(function: ir.Function, name: Any) -> ir.Type:
    """The type of a parameter that the user names.

    Raises:
        TowerError: If there is no such parameter.
    """
    types = {var.name: var.type for var in function.parameters}
    if name in types:
        return types[name]
    listed = ", ".join([f"`{other}`" for other in types])
    raise error(
        "unknown-input",
        f"`{function.name}` has no parameter `{name}`",
        Label(function.span, f"takes {listed or 'no parameters'}"),
        help=suggest(str(name), types),
    )


def _checked(value: Any, type_: ir.Type, program: ir.Program, place: str) -> ir.Value:
    plain = value.tolist() if hasattr(value, "tolist") else value
    number = as_integer(plain)
    help = None
    if isinstance(type_, ir.PointerType):
        statics = sum([len(array) for _, array in static_arrays(program, type_.section)])
        if plain is None or (number is not None and 0 <= number <= statics):
            return number or None
        needed = f"null or the address of a static cell, 1 to {statics}" if statics else "null"
        help = "the heap starts empty, so build linked data in a Tower function"
    elif ir.is_integer(type_):
        bits = bit_count(type_, program.word_size)
        if number is not None and 0 <= number < 1 << bits:
            return number
        needed = f"an integer from 0 to {(1 << bits) - 1 if bits <= 64 else f'2^{bits} - 1'}"
        if number is not None and number > 0:
            size = "word size" if type_ is ir.Scalar.UINT else "width"
            help = f"it needs a {size} of {number.bit_length()}, not {bits}"
    elif isinstance(type_, ir.ArrayType):
        if isinstance(plain, tuple | list | range) and len(plain) == type_.length:
            items = enumerate(plain)
            return tuple([_checked(v, type_.element, program, f"{place}[{i}]") for i, v in items])
        needed = f"a list of {type_.length} values"
    elif type_ is ir.Scalar.BOOL:
        if isinstance(plain, bool):
            return plain
        needed = "true or false"
    else:
        fields = type_.fields if isinstance(type_, ir.TupleType) else ()
        if isinstance(plain, tuple | list) and len(plain) == len(fields):
            parts = enumerate(zip(plain, fields, strict=True), 1)
            return tuple([_checked(v, t, program, f"{place}.{i}") for i, (v, t) in parts])
        needed = f"a tuple of {len(fields)} values" if fields else "()"
    title = f"input `{place}` is a `{format_type(type_, program)}`, so it must be {needed}"
    raise error("bad-input", f"{title}, not {abridged(plain)}", help=help)
