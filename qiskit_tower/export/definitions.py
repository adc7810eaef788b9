"""What an operation is made of, and which operations need to be opened only once."""

import warnings
from collections.abc import Hashable, Iterator
from itertools import combinations
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlledGate, Gate, Instruction
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_tower.diagnostics import Diagnostic, TowerWarning
from qiskit_tower.gates.controllable import without_modifiers
from qiskit_tower.gates.standard import LazyGate, circuit_of, is_qiskits


class Identities:
    """Gives operations a key, which is the same only if they do the same."""

    def __init__(self) -> None:
        # Holding each operation keeps its `id` from being used again.
        self._seen: dict[int, Any] = {}
        self._lazy: dict[tuple[str, int], list[LazyGate]] = {}

    def key(self, operation: Any) -> Hashable:
        """Tower's gates are built anew inside each caller, so they go by equality."""
        if isinstance(operation, ControlledGate) and isinstance(operation.base_gate, LazyGate):
            return self.key(operation.base_gate), operation.num_ctrl_qubits, operation.ctrl_state
        if isinstance(operation, LazyGate):
            alike = self._lazy.setdefault((operation.name, operation.num_qubits), [])
            if operation not in alike:
                alike.append(operation)
            operation = alike[alike.index(operation)]
        self._seen[id(operation)] = operation
        return id(operation)


def definition_of(operation: Any) -> QuantumCircuit | None:
    """The circuit that an operation stands for, whatever its qubits hold. None if it is opaque."""
    if isinstance(operation, PauliEvolutionGate) and not _terms_commute(operation):
        caution(
            "approximate-gate",
            f"the file holds a product formula for `{operation.name}`, which is approximate",
            "choose the formula with the gate's `synthesis`, or export as `.qpy`",
        )
    if isinstance(operation, Instruction) and operation.definition is not None:
        return operation.definition
    if isinstance(operation, AnnotatedOperation) and (found := without_modifiers(operation)):
        return _repeated(*found)
    if hasattr(operation, "__array__") and not is_qiskits(operation):
        matrix = UnitaryGate(operation.to_matrix())
        return circuit_of(operation.num_qubits, [(matrix, range(operation.num_qubits))])
    # Roots, Cliffords and permutations have no definition until synthesis.
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    synthesis = HighLevelSynthesis(
        basis_gates=list(get_standard_gate_name_mapping()),
        equivalence_library=SessionEquivalenceLibrary,
        qubits_initially_zero=False,
    )
    try:
        built = synthesis(alone)
    except TranspilerError:
        return None
    return None if operation.name in built.count_ops() else built


def _repeated(gate: Gate, times: int) -> QuantumCircuit:
    """A power, by doubling, so that a file grows only with its digits."""
    qubits, parts = range(gate.num_qubits), []
    name = gate.name
    for bit in range(times.bit_length()):
        if bit:
            twice = circuit_of(len(qubits), [(gate, qubits)] * 2)
            gate = Gate(f"{name}_power_{1 << bit}", len(qubits), list(twice.parameters))
            gate.definition = twice
        if times >> bit & 1:
            parts.append((gate, qubits))
    return circuit_of(len(qubits), parts)


def _terms_commute(gate: PauliEvolutionGate) -> bool:
    sums = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = [
        dict(zip(qubits, letters, strict=True))
        for sum_ in sums
        for letters, qubits, _ in getattr(sum_, "as_paulis", lambda s=sum_: s)().to_sparse_list()
    ]
    return not any(
        sum([one[qubit] != other[qubit] for qubit in one.keys() & other.keys()]) % 2
        for one, other in combinations(terms, 2)
    )


def turns(loop: Any) -> Iterator[QuantumCircuit]:
    """The body of a `for_loop` for each value of its parameter."""
    values, parameter, body = loop.params
    for value in values:
        bound = parameter is not None and parameter in list(body.parameters)
        yield body.assign_parameters({parameter: value}) if bound else body


def caution(kind: str, title: str, help: str, *notes: str) -> None:
    """Warn that a file holds something other than the user may expect."""
    diagnostic = Diagnostic(kind, title, notes=notes, help=help, severity="warning")
    warnings.warn(TowerWarning(diagnostic), stacklevel=1)
