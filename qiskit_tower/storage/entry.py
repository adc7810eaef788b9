"""What every stored object becomes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit_tower.diagnostics import error

VERSION = 1


class Entry(NamedTuple):
    """`data` is what JSON can hold. `parts` are the objects that it needs, each an entry too."""

    kind: str
    data: Any
    parts: Sequence[Any] = ()


def check_version(version: Any, what: str) -> None:
    """Refuse data of a format that this release does not know.

    Raises:
        TowerError: If it is from a later release.
        ValueError: If it has no version.
    """
    if type(version) is not int or version < 1:
        raise ValueError("it has no format version")
    if version > VERSION:
        title = f"{what} has format version {version}, and this release reads up to {VERSION}"
        raise error("later-format", title, help="upgrade qiskit-tower")
