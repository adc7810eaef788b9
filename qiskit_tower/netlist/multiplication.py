"""Products modulo 2^k, as sums of rows.

A row that is added or subtracted, as a bit says, costs no more than a plain addition, where one
that is added or left out takes a further Toffoli for each bit (Litinski, arXiv:2410.00899). With
sᵢ = ±1 for bit i of an n-bit y,

    x·y = y₀·x + Σ sᵢ·2^(i−1)·x + 2^(n−1)·x − x,   summed from i = 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_tower.limits import MAX_WORD_SIZE
from qiskit_tower.netlist.arithmetic import add, add_into, complement
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Form, forms, is_constant, number
from qiskit_tower.netlist.ripple import count_carries

# A product that is kept leaves k²/2 garbage qubits; past this width it is added up in place.
_WIDEST_KEPT = 8


class _Row(NamedTuple):
    """Where `control` is 1, add to the bits from `start` up to `stop`, or `negate` and subtract."""

    start: int
    stop: int
    bits: Bits
    control: Form = ONE
    negate: Form = ZERO

    @property
    def addend(self) -> list[Form]:
        size = self.stop - self.start
        return [*self.bits[:size], *[ZERO] * (size - len(self.bits))]

    @property
    def toffolis(self) -> int:
        masked = 0 if self.control == ONE else min(len(self.bits), self.stop - self.start)
        return max(0, 2 * (self.stop - self.start) - 3) + masked


def multiply(logic: Logic, left: Bits, right: Bits) -> list[Form]:
    """left · right, in (k² + 3k)/2 − 2 ANDs. A constant factor is recoded in signed digits."""
    total = [ZERO] * len(left)
    for row in _counted(logic, _rows(left, right, zeroed=True), len(left)):
        part = [bit ^ row.negate for bit in total[row.start : row.stop]]
        part = add(logic, part, [logic.product(row.control, bit) for bit in row.addend])
        total[row.start : row.stop] = logic.shortened([bit ^ row.negate for bit in part])
    return total


def multiply_into(
    logic: Logic, zeros: Sequence[int], left: Bits, right: Bits, control: Form
) -> None:
    """Write left · right to zeroed wires: k² − 1 Toffolis, k − 2 ancillas and no garbage.

    Where the control is 0, the wires may hold anything, and keep it.
    """
    if is_constant(right) or (not is_constant(left) and len(_trimmed(left)) < len(_trimmed(right))):
        left, right = right, left
    with logic.frame():
        masked = [logic.product(control, bit) for bit in right]
        logic.act()
        rows = _counted(logic, _rows(left, masked, zeroed=control == ONE), len(zeros))
        held = [ZERO] * len(zeros) if control == ONE else forms(zeros)
        for position, row in enumerate(rows):
            part = slice(row.start, row.stop)
            if position == 0 and not row.negate:
                for wire, bit in zip(zeros[part], row.addend, strict=True):
                    logic.xor(wire, row.control, bit)
                logic.changing(zeros[part])
            else:
                add_into(logic, zeros[part], row.addend, row.control, row.negate, held[part])
            held[part] = forms(zeros[part])


def suits_in_place(left: Bits, right: Bits, keep: bool) -> bool:
    """Whether `multiply_into` is the better one. With `keep`, garbage could wait to be undone."""
    narrow = len(left) <= _WIDEST_KEPT
    if not (is_constant(left) or is_constant(right)):
        return not (keep and narrow)
    varying = left if is_constant(right) else right
    # With one addition, or with known bits to fold, `multiply` is as small and no dearer.
    plain = not any(bit <= ONE for bit in varying)
    return plain and not keep and not narrow and len(_rows(left, right, zeroed=True)) > 2


def _counted(logic: Logic, rows: list[_Row], width: int) -> list[_Row]:
    if width > MAX_WORD_SIZE:
        carries = sum([row.stop - row.start for row in rows])
        count_carries(logic, f"a product on {width:,} bits", carries)
    return rows


def _trimmed(bits: Bits) -> Bits:
    return bits[: max([at + 1 for at, bit in enumerate(bits) if bit], default=0)]


def _rows(left: Bits, right: Bits, zeroed: bool) -> list[_Row]:
    """The cheapest rows. Unless the sum starts `zeroed`, they add up to nothing if `right` is 0."""
    width = len(left)
    if is_constant(left):
        left, right = right, left
    if is_constant(right):
        digits = _signed_digits(number(right), width)
        rows = [_Row(at, width, left, ONE, ONE if sign < 0 else ZERO) for at, sign in digits]
        # Additions first: the first of them, onto zero, is free.
        return sorted(rows, key=lambda row: bool(row.negate))
    left, right = _trimmed(left), _trimmed(right)
    plans = [_added_or_left_out(left, right, width), _added_or_left_out(right, left, width)]
    if len(right) > 2:
        plans.append(_added_or_subtracted(left, right, width))
        plans += [_kept_positive(left, right, width)] if zeroed else []
    plans = plans if zeroed else plans[::2]
    return min(plans, key=lambda rows: len(rows[0].bits) + sum([r.toffolis for r in rows[1:]]))


def _added_or_left_out(left: Bits, right: Bits, width: int) -> list[_Row]:
    return [_Row(at, min(width, at + len(left) + 1), left, b) for at, b in enumerate(right) if b]


def _added_or_subtracted(left: Bits, right: Bits, width: int) -> list[_Row]:
    """The row for s₁ and the final − x make one: − 2x, where y₁ is 0."""
    signs = complement(right)
    return [
        _Row(0, width, left, right[0]),
        _Row(1, width, left, signs[1], ONE),
        *[_Row(at - 1, width, left, ONE, signs[at]) for at in range(2, len(right))],
        _Row(len(right) - 1, width, left),
    ]


def _kept_positive(left: Bits, right: Bits, width: int) -> list[_Row]:
    """For a short a-bit x: each subtraction also adds 2^a, so that no borrow runs to the top."""
    signs, top = complement(right[1:]), min(width, len(left) + len(right))
    return [
        _Row(0, top, left, right[0]),
        *[
            _Row(at, min(top, at + len(left) + 1), [*left, sign], ONE, sign)
            for at, sign in enumerate(signs)
        ],
        _Row(len(signs), top, left),
        _Row(0, top, [*left, *signs], ONE, ONE),
    ]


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
