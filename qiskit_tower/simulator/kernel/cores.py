"""Spreading compiled loops over the cores."""

import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# Rough nanoseconds of work in one task: enough to pay for a thread, little enough for Ctrl-C.
_SHORTEST_TASK = 400_000
_LONGEST_TASK = 50_000_000
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_alone = ContextVar("alone", default=False)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep `spread` in the calling thread."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def spread(
    task: Callable[[int, int], T], count: int, cost: float, abort: Callable[[], None] = lambda: None
) -> Generator[T, None, None]:
    """Yield `task(start, stop)` for the parts of `range(count)` in order, using all cores.

    `cost` estimates the nanoseconds for one item. If the caller stops early, as on Ctrl-C, `abort`
    is called and the parts that have not begun are dropped. The threads last for one call only,
    since Qiskit and executors fork.
    """
    total = count * cost
    if total < 2 * _SHORTEST_TASK:
        yield task(0, count)
        return
    if _alone.get():
        size = max(1, int(_LONGEST_TASK / cost))
        yield from (task(at, min(at + size, count)) for at in range(0, count, size))
        return
    size = max(1, int(min(max(total / (4 * _CORES), _SHORTEST_TASK), _LONGEST_TASK) / cost))
    pool = ThreadPoolExecutor(_CORES)
    try:
        parts = [pool.submit(task, at, min(at + size, count)) for at in range(0, count, size)]
        for part in parts:
            yield part.result()
    except BaseException:
        abort()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
