"""Runs a block's steps on many inputs at once, with accesses and lookups as what they mean."""

from functools import reduce
from operator import xor

from qiskit_tower.routines.routine import (
    Access,
    ColumnSum,
    Expect,
    Invoke,
    Lookup,
    Primitive,
    head_qubit,
)
from tests.support.bits import transpose


def run_block(block, states, backwards=False):
    """The state that each becomes, and for each whether an assertion failed on it."""
    wires, everyone = transpose(states, block.num_qubits), (1 << len(states)) - 1
    heads = {head_qubit(s.number, bit) for s in block.sections for bit in range(s.link_bits)}
    lowest, failed = min(heads, default=0), 0
    # Negative qubits count from the end of a routine's list of places.
    tail = [block.head(qubit) if qubit in heads else None for qubit in range(lowest, 0)]

    def where(controls, address, number):
        chosen = everyone
        for qubit in controls:
            chosen &= wires[qubit]
        for bit, qubit in enumerate(address):
            chosen &= wires[qubit] if number >> bit & 1 else ~wires[qubit]
        return chosen

    def exchange(one, other, chosen):
        moved = (wires[one] ^ wires[other]) & chosen
        wires[one] ^= moved
        wires[other] ^= moved

    def column_sum(qubits):
        pairs = zip(qubits[::2], qubits[1::2], strict=False)
        return reduce(xor, [wires[one] & wires[other] for one, other in pairs], 0)

    def access(step, at):
        shape = step.shape
        controls, address = [at[q] for q in step.controls], [at[q] for q in step.address]
        memory = [at[qubit] for qubit in step.cells] or block.memory(step)
        for lane in range(shape.width - shape.shared - shape.lent, shape.width):
            wires[at[step.data[lane]]] ^= column_sum(memory[lane :: shape.width])
        for given, data in zip(step.sums[::-1], step.data[::-1], strict=False):
            wires[at[data]] ^= wires[at[given]]
        for cell in range(shape.cells):
            chosen = where(controls, address, shape.skipped + 1 + cell)
            for lane, data in enumerate(step.data if chosen else ()):
                stored = memory[cell * shape.width + lane]
                if lane < shape.width - shape.reads:
                    exchange(at[data], stored, chosen)
                else:
                    wires[at[data]] ^= wires[stored] & chosen

    def lookup(step, at):
        inputs, count = [at[qubit] for qubit in step.inputs], step.shape.controls
        for entry in range(step.shape.table.length):
            chosen = where(inputs[:count], inputs[count:], entry)
            for data, column in zip(
                step.ports[len(inputs) :], step.shape.table.columns, strict=True
            ):
                wires[at[data]] ^= chosen * (column >> entry & 1)

    def run(routine, ports, base, reverse):
        nonlocal failed
        at = [*ports, *range(base, base + routine.width - routine.ports), *tail]
        for step in reversed(routine.steps) if reverse else routine.steps:
            kind = type(step)
            if kind is Primitive:
                name, qubits = step
                if name == "cx":
                    wires[at[qubits[1]]] ^= wires[at[qubits[0]]]
                elif name == "ccx":
                    wires[at[qubits[2]]] ^= wires[at[qubits[0]]] & wires[at[qubits[1]]]
                elif name == "x":
                    wires[at[qubits[0]]] ^= everyone
                else:
                    chosen = wires[at[qubits[0]]] if name == "cswap" else everyone
                    exchange(at[qubits[-2]], at[qubits[-1]], chosen)
            elif kind is Expect:
                if step.direction in (0, -1 if reverse else 1):
                    reached = where([at[qubit] for qubit in step.guards], (), 0)
                    for qubit in step.qubits:
                        failed |= wires[at[qubit]] & reached
            elif kind is Access:
                access(step, at)
            elif kind is ColumnSum:
                wires[at[step.qubit]] ^= column_sum(block.column(step.section, step.column))
            elif kind is Lookup:
                lookup(step, at)
            elif kind is Invoke:
                inner = [at[qubit] for qubit in step.ports]
                run(step.routine, inner, base + step.base - routine.ports, step.inverse != reverse)
            else:
                failed |= wires[at[step.qubit]]

    run(block.routine, range(block.routine.ports), block.scratch_start, backwards)
    return transpose(wires, len(states)), [failed >> at & 1 == 1 for at in range(len(states))]
