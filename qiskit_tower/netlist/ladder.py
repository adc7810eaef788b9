"""A deep nest of compute blocks as one flat operation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from qiskit_tower.netlist.operations import ZERO, Conjugate, Op, all_reads, all_writes, renamed


class Rung(NamedTuple):
    """A compute block, the wires that it borrows, and what follows once it is undone."""

    compute: list[Op]
    after: list[Op]
    temporaries: tuple[int, ...]


class Ladder(Op):
    """Each rung's compute block stands round all later rungs and the `core`.

    Those must not disturb it, and nothing in a ladder may fail. The passes take it as a whole.
    """

    __slots__ = ("backwards", "core", "rungs")

    def __init__(self, rungs: Sequence[Rung], core: Sequence[Op], backwards: bool = False) -> None:
        self.owner, self.rungs, self.core, self.backwards = "", rungs, core, backwards
        acting = [*core, *[op for rung in rungs for op in rung.after]]
        everything = acting + [op for rung in rungs for op in rung.compute]
        borrowed = [wire for rung in rungs for wire in rung.temporaries]
        self.reads, self.writes = all_reads(everything).difference(borrowed), all_writes(acting)
        self.fallible = False

    def inverse(self) -> "Ladder":
        other = copy(self)
        other.backwards = not self.backwards
        return other

    def renamed(self, wires: Mapping[int, int]) -> "Ladder":
        return self.rebuilt(lambda ops: renamed(ops, wires))

    def rebuilt(self, change: Callable[[Sequence[Op]], list[Op]]) -> "Ladder":
        """The ladder with each of its parts changed."""
        rungs = [Rung(change(compute), change(after), own) for compute, after, own in self.rungs]
        return Ladder(rungs, change(self.core), self.backwards)

    def parts(self, backwards: bool) -> Iterator[tuple[Sequence[Op], bool, bool]]:
        """Its parts in order, each with whether it runs in reverse and only frames the others."""
        backwards ^= self.backwards
        for compute, after, _ in self.rungs:
            yield after if backwards else (), True, False
            yield compute, False, True
        yield self.core, backwards, False
        for compute, after, temporaries in reversed(self.rungs):
            yield compute, True, True
            yield [_End(temporaries)], False, False
            yield () if backwards else after, False, False


class _End(Conjugate):
    """An empty block, which marks where some temporaries are zero again."""

    __slots__ = ()

    def __init__(self, temporaries: Sequence[int]) -> None:
        self.owner, self.compute, self.action, self.fallible = "", (), (), False
        self.reads = self.writes = ZERO
        self.temporaries = frozenset(temporaries)
