"""Diagnostics as data, the exception that carries them, and their one renderer."""

import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from traceback import clear_frames
from typing import Any, Literal, NamedTuple

from qiskit_tower.limits import deep_recursion, without_collection

# Of a longer source line, only the part around the label is shown.
_SHOWN_COLUMNS = 120
_STYLES = {"error": "1;31", "warning": "1;33", "frame": "1;34", "strong": "1"}


@dataclass(frozen=True, eq=False)
class Source:
    """The decoded text of one file, with `\\n` line ends."""

    name: str
    text: str

    def __repr__(self) -> str:
        return f"Source({self.name!r})"

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of a character, both from 1. A tab is one column."""
        return self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)


class Span(NamedTuple):
    """The characters `start` up to `end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        """What the source says here."""
        return self.source.text[self.start : self.end]

    @property
    def location(self) -> str:
        """`file:line:column`."""
        line, column = self.source.position(self.start)
        return f"{escaped(self.source.name)}:{line}:{column}"


class Label(NamedTuple):
    """A remark under a span."""

    span: Span
    message: str = ""


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. The first label is the place it is about."""

    kind: str
    title: str
    labels: tuple[Label, ...] = ()
    notes: tuple[str, ...] = ()
    help: str | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        return render(self)


class TowerError(Exception):
    """Any error that a user can cause."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join([render(diagnostic) for diagnostic in self.diagnostics])


class TowerWarning(UserWarning):
    """A program that is valid, but probably not what its author wants."""


def error(
    kind: str, title: str, *labels: Label, notes: tuple[str, ...] = (), help: str | None = None
) -> TowerError:
    """Make the exception for a single diagnostic."""
    return TowerError(Diagnostic(kind, title, labels, notes, help))


def warn(diagnostics: Iterable[Diagnostic], depth: int = 0) -> None:
    """Issue warnings, at the line that called the public function `depth` calls above this."""
    for diagnostic in diagnostics:
        warnings.warn(TowerWarning(diagnostic), stacklevel=3 + depth)


def rounds_note(rounds: tuple[tuple[str, int], ...]) -> tuple[str, ...]:
    """The note that says in which round of its loops a statement stands, if it is in any."""
    values = " and ".join([f"{name} = {figure(value).replace(',', '')}" for name, value in rounds])
    return (f"in the round where {values}",) if rounds else ()


def figure(number: int) -> str:
    """A count for a message, which may be as large as a factorial."""
    if abs(number) < 10**15:
        return f"{number:,}"
    from decimal import Decimal

    return f"about {Decimal(number):.2e}"


def escaped(text: str) -> str:
    """Text for one line of a terminal: what could drive it is spelled out, as `\\x1b`."""
    if text.isprintable():
        return text
    return "".join([c if c.isprintable() else ascii(c)[1:-1] for c in text])


def escaped_lines(text: str) -> str:
    """Like `escaped`, for text that may have several lines."""
    return "\n".join([escaped(line) for line in text.split("\n")])


def suggest(name: str, candidates: Iterable[str]) -> str | None:
    """Help of the form "did you mean `x`?", or None if no candidate is near `name`."""
    from difflib import get_close_matches

    by_lowercase = {other.lower(): other for other in sorted(candidates) if other != name}
    near = get_close_matches(name.lower()[:100], by_lowercase, n=1)
    return f"did you mean `{by_lowercase[near[0]]}`?" if near else None


def to_json(diagnostic: Diagnostic) -> dict[str, Any]:
    """A diagnostic as plain data.

    `file`, `line`, `column` and `end` are those of the first label, or None without one. `end`
    holds the `line` and `column` just past the span.
    """
    labels = diagnostic.labels
    return {
        "severity": diagnostic.severity,
        "kind": diagnostic.kind,
        "title": diagnostic.title,
        **(_place(labels[0].span) if labels else dict.fromkeys(("file", "line", "column", "end"))),
        "labels": [{**_place(span), "message": message} for span, message in labels],
        "notes": list(diagnostic.notes),
        "help": diagnostic.help,
    }


def _place(span: Span) -> dict[str, Any]:
    line, column = span.source.position(span.start)
    end_line, end_column = span.source.position(span.end)
    end = {"line": end_line, "column": end_column}
    return {"file": span.source.name, "line": line, "column": column, "end": end}


def render(diagnostic: Diagnostic, colour: bool = False) -> str:
    """A diagnostic as text, with its source lines and no final newline."""

    def paint(text: str, style: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if colour else text

    severity, labels = diagnostic.severity, diagnostic.labels
    out = [paint(severity, severity) + paint(f": {escaped(diagnostic.title)}", "strong")]
    numbers = [label.span.source.position(label.span.start)[0] for label in labels]
    margin = " " * len(str(max(numbers, default=0)))
    bar = paint(f"{margin} |", "frame")
    for source in dict.fromkeys([label.span.source for label in labels]):
        here = [index for index, label in enumerate(labels) if label.span.source is source]
        arrow = paint(margin + ("-->" if here[0] == 0 else ":::"), "frame")
        out += [f"{arrow} {labels[here[0]].span.location}", bar]
        shown: tuple[int, str] | None = None
        for index in sorted(here, key=lambda index: labels[index].span.start):
            number = numbers[index]
            line, indent, width = _excerpt(labels[index].span)
            if shown and number > shown[0] + 1:
                out.append(paint("...", "frame"))
            if shown != (number, line):
                out.append(f"{paint(f'{number:>{len(margin)}} |', 'frame')} {line}".rstrip())
            shown = (number, line)
            remark = f"{('-' if index else '^') * width} {escaped(labels[index].message)}".rstrip()
            out.append(f"{bar} {' ' * indent}{paint(remark, 'frame' if index else severity)}")
    out += [f"{paint('note', 'strong')}: {escaped_lines(note)}" for note in diagnostic.notes]
    if diagnostic.help:
        out.append(f"{paint('help', 'strong')}: {escaped_lines(diagnostic.help)}")
    return "\n".join(out)


def _excerpt(span: Span) -> tuple[str, int, int]:
    """The first line of a span as it is shown, and the indent and width of its underline."""
    text = span.source.text
    first = text.rfind("\n", 0, span.start) + 1
    last = text.find("\n", span.start)
    last = len(text) if last < 0 else last
    opening = closing = ""
    if last - first > _SHOWN_COLUMNS:
        if span.start - first > _SHOWN_COLUMNS // 2:
            first, opening = span.start - _SHOWN_COLUMNS // 2, "..."
        if last - first > _SHOWN_COLUMNS:
            last, closing = first + _SHOWN_COLUMNS, "..."
    end = min(span.end, last)
    before = opening + _printable(text[first : span.start])
    marked = _printable(text[span.start : end])
    line = before + marked + _printable(text[end:last]) + closing
    return line, _columns(before), max(1, _columns(marked.rstrip()))


def _printable(text: str) -> str:
    """Tabs become spaces, and nothing that could drive a terminal gets through."""
    spaced = text.replace("\t", "    ")
    return "".join([c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in spaced])


def _columns(text: str) -> int:
    wide = sum([unicodedata.east_asian_width(c) in "WF" for c in text])
    return len(text) + wide - sum([bool(unicodedata.combining(c)) for c in text])


@contextmanager
def deep_stage() -> Iterator[None]:
    """Give a compiler stage room to recurse, and keep that recursion out of the traceback."""
    try:
        with deep_recursion(), without_collection():
            yield
    except TowerError as failure:
        raise TowerError(*failure.diagnostics) from None
    except MemoryError as failure:
        # The frames of the traceback hold all that was built.
        clear_frames(failure.__traceback__)
        title = "there is not enough memory to compile this"
        raise error("out-of-memory", title, help="lower a bound, a width or a length") from None
