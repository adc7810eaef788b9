"""Clifford+T with relative-phase Toffolis, after Maslov (Phys. Rev. A 93, 022311)."""

from collections import defaultdict
from functools import cache

from qiskit.circuit.library import CXGate, RCCXGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_tower.gates.standard import STANDARD_GATES, circuit_of
from qiskit_tower.transpiler.lowering import LowerTowerGates, unrolled
from qiskit_tower.transpiler.values import Values

_ONE_QUBIT = [name for name, op in get_standard_gate_name_mapping().items() if op.num_qubits < 2]


class UseRelativePhaseToffolis(TransformationPass):
    """Build a `ccx` or `cswap` and its uncomputation on `rccx`: 4 T and 3 CNOTs, not 7 and 6.

    An `rccx` adds a phase that depends on its three values. A later one that finds exactly the
    values that the first left removes that phase on every branch, so the unitary stays the same.
    """

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass."""
        values = Values(dag.qubits)
        waiting: dict[tuple[int, ...], list[tuple[DAGOpNode, bool]]] = defaultdict(list)
        for node in list(dag.topological_op_nodes()):
            name, qubits = node.name if node.is_standard_gate() else None, node.qargs
            if name not in ("ccx", "cswap"):
                values.apply(name, qubits)
                continue
            first, second, target = [values[qubit] for qubit in qubits]
            if name == "cswap":
                second ^= target
            values.apply(name, qubits)
            # The phase is not symmetric in the controls, so both gates put the lesser value first.
            controls, crossed = sorted((first, second)), second < first
            if partners := waiting.get((*controls, target)):
                for member, order in (partners.pop(), (node, crossed)):
                    dag.substitute_node_with_dag(member, _relative(member.name, order))
            else:
                waiting[*controls, values[qubits[2]]].append((node, crossed))
        return dag


@cache
def _relative(name: str, crossed: bool) -> DAGCircuit:
    outer = [(CXGate(), (2, 1))] * (name == "cswap")
    toffoli = RCCXGate(), (1, 0, 2) if crossed else (0, 1, 2)
    return circuit_to_dag(circuit_of(3, [*outer, toffoli, *outer]))


class LowerToCliffordT(TransformationPass):
    """Lower a circuit to `cx` and one-qubit gates, with 4 T for each Toffoli that is uncomputed.

    Tower blocks become `x`, `h`, `t`, `tdg` and `cx`. Rotations, such as symmetrization's `ry`, are
    left for Qiskit's approximate synthesis.

    Args:
        hls_config: Chooses the construction of `qram` gates.
    """

    def __init__(self, hls_config: HLSConfig | None = None) -> None:
        super().__init__()
        self._hls_config = hls_config

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass."""
        final = [*_ONE_QUBIT, "cx", *(node.name for node in dag.control_flow_op_nodes())]
        dag = LowerTowerGates(self._hls_config).run(dag)
        dag = unrolled(dag, [*final, *STANDARD_GATES], self._hls_config)
        return unrolled(UseRelativePhaseToffolis().run(dag), final)
