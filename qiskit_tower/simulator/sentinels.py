"""A block compiled again, with assertions for what its own gates cannot show.

The optimiser drops the test that leads to a call without bound if both ways give one value, freeing
a cell never touches the bits beyond its link, and `assume` makes no gates. So the simulator runs
this second routine on copies of the branches, and the circuit pays nothing.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import NamedTuple
from weakref import WeakKeyDictionary

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter.machine import optional_calls
from qiskit_tower.core.optimisation.rewriting import bottom_up
from qiskit_tower.routines.block import Block
from qiskit_tower.simulator.bytecode import Executable, block_executable
from qiskit_tower.synthesis.compiler import Compiler

_HAS_BOUND = "%has_bound"
_TRUE = ir.Const(True, ir.Scalar.BOOL)


class Risks(NamedTuple):
    """Calls that the data may choose with no bound left, and whether a wide cell is freed.

    That is one wider than a link. An `assume` hides from the gates as such a free does, and counts
    as one.
    """

    calls: tuple[ir.Call, ...]
    frees: bool


class _Checks(NamedTuple):
    """The kinds of risk that get assertions."""

    calls: bool
    frees: bool


class Sentinel(NamedTuple):
    """Code that fails where a risk comes true.

    `shared` holds the block's qubit for each of its first qubits, and `scratch` more follow.
    """

    executable: Executable
    shared: list[int]
    scratch: int


@dataclass
class Dossier:
    """What is known of the blocks that have the same statements on one layout, run one way."""

    risks: Risks
    sentinels: dict[bool, Sentinel] = field(default_factory=dict)
    interpreted_branches: int = 0
    # For `foresight`: the fixed and varying bits that were found harmless, and the work spent.
    harmless: set[tuple[int, int]] = field(default_factory=set)
    foreseen_steps: int = 0


_dossiers: WeakKeyDictionary[Layout, dict[Hashable, Dossier]] = WeakKeyDictionary()
# The blocks of a layout share their callees, as they did when the circuit was built.
_compilers: WeakKeyDictionary[Layout, dict[_Checks, Compiler]] = WeakKeyDictionary()
_compiling = Lock()


def dossier(block: Block, inverted: bool) -> Dossier:
    """The dossier of a block. A loop in Python makes many equal blocks, which share one."""
    known = _dossiers.setdefault(block.layout, {})
    key: Hashable = (block.body, block.slots, inverted)
    try:
        found = known.get(key)
    except RecursionError:
        found = known.get(key := (block.routine, inverted))
    if found is None:
        found = known[key] = Dossier(_survey(block, inverted))
    return found


def _is_wide(alloc: ir.Alloc, layout: Layout) -> bool:
    section = layout.section(alloc.section)
    return section.value_bits > section.link_bits


def _survey(block: Block, inverted: bool) -> Risks:
    layout, functions, calls = block.layout, block.layout.program.functions, {}
    pending, seen, frees = [(block.body, inverted)], set(), False
    while pending:
        body, backwards = pending.pop()
        if (id(body), backwards) in seen:
            continue
        seen.add((id(body), backwards))
        for part in body:
            if isinstance(part, ir.If):
                pending += [(part.then, backwards), (part.otherwise, backwards)]
            elif isinstance(part, ir.With):
                pending += [(part.compute, False), (part.action, backwards), (part.compute, True)]
            elif isinstance(part, ir.Call):
                callee = functions[part.function]
                pending.append((callee.body, part.undo != backwards))
                if callee.name not in calls:
                    calls[callee.name] = optional_calls(callee.body)
            elif isinstance(part, ir.Assume) or (
                isinstance(part, ir.Alloc) and part.undo != backwards and _is_wide(part, layout)
            ):
                frees = True
    return Risks(tuple([call for own in calls.values() for call in own]), frees)


def sentinel(block: Block, inverted: bool, bounds: bool) -> Sentinel:
    """The code that checks a block's frees, and with `bounds` its calls as well."""
    known = dossier(block, inverted)
    with _compiling:
        if bounds not in known.sentinels:
            checks = _Checks(bounds and bool(known.risks.calls), known.risks.frees)
            known.sentinels[bounds] = _compiled(block, inverted, checks)
    return known.sentinels[bounds]


def _compiled(block: Block, inverted: bool, checks: _Checks) -> Sentinel:
    compilers = _compilers.setdefault(block.layout, {})
    # It is put back only on success, since an interrupted compiler may be half way through a unit.
    compiler = compilers.pop(checks, None) or _asserting_compiler(block, checks)
    before = {slot.name: slot.type for slot in block.slots if slot.bound_before}
    after = {slot.name: slot.type for slot in block.slots if slot.bound_after}
    twin = compiler.statements(_asserting(block.body, block.layout, checks), before, after)
    compilers[checks] = compiler
    slots = dict(zip(block.slots, block.slot_qubits, strict=True))
    shared = [qubit for slot in twin.slots for qubit in slots[slot]]
    shared += [qubit for s in twin.sections for qubit in block.section_qubits[s.number]]
    return Sentinel(block_executable(twin, inverted), shared, twin.num_qubits - len(shared))


def _asserting_compiler(block: Block, checks: _Checks) -> Compiler:
    """A compiler for a block's layout, whose functions have the assertions."""
    layout, origin = block.layout, block.body[0].origin
    functions = {
        name: replace(function, body=_asserting(function.body, layout, checks))
        for name, function in layout.program.functions.items()
    }
    # Without a bound, this gives the default value, false.
    result = ir.Var("result", _TRUE.type)
    says_yes = (ir.Let(result, _TRUE, False, origin),)
    has_bound = ir.Function(_HAS_BOUND, True, (), says_yes, result, origin.span)
    program = replace(layout.program, functions={_HAS_BOUND: has_bound, **functions})
    return Compiler(replace(layout, program=program), True)


def _asserting(body: ir.Body, layout: Layout, checks: _Checks) -> ir.Body:
    """Statements, with an assertion beside each that is risky in either direction."""
    calls = {*map(id, optional_calls(body))} if checks.calls else ()

    def guarded(part: ir.Statement) -> ir.Body:
        if isinstance(part, ir.Call) and id(part) in calls:
            return ir.Call(_TRUE, _HAS_BOUND, part.bound, (), False, part.origin), part
        if not checks.frees:
            return (part,)
        if (
            isinstance(part, ir.Alloc)
            and isinstance(part.target, ir.Var)
            and _is_wide(part, layout)
        ):
            type_ = layout.program.pointees[part.section].type
            zero = ir.Const(ir.default_value(type_), type_)
            is_clean = ir.Let(zero, ir.Load(part.target, ()), False, part.origin)
            return (is_clean, part) if part.undo else (part, is_clean)
        return part.check if isinstance(part, ir.Assume) else (part,)

    return bottom_up(body, lambda parts: tuple([s for part in parts for s in guarded(part)]))
