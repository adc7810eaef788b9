"""The tuned translation of statements that hold no other statements."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.effects import Effects
from qiskit_tower.core.intermediate import Atom, Const, Expression, Pattern, Var
from qiskit_tower.netlist.elements import swap_element
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.multiplication import suits_in_place
from qiskit_tower.netlist.operations import (
    ONE,
    ZERO,
    Apply,
    Bits,
    Form,
    Unit,
    form,
    forms,
    inverse,
    is_constant,
    only_wire,
)
from qiskit_tower.synthesis.bindings import Bindings
from qiskit_tower.synthesis.fusion import fuse_last_swap
from qiskit_tower.synthesis.memory import allocate, cell_at, swap_with_cell
from qiskit_tower.synthesis.operators import element_parts, evaluate, resized
from qiskit_tower.synthesis.sharing import Arithmetic

# The constant bits among a call's arguments, by position.
Known = tuple[tuple[int, Form], ...]
# The expressions that only rearrange bits.
VIEWS = (Var, Const, ir.Pack, ir.Project, ir.Cast)


class Context(NamedTuple):
    """How a statement runs.

    Its gates take `control`. It also runs where some of its `guards` are 0, as part of a `with`
    block that is undone later; its assertions may fail there. With `keep` it may leave garbage
    to that block, which will be undone on the same values.
    """

    control: Form = ONE
    guards: tuple[Form, ...] = ()
    keep: bool = False

    @property
    def conditions(self) -> tuple[Form, ...]:
        """What is 1 wherever the program reaches the statement."""
        return self.guards if self.control == ONE else (*self.guards, self.control)


class Request(NamedTuple):
    """The instance that a call needs. Its first port is the control; it may ignore `known`."""

    function: str
    bound: ir.Bound | None
    controlled: bool
    known: Known


class Library(Protocol):
    """What statements need to know of the rest of the program."""

    layout: Layout
    effects: Effects
    arithmetic: Arithmetic
    strict: bool

    def literal(self, atom: Const) -> list[Form]: ...

    def instance(self, request: Request, caller_bound: int | None) -> Unit: ...


class Statements:
    """Builds the netlist of one unit, a simple statement at a time."""

    def __init__(self, library: Library, function: str, bound: int | None) -> None:
        self.library, self.layout, self.bound = library, library.layout, bound
        self.logic = Logic(function)
        self.bindings = Bindings(self.logic)
        self.requests: dict[Request, Unit] = {}
        self.bound_ran_out = False

    def bits(self, atom: Atom) -> Bits:
        """The current bits of a variable, or those of a constant."""
        return (
            self.bindings.bits[atom.name] if isinstance(atom, Var) else self.library.literal(atom)
        )

    def value(self, expression: Expression) -> Bits:
        """The bits of an expression, with garbage in the open frame."""
        return evaluate(self.logic, self.layout, expression, self.bits)

    def computed(self, compute: Callable[[], Bits], context: Context) -> Bits:
        """Bits that outlast their computation. Its garbage is undone now, unless it can be kept."""
        logic = self.logic
        if context.keep:
            return logic.shortened(compute())
        with logic.frame() as frame:
            bits = compute()
            logic.act()
            copies: dict[Form, Form] = {}
            for bit in bits:
                wire = only_wire(bit)
                if bit not in copies and not bit <= ONE and (wire is None or wire in frame.fresh):
                    (target,) = logic.wires(1)
                    logic.xor(target, context.control, bit)
                    copies[bit] = form(target)
        return [copies.get(bit, bit) for bit in bits]

    def assign(self, pattern: Pattern, bits: Bits, control: Form) -> None:
        """Bind a pattern's variables, and assert its constants."""
        asserted, start = [], 0
        for atom in ir.pattern_atoms(pattern):
            part = bits[start : (start := start + self.layout.width(atom.type))]
            if isinstance(atom, Var):
                self.bindings.bind(atom.name, part)
            else:
                self.bindings.hold(part)
                asserted.append((part, self.bits(atom)))
        for part, expected in asserted:
            self.bindings.clear(part, expected, control)

    def surrender(self, pattern: Pattern) -> list[Form]:
        """Unbind a pattern's variables. Their bits, with its constants, stay held."""
        bits: list[Form] = []
        for atom in ir.pattern_atoms(pattern):
            bits += self.bindings.bits.pop(atom.name) if isinstance(atom, Var) else self.bits(atom)
        return bits

    def produce(
        self, target: Pattern, undo: bool, control: Form, write: Callable[[list[int]], None]
    ) -> None:
        """Let `write` fill zeroed wires for a pattern, or with `undo` empty the pattern's wires."""
        if undo:
            wires = [self.bindings.take(bit, control) for bit in self.surrender(target)]
            write(wires)
            self.bindings.release(wires)
        else:
            wires = self.logic.wires(self.layout.width(target.type))
            write(wires)
            self.assign(target, forms(wires), control)

    def let(self, target: Pattern, value: Expression, undo: bool, context: Context) -> None:
        """An assignment or an un-assignment."""
        control = context.control
        moves_data = isinstance(value, VIEWS)
        if isinstance(value, ir.Binary) and self._multiplies_in_place(value, context):
            factors = self.bits(value.left), self.bits(value.right)
            self.produce(
                target, undo, control, lambda to: self._multiply(to, factors, undo, control)
            )
        elif not undo:
            bits = (
                self.value(value)
                if moves_data
                else self.computed(lambda: self.value(value), context)
            )
            self.assign(target, bits, control)
        elif moves_data or context.keep:
            expected = self.value(value)
            self.bindings.clear(self.surrender(target), expected, control)
        else:
            with self.logic.frame():
                expected = self.value(value)
                self.logic.act()
                self.bindings.clear(self.surrender(target), expected, control)

    def _multiplies_in_place(self, value: ir.Binary, context: Context) -> bool:
        if value.operator != "*":
            return False
        return suits_in_place(self.bits(value.left), self.bits(value.right), context.keep)

    def _multiply(
        self, wires: list[int], factors: tuple[Bits, Bits], undo: bool, control: Form
    ) -> None:
        ops = self.library.arithmetic.product(self.logic, wires, *factors, control)
        self.logic.ops += inverse(ops) if undo else ops

    def update(self, statement: ir.Update, context: Context) -> None:
        """`+=`, `-=` or `^=`."""
        name, operator = statement.target.name, statement.operator
        old = self.bindings.bits[name]
        operand = resized(self.bits(statement.value), self.layout.used_width(statement.target.type))
        if context.keep:
            self.bindings.pin(old)
        if context.keep or is_constant(old):
            new = self.computed(
                lambda: self.value(ir.Binary(operator, statement.target, statement.value)), context
            )
            self.bindings.bind(name, new)
        elif operator == "^":
            for wire, bit in zip(self.bindings.own(name, context.control), operand, strict=True):
                self.logic.xor(wire, context.control, bit)
        elif any(operand):
            wires = self.bindings.own(name, context.control)[: len(operand)]
            ops = self.library.arithmetic.sum(
                self.logic, wires, operand, context.control, operator == "-"
            )
            self.logic.ops += ops

    def swap(self, left: str, right: str) -> None:
        """`<->`, which is a renaming."""
        bits = self.bindings.bits
        bits[left], bits[right] = bits[right], bits[left]

    def swap_with_memory(self, statement: ir.MemSwap, control: Form) -> None:
        """`*p <-> x`."""
        if any(self.bits(statement.pointer)):
            wires = self.bindings.own(statement.variable.name, control)
            section, address = ir.section_of(statement.pointer), self.bits(statement.pointer)
            place = cell_at(self.layout, section, address, control)
            swap_with_cell(self.logic, place, wires)
            if wires:
                fuse_last_swap(self.logic, self.layout.spaces[place.section].cells)

    def swap_with_element(self, swap: ir.ElementSwap, control: Form) -> None:
        """`a[i] <-> x`."""
        array, data = [self.bindings.own(var.name, control) for var in (swap.array, swap.variable)]
        parts = element_parts(self.layout, swap.array.type, array, swap.path)
        swap_element(self.logic, parts, self.bits(swap.index), data, control)

    def alloc(self, statement: ir.Alloc, control: Form) -> None:
        """`alloc` or its reverse."""
        section, undo = statement.section, statement.undo
        self.produce(
            statement.target,
            undo,
            control,
            lambda wires: allocate(self.logic, section, wires, control, undo),
        )
        if undo:
            fuse_last_swap(self.logic, self.layout.spaces[section].cells)

    def call(self, call: ir.Call, context: Context) -> None:
        """A call in either direction."""
        if call.bound is not None and call.bound.at(self.bound) <= 0:
            self.bound_ran_out |= call.bound.relative
            type_ = call.target.type
            self.let(call.target, Const(ir.default_value(type_), type_), call.undo, context)
        else:
            self.produce(
                call.target,
                call.undo,
                context.control,
                lambda result: self._apply(call, result, context),
            )

    def _apply(self, call: ir.Call, result: list[int], context: Context) -> None:
        bindings, control = self.bindings, context.control
        arguments: dict[int, Bits] = {}
        for position in sorted(self.library.effects.summary(call.function).parameters):
            atom = call.arguments[position]
            if isinstance(atom, Var):
                arguments[position] = forms(bindings.own(atom.name, control))
            else:
                arguments[position] = forms(
                    [bindings.take(bit, control) for bit in self.bits(atom)]
                )
        bits = [
            bit
            for position, atom in enumerate(call.arguments)
            for bit in arguments.get(position) or self.bits(atom)
        ]
        known = tuple([(at, bit) for at, bit in enumerate(bits) if bit <= ONE])
        unit = self._instance(Request(call.function, call.bound, control != ONE, known))
        with self.logic.frame():
            # A callee that can fail would leave its scratch dirty where the guards are 0.
            if context.guards and unit.fallible:
                unit = self._instance(Request(call.function, call.bound, True, known))
                controls = [self.logic.conjunction(context.conditions)]
            else:
                controls = [] if control == ONE else [control]
            self.logic.act()
            if unit.ops and ZERO not in controls:
                ports = controls + bits + forms(result)
                self.logic.ops.append(Apply(unit, ports, call.undo, call.origin))
        for position, lent in arguments.items():
            if isinstance(atom := call.arguments[position], Const):
                bindings.clear(lent, self.bits(atom), control)

    def _instance(self, request: Request) -> Unit:
        self.requests[request] = self.library.instance(request, self.bound)
        return self.requests[request]
