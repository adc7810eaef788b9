"""The `.qc` format of Spire and of T-count optimisers. Bit 3 of register `x` is the wire `x_3`."""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, BinaryIO

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Barrier, Measure, Reset
from qiskit.circuit.library import MCXGate, ZGate, get_standard_gate_name_mapping
from qiskit.synthesis import synth_permutation_basic

from qiskit_tower.diagnostics import Diagnostic, TowerError, TowerWarning, error
from qiskit_tower.export.naming import plain_names
from qiskit_tower.gates.standard import circuit_of
from qiskit_tower.gates.symmetrization import SymmetrizationGate, plain_free_list

_ONE_QUBIT = {"x": "X", "y": "Y", "z": "Z", "h": "H", "s": "S", "sdg": "S*", "t": "T", "tdg": "T*"}
# Each gate as lines: a word, and the places of its wires among the gate's qubits.
_LINES: dict[str, Sequence[tuple[str, Sequence[int]]]] = {
    **{name: [(word, [0])] for name, word in _ONE_QUBIT.items()},
    "cx": [("tof", [0, 1])],
    "ccx": [("tof", [0, 1, 2])],
    "swap": [("tof", [0, 1]), ("tof", [1, 0]), ("tof", [0, 1])],
    "cswap": [("tof", [2, 1]), ("tof", [0, 1, 2]), ("tof", [2, 1])],
    "id": [],
}
_PLAIN_HEAP = Diagnostic(
    "plain-heap",
    "`.qc` cannot hold symmetrization, so the heap starts as the plain free list",
    notes=("values stay the same, but different histories no longer interfere",),
    help="write `.qpy` or `.qasm` to keep it, or turn symmetrization off",
    severity="warning",
)

_Body = list[tuple[Any, list[int]]]


def write_qc(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Write a circuit gate by gate, without its global phase.

    Raises:
        TowerError: If it measures, or has a gate outside Clifford+T.
    """
    wires = _wire_names(circuit)
    file.write(f"{' '.join(['.v', *wires])}\n\nBEGIN\n".encode())
    for part in (circuit, _removed_swaps(circuit)):
        file.writelines(line.encode() for line in _Flattener().lines(part, wires))
    file.write(b"END\n")


def _removed_swaps(circuit: QuantumCircuit) -> QuantumCircuit:
    """What brings each value back to the wire of its name, if `transpile` renamed qubits."""
    layout = circuit.layout
    if layout is None or layout.input_qubit_mapping.keys() != {*circuit.qubits}:
        return QuantumCircuit()
    return synth_permutation_basic(layout.final_index_layout())


def _wire_names(circuit: QuantumCircuit) -> list[str]:
    # No register is called "", so it can stand for the qubits that have none.
    names = plain_names([*(register.name for register in circuit.qregs), ""], lambda _: True)
    wires = []
    for qubit in circuit.qubits:
        index, owners = circuit.find_bit(qubit)
        name, bit = (owners[0][0].name, owners[0][1]) if owners else ("", index)
        wires.append(f"{names[name]}_{bit}")
    return wires


class _Flattener:
    """Reads each definition once, however often its gate is used."""

    def __init__(self) -> None:
        self._bodies: dict[int, tuple[Any, _Body]] = {}
        self._warned = False

    def lines(self, circuit: QuantumCircuit, wires: list[str]) -> Iterator[str]:
        stack = [(iter(_body(circuit)), wires)]
        while stack:
            rest, wires = stack[-1]
            for gate, places in rest:
                if not isinstance(gate, str):
                    stack.append((iter(self._inside(gate)), [wires[at] for at in places]))
                    break
                yield f"{gate} {' '.join([wires[at] for at in places])}\n"
            else:
                stack.pop()

    def _inside(self, gate: Any) -> _Body:
        if id(gate) not in self._bodies:
            self._bodies[id(gate)] = gate, self._define(gate)
        return self._bodies[id(gate)][1]

    def _define(self, gate: Any) -> _Body:
        if isinstance(gate, SymmetrizationGate):
            if not self._warned:
                warnings.warn(TowerWarning(_PLAIN_HEAP), stacklevel=1)
            self._warned = True
            return [("X", [qubit]) for qubit in plain_free_list(gate.section)]
        if isinstance(gate, MCXGate) and gate.num_qubits == gate.num_ctrl_qubits + 1:
            controls = range(gate.num_ctrl_qubits)
            flips = [("X", [at]) for at in controls if not gate.ctrl_state >> at & 1]
            return [*flips, ("tof", list(range(gate.num_qubits))), *flips]
        if getattr(gate, "definition", None) is None:
            raise _refusal(gate)
        return _body(gate.definition)


def _body(circuit: QuantumCircuit) -> _Body:
    """A word of the format, or else a gate to expand, with the numbers of its qubits."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    body: _Body = []
    for instruction in circuit.data:
        qubits = [index[qubit] for qubit in instruction.qubits]
        standard = instruction.is_standard_gate()
        if standard and instruction.name in _LINES:
            body += [(word, [qubits[at] for at in on]) for word, on in _LINES[instruction.name]]
        elif standard and instruction.params:
            raise _refusal(instruction.operation)
        elif not isinstance(instruction.operation, Barrier):
            body.append((instruction.operation, qubits))
    return body


def _refusal(gate: Any) -> TowerError:
    if isinstance(gate, Measure | Reset):
        advice = "export the circuit before measuring, or as `.qpy` or `.qasm`"
    else:
        advice = "transpile to a Clifford+T basis first, or export as `.qpy` or `.qasm`"
    return error("not-exportable", f"`.qc` cannot hold the instruction `{gate.name}`", help=advice)


def read_qc(file: BinaryIO) -> QuantumCircuit:
    """Read a file without subcircuits. Wires `x_0`, `x_1`, ... in a row become the register `x`.

    Raises:
        ValueError: with the line that is not understood.
    """
    wires: dict[str, int] = {}
    gates, stage = [], "header"
    standard = get_standard_gate_name_mapping()
    known = {(word, 1): standard[name] for name, word in _ONE_QUBIT.items()}
    known["tof", 1] = standard["x"]
    for number, line in enumerate(file.read().decode("utf-8-sig").splitlines(), 1):
        word, *names = line.partition("#")[0].split() or [""]
        if stage == "header" and word == ".v":
            wires = {name: at for at, name in enumerate(dict.fromkeys(names))}
        elif (stage, word) in (("header", "BEGIN"), ("BEGIN", "END")) and not names:
            stage = word
        elif stage == "BEGIN" and names and ((word, len(names)) in known or word in ("tof", "Z")):
            if len(wires.keys() & names) < len(names):
                raise ValueError(f"line {number} repeats a wire, or has one that `.v` lacks")
            if (word, len(names)) not in known:
                base = standard["x"] if word == "tof" else ZGate()
                known[word, len(names)] = base.control(len(names) - 1, annotated=False)
            gates.append((known[word, len(names)], [wires[name] for name in names]))
        elif word and not (stage == "header" and word.startswith(".")):
            raise ValueError(f"line {number} is not understood: `{line.strip()[:60]}`")
    if stage != "END":
        raise ValueError("it has no gates between `BEGIN` and `END`")
    circuit = QuantumCircuit(*_registers(list(wires)))
    circuit.compose(circuit_of(len(wires), gates), inplace=True, copy=False)
    return circuit


def _registers(wires: list[str]) -> list[QuantumRegister]:
    stems = [re.sub(r"_\d+$", "", wire) for wire in wires]
    runs = [(stem, len(list(run))) for stem, run in groupby(stems)]
    if wires != [f"{stem}_{bit}" for stem, size in runs for bit in range(size)]:
        runs = [(wire, 1) for wire in wires]
    return [QuantumRegister(size, name) for name, size in runs]
