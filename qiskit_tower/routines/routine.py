"""Routines: compiled function instances, as gates on numbered qubits.

A routine's qubits are its ports, then its scratch. The heap and the qRAM's routing qubits are
global to the block that a routine runs in. A negative qubit is a bit of a free list's head.
"""

from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import Literal, NamedTuple, TypeAlias

from qiskit_tower.core.intermediate import Origin
from qiskit_tower.pickling import Constant
from qiskit_tower.routines.table import Table

GateName: TypeAlias = Literal["x", "cx", "ccx", "swap", "cswap"]
ARRAY = -1


class Primitive(NamedTuple):
    """A standard gate, its qubits in Qiskit's order. Each is its own inverse."""

    name: GateName
    qubits: tuple[int, ...]


class QRAMShape(NamedTuple):
    """Everything that decides the gates of a qRAM access.

    The first `skipped` addresses after null have no cell; with −1, address 0 has one. The last
    `reads` of the `width` data bits take a copy of the cell's bit; the others swap with it.
    Neighbouring accesses to one address share their routing: only the first has `route`, and only
    the last `unroute`.

    The very last `shared` data bits each come with a qubit that holds the `ColumnSum` of their
    cells. The `lent` ones before them take that sum as well as the copy.
    """

    cells: int
    width: int
    controls: int = 0
    reads: int = 0
    skipped: int = 0
    route: bool = True
    unroute: bool = True
    shared: int = 0
    lent: int = 0

    @property
    def address_bits(self) -> int:
        """The width of the address."""
        return (self.skipped + self.cells).bit_length()

    def inverse(self) -> "QRAMShape":
        """The shape of the access that undoes this one."""
        return self._replace(route=self.unroute, unroute=self.route)


class Access(NamedTuple):
    """A qRAM access: `data[i]` meets bit `columns[i]` of the addressed cell of a section.

    The section's address of that cell is `offset` more than the one in `address`. The section
    `ARRAY` is the routine's own qubits `cells`, element by element, and its shape skips −1.
    """

    section: int
    shape: QRAMShape
    controls: tuple[int, ...]
    address: tuple[int, ...]
    data: tuple[int, ...]
    columns: tuple[int, ...]
    offset: int = 0
    cells: tuple[int, ...] = ()
    sums: tuple[int, ...] = ()

    @property
    def qubits(self) -> tuple[int, ...]:
        """The routine's qubits that it acts on."""
        return self.controls + self.address + self.data + self.sums + self.cells


class ColumnSum(NamedTuple):
    """XOR c₁·c₂ ⊕ c₃·c₄ ⊕ … into a qubit, where cᵢ is one bit of cell i of a section."""

    section: int
    column: int
    qubit: int


class LookupShape(NamedTuple):
    """Everything that decides the gates of a lookup. The `low` address bits pick within a row."""

    table: Table
    low: int
    controls: int = 0

    @property
    def ports(self) -> int:
        """How many qubits the controls, the address and the data take."""
        return self.controls + self.table.address_bits + len(self.table.columns)


class Lookup(NamedTuple):
    """XOR an entry into the data. `ports` are the controls, the address and the data.

    Its scratch is the routine's qubits from `base` up. It is its own inverse.
    """

    shape: LookupShape
    ports: tuple[int, ...]
    base: int

    @property
    def inputs(self) -> tuple[int, ...]:
        """The controls and the address."""
        return self.ports[: -len(self.shape.table.columns)]


class Invoke(NamedTuple):
    """Run a routine on `ports`. Its scratch is the caller's qubits from `base` up."""

    routine: "Routine"
    ports: tuple[int, ...]
    base: int
    inverse: bool


class Expect(NamedTuple):
    """No gate: wherever all `guards` are 1, a correct program has `qubits` at 0 here.

    `direction` is the way of running in which this can fail: 1 forwards, -1 in reverse, 0 both.
    """

    qubits: tuple[int, ...]
    guards: tuple[int, ...]
    direction: int


class Zero(NamedTuple):
    """No gate: a qubit is 0 here on every input, in either direction and under any control."""

    qubit: int


class Bulk(NamedTuple):
    """Many gates in outline, for counting: they read `qubits`, and some XOR into `target`.

    `lone_ands` is the number of further Toffolis that each return a qubit of their own to zero.
    """

    qubits: range | tuple[int, ...]
    target: int | None = None
    gates: tuple[tuple[str, int], ...] = ()
    lone_ands: int = 0


Step: TypeAlias = Primitive | Access | ColumnSum | Lookup | Invoke | Expect | Zero


@dataclass(frozen=True, eq=False, repr=False)
class Routine(Constant):
    """One function instance. The inverse runs `steps` backwards, each step inverted.

    `framing[i]` is 1 if step i computes or uncomputes for other steps, so that it needs no control
    when the routine is controlled. `width` counts ports and scratch, that of callees included. A
    routine that is not `fallible` has no `Expect`, and cleans its scratch on any input.
    `owners[i]` is the Tower function that step i comes from, which may have been inlined.
    `origins[i]` is its statement, if it has one. Files and pickles leave those out.
    """

    function: str
    bound: int | None
    ports: int
    width: int
    steps: tuple[Step, ...]
    framing: bytes
    fallible: bool
    owners: tuple[str, ...] = ()
    origins: tuple[Origin | None, ...] = ()

    @cached_property
    def callees(self) -> tuple["Routine", ...]:
        """The routine of each `Invoke`, in order."""
        return tuple([step.routine for step in self.steps if isinstance(step, Invoke)])

    @cached_property
    def digest(self) -> str:
        """A hash of the gates. Ask in the order of `callees_first`, or this recurses deeply."""
        content = [
            (step.routine.digest, *step[1:]) if isinstance(step, Invoke) else tuple(step)
            for step in self.steps
        ]
        return blake2b(repr((self.ports, self.width, content)).encode()).hexdigest()


_HEAD_STRIDE = 64


def head_qubit(section: int, bit: int) -> int:
    """The number that stands for a bit of a section's head."""
    return -1 - section * _HEAD_STRIDE - bit


def head_position(qubit: int) -> tuple[int, int]:
    """The section and bit that a negative qubit stands for."""
    return divmod(-1 - qubit, _HEAD_STRIDE)


def callees_first(root: Routine) -> list[Routine]:
    """Each routine that `root` reaches, once, after those that it invokes."""
    order: list[Routine] = []
    seen = {root}
    stack = [(root, iter(root.callees))]
    while stack:
        for callee in stack[-1][1]:
            if callee not in seen:
                seen.add(callee)
                stack.append((callee, iter(callee.callees)))
                break
        else:
            order.append(stack.pop()[0])
    return order
