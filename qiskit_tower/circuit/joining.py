"""A circuit that keeps its memory and its variables right, whatever is added to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

from qiskit.circuit import (
    CircuitInstruction,
    Clbit,
    InstructionSet,
    Measure,
    Operation,
    QuantumCircuit,
    Qubit,
)

from qiskit_tower.circuit.absorbing import Absorber, moved
from qiskit_tower.circuit.conditions import has_same_controls
from qiskit_tower.circuit.context import Ancestry, Context, Options
from qiskit_tower.circuit.flow import Flow
from qiskit_tower.circuit.matching import (
    QubitMatch,
    clbit_places,
    common_qubits,
    linked,
    measured_clbits,
)
from qiskit_tower.circuit.memory import SET_UP, Idler, Ledger, regions, seam, set_up
from qiskit_tower.circuit.placement import Room
from qiskit_tower.circuit.refitting import Refitter, check_reaches_heap, gained_heap
from qiskit_tower.core.front_end import Scope, compile_source
from qiskit_tower.gates.holding import Hold, Holds
from qiskit_tower.gates.nesting import Located, changes_to, rewritten_part
from qiskit_tower.limits import deep_recursion
from qiskit_tower.pickling import Stored


class JoiningCircuit(Stored, QuantumCircuit):
    """The half of `TowerCircuit` that takes parts in."""

    def __init__(self, *registers: Any, **options: Any) -> None:
        self._known: Context | None = None
        self._start_afresh()
        super().__init__(*registers, **options)

    def _start_afresh(self) -> None:
        """Reset what belongs to one circuit, and not to its copies."""
        self._ledger, self._flow, self._is_plain = Ledger(), Flow(), False
        # Qiskit's copies share this, so a part made in a loop would write into that loop.
        self._control_flow_scopes: list[Any] = []

    @property
    def _context(self) -> Context:
        if self._known is None:
            self._known = Context.first(compile_source("", 8), Options())
        return self._known

    def _holds(self) -> dict[Qubit, Hold]:
        return self._ledger.holds(self) | dict(self._known.dissolved if self._known else {})

    @contextmanager
    def _plainly(self) -> Iterator[None]:
        """While Qiskit's own methods add what has been admitted."""
        was, self._is_plain = self._is_plain, True
        try:
            yield
        finally:
            self._is_plain = was

    def __copy__(self) -> Self:
        twin = super().__copy__()
        twin._start_afresh()
        return twin

    def copy(self, name: str | None = None) -> Self:
        """A copy, with the same variables."""
        twin = super().copy(name)
        twin._known = self._known
        return twin

    def copy_empty_like(self, *arguments: Any, **options: Any) -> Self:
        """A part to join later: the same registers and variables, and no gates.

        It takes the memory that this circuit has as set up, until it is measured or run by itself.
        """
        part = super().copy_empty_like(*arguments, **options)
        if (context := self._known) is not None:
            shared = context.ancestry.qubits if context.ancestry else self.num_qubits
            ancestry = Ancestry(
                shared, context.scope, frozenset(regions(context, context.placement))
            )
            part._known = replace(context, ancestry=ancestry, dissolved={})
        return part

    def clear(self) -> None:
        """Remove all gates. The variables stay, at zero, and memory is set up again when needed."""
        super().clear()
        self._ledger = Ledger()
        if self._known is not None and not self._is_plain:
            self._known = replace(self._known, measured=(), dissolved={})

    def append(
        self, instruction: Any, qargs: Any = None, cargs: Any = None, *, copy: bool = True
    ) -> InstructionSet:
        """Append an operation as Qiskit does, with any memory in it set up exactly once.

        Raises:
            TowerError: If its memory or its variables do not fit this circuit's.
        """
        op = instruction
        if isinstance(op, CircuitInstruction):
            op, qargs, cargs = op.operation, op.qubits, op.clbits
        elif isinstance(op, QuantumCircuit):
            op = op.to_instruction()
        if self._is_plain or not isinstance(op, Operation):
            return super().append(op, qargs, cargs, copy=copy)
        if isinstance(op, Measure) or op.name.startswith("save_"):
            self._become_whole()
        elif self._known is not None or any(hold.contents for hold in Holds().of(op).values()):
            lists = [self._qbit_argument_conversion(qarg) for qarg in qargs or ()]
            if [len(one) for one in lists] == [1] * op.num_qubits:
                qargs = [qubit for (qubit,) in lists]
                context = self._flow.settle(self._context, op, qargs)
                op, qargs = self._admit((op, qargs), context, Room(self, context.placement))
        return super().append(op, qargs, cargs, copy=copy)

    def compose(
        self,
        other: Any,
        qubits: Any = None,
        clbits: Any = None,
        front: bool = False,
        inplace: bool = False,
        wrap: bool = False,
        **options: Any,
    ) -> Self | None:
        """Compose as Qiskit does, with any memory set up exactly once, before its first use.

        A `TowerCircuit` brings its variables and measurements along. Without `qubits`, its memory
        and scratch go to this circuit's, which grows if need be; so do the variables of a part
        from `copy_empty_like`.

        Raises:
            TowerError: If the two cannot be joined.
        """
        refused = self._control_flow_scopes and (front or not inplace)
        appended = not isinstance(other, QuantumCircuit) and not (front and Holds().of(other))
        if self._is_plain or refused or appended:
            known = self._known
            host = super().compose(other, qubits, clbits, front, inplace, wrap, **options)
            if front:  # Qiskit has cleared the circuit on the way.
                (self if inplace else host)._known = known
            return host
        host = self if inplace else self.copy()
        if not isinstance(other, QuantumCircuit):
            part = QuantumCircuit(
                [Qubit() for _ in range(other.num_qubits)],
                [Clbit() for _ in range(other.num_clbits)],
            )
            part.append(other, part.qubits, part.clbits)
            other, wrap = part, False
        host._compose(
            other.copy() if other is host else other, qubits, clbits, front, wrap, options
        )
        return None if inplace else host

    def _compose(
        self,
        part: QuantumCircuit,
        qubits: Any,
        clbits: Any,
        front: bool,
        wrap: bool,
        options: dict[str, Any],
    ) -> None:
        other: Context | None = getattr(part, "_known", None)
        places = (
            self.qubits[: part.num_qubits]
            if qubits is None
            else self._qbit_argument_conversion(qubits)
        )
        fits = len({*places}) == len(places) == part.num_qubits
        dissolved: Mapping[Qubit, Hold] = {}
        if other is None or (qubits is not None and not fits):
            context = self._known
            room = context and fits and Room(self, context.placement)
        else:
            context, room, places, clbits, dissolved = self._meet(
                part, other, None if qubits is None else places, clbits, front
            )
        if context and room:
            later, earlier_dissolved = list(self.data) if front else [], context.dissolved
            with self._emptied(front):
                context = replace(context, dissolved={}) if front else context
                part, qubits = self._admit((part, places), context, room, dissolved)
                with self._plainly():
                    self._extend(part, qubits, clbits, wrap, options)
                if front:
                    self._add_again(later, earlier_dissolved)
            if measured_clbits(part):
                self._become_whole()
        else:
            with self._plainly():
                super().compose(part, qubits, clbits, front, True, wrap, **options)

    def _extend(
        self, part: QuantumCircuit, qubits: Any, clbits: Any, wrap: bool, options: dict[str, Any]
    ) -> None:
        if wrap or not (self._control_flow_scopes and part.clbits) or part.num_identifiers:
            super().compose(part, qubits, clbits, False, True, wrap, **options)
            return
        # Inside a loop or a branch, Qiskit 2.6 fails on any part that has clbits.
        placed = QuantumCircuit(self.qubits, self.clbits, *self.cregs)
        placed.compose(part, qubits, clbits, inplace=True, **options)
        self.global_phase += placed.global_phase
        for instruction in placed.data:
            # It also fails on a condition whose register the enclosing body has not met.
            for register in self.cregs if instruction.is_control_flow() else ():
                if {*register} <= {*instruction.clbits}:
                    self._current_scope().resolve_classical_resource(register)
            self.append(instruction, copy=False)

    @contextmanager
    def _emptied(self, empty: bool) -> Iterator[None]:
        """Take the gates out, and put them back if adding others fails."""
        gates, known = list(self.data) if empty else [], self._known
        if empty:
            with self._plainly():
                self.clear()
        try:
            yield
        except Exception:
            if empty:
                self.clear()
                self._known = known
                for instruction in gates:
                    self._append(instruction)
            raise

    def _add_again(
        self, gates: Sequence[CircuitInstruction], dissolved: Mapping[Qubit, Hold]
    ) -> None:
        tail = self.copy_empty_like()
        for instruction in gates:
            tail._append(instruction)
        room = Room(self, self._context.placement)
        tail, qubits = self._admit((tail, tail.qubits[:]), self._context, room, dissolved)
        places = dict(zip(tail.qubits, qubits, strict=True))
        for instruction in tail.data:
            self._append(instruction.replace(qubits=[places[q] for q in instruction.qubits]))

    def _meet(
        self,
        part: QuantumCircuit,
        other: Context,
        places: list[Qubit] | None,
        clbits: Any,
        front: bool,
    ) -> tuple[Context, Room, list[Qubit], Any, Mapping[Qubit, Hold]]:
        """The context after a Tower part, its bits here, and the holds that its gates hide."""
        first = self._known or Context.first(other.compilation, other.options)
        own, numbers = linked(first, other)
        room, common = Room(self, own.placement), common_qubits(self, own, part, other)
        if places is None:
            places = QubitMatch(self, own, room).places(part, other, numbers, common)
        elif places != part.qubits:
            common = None
        if clbits is None:
            clbits = clbit_places(self, own, part, other, room)
        else:
            clbits = self._cbit_argument_conversion(clbits)
        qubit_at = dict(zip(part.qubits, places, strict=True))
        clbit_at = dict(zip(part.clbits, clbits, strict=False))
        here, old = moved(other, qubit_at, clbit_at), set(self.qubits)
        check_reaches_heap(here, own, numbers)
        absorber = Absorber(own, here, room, numbers)
        if common is not None and front and own.ancestry:
            absorber.in_front(len(common))
        elif common is not None:
            absorber.by_name(self, part, qubit_at)
        else:
            # A variable that the user has placed on other qubits is theirs to name.
            new = {
                name
                for name, variable in other.variables.items()
                if all(qubit_at[q] == q or qubit_at[q] not in old for q in variable.register)
            }
            absorber.by_position(new if self._known else {*other.variables}, rename=False)
        return absorber.context(self, part, clbit_at), room, places, clbits, here.dissolved

    def _admit(
        self,
        part: Located,
        context: Context,
        room: Room,
        dissolved: Mapping[Qubit, Hold] | None = None,
    ) -> Located:
        """Get ready for an operation or a circuit, and give it as it has to be added.

        Inside a loop or a branch that waits until the whole construct is appended.
        """
        dissolved, changes = dissolved or {}, {}
        with deep_recursion():
            if self._control_flow_scopes:
                after = {start: hold.repeated(2) for start, hold in dissolved.items()}
            else:
                if refitter := Refitter(context, room):
                    part = rewritten_part(part, refitter)
                after = Holds().of_part(part) | dict(dissolved)
            if self._known is not None and gained_heap(self._known, context):
                changes = changes_to(self, self.qubits, Refitter(context, room, accesses=False))
            before = self._ledger.holds(self) | dict(context.dissolved) if after else {}
            is_whole = bool(self._known and self._known.variables and not self._known.ancestry)
            same = partial(has_same_controls, self, part)
            start, between, idle_before, idle_after, levels = seam(
                context, room, before, after, same, is_whole
            )
            if idle_after:
                part = rewritten_part(part, Idler(idle_after, dissolved))
            if idle_before:
                changes |= changes_to(self, self.qubits, Idler(idle_before, context.dissolved))
        first, next_ = set_up(context, room, start), set_up(context, room, between)
        hidden = dict(context.dissolved)
        for region in after.keys() & (hidden.keys() | dissolved.keys()):
            hold = before.get(region, Hold())
            hold = SET_UP.then(hold) if region in start else hold
            hold = hold.then(SET_UP) if region in between else hold
            hidden[region] = hold.then(
                after[region].idle() if region in idle_after else after[region]
            )
        self._known = replace(context, placement=room.commit(), dissolved=hidden)
        self._replace_gates(changes)
        self._insert(first)
        for instruction in [*next_, *levels]:
            self._append(instruction)
        return part

    def _replace_gates(self, changes: Mapping[int, Located]) -> None:
        # Assigning to `data` in place of a loop or a branch panics Qiskit 2.6 after a `copy`.
        if changes:
            gates = list(self.data)
            with self._plainly():
                self.clear()
            for at, instruction in enumerate(gates):
                self._append(instruction.replace(*changes[at]) if at in changes else instruction)

    def _insert(self, gates: Sequence[CircuitInstruction]) -> None:
        for instruction in reversed(gates):
            self.data.insert(0, instruction)
        if gates:
            self._ledger = Ledger()

    def _become_whole(self) -> None:
        """Set up what a part took as set up. Joining it to its ancestor drops that again."""
        context = self._known
        if context and context.ancestry and context.ancestry.regions and context.options.initialize:
            holds, room = self._holds(), Room(self, context.placement)
            wanted = [
                start for start in regions(context, room) if start in context.ancestry.regions
            ]
            wanted = [start for start in wanted if start in holds and min(holds[start][:2]) > 0]
            gates = set_up(context, room, wanted)
            hidden = dict(context.dissolved)
            hidden |= {start: SET_UP.then(hidden[start]) for start in {*wanted} & {*hidden}}
            ancestry = context.ancestry._replace(regions=frozenset())
            self._known = replace(
                context, ancestry=ancestry, placement=room.commit(), dissolved=hidden
            )
            self._insert(gates)

    def _as_whole(self) -> Self:
        """The circuit as a simulator has to run it."""
        if not (self._known and self._known.ancestry and self._known.ancestry.regions):
            return self
        whole = self.copy()
        whole._become_whole()
        return whole

    # Qiskit's builders of control flow have no public hooks.

    def _change_scope(self, change: Callable[[Scope], Scope]) -> None:
        scope = change(self._known.scope if self._known else Scope())
        self._known = self._known and self._known.with_scope(scope)

    def _push_scope(self, *arguments: Any, **options: Any) -> Any:
        is_switch = options.get("forbidden_message") is not None
        self._change_scope(lambda scope: self._flow.open(scope, is_switch))
        return super()._push_scope(*arguments, **options)

    def _pop_scope(self) -> Any:
        self._change_scope(self._flow.close)
        return super()._pop_scope()

    def _pop_previous_instruction_in_scope(self) -> CircuitInstruction:
        self._flow.resume()
        self._ledger = Ledger()
        return super()._pop_previous_instruction_in_scope()
