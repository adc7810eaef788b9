"""The names of the Tower gates in this process.

From level 2 up, `transpile` unrolls every gate whose name the target lacks, before any plugin of
the backend runs. Tower gates have a name per content, so a target that keeps them whole has to
learn each name, also after a pass manager has been built on it.
"""

from collections.abc import Callable
from typing import Any

from qiskit.circuit import Gate

_names: set[str] = set()
_listeners: list[Callable[[str], None]] = []


class CataloguedGate(Gate):
    """A gate that makes its name known, and that of its inverse, when built."""

    def __init__(self, name: str, *arguments: Any, **options: Any) -> None:
        super().__init__(name, *arguments, **options)
        announce(name)


def follow_names(listener: Callable[[str], None]) -> None:
    """Call `listener` with each name so far, and from now on with each new one."""
    _listeners.append(listener)
    for name in sorted(_names):
        listener(name)


def announce(name: str) -> None:
    """Make a name known."""
    stem = name.removesuffix("_dg")
    for new in {stem, f"{stem}_dg"} - _names:
        _names.add(new)
        for listener in _listeners:
            listener(new)
