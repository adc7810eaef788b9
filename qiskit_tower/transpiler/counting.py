"""Resource counts of any circuit, as a transpiler pass."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ForLoopOp, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass

from qiskit_tower.gates.qram import QRAMGate
from qiskit_tower.gates.standard import STANDARD_GATES, circuit_of
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.limits import deep_recursion
from qiskit_tower.routines.resources import T_GATES_PER_TOFFOLI, count_resources
from qiskit_tower.transpiler.unrolling import STANDARD_NAMES, LowerTowerGates, unrolled

_T_GATES_PER_RELATIVE_TOFFOLI = 4
_TOFFOLIS = ("ccx", "cswap", "ccz")
_COUNTED = {*STANDARD_GATES, *_TOFFOLIS, "rccx"}


@dataclass(frozen=True)
class CircuitResources:
    """What a circuit costs once its gates are replaced by their definitions.

    `active_qubits` are those that some instruction acts on. `toffolis` are `ccx`, `cswap` and `ccz`
    at 7 T gates each, and `rccx` at 4. `cnots` are the `cx` gates outside them. While
    symmetrization is a gate of its own, it counts only towards `symmetrization_toffolis`.
    """

    qubits: int
    active_qubits: int
    toffolis: int
    t_count: int
    cnots: int
    qram_accesses: int
    symmetrization_toffolis: int


class CountResources(AnalysisPass):
    """Write `CircuitResources` to `property_set["tower_resources"]`, and unroll no Tower block.

    A `for_loop` counts once for each round. Other control flow counts each of its blocks once.
    """

    def run(self, dag: DAGCircuit) -> None:
        """Run the pass."""
        with deep_recursion():
            total = _Tally().of_circuit(dag_to_circuit(dag, copy_operations=False))
        full = sum(total[name] for name in _TOFFOLIS)
        t_count = T_GATES_PER_TOFFOLI * full + _T_GATES_PER_RELATIVE_TOFFOLI * total["rccx"]
        active = {qubit for node in dag.op_nodes(include_directives=False) for qubit in node.qargs}
        self.property_set["tower_resources"] = CircuitResources(
            qubits=dag.num_qubits(),
            active_qubits=len(active),
            toffolis=full + total["rccx"],
            t_count=t_count + total["t"] + total["tdg"],
            cnots=total["cx"],
            qram_accesses=total["qram"],
            symmetrization_toffolis=total["symmetrization"],
        )


class _Tally:
    """Counts each distinct gate once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, Counter[str]]] = {}

    def of_circuit(self, circuit: QuantumCircuit) -> Counter[str]:
        total: Counter[str] = Counter()
        for part in circuit.data:
            if part.is_standard_gate() and (part.name in _COUNTED or len(part.qubits) < 2):
                total[part.name] += 1
                continue
            op = part.operation
            if id(op) not in self._known:
                self._known[id(op)] = op, self._of_operation(op)
            total += self._known[id(op)][1]
        return total

    def _of_operation(self, op: Any) -> Counter[str]:
        if isinstance(op, TowerGate):
            cost = count_resources(op.block)
            return Counter(ccx=cost.toffolis, cx=cost.cnots, qram=cost.qram_accesses)
        if isinstance(op, ControlFlowOp):
            rounds = len(op.params[0]) if isinstance(op, ForLoopOp) else 1
            once = sum(map(self.of_circuit, op.blocks), Counter[str]())
            return Counter({name: rounds * count for name, count in once.items()})
        definition = getattr(op, "definition", None)
        if isinstance(op, AnnotatedOperation):
            definition = _synthesised(op)
        if definition is None:
            return Counter()
        inside = self.of_circuit(definition)
        if isinstance(getattr(op, "base_gate", op), SymmetrizationGate):
            return Counter(symmetrization=sum(inside[n] for n in (*_TOFFOLIS, "symmetrization")))
        return inside + Counter(qram=int(isinstance(op, QRAMGate)))


def _synthesised(op: AnnotatedOperation) -> QuantumCircuit:
    alone = circuit_to_dag(circuit_of(op.num_qubits, [(op, range(op.num_qubits))]))
    lowered = LowerTowerGates(keep=["qram"]).run(alone)
    return dag_to_circuit(unrolled(lowered, [*STANDARD_NAMES, "qram"]))
