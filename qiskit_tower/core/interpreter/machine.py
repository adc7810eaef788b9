"""Statements as Python closures, each built once for each direction in which it runs."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from qiskit_tower import limits
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import AddressSpace
from qiskit_tower.core.interpreter import faults
from qiskit_tower.core.interpreter.expressions import (
    Frame,
    Reader,
    bind,
    index_reader,
    packer,
    part_of,
    reader,
    with_part,
)
from qiskit_tower.core.interpreter.faults import Fault, Site
from qiskit_tower.core.interpreter.memory import Store, settled
from qiskit_tower.core.numbers import element_count
from qiskit_tower.core.traversal import nested_statements, own_variables
from qiskit_tower.core.values import Snapshot, first_snapshot, format_value
from qiskit_tower.diagnostics import Diagnostic
from qiskit_tower.syntax.vocabulary import NAME

Step: TypeAlias = Callable[[Frame], None]

# What a frame holds besides variables, under keys that are no names.
BOUND = "[bound]"
TYPES = "[types]"


class Machine:
    """The memory of one run, and the code that acts on it.

    `output` takes the text of each `***`. `exhausted` is the first `alloc` that found no cell.
    """

    def __init__(
        self,
        program: ir.Program,
        spaces: Sequence[AddressSpace],
        memory: Mapping[int, Snapshot],
        output: Callable[[str], None] | None = None,
    ) -> None:
        self.program = program
        self.stores = [
            Store(program, i, space, memory.get(i) or first_snapshot(program, i, space))
            for i, space in enumerate(spaces)
        ]
        self.output = output
        self.steps_left = limits.MAX_STEPS
        self.exhausted: tuple[Store, ir.Origin] | None = None
        self.warning: Diagnostic | None = None
        self._blocks: dict[tuple[int, bool], Step] = {}
        self._dumping: set[str] = set()
        self._optional_calls: set[int] = set()

    def snapshots(self) -> dict[int, Snapshot]:
        """The memory, by section."""
        return {store.section: store.snapshot() for store in self.stores}

    def block(self, body: ir.Body, backwards: bool) -> Step:
        """What runs a body, or its inverse."""
        # Without sharing, `with` blocks inside `with` blocks would double the code at each level.
        key = (id(body), backwards)
        if key not in self._blocks:
            self._blocks[key] = self._sequence(body, backwards)
        return self._blocks[key]

    def _sequence(self, body: ir.Body, backwards: bool) -> Step:
        ordered = body[::-1] if backwards else body
        steps: list[Step] = []
        cost = len(ordered)

        def run(frame: Frame) -> None:
            self.steps_left -= cost
            if self.steps_left < 0 and cost:
                raise faults.too_many_steps(Site(self.program, ordered[0].origin, backwards))
            if cost and not steps:
                # Only now, since a run leaves most branches untaken.
                steps.extend([self.statement(statement, backwards) for statement in ordered])
            for step in steps:
                step(frame)

        return run

    def statement(self, statement: ir.Statement, backwards: bool) -> Step:
        """What runs one statement, or its inverse."""
        step = self._statement(statement, Site(self.program, statement.origin, backwards))
        if statement.origin.function not in self._dumping:
            return step
        types = {var.name: var.type for var in own_variables(statement)}

        def typed(frame: Frame) -> None:
            frame[TYPES].update(types)
            step(frame)

        return typed

    def _statement(self, statement: ir.Statement, site: Site) -> Step:
        match statement:
            case ir.Let(target, value, undo):
                return self._assign(target, self._reader(value, site), undo, site)
            case ir.Update():
                return self._update(statement, site)
            case ir.Swap(left, right):
                return _swap(left.name, right.name)
            case ir.MemSwap():
                return self._memory_swap(statement, site)
            case ir.ElementSwap():
                return self._element_swap(statement, site)
            case ir.Alloc(target, section, undo):
                if undo != site.backwards:
                    return self._free(target, self.stores[section], site)
                return self._assign(target, self._allocator(self.stores[section], site), undo, site)
            case ir.Call():
                return self._call(statement, site)
            case ir.If():
                return self._if(statement, site)
            case ir.With():
                return self.with_block(statement, site.backwards)
            case ir.Assume(check):
                return _assuming(self.block(check, False), site)
        return lambda frame: self._dump(frame, site)

    def _reader(self, expression: ir.Expression, site: Site) -> Reader:
        return reader(expression, site, self.stores)

    def _assign(self, target: ir.Pattern, value: Reader, undo: bool, site: Site) -> Step:
        if undo != site.backwards:
            return self._unassign(target, value, site)
        if isinstance(target, ir.Var):
            name = target.name

            def assign(frame: Frame) -> None:
                frame[name] = value(frame)

            return assign

        def match(frame: Frame) -> None:
            found = value(frame)
            if not bind(target, found, frame, self.program.word_size):
                raise faults.mismatch(site, target, found)

        return match

    def _unassign(self, target: ir.Pattern, value: Reader, site: Site) -> Step:
        take = self._taker(target, site)

        def unassign(frame: Frame) -> None:
            held, given = take(frame), value(frame)
            if held != given:
                raise faults.wrong_unassignment(site, target, held, given)

        return unassign

    def _taker(self, target: ir.Pattern, site: Site) -> Reader:
        """What removes a pattern's variables from a frame, and gives its value."""
        if isinstance(target, ir.Var):
            name = target.name
            return lambda frame: frame.pop(name)
        if isinstance(target, ir.Const):
            return self._reader(target, site)
        fields = [self._taker(field, site) for field in target.fields]
        return packer(target, fields, self.program.word_size)

    def _update(self, update: ir.Update, site: Site) -> Step:
        inverses = {"+": "-", "-": "+", "^": "^"}
        operator = inverses[update.operator] if site.backwards else update.operator
        value = self._reader(ir.Binary(operator, update.target, update.value), site)
        name = update.target.name

        def step(frame: Frame) -> None:
            frame[name] = value(frame)

        return step

    def _memory_swap(self, swap: ir.MemSwap, site: Site) -> Step:
        pointer, name = self._reader(swap.pointer, site), swap.variable.name
        store = self.stores[ir.section_of(swap.pointer)]
        cells = store.cells

        def step(frame: Frame) -> None:
            address = pointer(frame)
            if type(address) is int and address in cells:
                frame[name], cells[address] = cells[address], frame[name]
            elif address is not None:
                raise faults.bad_pointer(site, store, address)

        return step

    def _element_swap(self, swap: ir.ElementSwap, site: Site) -> Step:
        length = element_count(swap.array.type, self.program.word_size)
        index = index_reader(swap.index, length, site, self.stores)
        array, name = swap.array.name, swap.variable.name

        def step(frame: Frame) -> None:
            whole, path = frame[array], (index(frame), *swap.path)
            frame[array], frame[name] = with_part(whole, path, frame[name]), part_of(whole, path)

        return step

    def _allocator(self, store: Store, site: Site) -> Reader:
        def allocate(frame: Frame) -> int | None:
            if not store.free:
                self.exhausted = self.exhausted or (store, site.origin)
                return None
            address = store.free.pop()
            store.cells[address] = store.default
            store.allocations[address] = site.origin
            return address

        return allocate

    def _free(self, target: ir.Pattern, store: Store, site: Site) -> Step:
        take = self._taker(target, site)

        def free(frame: Frame) -> None:
            address = take(frame)
            if address is None and not store.free:
                return
            on_heap = type(address) is int and address > store.space.statics
            if not on_heap or address not in store.cells or store.cells[address] != store.default:
                raise faults.bad_free(site, store, address)
            del store.cells[address]
            store.free.append(address)
            store.releases[address] = site.origin

        return free

    def _if(self, statement: ir.If, site: Site) -> Step:
        condition = self._reader(statement.condition, site)
        then = self.block(statement.then, site.backwards)
        otherwise = self.block(statement.otherwise, site.backwards)
        return lambda frame: then(frame) if condition(frame) else otherwise(frame)

    def with_block(self, statement: ir.With, backwards: bool) -> Step:
        """What runs a `with` statement, or its inverse."""
        compute = self.block(statement.compute, False)
        action = self.block(statement.action, backwards)
        uncompute = self.block(statement.compute, True)

        def step(frame: Frame) -> None:
            compute(frame)
            action(frame)
            try:
                uncompute(frame)
            except Fault as fault:
                fault.uncomputing = True
                raise

        return step

    def _call(self, call: ir.Call, site: Site) -> Step:
        function = self.program.functions[call.function]
        reverse, result = call.undo != site.backwards, function.result.name
        pairs = list(zip(function.parameters, call.arguments, strict=True))
        passed = [(p.name, atom.name) for p, atom in pairs if isinstance(atom, ir.Var)]
        literals = {p.name: atom.value for p, atom in pairs if isinstance(atom, ir.Const)}
        take = self._taker(call.target, site)
        default = ir.default_value(function.result.type)
        without_bound = self._assign(call.target, lambda frame: default, call.undo, site)
        word_size = self.program.word_size
        body: Step | None = None

        def step(frame: Frame) -> None:
            nonlocal body
            bound = call.bound.at(frame.get(BOUND)) if call.bound else None
            if bound is not None and bound <= 0:
                if id(call) in self._optional_calls and self.warning is None:
                    self.warning = faults.bound_exhausted(call)
                without_bound(frame)
                return
            body = body or self._function(function, reverse)
            inner = {**literals, BOUND: bound}
            for parameter, name in passed:
                inner[parameter] = frame[name]
            if reverse:
                inner[result] = take(frame)
            try:
                body(inner)
            except Fault as fault:
                fault.calls.append(faults.ActiveCall(call, bound, reverse))
                # A deep stack would otherwise drag a traceback of the same depth along.
                raise fault.with_traceback(None) from None
            for parameter, name in passed:
                frame[name] = inner[parameter]
            for parameter, value in literals.items():
                if inner[parameter] != value:
                    raise faults.changed_literal(site, function, parameter, value, inner[parameter])
            if not reverse and not bind(call.target, inner[result], frame, word_size):
                raise faults.mismatch(site, call.target, inner[result])

        return step

    def _function(self, function: ir.Function, reverse: bool) -> Step:
        if (id(function.body), reverse) not in self._blocks:
            self._optional_calls.update(map(id, optional_calls(function.body)))
            statements = nested_statements(function.body) if self.output else []
            if any(isinstance(statement, ir.Dump) for statement in statements):
                self._dumping.add(function.name)
        body = self.block(function.body, reverse)
        if function.name not in self._dumping:
            return body

        def typed(frame: Frame) -> None:
            frame[TYPES] = {var.name: var.type for var in (*function.parameters, function.result)}
            body(frame)

        return typed

    def _dump(self, frame: Frame, site: Site) -> None:
        if self.output is None:
            return
        memory = self.snapshots()
        name = faults.instance_name(site.origin.function, frame.get(BOUND))
        direction = ", in reverse" if site.backwards else ""
        lines = [f"*** {site.origin.span.location}, in `{name}`{direction}"]
        for variable, type_ in frame.get(TYPES, {}).items():
            if variable in frame and re.fullmatch(NAME, variable):
                shown = format_value(settled(frame[variable]), type_, self.program, memory)
                lines.append(f"  {variable} = {shown}")
        for store in self.stores:
            cells = {
                address: format_value(value, store.pointee.type, self.program)
                for address, value in memory[store.section].cells.items()
            }
            for static, addresses in store.arrays:
                lines.append(f"  {static.name} = {{ {', '.join(map(cells.pop, addresses))} }}")
            lines += [f"  {store.pointee.name} @{at} = {shown}" for at, shown in cells.items()]
        self.output("\n".join(lines))


def _assuming(check: Step, site: Site) -> Step:
    def step(frame: Frame) -> None:
        try:
            check(frame)
        except Fault as fault:
            is_own = fault.diagnostic.kind == "pattern-mismatch" and not fault.calls
            raise faults.false_assumption(site) if is_own else fault from None

    return step


def _swap(left: str, right: str) -> Step:
    def step(frame: Frame) -> None:
        frame[left], frame[right] = frame[right], frame[left]

    return step


def optional_calls(body: ir.Body) -> list[ir.Call]:
    """The calls with a relative bound that a function's body makes only on some data."""
    optional: list[ir.Call] = []
    _passes_bound_on(body, [], optional)
    return optional


def _passes_bound_on(body: ir.Body, calls: list[ir.Call], optional: list[ir.Call]) -> bool:
    """Whether a body makes a call with a relative bound whatever its data.

    Such calls go to `calls`, and move on to `optional` if other data avoids them all.
    """
    always = False
    for statement in body:
        if isinstance(statement, ir.Call) and statement.bound and statement.bound.relative:
            calls.append(statement)
            always = True
        elif isinstance(statement, ir.With):
            always |= _passes_bound_on(statement.compute + statement.action, calls, optional)
        elif isinstance(statement, ir.If):
            first = len(calls)
            then = _passes_bound_on(statement.then, calls, optional)
            if _passes_bound_on(statement.otherwise, calls, optional) and then:
                always = True
            else:
                optional += calls[first:]
                del calls[first:]
    return always
