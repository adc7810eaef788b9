"""Memory as values, and values and types in Tower syntax."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.containers import (
    Container,
    container_of,
    element_of,
    element_type,
    items_of,
    link_field,
)
from qiskit_tower.limits import MAX_HEAP_SIZE, deep_recursion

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
    for any other cell, and `…` where the links close a cycle. Ground's containers stand in braces.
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
        container = container_of(type_, self.program)
        if container and (text := self.container(value, container)):
            return text
        if isinstance(type_, ir.PointerType):
            assert not isinstance(value, tuple)
            return self.pointer(value, type_.section)
        if isinstance(type_, ir.Aggregate):
            assert isinstance(value, tuple)
            parts = zip(value, type_.fields, strict=True)
            return enclosed([self.value(item, part) for item, part in parts], type_)
        return str(value).lower()

    def cells(self, section: int | None) -> Mapping[int, ir.Value]:
        snapshot = (self.memory or {}).get(-1 if section is None else section)
        return snapshot.cells if snapshot else {}

    def container(self, value: ir.Value, container: Container) -> str | None:
        cells, word_size = self.cells(container.section), self.program.word_size
        items = items_of(container, value, word_size, cells, MAX_HEAP_SIZE)
        if items is None:
            return None
        texts = [self.value(key, container.key) for key, _ in items]
        if container.kind == "map":
            pairs = zip(texts, items, strict=True)
            texts = [f"{key}: {self.value(item, container.value)}" for key, (_, item) in pairs]
        return f"{{{', '.join(texts)}}}"

    def pointer(self, address: int | None, section: int) -> str:
        link = None if self.memory is None else link_field(self.program, section)
        if address is None:
            return "null" if link is None else self.empty_list
        for static, addresses in static_arrays(self.program, section):
            if address in addresses:
                offset = address - addresses.start
                return f"{static.name} + {offset}" if offset else static.name
        cells = self.cells(section)
        if address not in cells:
            return f"@{address}"
        if link is not None:
            return self.linked_list(address, section, link, cells)
        if not self.enter(section, address):
            return "…"
        text = self.value(cells[address], self.program.pointees[section].type)
        self.path.remove((section, address))
        return f"&{text}"

    def linked_list(
        self, first: int, section: int, link: int, cells: Mapping[int, ir.Value]
    ) -> str:
        type_ = element_type(self.program, section, link)
        items, entered = [], []
        address: Any = first
        while address in cells and self.enter(section, address):
            entered.append((section, address))
            cell = cells[address]
            assert isinstance(cell, tuple)
            items.append(self.value(element_of(cell, link), type_))
            address = cell[link]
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
