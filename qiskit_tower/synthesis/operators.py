"""The bits of Core Tower's expressions."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.intermediate import (
    Aggregate,
    Atom,
    Binary,
    Cast,
    Element,
    Expression,
    Load,
    Lookup,
    Pack,
    Project,
    Table,
    Type,
    Unary,
    part_type,
    section_of,
)
from qiskit_tower.core.numbers import element_count
from qiskit_tower.netlist.arithmetic import add, complement, subtract
from qiskit_tower.netlist.comparison import equal, is_zero, less
from qiskit_tower.netlist.division import divide
from qiskit_tower.netlist.elements import read_element
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.lookup import lookup
from qiskit_tower.netlist.multiplication import multiply
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Lane, Transfer, forms
from qiskit_tower.netlist.shifts import shift_left, shift_right
from qiskit_tower.synthesis.memory import cell_at

_Bit = TypeVar("_Bit")


def _and(logic: Logic, left: Bits, right: Bits) -> Bits:
    return [logic.product(one, other) for one, other in zip(left, right, strict=True)]


def _or(logic: Logic, left: Bits, right: Bits) -> Bits:
    return complement(_and(logic, complement(left), complement(right)))


BINARY: dict[str, Callable[[Logic, Bits, Bits], Bits]] = {
    "||": _or,
    "&&": _and,
    "lor": _or,
    "land": _and,
    "^": lambda logic, left, right: [one ^ other for one, other in zip(left, right, strict=True)],
    "==": lambda logic, left, right: [equal(logic, left, right)],
    "!=": lambda logic, left, right: [equal(logic, left, right) ^ ONE],
    "<": lambda logic, left, right: [less(logic, left, right)],
    ">": lambda logic, left, right: [less(logic, right, left)],
    "<=": lambda logic, left, right: [less(logic, right, left) ^ ONE],
    ">=": lambda logic, left, right: [less(logic, left, right) ^ ONE],
    "lsl": shift_left,
    "lsr": shift_right,
    "+": add,
    "-": subtract,
    "*": multiply,
    "/": lambda logic, left, right: divide(logic, left, right)[0],
    "%": lambda logic, left, right: divide(logic, left, right)[1],
}


def resized(bits: Bits, width: int) -> Bits:
    """A number cut or padded to a width, as an offset or a narrower addend is."""
    return [*bits[:width], *[ZERO] * (width - len(bits))]


def element_parts(
    layout: Layout, type_: Type, bits: Sequence[_Bit], path: tuple[int, ...]
) -> list[Sequence[_Bit]]:
    """For each element of an array or bit of an integer, the part that `path` leads to."""
    element = part_type(type_, (0,))
    size, part = layout.width(element), layout.part(element, path)
    starts = [at * size for at in range(element_count(type_, layout.program.word_size))]
    return [bits[start + part.start : start + part.stop] for start in starts]


def _as_number(layout: Layout, type_: Type, bits: Bits) -> Bits:
    if not isinstance(type_, Aggregate):
        return bits
    return [bits[at] for at in layout.by_significance(type_)]


@lru_cache(maxsize=16)
def _entries(layout: Layout, table: Table) -> Sequence[int]:
    """The bits of each entry of a table."""
    if not isinstance(table.element, Aggregate) and layout.width(table.element):
        return table.values  # type: ignore[return-value]
    return tuple([layout.encode(value, table.element) for value in table.values])


def evaluate(
    logic: Logic, layout: Layout, expression: Expression, bits_of: Callable[[Atom], Bits]
) -> Bits:
    """The bits of an expression. Operators and loads need an open frame for their garbage."""
    match expression:
        case Pack(fields):
            return [bit for field in fields for bit in bits_of(field)]
        case Project(operand, path):
            part = layout.part(operand.type, path)
            return bits_of(operand)[part.start : part.stop]
        case Cast(operand, start, type_):
            number = _as_number(layout, operand.type, bits_of(operand))
            width = layout.width(type_)
            bits = resized(number[start : start + width], width)
            placed = dict(zip(layout.by_significance(type_), bits, strict=True))
            return [placed[at] for at in range(width)]
        case Element(operand, index, path):
            parts = element_parts(layout, operand.type, bits_of(operand), path)
            width = layout.width(part_type(operand.type, (0, *path)))
            return read_element(logic, parts, bits_of(index), width)
        case Lookup(table, index):
            width = layout.width(table.element)
            return lookup(logic, bits_of(index), _entries(layout, table), width)
        case Unary("test", operand):
            return [is_zero(logic, bits_of(operand))]
        case Unary(_, operand):
            return complement(bits_of(operand))
        case Binary("+" | "-" as operator, left, right):
            bits, used = bits_of(left), layout.used_width(left.type)
            moved = BINARY[operator](logic, bits[:used], resized(bits_of(right), used))
            return [*moved, *bits[used:]]
        case Binary("lsl" | "lsr" as operator, left, right):
            bits, amount = bits_of(left), bits_of(right)
            return BINARY[operator](logic, bits, resized(amount, max(len(bits), len(amount))))
        case Binary("<" | "<=" | ">" | ">=" as operator, left, right):
            numbers = [_as_number(layout, side.type, bits_of(side)) for side in (left, right)]
            return BINARY[operator](logic, *numbers)
        case Binary(operator, left, right):
            bits = bits_of(left)
            return BINARY[operator](logic, bits, resized(bits_of(right), len(bits)))
        case Load(pointer, path):
            section = section_of(pointer)
            columns = layout.part(layout.program.pointees[section].type, path)
            wires = logic.garbage_wires(len(columns))
            if wires:
                lanes = [Lane(*pair, copies=True) for pair in zip(columns, wires, strict=True)]
                place = cell_at(layout, section, bits_of(pointer), ONE)
                logic.ops.append(Transfer(logic.owner, place, lanes))
            return forms(wires)
    return bits_of(expression)
