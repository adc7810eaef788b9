"""The shapes that a walk asks of a user's functions."""

from typing import Any

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import Compilation
from qiskit_tower.core.numbers import bit_count
from qiskit_tower.core.values import format_type
from qiskit_tower.diagnostics import Label, TowerError, error, figure

_ENTER = "fun {}(data: D, y: uint<W>)"
_MARKED = "fun {}(data: D) -> bool"
_FUNCTION = "fun {}(x: uint<W>) -> V"


def _misshapen(function: ir.Function, form: str, fault: str) -> TowerError:
    help_ = f"declare it as `{form.format(function.name)}`"
    title = f"the walk cannot use `{function.name}`: {fault}"
    return error("bad-walk-function", title, Label(function.span), help=help_)


def _checked(compilation: Compilation, name: Any, form: str, parameters: int) -> ir.Function:
    function = compilation.entry(name)
    if len(function.parameters) != parameters:
        count = f"{parameters} parameter{'s' * (parameters > 1)}"
        raise _misshapen(function, form, f"it must have {count}, not {len(function.parameters)}")
    if function.bounded and function.default_bound is None:
        raise _misshapen(function, form, "its bound has no default, such as `[n = 4]`")
    return function


def _check_index(compilation: Compilation, function: ir.Function, form: str, size: int) -> None:
    index, program = function.parameters[-1], compilation.program
    shown = format_type(index.type, program)
    if not ir.is_integer(index.type):
        raise _misshapen(
            function, form, f"the index `{index.name}` must be an integer, not `{shown}`"
        )
    if size - 1 >> bit_count(index.type, program.word_size):
        needed = f"{figure(size)} indices need `uint<{(size - 1).bit_length()}>`"
        raise _misshapen(function, form, f"`{index.name}` is a `{shown}`, but {needed}")
    if index.name in compilation.changes_of(function):
        raise _misshapen(function, form, f"it may change the index `{index.name}`")


def _check_pure(compilation: Compilation, function: ir.Function, form: str) -> None:
    if changes := compilation.changes_of(function):
        names = [f"`{name}`" for name in changes if isinstance(name, str)]
        raise _misshapen(function, form, f"it may change {min(names, default='memory')}")


def checked_function(compilation: Compilation, name: Any, size: int) -> ir.Function:
    """A function from indices to values without pointers, which changes nothing.

    Raises:
        TowerError: If there is no such function.
    """
    function = _checked(compilation, name, _FUNCTION, 1)
    _check_index(compilation, function, _FUNCTION, size)
    _check_pure(compilation, function, _FUNCTION)
    if ir.holds_pointer(function.result.type) or function.result.type is ir.Scalar.UNIT:
        shown = format_type(function.result.type, compilation.program)
        raise _misshapen(
            function, _FUNCTION, f"it must return a value without pointers, not `{shown}`"
        )
    return function


def checked_pair(
    compilation: Compilation, enter_name: Any, marked_name: Any, size: int
) -> tuple[ir.Function, ir.Function]:
    """The `enter` and the `marked` of a walk.

    Raises:
        TowerError: If one is missing, or has the wrong shape.
    """
    enter = _checked(compilation, enter_name, _ENTER, 2)
    _check_index(compilation, enter, _ENTER, size)
    if enter.result.type is not ir.Scalar.UNIT:
        raise _misshapen(enter, _ENTER, "it must return nothing")
    marked = _checked(compilation, marked_name, _MARKED, 1)
    if marked.result.type is not ir.Scalar.BOOL:
        raise _misshapen(marked, _MARKED, "it must return a `bool`")
    own, data = marked.parameters[0].type, enter.parameters[0].type
    if own != data:
        types = [format_type(type_, compilation.program) for type_ in (own, data)]
        fault = f"it takes a `{types[0]}`, but `{enter.name}` takes a `{types[1]}`"
        raise _misshapen(marked, _MARKED, fault)
    _check_pure(compilation, marked, _MARKED)
    return enter, marked
