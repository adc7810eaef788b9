"""Replacing Tower gates by the reversible gates that they are made of."""

from collections.abc import Container, Iterable
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    QuantumCircuit,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_tower.estimation.circuits import check_unrolling
from qiskit_tower.gates.controllable import (
    CheaplyControlledGate,
    CircuitGate,
    ControllableGate,
    without_modifiers,
)
from qiskit_tower.gates.standard import STANDARD_GATES, LazyGate, circuit_of
from qiskit_tower.limits import deep_recursion

STANDARD_NAMES = frozenset(get_standard_gate_name_mapping())
_MOST_LISTED_ROUNDS = 8
# Qiskit holds a range in 64 bits.
_LONGEST_LOOP = 2**62


class LowerTowerGates(TransformationPass):
    """Unroll Tower gates to `x`, `cx`, `ccx`, `swap` and `cswap`, and symmetrization's `ry`.

    A custom gate is unrolled with them if it holds one, or holds only those five. So is a whole
    annotated power of one.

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
        self._keep, self._synthesised = keep, synthesised | STANDARD_NAMES
        self._resolved: dict[int, tuple[Any, Any]] = {}
        self._verdicts: dict[int, tuple[Any, bool]] = {}
        self.closed: set[str] = set()

    def resolved(self, op: Any) -> Any:
        """An operation whose annotated Tower gates have the cheap control, and listed powers."""
        if id(op) not in self._resolved:
            self._resolved[id(op)] = op, op if op.name in self._keep else self._resolve(op)
        return self._resolved[id(op)][1]

    def _resolve(self, op: Any) -> Any:
        if isinstance(op, AnnotatedOperation):
            if not (_holds_tower_gate(op) and (found := without_modifiers(op))):
                return op
            gate, times = found
            if times == 1:
                return self.resolved(gate)
            check_unrolling(op, times)
            parts = [(self.resolved(gate), range(op.num_qubits))] * times
            return _wrapper(op, circuit_of(op.num_qubits, parts), f"{gate.name}_power_{times}")
        if isinstance(op, LazyGate) or not self._may_open(op):
            return op
        custom = [
            (at, part.operation)
            for at, part in enumerate(op.definition.data)
            if not part.is_standard_gate()
        ]
        changes = {at: new for at, old in custom if (new := self.resolved(old)) is not old}
        if not changes:
            return op
        definition = op.definition.copy_empty_like()
        for at, part in enumerate(op.definition.data):
            definition._append(part.replace(changes[at]) if at in changes else part)
        return _wrapper(op, definition, op.name)

    def _may_open(self, op: Any) -> bool:
        return _is_wrapper(op) and op.name not in self._synthesised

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
        if not self._may_open(op):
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
    if not (_holds_tower_gate(op) and (found := without_modifiers(op))):
        return []
    gate, times = found
    return [_looped(circuit_of(op.num_qubits, [(gate, range(op.num_qubits))]), times)]


def _looped(body: QuantumCircuit, times: int) -> QuantumCircuit:
    """A circuit so many times: listed if they are few, and otherwise in loops."""
    whole = body.copy_empty_like()
    if times > _LONGEST_LOOP:
        outer, times = divmod(times, _LONGEST_LOOP)
        whole = _looped(_looped(body, _LONGEST_LOOP), outer)
    if times > _MOST_LISTED_ROUNDS:
        whole.for_loop(range(times), None, body, whole.qubits, [])
    else:
        for part in list(body.data) * times:
            whole._append(part)
    return whole


def _wrapper(op: Any, definition: QuantumCircuit, name: str) -> Instruction:
    """What stands for an operation until it is unrolled."""
    params = list(definition.parameters)
    wrapper = (
        Gate(name, op.num_qubits, params)
        if isinstance(getattr(op, "base_op", op), Gate)
        else Instruction(name, op.num_qubits, op.num_clbits, params)
    )
    wrapper.definition = definition
    return wrapper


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
