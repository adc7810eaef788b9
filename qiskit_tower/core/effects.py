"""What statements mention and what they change in net effect."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from qiskit_tower.core.intermediate import (
    Alloc,
    Assume,
    Atom,
    Body,
    Call,
    ElementSwap,
    Function,
    If,
    Let,
    Load,
    MemSwap,
    Statement,
    Swap,
    Update,
    Var,
    With,
    operands,
    pattern_atoms,
    section_of,
)

# Variables by name, and heap sections, free list included, by number.
Names: TypeAlias = frozenset[str | int]
_NOTHING: Names = frozenset()


class Effect(NamedTuple):
    """Binding or un-assigning a variable changes it. `size` counts statements."""

    mentions: Names
    changes: Names
    size: int = 1

    def commutes_with(self, other: "Effect") -> bool:
        """Whether neither changes what the other mentions."""
        return self.changes.isdisjoint(other.mentions) and other.changes.isdisjoint(self.mentions)


class Summary(NamedTuple):
    """A call's effect at any bound: the parameters it may change, by position, and sections."""

    parameters: frozenset[int] = frozenset()
    mentions: Names = _NOTHING
    changes: Names = _NOTHING

    def union(self, other: "Summary") -> "Summary":
        """Both effects together."""
        parameters = self.parameters | other.parameters
        return Summary(parameters, self.mentions | other.mentions, self.changes | other.changes)


def names(*atoms: Atom) -> Names:
    """The variables among some atoms."""
    return frozenset([atom.name for atom in atoms if isinstance(atom, Var)])


class Effects:
    """The effects of statements, each worked out once."""

    def __init__(self, summary: Callable[[str], Summary]) -> None:
        self.summary = summary
        # The statement is kept so that its id stays its own.
        self._known: dict[int, tuple[Statement, Effect]] = {}

    def of(self, statement: Statement) -> Effect:
        """The effect of one statement."""
        if id(statement) not in self._known:
            self._known[id(statement)] = (statement, self._find(statement))
        return self._known[id(statement)][1]

    def of_body(self, body: Body) -> Effect:
        """The effect of a sequence."""
        parts = [self.of(statement) for statement in body]
        mentions = _NOTHING.union(*[part.mentions for part in parts])
        changes = _NOTHING.union(*[part.changes for part in parts])
        return Effect(mentions, changes, sum([part.size for part in parts]))

    def reversal(self, compute: Body, changes: Names) -> tuple[list[bool], Names]:
        """Follow an action's changes back through the reversal of its compute block.

        Returns, for each statement, whether its reversal sees just the values that it left; and
        what has changed once the block is undone.
        """
        changed, steady = set(changes), []
        for statement in reversed(compute):
            effect = self.of(statement)
            steady.append(changed.isdisjoint(effect.mentions))
            if not steady[-1]:
                changed |= effect.changes
        return steady[::-1], frozenset(changed)

    def _find(self, statement: Statement) -> Effect:
        reads = changes = _NOTHING
        size = 1
        match statement:
            case Let(target, value):
                changes, reads = names(*pattern_atoms(target)), names(*operands(value))
                if isinstance(value, Load):
                    reads |= {section_of(value.pointer)}
            case Update(target, _, value):
                changes, reads = names(target), names(value)
            case Swap(left, right):
                changes = names(left, right)
            case MemSwap(pointer, variable):
                changes, reads = names(variable) | {section_of(pointer)}, names(pointer)
            case ElementSwap(array, index, _, variable):
                changes, reads = names(array, variable), names(index)
            case Alloc(target, section):
                changes = names(*pattern_atoms(target)) | {section}
            case Call(target, function, _, arguments):
                summary = self.summary(function)
                changed = [arguments[position] for position in summary.parameters]
                changes = names(*pattern_atoms(target), *changed) | summary.changes
                reads = names(*arguments) | summary.mentions
            case Assume(check):
                reads = self.of_body(check).mentions
            case If(condition, then, otherwise):
                reads, changes, size = self.of_body(then + otherwise)
                reads, size = reads | names(condition), size + 1
            case With(compute, action):
                before, inside = self.of_body(compute), self.of_body(action)
                reads, size = before.mentions | inside.mentions, before.size + inside.size + 1
                changes = self.reversal(compute, inside.changes)[1]
        return Effect(reads | changes, changes, size)


def summarise(function: Function, effect: Effect) -> Summary:
    """What callers see of the effect of a function's body."""
    parameters = enumerate(function.parameters)
    return Summary(
        frozenset(position for position, var in parameters if var.name in effect.changes),
        frozenset(name for name in effect.mentions if isinstance(name, int)),
        frozenset(name for name in effect.changes if isinstance(name, int)),
    )
