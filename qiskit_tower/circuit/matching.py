"""Where the bits of a part go in the circuit that it joins."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.circuit import Clbit, QuantumCircuit, QuantumRegister, Qubit

from qiskit_tower.circuit.context import Context
from qiskit_tower.circuit.placement import Room
from qiskit_tower.core.intermediate import Type
from qiskit_tower.core.type_identity import merged, renumbered, section_key


def linked(own: Context, other: Context) -> tuple[Context, dict[int, int] | None]:
    """`own` with the types of `other`, and its number for each section of `other`.

    That is None if the two cannot share memory, since their sizes or their statics differ.
    """
    program, theirs = own.layout.program, other.layout.program
    if (program.word_size, own.options.heap_size) != (theirs.word_size, other.options.heap_size):
        return own, None
    pointees, numbers = merged(program.pointees, theirs.pointees)
    contents = [(numbers[static.section], static.values) for static in theirs.statics]
    if contents != [(static.section, static.values) for static in program.statics]:
        return own, None
    allocated = program.allocated | {numbers[number] for number in theirs.allocated}
    if len(pointees) > len(program.pointees) or allocated != program.allocated:
        grown = replace(program, pointees=tuple(pointees), allocated=allocated)
        own = own.grown(replace(own.compilation, program=grown))
    widths = [
        (own.layout.section(ours).value_bits, other.layout.section(number).value_bits)
        for number, ours in numbers.items()
        if number in other.placement.sections
    ]
    return own, numbers if all(first == second for first, second in widths) else None


def common_qubits(
    host: QuantumCircuit, own: Context, part: QuantumCircuit, other: Context
) -> list[Qubit] | None:
    """The first qubits of both, if `copy_empty_like` relates them. Names then mean the same."""
    shared = [context.ancestry.qubits for context in (own, other) if context.ancestry]
    count = min([*shared, host.num_qubits, part.num_qubits])
    return host.qubits[:count] if shared and host.qubits[:count] == part.qubits[:count] else None


def homes_here(
    other: Context, numbers: Mapping[int, int] | None
) -> dict[tuple[str, Type], QuantumRegister]:
    """The homes of a part, with their types in the circuit's own terms."""
    homes = other.placement.homes.items() if numbers is not None else ()
    return {(name, renumbered(type_, numbers or {})): home for (name, type_), home in homes}


class QubitMatch:
    """Memory goes by type, and scratch to scratch. What the circuit lacks is added.

    The variables of related circuits go by name. Those of others go by position, as in Qiskit, for
    as long as that keeps them off memory and scratch.
    """

    def __init__(self, host: QuantumCircuit, own: Context, room: Room) -> None:
        self._host, self._own, self._room = host, own, room
        self._reserved = own.placement.memory().union(own.placement.scratch)
        named = [*own.placement.variables.values(), *[v.register for v in own.guests.values()]]
        self._used = self._reserved.union(*named, *own.placement.homes.values())
        self._places: dict[Qubit, Qubit] = {}

    def places(
        self,
        part: QuantumCircuit,
        other: Context,
        numbers: Mapping[int, int] | None,
        common: list[Qubit] | None,
    ) -> list[Qubit]:
        """The qubit for each of the part's."""
        self._positions = dict(zip(part.qubits, self._host.qubits, strict=False))
        by_name = common is not None
        self._places = {qubit: qubit for qubit in common or () if qubit not in self._reserved}
        for (name, type_), register in homes_here(other, numbers).items() if by_name else ():
            if not self._places.keys() >= {*register}:
                self._place(name, register, self._room.home(name, type_, len(register)), True)
        self._variables(other, by_name)
        for number, run in other.placement.sections.items():
            self._places.update(zip(run, self._section(other, number, numbers), strict=True))
        scratch = other.placement.scratch
        self._others(part, {*self._places, *scratch}, by_name)
        taken = set(self._places.values())
        placed = self._at_position(scratch, (self._used - {*self._own.placement.scratch}) | taken)
        self._places.update(
            zip(scratch, placed or self._room.borrow(len(scratch), taken), strict=True)
        )
        return [self._places[qubit] for qubit in part.qubits]

    def _at_position(self, qubits: Iterable[Qubit], forbidden: set[Qubit]) -> list[Qubit] | None:
        placed = [self._positions.get(qubit) for qubit in qubits]
        return placed if None not in placed and forbidden.isdisjoint(placed) else None

    def _variables(self, other: Context, by_name: bool) -> None:
        own, related = self._own, by_name
        registers = {name: guest.register for name, guest in own.guests.items()}
        registers |= own.placement.variables
        theirs = {name: guest.register for name, guest in other.guests.items()}
        for name, register in (theirs | dict(other.placement.variables)).items():
            if self._places.keys() >= {*register}:
                continue
            placed = None if by_name else self._at_position(register, self._reserved)
            if placed is None:
                by_name = True
                self._place(name, register, registers.get(name), related)
            else:
                self._places.update(zip(register, placed, strict=True))

    def _place(
        self, name: str, register: QuantumRegister, known: QuantumRegister | None, related: bool
    ) -> None:
        """Put a variable on the register that is known for it here, if that will do."""
        if known is None or len(known) != len(register) or self._is_taken(known):
            free = related and self._unclaimed(register)
            known = register if free else self._room.register(QuantumRegister, len(register), name)
        self._places.update(zip(register, known, strict=True))

    def _is_taken(self, qubits: Iterable[Qubit]) -> bool:
        return not set(self._places.values()).isdisjoint(qubits)

    def _unclaimed(self, qubits: Iterable[Qubit]) -> bool:
        """Whether the circuit has these very qubits, and uses them for nothing of Tower's."""
        return {*qubits} <= {*self._host.qubits} - self._used and not self._is_taken(qubits)

    def _section(
        self, other: Context, number: int, numbers: Mapping[int, int] | None
    ) -> Sequence[Qubit]:
        own, run = self._own, other.placement.sections[number]
        ours = None if numbers is None else numbers[number]
        if ours not in own.placement.sections:
            key = section_key(number, other.layout.program.pointees)
            alike = [
                qubit
                for at, qubits in own.placement.sections.items()
                if section_key(at, own.layout.program.pointees) == key and len(qubits) == len(run)
                for qubit in qubits
            ]
            placed = self._at_position(run, (self._used - {*alike}) | {*self._places.values()})
            if placed is not None and (placed == alike or self._used.isdisjoint(placed)):
                return placed
        if ours is None:
            return list(self._room.register(QuantumRegister, len(run), "heap"))
        return self._room.section(own.layout.section(ours))[: len(run)]

    def _others(self, part: QuantumCircuit, known: set[Qubit], by_name: bool) -> None:
        """The user's own qubits."""
        rest = [qubit for qubit in part.qubits if qubit not in known]
        free = {*self._host.qubits} - {*self._places.values()}
        free -= self._used if by_name else self._reserved
        same = free.intersection(rest) if by_name else set()
        free -= same
        for qubit in rest:
            if qubit in same or self._positions.get(qubit) in free:
                self._places[qubit] = qubit if qubit in same else self._positions[qubit]
        self._places |= new_bits(part.qregs, [q for q in rest if q not in self._places], self._room)


def new_bits(registers: Iterable[Any], bits: Sequence[Any], room: Room) -> dict[Any, Any]:
    """New bits for some of a part's, in registers where these fill one."""
    places: dict[Any, Any] = {}
    waiting = set(bits)
    for register in registers:
        if len(register) and waiting.issuperset(register):
            new = room.register(type(register), len(register), register.name)
            places.update(zip(register, new, strict=True))
            waiting.difference_update(register)
    loose = [bit for bit in bits if bit in waiting]
    return places | dict(zip(loose, room.loose([type(bit)() for bit in loose]), strict=True))


def measured_clbits(circuit: QuantumCircuit) -> set[Clbit]:
    """The clbits that some instruction acts on."""
    return {clbit for part in circuit.data if not part.is_standard_gate() for clbit in part.clbits}


def clbit_places(
    host: QuantumCircuit, own: Context, part: QuantumCircuit, other: Context, room: Room
) -> list[Clbit]:
    """The clbit for each of the part's: by position, unless that loses a measured variable."""
    if not part.clbits:
        return []
    places = dict(zip(part.clbits, host.clbits, strict=False))
    results = {clbit for item in other.measured for clbit in item.clbits} & measured_clbits(part)
    kept = {clbit for item in own.measured for clbit in item.clbits} & measured_clbits(host)
    for register in part.cregs:
        placed = [places.get(clbit) for clbit in register]
        if results.issuperset(register) and (None in placed or not kept.isdisjoint(placed)):
            places = {clbit: at for clbit, at in places.items() if clbit not in register}
    places |= new_bits(part.cregs, [clbit for clbit in part.clbits if clbit not in places], room)
    return [places[clbit] for clbit in part.clbits]
