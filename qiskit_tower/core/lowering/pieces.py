"""A variable that is changed in parts becomes one variable for each part.

The optimiser then sees what it would in a program that spelt those variables out, and a statement
on one element costs no time for the others.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.numbers import bit_count


@dataclass
class Cuts:
    """Where a value is taken apart: which fields are changed, and at which bits changes end."""

    fields: dict[int, "Cuts"] = field(default_factory=dict)
    edges: set[int] = field(default_factory=set)

    def add(self, path: Sequence[int], bits: range | None) -> None:
        """Make one more part a variable of its own."""
        cuts = self
        for index in path:
            cuts = cuts.fields.setdefault(index, Cuts())
        cuts.edges.update(() if bits is None else (bits.start, bits.stop))


class Piece:
    """A variable, or if it has `parts`, what those stand for. An integer's start at `edges`."""

    def __init__(self, var: ir.Var, cuts: Cuts | None, word_size: int) -> None:
        self.var = var
        self.parts: list[Piece] = []
        self.edges: list[int] = []
        if cuts and cuts.edges:
            self.edges = sorted({0, *cuts.edges, bit_count(var.type, word_size)})
            for start, stop in pairwise(self.edges):
                single = stop - start == 1
                name = f"{var.name}[{start}]" if single else f"{var.name}[{start}..{stop}]"
                type_ = ir.Scalar.BOOL if single else ir.integer_type(stop - start, word_size)
                self.parts.append(Piece(ir.Var(name, type_), None, word_size))
        elif cuts and cuts.fields:
            assert isinstance(var.type, ir.Aggregate)
            for index, type_ in enumerate(var.type.fields):
                part = ir.Var(var.name + _step(var.type, index), type_)
                self.parts.append(Piece(part, cuts.fields.get(index), word_size))

    @cached_property
    def pattern(self) -> ir.Pattern:
        """The pattern that binds it."""
        if not self.parts:
            return self.var
        return ir.Unpack(tuple([part.pattern for part in self.parts]), self.var.type, self.var.name)

    def covering(self, bits: range) -> tuple[list[ir.Var], int]:
        """The variables that hold some bits of an integer, and the first bit of the first."""
        first, last = bisect_right(self.edges, bits.start) - 1, bisect_left(self.edges, bits.stop)
        return [part.var for part in self.parts[first:last]], self.edges[first]


def _step(whole: ir.Aggregate, index: int) -> str:
    if isinstance(whole, ir.ArrayType):
        return f"[{index}]"
    return f".{whole.names[index] if whole.names and whole.names[index] else index + 1}"
