"""Which variables and sections lie on which qubits, as far as a circuit's blocks tell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.boson.snapshot import decode_section
from qiskit_tower.core.intermediate import Type, Value
from qiskit_tower.core.values import Snapshot, format_value, static_arrays
from qiskit_tower.simulator.steps import Qubits, RunBlock, Step


def bits_at(row: int, qubits: Qubits) -> int:
    """The number that some qubits spell in a row."""
    digits = bin(row)[:1:-1]
    return int("0" + "".join([digits[qubit : qubit + 1] or "0" for qubit in reversed(qubits)]), 2)


class Variable(NamedTuple):
    """A bound variable."""

    name: str
    type: Type
    qubits: Qubits


@dataclass
class Scope:
    """Variables, and the sections that their pointers lead into."""

    layout: Layout
    variables: dict[str, Variable] = field(default_factory=dict)
    sections: dict[int, tuple[Section, Qubits]] = field(default_factory=dict)

    def qubits(self) -> set[int]:
        """The qubits of all variables and sections."""
        runs = [v.qubits for v in self.variables.values()] + [q for _, q in self.sections.values()]
        return {qubit for run in runs for qubit in run}

    def values(self, row: int) -> dict[str, Value]:
        """The value of each variable on a branch."""
        decode = self.layout.decode
        return {name: decode(bits_at(row, v.qubits), v.type) for name, v in self.variables.items()}

    def memory(self, row: int) -> dict[int, Snapshot]:
        """The contents of each section on a branch."""
        return {
            number: decode_section(self.layout, number, bits_at(row, qubits))
            for number, (_, qubits) in self.sections.items()
        }

    def describe(self, row: int) -> list[str]:
        """`name ↪ value` for each variable that holds anything, and for each static."""
        program, memory = self.layout.program, self.memory(row)
        parts = [
            f"{name} ↪ {format_value(value, self.variables[name].type, program, memory)}"
            for name, value in self.values(row).items()
            if self.variables[name].qubits
        ]
        for number, (section, _) in self.sections.items():
            for static, addresses in static_arrays(program, number):
                cells = [memory[number].cells[address] for address in addresses]
                texts = [format_value(cell, section.type, program, memory) for cell in cells]
                parts.append(f"{static.name} ↪ {{{', '.join(texts)}}}")
        return parts

    def absorb(self, other: "Scope") -> None:
        """Take over the variables and sections of a later scope."""
        if _extent(other.layout) >= _extent(self.layout):
            self.layout = other.layout
        taken = other.qubits()
        kept = {name: v for name, v in self.variables.items() if taken.isdisjoint(v.qubits)}
        order = [name for name in self.variables if name in kept or name in other.variables]
        self.variables = {name: self.variables[name] for name in order} | other.variables
        for number, entry in other.sections.items():
            if number not in self.sections or len(entry[1]) >= len(self.sections[number][1]):
                self.sections[number] = entry


def _extent(layout: Layout) -> tuple[int, int]:
    """A key under which the layouts of a growing circuit rise."""
    return len(layout.spaces), sum(space.heap for space in layout.spaces)


def block_scope(step: RunBlock, after: bool) -> Scope:
    """What a block's qubits hold before or after it runs."""
    block = step.block
    scope = Scope(block.layout)
    for slot, own in zip(block.slots, block.slot_qubits, strict=True):
        if slot.bound_after if after != step.inverted else slot.bound_before:
            qubits = step.qubits[own.start : own.stop]
            scope.variables[slot.name] = Variable(slot.name, slot.type, qubits)
    for section in block.sections:
        run = block.section_qubits[section.number]
        scope.sections[section.number] = (section, step.qubits[run.start : run.stop])
    return scope


def scopes_after(steps: Iterable[Step]) -> list[Scope]:
    """What is bound after some steps. Blocks that share variables or sections share a scope."""
    scopes: list[Scope] = []
    for step in steps:
        if isinstance(step, RunBlock):
            before, after = block_scope(step, after=False), block_scope(step, after=True)
            touched = before.qubits() | after.qubits()
            related = [scope for scope in scopes if not touched.isdisjoint(scope.qubits())]
            for scope in related[1:]:
                related[0].absorb(scope)
                scopes = [other for other in scopes if other is not scope]
            if not related:
                scopes.append(after)
                continue
            related[0].absorb(after)
            if not (step.ones or step.zeros):
                for name in before.variables.keys() - after.variables.keys():
                    related[0].variables.pop(name, None)
    return scopes


def ket(scopes: Iterable[Scope], row: int, registers: Mapping[str, Qubits]) -> str:
    """A branch in the paper's notation, without the brackets: `l ↪ [1, 2], x ↪ 3`."""
    parts = [part for scope in scopes for part in scope.describe(row)]
    return ", ".join(parts + [f"{name} ↪ {bits_at(row, q)}" for name, q in registers.items()])
