"""Reading `.qc` in the dialects of Spire, Feynman, T-par and PyZX."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby
from math import isfinite, ldexp, pi
from typing import BinaryIO, NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Gate, Qubit
from qiskit.circuit.library import (
    PhaseGate,
    RXGate,
    RYGate,
    XGate,
    ZGate,
    get_standard_gate_name_mapping,
)

from qiskit_tower.diagnostics import figure
from qiskit_tower.export.definitions import caution
from qiskit_tower.export.text import fault_at, read_text
from qiskit_tower.gates.standard import Applied, circuit_of

_STANDARD = get_standard_gate_name_mapping()
_FIXED = {
    **{word: _STANDARD[word] for word in ("h", "y", "s", "t", "swap")},
    "p": _STANDARD["s"],
    "p*": _STANDARD["sdg"],
    "s*": _STANDARD["sdg"],
    "t*": _STANDARD["tdg"],
}
# An X or a Z on the last wire, under the others. Some words fix the number of wires.
_FLIPS = {"x": None, "tof": None, "not": 1, "cnot": None, **{f"t{n}": n for n in range(1, 8)}}
_SIGNS = {"z": None, "zd": None, "cz": 2, "ccz": 3}
# Feynman's `Rz` leaves |0⟩ alone.
_ROTATIONS = {"rz": PhaseGate, "rx": RXGate, "ry": RYGate}
# Every gate without an angle is the identity to this power.
_PERIOD = 8
_MOST_REPEATS = 10_000

_GATE = re.compile(r"([^\s(^]+)\s*(?:\(([^()]*)\))?(?:\^(\d{1,18}))?((?:\s.*)?)")
_BEGIN = re.compile(r"BEGIN(?:\s+([^\s(]+)\s*(?:\(([^()]*)\))?)?", re.IGNORECASE)
_MULTIPLE_OF_PI = re.compile(r"([-+]?)(\d*\.?\d*)\*?pi(?:/2\^(-?\d+)|/(\d+))?")
_REGISTER = re.compile(r'^[ \t]*#\s(?:register\s("\S*")|no\sregister):(.*)$', re.MULTILINE)


class _Block(NamedTuple):
    """The main circuit, whose name is empty, or a subcircuit."""

    name: str
    wires: dict[str, int]
    gates: list[Applied]


def read_qc(file: BinaryIO) -> QuantumCircuit:
    """Read a file as a unitary on the wires of `.v`.

    Raises:
        ValueError: with the line that is not understood.
    """
    text, reader, number = read_text(file), _Reader(), 1
    for number, statement in _statements(text):
        try:
            reader.read(statement, number)
        except ValueError as failure:
            raise fault_at(text, number, str(failure)) from None
    if reader.open is not None or reader.main is None:
        missing = "END" if reader.open else "BEGIN"
        raise fault_at(text, number, f"the file ends here, without `{missing}`")
    circuit = _empty_circuit(list(reader.wires), text)
    qubits = list(circuit.qubits)
    for gate, places in reader.main.gates:
        circuit._append(CircuitInstruction(gate, [qubits[at] for at in places]))
    return circuit


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        for part in line.partition("#")[0].split(";"):
            if statement := part.strip():
                yield number, statement


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


class _Reader:
    def __init__(self) -> None:
        self.wires: dict[str, int] = {}
        self.open: _Block | None = None
        self.main: _Block | None = None
        self._subcircuits: dict[str, Gate] = {}
        self._declared = self._repeated = False

    def read(self, statement: str, line: int) -> None:
        word, *names = _names(statement) or [statement]
        if self.open is None:
            if word.startswith(".") and self.main is None:
                self._header(word.lower(), names, line)
            else:
                self._begin(statement)
        elif word.upper() == "END" and names in ([], [self.open.name]):
            self._end(self.open)
        else:
            self.open.gates.extend(self._gates(statement, self.open.wires, line))

    def _header(self, word: str, names: list[str], line: int) -> None:
        if word == ".v":
            self._declared = True
            for name in names:
                self.wires.setdefault(name, len(self.wires))
        elif word == ".c" and "1" in names:
            title = f"line {line} starts a wire at 1, but the loaded circuit has only the gates"
            caution("constant-wire", title, "put an `x` on that wire in front of the circuit")

    def _begin(self, statement: str) -> None:
        begin = _BEGIN.fullmatch(statement)
        if self.main is not None and not (begin and begin[1]):
            raise ValueError("this stands after `END`")
        if begin is None:
            raise ValueError("expected a header such as `.v`, or `BEGIN`")
        if not self._declared:
            raise ValueError("no `.v` line has named the wires")
        names = _names(begin[2] or "") if begin[1] else list(self.wires)
        if len(set(names)) < len(names):
            raise ValueError("a wire is repeated")
        self.open = _Block(begin[1] or "", {name: at for at, name in enumerate(names)}, [])

    def _end(self, block: _Block) -> None:
        self.open = None
        if block.name:
            gate = self._subcircuits[block.name] = Gate(f"qc_{block.name}", len(block.wires), [])
            gate.definition = circuit_of(len(block.wires), block.gates)
        else:
            self.main = block

    def _gates(self, statement: str, wires: dict[str, int], line: int) -> list[Applied]:
        if (parts := _GATE.fullmatch(statement)) is None:
            raise ValueError("expected a gate and its wires")
        word, angle, repeats, names = parts[1], parts[2], int(parts[3] or 1), _names(parts[4])
        if word in self._subcircuits and angle is None:
            gate = self._subcircuits[word]
            if repeats > _MOST_REPEATS:
                raise ValueError(f"a subcircuit repeats at most {figure(_MOST_REPEATS)} times")
        elif word.lower() in _ROTATIONS and angle is not None:
            gate, repeats = _ROTATIONS[word.lower()](_radians(angle) * repeats), 1
        elif angle is None and (fixed := _fixed_gate(word.lower(), len(names))):
            gate, repeats = fixed, repeats % _PERIOD
            if len(set(names)) < len(names) and word.lower() not in _FIXED:
                names = self._without_repeats(word.lower(), names, line)
                gate = _controlled(word.lower() in _FLIPS, len(names))
        else:
            raise ValueError(f"there is no gate `{word}{'' if angle is None else '(...)'}`")
        if len(names) != gate.num_qubits:
            wanted = f"{gate.num_qubits} wire{'s' * (gate.num_qubits != 1)}"
            raise ValueError(f"`{word}` takes {wanted}, not {len(names)}")
        if len(set(names)) < len(names):
            raise ValueError("a wire is repeated")
        try:
            return [(gate, [wires[name] for name in names])] * repeats
        except KeyError as unknown:
            raise ValueError(f"the wire `{unknown.args[0]}` is not declared") from None

    def _without_repeats(self, word: str, names: list[str], line: int) -> list[str]:
        """To ask twice whether a wire is 1 is to ask once."""
        if word in _FLIPS and names[-1] in names[:-1]:
            raise ValueError("the target is repeated as a control")
        if not self._repeated:
            title = f"line {line} repeats a control, which is read as one"
            caution("repeated-wire", title, "check that the line names the wires it should")
        self._repeated = True
        return list(dict.fromkeys(names))


def _fixed_gate(word: str, wires: int) -> Gate | None:
    if word in _FLIPS or word in _SIGNS:
        return _controlled(word in _FLIPS, _FLIPS.get(word) or _SIGNS.get(word) or wires or 1)
    return _FIXED.get(word)


@cache
def _controlled(flips: bool, wires: int) -> Gate:
    base = XGate() if flips else ZGate()
    return base.control(wires - 1, annotated=False) if wires > 1 else base


def _radians(written: str) -> float:
    text = "".join(written.lower().split())
    with suppress(ValueError, ArithmeticError):
        if parts := _MULTIPLE_OF_PI.fullmatch(text):
            sign, factor, halvings, divisor = parts.groups()
            return ldexp(float(sign + (factor or "1")) * pi, -int(halvings or 0)) / int(
                divisor or 1
            )
        if isfinite(angle := float(text)):
            return angle
    raise ValueError(f"`{written}` is not an angle such as `0.5` or `3pi/2^4`")


def _empty_circuit(wires: list[str], text: str) -> QuantumCircuit:
    """The wires, in the registers that comments record or else that their names suggest."""
    comments = list(_REGISTER.finditer(text))
    if not comments or not {name for c in comments for name in _names(c[2])} <= set(wires):
        return QuantumCircuit(*_registers_by_name(wires))
    registers: dict[str, list[str]] = {}
    for comment in [comment for comment in comments if comment[1]]:
        names, name = _names(comment[2]), None
        with suppress(ValueError):
            name = json.loads(comment[1])
        if name is None or name in registers or len(set(names)) < len(names):
            line = text.count("\n", 0, comment.start(1)) + 1
            raise fault_at(text, line, "the record of this register is damaged")
        registers[name] = names
    return _with_registers(wires, registers)


def _with_registers(wires: list[str], registers: dict[str, list[str]]) -> QuantumCircuit:
    """A register owns its qubits where it can, so that the circuit equals the exported one."""
    qubits: dict[str, Qubit] = {}
    built = []
    for name, names in registers.items():
        owner = QuantumRegister(len(names), name)
        bits = [qubits.setdefault(wire, bit) for wire, bit in zip(names, owner, strict=True)]
        built.append(owner if bits == list(owner) else QuantumRegister(name=name, bits=bits))
    return QuantumCircuit([qubits[wire] if wire in qubits else Qubit() for wire in wires], *built)


def _registers_by_name(wires: list[str]) -> list[QuantumRegister]:
    """Wires `x_0`, `x_1`, ... in a row are the register `x`, as release 0.1.0 wrote it."""
    stems = [re.sub(r"_\d+$", "", wire) for wire in wires]
    runs = [(stem, len(list(run))) for stem, run in groupby(stems)]
    if wires != [f"{stem}_{bit}" for stem, size in runs for bit in range(size)]:
        runs = [(wire, 1) for wire in wires]
    return [QuantumRegister(size, name) for name, size in runs]
