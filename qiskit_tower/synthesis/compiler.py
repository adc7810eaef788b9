"""Compile a function, or statements over given variables, to a block."""

from collections.abc import Mapping
from dataclasses import replace

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.intermediate import Body, Function, Program, Statement, Type, Var
from qiskit_tower.core.traversal import mentioned_names, nested_statements
from qiskit_tower.diagnostics import deep_stage
from qiskit_tower.netlist.operations import Unit
from qiskit_tower.routines.block import Block, Slot
from qiskit_tower.routines.bucket_brigade import routing_size
from qiskit_tower.routines.routine import ARRAY, Access, Expect, Routine, callees_first
from qiskit_tower.synthesis.builder import Interface, Translation
from qiskit_tower.synthesis.emission import Emitter
from qiskit_tower.synthesis.plain import PlainTranslation
from qiskit_tower.synthesis.tuned import TunedTranslation

RESULT = "result"


class Compiler:
    """Compiles for one layout, and shares function instances among its blocks."""

    def __init__(self, layout: Layout, optimize: bool, strict: bool = False) -> None:
        self.layout = layout
        self._translation: Translation = (
            TunedTranslation(layout, strict) if optimize else PlainTranslation(layout)
        )
        self._emitter = Emitter(layout, optimize, strict)

    def entry(self, function: Function, bound: int | None) -> Block:
        """A block with a slot for each parameter, then one for the result."""
        call = entry_call(function, bound)
        *parameters, result = [a for a in (*call.arguments, call.target) if isinstance(a, Var)]
        slots = [Slot(var.name, var.type, var != result, True) for var in (*parameters, result)]
        with deep_stage():
            if bound is None or bound > 0:
                unit = self._translation.entry(function.name, bound)
            else:
                ports = [*parameters, result]
                interface = Interface(function.name, bound, (call,), ports, parameters, ports)
                unit = self._translation.statements(interface)
            label = function.name if bound is None else f"{function.name}[{bound}]"
            return self._block(label, unit, slots, (call,))

    def statements(
        self, body: Body, before: Mapping[str, Type], after: Mapping[str, Type]
    ) -> Block:
        """A block with a slot for each variable that the statements use and that outlasts them."""
        with deep_stage():
            used = mentioned_names(body)
            old = [Var(*item) for item in before.items() if item[0] in used]
            new = [Var(*item) for item in after.items() if item[0] in used]
            ports = list(dict.fromkeys(old + new))
            slots = [
                Slot(v.name, v.type, before.get(v.name) == v.type, after.get(v.name) == v.type)
                for v in ports
            ]
            unit = self._translation.statements(Interface("<circuit>", None, body, ports, old, new))
            called = dict.fromkeys(
                s.function for s in nested_statements(body) if isinstance(s, ir.Call)
            )
            return self._block(", ".join(called) or "tower", unit, slots, body)

    def _block(self, label: str, unit: Unit, slots: list[Slot], body: Body) -> Block:
        layout = self.layout
        numbers, arithmetic, indexes = set(), set(), False
        for statement in _reachable(layout.program, body):
            match statement:
                case ir.MemSwap(pointer) | ir.Let(_, ir.Load(pointer)):
                    numbers.add(ir.section_of(pointer))
                case ir.ElementSwap() | ir.Let(_, ir.Element()):
                    indexes = True
                case ir.Alloc(_, section):
                    numbers.add(section)
                case ir.Let(_, ir.Binary("+" | "-", moved)) | ir.Update(moved):
                    if isinstance(moved.type, ir.PointerType):
                        arithmetic.add(moved.type.section)
        sections = tuple([layout.section(number) for number in sorted(numbers)])
        routine = self._emitter.routine(unit, unit.ports)
        lasts = [section.space.cells for section in sections]
        lasts += _last_elements(routine) if indexes else ()
        routing = max([routing_size(last) for last in lasts], default=0)
        block = Block(
            label, routine, layout, tuple(slots), sections, routing, body, frozenset(arithmetic)
        )
        return replace(block, routine=_expecting_zeroed_slots(block))


def compile_entry(layout: Layout, function: Function, bound: int | None, optimize: bool) -> Block:
    """Compile one function. One with no parameters and no result is taken for a test program."""
    is_test = not function.parameters and not layout.width(function.result.type)
    return Compiler(layout, optimize, strict=is_test).entry(function, bound)


def entry_call(function: Function, bound: int | None) -> ir.Call:
    """The one statement of a function's block."""
    names = {var.name for var in function.parameters}
    parameters = [
        Var(unused_name(var.name, names) if var.name == RESULT else var.name, var.type)
        for var in function.parameters
    ]
    result = Var(RESULT, function.result.type)
    limit = None if bound is None else ir.Bound(bound)
    origin = ir.Origin(function.span, "<circuit>")
    return ir.Call(result, function.name, limit, tuple(parameters), False, origin)


def unused_name(wanted: str, taken: set[str]) -> str:
    """A name like `wanted` that is not taken."""
    name, copy = wanted, 0
    while name in taken:
        copy += 1
        name = f"{wanted}_{copy}"
    return name


def _reachable(program: Program, body: Body) -> list[Statement]:
    """The statements of a body and of every function that it may call."""
    statements, seen = nested_statements(body), set()
    for statement in statements:
        if isinstance(statement, ir.Call) and statement.function not in seen:
            seen.add(statement.function)
            statements += nested_statements(program.functions[statement.function].body)
    return statements


def _last_elements(root: Routine) -> list[int]:
    """The last index of each access to an array."""
    steps = [step for routine in callees_first(root) for step in routine.steps]
    return [s.shape.cells - 1 for s in steps if isinstance(s, Access) and s.section == ARRAY]


def _expecting_zeroed_slots(block: Block) -> Routine:
    """The block's routine, asserting that a variable is zero where it is not bound."""
    routine = block.routine
    pairs = list(zip(block.slots, block.slot_qubits, strict=True))
    born = tuple([qubit for slot, qubits in pairs if not slot.bound_before for qubit in qubits])
    ended = tuple([qubit for slot, qubits in pairs if not slot.bound_after for qubit in qubits])
    first = (Expect(born, (), -1),) if born else ()
    last = (Expect(ended, (), 1),) if ended else ()
    return replace(
        routine,
        steps=(*first, *routine.steps, *last),
        framing=b"\1" * len(first) + routine.framing + b"\1" * len(last),
        fallible=routine.fallible or bool(first or last),
        owners=("",) * len(first) + routine.owners + ("",) * len(last),
        origins=(None,) * len(first) + routine.origins + (None,) * len(last),
    )
