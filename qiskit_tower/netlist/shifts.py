"""Logarithmic barrel shifters. A shift by the width or more gives 0."""

from qiskit_tower.netlist.comparison import is_zero
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ZERO, Bits, Form


def shift_left(logic: Logic, bits: Bits, amount: Bits) -> list[Form]:
    """bits lsl amount, in about k·log k + 3k/2 ANDs; a constant amount takes none."""
    layers = (len(bits) - 1).bit_length()
    in_range = is_zero(logic, amount[layers:])
    if not layers:
        return [logic.product(in_range, bits[0])]
    # The widest layer goes first and takes in the range test, which saves half a layer.
    far = logic.product(in_range, amount[layers - 1])
    near = in_range ^ far
    pairs = zip(bits, _moved(bits, 1 << layers - 1), strict=True)
    result = [logic.product(far, moved, logic.product(near, bit)) for bit, moved in pairs]
    for layer in reversed(range(layers - 1)):
        result = logic.select(amount[layer], _moved(result, 1 << layer), result)
    return result


def shift_right(logic: Logic, bits: Bits, amount: Bits) -> list[Form]:
    """bits lsr amount, at the cost of `shift_left`."""
    return shift_left(logic, bits[::-1], amount)[::-1]


def _moved(bits: Bits, distance: int) -> list[Form]:
    return [ZERO] * distance + list(bits[: len(bits) - distance])
