"""From a Qiskit circuit to the steps of a simulation."""

import cmath
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    ControlledGate,
    Delay,
    ForLoopOp,
    Reset,
)
from qiskit.circuit import Measure as MeasureInstruction
from qiskit.circuit.exceptions import CircuitError
from qiskit.circuit.library import (
    DiagonalGate,
    Initialize,
    PauliEvolutionGate,
    PermutationGate,
    StatePreparation,
    SwapGate,
    UGate,
    UnitaryGate,
    WeightedSumGate,
    XGate,
)
from qiskit.quantum_info import Clifford

from qiskit_tower.backend.classical import Variables
from qiskit_tower.backend.control_flow import CONTROL_FLOW, ControlFlow
from qiskit_tower.backend.erasures import LateErasure, with_late_erasures
from qiskit_tower.backend.library_gates import Evolution, weighted_sum
from qiskit_tower.backend.modifiers import check_rounds, refusal, undone, unwrapped
from qiskit_tower.diagnostics import Diagnostic, error
from qiskit_tower.gates.holding import check_set_up_once
from qiskit_tower.gates.qram import QRAMGate
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import RoutineGate, TowerGate
from qiskit_tower.limits import deep_recursion, without_collection
from qiskit_tower.simulator.bytecode import (
    PRIMITIVE_PREFIXES,
    block_executable,
    primitives_piece,
)
from qiskit_tower.simulator.kernel.bitsliced import FREDKIN
from qiskit_tower.simulator.steps import (
    Classical,
    Erase,
    Flip,
    Lazy,
    Matrix,
    Measure,
    Movable,
    Operation,
    Phase,
    Plan,
    Prepare,
    Qubits,
    RunBlock,
    Shared,
    Symmetrize,
    Unfolded,
    Unitary,
    assemble,
    fuse,
    moved,
    split_final_measurements,
)

_SYMMETRIZATION = re.compile(r"symmetrize_\d+_(\d{1,4})_\d+_\d+(_[0-9a-f-]{32,36})?")
_ROUNDING = 1e-15
_WORTH_SHARING = 8
_WORTH_BULK = 64
_LONG_RUN = 20_000


class _Controls(NamedTuple):
    ones: Qubits = ()
    zeros: Qubits = ()

    def extended(self, qubits: Qubits, state: int) -> "_Controls":
        ones = [qubit for bit, qubit in enumerate(qubits) if state >> bit & 1]
        zeros = [qubit for bit, qubit in enumerate(qubits) if not state >> bit & 1]
        return _Controls((*self.ones, *ones), (*self.zeros, *zeros))


class _Custom(NamedTuple):
    """A custom gate as first lowered. Its definition is kept, so that no other takes that id."""

    definition: QuantumCircuit
    ports: Qubits
    operations: list[Movable]


_ALWAYS = _Controls()


def plan(circuit: QuantumCircuit) -> Plan:
    """Work out the steps of a circuit.

    Raises:
        TowerError: if a parameter has no value, or an instruction cannot be simulated.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise error("bad-option", f"expected a QuantumCircuit, not {type(circuit).__name__}")
    # A part from `copy_empty_like` that is run by itself has to set up its memory.
    circuit = getattr(circuit, "_as_whole", lambda: circuit)()
    if circuit.parameters and (unbound := {*circuit.parameters} - _loop_counters(circuit)):
        names = ", ".join(sorted(f"`{parameter.name}`" for parameter in unbound))
        advice = "bind them with `circuit.assign_parameters(...)`"
        raise error("unbound-parameter", f"these parameters have no value: {names}", help=advice)
    if circuit.num_input_vars or circuit.num_captured_vars:
        given = [*circuit.iter_input_vars(), *circuit.iter_captured_vars()]
        title = f"these variables have no value: {', '.join([f'`{var.name}`' for var in given])}"
        raise error("unbound-parameter", title, help="declare them with `circuit.add_var(...)`")
    common = _Common({}, Variables(circuit.num_clbits), {})
    reader = _Reader(common)
    with deep_recursion(), without_collection():
        reader.circuit(circuit, range(circuit.num_qubits), range(circuit.num_clbits), _ALWAYS)
    if reader.met_objects:
        check_set_up_once(circuit)
    operations, final = split_final_measurements(reader.operations)
    return Plan(
        circuit.num_qubits, fuse(operations), final, common.variables.mask, tuple(common.warnings)
    )


def _loop_counters(circuit: QuantumCircuit) -> set[Any]:
    """Qiskit 2.1 lists these among a circuit's parameters."""
    flow = [i.operation for i in circuit.data if i.is_control_flow()]
    inner = [_loop_counters(body) for op in flow for body in op.blocks]
    return {op.params[1] for op in flow if isinstance(op, ForLoopOp)}.union(*inner)


class _Common(NamedTuple):
    """What all the readers of one circuit share."""

    customs: dict[Hashable, _Custom]
    variables: Variables
    warnings: dict[Diagnostic, None]


class _Reader:
    """Collects the operations of a circuit, or of a part of one."""

    def __init__(self, common: _Common) -> None:
        self.common, self.customs = common, common.customs
        self.operations: list[Operation] = []
        # Whether there was more than standard gates and measurements, which set up no memory.
        self.met_objects = False

    def _apart(
        self, circuit: QuantumCircuit, qubits: Qubits, clbits: Qubits, controls: _Controls = _ALWAYS
    ) -> list[Operation]:
        fork = _Reader(self.common)
        with deep_recursion():
            fork.circuit(circuit, qubits, clbits, controls)
        return fork.operations

    def circuit(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        controls: _Controls,
    ) -> None:
        """Add the instructions of a circuit."""
        circuit = with_late_erasures(circuit)
        qubit_at = dict(zip(circuit.qubits, qubits, strict=True)).__getitem__
        clbit_at = dict(zip(circuit.clbits, clbits, strict=True))
        if circuit.global_phase:
            self.operations.append(Phase(cmath.exp(1j * float(circuit.global_phase)), *controls))
        run: list[int] = []
        # Slices are read several times as fast as single instructions.
        for start in range(0, len(circuit.data), _LONG_RUN):
            for instruction in circuit.data[start : start + _LONG_RUN]:
                # Reading `operation` builds an object, which costs more than all the rest.
                name = instruction.name if instruction.is_standard_gate() else None
                if name in PRIMITIVE_PREFIXES:
                    run += PRIMITIVE_PREFIXES[name]
                    run += map(qubit_at, instruction.qubits)
                    continue
                self._primitives(run, controls)
                on = tuple(map(qubit_at, instruction.qubits))
                if name is not None:
                    self._note_symmetrization(instruction.label or "", controls)
                    self._matrix(instruction.matrix, on, controls)
                    continue
                op, into = instruction.operation, tuple([clbit_at[c] for c in instruction.clbits])
                self.met_objects |= not isinstance(op, MeasureInstruction | Barrier)
                if isinstance(op, CONTROL_FLOW):
                    self._control_flow(op, on, into, clbit_at)
                else:
                    self._operation(op, on, into, controls)
            self._primitives(run, controls)

    def _primitives(self, run: list[int], controls: _Controls) -> None:
        """Add, and clear, a run of gates in the form that `primitives_piece` takes."""
        if len(run) >= 4 * _WORTH_BULK and controls == _ALWAYS:
            self.operations.append(Shared(*primitives_piece(run)))
        else:
            for at in range(0, len(run), 4):
                kind, first, second, last = run[at : at + 4]
                ones = controls.ones + (first,) * (first >= 0)
                if kind == FREDKIN:
                    self._swap(second, last, _Controls(ones, controls.zeros))
                else:
                    ones += (second,) * (second >= 0)
                    self.operations.append(Flip(last, ones, controls.zeros))
        run.clear()

    def _swap(self, first: int, second: int, controls: _Controls) -> None:
        outer = Flip(first, (second,))
        self.operations += [outer, Flip(second, (*controls.ones, first), controls.zeros), outer]

    def _matrix(self, matrix: Matrix, qubits: Qubits, controls: _Controls) -> None:
        """Add a matrix, as flips and phases if it splits no branch."""
        while len(qubits) > 1 and _first_is_control(matrix):
            controls = controls.extended(qubits[:1], 1)
            matrix, qubits = matrix[1::2, 1::2], qubits[1:]
        if len(qubits) == 1:
            a, b, c, d = matrix.ravel().tolist()
            if abs(b) <= _ROUNDING:
                self._diagonal((a, d), qubits, controls)
            elif abs(a) <= _ROUNDING:
                self._diagonal((c, b), qubits, controls)
                self.operations.append(Flip(qubits[0], *controls))
            else:
                self.operations.append(Unitary(matrix, qubits, *controls))
        elif np.abs(matrix - np.diag(matrix.diagonal())).max() <= _ROUNDING:
            self._diagonal(matrix.diagonal(), qubits, controls)
        else:
            self.operations.append(Unitary(matrix, qubits, *controls))

    def _diagonal(self, factors: Any, qubits: Qubits, controls: _Controls) -> None:
        for state, factor in enumerate(factors):
            if abs(factor - 1) > _ROUNDING:
                self.operations.append(Phase(complex(factor), *controls.extended(qubits, state)))

    def _operation(self, op: Any, qubits: Qubits, clbits: Qubits, controls: _Controls) -> None:
        add = self.operations.append
        if isinstance(op, TowerGate):
            executable = block_executable(op.block, op.inverted)
            add(RunBlock(op.block, op.inverted, executable, qubits, *controls))
        elif isinstance(op, SymmetrizationGate):
            gates = self._lazily(op, qubits, controls)
            add(Symmetrize(op.section, op.inverted, qubits, *controls, gates))
        elif isinstance(op, MeasureInstruction | Reset):
            add(Measure((qubits[0],), clbits[0] if clbits else None))
        elif isinstance(op, LateErasure):
            add(Erase(qubits, clbits))
        elif isinstance(op, XGate):
            add(Flip(qubits[0], *controls))
        elif isinstance(op, SwapGate):
            self._swap(qubits[0], qubits[1], controls)
        elif isinstance(op, Initialize):
            self.circuit(op.definition, qubits, (), controls)
        elif _is_plain_preparation(op) and controls == _ALWAYS:
            add(Prepare(np.array(op.params, complex), qubits, self._lazily(op, qubits)))
        elif _is_plain_control(op):
            count = op.num_ctrl_qubits
            inner = controls.extended(qubits[:count], op.ctrl_state)
            self._operation(op.base_gate, qubits[count:], (), inner)
        elif isinstance(op, AnnotatedOperation):
            self._annotated(op, qubits, controls)
        elif isinstance(op, PermutationGate):
            self._permutation(op.pattern, qubits, controls)
        elif isinstance(op, DiagonalGate):
            self._diagonal(op.params, qubits, controls)
        elif isinstance(op, Clifford):
            self.circuit(op.to_circuit(), qubits, (), controls)
        elif isinstance(op, BoxOp):
            self.circuit(op.blocks[0], qubits, clbits, controls)
        elif isinstance(op, PauliEvolutionGate):
            self._evolution(op, qubits, controls)
        elif isinstance(op, WeightedSumGate):
            for target, ones, _ in weighted_sum(op, qubits):
                add(Flip(target, controls.ones + ones, controls.zeros))
        elif isinstance(op, UnitaryGate) or getattr(op, "_standard_gate", None) is not None:
            self._known_matrix(op, qubits, controls)
        elif not isinstance(op, Barrier | Delay):
            self._custom(op, qubits, clbits, controls)

    def _note_symmetrization(self, name: str, controls: _Controls) -> None:
        if heap := _SYMMETRIZATION.fullmatch(name):
            self.operations.append(Unfolded(int(heap[1]), *controls))

    def _lazily(self, op: Any, qubits: Qubits, controls: _Controls = _ALWAYS) -> Lazy:
        return Lazy(lambda: fuse(self._apart(op.definition, qubits, (), controls)))

    def _known_matrix(self, op: Any, qubits: Qubits, controls: _Controls) -> None:
        try:
            matrix = op.to_matrix()
        except (AttributeError, CircuitError):
            if getattr(op, "definition", None) is None:
                raise refusal(op, "it has neither a definition nor a matrix") from None
            self.circuit(op.definition, qubits, (), controls)
        else:
            self._matrix(np.asarray(matrix, complex), qubits, controls)

    def _custom(self, op: Any, qubits: Qubits, clbits: Qubits, controls: _Controls) -> None:
        """Add a gate by its definition, which is read once however often the gate is used."""
        content = _content(op)
        definition = None if content else getattr(op, "definition", None)
        key = (content or id(definition), len(controls.ones), len(controls.zeros))
        ports = (*controls.ones, *controls.zeros, *qubits)
        self._note_symmetrization(op.name, controls)
        if key in self.customs:
            place = dict(zip(self.customs[key].ports, ports, strict=True))
            self.operations += [moved(known, place) for known in self.customs[key].operations]
            return
        definition = op.definition if content else definition
        if definition is None:
            self._known_matrix(op, qubits, controls)
            return
        if definition.parameters:
            raise refusal(op, "its definition has parameters without a value")
        operations = self._apart(definition, qubits, clbits, controls)
        gates = [gate for gate in operations if isinstance(gate, Classical)]
        if len(gates) == len(operations) and _worth_sharing(gates):
            operations = [Shared(*assemble(gates, ports=True))]
        movable = [operation for operation in operations if isinstance(operation, Movable)]
        if len(movable) == len(operations):
            self.customs[key] = _Custom(definition, ports, movable)
        self.operations += operations

    def _annotated(self, op: AnnotatedOperation, qubits: Qubits, controls: _Controls) -> None:
        modifiers, base, power = unwrapped(op)
        for modifier in modifiers:
            controls = controls.extended(qubits[: modifier.num_ctrl_qubits], modifier.ctrl_state)
            qubits = qubits[modifier.num_ctrl_qubits :]
        start = len(self.operations)
        if power < 0:
            with suppress(AttributeError, CircuitError):
                base, power = (
                    base.adjoint() if isinstance(base, Clifford) else base.inverse(),
                    -power,
                )
        for done in range(abs(power)):
            self._operation(base, qubits, (), controls)
            if not done:
                check_rounds(base, abs(power), len(self.operations) - start)
        if power < 0:
            self.operations[start:] = undone(base, self.operations[start:])

    def _evolution(self, op: PauliEvolutionGate, qubits: Qubits, controls: _Controls) -> None:
        evolution = Evolution(op)
        if not evolution.has_exact_definition():
            if (matrix := evolution.matrix()) is not None:
                self._matrix(matrix, tuple([qubits[at] for at in evolution.support]), controls)
                return
            self.common.warnings[evolution.approximation_warning()] = None
        self._custom(op, qubits, (), controls)

    def _permutation(self, pattern: Sequence[int], qubits: Qubits, controls: _Controls) -> None:
        holds = list(range(len(qubits)))
        for place, wanted in enumerate(pattern):
            source = holds.index(wanted, place)
            if source != place:
                self._swap(qubits[place], qubits[source], controls)
                holds[place], holds[source] = wanted, holds[place]

    def _control_flow(self, op: Any, qubits: Qubits, clbits: Qubits, at: dict[Any, int]) -> None:
        def read(body: QuantumCircuit) -> list[Operation]:
            return self._apart(body, qubits, clbits)

        flow = ControlFlow(op, qubits, clbits, at, self.common.variables, read)
        self.operations += flow.operations()


def _content(op: Any) -> Hashable:
    """What tells our own gates apart without building their definitions; None for others."""
    if isinstance(op, QRAMGate):
        return op.shape, op.backwards
    return op.name if isinstance(op, RoutineGate) else None


def _worth_sharing(gates: Sequence[Operation]) -> bool:
    return len(gates) >= _WORTH_SHARING or any(isinstance(gate, Shared) for gate in gates)


def _first_is_control(matrix: Matrix) -> bool:
    rest = matrix[::2, ::2] - np.eye(len(matrix) // 2)
    return max(np.abs(rest).max(), np.abs(matrix[::2, 1::2]).max()) <= _ROUNDING


def _is_plain_preparation(op: Any) -> bool:
    """Whether this is a state preparation, not its inverse, with amplitudes as parameters."""
    if not isinstance(op, StatePreparation) or op.name != "state_preparation":
        return False
    return len(op.params) == 2**op.num_qubits and not isinstance(op.params[0], str)


def _is_plain_control(op: Any) -> bool:
    """Whether a gate is just its `base_gate` under controls.

    Not so with ancillas or several targets; nor for U, whose controlled form hides a phase; nor if
    Qiskit has bound the parameters of the definition alone.
    """
    if not isinstance(op, ControlledGate) or isinstance(op.base_gate, UGate):
        return False
    if op.num_qubits != op.num_ctrl_qubits + op.base_gate.num_qubits:
        return False
    definition = op.base_gate.definition if op.params else None
    return definition is None or not definition.parameters
