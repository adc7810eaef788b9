"""Reading measured erasures back as the gates that they replace, so that no shots split.

An X measurement, a reset and signs under its outcome equal flips of that qubit, followed by the
measurement and the reset. That holds whatever the signs are. If the flips leave a constant, as they
do unless a fix-up is wrong, the outcome is a coin toss and the other qubits are untouched.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from typing import Any, NamedTuple

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.classical import expr

from qiskit_tower.gates.erasure_mark import ErasureMark
from qiskit_tower.gates.standard import STANDARD_GATES
from qiskit_tower.routines.erasure import FixUp, Measurement
from qiskit_tower.routines.routine import Primitive
from qiskit_tower.transpiler.erasure import dynamic_steps
from qiskit_tower.transpiler.values import FLIPS, SWAPS, Values


class LateErasure(Instruction):
    """Measure a qubit in the X basis and reset it. With no qubit, toss a coin for each clbit."""

    def __init__(self, qubits: int, clbits: int) -> None:
        super().__init__("erase", qubits, clbits, [])


_ERASE = LateErasure(1, 1)
_SUBJECTS = ("condition", "target", "lvalue", "rvalue")


class _Node(NamedTuple):
    """An instruction. Its name is None unless it is a standard gate or `erase`."""

    name: str | None
    qubits: tuple[Qubit, ...]
    clbits: tuple[Clbit, ...]
    source: CircuitInstruction | None = None


def with_late_erasures(circuit: QuantumCircuit) -> QuantumCircuit:
    """A circuit that does the same, with whole Tower blocks where their marks prove right."""
    if not circuit.num_clbits or "reset" not in circuit.count_ops():
        return circuit
    if (nodes := _deferred(list(circuit.data))) is None:
        return circuit
    result = QuantumCircuit.copy_empty_like(circuit)
    for name, qubits, clbits, source in _with_blocks(nodes):
        gate = STANDARD_GATES.get(name or "", _ERASE)
        result._append(CircuitInstruction(gate, qubits, clbits) if source is None else source)
    return result


def _signs(part: CircuitInstruction, outcome: Clbit) -> list[tuple[Qubit, ...]] | None:
    """The qubits of each `z` and `cz`, if the instruction is only those, where `outcome` is 1."""
    op = part.operation if part.name == "if_else" else None
    if not isinstance(op, IfElseOp) or (len(op.blocks) > 1 and op.blocks[1].data):
        return None
    lifted = isinstance(op.condition, expr.Var) and op.condition.var == outcome
    if not lifted and not (isinstance(op.condition, tuple) and op.condition == (outcome, True)):
        return None
    body = op.blocks[0]
    if not all(gate.is_standard_gate() and gate.name in ("z", "cz") for gate in body.data):
        return None
    place = dict(zip(body.qubits, part.qubits, strict=True))
    return [tuple([place[qubit] for qubit in gate.qubits]) for gate in body.data]


def _wires(part: CircuitInstruction) -> set[Any]:
    """All that orders an instruction. Whatever may see a classical variable has the wire None."""
    wires = {*part.qubits, *part.clbits}
    if part.is_control_flow() or part.name == "store":
        op = part.operation
        for subject in [getattr(op, name, None) for name in _SUBJECTS]:
            subject = subject[0] if isinstance(subject, tuple) else subject
            is_expression = isinstance(subject, expr.Expr)
            for read in [v.var for v in expr.iter_vars(subject)] if is_expression else [subject]:
                wires.update(read if isinstance(read, ClassicalRegister) else [read])
    return wires


def _deferred(data: list[CircuitInstruction]) -> list[_Node] | None:
    """The instructions with each erasure after its flips; None if there is none, or no such order.

    Qiskit may put the next use of an erased qubit before the fix-ups, which do not touch it.
    """
    roles = _x_measurements(data)
    nodes: list[list[_Node]] = []
    lines: dict[Any, list[int]] = defaultdict(list)
    # From each measurement, through its fix-ups, to its erasure.
    chains: list[list[int]] = []
    fresh: dict[Clbit, tuple[Qubit, list[int]]] = {}
    for position, part in enumerate(data):
        name, role = part.name if part.is_standard_gate() else None, roles.get(position)
        wires: Any = _wires(part) if name is None else part.qubits
        own = [] if role else [_Node(name, part.qubits, part.clbits, part)]
        if part.clbits and part.clbits[0] in fresh:
            qubit, chain = fresh[part.clbits[0]]
            if qubit not in part.qubits and (signs := _signs(part, part.clbits[0])) is not None:
                chain.insert(-1, len(nodes))
                own = [_Node(FLIPS[len(sign)], (*sign, qubit), ()) for sign in signs]
                wires = part.qubits
        for wire in wires:
            fresh.pop(wire, None)
            lines[wire].append(len(nodes))
        nodes.append(own)
        if role == "measure":
            chains.append([len(nodes) - 1, len(nodes)])
            fresh[part.clbits[0]] = part.qubits[0], chains[-1]
            for wire in wires:
                lines[wire].append(len(nodes))
            nodes.append([_Node("erase", part.qubits, part.clbits)])
    order = _sorted(len(nodes), [*lines.values(), *chains]) if chains else None
    return None if order is None else [node for at in order for node in nodes[at]]


def _x_measurements(data: list[CircuitInstruction]) -> dict[int, str]:
    """By position, each `h`, `measure` and `reset` that follow one another on a qubit."""
    pattern, roles = ("h", "measure", "reset"), dict[int, str]()
    begun: dict[Qubit, list[int]] = {}
    for position, part in enumerate(data):
        for qubit in part.qubits:
            earlier = begun.pop(qubit, [])
            if part.name == "h" and part.is_standard_gate():
                begun[qubit] = [position]
            elif len(earlier) == 1 and part.name == "measure":
                begun[qubit] = [*earlier, position]
            elif len(earlier) == 2 and part.name == "reset":
                roles.update(zip((*earlier, position), pattern, strict=True))
    return roles


def _sorted(size: int, chains: list[list[int]]) -> list[int] | None:
    """The numbers in an order that keeps each chain's, and their own where it can."""
    later: list[list[int]] = [[] for _ in range(size)]
    earlier = [0] * size
    for chain in chains:
        for first, second in pairwise(chain):
            later[first].append(second)
            earlier[second] += 1
    order, ready = [], [at for at in range(size) if not earlier[at]]
    while ready:
        order.append(heappop(ready))
        for at in later[order[-1]]:
            earlier[at] -= 1
            if not earlier[at]:
                heappush(ready, at)
    return order if len(order) == size else None


def _with_blocks(nodes: list[_Node]) -> Iterator[_Node]:
    """The nodes, with each stretch between marks as its gate and coins, if it does the same."""
    inside: dict[Qubit, list[int]] = {}
    gates: dict[int, _Node] = {}
    replaced: set[int] = set()
    for at, node in enumerate(nodes):
        mark = node.source.operation if node.name is None and node.source is not None else None
        if isinstance(mark, ErasureMark) and not mark.closing:
            stretch = [at]
            inside.update(dict.fromkeys(node.qubits, stretch))
        elif isinstance(mark, ErasureMark):
            stretch, *others = [inside.pop(qubit, []) for qubit in node.qubits]
            if stretch and all(other is stretch for other in others):
                first, *body = [nodes[member] for member in stretch]
                if _proven(mark.gate, first.qubits, body, node.qubits):
                    replaced.update(stretch)
                    gates[at] = _Node(None, (), (), CircuitInstruction(mark.gate, first.qubits))
        else:
            for stretch in {id(s): s for q in node.qubits if (s := inside.get(q))}.values():
                stretch.append(at)
    coins: dict[Clbit, None] = {}
    for at, node in enumerate(nodes):
        if at in replaced:
            coins.update(dict.fromkeys(node.clbits))
            continue
        if coins:
            yield _Node(None, (), (), CircuitInstruction(LateErasure(0, len(coins)), (), [*coins]))
            coins.clear()
        yield gates.get(at, node)


def _proven(gate: Any, start: Sequence[Qubit], body: list[_Node], end: Sequence[Qubit]) -> bool:
    """Whether some nodes leave the values that a gate leaves, and erase only what it would."""
    own = set(start)
    known = (*FLIPS, *SWAPS, "erase")
    if start != end or not all(node.name in known and own.issuperset(node.qubits) for node in body):
        return False
    values = Values(start)
    before, constants = dict(values), set()
    for step in dynamic_steps(gate):
        if isinstance(step, Primitive):
            values.apply(step.name, [start[at] for at in step.qubits])
        elif isinstance(step, FixUp):
            for term in step.terms:
                values.apply("ccx", [start[at] for at in (*term, step.qubit)])
            if step.last:
                constants.add(values[start[step.qubit]])
                values[start[step.qubit]] = 0
        elif not isinstance(step, Measurement):
            return False
    expected = dict(values)
    values.update(before)
    for node in body:
        if node.name != "erase":
            values.apply(node.name, node.qubits)
        elif values[node.qubits[0]] in constants:
            values[node.qubits[0]] = 0
        else:
            return False
    return values == expected
