"""Clifford+T with relative-phase Toffolis, after Maslov (Phys. Rev. A 93, 022311)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

from qiskit.circuit.library import CXGate, CZGate, RCCXGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_tower.gates.standard import STANDARD_GATES, circuit_of
from qiskit_tower.transpiler.unrolling import LowerTowerGates, unrolled
from qiskit_tower.transpiler.values import Values

_ONE_QUBIT = [name for name, op in get_standard_gate_name_mapping().items() if op.num_qubits < 2]


class _Toffoli(NamedTuple):
    """A `ccx`, or the one inside a `cswap`, with the values of its controls and its target.

    The phase of `rccx` is not symmetric, so the controls are sorted; that may cross them.
    """

    node: DAGOpNode
    controls: tuple[int, ...]
    crossed: bool
    before: int
    after: int


class UseRelativePhaseToffolis(TransformationPass):
    """Build pairs of `ccx` or `cswap` gates on `rccx`, which takes 4 T gates, not 7.

    An `rccx` adds a phase that depends on its three values, and a later one that finds the values
    that the first left removes it on every branch. With a `cz` beside it the phase depends on the
    controls alone, so then only those need to match. Either way the unitary stays the same.
    """

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass."""
        waiting: dict[tuple[int, ...], list[_Toffoli]] = defaultdict(list)
        for toffoli in _toffolis(dag):
            if partners := waiting.get((*toffoli.controls, toffoli.before)):
                for member in (partners.pop(), toffoli):
                    _replace(dag, member, ("rccx",))
            else:
                waiting[*toffoli.controls, toffoli.after].append(toffoli)
        single: dict[tuple[int, ...], _Toffoli] = {}
        for toffoli in chain.from_iterable(waiting.values()):
            if toffoli.controls in single:
                _replace(dag, single.pop(toffoli.controls), ("rccx", "cz"))
                _replace(dag, toffoli, ("cz", "rccx"))
            else:
                single[toffoli.controls] = toffoli
        return dag


def _toffolis(dag: DAGCircuit) -> Iterator[_Toffoli]:
    values = Values(dag.qubits)
    for node in list(dag.topological_op_nodes()):
        name, qubits = node.name if node.is_standard_gate() else None, node.qargs
        held = [values[qubit] for qubit in qubits] if name in ("ccx", "cswap") else None
        values.apply(name, qubits)
        if held:
            first, second, target = held
            second ^= target if name == "cswap" else 0
            controls = tuple(sorted((first, second)))
            yield _Toffoli(node, controls, second < first, target, values[qubits[2]])


def _replace(dag: DAGCircuit, toffoli: _Toffoli, names: tuple[str, ...]) -> None:
    replacement = _relative(names, toffoli.node.name == "cswap", toffoli.crossed)
    dag.substitute_node_with_dag(toffoli.node, replacement)


@cache
def _relative(names: tuple[str, ...], swaps: bool, crossed: bool) -> DAGCircuit:
    first, second = (1, 0) if crossed else (0, 1)
    parts = {"rccx": (RCCXGate(), (first, second, 2)), "cz": (CZGate(), (first, 2))}
    outer = [(CXGate(), (2, 1))] * swaps
    return circuit_to_dag(circuit_of(3, [*outer, *(parts[name] for name in names), *outer]))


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
