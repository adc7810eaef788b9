"""Ruling out the risks of a block from what all branches have in common.

A search of a fixed list for a key in superposition follows the same pointers on every branch. One
abstract interpretation, with `UNKNOWN` for the values that vary, then shows that no bound runs out
and no free is unclean, and no sentinel has to be compiled or run. It takes both ways at an unknown
condition, and takes assertions for true, since the gates check those.
"""

from typing import Any

from qiskit_tower.boson.snapshot import decode_section
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter.expressions import Frame, bind, part_of, reader
from qiskit_tower.core.interpreter.faults import Fault, Site
from qiskit_tower.limits import deep_recursion
from qiskit_tower.routines.block import Block
from qiskit_tower.simulator.branches import Branches, mask_of
from qiskit_tower.simulator.contents import bits_at
from qiskit_tower.simulator.sentinels import Dossier
from qiskit_tower.simulator.steps import RunBlock

UNKNOWN: Any = object()
# About as many statements as can be interpreted while one sentinel compiles.
_MOST_STEPS = 10_000
_INVERSES: dict[str, str] = {"+": "-", "-": "+", "^": "^"}


class _Undecided(Exception):
    """Some branch may come to harm, for all that this knows."""


def is_harmless(branches: Branches, step: RunBlock, known: Dossier) -> bool:
    """Whether a block is sure to run into none of its risks on these branches."""
    if known.sentinels:
        return False
    own = step.qubits[: step.block.routing_start]
    ones, zeros = branches.seen(mask_of(own))
    start = bits_at(ones & ~zeros, own), bits_at(ones & zeros, own)
    if start not in known.harmless:
        try:
            run = _Run(step.block, known, *start)
            with deep_recursion():
                run.body(step.block.body, step.inverted, run.variables(step.inverted), None)
        except (_Undecided, Fault):
            return False
        known.harmless.add(start)
    return True


def _is_known(value: Any) -> bool:
    return all([*map(_is_known, value)]) if isinstance(value, tuple) else value is not UNKNOWN


def _joined(first: Any, second: Any) -> Any:
    """What two values have in common."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return tuple([_joined(*pair) for pair in zip(first, second, strict=True)])
    return first if first == second else UNKNOWN


def _part(value: Any, path: tuple[int, ...]) -> Any:
    for index in path:
        value = value if value is UNKNOWN else part_of(value, (index,))
    return value


class _Run:
    """The memory that a block starts with: its `fixed` bits, and those that are `varying`."""

    def __init__(self, block: Block, known: Dossier, fixed: int, varying: int) -> None:
        self.block, self.known, self.bits = block, known, (fixed, varying)
        self.program, self.risky = block.layout.program, {*map(id, known.risks.calls)}
        self.cells: dict[tuple[int, int], Any] = {}
        self.free: dict[int, tuple[int, ...]] = {}
        for section in block.sections:
            start = block.section_qubits[section.number].start
            own = fixed >> start & (1 << section.bits) - 1
            self.free[section.number], cells = decode_section(block.layout, section.number, own)
            # Only cells in use may vary, so the free list is the same on all branches.
            others = varying >> start & (1 << section.bits) - 1
            for address in cells:
                at = section.cell_offset(address)
                self.cells[section.number, address] = self._decode(start + at, section.type)
                others &= ~((1 << section.value_bits) - 1 << at)
            if others:
                raise _Undecided

    def _decode(self, at: int, type_: ir.Type) -> Any:
        # A part that reads alike with all varying bits at 0 and at 1 has none of them.
        fixed, varying = self.bits
        decode = self.block.layout.decode
        return _joined(decode(fixed >> at, type_), decode((fixed | varying) >> at, type_))

    def variables(self, after: bool) -> Frame:
        """The variables that are bound before or after the block."""
        pairs = zip(self.block.slots, self.block.slot_qubits, strict=True)
        bound = [(s, qubits) for s, qubits in pairs if (s.bound_after if after else s.bound_before)]
        return {slot.name: self._decode(qubits.start, slot.type) for slot, qubits in bound}

    def body(self, body: ir.Body, backwards: bool, frame: Frame, bound: int | None) -> None:
        """Run statements, or their inverse."""
        self.known.foreseen_steps += len(body)
        if self.known.foreseen_steps > _MOST_STEPS:
            raise _Undecided
        for statement in body[::-1] if backwards else body:
            match statement:
                case ir.Let(target, _, undo) if undo != backwards:
                    self._take(target, frame)
                case ir.Let(target, value):
                    self._bind(target, self._value(value, frame, statement), frame)
                case ir.Update(target, operator, operand):
                    change = ir.Binary(
                        _INVERSES[operator] if backwards else operator, target, operand
                    )
                    frame[target.name] = self._value(change, frame, statement)
                case ir.Swap(left, right):
                    frame[left.name], frame[right.name] = frame[right.name], frame[left.name]
                case ir.MemSwap(pointer, variable):
                    if (address := _atom(pointer, frame)) is not None:
                        cell, name = self._cell(ir.section_of(pointer), address), variable.name
                        frame[name], self.cells[cell] = self.cells[cell], frame[name]
                case ir.Alloc():
                    self._alloc(statement, backwards, frame)
                case ir.Call():
                    self._call(statement, backwards, frame, bound)
                case ir.If():
                    self._if(statement, backwards, frame, bound)
                case ir.With(compute, action):
                    for part, reverse in ((compute, False), (action, backwards), (compute, True)):
                        self.body(part, reverse, frame, bound)
                case _:
                    raise _Undecided

    def _cell(self, section: int, address: Any) -> tuple[int, int]:
        if (section, address) not in self.cells:
            raise _Undecided
        return section, address

    def _value(self, expression: ir.Expression, frame: Frame, statement: ir.Statement) -> Any:
        values = [_atom(atom, frame) for atom in ir.operands(expression)]
        match expression:
            case ir.Var() | ir.Const():
                return values[0]
            case ir.Pack(_, ir.TupleType() | ir.ArrayType()):
                return tuple(values)
            case ir.Project(_, path):
                return _part(values[0], path)
            case ir.Load(pointer, path) if values[0] is None:
                return part_of(self._default(ir.section_of(pointer)), path)
            case ir.Load(pointer, path):
                return _part(self.cells[self._cell(ir.section_of(pointer), values[0])], path)
            case ir.Binary("||" | "&&" as operator) if (operator == "||") in values:
                return operator == "||"
            case ir.Binary("+" | "-", left) if isinstance(left.type, ir.PointerType):
                return UNKNOWN
        if not _is_known(tuple(values)):
            return UNKNOWN
        return reader(expression, Site(self.program, statement.origin, False), [])(frame)

    def _default(self, section: int) -> ir.Value:
        return ir.default_value(self.program.pointees[section].type)

    def _bind(self, pattern: ir.Pattern, value: Any, frame: Frame) -> None:
        if value is UNKNOWN:
            atoms = ir.pattern_atoms(pattern)
            frame.update({atom.name: UNKNOWN for atom in atoms if isinstance(atom, ir.Var)})
        elif isinstance(pattern, ir.Unpack) and isinstance(value, tuple):
            for part, item in zip(pattern.fields, value, strict=True):
                self._bind(part, item, frame)
        else:
            bind(pattern, value, frame, self.program.word_size)

    def _take(self, pattern: ir.Pattern, frame: Frame) -> Any:
        if not isinstance(pattern, ir.Unpack):
            return frame.pop(pattern.name) if isinstance(pattern, ir.Var) else pattern.value
        parts = tuple([self._take(part, frame) for part in pattern.fields])
        return parts if isinstance(pattern.type, ir.Aggregate) else UNKNOWN

    def _alloc(self, statement: ir.Alloc, backwards: bool, frame: Frame) -> None:
        section, free = statement.section, self.free[statement.section]
        if statement.undo != backwards:
            cell = self._cell(section, self._take(statement.target, frame))
            is_static = cell[1] <= self.block.layout.spaces[section].statics
            if is_static or self.cells.pop(cell) != self._default(section):
                raise _Undecided
            self.free[section] = (cell[1], *free)
        elif free:
            self.free[section], self.cells[section, free[0]] = free[1:], self._default(section)
            self._bind(statement.target, free[0], frame)
        else:
            raise _Undecided

    def _call(self, call: ir.Call, backwards: bool, frame: Frame, bound: int | None) -> None:
        function, reverse = self.program.functions[call.function], call.undo != backwards
        result = self._take(call.target, frame) if reverse else ir.default_value(call.target.type)
        own = call.bound.at(bound) if call.bound else None
        if own is None or own > 0:
            pairs = list(zip(function.parameters, call.arguments, strict=True))
            inner = {parameter.name: _atom(atom, frame) for parameter, atom in pairs}
            inner.update({function.result.name: result} if reverse else {})
            self.body(function.body, reverse, inner, own)
            frame.update({a.name: inner[p.name] for p, a in pairs if isinstance(a, ir.Var)})
            result = inner.get(function.result.name)
        elif id(call) in self.risky:
            raise _Undecided
        if not reverse:
            self._bind(call.target, result, frame)

    def _if(self, statement: ir.If, backwards: bool, frame: Frame, bound: int | None) -> None:
        condition = _atom(statement.condition, frame)
        if condition is not UNKNOWN:
            self.body(statement.then if condition else statement.otherwise, backwards, frame, bound)
            return
        other, before = dict(frame), (dict(self.cells), dict(self.free))
        self.body(statement.then, backwards, other, bound)
        (cells, free), (self.cells, self.free) = (self.cells, self.free), before
        self.body(statement.otherwise, backwards, frame, bound)
        if free != self.free:
            raise _Undecided
        self.cells = {cell: _joined(value, cells[cell]) for cell, value in self.cells.items()}
        frame.update({name: _joined(value, other[name]) for name, value in frame.items()})


def _atom(atom: ir.Atom, frame: Frame) -> Any:
    return frame[atom.name] if isinstance(atom, ir.Var) else atom.value
