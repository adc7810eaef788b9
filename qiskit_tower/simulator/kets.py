"""Branches by their contents: as Python values, and as text in which no two read alike."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from qiskit_tower.boson.snapshot import decode_section
from qiskit_tower.core.contents import cells_reached, content_of, sections_reached
from qiskit_tower.core.values import format_value
from qiskit_tower.simulator.contents import Scope, Variable, ket
from qiskit_tower.simulator.steps import Qubits


class ContentReader:
    """Reads some `runs` of qubits, each a variable or a plain number, from the bits of `qubits`."""

    def __init__(
        self, runs: Sequence[Qubits], variables: Sequence[tuple[Scope, Variable] | None]
    ) -> None:
        self.qubits: list[int] = []
        self._fields = [(self._place(run), own) for run, own in zip(runs, variables, strict=True)]
        self._sections: dict[Scope, dict[int, tuple[int, int]]] = defaultdict(dict)
        for scope, variable in filter(None, variables):
            for number in sections_reached(variable.type, scope.layout.program):
                if number in scope.sections and number not in self._sections[scope]:
                    self._sections[scope][number] = self._place(scope.sections[number][1])

    def _place(self, run: Qubits) -> tuple[int, int]:
        self.qubits += run
        return len(self.qubits) - len(run), (1 << len(run)) - 1

    def read(self, bits: int) -> tuple[Hashable, ...]:
        """The content of each run."""
        memories = {
            scope: {
                n: decode_section(scope.layout, n, bits >> at & mask)
                for n, (at, mask) in own.items()
            }
            for scope, own in self._sections.items()
        }
        contents: list[Hashable] = []
        for (at, mask), own in self._fields:
            contents.append(bits >> at & mask)
            if own is not None:
                layout, type_ = own[0].layout, own[1].type
                value = layout.decode(bits >> at & mask, type_)
                contents[-1] = content_of(value, type_, layout.program, memories.get(own[0], {}))
        return tuple(contents)


def hidden_parts(scopes: Sequence[Scope], row: int) -> dict[str, str]:
    """What a ket leaves out: the addresses of linked data, unreachable cells, and free lists."""
    parts = {}
    for scope in scopes:
        program, memory, reached = scope.layout.program, scope.memory(row), set()
        for name, value in scope.values(row).items():
            cells = cells_reached(value, scope.variables[name].type, program, memory)
            parts[f"the cells of {name}"] = _addresses([address for _, address in cells])
            reached.update(cells)
        for number, (section, _) in scope.sections.items():
            others = [
                f"@{address} = {format_value(cell, section.type, program)}"
                for address, cell in memory[number].cells.items()
                if (number, address) not in reached and address > section.space.statics
            ]
            parts[f"the other {section.name} cells"] = ", ".join(others) or "none"
            parts[f"the free {section.name} cells"] = _addresses(memory[number].free)
    return parts


def _addresses(addresses: Sequence[int]) -> str:
    return " ".join([f"@{address}" for address in addresses]) or "none"


def kets(
    scopes: Sequence[Scope], rows: Sequence[int], registers: Mapping[str, Qubits]
) -> list[str]:
    """A ket for each row. Those that would read alike go on with what tells them apart."""
    texts = [ket(scopes, row, registers) for row in rows]
    groups = defaultdict(list)
    for position, text in enumerate(texts):
        groups[text].append(position)
    for group in [group for group in groups.values() if len(group) > 1]:
        hidden = [hidden_parts(scopes, rows[position]) for position in group]
        # Free lists come last, since they mostly follow from the rest.
        needed, classes = list[str](), 1
        for name in sorted(hidden[0], key=lambda name: name.startswith("the free")):
            finer = len({tuple([parts[key] for key in (*needed, name)]) for parts in hidden})
            if finer > classes:
                needed, classes = [*needed, name], finer
        for position, parts in zip(group, hidden, strict=True):
            details = [f"{name.removeprefix('the ')}: {parts[name]}" for name in needed]
            texts[position] = "; ".join(filter(None, [texts[position], *details]))
    return texts


def format_amplitude(amplitude: complex) -> str:
    """An amplitude to three places, or three digits if it is small."""
    size = abs(amplitude)
    style = ".3f" if size >= 0.01 else ".2e"
    if abs(amplitude.imag) < 1e-9 * size:
        return f"{amplitude.real:{style}}"
    if abs(amplitude.real) < 1e-9 * size:
        return f"{amplitude.imag:{style}}i"
    return f"({amplitude.real:{style}}{amplitude.imag:+{style}}i)"
