"""Adders and multipliers, modulo 2^k.

A carry takes one AND (Boyar, Peralta and Pochuev, Theor. Comput. Sci. 235, 2000). The ladder of
carries is Gidney's (Quantum 2, 74), undone by Toffolis so that the circuit stays unitary. In place
it costs 2k − 3 Toffolis, as the adder of Cuccaro et al. (quant-ph/0410184) does modulo 2^k.
"""

from collections.abc import Sequence

from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Form, form, is_constant, number


def complement(bits: Bits) -> list[Form]:
    """Every bit negated."""
    return [bit ^ ONE for bit in bits]


def majority(logic: Logic, first: Form, second: Form, third: Form) -> Form:
    """The value that at least two of three bits have."""
    pivot, first, second = sorted((third, first, second), key=lambda bit: len(bit - ONE))
    return logic.product(first ^ pivot, second ^ pivot, pivot)


def add(logic: Logic, left: Bits, right: Bits) -> list[Form]:
    """left + right, in k − 1 ANDs."""
    carry, total = ZERO, []
    for position, (one, other) in enumerate(zip(left, right, strict=True), 1):
        total.append(one ^ other ^ carry)
        if position < len(left):
            carry = majority(logic, one, other, carry)
    return total


def subtract(logic: Logic, left: Bits, right: Bits) -> list[Form]:
    """left − right, in k − 1 ANDs."""
    return complement(add(logic, complement(left), right))


def add_into(
    logic: Logic, target: Sequence[int], addend: Bits, control: Form, negate: bool = False
) -> None:
    """target += addend, or −= with `negate`. A control costs k more, or none on a constant."""
    if is_constant(addend):
        addend, control = [control if bit else ZERO for bit in addend], ONE

    def ripple(position: int, carry: Form) -> None:
        if position + 1 < len(target):
            with logic.frame():
                own = form(target[position]) ^ (ONE if negate else ZERO)
                carry_out = majority(logic, own, addend[position], carry)
                logic.act()
                ripple(position + 1, carry_out)
        logic.xor(target[position], control, addend[position] ^ carry)
        logic.changing([target[position]])

    ripple(0, ZERO)


def multiply(logic: Logic, left: Bits, right: Bits) -> list[Form]:
    """left · right, in k² − k + 1 ANDs. A constant factor is recoded in signed digits."""
    if is_constant(left):
        left, right = right, left
    width = len(left)
    if is_constant(right):
        rows = [(shift, ONE, sign < 0) for shift, sign in _signed_digits(number(right), width)]
    else:
        rows = [(shift, bit, False) for shift, bit in enumerate(right)]
    total = [ZERO] * width
    # Additions first: the first of them, onto zero, is free.
    for shift, factor, negative in sorted(rows, key=lambda row: row[2]):
        row = [logic.product(factor, bit) for bit in left[: width - shift]]
        total[shift:] = logic.shortened((subtract if negative else add)(logic, total[shift:], row))
    return total


def multiply_into(logic: Logic, zeros: Sequence[int], left: Bits, right: Bits) -> None:
    """Write left · right to zeroed wires by controlled additions: no garbage, k − 2 ancillas."""
    for wire, bit in zip(zeros, left, strict=True):
        logic.xor(wire, right[0], bit)
    for shift in range(1, len(zeros)):
        if right[shift]:
            add_into(logic, zeros[shift:], left[: len(zeros) - shift], right[shift])


def _signed_digits(value: int, width: int) -> list[tuple[int, int]]:
    """The non-adjacent form of a number, or its binary form if that is no longer."""
    binary = [(shift, 1) for shift in range(width) if value >> shift & 1]
    digits = []
    for shift in range(width):
        if value & 1:
            digits.append((shift, 2 - (value & 3)))
            value -= digits[-1][1]
        value >>= 1
    return min(binary, digits, key=len)
