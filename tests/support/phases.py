"""A simulator for measured erasure that follows signs, independent of the package's own.

Like `bits`, it runs many basis states at once. Each runs under several draws of the outcomes.
"""

import random
from collections import Counter

from qiskit import QuantumCircuit

from qiskit_tower.transpiler import UncomputeByMeasurement
from tests.support import bits

DRAWS = 24


def erased(gate):
    """A gate alone, after the pass."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return UncomputeByMeasurement()(circuit)


def listed(circuit):
    """Each operation as a name, its qubits, and the clbit that it writes or is conditional on."""
    at = {bit: n for kind in (circuit.qubits, circuit.clbits) for n, bit in enumerate(kind)}
    operations = []
    for part in circuit.data:
        qubits = [at[qubit] for qubit in part.qubits]
        if part.name == "if_else":
            (clbit, value), (body,) = part.operation.condition, part.operation.blocks
            assert value == 1
            operations += [(n, [qubits[q] for q in on], at[clbit]) for n, on, _ in listed(body)]
        elif part.is_standard_gate() or part.name in ("measure", "reset"):
            operations.append((part.name, qubits, at[part.clbits[0]] if part.clbits else None))
        else:
            inner = bits.flatten(part.operation.definition)
            operations += [(name, [qubits[q] for q in on], None) for name, on in inner]
    return operations


def figures(operations):
    """Toffolis, two-qubit gates, all gates and measurements."""
    counts = Counter(name for name, _, _ in operations)
    gates = counts.total() - counts["measure"] - counts["reset"]
    return counts["ccx"] + counts["cswap"], counts["cx"] + counts["cz"], gates, counts["measure"]


def run(operations, num_qubits, states, seed=0):
    """What each state becomes, and whether all gain the same sign under every draw."""
    rng, size = random.Random(seed), len(states)
    each = (1 << size) - 1
    wires = bits.transpose(list(states) * DRAWS, num_qubits)
    everyone, signs, outcomes, turned = (1 << size * DRAWS) - 1, 0, {}, set()
    for name, qubits, clbit in operations:
        assert turned.isdisjoint(qubits) or name in ("measure", "reset")
        if name == "h":
            turned.add(qubits[0])
        elif name == "measure":
            assert qubits[0] in turned
            outcomes[clbit] = sum(each << size * n for n in range(DRAWS) if rng.getrandbits(1))
            signs ^= outcomes[clbit] & wires[qubits[0]]
        elif name == "reset":
            turned.remove(qubits[0])
            wires[qubits[0]] = 0
        elif name in ("z", "cz"):
            signs ^= outcomes[clbit] & wires[qubits[0]] & wires[qubits[-1]]
        else:
            assert clbit is None
            bits.apply([(name, qubits)], wires, everyone)
    ends = bits.transpose([wire & each for wire in wires], size)
    return ends, all(signs >> size * n & each in (0, each) for n in range(DRAWS))
