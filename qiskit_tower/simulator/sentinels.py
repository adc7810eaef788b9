"""A block compiled again, with assertions for what its own gates cannot show.

The optimiser drops the test that leads to a call without bound if both ways give one value, freeing
a cell never touches the bits beyond its link, and `assume` makes no gates. So the simulator runs
this second routine on copies of the branches, and the circuit pays nothing.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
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
    """Calls that the data may choose with no bound left, and frees of cells wider than a link.

    An `assume` hides from the gates as such a free does, and is listed among them.
    """

    calls: tuple[ir.Call, ...]
    frees: tuple[ir.Alloc | ir.Assume, ...]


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


def _survey(block: Block, inverted: bool) -> Risks:
    functions, calls = block.layout.program.functions, {}
    frees: dict[int, ir.Alloc | ir.Assume] = {}
    pending, seen = [(block.body, inverted)], set()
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
            elif isinstance(part, ir.Assume):
                frees[id(part)] = part
            elif isinstance(part, ir.Alloc) and part.undo != backwards:
                section = block.layout.section(part.section)
                if section.value_bits > section.link_bits:
                    frees[id(part)] = part
    return Risks(tuple([call for own in calls.values() for call in own]), tuple(frees.values()))


def sentinel(block: Block, inverted: bool, bounds: bool) -> Sentinel:
    """The code that checks a block's frees, and with `bounds` its calls as well."""
    known = dossier(block, inverted)
    if bounds not in known.sentinels:
        calls, frees = _survey(block, inverted)
        known.sentinels[bounds] = _compiled(block, inverted, Risks(calls * bounds, frees))
    return known.sentinels[bounds]


def _compiled(block: Block, inverted: bool, risks: Risks) -> Sentinel:
    program, body = _asserting(block, risks)
    before = {slot.name: slot.type for slot in block.slots if slot.bound_before}
    after = {slot.name: slot.type for slot in block.slots if slot.bound_after}
    twin = Compiler(replace(block.layout, program=program), True).statements(body, before, after)
    slots = dict(zip(block.slots, block.slot_qubits, strict=True))
    shared = [qubit for slot in twin.slots for qubit in slots[slot]]
    shared += [qubit for s in twin.sections for qubit in block.section_qubits[s.number]]
    return Sentinel(block_executable(twin, inverted), shared, twin.num_qubits - len(shared))


def _asserting(block: Block, risks: Risks) -> tuple[ir.Program, ir.Body]:
    """A block's program and statements, with an assertion beside each risky statement."""
    program, risky = block.layout.program, {id(part) for part in (*risks.calls, *risks.frees)}

    def guarded(part: ir.Statement) -> ir.Body:
        if isinstance(part, ir.Call) and id(part) in risky:
            return ir.Call(_TRUE, _HAS_BOUND, part.bound, (), False, part.origin), part
        if isinstance(part, ir.Alloc) and id(part) in risky and isinstance(part.target, ir.Var):
            type_ = program.pointees[part.section].type
            zero = ir.Const(ir.default_value(type_), type_)
            is_clean = ir.Let(zero, ir.Load(part.target, ()), False, part.origin)
            return (is_clean, part) if part.undo else (part, is_clean)
        return part.check if isinstance(part, ir.Assume) and id(part) in risky else (part,)

    def rewritten(body: ir.Body) -> ir.Body:
        return bottom_up(body, lambda parts: tuple([s for part in parts for s in guarded(part)]))

    functions = {name: replace(f, body=rewritten(f.body)) for name, f in program.functions.items()}
    # Without a bound, this gives the default value, false.
    result, origin = ir.Var("result", _TRUE.type), block.body[0].origin
    says_yes = (ir.Let(result, _TRUE, False, origin),)
    has_bound = ir.Function(_HAS_BOUND, True, (), says_yes, result, origin.span)
    return replace(program, functions={_HAS_BOUND: has_bound, **functions}), rewritten(block.body)
