"""Values by what they hold, whatever their addresses."""

from collections.abc import Hashable, Mapping
from typing import Any

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.containers import (
    container_of,
    element_of,
    element_type,
    items_of,
    link_field,
)
from qiskit_tower.core.values import Snapshot, static_arrays
from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_STEPS, deep_recursion


def content_of(
    value: ir.Value, type_: ir.Type, program: ir.Program, memory: Mapping[int, Snapshot]
) -> Hashable:
    """A value with no heap address in it, as `TowerState.contents` describes."""
    with deep_recursion():
        return _Reader(program, memory).content(value, type_)


def cells_reached(
    value: ir.Value, type_: ir.Type, program: ir.Program, memory: Mapping[int, Snapshot]
) -> list[tuple[int, int]]:
    """The section and the address of each cell that a value leads to, depth first."""
    found: dict[tuple[int, int], None] = {}
    waiting: list[tuple[Any, ir.Type]] = [(value, type_)]
    while waiting:
        part, kind = waiting.pop()
        if isinstance(kind, ir.Aggregate) and ir.holds_pointer(kind):
            waiting += reversed(list(zip(part, kind.fields, strict=True)))
        elif isinstance(kind, ir.PointerType) and part and (kind.section, part) not in found:
            found[kind.section, part] = None
            if kind.section in memory and part in memory[kind.section].cells:
                cell = memory[kind.section].cells[part]
                waiting.append((cell, program.pointees[kind.section].type))
    return list(found)


def sections_reached(type_: ir.Type, program: ir.Program) -> set[int]:
    """The sections that a value of a type may lead into."""
    sections: set[int] = set()
    waiting = [type_]
    for part in waiting:
        if isinstance(part, ir.PointerType) and part.section not in sections:
            sections.add(part.section)
            waiting.append(program.pointees[part.section].type)
        elif isinstance(part, ir.Aggregate):
            waiting += set(part.fields) if isinstance(part, ir.TupleType) else [part.element]
    return sections


class _Reader:
    def __init__(self, program: ir.Program, memory: Mapping[int, Snapshot]) -> None:
        self.program, self.memory = program, memory
        self.path: set[tuple[int, int]] = set()
        self.budget = MAX_STEPS

    def cells(self, section: int | None) -> Mapping[int, Any]:
        return self.memory[section].cells if section is not None and section in self.memory else {}

    def content(self, value: Any, type_: ir.Type) -> Hashable:
        if container := container_of(type_, self.program):
            cells, word_size = self.cells(container.section), self.program.word_size
            items = items_of(container, value, word_size, cells, self.budget)
            if items is not None:
                keys = [self.content(key, container.key) for key, _ in items]
                if container.kind != "map":
                    return frozenset(keys) if container.kind == "set" else tuple(keys)
                values = [self.content(item, container.value) for _, item in items]
                return frozenset(zip(keys, values, strict=True))
        if isinstance(type_, ir.Aggregate):
            return tuple([self.content(*pair) for pair in zip(value, type_.fields, strict=True)])
        return self.pointer(value, type_.section) if isinstance(type_, ir.PointerType) else value

    def pointer(self, address: Any, section: int) -> Hashable:
        link, cells = link_field(self.program, section), self.cells(section)
        if link is None and any(address in own for _, own in static_arrays(self.program, section)):
            return address
        if link is None and address is None:
            return None
        entered, items = [], list[Hashable]()
        while address in cells and self.enter(section, address):
            entered.append((section, address))
            if link is None:
                items.append(self.content(cells[address], self.program.pointees[section].type))
                address = None
            else:
                kind = element_type(self.program, section, link)
                items.append(self.content(element_of(cells[address], link), kind))
                address = cells[address][link]
        self.path.difference_update(entered)
        return (*items, *[...] * (address is not None))

    def enter(self, section: int, address: int) -> bool:
        self.budget -= 1
        if self.budget < 0:
            title = "this value shares its cells so much that it cannot be spelt out"
            raise error("too-many-outcomes", title, help="use `branches()` for the linked data")
        fresh = (section, address) not in self.path
        self.path.add((section, address))
        return fresh
