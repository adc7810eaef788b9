"""The sizes past which work is refused, and the stack room that work below them needs."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MAX_WORD_SIZE = 64
MAX_HEAP_SIZE = 2**20
MAX_COUNTED_HEAP_SIZE = 2**62
MAX_SOURCE_BYTES = 4_000_000
MAX_TOKENS = 1_000_000
MAX_NESTING = 256
MAX_CHAIN = 25_000
MAX_ERRORS = 50
MAX_TYPE_DEPTH = 100
MAX_TYPE_FIELDS = 10_000
MAX_WIDTH = 4096
MAX_CONSTANT_BITS = 2**20
MAX_TABLE_FIELDS = 2**22
MAX_TABLE_BITS = 2**28
MAX_UNROLLED = 1_000_000
MAX_INSTANCES = 10_000
MAX_INSTANCE_DEPTH = 300
MAX_STATIC_FIELDS = 2**20
MAX_BOUND = 10_000
MAX_STEPS = 10_000_000
MAX_GATES = 200_000_000
MAX_QUBITS = 1_000_000
MAX_SYMMETRIZATION_GATES = 5_000_000
MAX_FUNCTION_GATES = 2_000_000
MAX_PRODUCT_CARRIES = 150_000
MAX_PLAIN_GATES = 3_000_000
MAX_MEASURED_GATES = 10_000_000

_FRAMES = 1_000_000
_lock = threading.Lock()
_users = 0
_usual_limit = 0


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lift Python's recursion limit while a stage walks a program.

    Calls from Python to Python take no C stack, so this is safe for plain recursion. Recursion
    that passes through C (generators, `map`, `functools.cache`, `==`, `pickle`) must stay shallow.
    """
    global _users, _usual_limit
    with _lock:
        if _users == 0:
            _usual_limit = sys.getrecursionlimit()
            sys.setrecursionlimit(max(_usual_limit, _FRAMES))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                sys.setrecursionlimit(_usual_limit)


@contextmanager
def without_collection() -> Iterator[None]:
    """For work whose objects nearly all live to its end, where looking for garbage only costs."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
