"""The paper's translation (Yuan and Carbin, section 4.6), kept as a cross-check.

Each variable has its own wires, `with` blocks are controlled whole, and every gate takes every
enclosing condition as a control.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.intermediate import Atom, Body, Const, Function, Pattern, Statement, Var
from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_FUNCTION_GATES, MAX_PLAIN_GATES
from qiskit_tower.netlist.arithmetic import add_into
from qiskit_tower.netlist.elements import swap_element
from qiskit_tower.netlist.ladder import Ladder
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import (
    ONE,
    Apply,
    Bits,
    Check,
    Conjugate,
    Exchange,
    Form,
    Op,
    Place,
    TableRead,
    Transfer,
    Unit,
    Xor,
    forms,
    inverse,
)
from qiskit_tower.synthesis.builder import Interface, Translation, flat_ports
from qiskit_tower.synthesis.memory import allocate, swap_with_cell
from qiskit_tower.synthesis.operators import element_parts, evaluate, resized
from qiskit_tower.synthesis.schedule import check_length

Part = TypeVar("Part")


class PlainTranslation(Translation):
    """One unit for each function, bound and number of controls."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._units: dict[tuple[str, int | None, int], Unit] = {}
        self._surveys: dict[str, _Survey] = {}
        self.operator_gates: dict[object, int] = {}

    def function(self, name: str) -> Function:
        return self.layout.program.functions[name]

    def statements(self, interface: Interface) -> Unit:
        self._check_work(_Survey(self, interface), None)
        return _PlainBuilder(self, interface).build(0)

    def entry(self, name: str, bound: int | None) -> Unit:
        self._check_work(self._survey(name), bound)
        return self.instance(name, bound, 0)

    def _survey(self, name: str) -> "_Survey":
        if name not in self._surveys:
            self._surveys[name] = _Survey(self, Interface.of(self.function(name), None))
        return self._surveys[name]

    def _check_work(self, root: "_Survey", root_bound: int | None) -> None:
        """Refuse beforehand what would not fit in memory: ladders grow with the depth of calls."""
        pending, seen, gates = [(root, root_bound, 0)], set(self._units), 0
        while pending and gates <= MAX_PLAIN_GATES:
            survey, bound, controls = pending.pop()
            check_length(survey.interface.function, survey.gates)
            gates += survey.gates + 2 * (survey.rungs + controls * survey.gates)
            for call, depth in survey.calls:
                inner = None if call.bound is None else call.bound.at(bound)
                key = (call.function, inner, controls + depth)
                if key not in seen and (inner is None or inner > 0):
                    seen.add(key)
                    pending.append((self._survey(call.function), inner, controls + depth))
        if gates > MAX_PLAIN_GATES:
            raise error(
                "circuit-too-large",
                f"the plain translation is too large: even with each function instance made "
                f"once, it takes more than {MAX_PLAIN_GATES:,} gates",
                help="lower the bound or the word size, or leave optimisation on",
            )

    def instance(self, name: str, bound: int | None, controls: int) -> Unit:
        """A function's unit; its first ports are the controls."""
        if (name, bound, controls) not in self._units:
            builder = _PlainBuilder(self, Interface.of(self.function(name), bound))
            self._units[name, bound, controls] = builder.build(controls)
        return self._units[name, bound, controls]


class _PlainBuilder:
    def __init__(self, translation: PlainTranslation, interface: Interface) -> None:
        self.translation, self.interface = translation, interface
        self.layout = translation.layout
        self.logic = Logic(interface.function, optimize=False)
        self._wires: dict[Var, list[int]] = {}

    def build(self, controls: int) -> Unit:
        function, bound, body, ports, _, _ = self.interface
        wires = self.logic.wires(controls)
        variables = flat_ports(ports, {var: self.wires(var) for var in ports})
        self.body(body, forms(wires))
        return Unit(function, bound, wires + variables, self.logic.ops)

    def wires(self, var: Var) -> list[int]:
        if var not in self._wires:
            self._wires[var] = self.logic.wires(self.layout.width(var.type))
        return self._wires[var]

    def bits(self, atom: Atom) -> Bits:
        return forms(self.wires(atom)) if isinstance(atom, Var) else self.translation.literal(atom)

    def body(self, body: Body, controls: Bits) -> None:
        for statement in body:
            self.logic.owner = statement.origin
            self.statement(statement, controls)

    def statement(self, statement: Statement, controls: Bits) -> None:
        logic = self.logic
        match statement:
            case ir.If(condition, then, otherwise):
                self.branch(self.bits(condition)[0], then, otherwise, controls)
            case ir.With(compute, action):
                blocks = [self.apart(self.body, part, controls) for part in (compute, action)]
                logic.ops.append(Conjugate(blocks[0], blocks[1], ()))
            case _:
                ops = self.apart(self.forwards, statement, controls)
                logic.ops += inverse(ops) if getattr(statement, "undo", False) else ops

    def apart(self, build: Callable[[Part, Bits], None], part: Part, controls: Bits) -> list[Op]:
        """The operations that `build` makes, in a list of their own."""
        ops: list[Op] = []
        with self.logic.into(ops):
            build(part, controls)
        return ops

    def branch(self, condition: Form, then: Body, otherwise: Body, controls: Bits) -> None:
        # The copy is safe from a body that changes the condition for a while.
        (wire,) = self.logic.wires(1)
        compute: list[Op] = []
        action: list[Op] = []
        with self.logic.into(compute):
            self.logic.xor(wire, condition)
        with self.logic.into(action):
            self.body(then, [*controls, Form({wire})])
            self.body(otherwise, [*controls, Form({wire}) ^ ONE])
        self.logic.ops.append(Conjugate(compute, action, (wire,)))

    def forwards(self, statement: Statement, controls: Bits) -> None:
        """A simple statement in its forward direction."""
        logic = self.logic
        literals: list[tuple[Const, list[int]]] = []
        target: list[int] = []
        if isinstance(statement, ir.Let | ir.Alloc | ir.Call):
            target = self.pattern(statement.target, literals)
        ops: list[Op] = []
        with logic.into(ops):
            match statement:
                case ir.Let(_, value):
                    with logic.frame():
                        bits = evaluate(logic, self.layout, value, self.bits)
                        logic.act()
                        for wire, bit in zip(target, bits, strict=True):
                            logic.xor(wire, bit)
                case ir.Update(var, "^", value):
                    for wire, bit in zip(self.wires(var), self.bits(value), strict=False):
                        logic.xor(wire, bit)
                case ir.Update(var, operator, value):
                    wires = self.wires(var)[: self.layout.used_width(var.type)]
                    addend = resized(self.bits(value), len(wires))
                    add_into(logic, wires, addend, ONE, operator == "-")
                case ir.Swap(left, right):
                    for one, other in zip(self.wires(left), self.wires(right), strict=True):
                        logic.exchange(one, other, ONE)
                case ir.MemSwap(pointer, var):
                    place = Place(ir.section_of(pointer), tuple(self.bits(pointer)), ONE)
                    swap_with_cell(logic, place, self.wires(var))
                case ir.ElementSwap(array, index, path, var):
                    parts = element_parts(self.layout, array.type, self.wires(array), path)
                    swap_element(logic, parts, self.bits(index), self.wires(var), ONE)
                case ir.Alloc(_, section):
                    allocate(logic, section, target, ONE, undo=False)
                case ir.Call():
                    self.call(statement, target, literals, controls)
            for literal, wires in literals:
                self.flip(literal, wires)
        asserted = [wire for _, wires in literals for wire in wires]
        logic.ops.append(Check(list(dict.fromkeys(target + asserted)), controls))
        self.controlled(ops, controls)
        logic.ops.append(Check(asserted, controls))

    def pattern(self, pattern: Pattern, literals: list[tuple[Const, list[int]]]) -> list[int]:
        return [wire for atom in ir.pattern_atoms(pattern) for wire in self.slot(atom, literals)]

    def slot(self, atom: Atom, literals: list[tuple[Const, list[int]]]) -> list[int]:
        """A variable's wires, or new ones that must hold a literal when the statement ends."""
        if isinstance(atom, Var):
            return self.wires(atom)
        literals.append((atom, self.logic.wires(self.layout.width(atom.type))))
        return literals[-1][1]

    def flip(self, literal: Const, wires: Sequence[int]) -> None:
        for wire, bit in zip(wires, self.translation.literal(literal), strict=True):
            self.logic.xor(wire, bit)

    def call(
        self,
        call: ir.Call,
        target: list[int],
        literals: list[tuple[Const, list[int]]],
        controls: Bits,
    ) -> None:
        bound = None if call.bound is None else call.bound.at(self.interface.bound)
        if bound is not None and bound <= 0:
            return
        wires = []
        for argument in call.arguments:
            wires += self.slot(argument, literals)
            if isinstance(argument, Const):
                self.flip(*literals[-1])
        unit = self.translation.instance(call.function, bound, len(controls))
        self.logic.ops.append(Apply(unit, [*controls, *forms(wires + target)], False, call.origin))

    def controlled(self, ops: Sequence[Op], controls: Bits) -> None:
        """Add operations, each gate with an AND ladder of its own over all controls."""
        logic = self.logic
        for op in ops:
            if not controls or isinstance(op, Apply):
                logic.ops.append(op)
            elif isinstance(op, Conjugate):
                compute = self.apart(self.controlled, op.compute, controls)
                action = self.apart(self.controlled, op.action, controls)
                logic.ops.append(Conjugate(compute, action, op.temporaries))
            elif isinstance(op, Ladder):
                logic.ops.append(op.rebuilt(lambda ops: self.apart(self.controlled, ops, controls)))
            else:
                with logic.frame():
                    control = logic.conjunction(controls)
                    if isinstance(op, Xor):
                        left = logic.product(control, op.left)
                        logic.act()
                        logic.xor(op.target, left, op.right)
                        logic.xor(op.target, control, op.linear)
                    elif isinstance(op, Exchange):
                        control = logic.product(control, op.control)
                        logic.act()
                        logic.exchange(op.first, op.second, control)
                    elif isinstance(op, TableRead):
                        logic.act()
                        logic.ops.append(op.under(control))
                    else:
                        assert isinstance(op, Transfer)
                        control = logic.product(control, op.place.control)
                        logic.act()
                        place = op.place._replace(control=control)
                        logic.ops.append(Transfer(op.owner, place, op.lanes))


class _Survey(_PlainBuilder):
    """A dry run, at no bound: the gates of a body, their own controls, and its calls."""

    def __init__(self, translation: PlainTranslation, interface: Interface) -> None:
        super().__init__(translation, interface)
        self.gates = self.rungs = 0
        self.calls: list[tuple[ir.Call, int]] = []
        self.body(interface.body, [])

    def forwards(self, statement: Statement, controls: Bits) -> None:
        """An operator is built once for each shape of operands, and nothing past the limit."""
        value, known = getattr(statement, "value", None), self.translation.operator_gates
        if self.gates > MAX_FUNCTION_GATES:
            return
        if not isinstance(value, ir.Binary):
            return super().forwards(statement, controls)
        operands = [a.type if isinstance(a, Var) else a for a in (value.left, value.right)]
        shape, before = (value.operator, *operands, value.left == value.right), self.gates
        if shape not in known:
            super().forwards(statement, [])
            known[shape] = self.gates - before
        self.gates = before + known[shape]
        self.rungs += known[shape] * len(controls)

    def call(
        self,
        call: ir.Call,
        target: list[int],
        literals: list[tuple[Const, list[int]]],
        controls: Bits,
    ) -> None:
        self.calls.append((call, len(controls)))

    def controlled(self, ops: Sequence[Op], controls: Bits) -> None:
        for op in ops:
            if isinstance(op, Conjugate):
                self.controlled([*op.compute, *op.action, *op.compute], controls)
            elif isinstance(op, Ladder):
                self.controlled([o for part, _, _ in op.parts(False) for o in part], controls)
            else:
                self.gates += 1
                self.rungs += len(controls)
