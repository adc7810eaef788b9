"""A simulator for circuits that only permute basis states, independent of the package's own.

It runs many inputs at once: each qubit is a Python integer, with one bit for each input.
"""

from collections import Counter

_PRIMITIVES = ("x", "cx", "ccx", "swap", "cswap")


def flatten(circuit):
    """A fully decomposed circuit, as pairs of a gate's name and its qubits' indices."""
    definitions = {}

    def expand(circuit):
        index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        gates = []
        for instruction in circuit.data:
            qubits = [index[qubit] for qubit in instruction.qubits]
            if instruction.name in _PRIMITIVES:
                gates.append((instruction.name, qubits))
            elif instruction.name != "barrier":
                gate = instruction.operation
                assert gate.definition is not None, f"{gate.name} does not permute basis states"
                if id(gate) not in definitions:
                    definitions[id(gate)] = (gate, expand(gate.definition))
                inner = definitions[id(gate)][1]
                gates += [(name, [qubits[at] for at in places]) for name, places in inner]
        return gates

    return expand(circuit)


def gate_counts(gates):
    """How many gates of each name `flatten` gave."""
    return Counter(name for name, _ in gates)


def run_gates(gates, num_qubits, states):
    """The basis state that each of `states` becomes. Qubit i is bit i of a state."""
    wires = transpose(states, num_qubits)
    apply(gates, wires, (1 << len(states)) - 1)
    return transpose(wires, len(states))


def apply(gates, wires, everyone):
    """Run gates on qubits that each have a bit for all of `everyone`."""
    for name, qubits in gates:
        if name == "cx":
            wires[qubits[1]] ^= wires[qubits[0]]
        elif name == "ccx":
            wires[qubits[2]] ^= wires[qubits[0]] & wires[qubits[1]]
        elif name == "x":
            wires[qubits[0]] ^= everyone
        else:
            left, right = qubits[-2:]
            moved = (wires[left] ^ wires[right]) & (wires[qubits[0]] if name == "cswap" else -1)
            wires[left] ^= moved
            wires[right] ^= moved


def run_circuit(circuit, states=(0,)):
    """Like `run_gates`, for a Qiskit circuit."""
    return run_gates(flatten(circuit), circuit.num_qubits, list(states))


def read(state, qubits):
    """The little-endian number on the qubits with these indices."""
    return sum((state >> qubit & 1) << place for place, qubit in enumerate(qubits))


def transpose(rows, width):
    """For each bit position, the number with that bit of every row."""
    if not rows or not width:
        return [0] * width
    texts = [format(row, f"0{width}b") for row in reversed(rows)]
    return [int("".join(column), 2) for column in zip(*texts, strict=True)][::-1]
