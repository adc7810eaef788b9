"""Gates of Qiskit's library whose definition is missing, or is only an approximation."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate, WeightedSumGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_tower.diagnostics import Diagnostic
from qiskit_tower.simulator.steps import Flip, Matrix, Qubits

_WIDEST_EVOLUTION = 10
_BASES = {"X": 1, "+": 1, "-": 1, "Y": 2, "r": 2, "l": 2, "Z": 3, "0": 3, "1": 3}

# The letters of a term of a Hamiltonian, their qubits, and its coefficient.
_Term: TypeAlias = tuple[str, Qubits, complex]


def weighted_sum(op: WeightedSumGate, qubits: Qubits) -> Iterator[Flip]:
    """Add each weight to the sum, as an increment from each of its bits up."""
    total = qubits[op.num_state_qubits :]
    for control, weight in zip(qubits[: op.num_state_qubits], op.params, strict=False):
        for low in [bit for bit in range(len(total)) if int(weight) >> bit & 1]:
            for high in reversed(range(low, len(total))):
                yield Flip(total[high], (control, *total[low:high]))


class Evolution:
    """exp(−itH), and the exact way to run it, if there is one.

    `support` holds the gate's qubits on which H acts.
    """

    def __init__(self, op: PauliEvolutionGate) -> None:
        parts = op.operator if isinstance(op.operator, list) else [op.operator]
        terms = [term for part in parts for term in part.to_sparse_list() if term[2]]
        self.support = sorted({qubit for _, qubits, _ in terms for qubit in qubits})
        place = {qubit: at for at, qubit in enumerate(self.support)}
        self._terms = tuple([(s, tuple([place[q] for q in on]), c) for s, on, c in terms])
        self._op = op

    def has_exact_definition(self) -> bool:
        """Whether it is a product formula of terms that all commute."""
        if not isinstance(self._op.synthesis, LieTrotter | SuzukiTrotter):
            return False
        bases = np.zeros((len(self._terms), len(self.support)), np.int8)
        projects = np.zeros(bases.shape, bool)
        for row, (letters, qubits, _) in enumerate(self._terms):
            bases[row, list(qubits)] = [_BASES[letter] for letter in letters]
            projects[row, list(qubits)] = [letter not in "XYZ" for letter in letters]
        if ((bases == 0) | (bases == bases.max(axis=0, initial=0))).all():
            return True
        for row, (_, qubits, _) in enumerate(self._terms):
            on = list(qubits)
            clash = (bases[row:, on] != 0) & (bases[row:, on] != bases[row, on])
            projected = projects[row:, on] | projects[row, on]
            if (clash.sum(axis=1) % 2).any() or (clash & projected).any():
                return False
        return True

    def matrix(self) -> Matrix | None:
        """The matrix on `support`, if that is small."""
        if not 0 < len(self.support) <= _WIDEST_EVOLUTION:
            return None
        return _exponential(self._terms, len(self.support), float(self._op.time))

    def approximation_warning(self) -> Diagnostic:
        """The warning that it runs by its definition, which is not exact."""
        return Diagnostic(
            "approximate-gate",
            f"a `PauliEvolutionGate` on {len(self.support)} qubits is approximated, by its "
            f"`{type(self._op.synthesis).__name__}` formula",
            notes=(f"it is exact on up to {_WIDEST_EVOLUTION} qubits, or if its terms commute",),
            help="choose the accuracy, as with `synthesis=SuzukiTrotter(order=4, reps=10)`",
            severity="warning",
        )


@lru_cache(maxsize=2)
def _spectrum(terms: tuple[_Term, ...], width: int) -> Any:
    observable = SparseObservable.from_sparse_list(list(terms), width)
    return np.linalg.eigh(SparsePauliOp.from_sparse_observable(observable).to_matrix())


@lru_cache(maxsize=4)
def _exponential(terms: tuple[_Term, ...], width: int, time: float) -> Matrix:
    energies, states = _spectrum(terms, width)
    return states * np.exp(-1j * time * energies) @ states.conj().T
