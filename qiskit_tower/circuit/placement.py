"""Which qubits of a circuit hold its variables, its heap and its scratch."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from qiskit.circuit import AncillaRegister, QuantumCircuit, QuantumRegister, Qubit, Register

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.core.intermediate import Type
from qiskit_tower.routines.block import Block
from qiskit_tower.synthesis.compiler import unused_name

# Words of OpenQASM 3 that Qiskit's exporter would write as the name of a register.
UNESCAPED_KEYWORDS = frozenset(
    ("case", "default", "false", "im", "nop", "pragma", "readonly", "switch", "true", "void")
)


@dataclass(frozen=True)
class Placement:
    """The registers of a circuit. A variable keeps its register when it is un-assigned.

    A name has one of the `homes` for each type that it takes, so that loops, branches and inverses
    find it where they left it. `variables` has the latest.
    """

    variables: Mapping[str, QuantumRegister] = field(default_factory=dict)
    sections: Mapping[int, tuple[Qubit, ...]] = field(default_factory=dict)
    scratch: tuple[Qubit, ...] = ()
    homes: Mapping[tuple[str, Type], QuantumRegister] = field(default_factory=dict)

    def memory(self) -> set[Qubit]:
        """The qubits of all sections."""
        return {qubit for run in self.sections.values() for qubit in run}


class Room:
    """A placement while it grows. The circuit gets the new registers only in `commit`."""

    def __init__(self, circuit: QuantumCircuit, placement: Placement) -> None:
        self._circuit = circuit
        self._new: list[Register | list] = []
        self._names = {register.name for register in (*circuit.qregs, *circuit.cregs)}
        self.variables, self.homes = dict(placement.variables), dict(placement.homes)
        self.sections = dict(placement.sections)
        self.scratch = placement.scratch

    def register(self, kind: type, size: int, name: str) -> Register:
        """A new register, under a name like the one wanted."""
        register = kind(size, unused_name(name, self._names | UNESCAPED_KEYWORDS))
        if size:  # OpenQASM has no empty registers.
            self._names.add(register.name)
            self._new.append(register)
        return register

    def loose(self, bits: list) -> list:
        """New bits that have no register."""
        self._new.append(bits)
        return bits

    def section(self, section: Section) -> Sequence[Qubit]:
        """The qubits of a section."""
        run = self.sections.get(section.number, ())
        for name, end in (("static", section.head_offset), ("heap", section.bits)):
            if len(run) < end:
                run += tuple(self.register(QuantumRegister, end - len(run), name))
        self.sections[section.number] = run
        return run[: section.bits]

    def borrow(self, count: int, busy: Iterable[Qubit] = ()) -> list[Qubit]:
        """Some scratch, other than `busy`."""
        taken = set(busy)
        free = [qubit for qubit in self.scratch if qubit not in taken]
        if count > len(free):
            more = self.register(AncillaRegister, count - len(free), "scratch")
            self.scratch, free = (*self.scratch, *more), [*free, *more]
        return free[:count]

    def variable(self, name: str, type_: Type, width: int) -> QuantumRegister:
        """The register of a variable."""
        if (home := self.home(name, type_, width)) is None:
            home = self.register(QuantumRegister, width, name)
        self.variables[name] = self.homes[name, type_] = home
        return home

    def home(self, name: str, type_: Type, width: int) -> QuantumRegister | None:
        """The register that a name has for a type, or else one that it has for none."""
        home = self.homes.get((name, type_))
        if home is None and self.variables.get(name) not in self.homes.values():
            home = self.variables.get(name)
        return home if home is not None and len(home) == width else None

    def block(self, block: Block) -> list[Qubit]:
        """The qubits of a block, in order."""
        qubits: list[Qubit] = []
        for slot, span in zip(block.slots, block.slot_qubits, strict=True):
            qubits += self.variable(slot.name, slot.type, len(span))
        for section in block.sections:
            qubits += self.section(section)
        return qubits + self.borrow(block.num_qubits - len(qubits))

    def housed(self, block: Block) -> Block:
        """A block that has its qubits, and now knows the registers of its variables."""
        registers = [self.homes[slot.name, slot.type] for slot in block.slots]
        homes = [r.name if r == QuantumRegister(len(r), r.name) else "" for r in registers]
        return replace(block, homes=tuple(homes))

    @property
    def registers(self) -> list[Register]:
        """The new registers."""
        return [new for new in self._new if not isinstance(new, list)]

    def commit(self) -> Placement:
        """Add the new registers to the circuit."""
        self._circuit.add_register(*self._new)
        self._new = []
        return Placement(dict(self.variables), dict(self.sections), self.scratch, dict(self.homes))
