"""Comparisons of unsigned numbers. Alone, each costs twice its ANDs less one in Toffolis."""

from qiskit_tower.netlist.arithmetic import complement, majority
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Form


def equal(logic: Logic, left: Bits, right: Bits) -> Form:
    """left == right, in k − 1 ANDs."""
    return logic.conjunction([one ^ other ^ ONE for one, other in zip(left, right, strict=True)])


def is_zero(logic: Logic, bits: Bits) -> Form:
    """bits == 0, in k − 1 ANDs."""
    return logic.conjunction(complement(bits))


def less(logic: Logic, left: Bits, right: Bits) -> Form:
    """left < right, in k ANDs: the carry out of ¬left + right (Cuccaro et al., section 4.3)."""
    carry = ZERO
    for one, other in zip(complement(left), right, strict=True):
        carry = majority(logic, one, other, carry)
    return carry
