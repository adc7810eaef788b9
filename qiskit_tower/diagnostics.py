"""Diagnostics as data, and the exception that carries them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


@dataclass(frozen=True, eq=False)
class Source:
    """The decoded text of one file, with `\\n` line ends."""

    name: str
    text: str


class Span(NamedTuple):
    """The characters `start` up to `end` of a source."""

    source: Source
    start: int
    end: int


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


class TowerError(Exception):
    """Any error that a user can cause."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(diagnostic.title for diagnostic in self.diagnostics)


def error(
    kind: str, title: str, *labels: Label, notes: tuple[str, ...] = (), help: str | None = None
) -> TowerError:
    """Make the exception for a single diagnostic."""
    return TowerError(Diagnostic(kind, title, labels, notes, help))
