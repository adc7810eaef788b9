"""Unsigned long division. By zero, the quotient is all ones and the remainder the dividend."""

from collections.abc import Sequence

from qiskit_tower.netlist.arithmetic import majority
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import (
    ONE,
    ZERO,
    Bits,
    Form,
    constant,
    form,
    forms,
    is_constant,
    number,
)
from qiskit_tower.netlist.ripple import count_carries, ripple


def divide(logic: Logic, dividend: Bits, divisor: Bits) -> tuple[list[Form], list[Form]]:
    """The quotient and the remainder, in about 3k²/2 Toffolis and 3k garbage wires."""
    width, span = len(dividend), len(dividend)
    if is_constant(divisor) and (known := number(divisor)):
        if is_constant(dividend):
            whole, left = divmod(number(dividend), known)
            return constant(whole, width), constant(left, width)
        if not known & known - 1:
            shift = known.bit_length() - 1
            quotient = [*dividend[shift:], *[ZERO] * shift]
            return quotient, [*dividend[:shift], *[ZERO] * (width - shift)]
        # What is left after each step lies below the divisor, so the higher bits stay zero.
        span = known.bit_length() + 1
    # Whether the divisor has at most so many bits.
    fits = [ONE] * (width + 1)
    for bits in reversed(range(1, width)):
        fits[bits] = logic.product(fits[bits + 1], divisor[bits] ^ ONE)
    top = max([at + 1 for at, bit in enumerate(dividend) if bit], default=0)
    carries = sum([min(span, top - at) for at in range(top)])
    count_carries(logic, f"a division on {width:,} bits", carries)
    rest = [sum(logic.copy(bit)) for bit in dividend[:top]]
    # Above the dividend, only a divisor of zero goes into anything.
    quotient = [logic.product(fits[1], divisor[0] ^ ONE) if top < width else ZERO] * width
    for at in reversed(range(top)):
        window = rest[at : at + span]
        quotient[at] = ZERO
        if fits[len(window)]:
            (digit,) = logic.garbage_wires(1)
            _subtract_if_able(logic, window, divisor, fits[len(window)], digit)
            quotient[at] = form(digit)
    return quotient, [*forms(rest[: span - 1 if span < width else span]), *[ZERO] * width][:width]


def _subtract_if_able(
    logic: Logic, window: Sequence[int], divisor: Bits, fits: Form, digit: int
) -> None:
    """The ladder of borrows decides the digit on its way up, and subtracts on its way down."""

    def borrow_out(at: int, borrow: Form) -> Form:
        return majority(logic, form(window[at]) ^ ONE, divisor[at], borrow)

    def subtract(at: int, borrow: Form) -> None:
        logic.xor(window[at], form(digit), divisor[at] ^ borrow)
        logic.changing([window[at]])

    ripple(
        logic, len(window), borrow_out, lambda last: logic.xor(digit, fits, last ^ ONE), subtract
    )
