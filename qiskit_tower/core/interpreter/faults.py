"""What can go wrong in a run, and how it is told to the user."""

import re
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from qiskit_tower import limits
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter.memory import Store, Stray, settled
from qiskit_tower.core.settings import abridged
from qiskit_tower.core.values import enclosed, format_value
from qiskit_tower.diagnostics import Diagnostic, Label, escaped, rounds_note

_MOST_SHOWN_CALLS = 12
_MOST_SHOWN_LEAKS = 5
_REASON = re.compile(r"\s*// else: *(\S.*)")


class Site(NamedTuple):
    """A statement, and whether it runs against the direction in which it is written."""

    program: ir.Program
    origin: ir.Origin
    backwards: bool

    def show(self, value: Any, type_: ir.Type) -> str:
        """A value of the running program, in Tower syntax."""
        return format_value(settled(value), type_, self.program)

    def reason(self) -> str | None:
        """What a comment `// else: ...` after an assertion says. In reverse it may not apply."""
        source, _, end = self.origin.span
        found = None if self.backwards else _REASON.match(source.text, end)
        return escaped(found[1].rstrip()) if found else None


class ActiveCall(NamedTuple):
    """One line of the call stack."""

    call: ir.Call
    bound: int | None
    reverse: bool


class Fault(Exception):
    """A failed statement. On its way out it gathers the calls around it, innermost first."""

    def __init__(
        self, site: Site, kind: str, title: str, remark: str, *more: Label, help: str | None = None
    ) -> None:
        super().__init__(title)
        remark = f"run in reverse, this {remark}" if site.backwards else f"this {remark}"
        labels = (Label(site.origin.span, remark), *more)
        self.diagnostic = Diagnostic(kind, title, labels, rounds_note(site.origin.rounds), help)
        self.calls: list[ActiveCall] = []
        self.uncomputing = False
        self.blamed = False


def instance_name(function: str, bound: int | None) -> str:
    """A function with its bound."""
    return function if bound is None else f"{function}[{bound}]"


def _pattern_text(site: Site, pattern: ir.Pattern) -> str:
    if isinstance(pattern, ir.Unpack):
        parts = [] if pattern.name else [_pattern_text(site, part) for part in pattern.fields]
        return pattern.name or enclosed(parts, pattern.type)
    if isinstance(pattern, ir.Const):
        return site.show(pattern.value, pattern.type)
    return "_" if pattern.name.startswith("%") else pattern.name


def mismatch(site: Site, pattern: ir.Pattern, found: Any) -> Fault:
    """A literal in a pattern met another value."""
    shown, wanted = site.show(found, pattern.type), _pattern_text(site, pattern)
    title = f"the value {shown} does not match the pattern `{wanted}`"
    return Fault(site, "pattern-mismatch", site.reason() or title, f"finds {shown}")


def false_assumption(site: Site) -> Fault:
    """The condition of an `assume` does not hold."""
    title = site.reason() or "what is assumed here does not hold"
    return Fault(site, "false-assumption", title, "finds false")


def wrong_unassignment(site: Site, target: ir.Pattern, held: Any, given: Any) -> Fault:
    """An un-assignment met another value than its target holds."""
    variables = [atom for atom in ir.pattern_atoms(target) if isinstance(atom, ir.Var)]
    if not variables:
        return mismatch(site, target, given)
    if isinstance(target, ir.Var) and target.name.startswith(ir.CELL_PREFIX):
        return _null_changed(site)
    type_ = target.type
    old, new = site.show(held, type_), site.show(given, type_)
    function = site.program.functions.get(site.origin.function)
    if not any(var.name.startswith("%") for var in variables):
        title = f"`{_pattern_text(site, target)}` holds {old}, but is un-assigned with {new}"
    elif function and target == function.result:
        title = f"the result of `{function.name}` holds {old}, but is un-assigned with {new}"
    else:
        title = f"part of this statement was {old}, but is {new} when it is uncomputed"
    return Fault(site, "wrong-unassignment", site.reason() or title, f"gives {new}, not {old}")


def _null_changed(site: Site) -> Fault:
    """Only null leaves a value behind when the cell is swapped back."""
    fault = Fault(
        site._replace(backwards=False),
        "null-changed",
        "a cell is changed through null, so the new value has nowhere to go",
        "follows a pointer that is null",
        help="test the pointer first, with `if p != null`",
    )
    fault.blamed = True
    return fault


def changed_literal(site: Site, function: ir.Function, name: str, old: Any, new: Any) -> Fault:
    """A callee did not restore a literal argument."""
    type_ = {var.name: var.type for var in function.parameters}[name]
    before, after = site.show(old, type_), site.show(new, type_)
    return Fault(
        site,
        "changed-literal",
        f"`{function.name}` leaves `{name}` at {after}, but the literal {before} was passed for it",
        f"must get {before} back",
        help="pass a variable, which the callee may change",
    )


def _stray_text(store: Store, pointer: Stray) -> str:
    offset = pointer.position - pointer.home.start
    array = store.array_at(pointer.home.start)
    if array:
        static = array[0]
        return f"index {offset} of `{static.name}`, whose last index is {len(static.values) - 1}"
    start = "a heap cell" if pointer.home.start else "null"
    return f"{start} {'+' if offset > 0 else '-'} {abs(offset)}, which is in no array"


def _release_labels(store: Store, address: int) -> list[Label]:
    origin = store.releases.get(address)
    return [Label(origin.span, "the cell was freed here")] if origin else []


def bad_pointer(site: Site, store: Store, pointer: Stray | int) -> Fault:
    """An access through a pointer that leads to no cell in use."""
    if isinstance(pointer, Stray):
        title = f"the pointer leads to {_stray_text(store, pointer)}"
        help = "pointer arithmetic must stay inside one static array"
        return Fault(site, "out-of-bounds", title, "uses the pointer", help=help)
    if pointer > store.space.cells:
        title = f"the pointer leads to address {pointer}, where there is no cell"
        return Fault(site, "out-of-bounds", title, "uses the pointer")
    title = f"the pointer leads to the free `{store.pointee.name}` cell @{pointer}"
    return Fault(site, "use-after-free", title, "uses the cell", *_release_labels(store, pointer))


def bad_index(site: Site, index: int, length: int) -> Fault:
    """A computed index past the end of an array, a table or an integer."""
    return Fault(
        site,
        "index-out-of-range",
        f"the index {abridged(index)} is out of range: the length is {length:,}",
        "uses the index",
        help=f"test it first, with `if index < {length}`; `&&` and `||` evaluate both sides",
    )


def bad_free(site: Site, store: Store, pointer: Stray | int | None) -> Fault:
    """The freeing of anything but a heap cell that is in use and zero."""
    if isinstance(pointer, Stray) or (pointer or 0) > store.space.cells:
        assert pointer is not None
        return bad_pointer(site, store, pointer)
    if pointer is None:
        help = "`alloc` gives null only when the heap is full, and only then can null be freed"
        return Fault(site, "bad-free", "null is freed", "frees null", help=help)
    array = store.array_at(pointer)
    if array:
        title = f"a cell of the static `{array[0].name}` is freed"
        help = "only cells that come from `alloc` can be freed"
        return Fault(site, "bad-free", title, "frees the cell", help=help)
    if pointer not in store.cells:
        title = f"the `{store.pointee.name}` cell @{pointer} is freed twice"
        return Fault(site, "double-free", title, "frees it again", *_release_labels(store, pointer))
    type_ = store.pointee.type
    held, zero = site.show(store.cells[pointer], type_), site.show(store.default, type_)
    return Fault(
        site,
        "unclean-free",
        f"a cell is freed while it holds {held}, not {zero}",
        "frees the cell",
        help="swap its contents out first, with `*pointer <-> variable;`",
    )


def too_many_steps(site: Site) -> Fault:
    """The step limit was passed."""
    return Fault(
        site,
        "step-limit",
        f"the run takes more than {limits.MAX_STEPS:,} steps, the interpreter's limit",
        "is where it stopped",
        help="a recursive call that is uncomputed or made twice doubles the work at each level",
    )


def bound_exhausted(call: ir.Call) -> Diagnostic:
    """The warning that the data wanted more recursion than the bound allows."""
    return Diagnostic(
        "bound-exhausted",
        f"the recursion bound ran out in `{call.origin.function}`, so the result may be wrong",
        (Label(call.origin.span, "no bound is left, so this call gives the default value"),),
        help="raise the bound",
        severity="warning",
    )


def leak(program: ir.Program, function: ir.Function, cells: list[tuple[Store, int]]) -> Diagnostic:
    """The error for cells that nothing reaches."""
    by_origin: dict[ir.Origin | None, list[str]] = {}
    for store, address in cells:
        held = format_value(settled(store.cells[address]), store.pointee.type, program)
        by_origin.setdefault(store.allocations.get(address), []).append(held)
    labels = []
    for origin, values in list(by_origin.items())[:_MOST_SHOWN_LEAKS]:
        others = f", like {len(values) - 1} more" if len(values) > 1 else ""
        remark = f"the cell that holds {values[0]} is allocated here{others}"
        labels += [Label(origin.span, remark)] if origin else []
    count = "1 cell" if len(cells) == 1 else f"{len(cells)} cells"
    return Diagnostic(
        "leak",
        f"`{function.name}` leaks {count} that no parameter, result or static leads to",
        tuple(labels),
        help="free each cell with `let p -> alloc<T>;`, or return a pointer that leads to it",
    )


def with_call_stack(fault: Fault) -> Diagnostic:
    """A fault's diagnostic, with the calls that led to it."""
    diagnostic, calls = fault.diagnostic, fault.calls
    if all(_is_entry(active.call) and not active.reverse for active in calls):
        return diagnostic
    lines = []
    for _, group in groupby(calls, key=lambda active: (id(active.call), active.reverse)):
        run = list(group)
        if len(run) > 3:
            lines += [_call_text(run[0]), f"... {len(run) - 2} more like it", _call_text(run[-1])]
        else:
            lines += map(_call_text, run)
    if len(lines) > _MOST_SHOWN_CALLS:
        half = _MOST_SHOWN_CALLS // 2
        lines[half:-half] = [f"... ({len(calls)} calls in all)"]
    note = "\n  ".join(["the call stack, innermost first:", *lines])
    labels = diagnostic.labels
    # The outermost call is in the user's own code, even if the fault is in a library.
    for active in reversed(calls):
        if not _is_entry(active.call):
            if all(label.span != active.call.origin.span for label in labels):
                remark = f"inside this call{', run in reverse' if active.reverse else ''}"
                labels += (Label(active.call.origin.span, remark),)
            break
    return replace(diagnostic, labels=labels, notes=(*diagnostic.notes, note))


def _is_entry(call: ir.Call) -> bool:
    """Whether a call comes from outside the program, and so stands in no statement."""
    return call.origin.function == call.function and not (call.bound and call.bound.relative)


def _call_text(active: ActiveCall) -> str:
    call = active.call
    name = instance_name(call.function, active.bound)
    text = f"`{name}` {'in reverse' if active.reverse else 'forwards'}"
    place = ", ".join([call.origin.span.location, *rounds_note(call.origin.rounds)])
    return text if _is_entry(call) else f"{text}, called at {place}"


def with_full_heap(diagnostic: Diagnostic, store: Store, origin: ir.Origin) -> Diagnostic:
    """A diagnostic that names the failed `alloc` before it as the cause."""
    remark = f"no `{store.pointee.name}` cell was free here, so `alloc` gave null"
    return replace(
        diagnostic,
        kind="heap-full",
        title=f"the heap is full at heap_size {store.space.heap}, and then {diagnostic.title}",
        labels=(*diagnostic.labels, Label(origin.span, remark)),
        help="raise it with `--heap-size N`, or `heap_size=N` in Python",
    )
