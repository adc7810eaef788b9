"""Where the bits of values and of heap cells lie."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit_tower.core.address_spaces import AddressSpace, address_spaces
from qiskit_tower.core.intermediate import (
    Aggregate,
    ArrayType,
    PointerType,
    Program,
    Scalar,
    SizedType,
    TupleType,
    Type,
    Value,
    holds_pointer,
    part_type,
)
from qiskit_tower.pickling import Constant

# Shifting a longer array's bits once for each element would take quadratic time.
_LONGEST_WALK = 64


class Section(NamedTuple):
    """The memory of one pointee type, as a run of bits.

    The run holds the static cells, then the head of the free list, then the heap cells. A free
    cell keeps its link in its lowest bits. Without heap cells there is no head.
    """

    number: int
    name: str
    type: Type
    space: AddressSpace
    value_bits: int

    @property
    def link_bits(self) -> int:
        """The width of the head and of a link."""
        return self.space.bits if self.space.heap else 0

    @property
    def heap_cell_bits(self) -> int:
        """The width of a heap cell: enough for a value or a link."""
        return max(self.value_bits, self.link_bits)

    @property
    def head_offset(self) -> int:
        """Where the head of the free list starts."""
        return self.space.statics * self.value_bits

    @property
    def bits(self) -> int:
        """The length of the run."""
        return self.head_offset + self.link_bits + self.space.heap * self.heap_cell_bits

    def cell_offset(self, address: int) -> int:
        """Where a cell starts."""
        if address <= self.space.statics:
            return (address - 1) * self.value_bits
        before = address - self.space.statics - 1
        return self.head_offset + self.link_bits + before * self.heap_cell_bits


@dataclass(frozen=True, eq=False)
class Layout(Constant):
    """The bit layout of one program at one heap size. Little-endian, fields in order."""

    program: Program
    spaces: tuple[AddressSpace, ...]
    _widths: dict[Type, int] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, program: Program, heap_size: int, extensible: bool = False) -> "Layout":
        """Lay out a program; `extensible` as in `address_spaces`."""
        return cls(program, address_spaces(program, heap_size, extensible))

    def section(self, number: int) -> Section:
        """The memory that pointers of one type lead to."""
        pointee = self.program.pointees[number]
        space = self.spaces[number]
        return Section(number, pointee.name, pointee.type, space, self.width(pointee.type))

    def width(self, type_: Type) -> int:
        """How many bits a value takes."""
        if isinstance(type_, Scalar):
            return self.program.word_size if type_ is Scalar.UINT else int(type_ is Scalar.BOOL)
        if isinstance(type_, PointerType):
            return self.spaces[type_.section].bits
        if isinstance(type_, SizedType):
            return type_.bits
        if isinstance(type_, ArrayType):
            return type_.length * self.width(type_.element)
        if type_ not in self._widths:
            self._widths[type_] = sum([self.width(part) for part in type_.fields])
        return self._widths[type_]

    def used_width(self, type_: Type) -> int:
        """How many low bits of a number or a pointer take part in arithmetic."""
        if isinstance(type_, PointerType):
            return self.spaces[type_.section].used_bits
        return self.width(type_)

    def part(self, type_: Type, path: tuple[int, ...]) -> range:
        """The bits of the field that the indices in `path` lead to."""
        start = 0
        for index in path:
            whole, type_ = type_, part_type(type_, (index,))
            if isinstance(whole, TupleType):
                start += sum([self.width(before) for before in whole.fields[:index]])
            else:
                start += index * self.width(type_)
        return range(start, start + self.width(type_))

    def by_significance(self, type_: Type, offset: int = 0) -> list[int]:
        """The bits of a value that is read as a number, lowest first. Its last field is lowest."""
        end = offset + self.width(type_)
        if not isinstance(type_, Aggregate):
            return list(range(offset, end))
        order = []
        for part in reversed(type_.fields):
            end -= self.width(part)
            order += self.by_significance(part, end)
        return order

    def pointers(self, type_: Type, offset: int = 0) -> list[tuple[int, int]]:
        """The bit offset and the section of each pointer in a value."""
        if isinstance(type_, PointerType):
            return [(offset, type_.section)]
        found = []
        for part in type_.fields if isinstance(type_, Aggregate) and holds_pointer(type_) else ():
            found += self.pointers(part, offset)
            offset += self.width(part)
        return found

    def encode(self, value: Value, type_: Type) -> int:
        """The bits of a value."""
        if not isinstance(type_, Aggregate):
            return int(value) if isinstance(value, int) else 0
        assert isinstance(value, tuple)
        if isinstance(type_, ArrayType) and len(value) > _LONGEST_WALK:
            low, high, half = *_halves(type_), len(value) // 2
            upper = self.encode(value[half:], high) << self.width(low)
            return upper | self.encode(value[:half], low)
        bits = 0
        for item, part in zip(reversed(value), reversed(type_.fields), strict=True):
            bits = bits << self.width(part) | self.encode(item, part)
        return bits

    def decode(self, bits: int, type_: Type) -> Value:
        """The value in the lowest bits of `bits`."""
        if isinstance(type_, ArrayType) and type_.length > _LONGEST_WALK:
            low, high = _halves(type_)
            lower = self.decode(bits & (1 << self.width(low)) - 1, low)
            upper = self.decode(bits >> self.width(low), high)
            assert isinstance(lower, tuple) and isinstance(upper, tuple)
            return lower + upper
        if isinstance(type_, Aggregate):
            items = []
            for part in type_.fields:
                items.append(self.decode(bits, part))
                bits >>= self.width(part)
            return tuple(items)
        bits &= (1 << self.width(type_)) - 1
        if isinstance(type_, PointerType):
            return bits or None
        return () if type_ is Scalar.UNIT else bool(bits) if type_ is Scalar.BOOL else bits


def _halves(array: ArrayType) -> tuple[ArrayType, ArrayType]:
    half = array.length // 2
    return ArrayType(array.element, half), ArrayType(array.element, array.length - half)
