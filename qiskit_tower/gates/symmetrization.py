"""Boson's symmetrization: a free list in the uniform superposition of all its orders."""

from math import asin, sqrt

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RYGate

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.diagnostics import error
from qiskit_tower.gates.catalog import CataloguedGate
from qiskit_tower.gates.controllable import ControllableGate
from qiskit_tower.gates.standard import STANDARD_GATES, Applied, LazyGate, applied, circuit_of
from qiskit_tower.limits import MAX_SYMMETRIZATION_GATES
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.routines.set_up_cost import ancillas


class SymmetrizationGate(LazyGate, ControllableGate, CataloguedGate):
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
        self.definition = self.controlled_definition(0)

    def controlled_definition(self, count: int) -> QuantumCircuit:
        """The shuffle, which without its controls gets no token and so moves nothing.

        Raises:
            TowerError: if it would have too many gates.
        """
        check_symmetrizable(self.section)
        gates = _shuffle(self.section, count)
        if not (count or self.inverted):
            _label_first_rotation(gates, self.name)
        circuit = circuit_of(count + self.num_qubits, gates)
        return circuit.inverse() if self.inverted else circuit

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SymmetrizationGate) and self.name == other.name

    def inverse(self, annotated: bool = False) -> "SymmetrizationGate":
        """The gate that takes the symmetrized empty heap back to zero."""
        return SymmetrizationGate(self.section, not self.inverted)


def plain_free_list(section: Section) -> list[int]:
    """The bits of a section that are 1 when its free list holds all cells in order."""
    addresses = range(section.space.statics + 1, section.space.cells + 1)
    places = [section.head_offset, *map(section.cell_offset, addresses)]
    links = zip(places, addresses, strict=False)
    return [place + bit for place, address in links for bit in _ones(address)]


def shuffle_gates(section: Section) -> int:
    """About how many gates the shuffle of a section has."""
    cells = section.space.heap
    return cells * (cells + 1) // 2 * (5 + 2 * section.link_bits)


def check_symmetrizable(section: Section) -> None:
    """Raise a `TowerError` if the shuffle of a section has too many gates to build."""
    cells, gates = section.space.heap, shuffle_gates(section)
    if gates > MAX_SYMMETRIZATION_GATES:
        raise error(
            "circuit-too-large",
            f"symmetrizing {cells:,} cells would take about {gates:,} gates",
            notes=(
                f"the limit is {MAX_SYMMETRIZATION_GATES:,}; `TowerBackend` needs none of them",
            ),
            help="lower the heap size, or pass `symmetrize=False` or `--no-symmetrize`",
        )


def _label_first_rotation(gates: list[Applied], name: str) -> None:
    """After `decompose`, this tells `TowerBackend` in good time how many branches will follow."""
    for gate, _ in gates:
        if isinstance(gate, RYGate):
            gate.label = name
            return


def _ones(address: int) -> list[int]:
    return [bit for bit in range(address.bit_length()) if address >> bit & 1]


def _shuffle(section: Section, count: int) -> list[Applied]:
    """The gates, behind `count` controls."""
    cx, cswap = STANDARD_GATES["cx"], STANDARD_GATES["cswap"]
    controls, start = range(count), count + section.bits
    token, chosen, *ladder = range(start, start + ancillas(section))
    places = [count + section.head_offset]
    gates: list[Applied] = []
    for address in range(section.space.statics + 1, section.space.cells + 1):
        cell, ones = count + section.cell_offset(address), _ones(address)
        gates += applied(flip(controls, token, [chosen, *ladder]))
        gates += [(cx, (token, cell + bit)) for bit in ones]
        for passed, place in enumerate(places):
            # The token stops here with probability 1 / (places left).
            half_angle = asin(sqrt(1 / (len(places) - passed)))
            for angle in (half_angle, -half_angle):
                gates += [(RYGate(angle), (chosen,)), (cx, (token, chosen))]
            gates.append((cx, (chosen, token)))
            gates += [(cswap, (chosen, place + b, cell + b)) for b in range(section.link_bits)]
            # No link exceeds `address`, so its 1-bits alone identify it.
            marks = [*controls, *(place + bit for bit in ones)]
            gates += applied(flip(marks, chosen, ladder, [token]))
        places.append(cell)
    return gates
