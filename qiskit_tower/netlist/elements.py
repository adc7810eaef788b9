"""Elements of arrays at a computed index: qRAM accesses to the array's own wires.

An index past the end reads zeros and swaps nothing.
"""

from collections.abc import Sequence

from qiskit_tower.netlist.comparison import is_zero
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.lookup import lookup
from qiskit_tower.netlist.operations import (
    ZERO,
    Bits,
    Form,
    Lane,
    Place,
    Transfer,
    form,
    forms,
    is_constant,
    number,
)
from qiskit_tower.routines.routine import ARRAY


def read_element(logic: Logic, elements: Sequence[Bits], index: Bits, width: int) -> list[Form]:
    """A copy of the element that `index` names."""
    if is_constant(index):
        return list(elements[number(index)]) if number(index) < len(elements) else [ZERO] * width
    if all(is_constant(element) for element in elements):
        return lookup(logic, index, [number(element) for element in elements], width)
    place = _place(logic, len(elements), index)
    columns = list(zip(*elements[: place.length], strict=True))
    if place.length <= 2:
        # A multiplexer takes one AND for each bit, where an access would take two.
        choice = place.address[0] if place.address else ZERO
        chosen = logic.select(choice, elements[place.length - 1], elements[0])
        return [logic.product(place.control, bit) for bit in chosen]
    lanes = {
        at: Lane(at, logic.garbage_wires(1)[0], True, column)
        for at, column in enumerate(columns)
        if any(column) and place.control
    }
    if lanes:
        logic.ops.append(Transfer(logic.owner, place, list(lanes.values())))
    return [form(lanes[at].wire) if at in lanes else ZERO for at in range(width)]


def swap_element(
    logic: Logic, elements: Sequence[Sequence[int]], index: Bits, data: Sequence[int], control: Form
) -> None:
    """Swap some wires with the element that `index` names, where `control` is 1."""
    if not elements or not data:
        return
    with logic.frame():
        place = _place(logic, len(elements), index)
        place = place._replace(control=logic.product(control, place.control))
        logic.act()
        if not place.control:
            return
        if is_constant(place.address):
            at = number(place.address)
            for one, other in zip(elements[at] if at < place.length else (), data, strict=False):
                logic.exchange(one, other, place.control)
        else:
            columns = enumerate(zip(data, *elements[: place.length], strict=True))
            lanes = [Lane(at, wire, False, tuple(forms(cells))) for at, (wire, *cells) in columns]
            logic.ops.append(Transfer(logic.owner, place, lanes))


def _place(logic: Logic, length: int, index: Bits) -> Place:
    """The elements that an index can reach. Its needless high bits must be zero."""
    significant = max([at + 1 for at, bit in enumerate(index) if bit], default=0)
    bits = min((length - 1).bit_length(), significant)
    in_range = is_zero(logic, index[bits:])
    return Place(ARRAY, tuple(index[:bits]), in_range, length=min(length, 1 << bits))
