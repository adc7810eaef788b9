"""Finds the change that broke the reversal of a `with` block ("mutated uncomputation").

A failed run is repeated on a machine that records its writes, so that other runs pay nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter.expressions import Frame
from qiskit_tower.core.interpreter.faults import Fault, Site
from qiskit_tower.core.interpreter.machine import Machine, Step
from qiskit_tower.core.traversal import mentioned_names, own_variables
from qiskit_tower.diagnostics import Label

# A variable by its name, or a cell by its section and address.
Place: TypeAlias = str | tuple[int, int]

_ABSENT = object()
_MOST_SHOWN_CHANGES = 3


class _Access(NamedTuple):
    """A statement that named a place. `depth` counts the calls around it."""

    place: Place
    type: ir.Type
    old: Any
    new: Any
    origin: ir.Origin
    depth: int


class TracingMachine(Machine):
    """A machine whose faults point at the change in a `do` block that caused them."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._log: list[_Access] = []
        self._depth = 0
        self._undo_steps: dict[int, list[tuple[ir.Statement, Step]]] = {}

    def statement(self, statement: ir.Statement, backwards: bool) -> Step:
        step = super().statement(statement, backwards)
        if isinstance(statement, ir.If | ir.With):
            return step
        variables, origin = own_variables(statement), statement.origin
        is_call = isinstance(statement, ir.Call)

        def traced(frame: Frame) -> None:
            olds = [frame.get(var.name, _ABSENT) for var in variables]
            cell = self._cell(statement, backwards, frame)
            stored = self.stores[cell[0]].cells.get(cell[1], _ABSENT) if cell else None
            self._depth += is_call
            try:
                step(frame)
            finally:
                self._depth -= is_call
                if cell:
                    store = self.stores[cell[0]]
                    new, type_ = store.cells.get(cell[1], _ABSENT), store.pointee.type
                    self._log.append(_Access(cell, type_, stored, new, origin, self._depth))
            for var, old in zip(variables, olds, strict=True):
                new = frame.get(var.name, _ABSENT)
                self._log.append(_Access(var.name, var.type, old, new, origin, self._depth))

        return traced

    def _cell(
        self, statement: ir.Statement, backwards: bool, frame: Frame
    ) -> tuple[int, int] | None:
        """The cell that a statement is about to use."""
        match statement:
            case ir.Alloc(_, section, undo) if undo == backwards:
                free = self.stores[section].free
                return (section, free[-1]) if free else None
            case (
                ir.MemSwap(pointer) | ir.Let(value=ir.Load(pointer)) | ir.Alloc(ir.Var() as pointer)
            ):
                address = frame[pointer.name] if isinstance(pointer, ir.Var) else pointer.value
                return (ir.section_of(pointer), address) if type(address) is int else None
        return None

    def with_block(self, statement: ir.With, backwards: bool) -> Step:
        compute = self.block(statement.compute, False)
        action = self.block(statement.action, backwards)
        if id(statement) not in self._undo_steps:
            parts = reversed(statement.compute)
            self._undo_steps[id(statement)] = [(part, self.statement(part, True)) for part in parts]
        undo_steps = self._undo_steps[id(statement)]

        def step(frame: Frame) -> None:
            compute(frame)
            marks = [len(self._log)]
            action(frame)
            try:
                for _, undo in undo_steps:
                    marks.append(len(self._log))
                    undo(frame)
            except Fault as fault:
                if not fault.blamed:
                    self._blame(fault, statement, marks)
                raise

        return step

    def _blame(self, fault: Fault, statement: ir.With, marks: list[int]) -> None:
        """`marks` are where the log of the action starts, then that of each undone statement."""
        action, *undone = [
            [a for a in self._log[start:end] if a.depth == self._depth or type(a.place) is tuple]
            for start, end in zip(marks, [*marks[1:], None], strict=True)
        ]
        changes = _lasting_changes(action)
        causes = {place: [place] for place in changes}
        found: list[Place] = []
        for part, accesses in zip(reversed(statement.compute), undone, strict=False):
            places = [*sorted(mentioned_names((part,))), *[access.place for access in accesses]]
            found = list(dict.fromkeys([cause for at in places for cause in causes.get(at, [])]))
            written = [access.place for access in accesses if access.old != access.new]
            if isinstance(part, ir.Swap | ir.MemSwap) and len(written) == 2:
                first, second = written
                causes[first], causes[second] = causes.get(second, []), causes.get(first, [])
            else:
                causes.update(dict.fromkeys(written, found))
        if not found:
            return
        labels = [self._label(changes[place]) for place in found[:_MOST_SHOWN_CHANGES]]
        if statement.compute[0].origin == statement.origin:
            help = "the statement evaluates its expression again at its end; keep what that reads"
        else:
            help = "a `with` block is undone after its `do` block; restore the value before then"
        diagnostic = fault.diagnostic
        fault.blamed = True
        fault.diagnostic = replace(
            diagnostic,
            kind="mutated-uncomputation",
            labels=(*diagnostic.labels, *labels),
            help=help,
        )

    def _label(self, change: _Access) -> Label:
        show = Site(self.program, change.origin, False).show
        what = f"`{change.place}`" if isinstance(change.place, str) else "the cell"
        if change.new is _ABSENT or change.old is _ABSENT:
            verb = "freed" if change.new is _ABSENT else "allocated"
            return Label(change.origin.span, f"{what} was {verb} here")
        old, new = show(change.old, change.type), show(change.new, change.type)
        return Label(change.origin.span, f"{what} was changed here, from {old} to {new}")


def _lasting_changes(accesses: list[_Access]) -> dict[Place, _Access]:
    """For each place that ends with another value, the statement that first gave it that."""
    first = {access.place: access.old for access in reversed(accesses)}
    last = {access.place: access.new for access in accesses}
    changes: dict[Place, _Access] = {}
    for access in accesses:
        place = access.place
        if access.new == first[place]:
            changes.pop(place, None)
        elif access.new == last[place]:
            changes.setdefault(place, access._replace(old=first[place]))
    return changes
