"""Expressions as Python functions of a frame."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from qiskit_tower.checking.numbers import COMPARE
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter import faults
from qiskit_tower.core.interpreter.faults import Site
from qiskit_tower.core.interpreter.memory import Store
from qiskit_tower.core.numbers import bit_count, element_count, from_number, to_number

# The variables of one call, by name.
Frame: TypeAlias = dict[str, Any]
Reader: TypeAlias = Callable[[Frame], Any]


def _xor(left: Any, right: Any) -> Any:
    if isinstance(left, tuple):
        return tuple([_xor(*pair) for pair in zip(left, right, strict=True)])
    return left ^ right


# Those that cannot leave the range of their type.
_EXACT: dict[str, Callable[[Any, Any], Any]] = {
    "||": operator.or_,
    "&&": operator.and_,
    "lor": operator.or_,
    "^": _xor,
    "land": operator.and_,
    **COMPARE,
    "lsr": operator.rshift,
    "%": lambda left, right: left % right if right else left,
}
_WRAPPING: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda left, right: left // right if right else -1,
}


def reader(expression: ir.Expression, site: Site, stores: list[Store]) -> Reader:
    """What evaluates an expression."""
    if isinstance(expression, ir.Var):
        return operator.itemgetter(expression.name)
    if isinstance(expression, ir.Const):
        value = expression.value
        return lambda frame: value
    word_size = site.program.word_size
    parts = [reader(atom, site, stores) for atom in ir.operands(expression)]
    match expression:
        case ir.Pack():
            return packer(expression, parts, word_size)
        case ir.Project(_, path):
            return lambda frame: part_of(parts[0](frame), path)
        case ir.Cast(operand, start, type_):
            return lambda frame: from_number(
                to_number(parts[0](frame), operand.type, word_size) >> start, type_, word_size
            )
        case ir.Element(operand, index, path):
            at = index_reader(index, element_count(operand.type, word_size), site, stores)
            return lambda frame: part_of(parts[0](frame), (at(frame), *path))
        case ir.Lookup(table, index):
            at = index_reader(index, len(table.values), site, stores)
            return lambda frame: table.values[at(frame)]
        case ir.Load(pointer, path):
            return _load(parts[0], path, site, stores[ir.section_of(pointer)])
        case ir.Unary("lnot", operand):
            mask = (1 << bit_count(operand.type, word_size)) - 1
            return lambda frame: parts[0](frame) ^ mask
        case ir.Unary():
            return lambda frame: not parts[0](frame)
    return _binary(expression, parts[0], parts[1], word_size, stores)


def _binary(node: ir.Binary, left: Reader, right: Reader, word: int, stores: list[Store]) -> Reader:
    name = node.operator
    if name in _EXACT:
        exact = _EXACT[name]
        return lambda frame: exact(left(frame), right(frame))
    if isinstance(node.left.type, ir.PointerType):
        moved, sign = stores[node.left.type.section].moved, 1 if name == "+" else -1
        return lambda frame: moved(left(frame), sign * right(frame))
    bits = bit_count(node.left.type, word)
    mask = (1 << bits) - 1
    if name == "lsl":
        return lambda frame: left(frame) << min(right(frame), bits) & mask
    wrapping = _WRAPPING[name]
    return lambda frame: wrapping(left(frame), right(frame)) & mask


def _load(pointer: Reader, path: tuple[int, ...], site: Site, store: Store) -> Reader:
    cells = store.cells

    def load(frame: Frame) -> Any:
        address = pointer(frame)
        if type(address) is int and address in cells:
            return part_of(cells[address], path)
        if address is None:
            return part_of(store.default, path)
        raise faults.bad_pointer(site, store, address)

    return load


def index_reader(index: ir.Atom, length: int, site: Site, stores: list[Store]) -> Reader:
    """What evaluates an index, and fails if it is out of range."""
    read = reader(index, site, stores)

    def checked(frame: Frame) -> int:
        if (position := read(frame)) >= length:
            raise faults.bad_index(site, position, length)
        return position

    return checked


def part_of(value: Any, path: tuple[int, ...]) -> Any:
    """What field indices lead to. The parts of an integer are its bits."""
    for index in path:
        value = value[index] if isinstance(value, tuple) else bool(value >> index & 1)
    return value


def with_part(value: Any, path: tuple[int, ...], part: Any) -> Any:
    """A value with another part where `part_of` finds one."""
    if not path:
        return part
    at = path[0]
    if isinstance(value, tuple):
        return (*value[:at], with_part(value[at], path[1:], part), *value[at + 1 :])
    return value & ~(1 << at) | part << at


def packer(whole: ir.Pack | ir.Unpack, parts: list[Reader], word_size: int) -> Reader:
    """What makes one value of several."""
    if isinstance(whole.type, ir.Aggregate):
        return lambda frame: tuple([part(frame) for part in parts])
    placed, start = [], 0
    for part, field in zip(parts, whole.fields, strict=True):
        placed.append((part, start))
        start += bit_count(field.type, word_size)
    return lambda frame: sum([part(frame) << shift for part, shift in placed])


def bind(pattern: ir.Pattern, value: Any, frame: Frame, word_size: int) -> bool:
    """Bind a pattern's variables, and say whether its constants match."""
    if isinstance(pattern, ir.Var):
        frame[pattern.name] = value
        return True
    if isinstance(pattern, ir.Const):
        return pattern.value == value
    items = value
    if not isinstance(value, tuple):
        items = []
        for part in pattern.fields:
            items.append(from_number(value, part.type, word_size))
            value >>= bit_count(part.type, word_size)
    pairs = zip(pattern.fields, items, strict=True)
    matches = [bind(part, item, frame, word_size) for part, item in pairs]
    return all(matches)
