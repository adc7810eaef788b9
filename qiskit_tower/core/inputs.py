"""Values as they come in from Python, and the statements that put their linked data in memory."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from typing import Any, NamedTuple

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import address_spaces
from qiskit_tower.core.containers import (
    Container,
    Items,
    container_of,
    element_type,
    link_field,
    stored_form,
)
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.moves import moved_apart
from qiskit_tower.core.numbers import bit_count
from qiskit_tower.core.settings import abridged, as_integer
from qiskit_tower.core.values import format_type, static_arrays
from qiskit_tower.diagnostics import Label, TowerError, error, suggest
from qiskit_tower.limits import MAX_HEAP_SIZE, deep_recursion


class Links(NamedTuple):
    """The parameters that lead to new cells, by position, and the cells by section, children first.

    In both, `{"cell": i}` stands for the address that cell i will get.
    """

    values: list[tuple[int, Any]]
    cells: list[tuple[int, Any]]

    def statements(self, program: ir.Program, call: ir.Call) -> ir.Body:
        """What allocates and fills the cells, and binds those arguments of the entry's call."""
        origin, body = ir.Origin(call.origin.span, "<circuit>"), list[ir.Statement]()

        def bind(var: ir.Var, value: Any) -> None:
            body.extend(invert(moved_apart(var, _pattern(value, var.type), origin)))

        for number, (section, value) in enumerate(self.cells):
            pointer = ir.Var(f"%cell{number}", ir.PointerType(section))
            content = ir.Var("%content", type_ := program.pointees[section].type)
            bind(content, value)
            body.append(ir.Alloc(pointer, section, False, origin))
            body.append(ir.MemSwap(pointer, content, origin))
            body.append(ir.Let(content, ir.Const(ir.default_value(type_), type_), True, origin))
        for position, value in self.values:
            argument = call.arguments[position]
            assert isinstance(argument, ir.Var)
            bind(argument, value)
        return tuple(body)


class Inputs(NamedTuple):
    """The value of each parameter: as `plain` bits, or among the `links`."""

    plain: dict[str, ir.Value]
    links: Links


def _is_linked(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return any([_is_linked(item) for item in value])  # noqa: C419
    return isinstance(value, dict)


def _pattern(value: Any, type_: ir.Type) -> ir.Pattern:
    if isinstance(value, dict):
        return ir.Var(f"%cell{value['cell']}", type_)
    if not isinstance(type_, ir.Aggregate):
        return ir.Const(tuple(value) if isinstance(value, list) else value, type_)
    parts = [_pattern(*pair) for pair in zip(value, type_.fields, strict=True)]
    values = [part.value for part in parts if isinstance(part, ir.Const)]
    return (
        ir.Const(tuple(values), type_)
        if len(values) == len(parts)
        else ir.Unpack(tuple(parts), type_)
    )


def checked_inputs(
    program: ir.Program, heap_size: int, function: ir.Function, given: Any
) -> Inputs:
    """The value of every parameter: from `given`, or else the default.

    Raises:
        TowerError: If an input has the wrong name, type or range, or does not fit the heap.
    """
    if given is not None and not isinstance(given, Mapping):
        title = f"the inputs must map parameter names to values, not be {abridged(given)}"
        raise error("bad-input", title)
    plain = {var.name: ir.default_value(var.type) for var in function.parameters}
    positions, reader, linked = list(plain), _Reader(program), []
    for name, value in (given or {}).items():
        with deep_recursion():
            plain[name] = reader.value(value, parameter_type(function, name), name)
            if _is_linked(plain[name]):
                linked.append((positions.index(name), plain.pop(name)))
    spaces = address_spaces(program, heap_size)
    for section, count in Counter([section for section, _ in reader.cells]).items():
        if count > spaces[section].heap:
            cells = f"{count:,} `{program.pointees[section].name}` cell{'s' * (count > 1)}"
            help = f"raise it with `--heap-size {count}`, or `heap_size={count}` in Python"
            if not spaces[section].heap:
                help = "a type that has statics has a heap only if the program allocates it"
            title = f"the inputs take {cells}, but the heap has {spaces[section].heap:,}"
            raise error("bad-input", title, help=help)
    return Inputs(plain, Links(linked, reader.cells))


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


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or (
        isinstance(value, range) and not value[MAX_HEAP_SIZE:]
    )


class _Reader:
    """Checks values. NumPy's serve as Python's, and lists as tuples."""

    def __init__(self, program: ir.Program) -> None:
        self.program = program
        self.cells: list[tuple[int, Any]] = []

    def cell(self, section: int, value: Any) -> dict[str, int]:
        self.cells.append((section, value))
        return {"cell": len(self.cells) - 1}

    def value(self, value: Any, type_: ir.Type, place: str) -> Any:
        plain = value.tolist() if hasattr(value, "tolist") else value
        if container := container_of(type_, self.program):
            return self._container(plain, type_, container, place)
        if isinstance(type_, ir.PointerType):
            return self._pointer(plain, type_, place)
        if ir.is_integer(type_):
            return self._integer(plain, type_, place)
        if type_ is not ir.Scalar.BOOL:
            return self._parts(plain, type_, place)
        if not isinstance(plain, bool):
            raise self._refusal(plain, type_, place, "true or false")
        return plain

    def _refusal(
        self, value: Any, type_: ir.Type, place: str, needed: str, help: str | None = None
    ) -> TowerError:
        title = f"input `{place}` is a `{format_type(type_, self.program)}`, so it must be {needed}"
        return error("bad-input", f"{title}, not {abridged(value)}", help=help)

    def _integer(self, value: Any, type_: ir.Type, place: str) -> int:
        number, bits, help = as_integer(value), bit_count(type_, self.program.word_size), None
        if number is not None and 0 <= number < 1 << bits:
            return number
        if number is not None and number > 0:
            size = "word size" if type_ is ir.Scalar.UINT else "width"
            help = f"it needs a {size} of {number.bit_length()}, not {bits}"
        needed = f"an integer from 0 to {(1 << bits) - 1 if bits <= 64 else f'2^{bits} - 1'}"
        raise self._refusal(value, type_, place, needed, help)

    def _parts(self, value: Any, type_: ir.Type, place: str) -> tuple[Any, ...]:
        fields = type_.fields if isinstance(type_, ir.Aggregate) else ()
        is_array = isinstance(type_, ir.ArrayType)
        if not _is_sequence(value) or len(value) != len(fields):
            needed = f"a {'list' if is_array else 'tuple'} of {len(fields)} values"
            raise self._refusal(value, type_, place, needed if fields or is_array else "()")
        parts = enumerate(zip(value, fields, strict=True))
        return tuple(
            [
                self.value(v, t, f"{place}[{i}]" if is_array else f"{place}.{i + 1}")
                for i, (v, t) in parts
            ]
        )

    def _pointer(self, value: Any, type_: ir.PointerType, place: str) -> Any:
        section, number = type_.section, as_integer(value)
        statics = sum([len(array) for _, array in static_arrays(self.program, section)])
        if value is None or (number is not None and 0 <= number <= statics):
            return number or None
        link = link_field(self.program, section)
        if link is None or not _is_sequence(value):
            needed = ["null", *["a list"] * (link is not None)]
            needed += [f"the address of a static cell, 1 to {statics}"] * (statics > 0)
            help = "only lists and containers are built for you; build other linked data in Tower"
            raise self._refusal(
                value, type_, place, " or ".join(needed), help if link is None else None
            )
        kind, cell_type = (
            element_type(self.program, section, link),
            self.program.pointees[section].type,
        )
        is_bare = isinstance(cell_type, ir.TupleType) and len(cell_type.fields) == 2
        rest = None
        for position, item in reversed(list(enumerate(value))):
            element = self.value(item, kind, f"{place}[{position}]")
            fields = (element,) if is_bare else element
            rest = self.cell(section, (*fields[:link], rest, *fields[link:]))
        return rest

    def _container(self, value: Any, type_: ir.Type, container: Container, place: str) -> Any:
        if _is_sequence(value):
            # As a program's results show it: the size, and then what holds the keys.
            with suppress(TowerError):
                return self._parts(value, type_, place)
        items = self._items(value, container, place)
        if items is None:
            needed = {"set": "a set", "map": "a dict", "multiset": "a list of keys"}[container.kind]
            raise error("bad-input", f"input `{place}` must be {needed}, not {abridged(value)}")
        room = container.capacity
        if room is None and container.kind == "multiset":
            room = (1 << self.program.word_size) - 1
        if room is not None and len(items) > room:
            title = f"input `{place}` has {len(items):,} keys, but room for {room:,}"
            help = "raise the word size" if container.capacity is None else "raise its capacity"
            raise error("bad-input", title, help=help)
        section = container.section or 0
        return stored_form(
            container, items, self.program.word_size, lambda node: self.cell(section, node)
        )

    def _items(self, value: Any, container: Container, place: str) -> Items | None:
        def key(given: Any) -> Any:
            return self.value(given, container.key, f"{place}.key")

        def entries(pairs: Iterable[Any]) -> Items:
            found = {key(k): self.value(v, container.value, f"{place}[{k}]") for k, v in pairs}
            return sorted(found.items())

        if container.kind == "map" and isinstance(value, Mapping):
            return entries(value.items())
        if isinstance(value, Counter) and sum(value.values()) <= MAX_HEAP_SIZE:
            value = list(value.elements())
        if not (
            _is_sequence(value)
            or isinstance(value, Set)
            or (isinstance(value, Mapping) and not value)
        ):
            return None
        if container.kind == "map":
            pairs = all(_is_sequence(pair) and len(pair) == 2 for pair in value)
            return entries(value) if pairs else None
        keys = [key(given) for given in value]
        return [(k, None) for k in sorted(keys if container.kind == "multiset" else set(keys))]
