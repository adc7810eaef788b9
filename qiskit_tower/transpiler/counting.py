"""Resource counts of any circuit, as a transpiler pass."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Delay,
    ForLoopOp,
    Gate,
    Measure,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.circuit.library import PhaseGate, WeightedSumGate, XGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.synthesis import synth_weighted_sum_carry
from qiskit.transpiler import AnalysisPass

from qiskit_tower.diagnostics import Diagnostic, error, warn
from qiskit_tower.gates.qram import QRAMGate
from qiskit_tower.gates.standard import STANDARD_GATES, circuit_of
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.limits import deep_recursion
from qiskit_tower.routines.erasure_cost import erasure_savings
from qiskit_tower.routines.resources import T_GATES_PER_TOFFOLI, checked_convention, count_resources
from qiskit_tower.transpiler.erasure import composite_of
from qiskit_tower.transpiler.unrolling import STANDARD_NAMES, LowerTowerGates, opened, unrolled

_T_GATES_PER_RELATIVE_TOFFOLI = 4
_TOFFOLIS = ("ccx", "cswap", "ccz")
_COUNTED = {*STANDARD_GATES, *_TOFFOLIS, "rccx"}
_FREE = (BreakLoopOp, ContinueLoopOp, Delay, Measure, Reset, Store)
_KINDS = dict.fromkeys(("global_phase", "h", "id", "s", "sdg", "y", "z"), "clifford")
_KINDS |= {"t": "t", "tdg": "t"}
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True)
class CircuitResources:
    """What a circuit costs once its gates are replaced by their definitions.

    `active_qubits` are those that some instruction acts on. `toffolis` are `ccx`, `cswap` and `ccz`
    at 7 T gates each, and `rccx` at 4. `cnots` are the `cx` gates outside them. While
    symmetrization is a gate of its own, it counts only towards `symmetrization_toffolis`.

    A standard gate under several controls counts as a ladder of Toffolis on clean qubits, and
    `helper_qubits` is the most of those that one gate needs. `rotations` are the one-qubit gates
    that are neither Clifford nor one T between Cliffords; `t_count` leaves them out.

    Where `uncompute` is "measure", every Toffoli takes 4 T gates.
    """

    qubits: int
    active_qubits: int
    toffolis: int
    t_count: int
    cnots: int
    qram_accesses: int
    symmetrization_toffolis: int
    helper_qubits: int = 0
    rotations: int = 0
    measurements: int = 0
    uncompute: str = "unitary"


class CountResources(AnalysisPass):
    """Write `CircuitResources` to `property_set["tower_resources"]`, and unroll no Tower block.

    A `for_loop` counts once for each round. Other control flow counts each of its blocks once.

    Args:
        uncompute: "measure" gives the cost after `UncomputeByMeasurement`, without building that.

    Raises:
        TowerError: If `uncompute` is neither "unitary" nor "measure".
    """

    def __init__(self, uncompute: str = "unitary") -> None:
        super().__init__()
        self._uncompute = checked_convention(uncompute)

    def run(self, dag: DAGCircuit) -> None:
        """Run the pass, and warn if there are rotations, whose T count depends on the accuracy.

        Raises:
            TowerError: if a gate has no known cost.
        """
        circuit = dag_to_circuit(dag, copy_operations=False)
        tally = _MeasuredTally() if self._uncompute == "measure" else _Tally()
        with deep_recursion():
            total = tally.of_circuit(circuit)
        full = sum(total[name] for name in _TOFFOLIS)
        t_count = (
            T_GATES_PER_TOFFOLI[self._uncompute] * full
            + _T_GATES_PER_RELATIVE_TOFFOLI * total["rccx"]
        )
        active = {qubit for node in dag.op_nodes(include_directives=False) for qubit in node.qargs}
        self.property_set["tower_resources"] = CircuitResources(
            qubits=dag.num_qubits(),
            active_qubits=len(active),
            toffolis=full + total["rccx"],
            t_count=t_count + total["t"],
            cnots=total["cx"],
            qram_accesses=total["qram"],
            symmetrization_toffolis=total["symmetrization"],
            helper_qubits=tally.helper_qubits,
            rotations=total["rotation"],
            measurements=total["measure"],
            uncompute=self._uncompute,
        )
        if total["rotation"]:
            title = f"the T count leaves out rotations, of which there are {total['rotation']:,}"
            help = "to count them, first transpile to Clifford+T at the accuracy that you need"
            warn([Diagnostic("uncounted-rotations", title, help=help, severity="warning")])


class _Tally:
    """Counts each distinct gate once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, Counter[str]]] = {}
        self.helper_qubits = 0

    def of_circuit(self, circuit: QuantumCircuit) -> Counter[str]:
        total: Counter[str] = Counter()
        for part in circuit.data:
            if part.is_standard_gate() and (part.name in _COUNTED or len(part.qubits) < 2):
                total[part.name if part.name in _COUNTED else _kind(part)] += 1
                continue
            op = part.operation
            if id(op) not in self._known:
                self._known[id(op)] = op, self._of_operation(op)
            total += self._known[id(op)][1]
        return total

    def _of_ladder(self, base: Gate, controls: int) -> Counter[str]:
        """The AND of the controls is computed and uncomputed by a chain of Toffolis."""
        if base.name == "swap":
            return self._of_ladder(XGate(), controls + 1) + Counter(cx=2)
        # The last rung can act on the target itself, if the gate is an X between Cliffords.
        is_pauli = base.name in ("x", "y", "z") or base == PhaseGate(np.pi)
        self.helper_qubits = max(self.helper_qubits, controls - 1 - is_pauli)
        if is_pauli:
            return Counter(ccx=2 * controls - 3)
        single = base.control(1, annotated=False)
        last = circuit_of(single.num_qubits, [(single, range(single.num_qubits))])
        return Counter(ccx=2 * controls - 2) + self.of_circuit(last)

    def _of_operation(self, op: Any) -> Counter[str]:
        if isinstance(op, TowerGate):
            cost = count_resources(op.block)
            return Counter(ccx=cost.toffolis, cx=cost.cnots, qram=cost.qram_accesses)
        if isinstance(op, ControlFlowOp):
            rounds = len(op.params[0]) if isinstance(op, ForLoopOp) else 1
            once = sum(map(self.of_circuit, op.blocks), Counter[str]())
            return Counter({name: rounds * count for name, count in once.items()})
        if isinstance(op, _FREE) or getattr(op, "_directive", False):
            return Counter(measure=int(isinstance(op, Measure)))
        if (controlled := _under_controls(op)) is not None:
            return self._of_ladder(*controlled)
        definition = getattr(op, "definition", None)
        if isinstance(op, WeightedSumGate):
            # Qiskit synthesises it only where it knows of clean qubits.
            definition = synth_weighted_sum_carry(op)
            self.helper_qubits = max(self.helper_qubits, definition.num_qubits - op.num_qubits)
        elif definition is None:
            definition = _synthesised(op)
        inside = self.of_circuit(definition)
        if isinstance(getattr(op, "base_gate", op), SymmetrizationGate):
            return Counter(symmetrization=sum(inside[n] for n in (*_TOFFOLIS, "symmetrization")))
        return inside + Counter(qram=int(isinstance(op, QRAMGate)))


class _MeasuredTally(_Tally):
    """Opens and counts what `UncomputeByMeasurement` would."""

    def __init__(self) -> None:
        super().__init__()
        self._unitary = _Tally()

    def _of_operation(self, op: Any) -> Counter[str]:
        if (found := composite_of(op)) is not None:
            total, saved = self._unitary._of_operation(op), erasure_savings(*found)
            self.helper_qubits = max(self.helper_qubits, self._unitary.helper_qubits)
            toffolis = total.pop("cswap", 0) - saved.gates["ccx"]
            total.update(ccx=toffolis, cx=saved.more_cnots, measure=saved.measurements)
            return total
        if bodies := opened(op):
            return self.of_circuit(bodies[0])
        return super()._of_operation(op)


def _kind(part: CircuitInstruction) -> str:
    """Whether a one-qubit gate is a `clifford`, a `t` between Cliffords, or another `rotation`."""
    if part.name in _KINDS or part.is_parameterized():
        return _KINDS.get(part.name, "rotation")
    # How it turns the Bloch sphere: a Clifford permutes the axes, and T turns two by 45°.
    turned = part.matrix @ _PAULIS @ part.matrix.conj().T
    entries = np.sort(np.abs(np.einsum("iab,jba->ij", _PAULIS, turned) / 2), axis=None)
    for kind, largest in (("clifford", [0, 0, 1, 1, 1]), ("t", [*[0.5**0.5] * 4, 1])):
        if np.allclose(entries, [0, 0, 0, 0, *largest], rtol=0, atol=1e-12):
            return kind
    return "rotation"


def _under_controls(op: Any) -> tuple[Gate, int] | None:
    """The standard gate that an operation applies under several controls, and their number."""
    base = op
    while True:
        if isinstance(base, AnnotatedOperation):
            if not all(isinstance(modifier, ControlModifier) for modifier in base.modifiers):
                return None
            base = base.base_op
        elif not isinstance(base, ControlledGate):
            break
        elif base.num_qubits == base.num_ctrl_qubits + base.base_gate.num_qubits:
            base = base.base_gate
        else:
            return None
    controls = op.num_qubits - base.num_qubits
    is_standard = controls > 1 and CircuitInstruction(base).is_standard_gate()
    return (base, controls) if is_standard else None


def _synthesised(op: Any) -> QuantumCircuit:
    """An operation without a definition, as Qiskit would synthesise it."""
    kept = [*STANDARD_NAMES, "qram", "mcx"]
    if op.name not in kept:
        alone = circuit_to_dag(circuit_of(op.num_qubits, [(op, range(op.num_qubits))]))
        with suppress(QiskitError):
            return dag_to_circuit(unrolled(LowerTowerGates(keep=["qram"]).run(alone), kept))
    raise error(
        "unknown-cost",
        f"the cost of `{getattr(op, 'base_op', op).name}` is unknown, since it has no definition",
        help="give it one, or transpile the circuit to standard gates first",
    )
