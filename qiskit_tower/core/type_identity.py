"""Telling types apart by their structure, whatever their names or section numbers."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from qiskit_tower.core.intermediate import ArrayType, Pointee, PointerType, TupleType, Type


def renumbered(type_: Type, numbers: Mapping[int, int]) -> Type:
    """A type with its pointers leading to other section numbers."""
    if isinstance(type_, PointerType):
        return PointerType(numbers[type_.section])
    if isinstance(type_, TupleType):
        return replace(type_, fields=tuple([renumbered(part, numbers) for part in type_.fields]))
    if isinstance(type_, ArrayType):
        return ArrayType(renumbered(type_.element, numbers), type_.length)
    return type_


class _FirstVisits(dict[int, int]):
    """Numbers sections in the order in which they are asked for."""

    def __init__(self) -> None:
        self.order: list[int] = []

    def __missing__(self, section: int) -> int:
        self.order.append(section)
        return self.setdefault(section, len(self))


def type_key(type_: Type, pointees: Sequence[Pointee]) -> Hashable:
    """Equal for equivalent types, also of different programs at one word size.

    No two sections of a program are equivalent, so numbering them as they are reached is canonical.
    """
    visits = _FirstVisits()
    first = renumbered(type_, visits)
    return first, *[renumbered(pointees[section].type, visits) for section in visits.order]


def section_key(section: int, pointees: Sequence[Pointee]) -> Hashable:
    """Equal for the sections of equivalent types."""
    return type_key(PointerType(section), pointees)


def merged(
    own: Sequence[Pointee], other: Sequence[Pointee]
) -> tuple[list[Pointee], dict[int, int]]:
    """`own` with the sections that only `other` has, and the number there of each of `other`."""
    known = {section_key(number, own): number for number in range(len(own))}
    numbers = {
        number: known.setdefault(section_key(number, other), len(known))
        for number in range(len(other))
    }
    new = [other[number] for number in numbers if numbers[number] >= len(own)]
    return [*own, *[Pointee(renumbered(p.type, numbers), p.name) for p in new]], numbers
