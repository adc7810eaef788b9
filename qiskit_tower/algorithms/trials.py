"""Running a user's `enter` on sample subsets, to find data that would spoil a walk."""

import random
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import address_spaces
from qiskit_tower.core.containers import Container, container_of
from qiskit_tower.core.contents import content_of
from qiskit_tower.core.interpreter.faults import Fault
from qiskit_tower.core.interpreter.machine import Machine
from qiskit_tower.core.interpreter.memory import settled
from qiskit_tower.core.interpreter.runner import State, replay
from qiskit_tower.core.numbers import bit_count
from qiskit_tower.core.values import format_value, static_arrays
from qiskit_tower.diagnostics import Diagnostic, Label, TowerError, error, figure, warn
from qiskit_tower.limits import MAX_STEPS, deep_recursion

# The orders of indices are tried on this many cells, for about this many steps of the interpreter.
_MOST_CELLS = 256
_MOST_STEPS = 300_000
_LARGEST_TRIAL = 16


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


def check_room(
    program: ir.Program, heap_size: int, enter: ir.Function, size: int, subset_size: int
) -> None:
    """Enter as many indices as a step holds, or as time allows, and see that they fit.

    Raises:
        TowerError: If `enter` fails, or an array that took every index so far is too short.
    """
    trials, order = _Trials(program, min(heap_size, _MOST_CELLS), enter), list[int]()
    cells = [0]
    for y in _drawn(random.Random(1), size, subset_size + 1):
        if MAX_STEPS - trials.machine.steps_left > _MOST_STEPS:
            _warn_of_a_small_heap(enter, heap_size, cells, subset_size)
            break
        order.append(y)
        try:
            trials.run([y], False)
        except Fault:
            if not (trials.machine.exhausted and heap_size > _MOST_CELLS):
                _explain_failure(program, min(heap_size, _MOST_CELLS), enter, order, subset_size)
            _warn_of_a_small_heap(enter, heap_size, cells, subset_size)
            return
        cells.append(trials.cells_in_use())
    held = settled(trials.frame[trials.data.name])
    for count, array in _arrays(held, trials.data.type, program):
        keys = 2 ** bit_count(array.key, program.word_size)
        needed = subset_size + 1 if array.kind == "multiset" else min(subset_size + 1, keys)
        if count == len(order) and array.capacity is not None and array.capacity < needed:
            raise error(
                "bad-walk-function",
                f"the data of `{enter.name}` has room for only {array.capacity:,} items",
                Label(enter.span),
                notes=(_midway(subset_size),),
                help="take the capacity from a constant, and give the walk its `subset_size`",
            )


def _warn_of_a_small_heap(
    enter: ir.Function, heap_size: int, cells: Sequence[int], subset_size: int
) -> None:
    """`cells` are those in use after each index, of which too few were tried to fill the heap."""
    tried = len(cells) - 1
    # The later half leaves out what the first indices take once.
    half = tried // 2
    rate = (cells[tried] - cells[tried - half]) // half if half else 0
    needed = cells[tried] + rate * (subset_size + 1 - tried)
    if rate and needed > heap_size:
        title = f"the data of `{enter.name}` may need {figure(needed)} heap cells"
        notes = (
            f"`heap_size` is {figure(heap_size)}; {tried:,} indices took {cells[tried]:,} cells",
            _midway(subset_size),
        )
        advice = "raise `heap_size`, or the walk fails and its estimate is too low"
        labels = (Label(enter.span),)
        warn([Diagnostic("small-heap", title, labels, notes, advice, severity="warning")], 2)


def _arrays(value: Any, type_: ir.Type, program: ir.Program) -> Iterator[tuple[int, Container]]:
    """The containers among the fields of a value, each with its size."""
    if container := container_of(type_, program):
        yield value[0], container
    elif isinstance(type_, ir.TupleType):
        for field, field_type in zip(value, type_.fields, strict=True):
            yield from _arrays(field, field_type, program)


def _midway(subset_size: int) -> str:
    return f"midway through a step, `data` holds {subset_size + 1:,} indices, not {subset_size:,}"


def _explain_failure(
    program: ir.Program, heap_size: int, enter: ir.Function, order: Sequence[int], subset_size: int
) -> None:
    try:
        entered(program, heap_size, enter, entering(enter, order))
    except TowerError as failure:
        first, *rest = failure.diagnostics
        shown = ", ".join(map(str, order)) if len(order) <= 16 else f"{len(order):,} indices"
        notes = f"this happens when the walk enters {shown}", _midway(subset_size)
        raise TowerError(replace(first, notes=(*first.notes, *notes)), *rest) from None


def _samples(size: int, largest: int) -> Iterator[list[int]]:
    """Subsets as large as a walk's, and between them pairs: all of them, if they are few."""
    generator = random.Random(0)
    pairs = combinations(range(min(size, 64)), 2)
    for pair in pairs:
        yield list(_drawn(generator, size, largest))
        yield list(pair)


def _drawn(generator: random.Random, size: int, count: int) -> Iterator[int]:
    drawn: set[int] = set()
    while len(drawn) < count:
        if (index := generator.randrange(size)) not in drawn:
            drawn.add(index)
            yield index


class _Trials:
    """One machine that enters indices and takes them out again, so its code is made only once."""

    def __init__(self, program: ir.Program, heap_size: int, enter: ir.Function) -> None:
        self.program, (self.data, self.index) = program, enter.parameters
        self.machine = Machine(program, address_spaces(program, heap_size), {})
        self.body = (call_of(enter, ir.Const((), ir.Scalar.UNIT), *enter.parameters),)
        self.frame = {self.data.name: ir.default_value(self.data.type)}

    def outcome(self, order: Sequence[int]) -> tuple[Hashable, str]:
        """What the data and the statics hold after some indices have entered, and that as text."""
        self.run(order, False)
        memory = self.machine.snapshots()
        held = [(settled(self.frame[self.data.name]), self.data.type)]
        for section, pointee in enumerate(self.program.pointees):
            arrays = static_arrays(self.program, section)
            held += [
                (memory[section].cells[at], pointee.type) for _, cells in arrays for at in cells
            ]
        contents = tuple([content_of(*value, self.program, memory) for value in held])
        text = format_value(*held[0], self.program, memory)
        self.run(order[::-1], True)
        return contents, text

    def cells_in_use(self) -> int:
        """The most heap cells that one type has taken."""
        return max([len(s.cells) - s.space.statics for s in self.machine.stores], default=0)

    def run(self, order: Sequence[int], backwards: bool) -> None:
        """Enter some indices, or take them out."""
        with deep_recursion():
            for y in order:
                self.frame[self.index.name] = y
                self.machine.block(self.body, backwards)(self.frame)
