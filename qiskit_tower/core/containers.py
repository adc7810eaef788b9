"""Ground's sets, maps and multisets, seen from outside. Their fields' names tell them apart.

This states their layout a second time, apart from `ground_lib/`. Tests hold the two together.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, groupby
from typing import Any, Literal, NamedTuple, TypeAlias

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.numbers import bit_count, from_number, to_number

Kind: TypeAlias = Literal["set", "map", "multiset"]
# In rising order of their keys. Only a map's values are not None.
Items: TypeAlias = list[tuple[ir.Value, ir.Value]]

_KINDS: dict[tuple[str | None, ...], Kind] = {
    ("size", "set_root"): "set",
    ("size", "map_root"): "map",
    ("size", "multiset_root"): "multiset",
    ("size", "sorted_keys"): "set",
    ("size", "sorted_keys", "values"): "map",
    ("size", "sorted_copies"): "multiset",
}


class Container(NamedTuple):
    """A tree has the `section` of its nodes, and an array a `capacity`.

    `value` is the type of a map's values, or of what else a tree keeps in that field.
    """

    kind: Kind
    size: ir.Type
    key: ir.Type
    value: ir.Type
    section: int | None
    capacity: int | None


def container_of(type_: ir.Type, program: ir.Program) -> Container | None:
    """What a type is, if it is one of the containers."""
    if not isinstance(type_, ir.TupleType) or type_.names not in _KINDS:
        return None
    kind, (size, store, *rest) = _KINDS[type_.names], type_.fields
    if not ir.is_integer(size):
        return None
    if isinstance(store, ir.ArrayType) and not ir.holds_pointer(type_):
        values = rest[0] if rest else ir.ArrayType(ir.Scalar.UNIT, store.length)
        if isinstance(values, ir.ArrayType) and values.length == store.length:
            return Container(kind, size, store.element, values.element, None, store.length)
    match store:
        case ir.TupleType((key, extra, ir.PointerType(section) as left, right)):
            linked = left == right and program.pointees[section].type == store
            if linked and not rest and not ir.holds_pointer(ir.TupleType((key, extra))):
                return Container(kind, size, key, extra, section, None)
    return None


def stored_form(
    container: Container, items: Items, word_size: int, cell: Callable[[Any], Any]
) -> ir.Value:
    """The value that holds some items. `cell` stores a node, children first, for a pointer."""
    size = len(items) % (1 << bit_count(container.size, word_size))
    if container.capacity is None:
        return size, _Tree(container, items, word_size, cell).root()
    columns = [(container.key, 0), (container.value, 1)][: 1 + (container.kind == "map")]
    unused = container.capacity - len(items)
    return size, *[
        (*[item[at] for item in items], *[ir.default_value(type_)] * unused)
        for type_, at in columns
    ]


class _Tree:
    def __init__(
        self, container: Container, items: Items, word_size: int, cell: Callable[[Any], Any]
    ) -> None:
        self.container, self.word_size, self.cell = container, word_size, cell
        runs = [(item, len(list(copies))) for item, copies in groupby(items)]
        self.leaves = [item for item, _ in runs]
        self.before = list(accumulate([copies for _, copies in runs], initial=0))
        self.numbers = [to_number(key, container.key, word_size) for key, _ in self.leaves]
        self.blank = ir.default_value(container.value)
        self.is_weighed = _is_weighed(container, word_size)

    def root(self) -> ir.Value:
        if not self.leaves:
            return ir.default_value(self.container.key), self.blank, None, None
        return self._node(0, len(self.leaves))

    def _node(self, start: int, stop: int) -> ir.Value:
        if stop - start == 1:
            key, value = self.leaves[start]
            return key, value if self.container.kind == "map" else self.blank, None, None
        below = (self.numbers[start] ^ self.numbers[stop - 1]).bit_length() - 1
        label = self.numbers[stop - 1] >> below << below
        middle = bisect_left(self.numbers, label, start, stop)
        weight = self.before[middle] - self.before[start] if self.is_weighed else 0
        return (
            from_number(label, self.container.key, self.word_size),
            from_number(weight, self.container.value, self.word_size),
            self.cell(self._node(start, middle)),
            self.cell(self._node(middle, stop)),
        )


def _is_weighed(container: Container, word_size: int) -> bool:
    return bit_count(container.value, word_size) == bit_count(container.size, word_size)


def items_of(
    container: Container, value: Any, word_size: int, cells: Mapping[int, Any], most: int
) -> Items | None:
    """What a value holds. None if it has over `most` items, or is not as Ground leaves one."""
    size, store, *rest = value
    addresses: list[int] = []
    if container.capacity is not None:
        items = list(zip(store[:size], rest[0] if rest else [None] * size, strict=False))
    else:
        items = []
        leaves = _leaves(container, store, size, cells, addresses)
        if leaves is None or sum([copies for _, _, copies in leaves]) > most:
            return None
        for key, extra, copies in leaves:
            items += [(key, extra if container.kind == "map" else None)] * copies
    if not _is_sorted([key for key, _ in items], container.kind != "multiset"):
        return None
    unvisited = iter(addresses)

    def address_of(node: Any) -> int | None:
        address = next(unvisited, 0)
        return address if cells.get(address) == node else None

    return items if stored_form(container, items, word_size, address_of) == value else None


def _is_sorted(keys: Sequence[Any], distinct: bool) -> bool:
    return keys == sorted(set(keys) if distinct else keys)


def _leaves(
    container: Container, root: Any, size: int, cells: Mapping[int, Any], addresses: list[int]
) -> list[tuple[Any, Any, int]] | None:
    """The key, the extra field and the copies of each leaf. `addresses` gets its cells' order."""
    leaves, seen = [], set()

    def walk(node: Any, weight: int) -> bool:
        label, extra, left, right = node
        if left is None:
            copies = weight if container.kind == "multiset" else int(node is not root or size > 0)
            leaves.append((label, extra, max(copies, 0)))
            return True
        on_left = extra if container.kind == "multiset" and type(extra) is int else 0
        for address, share in ((left, on_left), (right, weight - on_left)):
            if address in seen or address not in cells:
                return False
            seen.add(address)
            if not walk(cells[address], share):
                return False
            addresses.append(address)
        return True

    return leaves if walk(root, size) else None


def link_field(program: ir.Program, section: int) -> int | None:
    """The one field through which a list's cells lead to their own section."""
    type_ = program.pointees[section].type
    fields = type_.fields if isinstance(type_, ir.TupleType) else ()
    own = ir.PointerType(section)
    return fields.index(own) if fields.count(own) == 1 else None


def element_type(program: ir.Program, section: int, link: int) -> ir.Type:
    """The elements of a list: all of a cell but its link."""
    type_ = program.pointees[section].type
    assert isinstance(type_, ir.TupleType)
    kept = type_.fields[:link] + type_.fields[link + 1 :]
    return kept[0] if len(kept) == 1 else ir.TupleType(kept)


def element_of(cell: Any, link: int) -> ir.Value:
    """The element in a list's cell."""
    kept = cell[:link] + cell[link + 1 :]
    return kept[0] if len(kept) == 1 else kept
