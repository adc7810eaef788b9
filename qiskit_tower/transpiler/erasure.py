"""Uncomputing by measurement, as a transpiler pass."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from qiskit.circuit import (
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    IfElseOp,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import CZGate, HGate, MCXGate, ZGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_tower.diagnostics import error, figure
from qiskit_tower.gates.erasure_mark import ErasureMark
from qiskit_tower.gates.standard import STANDARD_GATES, circuit_of
from qiskit_tower.gates.tower_gate import TowerGate, composite_of
from qiskit_tower.limits import MAX_MEASURED_GATES, deep_recursion
from qiskit_tower.routines.decomposition import Composite, Use, flattened
from qiskit_tower.routines.erasure import Dynamic, FixUp, Measurement, measured
from qiskit_tower.routines.gate_cost import primitive_cost
from qiskit_tower.routines.routine import Primitive
from qiskit_tower.transpiler.unrolling import opened

_H, _MEASURE, _RESET = HGate(), Measure(), Reset()


class UncomputeByMeasurement(TransformationPass):
    """Return scratch to zero by X measurements, resets and conditional `cz` and `z` gates.

    The result is a dynamic circuit without the Toffolis that only uncompute, so this comes last,
    after any `inverse` or `control`, and before the Tower gates are unrolled. Other gates stay as
    they are. The outcomes are random, and go to a new last register, `erasure`.
    """

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass.

        Raises:
            TowerError: If a block is too large to write out gate by gate.
        """
        circuit, writer = dag_to_circuit(dag, copy_operations=False), _Writer()
        with deep_recursion():
            if not (size := writer.outcomes(circuit)):
                return dag
            taken = {register.name for register in (*circuit.qregs, *circuit.cregs)}
            taken.update(var.name for var in circuit.iter_vars())
            names = (f"erasure_{number}" if number else "erasure" for number in count())
            register = ClassicalRegister(size, next(name for name in names if name not in taken))
            result = circuit.copy_empty_like()
            result.add_register(register)
            writer.write(result, circuit, circuit.qubits, circuit.clbits, list(register))
        return circuit_to_dag(result, copy_operations=False)


def dynamic_steps(op: Any) -> list[Dynamic]:
    """One of the compiler's gates, with measurements in place of the Toffolis that uncompute."""
    found = composite_of(op)
    assert found is not None
    if (block := found[0]) is not None and (
        size := primitive_cost(block, Composite(block.routine)).gates
    ) > MAX_MEASURED_GATES:
        raise error(
            "circuit-too-large",
            f"`{block.label}` has {figure(size)} gates, too many to write out with measurements",
            notes=(f"the limit is {MAX_MEASURED_GATES:,}",),
            help='`estimate(circuit, uncompute="measure")` gives the cost and builds nothing',
        )
    controls = range(getattr(op, "num_ctrl_qubits", 0))
    flips = [Primitive("x", (at,)) for at in controls if not op.ctrl_state >> at & 1]
    return [*flips, *measured(flattened(*found, op.num_qubits)), *flips]


class _Plan(NamedTuple):
    """The steps of a gate, each with the number of the outcome that it writes or reads."""

    steps: list[tuple[Dynamic, int]]
    outcomes: int


def _planned(op: Any) -> _Plan:
    steps, free, slots, size = [], list[int](), dict[int, int](), 0
    for step in dynamic_steps(op):
        slot = 0
        if isinstance(step, Measurement):
            slot = slots[step.qubit] = heappop(free) if free else size
            size = max(size, slot + 1)
        elif isinstance(step, FixUp):
            slot = slots[step.qubit]
            if step.last:
                heappush(free, slot)
        steps.append((step, slot))
    return _Plan(steps, size)


class _Writer:
    def __init__(self) -> None:
        self._plans: dict[Any, _Plan] = {}
        self._bodies: dict[int, tuple[Any, Sequence[QuantumCircuit], int]] = {}
        self._condition: Callable[..., IfElseOp] = cache(_condition)

    def _plan(self, op: Any) -> _Plan | None:
        if (found := composite_of(op)) is None:
            return None
        if (key := (*found, getattr(op, "ctrl_state", None))) not in self._plans:
            self._plans[key] = _planned(op)
        return self._plans[key]

    def _inside(self, op: Any) -> tuple[Sequence[QuantumCircuit], int]:
        """The circuits inside an operation, and how many outcomes it holds at once."""
        if (plan := self._plan(op)) is not None:
            return (), plan.outcomes
        if id(op) not in self._bodies:
            bodies = op.blocks if isinstance(op, ControlFlowOp) else opened(op)
            self._bodies[id(op)] = op, bodies, max([*map(self.outcomes, bodies)], default=0)
        return self._bodies[id(op)][1:]

    def outcomes(self, circuit: QuantumCircuit) -> int:
        """How many clbits the erasures of a circuit need."""
        custom = [part.operation for part in circuit.data if not part.is_standard_gate()]
        return max([self._inside(op)[1] for op in custom], default=0)

    def write(
        self,
        result: QuantumCircuit,
        circuit: QuantumCircuit,
        qubits: Sequence[Qubit],
        clbits: Sequence[Clbit],
        outcomes: list[Clbit],
        nested: bool = False,
    ) -> None:
        """Add a circuit. Inside `nested` control flow, every jump has to span the new clbits."""
        place = dict(zip((*circuit.qubits, *circuit.clbits), (*qubits, *clbits), strict=True))
        for part in circuit.data:
            on, into = [place[bit] for bit in part.qubits], [place[bit] for bit in part.clbits]
            op = None if part.is_standard_gate() else part.operation
            bodies, size = ((), 0) if op is None else self._inside(op)
            if isinstance(op, ControlFlowOp) and (size or nested):
                wider = op.replace_blocks([self._widened(body, outcomes) for body in bodies])
                result._append(CircuitInstruction(wider, on, into + outcomes))
            elif isinstance(op, BreakLoopOp | ContinueLoopOp) and nested:
                jump = type(op)(len(on), len(into + outcomes))
                result._append(CircuitInstruction(jump, on, into + outcomes))
            elif not size:
                result._append(part.replace(qubits=on, clbits=into))
            elif bodies:
                result.global_phase += bodies[0].global_phase
                self.write(result, bodies[0], on, into, outcomes, nested)
            else:
                for instruction in self._erased(op, on, outcomes):
                    result._append(instruction)

    def _widened(self, body: QuantumCircuit, outcomes: list[Clbit]) -> QuantumCircuit:
        wider = body.copy_empty_like()
        wider.add_bits(outcomes)
        self.write(wider, body, body.qubits, body.clbits, outcomes, nested=True)
        return wider

    def _erased(
        self, op: Any, qubits: Sequence[Qubit], outcomes: list[Clbit]
    ) -> Iterator[CircuitInstruction]:
        plan = self._plan(op)
        assert plan is not None
        marked = isinstance(getattr(op, "base_gate", op), TowerGate)
        if marked:
            yield CircuitInstruction(ErasureMark(op, closing=False), qubits)
        for step, slot in plan.steps:
            if isinstance(step, Measurement):
                own = (qubits[step.qubit],)
                yield CircuitInstruction(_H, own)
                yield CircuitInstruction(_MEASURE, own, (outcomes[slot],))
                yield CircuitInstruction(_RESET, own)
            elif not isinstance(step, FixUp):
                gate = MCXGate(step.gate.controls) if isinstance(step, Use) else None
                gate = STANDARD_GATES[step.name] if isinstance(step, Primitive) else gate
                yield CircuitInstruction(gate, [qubits[at] for at in step.qubits])
            elif step.terms:
                local: dict[int, int] = {}
                terms = [tuple([local.setdefault(q, len(local)) for q in t]) for t in step.terms]
                fix_up = self._condition(outcomes[slot], tuple(terms), len(local))
                yield CircuitInstruction(fix_up, [qubits[at] for at in local], (outcomes[slot],))
        if marked:
            yield CircuitInstruction(ErasureMark(op, closing=True), qubits)


def _condition(outcome: Clbit, terms: tuple[tuple[int, ...], ...], width: int) -> IfElseOp:
    body = circuit_of(width, [(CZGate() if len(term) == 2 else ZGate(), term) for term in terms])
    body.add_bits([outcome])
    return IfElseOp((outcome, True), body)
