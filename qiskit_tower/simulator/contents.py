"""Which variables and sections lie on which qubits, as far as a circuit's blocks tell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.boson.snapshot import decode_section, encode_section
from qiskit_tower.core.intermediate import Type, Value
from qiskit_tower.core.type_identity import merged, renumbered
from qiskit_tower.core.values import Snapshot, format_value, static_arrays
from qiskit_tower.diagnostics import escaped
from qiskit_tower.simulator.steps import Choose, Qubits, RunBlock, Step


def bits_at(row: int, qubits: Qubits) -> int:
    """The number that some qubits spell in a row."""
    digits = bin(row)[:1:-1]
    return int("0" + "".join([digits[qubit : qubit + 1] or "0" for qubit in reversed(qubits)]), 2)


class Variable(NamedTuple):
    """A bound variable, and the name of the register that its block gave it, if any."""

    name: str
    type: Type
    qubits: Qubits
    home: str = ""


@dataclass(eq=False)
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

    def narrowed(self, rows: list[int]) -> list[int]:
        """Rows with the values and sections as they would be without spare pointer bits."""
        wide = self.layout
        narrow = Layout(wide.program, tuple([s._replace(bits=s.used_bits) for s in wide.spaces]))
        variables = [v for v in self.variables.values() if narrow.width(v.type) < len(v.qubits)]
        sections = {n: q for n, (_, q) in self.sections.items() if narrow.section(n).bits < len(q)}

        def convert(row: int) -> int:
            runs = [
                (v.qubits, narrow.encode(wide.decode(bits_at(row, v.qubits), v.type), v.type))
                for v in variables
            ]
            for number, qubits in sections.items():
                snapshot = decode_section(wide, number, bits_at(row, qubits))
                runs.append((qubits, encode_section(narrow, number, snapshot)))
            for qubits, bits in runs:
                for at, qubit in enumerate(qubits):
                    row = row & ~(1 << qubit) | (bits >> at & 1) << qubit
            return row

        return [convert(row) for row in rows]

    def absorb(self, other: "Scope") -> bool:
        """Give up the qubits of a later scope, and take it in unless it has another memory."""
        taken, joint = other.qubits(), self._joint_layout(other)
        kept = {name: v for name, v in self.variables.items() if taken.isdisjoint(v.qubits)}
        if joint is None:
            self.variables = kept
            self.sections = {n: s for n, s in self.sections.items() if taken.isdisjoint(s[1])}
            return False
        self.layout, numbers = joint
        order = [name for name in self.variables if name in kept or name in other.variables]
        self.variables = {name: self.variables[name] for name in order}
        for name, variable in other.variables.items():
            self.variables[name] = variable._replace(type=renumbered(variable.type, numbers))
        for number, (section, qubits) in other.sections.items():
            own = numbers[number]
            if own not in self.sections or len(qubits) >= len(self.sections[own][1]):
                self.sections[own] = self.layout.section(own)._replace(space=section.space), qubits
        return True

    def _joint_layout(self, other: "Scope") -> tuple[Layout, Mapping[int, int]] | None:
        """A layout for both scopes, with its number for each section of the other."""
        layout, program, theirs = self.layout, self.layout.program, other.layout.program
        numbers = {number: number for number in range(len(theirs.pointees))}
        if other.layout is not layout:
            pointees, numbers = merged(program.pointees, theirs.pointees)
            spaces = dict(enumerate(layout.spaces))
            for number, space in enumerate(other.layout.spaces):
                own = spaces.setdefault(numbers[number], space)
                if own._replace(heap=0) != space._replace(heap=0):
                    return None
                spaces[numbers[number]] = max(own, space)
            statics = [replace(s, section=numbers[s.section]) for s in theirs.statics]
            if program.word_size != theirs.word_size:
                return None
            new = [static for static in statics if static.section >= len(layout.spaces)]
            if new or tuple(spaces.values()) != layout.spaces:
                grown = replace(program, pointees=tuple(pointees), statics=(*program.statics, *new))
                layout = Layout(grown, tuple(spaces.values()))
        for number, (_, qubits) in other.sections.items():
            if (
                numbers[number] in self.sections
                and self.sections[numbers[number]][1][:1] != qubits[:1]
            ):
                return None
        return layout, numbers


def block_scope(step: RunBlock, after: bool) -> Scope:
    """What a block's qubits hold before or after it runs."""
    block = step.block
    scope = Scope(block.layout)
    homes = block.homes or [""] * len(block.slots)
    for slot, own, home in zip(block.slots, block.slot_qubits, homes, strict=True):
        if slot.bound_after if after != step.inverted else slot.bound_before:
            qubits = step.qubits[own.start : own.stop]
            scope.variables[slot.name] = Variable(slot.name, slot.type, qubits, home)
    for section in block.sections:
        run = block.section_qubits[section.number]
        scope.sections[section.number] = (section, step.qubits[run.start : run.stop])
    return scope


def scopes_after(steps: Iterable[Step]) -> list[Scope]:
    """What is bound after some steps. Blocks that share variables or sections share a scope."""
    scopes: list[Scope] = []
    _follow(steps, scopes, set())
    return scopes


def _follow(steps: Iterable[Step], scopes: list[Scope], kept: set[Qubits]) -> None:
    """The variables on `kept` stay bound, since these steps may not run."""
    for step in steps:
        if isinstance(step, Choose):
            bound = {v.qubits for scope in scopes for v in scope.variables.values()}
            _follow(step.then, scopes, bound)
            bound |= {v.qubits for scope in scopes for v in scope.variables.values()}
            _follow(step.otherwise, scopes, bound)
        elif isinstance(step, RunBlock):
            before, after = block_scope(step, after=False), block_scope(step, after=True)
            touched = before.qubits() | after.qubits()
            related = [scope for scope in scopes if not touched.isdisjoint(scope.qubits())]
            if not (step.ones or step.zeros):
                ended = {v.qubits for n, v in before.variables.items() if n not in after.variables}
                ended -= kept
                for scope in related:
                    for name in [n for n, v in scope.variables.items() if v.qubits in ended]:
                        del scope.variables[name]
            taken_in = [scope for scope in related[1:] if related[0].absorb(scope)]
            scopes[:] = [scope for scope in scopes if scope not in taken_in]
            if not any(scope.absorb(after) for scope in related if scope not in taken_in):
                scopes.append(after)


def ket(scopes: Iterable[Scope], row: int, registers: Mapping[str, Qubits]) -> str:
    """A branch in the paper's notation, without the brackets: `l ↪ [1, 2], x ↪ 3`."""
    parts = [part for scope in scopes for part in scope.describe(row)]
    return ", ".join(parts + [f"{escaped(n)} ↪ {bits_at(row, q)}" for n, q in registers.items()])
