"""Writing the part of `.qc` that its readers have in common."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from math import pi, remainder, tau
from typing import Any, BinaryIO

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    ControlledGate,
    Delay,
    ForLoopOp,
    Measure,
    Qubit,
    Reset,
)
from qiskit.circuit.library import PhaseGate, XGate, ZGate

from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.estimation.circuits import check_unrolling
from qiskit_tower.export.definitions import Identities, caution, definition_of, turns
from qiskit_tower.export.wiring import Wiring, as_built
from qiskit_tower.gates.controllable import without_modifiers
from qiskit_tower.gates.holding import rounds_of
from qiskit_tower.gates.symmetrization import SymmetrizationGate, plain_free_list

# A word of the format, or else an operation to expand, with the places of its wires.
_Body = list[tuple[Any, Sequence[int]]]

# T-par has no `S`, and PyZX no `Y`.
_ONE_QUBIT = {"x": "X", "z": "Z", "h": "H", "s": "P", "sdg": "P*", "t": "T", "tdg": "T*"}
_LINES: dict[str, _Body] = {
    **{name: [(word, [0])] for name, word in _ONE_QUBIT.items()},
    "y": [("Z", [0]), ("X", [0])],
    "cx": [("tof", [0, 1])],
    "ccx": [("tof", [0, 1, 2])],
    "swap": [("tof", [0, 1]), ("tof", [1, 0]), ("tof", [0, 1])],
    "cswap": [("tof", [2, 1]), ("tof", [0, 1, 2]), ("tof", [2, 1])],
    "id": [],
    "global_phase": [],
}
_EIGHTH_TURNS = ("", "T", "P", "P T", "Z", "Z T", "P*", "T*")
_ROUNDING = 1e-12
# PyZX reads no larger `tof`.
_MOST_CONTROLS = 6
# PyZX looks for these anywhere in the text, also inside names and comments.
_MARKER = re.compile("BEGIN|END")


def write_qc(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Write a circuit gate by gate, without its global phase.

    Raises:
        TowerError: If it measures, or has a gate outside Clifford+T.
    """
    wiring = as_built(circuit)
    names, comments = _wire_names(wiring)
    # An optimiser takes a wire that is no input for zero, which a bare unitary does not promise.
    header = [*comments, " ".join([".v", *names]), " ".join([".i", *names]), "", "BEGIN\n"]
    file.write("\n".join(header).encode())
    body = _body(wiring.instructions, circuit.qubits)
    for word, wires in _Flattener().gates(body, [names[wire] for wire in wiring.wires]):
        if len(wires) <= _MOST_CONTROLS + 1:
            file.write(f"{word} {' '.join(wires)}\n".encode())
        else:
            file.writelines(f"tof {' '.join(part)}\n".encode() for part in _split(wires, names))
    file.write(b"END\n")


def _wire_names(wiring: Wiring) -> tuple[list[str], list[str]]:
    """Names of letters and digits, as Feynman needs, and comments that record the registers."""
    names: dict[int, str] = {}
    taken: set[str] = set()
    comments = []
    owned = {wire for wires in wiring.registers.values() for wire in wires}
    loose = [wire for wire in range(len(wiring.wires)) if wire not in owned]
    groups = [(name, f"register {_quoted(name)}", on) for name, on in wiring.registers.items()]
    for name, title, wires in [*groups, ("q", "no register", loose)]:
        stem = re.sub("[^A-Za-z0-9]", "", name).lstrip("0123456789") or "q"
        stem = _MARKER.sub(lambda marker: marker[0].lower(), stem)
        while stem in taken or stem[-1].isdigit():
            stem += "q"
        taken.add(stem)
        named = [names.setdefault(wire, f"{stem}{bit}") for bit, wire in enumerate(wires)]
        if named:
            comments.append(f"# {title}: {' '.join(named)}")
    return [names[wire] for wire in range(len(names))], comments


def _quoted(name: str) -> str:
    """A JSON string in which no reader finds a word of the format."""
    text = json.dumps(name)
    return re.sub(r"[ ;]|B(?=EGIN)|E(?=ND)", lambda found: f"\\u{ord(found[0]):04x}", text)


def _split(wires: list[str], everything: list[str]) -> Iterator[list[str]]:
    """A large `tof` as smaller ones that borrow a wire, after Barenco et al. (1995), lemma 7.3."""
    borrowed = next((wire for wire in everything if wire not in wires), None)
    if len(wires) <= _MOST_CONTROLS + 1 or borrowed is None:
        yield wires
        return
    half = len(wires) // 2
    for part in 2 * ([*wires[:half], borrowed], [borrowed, *wires[half:]]):
        yield from _split(part, everything)


class _Flattener:
    """Reads each definition once, however often its gate is used."""

    def __init__(self) -> None:
        self._identities = Identities()
        self._bodies: dict[Hashable, _Body] = {}
        self._warned = False

    def gates(self, body: _Body, wires: list[str]) -> Iterator[tuple[str, list[str]]]:
        stack = [(iter(body), wires)]
        while stack:
            rest, wires = stack[-1]
            for gate, places in rest:
                if not isinstance(gate, str):
                    stack.append((iter(self._inside(gate)), [wires[at] for at in places]))
                    break
                yield gate, [wires[at] for at in places]
            else:
                stack.pop()

    def _inside(self, gate: Any) -> _Body:
        key = self._identities.key(gate)
        if key not in self._bodies:
            self._bodies[key] = self._define(gate)
        return self._bodies[key]

    def _define(self, gate: Any) -> _Body:
        if isinstance(gate, QuantumCircuit):
            return _body(gate.data, gate.qubits)
        if isinstance(gate, SymmetrizationGate):
            self._warn_of_the_plain_heap()
            return [("X", [qubit]) for qubit in plain_free_list(gate.section)]
        if isinstance(gate, ControlledGate) and (body := _controlled_flip(gate)):
            return body
        if isinstance(gate, AnnotatedOperation) and (found := without_modifiers(gate)):
            check_unrolling(gate, found[1])
        if isinstance(gate, ForLoopOp):
            check_unrolling(gate, rounds_of(gate))
        if isinstance(gate, ForLoopOp | BoxOp):
            blocks = turns(gate) if isinstance(gate, ForLoopOp) else gate.blocks
            return [(block, range(gate.num_qubits)) for block in blocks]
        if isinstance(gate, ControlFlowOp) or (definition := definition_of(gate)) is None:
            raise _refusal(gate)
        return self._define(definition)

    def _warn_of_the_plain_heap(self) -> None:
        if not self._warned:
            caution(
                "plain-heap",
                "`.qc` cannot hold symmetrization, so the heap starts as the plain free list",
                "write `.qpy` or `.qasm` to keep it, or turn symmetrization off",
                "values stay the same, but different histories no longer interfere",
            )
        self._warned = True


def _controlled_flip(gate: ControlledGate) -> _Body | None:
    """An X or a Z under any controls, whose definition would have rotations."""
    base, target = gate.base_gate, gate.num_ctrl_qubits
    is_z = isinstance(base, ZGate) or (isinstance(base, PhaseGate) and _eighths(base) == 4)
    if gate.num_qubits != target + 1 or not (is_z or isinstance(base, XGate)):
        return None
    around: _Body = [("X", [at]) for at in range(target) if not gate.ctrl_state >> at & 1]
    around += [("H", [target])] * is_z
    return [*around, ("tof", range(gate.num_qubits)), *around]


def _body(instructions: Iterable[CircuitInstruction], qubits: Iterable[Qubit]) -> _Body:
    index = {qubit: number for number, qubit in enumerate(qubits)}
    body: _Body = []
    for instruction in instructions:
        places = [index[qubit] for qubit in instruction.qubits]
        name = instruction.name if instruction.is_standard_gate() else None
        if name in _LINES:
            body += [(word, [places[at] for at in on]) for word, on in _LINES[name]]
        elif name in ("p", "rz", "u1") and (eighths := _eighths(instruction)) is not None:
            body += [(word, places) for word in _EIGHTH_TURNS[eighths].split()]
        elif name and name != "cp" and instruction.params:
            raise _refusal(instruction.operation)
        elif not isinstance(instruction.operation, Barrier | Delay):
            body.append((instruction.operation, places))
    return body


def _eighths(rotation: Any) -> int | None:
    """The angle in eighths of a turn, if that is a whole number."""
    try:
        angle = remainder(float(rotation.params[0]), tau)
    except (TypeError, ValueError):
        return None
    eighths = round(angle / (pi / 4))
    return eighths % 8 if abs(angle - eighths * pi / 4) < _ROUNDING else None


def _refusal(gate: Any) -> TowerError:
    if isinstance(gate, Measure | Reset):
        advice = "export the circuit before measuring, or as `.qpy` or `.qasm`"
    elif isinstance(gate, ControlFlowOp) or gate.name in ("break_loop", "continue_loop", "store"):
        advice = "export as `.qpy` or `.qasm`, which have control flow"
    else:
        advice = "transpile to a Clifford+T basis first, or export as `.qpy` or `.qasm`"
    return error("not-exportable", f"`.qc` cannot hold the instruction `{gate.name}`", help=advice)
