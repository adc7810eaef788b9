"""How much memory a simulation may take."""

import os
from contextlib import suppress
from numbers import Real
from pathlib import Path

from qiskit_tower.diagnostics import error

_UNKNOWN_MACHINE = 8 << 30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_budget(max_memory_mb: float | None) -> int:
    """The budget in bytes: as given, or else half of what this process could have.

    Raises:
        TowerError: if `max_memory_mb` is not a positive number.
    """
    if max_memory_mb is None:
        return min(_machine_limits(), default=_UNKNOWN_MACHINE) // 2
    if not isinstance(max_memory_mb, Real) or not 0 < max_memory_mb < float("inf"):
        title = f"`max_memory_mb` must be a positive number, not {max_memory_mb!r}"
        raise error("bad-option", title)
    return int(max_memory_mb * 2**20)


def _machine_limits() -> list[int]:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits += [resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return [limit for limit in limits if limit > 0]
