"""Undoing the layout that `transpile` gave a circuit, since text formats cannot record one."""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Bit, CircuitInstruction, Measure
from qiskit.circuit.library import SwapGate

from qiskit_tower.backend.outputs import final_registers


class Wiring(NamedTuple):
    """A circuit on the wires of a file: each qubit's wire, and each register's wires."""

    wires: list[int]
    registers: dict[str, list[int]]
    instructions: Sequence[CircuitInstruction]


def as_built(circuit: QuantumCircuit) -> Wiring:
    """The qubits in their order before `transpile`. Swaps at the end bring each value home."""
    count = circuit.num_qubits
    starts, ends = list(range(count)), list(range(count))
    if circuit.layout is not None:
        placed = circuit.layout.initial_index_layout(filter_ancillas=False)
        starts[: len(placed)] = placed
        ends[: len(placed)] = circuit.layout.final_index_layout(filter_ancillas=False)
    wires = sorted(range(count), key=starts.__getitem__)
    homes = sorted(range(count), key=ends.__getitem__)
    registers = {
        name: [homes[qubit] for qubit in qubits]
        for name, qubits in final_registers(circuit).items()
        if qubits
    }
    if starts == ends:
        return Wiring(wires, registers, circuit.data)
    moves = {end: start for start, end in zip(starts, ends, strict=True)}
    return Wiring(wires, registers, _with_moves(circuit, moves))


def as_placed(circuit: QuantumCircuit) -> Wiring:
    """The device's qubits and no further gate. A register is where its value ends up."""
    registers = {name: list(qubits) for name, qubits in final_registers(circuit).items() if qubits}
    return Wiring(list(range(circuit.num_qubits)), registers, circuit.data)


def is_ready_for_a_device(circuit: QuantumCircuit) -> bool:
    """Whether it measures and has been placed, which always leaves it the one register `q`."""
    placed = circuit.layout is not None and [r.name for r in circuit.qregs] == ["q"]
    return placed and "measure" in circuit.count_ops()


def _with_moves(circuit: QuantumCircuit, moves: dict[int, int]) -> list[CircuitInstruction]:
    """The instructions, with swaps that move values. Final measurements stay final."""
    qubits = list(circuit.qubits)
    early, late = [], []
    used: set[Bit] = set()
    for instruction in reversed(list(circuit.data)):
        bits = (*instruction.qubits, *instruction.clbits)
        if instruction.name == "measure" and used.isdisjoint(bits):
            home = qubits[moves[circuit.find_bit(bits[0]).index]]
            late.append(CircuitInstruction(Measure(), [home], instruction.clbits))
        else:
            early.append(instruction)
            used.update(bits)
    swaps, pending = [], dict(moves)
    for place in moves:
        while (goal := pending[place]) != place:
            swaps.append(CircuitInstruction(SwapGate(), [qubits[place], qubits[goal]]))
            pending[place], pending[goal] = pending[goal], goal
    return [*early[::-1], *swaps, *late[::-1]]
