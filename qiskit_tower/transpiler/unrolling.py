"""Replacing Tower gates by the reversible gates that they are made of."""

from collections.abc import Container, Iterable
from math import prod
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    PowerModifier,
    QuantumCircuit,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_tower.gates.controllable import CheaplyControlledGate, CircuitGate, ControllableGate
from qiskit_tower.gates.standard import STANDARD_GATES, LazyGate, circuit_of
from qiskit_tower.limits import deep_recursion

STANDARD_NAMES = frozenset(get_standard_gate_name_mapping())


class LowerTowerGates(TransformationPass):
    """Unroll Tower gates to `x`, `cx`, `ccx`, `swap` and `cswap`, and symmetrization's `ry`.

    A custom gate is unrolled with them if it holds one, or holds only those five.

    Args:
        hls_config: Chooses the construction of `qram` gates.
        keep: The names of gates to leave whole, such as a `Target`.
    """

    def __init__(self, hls_config: HLSConfig | None = None, keep: Container[str] = ()) -> None:
        super().__init__()
        self._hls_config, self._keep = hls_config, keep

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass."""
        synthesised = {*HighLevelSynthesisPluginManager().plugins_by_op}
        synthesised.update(self._hls_config.methods if self._hls_config else ())
        survey, wanted = _Survey(self._keep, synthesised), False
        with deep_recursion():
            for node in dag.op_nodes():
                if not node.is_standard_gate():
                    if (gate := survey.resolved(node.op)) is not node.op:
                        dag.substitute_node(node, gate)
                    wanted |= survey.opens(gate)
        if not wanted:
            return dag
        # The survey does not look inside Tower gates, where the qRAM gates are.
        kept = {"qram"} if "qram" in self._keep else set()
        return unrolled(dag, STANDARD_NAMES | survey.closed | kept, self._hls_config)


def unrolled(dag: DAGCircuit, basis: Iterable[str], config: HLSConfig | None = None) -> DAGCircuit:
    """A circuit with the gates outside a basis synthesised, and no qubit taken to be zero."""
    return HighLevelSynthesis(config, basis_gates=list(basis), qubits_initially_zero=False).run(dag)


class _Survey:
    """Decides which operations to open. `closed` gathers the names of the others."""

    def __init__(self, keep: Container[str], synthesised: set[str]) -> None:
        self._keep, self._synthesised = keep, synthesised
        self._verdicts: dict[int, tuple[Any, bool]] = {}
        self.closed: set[str] = set()

    def resolved(self, op: Any) -> Any:
        """An annotated Tower gate with the cheap control; any other operation as it is."""
        if not isinstance(op, AnnotatedOperation) or op.name in self._keep:
            return op
        simple = all(isinstance(m, ControlModifier | InverseModifier) for m in op.modifiers)
        if not (simple and isinstance(op.base_op, Gate) and _holds_tower_gate(op.base_op)):
            return op
        gate = CircuitGate(op.base_op) if type(op.base_op) is Gate else op.base_op
        for modifier in op.modifiers:
            if isinstance(modifier, ControlModifier):
                gate = gate.control(modifier.num_ctrl_qubits, ctrl_state=modifier.ctrl_state)
            else:
                gate = gate.inverse()
        return gate

    def opens(self, op: Any) -> bool:
        """Whether to unroll an operation."""
        if id(op) not in self._verdicts:
            self._verdicts[id(op)] = op, self._decide(op)
        if not self._verdicts[id(op)][1]:
            self.closed.add(op.name)
        return self._verdicts[id(op)][1]

    def _decide(self, op: Any) -> bool:
        if isinstance(op, ControlFlowOp):
            for inner in [i for block in op.blocks for i in block.data if not i.is_standard_gate()]:
                self.closed.add(inner.name)
                self.opens(inner.operation)
            return False
        if op.name in self._keep:
            return False
        if isinstance(op, LazyGate):
            # Asked here, since Qiskit's synthesis would hide why a definition is refused.
            return op.definition is not None
        if not _is_wrapper(op) or op.name in self._synthesised or op.name in STANDARD_NAMES:
            return False
        parts = list(op.definition.data)
        opened = [self.opens(part.operation) for part in parts if not part.is_standard_gate()]
        return any(opened) or all(part.name in STANDARD_GATES for part in parts)


def opened(op: Any) -> list[QuantumCircuit]:
    """For a custom gate around Tower gates, one circuit that it equals; otherwise none."""
    if type(op) is ControlledGate and type(op.base_gate) is Gate and not op.params:
        op = AnnotatedOperation(op.base_gate, ControlModifier(op.num_ctrl_qubits, op.ctrl_state))
    if not isinstance(op, AnnotatedOperation):
        return [op.definition] if _is_wrapper(op) and _holds_tower_gate(op) else []
    powers = [m.power for m in op.modifiers if isinstance(m, PowerModifier)]
    if not all(float(power).is_integer() for power in powers):
        return []
    times, others = int(prod(powers)), [m for m in op.modifiers if not isinstance(m, PowerModifier)]
    once = AnnotatedOperation(op.base_op, others + [InverseModifier()] * (times < 0))
    gate = _Survey((), set()).resolved(once)
    parts = [(gate, range(op.num_qubits))] * abs(times)
    return [] if gate is once else [circuit_of(op.num_qubits, parts)]


def _is_wrapper(op: Any) -> bool:
    """Whether an operation means no more than its definition."""
    plain = type(op) in (Gate, Instruction) or isinstance(op, CircuitGate | CheaplyControlledGate)
    return plain and op.definition is not None


def _holds_tower_gate(op: Any) -> bool:
    if isinstance(op, ControllableGate | LazyGate):
        return True
    if isinstance(op, AnnotatedOperation):
        return _holds_tower_gate(op.base_op)
    parts = op.definition.data if _is_wrapper(op) else ()
    return any(_holds_tower_gate(part.operation) for part in parts if not part.is_standard_gate())
