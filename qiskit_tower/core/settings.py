"""The one place where word sizes, heap sizes and bounds from the user are checked."""

from operator import index
from typing import Any

from qiskit_tower import limits
from qiskit_tower.core.intermediate import Function
from qiskit_tower.diagnostics import Label, error


def as_integer(value: Any) -> int | None:
    """A Python or NumPy integer as an `int`; None for anything else, `bool` included."""
    if isinstance(value, bool):
        return None
    try:
        return index(value)
    except TypeError:
        return None


def abridged(value: Any) -> str:
    """A `repr` that is short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return f"a number of {value.bit_length():,} bits"
    from reprlib import repr as short_repr

    return short_repr(value)


def checked_integer(name: str, value: Any, lowest: int, highest: int) -> int:
    """The value of an integer setting.

    Raises:
        TowerError: If it is no integer, or out of range.
    """
    number = as_integer(value)
    if number is None or not lowest <= number <= highest:
        title = f"{name} must be an integer from {lowest} to {highest:,}, not {abridged(value)}"
        raise error("bad-setting", title)
    return number


def checked_word_size(word_size: Any) -> int:
    """The bits of a `uint`."""
    return checked_integer("the word size", word_size, 1, limits.MAX_WORD_SIZE)


def checked_heap_size(heap_size: Any, counting: bool = False) -> int:
    """The heap cells of each pointee type. Counting builds none, and so allows far more."""
    cells = checked_integer("the heap size", heap_size, 1, limits.MAX_COUNTED_HEAP_SIZE)
    if cells > limits.MAX_HEAP_SIZE and not counting:
        raise error(
            "bad-setting",
            f"the heap size must be at most {limits.MAX_HEAP_SIZE:,} to run or build a program, "
            f"not {cells:,}",
            help="a larger heap can still be counted, by `tower count` or `program.count`",
        )
    return cells


def checked_lookup_scratch(qubits: Any) -> int | None:
    """The cap on the scratch of one lookup, if there is one."""
    if qubits is None:
        return None
    return checked_integer("the scratch of a lookup", qubits, 1, limits.MAX_QUBITS)


def checked_bound(function: Function, bound: Any) -> int | None:
    """The recursion bound for an entry function.

    Raises:
        TowerError: If the bound is missing, needless, no integer or out of range.
    """
    bound = function.default_bound if bound is None else bound
    if function.bounded and bound is None:
        raise error(
            "missing-bound",
            f"`{function.name}` needs a recursion bound",
            Label(function.span, "declared with a bound"),
            help="give one with `--bound N`, or `bound=N` in Python",
        )
    if not function.bounded and bound is not None:
        raise error(
            "needless-bound",
            f"`{function.name}` takes no recursion bound",
            Label(function.span, "declared without a bound"),
            help="leave the bound out",
        )
    return None if bound is None else checked_integer("the bound", bound, 0, limits.MAX_BOUND)
