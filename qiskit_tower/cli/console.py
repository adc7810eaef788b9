"""Where the command's words go: results to stdout and all else to stderr, or one JSON object."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qiskit_tower.diagnostics import Diagnostic, escaped_lines, render, to_json

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.1
_BAR_WIDTH = 30


class Console:
    """The output of one command."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._data: dict[str, Any] = {}
        self._diagnostics: list[Diagnostic] = []
        self._status = ""
        self._terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")

    def result(self, text: str, /, **data: Any) -> None:
        """Give the command's result, both for people and as data."""
        self._data.update(data)
        if text and not self._as_json:
            print(escaped_lines(text), flush=True)

    def remark(self, text: str) -> None:
        """Tell people something that is not the result."""
        if not self._as_json:
            print(escaped_lines(text), file=sys.stderr)

    def dump(self, text: str) -> None:
        """Show the state at a `***`."""
        print(escaped_lines(text), file=sys.stderr if self._as_json else sys.stdout, flush=True)

    def report(self, *diagnostics: Diagnostic) -> None:
        """Give errors or warnings."""
        colour = self._terminal and not os.environ.get("NO_COLOR")
        for diagnostic in diagnostics:
            if not self._as_json:
                gap = "\n" if self._diagnostics else ""
                print(gap + render(diagnostic, colour), file=sys.stderr)
            self._diagnostics.append(diagnostic)

    def finish(self, ok: bool) -> None:
        """Print the JSON object, if that was asked for."""
        if self._as_json:
            import json

            diagnostics = [to_json(diagnostic) for diagnostic in self._diagnostics]
            # The cost of a branching recursion can have more digits than Python writes by default.
            limit = sys.get_int_max_str_digits()
            sys.set_int_max_str_digits(0)
            try:
                print(json.dumps({"ok": ok, **self._data, "diagnostics": diagnostics}), flush=True)
            finally:
                sys.set_int_max_str_digits(limit)

    def status(self, text: str) -> None:
        """On a terminal, show what is going on, in a line that the next such text replaces."""
        if self._terminal and text != self._status:
            blank, self._status = " " * len(self._status), text
            print(f"\r{blank}\r{text}", end="", file=sys.stderr, flush=True)

    @contextmanager
    def progress(self, title: str) -> Iterator[Callable[[int, int], None] | None]:
        """A callback for (done, total) that draws a bar on long work; None off a terminal."""
        next_draw = time.monotonic() + _QUIET_SECONDS

        def draw(done: int, total: int) -> None:
            nonlocal next_draw
            if time.monotonic() >= next_draw:
                next_draw, share = time.monotonic() + _REDRAW_SECONDS, done / max(total, 1)
                self.status(f"{title} [{'#' * int(share * _BAR_WIDTH):{_BAR_WIDTH}}] {share:4.0%}")

        try:
            yield draw if self._terminal else None
        finally:
            self.status("")
