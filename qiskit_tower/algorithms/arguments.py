"""The lists of numbers that the algorithms take."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

from qiskit_tower.core.settings import abridged, as_integer
from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_TABLE_FIELDS


def listed(name: str, values: Any, items: str, dimensions: tuple[int, ...] = (1,)) -> list[Any]:
    """The items of a sequence or an array.

    Raises:
        TowerError: If it is something else, has no order, or is too long.
    """
    if isinstance(values, str | Mapping | Set) or not isinstance(values, Iterable):
        raise error("bad-input", f"{name} must be a sequence of {items}, not {abridged(values)}")
    shape = getattr(values, "shape", None)
    if isinstance(shape, tuple) and len(shape) not in dimensions:
        needed = "one-dimensional" if dimensions == (1,) else "a row for each point"
        title = f"{name} must be {needed}, but this {type(values).__name__} has shape {shape}"
        raise error("bad-input", title, help="pass one row or one column, or a flat list")
    # A table would iterate over its labels.
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    found = list(islice(values, MAX_TABLE_FIELDS + 1))
    if len(found) > MAX_TABLE_FIELDS:
        raise error("bad-input", f"{name} has more than the limit of {MAX_TABLE_FIELDS:,} items")
    return found


def whole_number(name: str, value: Any) -> int:
    """An integer of any sign.

    Raises:
        TowerError: If it is none.
    """
    if (number := as_integer(value)) is None:
        raise error("bad-input", f"{name} must be an integer, not {abridged(value)}")
    return number


def check_enough(count: int, items: str) -> None:
    """Refuse fewer items than a walk needs."""
    if count < 3:
        raise error(
            "bad-input",
            f"the walk needs at least 3 {items}, not {count}",
            notes=("a subset must have room for a pair and leave an index outside",),
        )
