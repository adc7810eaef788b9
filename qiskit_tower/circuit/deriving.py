"""Qiskit's ways to make one circuit from another, with the variables kept."""

from dataclasses import replace
from numbers import Integral
from typing import Any, Self

from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError

from qiskit_tower.circuit.absorbing import Absorber, moved
from qiskit_tower.circuit.context import Context
from qiskit_tower.circuit.joining import JoiningCircuit
from qiskit_tower.circuit.loops import has_flow, undone, without_loops
from qiskit_tower.circuit.matching import linked, new_bits
from qiskit_tower.circuit.placement import Placement, Room
from qiskit_tower.core.front_end import Scope
from qiskit_tower.gates.controllable import CircuitGate


class DerivingCircuit(JoiningCircuit):
    """The half of `TowerCircuit` that gives new circuits."""

    @classmethod
    def _around(cls, plain: QuantumCircuit, context: Context | None) -> Self:
        """A circuit with all that `plain` has, which is of no further use."""
        circuit = cls.__new__(cls)
        circuit.__dict__.update(plain.__dict__, _known=context)
        circuit._start_afresh()
        circuit._builder_api = type(plain._builder_api)(circuit)
        return circuit

    def _derived(self, plain: QuantumCircuit, context: Context | None) -> Self:
        circuit = self._around(plain, context)
        circuit.metadata = dict(self.metadata)
        return circuit

    def to_gate(self, *arguments: Any, **options: Any) -> Gate:
        """The circuit as a gate. Its `control`, and so the circuit's, is Tower's cheap one."""
        return CircuitGate(QuantumCircuit.to_gate(without_loops(self), *arguments, **options))

    def to_instruction(self, *arguments: Any, **options: Any) -> Instruction:
        """The circuit as an instruction, which may hold loops of a fixed length."""
        return QuantumCircuit.to_instruction(without_loops(self), *arguments, **options)

    def inverse(self, annotated: bool = False) -> Self:
        """The circuit that undoes this one, with the same variables."""
        plain = undone(self, annotated) if has_flow(self) else super().inverse(annotated)
        inverse = self._derived(plain, self._known and _context_of_inverse(self._known))
        inverse._layout = self._layout
        return inverse

    def decompose(self, *arguments: Any, **options: Any) -> Self:
        """The circuit with gates replaced by their definitions, and the same variables."""
        flat, holds = self._derived(super().decompose(*arguments, **options), None), self._holds()
        flat._layout = self._layout
        if self._known is not None:
            shown = flat._holds()
            hidden = {start: hold for start, hold in holds.items() if shown.get(start) != hold}
            flat._known = replace(self._known, dissolved=hidden)
        return flat

    def reverse_bits(self) -> Self:
        """The circuit with its bits in the opposite order. Variables keep their values."""
        return self._around(super().reverse_bits(), self._known)

    def control(self, *arguments: Any, **options: Any) -> Self:
        """The circuit under controls, which come first, with the same variables."""
        context = self._known
        if context is not None:
            hidden = {start: hold.controlled() for start, hold in context.dissolved.items()}
            context = replace(context, dissolved=hidden)
        return self._around(super().control(*arguments, **options), context)

    def repeat(self, reps: int, *, insert_barriers: bool = False) -> Self:
        """The circuit as one gate, several times, with its memory set up once.

        Control flow that no gate can hold is repeated as it stands.

        Raises:
            TowerError: If it is decomposed, so that its set-up would be repeated too.
        """
        try:
            once = super().repeat(min(reps, 1))
        except QiskitError:
            if not has_flow(self) or self.num_identifiers:
                raise
            return self._repeated_in_line(reps, insert_barriers)
        once.name = f"{self.name}**{reps}"
        known = self._known
        repeated = self._around(once, known if reps > 0 else known and replace(known, dissolved={}))
        rounds = list(once.data)
        for done in range(1, reps):
            if insert_barriers:
                repeated.barrier()
            if done == 1 and known is not None:
                room = Room(repeated, known.placement)
                part = rounds[0].operation, rounds[0].qubits
                rounds.append(
                    rounds[0].replace(*repeated._admit(part, known, room, known.dissolved))
                )
            repeated._append(rounds[-1])
        return repeated

    def _repeated_in_line(self, reps: int, insert_barriers: bool) -> Self:
        repeated, again, qubits = self.copy(f"{self.name}**{reps}"), self, self.qubits[:]
        for done in range(1, reps):
            if insert_barriers:
                repeated.barrier()
            if done == 1 and (known := self._known) is not None:
                room = Room(repeated, known.placement)
                again, qubits = repeated._admit((self, qubits), known, room, known.dissolved)
            with repeated._plainly():
                repeated.compose(again, qubits, self.clbits, inplace=True)
        return repeated

    def power(self, power: float, matrix_power: bool = False, annotated: bool = False) -> Self:
        """The circuit to a power, with the same variables. A whole power repeats it."""
        if isinstance(power, Integral) and not (matrix_power or annotated):
            return self.repeat(int(power)) if power >= 0 else self.repeat(-int(power)).inverse()
        plain = super().power(power, matrix_power, annotated)
        (instruction,) = plain.data
        plain.clear()
        raised = self._around(plain, self._known)
        raised.append(instruction)
        return raised

    def tensor(self, other: QuantumCircuit, inplace: bool = False) -> Self | None:
        """This circuit above another, each with its own memory, and the variables of both.

        Where a name stands in both, that of `other` gets a number: `x_1`.
        """
        lower = _renamed_beside(other, self)
        both = self._around(super().tensor(lower), None)
        parts = [(self, lower.num_qubits, lower.num_clbits), (other, 0, 0)]
        for part, qubit, clbit in parts:
            if (context := getattr(part, "_known", None)) is None:
                continue
            qubits = dict(zip(part.qubits, both.qubits[qubit:], strict=False))
            clbits = dict(zip(part.clbits, both.clbits[clbit:], strict=False))
            context = moved(context, qubits, clbits)
            if both._known is not None:
                own, numbers = linked(both._known, context)
                room = Room(both, own.placement)
                absorber = Absorber(own, context, room, numbers)
                absorber.by_position({*context.variables}, rename=True)
                hidden = {**own.dissolved, **context.dissolved}
                context = absorber.context(both, part, clbits)
                context = replace(context, placement=room.commit(), dissolved=hidden)
            both._known = context
        if not inplace:
            return both
        self.__dict__.update(both.__dict__, _builder_api=self._builder_api)
        return None


def _context_of_inverse(context: Context) -> Context:
    """An inverse starts where the circuit ends. What that binds stays known, at zero."""
    scope, ancestry = context.scope, context.ancestry
    if ancestry is not None:
        start, ancestry = ancestry.scope, ancestry._replace(scope=scope)
        scope = Scope({**scope.variables, **start.variables}, scope.pending)
    hidden = {start: hold.inverse() for start, hold in context.dissolved.items()}
    return replace(context.with_scope(scope), ancestry=ancestry, dissolved=hidden)


def _renamed_beside(circuit: QuantumCircuit, neighbour: QuantumCircuit) -> QuantumCircuit:
    """A circuit with other bits and register names, where its own clash with a neighbour's."""
    try:
        QuantumCircuit.tensor(neighbour.copy_empty_like(), circuit.copy_empty_like())
    except QiskitError:
        room = Room(neighbour, Placement())
        qubits = new_bits(circuit.qregs, circuit.qubits, room)
        clbits = new_bits(circuit.cregs, circuit.clbits, room)
        renamed = QuantumCircuit(
            [qubits[q] for q in circuit.qubits], [clbits[c] for c in circuit.clbits]
        )
        renamed.add_register(*room.registers)
        renamed.compose(circuit, inplace=True)
        return renamed
    return circuit
