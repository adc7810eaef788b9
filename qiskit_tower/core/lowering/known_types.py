"""The way back from Core's types, for statements that follow a program."""

from collections.abc import Sequence

from qiskit_tower.checking.type_graphs import BOOL, UNIT, Type, integer
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.numbers import bit_count


class KnownTypes:
    """The Core types of a program, as the checker's graphs again.

    Equivalent types share a section, and may name their fields differently. So a cell's names are
    left out, and are looked up among the declarations instead.
    """

    def __init__(self, pointees: Sequence[ir.Pointee], word_size: int) -> None:
        self._word_size = word_size
        self.pointees = [Type("unit") for _ in pointees]
        for node, pointee in zip(self.pointees, pointees, strict=True):
            node.become(self.type(pointee.type, named=False))
            node.name = pointee.name

    def type(self, type_: ir.Type, named: bool = True) -> Type:
        """The graph of a type, with the names of its fields if `named`."""
        if isinstance(type_, ir.TupleType):
            parts = [self.type(part, named) for part in type_.fields]
            return Type("tuple", parts, names=type_.names if named else ())
        if isinstance(type_, ir.ArrayType):
            return Type("array", [self.type(type_.element, named)], size=type_.length)
        if isinstance(type_, ir.PointerType):
            pointer = Type("ptr")
            pointer.parts = (self.pointees[type_.section],)
            return pointer
        if ir.is_integer(type_):
            return integer(bit_count(type_, self._word_size), self._word_size)
        return BOOL if type_ is ir.Scalar.BOOL else UNIT
