"""The cost of any Qiskit circuit. Each distinct gate is counted once, and nothing is unrolled."""

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from math import pi
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BreakLoopOp,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    ControlledGate,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Measure,
    QuantumCircuit,
    Reset,
    Store,
    WhileLoopOp,
)
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate, WeightedSumGate, XGate
from qiskit.synthesis import synth_weighted_sum_carry

from qiskit_tower.diagnostics import TowerError, error, figure
from qiskit_tower.estimation.modifiers import (
    Modifiers,
    Peeled,
    is_standard,
    peeled,
    peeled_controls,
)
from qiskit_tower.estimation.roles import Roles, Usage, roles_of
from qiskit_tower.estimation.standard_gates import (
    BASIC_COSTS,
    basic_kind,
    synthesised,
    unknown_cost,
)
from qiskit_tower.gates.controllable import CheaplyControlledGate
from qiskit_tower.gates.set_up import FillGate
from qiskit_tower.gates.standard import circuit_of
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import composite_of
from qiskit_tower.limits import MAX_GATES, deep_recursion
from qiskit_tower.routines.cost import Cost, checked_convention, ladder_cost
from qiskit_tower.routines.depth import Clock
from qiskit_tower.routines.gate_cost import gate_cost
from qiskit_tower.routines.resources import Resources, resources_of
from qiskit_tower.routines.set_up_cost import symmetrization_cost

_FREE = (BreakLoopOp, ContinueLoopOp, Delay, Reset, Store)
_PLAIN = Modifiers()
# Qiskit takes a root from a gate's matrix.
_WIDEST_ROOT = 6


def estimate(circuit: QuantumCircuit, uncompute: str = "unitary") -> Resources:
    """The cost of a whole circuit: Tower blocks, heap set-up, other gates, controls and loops.

    The counts are those of the decomposed gates, but no loop, power or block is unrolled. Every
    branch counts, and a `for_loop` counts all its rounds. A standard gate under several controls
    counts as a ladder of Toffolis on `helper_qubits`.

    Args:
        circuit: Any circuit, with or without Tower gates.
        uncompute: "measure" gives the cost after `UncomputeByMeasurement`, without building that.

    Raises:
        TowerError: If a loop has no bound, or a gate has no known cost.
    """
    if not isinstance(circuit, QuantumCircuit):
        title = f"`estimate` takes a `QuantumCircuit`, not a `{type(circuit).__name__}`"
        raise error("bad-option", title, help="for a function of a program, use `program.count`")
    return Tally(uncompute).resources(circuit)


def circuit_cost(circuit: QuantumCircuit, uncompute: str = "unitary") -> Cost:
    """What `estimate` counts, as a cost to add up."""
    with deep_recursion():
        return Tally(uncompute).of_circuit(circuit, _PLAIN).cost


def operation_cost(op: Any, uncompute: str = "unitary") -> Cost:
    """The same for one gate or instruction."""
    with deep_recursion():
        return Tally(uncompute).of_operation(op, _PLAIN).cost


def check_unrolling(op: Any, rounds: int) -> None:
    """Refuse to write out a loop or a power of so many rounds, if it is too large.

    Raises:
        TowerError: With the gates that it would have.
    """
    gates = rounds
    with suppress(TowerError):  # What has no known cost may still be written out.
        gates = max(gates, operation_cost(op).gates)
    if gates > MAX_GATES:
        raise error(
            "circuit-too-large",
            f"{figure(rounds)} rounds are too many to write out: they take {figure(gates)} gates",
            notes=(f"the limit is {MAX_GATES:,} gates",),
            help="`estimate` counts loops and powers as they are, and `.tower` files keep them",
        )


class _Found(NamedTuple):
    """An operation's cost. The depth of one that runs `alone` overlaps with no other's."""

    cost: Cost
    roles: Roles = Roles()
    alone: bool = False
    condition: tuple[Clbit, ...] = ()


class Tally:
    """Counts in one convention.

    Short of the `whole_run`, symmetrization stays out of the totals and a `while_loop` runs once.
    """

    def __init__(self, uncompute: str, whole_run: bool = True) -> None:
        self._uncompute, self._whole_run = checked_convention(uncompute), whole_run
        self._known: dict[Hashable, tuple[Any, _Found]] = {}
        self._compiled: dict[Hashable, Cost] = {}

    def resources(self, circuit: QuantumCircuit) -> Resources:
        """The public result."""
        with deep_recursion():
            cost, roles, *_ = self.of_circuit(circuit, _PLAIN)
        qubits = list(circuit.qubits)
        variables, heap, scratch = ({qubits[at] for at in role} for role in roles)
        scratch = (scratch - variables).union(circuit.ancillas) - heap
        active = set().union(*[part.qubits for part in circuit.data if not part.is_directive()])
        return resources_of(
            cost,
            self._uncompute,
            variable_qubits=len(qubits) - len(scratch) - len(heap),
            scratch_qubits=len(scratch),
            heap_qubits=len(heap),
            active_qubits=len(active),
        )

    def of_circuit(self, circuit: QuantumCircuit, modifiers: Modifiers) -> _Found:
        """The cost of a circuit, with the modifiers on each of its gates."""
        costs: dict[int, Cost] = {}
        repeats: Counter[int] = Counter()
        clock, depth, usage, any_alone = Clock(), 0, Usage(), False
        controls = ["controls"] if modifiers.controls else []
        for part in circuit.data:
            qubits = part.qubits
            if not controls and (kind := basic_kind(part, len(qubits))):
                cost, alone, read = BASIC_COSTS[kind], False, tuple[Clbit, ...]()
            else:
                cost, roles, alone, read = self.of_operation(part.operation, modifiers)
                usage.add(roles, qubits)
            costs[id(cost)] = cost
            repeats[id(cost)] += 1
            if alone:
                clock, depth, any_alone = Clock(), depth + clock.depth + cost.toffoli_depth, True
            else:
                helpers = ["helpers"] if cost.helper_qubits else []
                clock.run((*qubits, *part.clbits, *read, *controls, *helpers), cost.toffoli_depth)
        total = sum([times * costs[key] for key, times in repeats.items()], Cost())
        total = replace(total, toffoli_depth=depth + clock.depth)
        if controls and circuit.global_phase:
            total += self.of_operation(GlobalPhaseGate(circuit.global_phase), modifiers).cost
        position = {qubit: at for at, qubit in enumerate(circuit.qubits, -circuit.num_qubits)}
        return _Found(total, usage.roles(position), any_alone)

    def of_operation(self, op: Any, modifiers: Modifiers) -> _Found:
        """The cost of one operation."""
        # Qiskit makes a new object for each use of a standard gate.
        key = (op.name, *op.params, modifiers) if is_standard(op) else (id(op), modifiers)
        if key not in self._known:
            self._known[key] = op, self._find(op, modifiers)
        return self._known[key][1]

    def _find(self, op: Any, modifiers: Modifiers) -> _Found:
        if isinstance(op, AnnotatedOperation):
            return self._of_annotated(op, modifiers)
        if isinstance(op, _FREE) or getattr(op, "_directive", False):
            return _Found(Cost(), alone=isinstance(op, Barrier | Store))
        if isinstance(op, Measure):
            return _Found(Cost(measurements=1))
        if isinstance(op, ControlFlowOp):
            return self._of_control_flow(op, modifiers)
        if (inner := peeled_controls(op)) is not None:
            found = self._of_controlled(op, inner, modifiers)
        else:
            found = self._of_tower_gate(op, modifiers)
        if found is not None:
            return found
        if is_standard(op) and (cost := self._of_standard(op, modifiers.controls)):
            return _Found(cost)
        if isinstance(op, WeightedSumGate):
            # Qiskit synthesises it only where it knows of clean qubits.
            definition = synth_weighted_sum_carry(op)
            helpers = Cost(helper_qubits=definition.num_qubits - op.num_qubits)
            return _Found(self.of_circuit(definition, modifiers).cost + helpers)
        definition = getattr(op, "definition", None)
        return self.of_circuit(synthesised(op) if definition is None else definition, modifiers)

    def _of_peeled(self, inner: Peeled, modifiers: Modifiers) -> _Found:
        if not inner.power:
            return _Found(Cost())
        inverted = modifiers.inverted != (inner.power < 0)
        found = self.of_operation(
            inner.base, Modifiers(modifiers.controls + inner.controls, inverted)
        )
        return found._replace(cost=abs(inner.power) * (found.cost + Cost(2 * inner.open)))

    def _of_annotated(self, op: AnnotatedOperation, modifiers: Modifiers) -> _Found:
        inner = peeled(op)
        if not isinstance(inner.base, AnnotatedOperation) or inner.base != op:
            return self._of_peeled(inner, modifiers)
        if op.base_op.num_qubits > _WIDEST_ROOT:
            raise unknown_cost(op.base_op, "it is raised to a power that is not whole")
        return self.of_circuit(synthesised(op), modifiers)

    def _of_controlled(self, op: Any, inner: Peeled, modifiers: Modifiers) -> _Found | None:
        """The cost of a controlled gate, unless that is the cost of its definition."""
        if isinstance(op, CheaplyControlledGate):
            # Qiskit binds the parameters of a controlled gate in its definition alone.
            return None if op.params else self._of_peeled(inner, modifiers)
        if is_standard(inner.base):
            several = inner.controls + modifiers.controls > 1
            return self._of_peeled(inner, modifiers) if several else None
        # `UncomputeByMeasurement` puts the controls on the Tower gates in a custom gate.
        opens = self._uncompute == "measure" and type(op) is ControlledGate and not op.params
        if opens and type(inner.base) is Gate and self.of_operation(inner.base, _PLAIN).alone:
            return self._of_peeled(inner, modifiers)
        return None

    def _of_control_flow(self, op: ControlFlowOp, modifiers: Modifiers) -> _Found:
        if isinstance(op, WhileLoopOp) and self._whole_run:
            raise error(
                "unbounded-loop",
                "the cost of a `while_loop` is unknown, since it has no bound",
                help="write a `for_loop` over the most rounds that it may take, with `break_loop`",
            )
        bodies = [self.of_circuit(body, modifiers) for body in op.blocks]
        rounds = _length(op.params[0]) if isinstance(op, ForLoopOp) else 1
        roles = [[at for body in bodies for at in body.roles[role]] for role in range(3)]
        cost = rounds * sum([body.cost for body in bodies], Cost())
        condition = op.condition if isinstance(op, IfElseOp) else None
        if not isinstance(condition, tuple) or any(body.alone for body in bodies):
            return _Found(cost, Roles(*roles), alone=True)
        read = condition[0]
        return _Found(cost, condition=(read,) if isinstance(read, Clbit) else tuple(read))

    def _of_tower_gate(self, op: Any, modifiers: Modifiers) -> _Found | None:
        controls, inverted = modifiers
        if isinstance(op, SymmetrizationGate):
            cost = symmetrization_cost(op.section, controls)
            cost = cost if self._whole_run else Cost(symmetrization_toffolis=cost.toffolis)
        elif isinstance(op, FillGate):
            cost = op.bits.bit_count() * self.of_operation(XGate(), modifiers).cost
        elif found := composite_of(op):
            key = found[0], (found[1].inverse() if inverted else found[1]).under(controls)
            if key not in self._compiled:
                self._compiled[key] = gate_cost(*key, self._uncompute)
            cost = self._compiled[key]
        else:
            return None
        return _Found(cost, roles_of(op), alone=True)

    def _of_standard(self, op: Gate, controls: int) -> Cost | None:
        """Under several controls, their AND is computed and uncomputed by a chain of Toffolis."""
        if not controls:
            part = _alone(op).data[0]
            kind = basic_kind(part, op.num_qubits)
            return None if kind is None else BASIC_COSTS[kind]
        if op.name == "global_phase":
            return self.of_operation(PhaseGate(*op.params), Modifiers(controls - 1)).cost
        if op.name == "id":
            return Cost()
        if controls == 1:
            if op.name == "swap":
                return BASIC_COSTS["toffoli"]
            single = op.control(1, annotated=False)
            if kind := basic_kind(_alone(single).data[0], single.num_qubits):
                return BASIC_COSTS[kind]
            return self.of_circuit(single.definition, _PLAIN).cost
        if op.name == "swap":
            return ladder_cost(controls + 1) + Cost(2, cnots=2)
        # The last rung can act on the target itself, if the gate is an X between Cliffords.
        if op.name in ("x", "y", "z") or op == PhaseGate(pi):
            return ladder_cost(controls)
        ands = 2 * controls - 2
        ladder = Cost(ands, ands, toffoli_depth=ands, helper_qubits=controls - 1)
        return ladder + self.of_operation(op, Modifiers(1)).cost


def _alone(op: Gate) -> QuantumCircuit:
    return circuit_of(op.num_qubits, [(op, range(op.num_qubits))])


def _length(rounds: Any) -> int:
    """How many rounds a `for_loop` has. `len` stops at 2^63."""
    if isinstance(rounds, range):
        return max(0, -((rounds.start - rounds.stop) // rounds.step))
    if not isinstance(rounds, tuple | list):
        title = "the cost of a `for_loop` is unknown, since its range is known only as it runs"
        raise error("unbounded-loop", title, help="give it a `range` of integers")
    return len(rounds)
