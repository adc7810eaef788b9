"""Following which value each qubit holds, along every path through a circuit.

A value is an XOR of unknowns: the inputs, the outcomes of gates that branch, and products of
values. It is kept as the XOR of a random 128-bit number for each unknown, with 1 for the constant,
so equal numbers mean equal values except with odds of about 2^−128 a pair.
"""

from collections.abc import Hashable, Iterable, Sequence
from random import Random

from qiskit.circuit import Qubit

DIAGONAL = frozenset(
    ("ccz", "cp", "crz", "cs", "csdg", "cz", "p", "rz", "rzz", "s", "sdg", "t", "tdg", "u1", "z")
)
FLIPS = ("x", "cx", "ccx")
SWAPS = ("swap", "cswap")


class Values(dict[Qubit, int]):
    """The value of each qubit at one point of a circuit."""

    def __init__(self, qubits: Iterable[Qubit]) -> None:
        self._random = Random(0)
        self._products: dict[Hashable, int] = {}
        self.forget(qubits)

    def _unknown(self) -> int:
        return self._random.getrandbits(128) << 1

    def forget(self, qubits: Iterable[Qubit]) -> None:
        """Give qubits values that are related to no others."""
        for qubit in qubits:
            self[qubit] = self._unknown()

    def product(self, factors: Sequence[int]) -> int:
        """The AND of some values."""
        if len(factors) < 2:
            return factors[0] if factors else 1
        key = product_key(factors)
        if key not in self._products:
            self._products[key] = self._unknown()
        if len(factors) > 2:
            return self._products[key]
        left, right = factors
        return self._products[key] ^ (right & 1) * (left & ~1) ^ (left & 1) * right

    def apply(self, name: str | None, qubits: Sequence[Qubit]) -> None:
        """Pass a standard gate, or with None anything else."""
        if name in FLIPS:
            self[qubits[-1]] ^= self.product([self[qubit] for qubit in qubits[:-1]])
        elif name in SWAPS:
            *control, left, right = qubits
            moved = self.product([*(self[qubit] for qubit in control), self[left] ^ self[right]])
            self[left] ^= moved
            self[right] ^= moved
        elif name not in DIAGONAL:
            self.forget(qubits)


def product_key(factors: Sequence[int]) -> tuple[int, ...]:
    """Equal for equal products, and for those of one or two factors that differ by negations."""
    return tuple(sorted(factors if len(factors) > 2 else [factor & ~1 for factor in factors]))
