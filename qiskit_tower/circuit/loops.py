"""Boxes and loops of a fixed length in an inverse and in a gate, where Qiskit takes neither.

Other control flow is left for Qiskit to refuse.
"""

from typing import Any

from qiskit.circuit import BoxOp, ForLoopOp, Parameter, QuantumCircuit

from qiskit_tower.gates.controllable import CircuitGate

# Qiskit copies each gate of a listed power, but its OpenQASM writer takes no annotated one.
_MOST_LISTED_GATES = 2_000


def has_flow(circuit: QuantumCircuit) -> bool:
    """Whether it has loops, branches or boxes."""
    return any(instruction.is_control_flow() for instruction in circuit.data)


def undone(circuit: QuantumCircuit, annotated: bool) -> QuantumCircuit:
    """The inverse, whose loops run backwards."""
    inverse = _empty(circuit, f"{circuit.name}_dg", -circuit.global_phase)
    for instruction in reversed(circuit.data):
        op = instruction.operation
        if _is_fixed_loop(op):
            values, counter, body = op.params
            values = values if counter is None else values[::-1]
            op = ForLoopOp(values, counter, undone(body, annotated), op.label)
        elif isinstance(op, BoxOp):
            op = op.replace_blocks([undone(op.blocks[0], annotated)])
        else:
            op = op.inverse(annotated=annotated)
        inverse._append(instruction.replace(operation=op))
    return inverse


def without_loops(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each loop as a power of its body, or as its rounds if they differ."""
    if circuit.num_identifiers or not has_flow(circuit):
        return circuit
    plain = _empty(circuit, circuit.name, circuit.global_phase)
    for instruction in circuit.data:
        op = instruction.operation
        if not (_is_fixed_loop(op) or isinstance(op, BoxOp)):
            plain._append(instruction)
            continue
        values, counter = ([0], None) if isinstance(op, BoxOp) else op.params[:2]
        body = without_loops(op.blocks[0])
        if counter is not None and counter in body.parameters:
            for value in values:
                gate = CircuitGate(body.assign_parameters({counter: value}).to_gate())
                plain.append(gate, instruction.qubits)
        else:
            is_long = _size(op) > _MOST_LISTED_GATES and len(values) > 1
            annotated = is_long and not body.num_parameters
            rounds = CircuitGate(body.to_gate()).power(len(values), annotated)
            plain.append(rounds, instruction.qubits)
    return plain


def _size(op: Any) -> int:
    """The instructions of a loop or a box, written out. Any other operation is one."""
    if not (_is_fixed_loop(op) or isinstance(op, BoxOp)):
        return 1
    rounds = 1 if isinstance(op, BoxOp) else len(op.params[0])
    return rounds * max(1, sum([_size(part.operation) for part in op.blocks[0].data]))


def _is_fixed_loop(op: Any) -> bool:
    return (
        isinstance(op, ForLoopOp)
        and isinstance(op.params[0], range | tuple | list)
        and isinstance(op.params[1], Parameter | None)
    )


def _empty(circuit: QuantumCircuit, name: str, phase: Any) -> QuantumCircuit:
    registers = *circuit.qregs, *circuit.cregs
    return QuantumCircuit(circuit.qubits, circuit.clbits, *registers, name=name, global_phase=phase)
