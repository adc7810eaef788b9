"""Routines and blocks as data. Their gates are kept, so that no later compiler changes them."""

from typing import Any
from weakref import WeakValueDictionary

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import Compilation
from qiskit_tower.core.inputs import Links
from qiskit_tower.routines.block import Block, Recipe, Slot
from qiskit_tower.routines.bucket_brigade import routing_size
from qiskit_tower.routines.paired_lookup import lookup_scratch
from qiskit_tower.routines.routine import (
    ARRAY,
    Access,
    ColumnSum,
    Expect,
    Invoke,
    Lookup,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    Step,
    Zero,
    callees_first,
    head_position,
)
from qiskit_tower.routines.table import Table
from qiskit_tower.storage.entry import Entry
from qiskit_tower.storage.types import (
    scope_data,
    scope_from,
    spaces_data,
    spaces_from,
    type_data,
    type_from,
)
from qiskit_tower.synthesis.compiler import entry_call

_QUBITS = {"x": 1, "cx": 2, "ccx": 3, "swap": 2, "cswap": 3}
_layouts: WeakValueDictionary[Any, Layout] = WeakValueDictionary()


def table_entry(table: Table) -> Entry:
    """A table, with each column in hexadecimal."""
    columns = [f"{column:x}" for column in table.columns]
    return Entry("table", {"address_bits": table.address_bits, "columns": columns}, [])


def table_from(data: Any) -> Table:
    """The inverse of `table_entry`."""
    table = Table(data["address_bits"], tuple([int(column, 16) for column in data["columns"]]))
    if min(table.columns) < 0 or max(table.length - 1, 1).bit_length() > table.address_bits:
        raise ValueError("a table does not fit its address")
    return table


def lookup_shape(table: Table, low: int, controls: int) -> LookupShape:
    """A stored shape.

    Raises:
        ValueError: If the table has no such split.
    """
    if not 0 < low <= table.address_bits or controls < 0:
        raise ValueError("a lookup does not fit its table")
    return LookupShape(table, low, controls)


def routine_entry(routine: Routine) -> Entry:
    """A routine. Its parts are its callees and its tables."""
    tables = [step.shape.table for step in routine.steps if isinstance(step, Lookup)]
    parts = {part: at for at, part in enumerate(dict.fromkeys([*routine.callees, *tables]))}
    owners = {owner: number for number, owner in enumerate(dict.fromkeys(routine.owners))}

    def step_data(step: Step) -> list[Any]:
        if isinstance(step, Primitive):
            return [step.name, *step.qubits]
        if isinstance(step, Invoke):
            return ["call", parts[step.routine], *step[1:]]
        if isinstance(step, Lookup):
            return ["lookup", parts[step.shape.table], *step.shape[1:], *step[1:]]
        if isinstance(step, Access):
            return ["qram", step.section, list(step.shape), *step[2:]]
        return [{ColumnSum: "sum", Expect: "expect", Zero: "zero"}[type(step)], *step]

    data = {
        "function": routine.function,
        "bound": routine.bound,
        "ports": routine.ports,
        "width": routine.width,
        "fallible": routine.fallible,
        "steps": [step_data(step) for step in routine.steps],
        "framing": "".join(map(str, routine.framing)),
        "functions": list(owners),
        "owners": [owners[owner] for owner in routine.owners],
    }
    return Entry("routine", data, list(parts))


def routine_from(data: Any, *parts: Any) -> Routine:
    """The inverse of `routine_entry`.

    Raises:
        ValueError: If a step does not fit the routine. The simulator's kernel would not notice.
    """
    ports, width = data["ports"], data["width"]

    def step_from(name: str, *fields: Any) -> Step:
        step: Step
        if name in _QUBITS:
            step, qubits, fits = Primitive(name, fields), fields, len(fields) == _QUBITS[name]  # type: ignore[arg-type]
        elif name == "call":
            step = Invoke(parts[fields[0]], qubits := tuple(fields[1]), *fields[2:])
            callee = step.routine
            fits = (
                len(qubits) == callee.ports
                and 0 <= step.base <= width - callee.width + callee.ports
            )
        elif name == "qram":
            rest = [tuple(field) if isinstance(field, list) else field for field in fields[2:]]
            step = Access(fields[0], QRAMShape(*fields[1]), *rest)  # type: ignore[arg-type]
            qubits, shape = step.qubits, step.shape
            own = (shape.cells + 1) * shape.width if step.section == ARRAY else len(step.columns)
            fits = len(qubits) == shape.controls + shape.address_bits + own + shape.shared
        elif name == "lookup":
            split = lookup_shape(parts[fields[0]], *fields[1:3])
            step = Lookup(split, qubits := tuple(fields[3]), *fields[4:])
            fits = len(qubits) == split.ports and ports <= step.base <= width - lookup_scratch(
                split
            )
        elif name == "sum":
            step, qubits, fits = ColumnSum(*fields), fields[2:], fields[2] >= ports
        elif name == "zero":
            step, qubits, fits = Zero(*fields), fields, fields[0] >= ports
        elif name == "expect":
            step = Expect(tuple(fields[0]), tuple(fields[1]), *fields[2:])
            qubits, fits = (*step.qubits, *step.guards), True
        else:
            raise ValueError(f"there is no step `{name}`")
        if not fits or max(qubits, default=-1) >= width:
            raise ValueError(f"a `{name}` step does not fit the routine `{data['function']}`")
        return step

    steps = tuple([step_from(*step) for step in data["steps"]])
    framing = bytes(map(int, data["framing"]))
    owners = tuple([data["functions"][number] for number in data["owners"]])
    if not len(steps) == len(framing) == len(owners) or not 0 <= ports <= width:
        raise ValueError(f"the routine `{data['function']}` is incomplete")
    return Routine(
        data["function"], data["bound"], ports, width, steps, framing, data["fallible"], owners
    )


def block_entry(block: Block) -> Entry:
    """A block. Its parts are its sources, or else its layout, and its routines, callees first."""
    data: dict[str, Any] = {
        "label": block.label,
        "slots": [[s.name, type_data(s.type), s.bound_before, s.bound_after] for s in block.slots],
        "homes": list(block.homes),
        "sections": [section.number for section in block.sections],
        "routing": block.routing,
        "arithmetic": sorted(block.arithmetic),
    }
    if (recipe := block.recipe) is not None:
        data |= {"spaces": spaces_data(block.layout), "optimize": recipe.optimize}
        if recipe.scope is None:
            data |= {"entry": recipe.entry, "bound": recipe.bound}
            data |= {"links": list(recipe.links)} if recipe.links else {}
        else:
            data |= {"statements": recipe.statements, "scope": scope_data(recipe.scope)}
    # In this order, pickle never follows a long chain of routines.
    first = block.layout if recipe is None else recipe.compilation
    return Entry("block", data, [first, *callees_first(block.routine)])


def block_from(data: Any, source: Compilation | Layout, *routines: Routine) -> Block:
    """The inverse of `block_entry`. Its statements are checked again, to explain failures."""
    recipe, body = None, ir.Body(())
    if isinstance(source, Layout):
        layout = source
    else:
        if "entry" in data:
            recipe = Recipe(source, data["optimize"], entry=data["entry"], bound=data["bound"])
            recipe = recipe._replace(links=Links(*data["links"]) if "links" in data else None)
        else:
            recipe = Recipe(source, data["optimize"], data["statements"], scope_from(data["scope"]))
        program, body = _statements(recipe)
        spaces = spaces_from(data["spaces"])
        layout = _layouts.setdefault((program, spaces), Layout(program, spaces))
    block = Block(
        data["label"],
        routines[-1],
        layout,
        tuple([Slot(name, type_from(type_), *bound) for name, type_, *bound in data["slots"]]),
        tuple([layout.section(number) for number in data["sections"]]),
        data["routing"],
        body,
        frozenset(data["arithmetic"]),
        recipe,
        tuple(data["homes"]),
    )
    _check_memory(block, routines)
    return block


def _statements(recipe: Recipe) -> tuple[ir.Program, ir.Body]:
    compilation = recipe.compilation
    if recipe.entry is not None:
        program, call = (
            compilation.program,
            entry_call(compilation.entry(recipe.entry), recipe.bound),
        )
        return program, recipe.links.statements(program, call) if recipe.links else (call,)
    assert recipe.statements is not None and recipe.scope is not None
    fragment = compilation.statements(recipe.statements, recipe.scope)
    return fragment.compilation.program, fragment.body


def _check_memory(block: Block, routines: tuple[Routine, ...]) -> None:
    sections = {section.number: section for section in block.sections}
    fits = sum(map(len, block.slot_qubits)) == block.routine.ports
    for step in [step for routine in routines for step in routine.steps]:
        if isinstance(step, Access) and step.section == ARRAY:
            fits &= routing_size(step.shape.skipped + step.shape.cells) <= block.routing
        elif isinstance(step, Access):
            section, shape = sections[step.section], step.shape
            fits &= 0 <= step.offset <= section.space.cells - shape.skipped - shape.cells
            fits &= all(0 <= column < section.heap_cell_bits for column in step.columns)
        elif isinstance(step, ColumnSum):
            fits &= 0 <= step.column < sections[step.section].value_bits
        elif isinstance(step, Primitive) and min(step.qubits) < 0:
            number, bit = head_position(min(step.qubits))
            fits &= bit < sections[number].link_bits
    if not fits:
        raise ValueError(f"the gates of `{block.label}` do not fit its variables or its memory")
