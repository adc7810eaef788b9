"""The one name that pickles hold, `restore`, and the base of the classes that are pickled so.

The work is done in `storage` and `legacy`, which need those classes, and so load on first use.
"""

from importlib import import_module
from typing import Any, Self


def restore(version: int, kind: str, data: Any, *parts: Any) -> Any:
    """Make an object from its entry. Pickles call this, so its name and arguments never change."""
    return import_module("qiskit_tower.storage.entries").unpickled(version, kind, data, parts)


class Stored:
    """Pickles as its entry of the `.tower` format."""

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return restore, import_module("qiskit_tower.storage.entries").pickled(self)

    def __setstate__(self, state: Any) -> None:
        """Only the pickles of release 0.1.0 have a state."""
        import_module("qiskit_tower.legacy.upgrading").upgrade(self, state)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


class Constant(Stored):
    """Never changes, so that it is its own copy."""

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self


def released_name(module: str, name: str) -> Any:
    """What a pickle of release 0.1.0 means by a name that a module no longer has."""
    return import_module("qiskit_tower.legacy.names").look_up(module, name)
