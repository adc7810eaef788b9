"""Places: a variable or a cell, and the steps that lead to a part of it."""

from collections.abc import Hashable
from typing import NamedTuple

from qiskit_tower.checking import typed
from qiskit_tower.checking.type_graphs import bit_count

Step = typed.Field | typed.Bits | typed.Element


class Place(NamedTuple):
    """Steps from a `root`, of which the first `fixed` are constant."""

    root: typed.Expression
    steps: list[Step]
    fixed: int

    @property
    def is_writable(self) -> bool:
        """Whether a statement could change it."""
        return isinstance(self.root, typed.Variable | typed.Load)

    @property
    def home(self) -> Hashable:
        """Within a statement, equal for roots that are sure to be one variable or cell, or None."""
        if isinstance(self.root, typed.Variable):
            return self.root.name
        pointer = _spelling(self.root.pointer) if isinstance(self.root, typed.Load) else None
        return pointer and ("*", pointer)

    @property
    def path(self) -> tuple[int, ...]:
        """The fields and elements before any computed index."""
        return tuple([s.index for s in self.steps[: self.fixed] if isinstance(s, typed.Field)])

    @property
    def bits(self) -> range | None:
        """The bits of the integer at `path`, unless it is all of that part."""
        last = self.steps[self.fixed - 1] if self.fixed else None
        if not isinstance(last, typed.Bits):
            return None
        return range(last.start, last.start + bit_count(last.type))

    @property
    def inputs(self) -> list[typed.Expression]:
        """What is evaluated to find the place: its pointer and its indices."""
        pointers = [self.root.pointer] if isinstance(self.root, typed.Load) else []
        return pointers + [step.index for step in self.steps if isinstance(step, typed.Element)]


def _spelling(node: typed.Expression, depth: int = 8) -> Hashable:
    """What tells a short expression that reads no memory from others, or else None."""
    if isinstance(node, typed.Variable):
        return node.name
    if isinstance(node, typed.Constant):
        value = node.value
        if isinstance(value, typed.Address):
            return value.static, value.offset
        return (value, node.type.size) if isinstance(value, int) else None
    if not depth or not isinstance(node, typed.Field | typed.Binary):
        return None
    parts = [_spelling(part, depth - 1) for part in typed.operands(node)]
    step = node.index if isinstance(node, typed.Field) else node.operator
    return None if None in parts else (step, *parts)


def place_of(expression: typed.Expression) -> Place:
    """An expression as the steps from its root."""
    steps: list[Step] = []
    while isinstance(expression, Step):
        steps.append(expression)
        expression = expression.operand
    steps.reverse()
    computed = [at for at, step in enumerate(steps) if isinstance(step, typed.Element)]
    return Place(expression, steps, computed[0] if computed else len(steps))


def is_same_place(first: typed.Expression, second: typed.Expression) -> bool:
    """Whether two expressions are sure to name one part of one variable or cell."""
    one, other = place_of(first), place_of(second)
    alike = (one.home, one.path, one.bits) == (other.home, other.path, other.bits)
    constant = one.fixed == len(one.steps) and other.fixed == len(other.steps)
    return alike and constant and one.home is not None
