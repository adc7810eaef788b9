"""The bits of Core Tower's expressions."""

from collections.abc import Callable

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.intermediate import (
    Atom,
    Binary,
    Expression,
    Load,
    Pack,
    Project,
    Unary,
    section_of,
)
from qiskit_tower.netlist.arithmetic import add, complement, multiply, subtract
from qiskit_tower.netlist.comparison import equal, is_zero, less
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Lane, Transfer, forms
from qiskit_tower.netlist.shifts import shift_left, shift_right
from qiskit_tower.synthesis.memory import cell_at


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
}


def resized(bits: Bits, width: int) -> Bits:
    """A number cut or padded to a width, as the offset of a pointer is."""
    return [*bits[:width], *[ZERO] * (width - len(bits))]


def evaluate(
    logic: Logic, layout: Layout, expression: Expression, bits_of: Callable[[Atom], Bits]
) -> Bits:
    """The bits of an expression. Operators and loads need an open frame for their garbage."""
    match expression:
        case Pack(fields):
            return [bit for field in fields for bit in bits_of(field)]
        case Project(operand, index):
            part = layout.part(operand.type, (index,))
            return bits_of(operand)[part.start : part.stop]
        case Unary("test", operand):
            return [is_zero(logic, bits_of(operand))]
        case Unary(_, operand):
            return complement(bits_of(operand))
        case Binary("+" | "-" as operator, left, right):
            bits, used = bits_of(left), layout.used_width(left.type)
            moved = BINARY[operator](logic, bits[:used], resized(bits_of(right), used))
            return [*moved, *bits[used:]]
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
