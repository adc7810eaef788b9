"""Boson's symmetrization: a free list in the uniform superposition of all its orders."""

from math import asin, sqrt

from qiskit.circuit import QuantumCircuit

from qiskit_tower.boson.layout import Section
from qiskit_tower.gates.catalog import CataloguedGate


class SymmetrizationGate(CataloguedGate):
    """Take an all-zero heap of m cells to the m! free lists that hold every cell, equally weighted.

    The qubits are the section's bits, then `ancillas(section)` qubits that are zero before and
    after. Yuan and Carbin (section 5.3) ask for this state; the circuit is the inside-out
    Fisher-Yates shuffle, made coherent. Cell i joins the list after a place chosen by a W state,
    and that choice is cleared because only the chosen place now points at i. It takes m(m + 1)/2
    controlled swaps of links.
    """

    def __init__(self, section: Section, inverted: bool = False) -> None:
        space = section.space
        sizes = f"{space.statics}_{space.heap}_{section.value_bits}_{space.bits}"
        suffix = "_dg" if inverted else ""
        width = section.bits + ancillas(section)
        super().__init__(f"symmetrize_{sizes}{suffix}", width, [], f"symmetrize{suffix}")
        self.section = section
        self.inverted = inverted

    def _define(self) -> None:
        circuit = _shuffle(self.section)
        self.definition = circuit.inverse() if self.inverted else circuit

    def inverse(self, annotated: bool = False) -> "SymmetrizationGate":
        """The gate that takes the symmetrized empty heap back to zero."""
        return SymmetrizationGate(self.section, not self.inverted)


def ancillas(section: Section) -> int:
    """A token, a flag, and a ladder over the 1-bits of an address; at most the routing qubits."""
    return max(2, (section.space.cells + 1).bit_length() - 1)


def _shuffle(section: Section) -> QuantumCircuit:
    circuit = QuantumCircuit(section.bits + ancillas(section))
    token, chosen, *ladder = range(section.bits, circuit.num_qubits)
    places = [section.head_offset]
    for address in range(section.space.statics + 1, section.space.cells + 1):
        cell = section.cell_offset(address)
        ones = [bit for bit in range(section.link_bits) if address >> bit & 1]
        circuit.x([token, *(cell + bit for bit in ones)])
        for passed, place in enumerate(places):
            # The token stops here with probability 1 / (places left).
            half_angle = asin(sqrt(1 / (len(places) - passed)))
            circuit.ry(half_angle, chosen)
            circuit.cx(token, chosen)
            circuit.ry(-half_angle, chosen)
            circuit.cx(token, chosen)
            circuit.cx(chosen, token)
            for bit in range(section.link_bits):
                circuit.cswap(chosen, place + bit, cell + bit)
            # No link exceeds `address`, so its 1-bits alone identify it.
            _flip_if_all(circuit, [place + bit for bit in ones], ladder, chosen)
        places.append(cell)
    return circuit


def _flip_if_all(circuit: QuantumCircuit, bits: list[int], ladder: list[int], target: int) -> None:
    if len(bits) == 1:
        circuit.cx(bits[0], target)
    elif len(bits) == 2:
        circuit.ccx(*bits, target)
    else:
        circuit.ccx(bits[0], bits[1], ladder[0])
        _flip_if_all(circuit, [ladder[0], *bits[2:]], ladder[1:], target)
        circuit.ccx(bits[0], bits[1], ladder[0])
