"""What the checker's messages share."""

from dataclasses import replace

from qiskit_tower.checking.namespaces import Trail
from qiskit_tower.checking.type_graphs import Type, describe
from qiskit_tower.diagnostics import Label, Span, TowerError, error, rounds_note
from qiskit_tower.limits import MAX_CHAIN

_MOST_NOTES = 8


class Unresolved(Exception):
    """An expression needs the type of a `null`, which only a later statement can fix."""


class _Traced(TowerError):
    """An error that says already where it arose."""


def traced(failure: TowerError, rounds: tuple[tuple[str, int], ...], trail: Trail) -> TowerError:
    """An error with the round of its loops, and the calls that led to its instance."""
    if isinstance(failure, _Traced):
        return failure
    notes = [*rounds_note(rounds), *trail.notes]
    if len(notes) > _MOST_NOTES:
        half = _MOST_NOTES // 2
        notes[half:-half] = [f"... and in {len(notes) - _MOST_NOTES} more"]
    start = (Label(trail.start, "this led to the instance"),) if trail.start else ()
    return _Traced(
        *[
            replace(found, labels=(*found.labels, *start), notes=(*found.notes, *notes))
            for found in failure.diagnostics
        ]
    )


def has_type(span: Span, type_: Type) -> Label:
    """A label that states a type."""
    return Label(span, f"this is `{describe(type_)}`")


def brief(span: Span) -> str:
    """Source text to quote in a message, or dots if it is too long for that."""
    return span.text if span.end - span.start <= 50 and span.text.isprintable() else "..."


def chain_too_long(span: Span, links: str) -> TowerError:
    """The refusal of a chain past the limit."""
    title = f"this chain of {links} is longer than the limit of {MAX_CHAIN:,}"
    return error("chain-too-long", title, Label(span), help="split it into several")


def unknown_pointee(span: Span) -> TowerError:
    """The error for a `null` whose type is needed, but never fixed."""
    title = "nothing says what type this `null` points to"
    help_ = "write `default<ptr<T>>` in place of `null`"
    return error("unknown-pointee", title, Label(span, "the type is needed here"), help=help_)


def mismatch(span: Span, found: Type, wanted: Type, *why: Label, help: str | None) -> TowerError:
    """The error for what stands at `span`, which has another type than it should."""
    if found.kind == wanted.kind == "uint":
        title = f"the widths differ: expected {wanted.size} bits, found {found.size}"
        text = brief(span)
        operand = f"({text})" if " " in text else text
        effect = "adds zeros" if found.size < wanted.size else "drops the high bits"
        help = f"write `{operand} as {describe(wanted)}`, which {effect}"
        return error("unequal-widths", title, has_type(span, found), *why, help=help)
    title = f"expected `{describe(wanted)}`, found `{describe(found)}`"
    if wanted.kind == "bool" and found.kind in ("uint", "ptr"):
        help = help or f"compare it, as in `x != {'0' if found.kind == 'uint' else 'null'}`"
    if wanted.kind == "uint" and found.kind == "bool":
        help = help or f"convert it with `as {describe(wanted)}`"
    return error("type-mismatch", title, has_type(span, found), *why, help=help)
