"""What statements may change, and so whether an `if` leaves its condition alone.

Changes are net ones: what a `with` block changes is put back, unless its `do` block interferes.
Larger tables absorb smaller ones, so long chains take near-linear time.
"""

from typing import NamedTuple, TypeAlias, TypeVar

from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import Signature
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.type_graphs import describe
from qiskit_tower.diagnostics import Label, TowerError, error
from qiskit_tower.syntax import tree

# A variable's name, the number of a section for its cells, or `~number` for its free list.
Place: TypeAlias = str | int
_Note = TypeVar("_Note")


class Summary(NamedTuple):
    """The memory that a function reaches, and the memory and parameters that it may change."""

    uses: frozenset[int] = frozenset()
    changes: frozenset[Place] = frozenset()


class _Effect(NamedTuple):
    uses: dict[Place, None]
    changes: dict[Place, Label]
    # The variables that change even for a while.
    writes: dict[Place, Label]


def _absorb(first: dict[Place, _Note], second: dict[Place, _Note]) -> dict[Place, _Note]:
    """The union, in place of the larger. Notes of the first win."""
    if len(first) < len(second):
        second.update(first)
        return second
    for place, note in second.items():
        first.setdefault(place, note)
    return first


def _both(first: _Effect, second: _Effect) -> _Effect:
    return _Effect(
        _absorb(first.uses, second.uses),
        _absorb(first.changes, second.changes),
        _absorb(first.writes, second.writes),
    )


class EffectChecker:
    """Checks conditions in well-typed functions, callees first, and keeps their `summaries`."""

    def __init__(
        self, facts: Facts, sections: Sections, summaries: dict[Signature, Summary]
    ) -> None:
        self._facts = facts
        self._sections = sections
        self.summaries = summaries
        self._called: set[Signature] = set()

    def function(self, signature: Signature, body: tree.Body) -> None:
        """Check a function. A recursive one is walked until its summary stops growing."""
        parameters = {parameter.name for parameter in signature.parameters}
        while True:
            self._called.clear()
            effect = self.body(body)
            summary = Summary(
                frozenset([place for place in effect.uses if isinstance(place, int)]),
                frozenset([p for p in effect.changes if isinstance(p, int) or p in parameters]),
            )
            settled = summary == self.summaries.get(signature) or signature not in self._called
            self.summaries[signature] = summary
            if settled:
                return

    def body(self, body: tree.Body) -> _Effect:
        """Check statements."""
        effect = _Effect({}, {}, {})
        for statement in body:
            effect = _both(effect, self._statement(statement))
        return effect

    def _statement(self, statement: tree.Statement) -> _Effect:
        if isinstance(statement, tree.If):
            return self._if(statement)
        if isinstance(statement, tree.With):
            return self._with(statement)
        effect = _Effect({}, {}, {})
        targets: list[tree.Name] = []
        if isinstance(statement, tree.Let):
            targets = tree.names_in(statement.target)
            effect.uses.update(self._reads(statement.value))
            if isinstance(statement.value, tree.Call):
                self._call(statement.value, effect)
            elif isinstance(statement.value, tree.Alloc):
                effect.changes[~self._section(statement.value)] = Label(statement.span)
        elif isinstance(statement, tree.Update):
            targets = [statement.target]
            effect.uses.update(self._reads(statement.value))
        elif isinstance(statement, tree.MemSwap):
            targets = [statement.variable]
            effect.uses.update(self._reads(statement.pointer))
            label = Label(statement.span, "this may change the same cell")
            effect.changes[self._section(statement.pointer)] = label
        elif isinstance(statement, tree.Swap) and statement.left.text != statement.right.text:
            targets = [statement.left, statement.right]
        for name in targets:
            effect.changes[name.text] = effect.writes[name.text] = Label(name.span, "changed here")
        effect.uses.update(dict.fromkeys(effect.changes))
        return effect

    def _section(self, pointer: tree.Expression) -> int:
        return self._sections.of(self._facts.types[pointer])

    def _reads(self, expression: tree.Expression) -> dict[Place, None]:
        places: dict[Place, None] = {}
        for part in tree.parts_of(expression):
            if isinstance(part, tree.Load):
                places[self._section(part.pointer)] = None
            elif isinstance(part, tree.Name) and part not in self._facts.constants:
                places[part.text] = None
        return places

    def _call(self, call: tree.Call, effect: _Effect) -> None:
        callee = self._facts.callees[call].function
        self._called.add(callee)
        summary = self.summaries.get(callee, Summary())
        effect.uses.update(dict.fromkeys(summary.uses))
        for place in summary.changes:
            if isinstance(place, int):
                effect.changes[place] = Label(call.span, f"`{callee.name}` may change that memory")
        for argument, (name, _, _) in zip(call.arguments, callee.parameters, strict=True):
            if name in summary.changes:
                for variable in self._facts.variables_in(argument):
                    remark = f"`{callee.name}` may change this, as its parameter `{name}`"
                    label = Label(variable.span, remark)
                    effect.changes[variable.text] = effect.writes[variable.text] = label

    def _if(self, statement: tree.If) -> _Effect:
        effect = _both(self.body(statement.then), self.body(statement.otherwise or []))
        reads = self._reads(statement.condition)
        # A bare variable controls the branches itself, so it must hold still all the way through.
        # The value of a longer condition is kept aside.
        changed = effect.writes if isinstance(statement.condition, tree.Name) else effect.changes
        for place in reads:
            if place in changed:
                raise self._changed(statement, place, changed[place])
        effect.uses.update(reads)
        return effect

    def _changed(self, statement: tree.If, place: Place, change: Label) -> TowerError:
        if isinstance(place, int):
            what = f"the `{describe(self._sections.pointees[place])}` cells"
        else:
            what = f"`{place}`"
        bare = isinstance(statement.condition, tree.Name)
        return error(
            "condition-changed",
            f"the body of this `if` may change {what}, "
            + ("its own condition" if bare else "which its condition reads"),
            change,
            Label(statement.condition.span, "the condition"),
            notes=("run in reverse, an `if` must take the branch that it took before",),
            help="branch on a new variable, and un-assign it after the `if` from the new state",
        )

    def _with(self, statement: tree.With) -> _Effect:
        steps = [self._statement(step) for step in statement.compute]
        uses, changes, writes = self.body(statement.action)
        # A step is undone exactly, unless something that it uses has changed since.
        for step in reversed(steps):
            if not changes.keys().isdisjoint(step.uses.keys()):
                changes = _absorb(changes, step.changes)
            uses, writes = _absorb(uses, step.uses), _absorb(step.writes, writes)
        return _Effect(uses, changes, writes)
