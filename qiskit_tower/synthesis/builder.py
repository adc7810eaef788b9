"""What the two translations of Core Tower share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.intermediate import Body, Const, Function, Var
from qiskit_tower.netlist.operations import Form, Unit, constant


class Interface(NamedTuple):
    """A unit to build. `ports` gives the order of its variables, bound `before` or `after` it."""

    function: str
    bound: int | None
    body: Body
    ports: Sequence[Var]
    before: Sequence[Var]
    after: Sequence[Var]

    @classmethod
    def of(cls, function: Function, bound: int | None) -> "Interface":
        """The interface of a function: its parameters, then its result."""
        ports = (*function.parameters, function.result)
        return cls(function.name, bound, function.body, ports, function.parameters, ports)


class Translation(ABC):
    """Builds units for one layout, each function instance once."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @abstractmethod
    def function(self, name: str) -> Function:
        """A function, as this translation compiles it."""

    @abstractmethod
    def statements(self, interface: Interface) -> Unit:
        """An uncontrolled unit for statements as the front end gave them."""

    @abstractmethod
    def entry(self, name: str, bound: int | None) -> Unit:
        """An uncontrolled unit for a function, at a positive bound if it has one."""

    def literal(self, atom: Const) -> list[Form]:
        """The bits of a constant."""
        return constant(self.layout.encode(atom.value, atom.type), self.layout.width(atom.type))


def flat_ports(ports: Sequence[Var], wires: Mapping[Var, Sequence[int]]) -> list[int]:
    """The wires of some variables, in order."""
    return [wire for var in ports for wire in wires[var]]
