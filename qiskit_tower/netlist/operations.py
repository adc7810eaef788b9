"""Netlists: reversible operations on wires that have no qubits yet.

A wire is zero before its first use, and a correct program leaves it zero after its last. Negative
wires are global: a bit of a free list's head, or one bit position of all cells of a section.

Each operation knows what it `writes` in net effect and what it `reads`. A wire that is written
but not read is only XORed into, so such writes commute with each other.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qiskit_tower.core.intermediate import Origin
from qiskit_tower.routines.routine import ARRAY
from qiskit_tower.routines.table import Table

# A bit, as the exclusive or of some wires. Wire 0 stands for the constant 1.
Form: TypeAlias = frozenset[int]
Bits: TypeAlias = Sequence[Form]
# The statement that pays for an operation, or only the name of its function.
Owner: TypeAlias = Origin | str

ZERO: Form = frozenset()
ONE: Form = frozenset({0})
# Every access reads this global wire, so that callers see who needs the routing qubits.
_ROUTING = -(1 << 31)


def function_of(owner: Owner) -> str:
    """The Tower function that pays."""
    return owner if isinstance(owner, str) else owner.function


def form(wire: int) -> Form:
    """The bit that one wire holds."""
    return frozenset((wire,))


def forms(wires: Iterable[int]) -> list[Form]:
    """The bits that some wires hold."""
    return [frozenset((wire,)) for wire in wires]


def constant(value: int, width: int) -> list[Form]:
    """The bits of a number."""
    return [ONE if value >> bit & 1 else ZERO for bit in range(width)]


def is_constant(bits: Bits) -> bool:
    """Whether no bit depends on a wire."""
    return all(bit <= ONE for bit in bits)


def number(bits: Bits) -> int:
    """The value of constant bits."""
    return sum(1 << position for position, bit in enumerate(bits) if bit)


def only_wire(bit: Form) -> int | None:
    """The wire of a bit that is one wire or its negation."""
    return sum(bit) if len(bit) - (0 in bit) == 1 else None


def trivial_product(left: Form, right: Form) -> Form | None:
    """`left` AND `right`, if that needs no Toffoli."""
    if left in (ONE, right):
        return right
    if right == ONE:
        return left
    return ZERO if not left or not right or left ^ right == ONE else None


def column_wire(section: int, column: int) -> int:
    """The global wire for one bit position of a section's cells; clear of all head bits."""
    return -((section + 1) << 32) - column


def column_position(wire: int) -> tuple[int, int]:
    """The section and the bit position that such a wire stands for."""
    return divmod(-wire - (1 << 32), 1 << 32)


class Op:
    """An operation. A `fallible` one holds an assertion, so it is never dead."""

    __slots__ = ("fallible", "owner", "reads", "writes")
    reads: Form
    writes: Form
    fallible: bool
    owner: Owner

    def inverse(self) -> "Op":
        """The operation that undoes this one."""
        return self

    def renamed(self, wires: Mapping[int, int]) -> "Op":
        """The same operation on other wires."""
        raise TypeError(type(self))


def _renamed(bit: Form, wires: Mapping[int, int]) -> Form:
    return frozenset([wires.get(wire, wire) for wire in bit])


class Xor(Op):
    """target ^= left · right ^ linear."""

    __slots__ = ("left", "linear", "right", "target")

    def __init__(self, owner: Owner, target: int, left: Form, right: Form, linear: Form) -> None:
        self.owner, self.target = owner, target
        self.left, self.right, self.linear = left, right, linear
        self.reads, self.writes, self.fallible = left | right | linear, form(target), False

    def renamed(self, wires: Mapping[int, int]) -> "Xor":
        left, right, linear = [_renamed(bit, wires) for bit in (self.left, self.right, self.linear)]
        return Xor(self.owner, wires.get(self.target, self.target), left, right, linear)


class Exchange(Op):
    """Swap two wires where `control` is 1."""

    __slots__ = ("control", "first", "second")

    def __init__(self, owner: Owner, first: int, second: int, control: Form) -> None:
        self.owner, self.first, self.second, self.control = owner, first, second, control
        self.writes = frozenset((first, second))
        self.reads, self.fallible = self.writes | control, False

    def renamed(self, wires: Mapping[int, int]) -> "Exchange":
        first, second = wires.get(self.first, self.first), wires.get(self.second, self.second)
        return Exchange(self.owner, first, second, _renamed(self.control, wires))


class Lane(NamedTuple):
    """One bit of an access: `wire` swaps with the cell's bit, or takes a copy of it.

    For an array, `cells` has this bit of each element. Those that swap are plain wires.
    """

    column: int
    wire: int
    copies: bool
    cells: tuple[Form, ...] = ()

    def stored(self, section: int) -> Form:
        """The wires that stand for this bit of all cells."""
        if section == ARRAY:
            return ZERO.union(*self.cells)
        return form(column_wire(section, self.column))


class Place(NamedTuple):
    """The cell that an access goes to, where `control` is 1. The allocator skips statics.

    The section `ARRAY` is the `length` elements of an array, from address 0.
    """

    section: int
    address: tuple[Form, ...]
    control: Form
    heap_only: bool = False
    length: int = 0

    @property
    def reads(self) -> Form:
        """The wires that decide the cell."""
        return self.control.union(*self.address)


class Transfer(Op):
    """A qRAM access."""

    __slots__ = ("lanes", "place")

    def __init__(self, owner: Owner, place: Place, lanes: Sequence[Lane]) -> None:
        self.owner, self.place, self.lanes, self.fallible = owner, place, lanes, False
        columns = [lane.stored(place.section) for lane in lanes]
        pairs = zip(columns, lanes, strict=True)
        swapped = [column | {lane.wire} for column, lane in pairs if not lane.copies]
        self.reads = place.reads.union(*columns, *swapped, [_ROUTING])
        self.writes = frozenset([lane.wire for lane in lanes]).union(*swapped)

    def renamed(self, wires: Mapping[int, int]) -> "Transfer":
        address = tuple([_renamed(bit, wires) for bit in self.place.address])
        place = self.place._replace(address=address, control=_renamed(self.place.control, wires))
        lanes = [
            Lane(column, wires.get(wire, wire), copies, tuple([_renamed(c, wires) for c in cells]))
            for column, wire, copies, cells in self.lanes
        ]
        return Transfer(self.owner, place, lanes)


class TableRead(Op):
    """targets ^= table[address], where all `controls` are 1."""

    __slots__ = ("address", "controls", "table", "targets")

    def __init__(
        self, owner: Owner, table: Table, controls: Bits, address: Bits, targets: Sequence[int]
    ) -> None:
        self.owner, self.table, self.targets, self.fallible = owner, table, targets, False
        self.controls, self.address = controls, address
        self.reads, self.writes = ZERO.union(*controls, *address), frozenset(targets)

    def under(self, control: Form) -> "TableRead":
        """The same read with one more control."""
        controls = self.controls if control == ONE else (*self.controls, control)
        return TableRead(self.owner, self.table, controls, self.address, self.targets)

    def without(self, dead: Form) -> list[Op]:
        """What is left of the read when some targets are not needed."""
        live = [at for at, wire in enumerate(self.targets) if wire not in dead]
        table, targets = self.table.part(live), [self.targets[at] for at in live]
        return [TableRead(self.owner, table, self.controls, self.address, targets)] if live else []

    def renamed(self, wires: Mapping[int, int]) -> "TableRead":
        controls = [_renamed(bit, wires) for bit in self.controls]
        address = [_renamed(bit, wires) for bit in self.address]
        targets = [wires.get(wire, wire) for wire in self.targets]
        return TableRead(self.owner, self.table, controls, address, targets)


class Check(Op):
    """No gate: the claim that `wires` are zero wherever all `guards` are 1."""

    __slots__ = ("guards", "wires")

    def __init__(self, wires: Sequence[int], guards: Bits) -> None:
        self.owner, self.wires, self.guards = "", wires, guards
        self.reads, self.writes, self.fallible = frozenset(wires).union(*guards), ZERO, True

    def renamed(self, wires: Mapping[int, int]) -> "Check":
        guards = [_renamed(guard, wires) for guard in self.guards]
        return Check([wires.get(wire, wire) for wire in self.wires], guards)


@dataclass(eq=False, repr=False)
class Unit:
    """The netlist of one function instance. Wires other than `ports` are its own.

    It is `fallible` unless every one of its own wires returns to zero on any input. A unit with a
    `template` shares that one's `ops`, in which `links` replaces each callee.
    """

    function: str
    bound: int | None
    ports: Sequence[int]
    ops: Sequence[Op]
    narrowed: dict[Form, "Unit"] = field(default_factory=dict)
    template: "Unit | None" = None
    links: Mapping["Unit", "Unit"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.reads, self.writes = all_reads(self.ops), all_writes(self.ops)
        touched = self.reads | self.writes
        self.used = [index for index, port in enumerate(self.ports) if port in touched]
        self.global_reads = frozenset([wire for wire in self.reads if wire < 0])
        self.global_writes = frozenset([wire for wire in self.writes if wire < 0])
        leftover = max(touched.difference(self.ports), default=0) > 0
        self.fallible = leftover or any(op.fallible for op in self.ops)
        # All that a caller's netlist depends on.
        seen = self.global_reads.union(self.global_writes, self.ports)
        self.outline = (self.reads & seen, self.writes & seen, self.fallible, bool(self.ops))

    def relinked(self, bound: int, links: Mapping["Unit", "Unit"]) -> "Unit":
        """This netlist at another bound, with callees of the same outlines."""
        unit = copy(self)
        unit.bound, unit.narrowed, unit.template, unit.links = bound, {}, self, links
        return unit

    def linked_ops(self) -> list[Op]:
        """The operations, with this unit's own callees."""

        def link(op: Op) -> Op:
            if isinstance(op, Apply) and op.unit in self.links:
                return Apply(self.links[op.unit], op.arguments, op.backwards, op.owner)
            if isinstance(op, Conjugate) and self.links:
                compute, action = [link(o) for o in op.compute], [link(o) for o in op.action]
                return Conjugate(compute, action, op.temporaries)
            return op

        return [link(op) for op in self.ops]


class Apply(Op):
    """Run a unit, or its inverse, with a bit for each port."""

    __slots__ = ("arguments", "backwards", "unit")

    def __init__(self, unit: Unit, arguments: Bits, backwards: bool, owner: Owner) -> None:
        self.owner, self.unit, self.arguments, self.backwards = owner, unit, arguments, backwards
        pairs = list(zip(unit.ports, arguments, strict=True))
        self.reads = unit.global_reads.union(*[bit for port, bit in pairs if port in unit.reads])
        written = [bit for port, bit in pairs if port in unit.writes]
        self.writes, self.fallible = unit.global_writes.union(*written) - ONE, unit.fallible

    def inverse(self) -> "Apply":
        return Apply(self.unit, self.arguments, not self.backwards, self.owner)

    def renamed(self, wires: Mapping[int, int]) -> "Apply":
        arguments = [_renamed(bit, wires) for bit in self.arguments]
        return Apply(self.unit, arguments, self.backwards, self.owner)


class Conjugate(Op):
    """`compute`, then `action`, then the inverse of `compute`.

    `fresh` wires are zero at the start. Those that the action cannot disturb are `temporaries`:
    zero again at the end on any input, and unseen from outside.
    """

    __slots__ = ("action", "compute", "temporaries")

    def __init__(self, compute: Sequence[Op], action: Sequence[Op], fresh: Iterable[int]) -> None:
        self.owner, self.compute, self.action = "", compute, action
        disturbed = set(all_writes(action))
        for op in reversed(compute):
            if not disturbed.isdisjoint(op.reads):
                disturbed |= op.writes
        seen = all_reads(compute) | all_writes(compute) | all_reads(action)
        self.temporaries = seen.intersection(fresh) - disturbed
        self.reads, self.writes = seen - self.temporaries, frozenset(disturbed)
        self.fallible = any(op.fallible for op in (*compute, *action))

    def inverse(self) -> "Conjugate":
        return Conjugate(self.compute, inverse(self.action), self.temporaries)

    def renamed(self, wires: Mapping[int, int]) -> "Conjugate":
        compute, action = renamed(self.compute, wires), renamed(self.action, wires)
        return Conjugate(compute, action, self.temporaries)


def all_reads(ops: Iterable[Op]) -> Form:
    """The wires that any of the operations reads."""
    return ZERO.union(*[op.reads for op in ops])


def all_writes(ops: Iterable[Op]) -> Form:
    """The wires that any of the operations writes."""
    return ZERO.union(*[op.writes for op in ops])


def inverse(ops: Sequence[Op]) -> list[Op]:
    """The operations that undo the given ones."""
    return [op.inverse() for op in reversed(ops)]


def renamed(ops: Sequence[Op], wires: Mapping[int, int]) -> list[Op]:
    """The operations with some wires replaced."""
    old = frozenset(wires)
    return [
        op if old.isdisjoint(op.reads) and old.isdisjoint(op.writes) else op.renamed(wires)
        for op in ops
    ]
