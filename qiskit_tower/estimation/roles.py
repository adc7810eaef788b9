"""Which qubits of a circuit are variables, heap and scratch, as its Tower gates use them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit_tower.gates.set_up import FillGate
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import RoutineGate
from qiskit_tower.routines.expansion import routing_qubits


class Roles(NamedTuple):
    """Positions among an operation's qubits, from its last as -1, so that controls move none."""

    variables: Sequence[int] = ()
    heap: Sequence[int] = ()
    scratch: Sequence[int] = ()


def roles_of(gate: Any) -> Roles:
    """The roles in a gate that has no user's circuit inside."""
    if isinstance(gate, RoutineGate):
        ports, heap_end = gate.routine.ports, routing_qubits(gate.block, gate.routine).start
    elif isinstance(gate, SymmetrizationGate):
        ports, heap_end = 0, gate.section.bits
    elif isinstance(gate, FillGate):
        ports, heap_end = 0, gate.num_qubits
    else:
        return Roles()
    qubits = range(-gate.num_qubits, 0)
    return Roles(qubits[:ports], qubits[ports:heap_end], qubits[heap_end:])


class Usage:
    """The roles that the qubits of one circuit have had."""

    def __init__(self) -> None:
        self._sets: tuple[set[Hashable], ...] = set(), set(), set()

    def add(self, roles: Roles, qubits: Sequence[Hashable]) -> None:
        """Note an operation on some qubits."""
        for found, positions in zip(self._sets, roles, strict=True):
            found.update(map(qubits.__getitem__, positions))

    def roles(self, position: Mapping[Hashable, int]) -> Roles:
        """The roles in the circuit as a whole."""
        return Roles(*[[position[qubit] for qubit in found] for found in self._sets])
