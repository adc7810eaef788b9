"""Circuits as QPY with a stand-in for each gate that is not Qiskit's own, and what Tower adds."""

from collections.abc import Callable, Iterable
from typing import Any

from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Instruction,
    Measure,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
    Reset,
    Store,
)

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.circuit.context import Ancestry, Context, Options, Variable
from qiskit_tower.circuit.decoding import Measured
from qiskit_tower.circuit.placement import Placement
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.gates.holding import Hold
from qiskit_tower.storage.entry import Entry
from qiskit_tower.storage.gates import qpy_bytes, qpy_circuit
from qiskit_tower.storage.types import (
    scope_data,
    scope_from,
    spaces_data,
    spaces_from,
    type_data,
    type_from,
)

_BASIC = (Barrier, BreakLoopOp, ContinueLoopOp, Delay, Measure, Reset, Store)
_STAND_IN = "part_"


def _exchanged(circuit: QuantumCircuit, exchange: Callable[[Any], Any]) -> QuantumCircuit:
    """A copy with each operation exchanged, other than Qiskit's basic ones."""
    new = circuit.copy_empty_like()
    for instruction in circuit.data:
        if not instruction.is_standard_gate():
            op = instruction.operation
            if isinstance(op, ControlFlowOp) and not getattr(op, "annotations", None):
                blocks = [_exchanged(block, exchange) for block in op.blocks]
                instruction = instruction.replace(op.replace_blocks(blocks))
            elif getattr(op, "base_class", None) not in _BASIC:
                instruction = instruction.replace(exchange(op))
        new._append(instruction)
    return new


class _Parts:
    """Numbers the objects that an entry refers to."""

    def __init__(self, *first: Any) -> None:
        self.objects = list(first)
        self._numbers: dict[int, int] = {}

    def number(self, part: Any) -> int:
        if id(part) not in self._numbers:
            self._numbers[id(part)] = len(self.objects)
            self.objects.append(part)
        return self._numbers[id(part)]


def circuit_entry(circuit: QuantumCircuit) -> Entry:
    """A circuit. Its parts are its QPY, its metadata, and what those and `data` give by number."""
    parts, stand_ins = _Parts(None, circuit.metadata), {}

    def stand_in(op: Any) -> Instruction:
        if (number := parts.number(op)) not in stand_ins:
            stand_ins[number] = Instruction(
                f"{_STAND_IN}{number}", op.num_qubits, op.num_clbits, []
            )
        return stand_ins[number]

    outline = _exchanged(circuit, stand_in)
    outline.metadata = {}
    parts.objects[0] = qpy_bytes(outline)
    context = getattr(circuit, "_known", None)
    data = {"tower": isinstance(circuit, TowerCircuit)}
    return Entry(
        "circuit", data | (_context_data(circuit, context, parts) if context else {}), parts.objects
    )


def circuit_from(data: Any, *parts: Any) -> QuantumCircuit:
    """The inverse of `circuit_entry`."""

    def gate(stand_in: Instruction) -> Any:
        op = parts[int(stand_in.name.split("_")[1])]
        if (op.num_qubits, op.num_clbits) != (stand_in.num_qubits, stand_in.num_clbits):
            raise ValueError(f"the gate `{op.name}` does not fit its place")
        return op

    circuit = _exchanged(qpy_circuit(parts[0]), gate)
    circuit.metadata = parts[1]
    if not data["tower"]:
        return circuit
    return TowerCircuit._around(
        circuit, context_from(circuit, data, parts) if "sources" in data else None
    )


def _context_data(circuit: QuantumCircuit, context: Context, parts: _Parts) -> dict[str, Any]:
    index = {bit: at for bits in (circuit.qubits, circuit.clbits) for at, bit in enumerate(bits)}

    def numbers(bits: Iterable[Any]) -> list[int]:
        return [index[bit] for bit in bits]

    def register(qubits: QuantumRegister) -> list[Any]:
        return [qubits.name, numbers(qubits)]

    def layout(own: Layout) -> int | None:
        return None if own is context.layout else parts.number(own)

    placement, ancestry = context.placement, context.ancestry
    measured = [item for item in context.measured if index.keys() >= {*item.clbits}]
    return {
        "sources": parts.number(context.compilation),
        "options": context.options._asdict(),
        "spaces": spaces_data(context.layout),
        "scope": scope_data(context.scope),
        "registers": {name: register(qubits) for name, qubits in placement.variables.items()},
        "homes": [[name, type_data(t), register(r)] for (name, t), r in placement.homes.items()],
        "memory": [[number, numbers(run)] for number, run in placement.sections.items()],
        "scratch": numbers(placement.scratch),
        "measured": [[type_data(m.type), layout(m.layout), numbers(m.clbits)] for m in measured],
        "guests": {
            name: [type_data(guest.type), layout(guest.layout), register(guest.register)]
            for name, guest in context.guests.items()
        },
        "ancestry": ancestry
        and [ancestry.qubits, scope_data(ancestry.scope), sorted(numbers(ancestry.regions))],
        "dissolved": [[index[start], hold._asdict()] for start, hold in context.dissolved.items()],
    }


def context_from(circuit: QuantumCircuit, data: Any, parts: tuple[Any, ...]) -> Context:
    """What the entry of a circuit says of its variables and its memory."""
    compilation, named = parts[data["sources"]], {own.name: own for own in circuit.qregs}
    own = Layout(compilation.program, spaces_from(data["spaces"]))

    def qubits(numbers: Iterable[int]) -> tuple[Qubit, ...]:
        return tuple([circuit.qubits[number] for number in numbers])

    def register(name: str, numbers: list[int]) -> QuantumRegister:
        if name in named and tuple(named[name]) == qubits(numbers):
            return named[name]
        return QuantumRegister(name=name, bits=qubits(numbers))

    def layout(number: int | None) -> Layout:
        return own if number is None else parts[number]

    placement = Placement(
        {name: register(*stored) for name, stored in data["registers"].items()},
        {number: qubits(run) for number, run in data["memory"]},
        qubits(data["scratch"]),
        {(name, type_from(t)): register(*stored) for name, t, stored in data.get("homes", ())},
    )
    measured = [
        Measured(type_from(type_), layout(number), tuple([circuit.clbits[at] for at in clbits]))
        for type_, number, clbits in data["measured"]
    ]
    guests = {
        name: Variable(type_from(type_), layout(number), register(*stored))
        for name, (type_, number, stored) in data["guests"].items()
    }
    ancestry = None
    if data["ancestry"]:
        shared, start, regions = data["ancestry"]
        ancestry = Ancestry(shared, scope_from(start), frozenset(qubits(regions)))
    dissolved = {circuit.qubits[start]: Hold(**hold) for start, hold in data["dissolved"]}
    options, scope = Options(**data["options"]), scope_from(data["scope"])
    return Context(
        compilation, options, own, scope, placement, tuple(measured), guests, ancestry, dissolved
    )
