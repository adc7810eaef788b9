"""Adders, modulo 2^k.

A carry takes one AND (Boyar, Peralta and Pochuev, Theor. Comput. Sci. 235, 2000). The ladder of
carries is Gidney's (Quantum 2, 74), undone by Toffolis so that the circuit stays unitary. In place
it costs 2k − 3 Toffolis, as the adder of Cuccaro et al. (quant-ph/0410184) does modulo 2^k.
"""

from collections.abc import Sequence
from functools import partial

from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Form, forms, is_constant
from qiskit_tower.netlist.ripple import ripple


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
    logic: Logic,
    target: Sequence[int],
    addend: Bits,
    control: Form,
    negate: Form | bool = False,
    held: Bits = (),
) -> None:
    """target += addend, or −= where `negate` is 1. A control costs k more, or none on a constant.

    `held` may say what the target's wires hold, which saves the carries that then follow freely.
    """
    if isinstance(negate, bool):
        negate = ONE if negate else ZERO
    before = [bit ^ negate for bit in held or forms(target)]
    if is_constant(addend):
        addend, control = [control if bit else ZERO for bit in addend], ONE

    def carry_out(position: int, carry: Form) -> Form:
        return majority(logic, before[position], addend[position], carry)

    def write(position: int, carry: Form) -> None:
        logic.xor(target[position], control, addend[position] ^ carry)
        logic.changing([target[position]])

    last = len(target) - 1
    ripple(logic, last, carry_out, partial(write, last), write)
