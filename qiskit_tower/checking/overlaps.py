"""Which parts of variables overlap, and the rule that a statement changes nothing that it reads.

A part is its variable's name and its constant steps. A change and a use get keys such that they
share one exactly if one part lies within the other.
"""

from collections.abc import Hashable
from typing import TypeAlias

from qiskit_tower.checking import typed
from qiskit_tower.checking.places import Place, place_of
from qiskit_tower.checking.reports import brief
from qiskit_tower.diagnostics import Label, TowerError, error

# A part of a variable, the number of a section for its cells, or `~number` for its free list.
Key: TypeAlias = tuple[Hashable, ...] | int


def _paths(place: Place) -> tuple[list[tuple[Hashable, ...]], list[tuple[Hashable, ...]]]:
    """The parts that hold a place, and those that make it up."""
    whole, bits = (place.home, *place.path), place.bits
    if bits is None:
        return [whole[:end] for end in range(1, len(whole))], [whole]
    return [whole[: end + 1] for end in range(len(whole))], [(*whole, bit) for bit in bits]


def change_keys(place: Place) -> list[Key]:
    """The keys for changing a part of a variable. A final None means "something within"."""
    holders, parts = _paths(place)
    return [*parts, *[(*holder, None) for holder in holders]]


def use_keys(place: Place) -> list[Key]:
    """The keys for mentioning a part of a variable."""
    holders, parts = _paths(place)
    return [*holders, *parts, *([(*parts[0], None)] if place.bits is None else [])]


def reads_of(*expressions: typed.Expression) -> list[typed.Expression]:
    """The largest places that some expressions read, and their calls and cells, left to right."""
    found, waiting = [], list(expressions[::-1])
    while waiting:
        node = waiting.pop()
        place = place_of(node)
        if place.is_writable or isinstance(node, typed.Call):
            found.append(node)
        if place.is_writable:
            waiting += place.inputs[::-1]
        else:
            waiting += typed.operands(node)[::-1]
    return found


def check_apart(
    changed: list[typed.Expression], read: list[typed.Expression], in_call: bool
) -> None:
    """Check that the places which a statement changes overlap nothing else that it names."""
    changes: dict[Key, typed.Expression] = {}
    for position, node in enumerate(changed + read):
        place = place_of(node)
        if place.home is not None:
            for key in use_keys(place) if changes else ():
                if key in changes:
                    raise _overlap(changes[key], node, position < len(changed), in_call)
            if position < len(changed):
                changes |= dict.fromkeys(change_keys(place), node)


def _overlap(
    first: typed.Expression, second: typed.Expression, both: bool, in_call: bool
) -> TowerError:
    text = brief(second.span)
    labels = (
        Label(second.span, "changed here too" if both else "read here"),
        Label(first.span, "changed here"),
    )
    note = "a statement that changes what it reads cannot be reversed"
    if isinstance(first, typed.Variable) and isinstance(second, typed.Variable):
        if in_call:
            title = f"`{text}` is passed twice, and the call changes it"
            help_ = "make a copy before the call, and un-assign it afterwards"
            return error("repeated-argument", title, *labels, notes=(note,), help=help_)
        title = f"`{text}` appears in its own expression"
        help_ = "use another variable for one of the two"
        return error("target-in-expression", title, *labels, notes=(note,), help=help_)
    help_ = "keep the two apart, or move one of them into a variable of its own first"
    if any(
        isinstance(step, typed.Element) for node in (first, second) for step in place_of(node).steps
    ):
        note = "a computed index counts as its whole array"
        help_ = (
            "swap one element out first: `with { let t <- default<T>; a[i] <-> t; } do ...`, "
            "or use the constant indices of a `for` loop"
        )
    title = f"`{brief(first.span)}` is changed, but overlaps `{text}`"
    return error("overlapping-places", title, *labels, notes=(note,), help=help_)
