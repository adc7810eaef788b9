"""Compiling loops with Numba, and keeping them on disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from hashlib import blake2b
from importlib.resources import files
from typing import Any

import numba
import numpy as np
from numba.core import event

# A helper that is passed a literal 0, and later a variable, would be compiled twice.
ZERO: Any = np.int64(0)

_uncached: set[str] = set()


@cache
def _sources_digest() -> str:
    sources = [path for path in files(__package__).iterdir() if path.name.endswith(".py")]
    content = b"".join([path.read_bytes() for path in sorted(sources, key=lambda p: p.name)])
    return blake2b(content, digest_size=6).hexdigest()


def uncached_loops() -> frozenset[str]:
    """The loops that this process has had to compile without a cache to keep them in."""
    return frozenset(_uncached)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function to run without the GIL, and cache it on disk if any folder allows."""
    # Numba names the cache after the function, and watches only the file that defines it.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        native, is_cached = numba.njit(function, nogil=True, cache=True, error_model="numpy"), True
    except RuntimeError:
        native, is_cached = numba.njit(function, nogil=True, error_model="numpy"), False

    @wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal native, is_cached
        if is_cached:
            try:
                return native(*arguments)
            except OSError:
                # The disk is full, or the cache is another user's. The loop has not yet begun.
                native, is_cached = numba.njit(function, nogil=True, error_model="numpy"), False
        _uncached.add(function.__name__)
        return native(*arguments)

    return run


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper of compiled functions. It allocates nothing, so it counts no references."""
    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", forceinline=True, **bare)


@contextmanager
def announcing(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever a loop has to be compiled, rather than loaded."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
