"""Which qubits of a circuit hold its variables, its heap and its scratch."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from qiskit.circuit import (
    AncillaRegister,
    CircuitInstruction,
    Gate,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit.circuit.library import XGate

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.boson.snapshot import encode_section
from qiskit_tower.core.values import first_snapshot
from qiskit_tower.gates.symmetrization import SymmetrizationGate, ancillas
from qiskit_tower.routines.block import Block
from qiskit_tower.synthesis.compiler import unused_name

# Words of OpenQASM 3 that Qiskit's exporter would write as the name of a register.
UNESCAPED_KEYWORDS = frozenset(
    ("case", "default", "false", "im", "nop", "pragma", "readonly", "switch", "true", "void")
)


@dataclass(frozen=True)
class Placement:
    """The registers of a circuit. A variable keeps its register when it is un-assigned."""

    symmetrize: bool
    initialize: bool
    variables: Mapping[str, QuantumRegister] = field(default_factory=dict)
    sections: Mapping[int, tuple[Qubit, ...]] = field(default_factory=dict)
    scratch: tuple[Qubit, ...] = ()

    def make_room(self, circuit: QuantumCircuit, block: Block) -> tuple["Placement", list[Qubit]]:
        """Add the registers that a block lacks, and set up new memory.

        Returns the new placement, and the block's qubits in order.
        """
        qubits: list[Qubit] = []
        variables, sections, scratch = dict(self.variables), dict(self.sections), self.scratch
        occupied = {slot.name for slot in block.slots if slot.bound_before}
        for slot, span in zip(block.slots, block.slot_qubits, strict=True):
            register = variables.get(slot.name)
            fits = len(register or ()) == len(span)
            if register is None or not fits or (not slot.bound_before and slot.name in occupied):
                register = variables[slot.name] = _add(
                    circuit, QuantumRegister, len(span), slot.name
                )
            qubits += register
        for section in block.sections:
            run = sections.get(section.number, ())
            for name, end in (("static", section.head_offset), ("heap", section.bits)):
                if len(run) < end:
                    run += tuple(_add(circuit, QuantumRegister, end - len(run), name))
            sections[section.number] = run
            qubits += run
        needed = block.num_qubits - len(qubits)
        if needed > len(scratch):
            scratch += tuple(_add(circuit, AncillaRegister, needed - len(scratch), "scratch"))
        placement = replace(self, variables=variables, sections=sections, scratch=scratch)
        for section in block.sections if self.initialize else ():
            placement._set_up(
                circuit, block.layout, section, len(self.sections.get(section.number, ()))
            )
        return placement, qubits + list(scratch[:needed])

    def _set_up(
        self, circuit: QuantumCircuit, layout: Layout, section: Section, ready: int
    ) -> None:
        """Give a section its first contents, from bit `ready` on."""
        if ready == section.bits:
            return
        run = self.sections[section.number]
        shuffled = self.symmetrize and section.space.heap > 0
        first = first_snapshot(layout.program, section.number, section.space)
        end = section.head_offset if shuffled else section.bits
        set_bits(circuit, run[ready:end], encode_section(layout, section.number, first) >> ready)
        if shuffled:
            _once(circuit, SymmetrizationGate(section), run + self.scratch[: ancillas(section)])


def set_bits(circuit: QuantumCircuit, qubits: tuple[Qubit, ...], bits: int) -> None:
    """Write the lowest bits of a number to zeroed qubits."""
    digits = reversed(f"{bits:b}")
    for qubit, digit in zip(qubits, digits, strict=False):
        if digit == "1":
            _once(circuit, XGate(), (qubit,))


def _once(circuit: QuantumCircuit, gate: Gate, qubits: tuple[Qubit, ...]) -> None:
    """Append a gate ahead of any loop or branch that is being built, so that it runs once."""
    circuit._append(CircuitInstruction(gate, qubits))


def register_name(circuit: QuantumCircuit, wanted: str) -> str:
    """A name for a new register."""
    taken = {register.name for register in (*circuit.qregs, *circuit.cregs)}
    return unused_name(wanted, taken | UNESCAPED_KEYWORDS)


def _add(circuit: QuantumCircuit, kind: type, size: int, name: str) -> QuantumRegister:
    register = kind(size, register_name(circuit, name))
    if size:  # OpenQASM has no empty registers.
        circuit.add_register(register)
    return register
