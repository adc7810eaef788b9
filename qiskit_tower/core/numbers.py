"""Values without pointers, read as numbers. The first field is the most significant."""

from qiskit_tower.core import intermediate as ir


def bit_count(type_: ir.Type, word_size: int) -> int:
    """The width of a type."""
    if isinstance(type_, ir.SizedType):
        return type_.bits
    if isinstance(type_, ir.ArrayType):
        return type_.length * bit_count(type_.element, word_size)
    if isinstance(type_, ir.TupleType):
        return sum([bit_count(part, word_size) for part in type_.fields])
    return word_size if type_ is ir.Scalar.UINT else int(type_ is ir.Scalar.BOOL)


def element_count(type_: ir.Type, word_size: int) -> int:
    """How many indices an array or an integer has."""
    return type_.length if isinstance(type_, ir.ArrayType) else bit_count(type_, word_size)


def to_number(value: ir.Value, type_: ir.Type, word_size: int) -> int:
    """A value's number."""
    if not isinstance(type_, ir.Aggregate):
        return int(value) if isinstance(value, int) else 0
    assert isinstance(value, tuple)
    number = 0
    for item, part in zip(value, type_.fields, strict=True):
        number = number << bit_count(part, word_size) | to_number(item, part, word_size)
    return number


def from_number(number: int, type_: ir.Type, word_size: int) -> ir.Value:
    """The value that the lowest bits of a number stand for."""
    if isinstance(type_, ir.Aggregate):
        items = []
        for part in reversed(type_.fields):
            items.append(from_number(number, part, word_size))
            number >>= bit_count(part, word_size)
        return tuple(items[::-1])
    number &= (1 << bit_count(type_, word_size)) - 1
    return () if type_ is ir.Scalar.UNIT else bool(number) if type_ is ir.Scalar.BOOL else number
