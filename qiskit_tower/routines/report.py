"""Counts as text, however many digits they have."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any


def digits(count: int, style: str = ",") -> str:
    """A count in full. Python refuses to write an `int` of more than 4,300 digits."""
    from decimal import Decimal

    return format(Decimal(count), style)


def full_repr(cost: Any) -> str:
    """The `repr` of a dataclass of counts."""
    values = {field.name: getattr(cost, field.name) for field in fields(cost)}
    shown = [f"{n}={digits(v, 'f') if type(v) is int else repr(v)}" for n, v in values.items()]
    return f"{type(cost).__name__}({', '.join(shown)})"


def table(rows: Sequence[tuple[str, int, str]]) -> list[str]:
    """Names, counts and notes, in columns."""
    left = max([len(name) for name, _, _ in rows])
    right = max([len(digits(count)) for _, count, _ in rows])
    return [f"{n:<{left}}  {digits(count):>{right}}  {note}".rstrip() for n, count, note in rows]
