"""How much memory a simulation may take."""

import os
from contextlib import suppress
from numbers import Real
from pathlib import Path, PurePosixPath

from qiskit_tower.diagnostics import error

_UNKNOWN_MACHINE = 8 << 30
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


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


def _cgroup_limit_files() -> list[Path]:
    """Where limits may stand: in this process's control group, and in each one around it."""
    groups = {"": "/", "memory": "/"}
    with suppress(ValueError, OSError):
        for line in os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            groups.update(dict.fromkeys(controllers.split(","), path))
    files = []
    # Version 2 has one tree for all controllers, and version 1 a tree for each.
    for tree, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        parts = PurePosixPath(groups[tree]).parts[1:]
        # A container may see only a subtree, whose root is then one of the groups on its path.
        while parts and not os.path.isdir(_CGROUP_ROOT.joinpath(tree, *parts)):
            parts = parts[1:]
        files += [_CGROUP_ROOT.joinpath(tree, *parts[:n], name) for n in range(len(parts) + 1)]
    return files


def _machine_limits() -> list[int]:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _cgroup_limit_files():
        with suppress(ValueError, OSError):
            limits.append(int(path.read_text()))
    with suppress(ImportError):
        import resource

        limits += [resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return [limit for limit in limits if limit > 0]
