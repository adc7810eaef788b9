"""Showing how far a long simulation is, on a terminal or in a notebook."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.execution import Progress

_QUIET_SECONDS = 2.0
_FORMAT = "{desc} {percentage:3.0f}%|{bar}|"


def check_progress(progress: Any) -> None:
    """Refuse a wrong value of the option `progress`.

    Raises:
        TowerError: unless it is None, a bool or a function.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        title = f"`progress` must be True, False or a function of (done, total), not {progress!r}"
        raise error("bad-option", title)


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def showing(progress: bool | Progress | None) -> Iterator[Progress | None]:
    """The callback for the option `progress`. A bar appears after a while, and goes at the end."""
    check_progress(progress)
    if callable(progress) or not (_is_watched() if progress is None else progress):
        yield progress if callable(progress) else None
        return
    bar, due = None, time.monotonic() + _QUIET_SECONDS

    def draw(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and done < total and time.monotonic() >= due:
            # Without ipywidgets, tqdm warns and then draws the bar as text.
            with warnings.catch_warnings(action="ignore"):
                from tqdm.auto import tqdm

            style = {"desc": "simulating", "bar_format": _FORMAT, "leave": False, "miniters": 0}
            bar = tqdm(total=total, initial=done, **style)
        elif bar is not None:
            bar.update(done - bar.n)

    try:
        yield draw
    finally:
        if bar is not None:
            bar.close()
