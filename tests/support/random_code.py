"""Pieces of generated Tower code, with what they read and write, and the scope they stand in."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple


class Code(NamedTuple):
    """Lines and their inverse. If `partial`, the inverse works only on what the lines left."""

    lines: tuple = ()
    inverse: tuple = ()
    uses: frozenset = frozenset()
    writes: frozenset = frozenset()
    partial: bool = False

    def __add__(self, other):
        return Code(
            self.lines + other.lines,
            other.inverse + self.inverse,
            self.uses | other.uses,
            self.writes | other.writes,
            self.partial or other.partial,
        )

    def disturbs(self, other):
        bound = " ".join(re.findall(r"let (.*?) (?:<-|->)", " ".join(self.lines)))
        named = re.findall(r"\w+", " ".join(other.lines))
        return self.writes & other.uses or set(re.findall(r"\w+", bound)) & set(named)

    def inverted(self):
        return self._replace(lines=self.inverse, inverse=self.lines)


class Signature(NamedTuple):
    """A function never changes what is `locked`, and restores what is `kept`.

    It `reaches` some sections. Unless it `states_types`, a call has to infer them.
    """

    name: str
    bounds: list
    parameters: dict
    result: object
    locked: frozenset
    kept: frozenset
    partial: bool
    cost: int
    reaches: frozenset
    states_types: bool


@dataclass(frozen=True)
class Scope:
    """`facts` are equalities that enclosing conditions give. `runs` counts `with` doublings."""

    variables: dict
    locked: frozenset = frozenset()
    kept: frozenset = frozenset()
    reserved: frozenset = frozenset()
    facts: tuple = ()
    partial: bool = True
    depth: int = 0
    runs: int = 1
    callees: list = field(default_factory=list)

    def plus(self, variables):
        return replace(self, variables={**self.variables, **variables})

    def minus(self, *names):
        return replace(self, variables={n: t for n, t in self.variables.items() if n not in names})


def code(line, inverse, reads=(), writes=(), partial=False):
    return Code((line,), (inverse,), frozenset({*reads, *writes}), frozenset(writes), partial)


def let(pattern, text, twin, reads, names):
    return code(f"let {pattern} <- {text};", f"let {pattern} -> {twin};", reads, names)


def wrapped(opening, first, middle, second, reads=frozenset(), undo_first=True):
    """An `if` or a `with`, around two blocks."""

    def lines(one, other):
        rest = (middle, *[f"  {line}" for line in other]) if other or "do" in middle else ()
        return (opening, *[f"  {line}" for line in one], *rest, "}")

    both = first + second
    return both._replace(
        lines=lines(first.lines, second.lines),
        inverse=lines(first.inverse if undo_first else first.lines, second.inverse),
        uses=both.uses | reads,
    )
