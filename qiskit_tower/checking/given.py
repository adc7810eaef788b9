"""Constants that are given from outside, as Python values."""

from collections.abc import Mapping
from operator import index
from reprlib import repr as short_repr
from typing import Any

from qiskit_tower.checking.type_graphs import Type, describe
from qiskit_tower.diagnostics import Label, Span, TowerError, error, figure
from qiskit_tower.limits import MAX_CONSTANT_BITS, MAX_TABLE_FIELDS, MAX_TYPE_DEPTH


def plain_constants(constants: Any) -> dict[str, Any]:
    """Constants by name, with Python's integers for NumPy's, and tuples for lists and arrays.

    Raises:
        TowerError: If they are no mapping from names, or one is too large.
    """
    if constants is None:
        return {}
    if not isinstance(constants, Mapping) or not all(isinstance(name, str) for name in constants):
        title = f"the constants must map names to values, not be {_shown(constants)}"
        raise error("bad-constant", title, help='write `constants={"N": 6}`')
    return {name: _plain(name, value, [MAX_TABLE_FIELDS], 0) for name, value in constants.items()}


def _plain(name: str, value: Any, room: list[int], depth: int) -> Any:
    size = getattr(value, "size", None)
    if isinstance(value, range):
        size = len(value[: MAX_TABLE_FIELDS + 1])
    elif isinstance(value, list | tuple | bytes | bytearray):
        size = len(value)
    if depth > MAX_TYPE_DEPTH or (isinstance(size, int) and size > room[0]):
        title = f"the constant `{name}` has more than the limit of {MAX_TABLE_FIELDS:,} values"
        raise error("bad-constant", title)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range | bytes | bytearray):
        if set(map(type, value)) <= {int, bool}:
            room[0] -= len(value)
            return tuple(value)
        return tuple([_plain(name, item, room, depth + 1) for item in value])
    room[0] -= 1
    return index(value) if hasattr(value, "__index__") and not isinstance(value, bool) else value


def _shown(value: Any) -> str:
    if type(value) is int:
        return figure(value)
    if isinstance(value, tuple):
        return f"a list of {len(value):,} value{'s' * (len(value) != 1)}"
    try:
        return str(value).lower() if isinstance(value, bool) else short_repr(value)
    except ValueError:  # It holds a number with too many digits to print.
        return f"a `{type(value).__name__}`"


def check_given(name: str, span: Span, type_: Type | None, value: Any) -> None:
    """Check a value against the declaration of its constant.

    Raises:
        TowerError: Naming the first element that does not fit.
    """
    if type_ is not None:
        _check(name, span, type_, value)
    elif type(value) is not int or value.bit_length() > MAX_CONSTANT_BITS:
        help_ = f"declare its type, as in `const {name}: uint<8>[N];`"
        needed = f"an integer{f' of at most {MAX_CONSTANT_BITS:,} bits' * (type(value) is int)}"
        raise _ill_fitting(name, span, needed, value, help_ if isinstance(value, tuple) else None)


def _check(place: str, span: Span, type_: Type, value: Any) -> None:
    if type_.kind == "uint":
        if type(value) is not int or value < 0 or value >> type_.size:
            top = (1 << type_.size) - 1 if type_.size <= 64 else f"2^{type_.size} - 1"
            wider = type(value) is int and value > 0
            help_ = f"declare it with `uint<{value.bit_length()}>`" if wider else None
            needed = f"a `{describe(type_)}`, from 0 to {top}"
            raise _ill_fitting(place, span, needed, value, help_)
    elif type_.kind == "bool":
        if not isinstance(value, bool):
            help_ = "give booleans; a NumPy array converts with `.astype(bool)`"
            raise _ill_fitting(place, span, "true or false", value, help_)
    else:
        count = type_.size if type_.kind == "array" else len(type_.parts)
        if not isinstance(value, tuple) or len(value) != count:
            needed = f"a `{describe(type_)}`, of {count:,} value{'s' * (count != 1)}"
            raise _ill_fitting(place, span, needed, value, None)
        if not _are_numbers(type_, value):
            for at, (part, item) in enumerate(zip(type_.members, value, strict=True)):
                step = f"[{at}]" if type_.kind == "array" else f".{at + 1}"
                _check(place + step, span, part, item)


def _are_numbers(type_: Type, value: tuple[Any, ...]) -> bool:
    """Whether a table of integers fits, found without a step for each entry."""
    if type_.kind != "array" or type_.parts[0].kind != "uint" or set(map(type, value)) != {int}:
        return False
    return min(value) >= 0 and not max(value) >> type_.parts[0].size


def _ill_fitting(place: str, span: Span, needed: str, value: Any, help: str | None) -> TowerError:
    if isinstance(value, float) and needed != "true or false":
        help = "give integers; a NumPy array converts with `.astype(int)`"
    title = f"the constant `{place}` must be {needed}, but is given {_shown(value)}"
    help = help or "give a value that fits its declaration"
    return error("bad-constant", title, Label(span, "declared here"), help=help)
