"""The linear context: which variables are bound, kept so that branches cost only their changes."""

from typing import NamedTuple

from qiskit_tower.checking.type_graphs import Type
from qiskit_tower.diagnostics import Span


class Binding(NamedTuple):
    """A bound variable. `type` is None while it waits for the type of a `null`."""

    type: Type | None
    span: Span | None
    serial: int


# What some variables are, or were: None means not bound.
States = dict[str, Binding | None]


class Context:
    """Variables with a journal of changes, and a log of mentions inside `with` blocks."""

    def __init__(self) -> None:
        self.bound: dict[str, Binding] = {}
        # Where each variable was last un-assigned, to explain a later use.
        self.ended: dict[str, Span] = {}
        self._journal: list[tuple[str, Binding | None]] = []
        self._mentions: list[tuple[str, Binding | None]] = []
        self._watchers = 0
        self._serial = 0

    def use(self, name: str) -> Binding | None:
        """Look a variable up, as a statement mentions it."""
        binding = self.bound.get(name)
        if binding and self._watchers:
            self._mentions.append((name, binding))
        return binding

    def bind(self, name: str, type_: Type | None, span: Span | None) -> None:
        """Bind a variable that is not bound."""
        if self._watchers:
            self._mentions.append((name, None))
        self._serial += 1
        self._set(name, Binding(type_, span, self._serial))

    def unbind(self, name: str, span: Span) -> None:
        """Un-assign a bound variable."""
        self.use(name)
        self.ended[name] = span
        self._set(name, None)

    def mark(self) -> int:
        """The present, to rewind to."""
        return len(self._journal)

    def rewind(self, mark: int) -> States:
        """Undo all changes since `mark`, and return the states that they had led to."""
        reached = {name: self.bound.get(name) for name, _ in self._journal[mark:]}
        while len(self._journal) > mark:
            self._store(*self._journal.pop())
        return reached

    def restore(self, states: States) -> None:
        """Put variables into given states."""
        for name, binding in states.items():
            if binding is not self.bound.get(name):
                self._set(name, binding)

    def watch(self) -> int:
        """Start to log mentions."""
        self._watchers += 1
        return len(self._mentions)

    def mentioned(self, start: int) -> States:
        """End a `watch`: the variables mentioned since, as they were at its start."""
        self._watchers -= 1
        before: States = {}
        for name, binding in self._mentions[start:]:
            before.setdefault(name, binding)
        self._mentions[start:] = before.items() if self._watchers else ()
        return before

    def in_order(self) -> list[tuple[str, Binding]]:
        """The bound variables, oldest first."""
        return sorted(self.bound.items(), key=lambda item: item[1].serial)

    def _set(self, name: str, binding: Binding | None) -> None:
        self._journal.append((name, self.bound.get(name)))
        self._store(name, binding)

    def _store(self, name: str, binding: Binding | None) -> None:
        if binding is None:
            del self.bound[name]
        else:
            self.bound[name] = binding
