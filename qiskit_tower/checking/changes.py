"""What statements may change, and the rules that depend on it: for conditions, calls and places.

Changes are net ones: what a `with` block changes is put back, unless its `do` block interferes.
Larger tables absorb smaller ones, so long chains take near-linear time.
"""

from typing import NamedTuple, TypeVar

from qiskit_tower.checking import typed
from qiskit_tower.checking.namespaces import Signature, Trail
from qiskit_tower.checking.overlaps import Key, change_keys, check_apart, reads_of, use_keys
from qiskit_tower.checking.places import place_of
from qiskit_tower.checking.reports import brief, traced
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.type_graphs import describe
from qiskit_tower.diagnostics import Label, TowerError, error

_Note = TypeVar("_Note")


class Summary(NamedTuple):
    """The memory that a function reaches, and the memory and parameters that it may change."""

    uses: frozenset[int] = frozenset()
    changes: frozenset[str | int] = frozenset()


class _Effect(NamedTuple):
    uses: dict[Key, None]
    changes: dict[Key, Label]
    # The variables that change even for a while.
    writes: dict[Key, Label]


def _absorb(first: dict[Key, _Note], second: dict[Key, _Note]) -> dict[Key, _Note]:
    """The union, in place of the larger. Notes of the first win."""
    if len(first) < len(second):
        second.update(first)
        return second
    for key, note in second.items():
        first.setdefault(key, note)
    return first


def _both(first: _Effect, second: _Effect) -> _Effect:
    return _Effect(
        _absorb(first.uses, second.uses),
        _absorb(first.changes, second.changes),
        _absorb(first.writes, second.writes),
    )


def changed_arguments(call: typed.Call, summary: Summary) -> dict[int, str]:
    """The parameters that a call may change, by position. A constant only lends its value."""
    pairs = enumerate(zip(call.arguments, call.function.parameters, strict=True))
    return {
        position: parameter.name
        for position, (argument, parameter) in pairs
        if parameter.name in summary.changes and not isinstance(argument, typed.Constant)
    }


class EffectChecker:
    """Checks well-typed functions, callees first, and keeps their `summaries`."""

    def __init__(self, sections: Sections, summaries: dict[Signature, Summary]) -> None:
        self._sections = sections
        self.summaries = summaries
        self._called: set[Signature] = set()
        self._rounds: typed.Rounds = ()

    def function(self, signature: Signature, body: typed.Body) -> None:
        """Check a function. A recursive one is walked until its summary stops growing."""
        parameters = {parameter.name for parameter in signature.parameters}
        while True:
            self._called.clear()
            effect = self.whole(body, signature.trail)
            changed = [key if isinstance(key, int) else str(key[0]) for key in effect.changes]
            summary = Summary(
                frozenset([key for key in effect.uses if isinstance(key, int)]),
                frozenset([key for key in changed if isinstance(key, int) or key in parameters]),
            )
            settled = summary == self.summaries.get(signature) or signature not in self._called
            self.summaries[signature] = summary
            if settled:
                return

    def whole(self, body: typed.Body, trail: Trail) -> _Effect:
        """Check the statements of an instance, or of a fragment."""
        try:
            return self._body(body)
        except TowerError as failure:
            raise traced(failure, self._rounds, trail) from None

    def _body(self, body: typed.Body) -> _Effect:
        effect = _Effect({}, {}, {})
        for statement in body:
            effect = _both(effect, self._statement(statement))
        return effect

    def _statement(self, statement: typed.Statement) -> _Effect:
        if isinstance(statement, typed.If):
            return self._if(statement)
        if isinstance(statement, typed.With):
            return self._with(statement)
        self._rounds = statement.rounds
        effect, call = _Effect({}, {}, {}), None
        changed: dict[typed.Expression, str] = {}
        values: list[typed.Expression] = []
        if isinstance(statement, typed.Let):
            value, values = statement.value, [statement.value]
            changed = dict.fromkeys(reads_of(statement.target), "changed here")
            if isinstance(value, typed.Call) and value.alone:
                call, (passed, values) = value, self._call(value, effect)
                changed |= passed
            elif isinstance(value, typed.Alloc):
                effect.changes[~self._sections.of(value.type)] = Label(statement.span)
        elif isinstance(statement, typed.Update):
            changed, values = {statement.target: "changed here"}, [statement.value]
        elif isinstance(statement, typed.Swap):
            changed = dict.fromkeys([statement.left, statement.right], "changed here")
        elif isinstance(statement, typed.Assume):
            values = [statement.condition]
        places = {node: place_of(node) for node in changed}
        read = reads_of(*[part for place in places.values() for part in place.inputs], *values)
        check_apart(list(changed), read, call is not None)
        cells: dict[int, list[typed.Expression]] = {}
        for node, place in places.items():
            if isinstance(place.root, typed.Load):
                self._cell(node, place.root, cells, effect if call else None)
            else:
                keys = dict.fromkeys(change_keys(place), Label(node.span, changed[node]))
                effect.changes.update(keys)
                effect.writes.update(keys)
                effect.uses.update(dict.fromkeys(use_keys(place)))
        for section in cells:
            effect.changes[section] = Label(statement.span, "this may change the same cell")
        effect.uses.update(dict.fromkeys([key for key in effect.changes if isinstance(key, int)]))
        effect.uses.update(dict.fromkeys(self._reads(read)))
        return effect

    def _cell(
        self,
        node: typed.Expression,
        cell: typed.Load,
        cells: dict[int, list[typed.Expression]],
        call: _Effect | None,
    ) -> None:
        """While a cell is changed in a variable, nothing else may look for it in memory."""
        section = self._sections.of(cell.pointer.type)
        earlier = cells.setdefault(section, [])
        other = next((other for other in earlier if not _are_told_apart(node, other)), None)
        earlier.append(node)
        if call and section in call.uses:
            labels = [Label(node.span, "the callee reaches the memory of this cell too")]
        elif other is not None:
            labels = [Label(node.span, "this may be the same cell"), Label(other.span, "as this")]
        else:
            return
        title = f"`{brief(node.span)}` is changed, but may overlap another use of its cell"
        help_ = "swap it out first: `with { let t <- default<T>; *p <-> t; } do ...`"
        raise error("overlapping-places", title, *labels, help=help_)

    def _reads(self, read: list[typed.Expression]) -> dict[Key, typed.Expression]:
        """The keys of what `reads_of` gave. The calls among that must change nothing."""
        keys: dict[Key, typed.Expression] = {}
        for node in reversed(read):
            place = place_of(node)
            if isinstance(node, typed.Call):
                summary = self._summary(node)
                if summary.changes:
                    raise self._not_pure(node, summary)
                keys |= dict.fromkeys(summary.uses, node)
            elif isinstance(place.root, typed.Load):
                keys[self._sections.of(place.root.pointer.type)] = node
            else:
                keys |= dict.fromkeys(use_keys(place), node)
        return keys

    def _summary(self, call: typed.Call) -> Summary:
        self._called.add(call.function)
        return self.summaries.get(call.function, Summary())

    def _not_pure(self, call: typed.Call, summary: Summary) -> TowerError:
        callee = call.function
        changed = [p for p in callee.parameters if p.name in summary.changes]
        labels = [Label(parameter.span, "it may change this") for parameter in changed[:1]]
        if changed:
            what = f"its parameter `{changed[0].name}`"
        else:
            key = max([key for key in summary.changes if isinstance(key, int)])
            what = f"the `{describe(self._sections.pointees[max(key, ~key)])}` cells"
        return error(
            "call-changes",
            f"`{callee.name}` may change {what}, so it cannot stand inside an expression",
            Label(call.span),
            *labels,
            notes=("a call in an expression is uncomputed, like any temporary",),
            help=f"call it in a statement of its own: `let result <- {brief(call.span)};`",
        )

    def _call(
        self, call: typed.Call, effect: _Effect
    ) -> tuple[dict[typed.Expression, str], list[typed.Expression]]:
        """Add a call's effect on memory, and give the arguments that it changes, and the others."""
        callee, summary = call.function, self._summary(call)
        effect.uses.update(dict.fromkeys(summary.uses))
        for key in summary.changes:
            if isinstance(key, int):
                effect.changes[key] = Label(call.span, f"`{callee.name}` may change that memory")
        changed = {}
        for position, name in changed_arguments(call, summary).items():
            argument = call.arguments[position]
            if not place_of(argument).is_writable:
                raise error(
                    "argument-expression",
                    f"`{callee.name}` may change its parameter `{name}`, so that needs a place",
                    Label(argument.span, "this is only a value"),
                    help=f"bind it first: `let {name} <- {brief(argument.span)};`",
                )
            changed[argument] = f"`{callee.name}` may change this, as its parameter `{name}`"
        return changed, [argument for argument in call.arguments if argument not in changed]

    def _if(self, statement: typed.If) -> _Effect:
        effect = _both(self._body(statement.then), self._body(statement.otherwise))
        self._rounds = statement.rounds
        reads = self._reads(reads_of(statement.condition))
        # A bare variable controls the branches itself, so it must hold still all the way through.
        # The value of a longer condition is kept aside.
        bare = isinstance(statement.condition, typed.Variable)
        changed = effect.writes if bare else effect.changes
        for key in reversed(reads):
            if key in changed:
                raise self._changed(statement, key, reads[key], changed[key])
        effect.uses.update(dict.fromkeys(reads))
        return effect

    def _changed(
        self, statement: typed.If, key: Key, read: typed.Expression, change: Label
    ) -> TowerError:
        if isinstance(key, int):
            what = f"the `{describe(self._sections.pointees[max(key, ~key)])}` cells"
        else:
            what = f"`{brief(read.span)}`"
        bare = isinstance(statement.condition, typed.Variable)
        return error(
            "condition-changed",
            f"the body of this `if` may change {what}, "
            + ("its own condition" if bare else "which its condition reads"),
            change,
            Label(statement.condition.span, "the condition"),
            notes=("run in reverse, an `if` must take the branch that it took before",),
            help="branch on a new variable, and un-assign it after the `if` from the new state",
        )

    def _with(self, statement: typed.With) -> _Effect:
        steps = [self._statement(step) for step in statement.compute]
        uses, changes, writes = self._body(statement.action)
        # A step is undone exactly, unless something that it uses has changed since.
        for step in reversed(steps):
            if not changes.keys().isdisjoint(step.uses.keys()):
                changes = _absorb(changes, step.changes)
            uses, writes = _absorb(uses, step.uses), _absorb(step.writes, writes)
        return _Effect(uses, changes, writes)


def _are_told_apart(first: typed.Expression, second: typed.Expression) -> bool:
    """Whether two places are sure to lie in one cell, or in two at constant addresses."""
    one, other = place_of(first), place_of(second)
    if one.home is not None and one.home == other.home:
        return True
    roots = one.root, other.root
    pointers = [root.pointer for root in roots if isinstance(root, typed.Load)]
    values = [pointer.value for pointer in pointers if isinstance(pointer, typed.Constant)]
    return len({(address.static, address.offset) for address in values if address}) == 2
