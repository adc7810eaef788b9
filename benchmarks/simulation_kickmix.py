"""kickmix as a peer in `simulation.py`. It has no interference, so each branch is one shot.

That is right only where all Hadamards act on qubits that are still alike on all branches.
"""

from collections import Counter

import kickmix
import numpy as np
import simulation_circuits as circuits
from qiskit import QuantumCircuit

# The fastest of the powers of two that were tried on the list circuit.
BEST_BATCH = 4096


def _packed(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


class Translated:
    """A circuit in kickmix's gates. What the Hadamards would superpose is its `inputs`."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        flat, lines = circuits.flat(circuit), []
        names = {qubit: f"q{at}" for at, qubit in enumerate(flat.qubits)}
        self.inputs, measured = [], {}
        for instruction in flat.data:
            name, qubits = instruction.name, instruction.qubits
            if name == "h":
                self.inputs.append(kickmix.q(flat.find_bit(qubits[0]).index))
            elif name == "measure":
                measured[instruction.clbits[0]] = kickmix.q(flat.find_bit(qubits[0]).index)
            else:
                lines.append(" ".join([name.upper(), *map(names.get, qubits)]))
        self.outputs = [measured[clbit] for clbit in flat.clbits]
        self.circuit = kickmix.Circuit("\n".join(lines))

    def outcomes(self, branches: np.ndarray, batch: int) -> Counter[int]:
        """Run all branches, `batch` at a time, and count what some of them measure."""
        total = 2 ** len(self.inputs)
        batch = min(batch, total)
        simulator, low = kickmix.Simulator(batch_size=batch), batch.bit_length() - 1
        within = [_packed(np.arange(batch) >> bit & 1) for bit in range(low)]
        lines = [bytearray() for _ in self.outputs]
        for start in range(0, total, batch):
            across = [(2**batch - 1) * (start >> bit & 1) for bit in range(low, len(self.inputs))]
            simulator.clear_for_shot()
            simulator.write_across_shots(self.inputs, within + across)
            simulator.do(self.circuit)
            results = simulator.read_across_shots(self.outputs, out=int)
            for line, bits in zip(lines, results, strict=True):
                line += bits.to_bytes(-(-batch // 8), "little")
        bits = [
            np.frombuffer(line, np.uint8)[branches >> 3] >> (branches & 7) & 1 for line in lines
        ]
        return Counter(sum(own << at for at, own in enumerate(bits)).tolist())

    def sample(self, shots: int, batch: int) -> Counter[int]:
        """The counts of some shots."""
        return self.outcomes(
            np.random.default_rng().integers(2 ** len(self.inputs), size=shots), batch
        )
