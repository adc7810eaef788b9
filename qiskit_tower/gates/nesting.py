"""Reaching the gates inside custom gates, controls, annotations and control flow."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from qiskit.circuit import (
    AnnotatedOperation,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    ControlledGate,
    ForLoopOp,
    Gate,
    Instruction,
    QuantumCircuit,
    Qubit,
    WhileLoopOp,
)

from qiskit_tower.diagnostics import error
from qiskit_tower.gates.controllable import CheaplyControlledGate, CircuitGate
from qiskit_tower.gates.standard import LazyGate

# An operation, and the qubits of the outermost circuit that it acts on.
Located: TypeAlias = tuple[Any, Sequence[Qubit]]
# Gives what replaces an operation with nothing inside, perhaps on further qubits; or else None.
Rewrite: TypeAlias = Callable[[Any, Sequence[Qubit]], Located | None]


def base_of(op: Any) -> Any:
    """The operation under an operation's controls or annotations, on its last qubits; or None."""
    if isinstance(op, AnnotatedOperation):
        return op.base_op
    return op.base_gate if isinstance(op, ControlledGate) else None


def bodies_of(op: Any) -> Sequence[QuantumCircuit]:
    """The circuits in which a user may have put Tower gates. This builds no definition."""
    if isinstance(op, ControlFlowOp):
        return op.blocks
    definition = None if isinstance(op, LazyGate) else getattr(op, "_definition", None)
    return () if definition is None else (definition,)


def has_jumps(body: QuantumCircuit) -> bool:
    """Whether a loop's body holds a `break_loop` or `continue_loop` of that loop."""
    for op in [part.operation for part in body.data if not part.is_standard_gate()]:
        inner = () if isinstance(op, ForLoopOp | WhileLoopOp) else getattr(op, "blocks", ())
        if isinstance(op, BreakLoopOp | ContinueLoopOp) or any(map(has_jumps, inner)):
            return True
    return False


def rewritten(op: Any, qubits: Sequence[Qubit], rewrite: Rewrite) -> Located | None:
    """An operation with the innermost ones replaced, in order; or None if none is."""
    base = base_of(op)
    # Qiskit binds the parameters of a controlled gate in its definition alone.
    if base is not None and not (isinstance(op, CheaplyControlledGate) and op.params):
        controls = qubits[: op.num_qubits - base.num_qubits]
        found = rewritten(base, qubits[len(controls) :], rewrite)
        return found and (_around(op, found[0]), [*controls, *found[1]])
    bodies = bodies_of(op) if base is None else (op.definition,)
    if not bodies:
        return rewrite(op, qubits)
    changes = [changes_to(body, qubits, rewrite) for body in bodies]
    if not any(changes):
        return None
    wider = _widened(qubits, *changes)
    new = [_changed(body, wider, own) for body, own in zip(bodies, changes, strict=True)]
    return (op.replace_blocks(new) if isinstance(op, ControlFlowOp) else _wrapper(op, *new)), wider


def rewritten_part(part: Located, rewrite: Rewrite) -> Located:
    """An operation or a circuit, rewritten, and the qubits that it stands on then."""
    circuit, qubits = part
    if not isinstance(circuit, QuantumCircuit):
        return rewritten(*part, rewrite) or part
    changes = changes_to(circuit, qubits, rewrite)
    if not changes:
        return circuit, qubits
    wider = _widened(qubits, changes)
    return _changed(circuit, wider, changes), wider


def changes_to(
    circuit: QuantumCircuit, qubits: Sequence[Qubit], rewrite: Rewrite
) -> dict[int, Located]:
    """What replaces each instruction that changes, by position. A standard gate shows as None."""
    outer = dict(zip(circuit.qubits, qubits, strict=True))
    changes = {}
    for position, instruction in enumerate(circuit.data):
        own = [outer[qubit] for qubit in instruction.qubits]
        if instruction.is_standard_gate():
            rewrite(None, own)
        elif found := rewritten(instruction.operation, own, rewrite):
            changes[position] = found
    return changes


def _widened(qubits: Sequence[Qubit], *changes: dict[int, Located]) -> list[Qubit]:
    further = [qubit for own in changes for _, used in own.values() for qubit in used]
    return list(dict.fromkeys([*qubits, *further]))


def _changed(
    circuit: QuantumCircuit, qubits: Sequence[Qubit], changes: dict[int, Located]
) -> QuantumCircuit:
    new = circuit.copy_empty_like()
    new.add_bits([Qubit() for _ in qubits[circuit.num_qubits :]])
    inner = dict(zip(qubits, new.qubits, strict=True))
    for position, instruction in enumerate(circuit.data):
        if position in changes:
            op, used = changes[position]
            instruction = instruction.replace(op, [inner[qubit] for qubit in used])
        new._append(instruction)
    return new


def _wrapper(op: Any, definition: QuantumCircuit) -> Instruction:
    if isinstance(op, Gate):
        new = Gate(op.name, definition.num_qubits, op.params, op.label)
    else:
        new = Instruction(op.name, definition.num_qubits, op.num_clbits, op.params, op.label)
    new.definition = definition
    return CircuitGate(new) if isinstance(op, Gate) else new


def _around(op: Any, base: Any) -> Any:
    if isinstance(op, AnnotatedOperation):
        return AnnotatedOperation(base, op.modifiers)
    if {*base.params} != {*getattr(base.definition, "parameters", ())} and op.params:
        title = f"the Tower gates inside `{op.name}` have to change, but its parameters are bound"
        raise error("cannot-join", title, help="join the parts before binding parameters")
    return base.control(op.num_ctrl_qubits, op.label, op.ctrl_state, annotated=False)
