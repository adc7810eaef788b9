"""The cost of giving memory its first contents, in closed form for a heap of any size."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import comb

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.core.values import static_arrays
from qiskit_tower.routines.cost import Cost
from qiskit_tower.routines.multi_controlled_x import flip


def ancillas(section: Section) -> int:
    """Those of a symmetrization: a token, a flag, and a ladder over the 1-bits of an address.

    They are never more than the routing qubits.
    """
    return max(2, (section.space.cells + 1).bit_length() - 1)


def set_up_cost(layout: Layout, section: Section, symmetrize: bool = True) -> Cost:
    """Writing the statics of a section, and its free list: symmetrized, or else in order."""
    statics = [static for static, _ in static_arrays(layout.program, section.number)]
    values = [layout.encode(value, section.type) for static in statics for value in static.values]
    fill = Cost(gates=sum([value.bit_count() for value in values]))
    if symmetrize:
        return fill + symmetrization_cost(section)
    return fill + Cost(gates=sum([ones * count for ones, count, _ in _addresses(section)]))


def symmetrization_cost(section: Section, controls: int = 0) -> Cost:
    """The gates of `SymmetrizationGate` or its inverse, under some controls."""
    cells, ladder = section.space.heap, ancillas(section) - 2
    total = Cost()
    for ones, count, places in _addresses(section):
        total += count * (_flip_cost(controls, ladder + 1, 0) + Cost(ones, cnots=ones))
        choice = Cost.of_primitives(Counter(ry=2, cx=3, cswap=section.link_bits))
        total += places * (choice + _flip_cost(controls + ones, ladder, 1))
    # With one place left the two `ry` are Cliffords, and with two they are T gates.
    later = max(cells - 1, 0)
    return replace(
        total,
        lone_t_gates=2 * later,
        rotations=later * (later - 1),
        symmetrization_toffolis=total.toffolis,
    )


def _flip_cost(controls: int, clean: int, dirty: int) -> Cost:
    spare = range(controls + 1, controls + 1 + clean + dirty)
    gates = flip(range(controls), controls, spare[:clean], spare[clean:])
    return Cost.of_primitives(Counter([gate.name for gate in gates]))


def _addresses(section: Section) -> Iterator[tuple[int, int, int]]:
    """For each number of 1-bits: how many heap addresses have it, and the sum of their ranks."""
    statics, cells = section.space.statics, section.space.cells
    for ones in range(1, cells.bit_length() + 1):
        (count, total), (skipped, less) = _below(cells + 1, ones), _below(statics + 1, ones)
        if count > skipped:
            yield ones, count - skipped, total - less - statics * (count - skipped)


def _below(limit: int, ones: int) -> tuple[int, int]:
    """How many numbers below a limit have so many 1-bits, and their sum."""
    count = total = 0
    for bit in range(limit.bit_length()):
        # Those that first differ from the limit here, and are free in all lower bits.
        prefix = limit >> bit + 1 << bit + 1
        if limit >> bit & 1 and 0 <= (left := ones - prefix.bit_count()) <= bit:
            count += comb(bit, left)
            total += prefix * comb(bit, left) + (left and comb(bit - 1, left - 1) * (2**bit - 1))
    return count, total
