"""What a walk asks of a user's functions, checked before anything is built."""

import random
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import address_spaces
from qiskit_tower.core.contents import content_of
from qiskit_tower.core.front_end import Compilation
from qiskit_tower.core.interpreter.faults import Fault
from qiskit_tower.core.interpreter.machine import Machine
from qiskit_tower.core.interpreter.memory import settled
from qiskit_tower.core.interpreter.runner import State, replay
from qiskit_tower.core.numbers import bit_count
from qiskit_tower.core.values import format_type, format_value, static_arrays
from qiskit_tower.diagnostics import Label, TowerError, error, figure
from qiskit_tower.limits import MAX_STEPS, deep_recursion

_ENTER = "fun {}(data: D, y: uint<W>)"
_MARKED = "fun {}(data: D) -> bool"
_FUNCTION = "fun {}(x: uint<W>) -> V"
# The orders of indices are tried on this many cells, for about this many steps of the interpreter.
_MOST_CELLS = 256
_MOST_STEPS = 300_000
_LARGEST_TRIAL = 16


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


def call_of(function: ir.Function, target: ir.Pattern, *arguments: ir.Atom) -> ir.Call:
    """A call from outside the program."""
    bound = None if function.default_bound is None else ir.Bound(function.default_bound)
    return ir.Call(
        target, function.name, bound, arguments, False, ir.Origin(function.span, function.name)
    )


def entering(enter: ir.Function, indices: Sequence[int]) -> ir.Body:
    """What enters some indices into the variable `data`."""
    data, index = enter.parameters
    nothing, held = ir.Const((), ir.Scalar.UNIT), ir.Var("data", data.type)
    return tuple([call_of(enter, nothing, held, ir.Const(y, index.type)) for y in indices])


def entered(program: ir.Program, heap_size: int, enter: ir.Function, body: ir.Body) -> State:
    """The state after some statements on a default `data`."""
    start = {"data": ir.default_value(enter.parameters[0].type)}
    return replay(program, address_spaces(program, heap_size), body, start, {})


def check_history(
    program: ir.Program, heap_size: int, enter: ir.Function, size: int, subset_size: int
) -> None:
    """Enter sample subsets in two orders each, and compare what `data` then holds.

    Raises:
        TowerError: If it differs, or `enter` fails.
    """
    trials = _Trials(program, min(heap_size, _MOST_CELLS), enter)
    for indices in _samples(size, min(subset_size + 1, _LARGEST_TRIAL)):
        if MAX_STEPS - trials.machine.steps_left > _MOST_STEPS:
            return
        orders = indices, indices[1:][::-1] + indices[:1]
        try:
            (one, first), (other, second) = [trials.outcome(order) for order in orders]
        except Fault:
            if trials.machine.exhausted and heap_size > _MOST_CELLS:
                return
            for order in orders:
                _explain_failure(program, min(heap_size, _MOST_CELLS), enter, order, subset_size)
            return
        if one != other:
            first_order, second_order = [", ".join(map(str, order)) for order in orders]
            raise error(
                "history-dependent",
                f"the data of `{enter.name}` remembers the order of its indices",
                Label(enter.span),
                notes=(
                    f"entering {first_order} gives {first}",
                    f"entering {second_order} gives {second}",
                    "equal subsets would not interfere, so the walk would gain nothing",
                ),
                help="keep the data in Ground's sets, maps and multisets, and in sums and XORs",
            )


def _explain_failure(
    program: ir.Program, heap_size: int, enter: ir.Function, order: Sequence[int], subset_size: int
) -> None:
    try:
        entered(program, heap_size, enter, entering(enter, order))
    except TowerError as failure:
        first, *rest = failure.diagnostics
        notes = (
            f"this happens when the walk enters {', '.join(map(str, order))}",
            f"midway through a step, `data` holds {subset_size + 1} indices, not {subset_size}",
        )
        raise TowerError(replace(first, notes=(*first.notes, *notes)), *rest) from None


def _samples(size: int, largest: int) -> Iterator[list[int]]:
    """Subsets as large as a walk's, and between them pairs: all of them, if they are few."""
    generator = random.Random(0)
    pairs = combinations(range(min(size, 64)), 2)
    for pair in pairs:
        drawn: dict[int, None] = {}
        while len(drawn) < largest:
            drawn[generator.randrange(size)] = None
        yield list(drawn)
        yield list(pair)


class _Trials:
    """One machine that enters indices and takes them out again, so its code is made only once."""

    def __init__(self, program: ir.Program, heap_size: int, enter: ir.Function) -> None:
        self.program, (self.data, self.index) = program, enter.parameters
        self.machine = Machine(program, address_spaces(program, heap_size), {})
        self.body = (call_of(enter, ir.Const((), ir.Scalar.UNIT), *enter.parameters),)
        self.frame = {self.data.name: ir.default_value(self.data.type)}

    def outcome(self, order: Sequence[int]) -> tuple[Hashable, str]:
        """What the data and the statics hold after some indices have entered, and that as text."""
        self._run(order, False)
        memory = self.machine.snapshots()
        held = [(settled(self.frame[self.data.name]), self.data.type)]
        for section, pointee in enumerate(self.program.pointees):
            arrays = static_arrays(self.program, section)
            held += [
                (memory[section].cells[at], pointee.type) for _, cells in arrays for at in cells
            ]
        contents = tuple([content_of(*value, self.program, memory) for value in held])
        text = format_value(*held[0], self.program, memory)
        self._run(order[::-1], True)
        return contents, text

    def _run(self, order: Sequence[int], backwards: bool) -> None:
        with deep_recursion():
            for y in order:
                self.frame[self.index.name] = y
                self.machine.block(self.body, backwards)(self.frame)
