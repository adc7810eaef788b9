"""From netlists to routines: wires become qubits, and forms become CNOTs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.intermediate import Origin
from qiskit_tower.netlist.operations import (
    ONE,
    Apply,
    Bits,
    Check,
    Conjugate,
    Exchange,
    Form,
    Lane,
    TableRead,
    Transfer,
    Unit,
    Xor,
    column_position,
    column_wire,
    forms,
    function_of,
    is_constant,
    number,
    only_wire,
)
from qiskit_tower.routines.paired_lookup import cheapest_lookup, lookup_scratch
from qiskit_tower.routines.routine import (
    ARRAY,
    Access,
    ColumnSum,
    Expect,
    Invoke,
    Lookup,
    Primitive,
    QRAMShape,
    Routine,
    Step,
    Zero,
)
from qiskit_tower.synthesis.cancellation import surviving
from qiskit_tower.synthesis.qubits import Qubits
from qiskit_tower.synthesis.schedule import Scheduled, schedule, shared_routing
from qiskit_tower.synthesis.shared_reads import Reads, SharedReads, Sums, sum_wire


class Emitter:
    """Makes the routine of each unit once.

    With `strict`, a qubit that a false assertion may have left at 1 is not used again in its
    routine, so that two failures cannot cancel.
    """

    def __init__(self, layout: Layout, optimize: bool, strict: bool = False) -> None:
        self.layout, self.optimize, self.strict = layout, optimize, strict
        self.reads = Reads(layout) if optimize else None
        self._routines: dict[tuple[Unit, Sums], Routine] = {}
        self._sources: dict[Routine, tuple[Unit, Sums]] = {}

    def callee(self, unit: Unit, sums: Sums) -> Routine:
        """The routine of a unit, with only the ports that it uses, and then the sums."""
        if (unit, sums) not in self._routines:
            routine = self._routines[unit, sums] = self._callee(unit, sums)
            self._sources[routine] = unit, sums
        return self._routines[unit, sums]

    def _callee(self, unit: Unit, sums: Sums) -> Routine:
        if unit.template is None:
            ports = [unit.ports[index] for index in unit.used]
            return _Writer(self, unit, [*ports, *map(sum_wire, sorted(sums.given))], sums).write()
        model = self.callee(unit.template, sums)
        steps, width = list(model.steps), model.width
        for position, step in enumerate(steps):
            if isinstance(step, Invoke):
                old, given = self._sources[step.routine]
                callee = self.callee(unit.links.get(old, old), given)
                steps[position] = step._replace(routine=callee)
                width = max(width, step.base + callee.width - callee.ports)
        return replace(model, bound=unit.bound, width=width, steps=tuple(steps))

    def routine(self, unit: Unit, ports: Sequence[int]) -> Routine:
        """The routine of a unit, with the given ports."""
        return _Writer(self, unit, list(ports), Sums()).write()


class _Writer:
    def __init__(self, emitter: Emitter, unit: Unit, ports: list[int], sums: Sums) -> None:
        self.emitter, self.unit, self.ports, self.sums = emitter, unit, ports, sums
        self.qubits = Qubits(ports)
        self.steps: list[Step] = []
        self.essential: set[int] = set()  # The steps that a control on the routine would need.
        self.framing = False

    def write(self) -> Routine:
        sequence = schedule(self.unit)
        shared = shared_routing(sequence) if self.emitter.optimize else []
        kept_routed, found_routed = {pair[0] for pair in shared}, {pair[1] for pair in shared}
        births, deaths = self._lifetimes(sequence)
        reads = SharedReads(sequence, self.emitter.reads, self.sums)
        qubits, owners, origins = self.qubits, list[str](), list[Origin | None]()
        for position, (op, backwards, self.framing) in enumerate(sequence):
            for column in reads.opening.get(position, ()):
                qubit = qubits[sum_wire(column)]
                self.steps += [Zero(qubit), ColumnSum(*column_position(column), qubit)]
            if position in births:
                self.steps.append(Expect(tuple([qubits[w] for w in births[position]]), (), -1))
            if not isinstance(op, Conjugate | Transfer):
                self._start_temporaries(op.writes)
            if isinstance(op, Xor):
                self._xor(op)
            elif isinstance(op, Exchange):
                self._exchange(op)
            elif isinstance(op, Transfer):
                routing = position not in found_routed, position not in kept_routed
                self._transfer(op, *routing, reads.sums(position))
            elif isinstance(op, TableRead):
                self._lookup(op)
            elif isinstance(op, Apply):
                self._apply(op, backwards, reads.sums(position))
            elif isinstance(op, Check):
                self._check(op)
            elif isinstance(op, Conjugate):
                for wire in op.temporaries & qubits.of.keys():
                    self.steps.append(Zero(qubits[wire]))
                    qubits.give_back(qubits.of.pop(wire))
            if position in deaths:
                ended = tuple([qubits.of.pop(wire) for wire in deaths[position]])
                self.steps.append(Expect(ended, (), 1))
                for qubit in () if self.emitter.strict else ended:
                    qubits.give_back(qubit)
            for column in reads.closing.get(position, ()):
                qubit = qubits.of.pop(sum_wire(column))
                self.steps += [ColumnSum(*column_position(column), qubit), Zero(qubit)]
                qubits.give_back(qubit)
            owner = op.unit.function if isinstance(op, Apply) else function_of(op.owner)
            added = len(self.steps) - len(owners)
            owners += [owner] * added
            origins += [None if isinstance(op.owner, str) else op.owner] * added
        return self._finish(owners, origins)

    def _finish(self, owners: list[str], origins: list[Origin | None]) -> Routine:
        unit, everything = self.unit, range(len(self.steps))
        framing = [position not in self.essential for position in everything]
        kept = surviving(self.steps, framing) if self.emitter.optimize else everything
        return Routine(
            unit.function,
            unit.bound,
            len(self.ports),
            self.qubits.width,
            tuple([self.steps[position] for position in kept]),
            bytes([framing[position] for position in kept]),
            unit.fallible,
            tuple([owners[position] for position in kept]),
            tuple([origins[position] for position in kept]),
        )

    def _lifetimes(self, sequence: list[Scheduled]) -> list[dict[int, list[int]]]:
        """By position, the wires first used and last used there, other than temporaries."""
        own = (self.unit.reads | self.unit.writes).difference(self.ports)
        own = frozenset([wire for wire in own if wire > 0])
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        for position, (op, _, _) in enumerate(sequence if own else ()):
            if not isinstance(op, Conjugate):
                for wire in (own & op.reads) | (own & op.writes):
                    first.setdefault(wire, position)
                    last[wire] = position
        events: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
        for wire in sorted(first):
            events[0][first[wire]].append(wire)
            events[1][last[wire]].append(wire)
        return events

    def _start_temporaries(self, written: Form) -> None:
        """Any other wire has its qubit before it is written."""
        new = [wire for wire in written if wire > 0 and wire not in self.qubits.of]
        self.steps += [Zero(self.qubits[wire]) for wire in sorted(new)]

    def _act(self, step: Step) -> None:
        if not self.framing:
            self.essential.add(len(self.steps))
        self.steps.append(step)

    def _gathering(self, bit: Form, qubit: int) -> list[Primitive]:
        """The gates that XOR a form into a qubit."""
        return [
            Primitive("cx", (self.qubits[wire], qubit)) if wire else Primitive("x", (qubit,))
            for wire in sorted(bit)
        ]

    def _xor(self, op: Xor) -> None:
        target = self.qubits[op.target]
        if op.left:
            # Each factor is gathered on one of its own wires, the first of which the second sees.
            left, right = op.left, op.right
            first = max(left - right - ONE or left)
            if first in right:
                right ^= left - {first}
            second = max(right - {first})
            controls = self.qubits[first], self.qubits[second]
            prepare = self._gathering(left - {first}, controls[0])
            prepare += self._gathering(right - {second}, controls[1])
            self.steps += prepare
            self._act(Primitive("ccx", (*controls, target)))
            self.steps += reversed(prepare)
        for gate in self._gathering(op.linear, target) if op.linear else ():
            self._act(gate)

    def _exchange(self, op: Exchange) -> None:
        pair = self.qubits[op.first], self.qubits[op.second]
        if op.control == ONE:
            self._act(Primitive("swap", pair))
            return
        wire = max(op.control)
        prepare = self._gathering(op.control - {wire}, self.qubits[wire])
        self.steps += prepare
        self._act(Primitive("cswap", (self.qubits[wire], *pair)))
        self.steps += reversed(prepare)

    @contextmanager
    def _on_qubits(self, bits: Bits) -> Iterator[tuple[int, ...]]:
        """Distinct qubits that hold some bits for the time being."""
        chosen: dict[int, None] = {}
        borrowed, copies, flips = [], [], []
        for bit in bits:
            wire = only_wire(bit)
            if wire is None or (qubit := self.qubits[wire]) in chosen:
                borrowed.append(qubit := self.qubits.borrow())
                copies += self._gathering(bit, qubit)
            elif 0 in bit:
                flips.append(Primitive("x", (qubit,)))
            chosen[qubit] = None
        self.steps += copies + flips
        yield tuple(chosen)
        self.steps += reversed(copies + flips)
        for qubit in borrowed:
            self.qubits.give_back(qubit)

    def _lanes(
        self, op: Transfer, sums: Sums
    ) -> tuple[list[Lane], tuple[int, ...], tuple[int, ...]]:
        """The lanes in the order of a shape, their qubits, and those of the sums beside them."""
        qubits = self.qubits
        column = {lane.wire: column_wire(op.place.section, lane.column) for lane in op.lanes}
        lent = [wire for wire in column if column[wire] in sums.lent]
        shared = [wire for wire in column if column[wire] in sums.given - sums.lent]
        ending = [wire for wire in lent if wire in qubits.of]
        qubits.of.update({wire: qubits[sum_wire(column[wire])] for wire in lent})
        self._start_temporaries(op.writes)
        lanes = sorted(
            op.lanes, key=lambda lane: (lane.copies, lane.wire in shared, lane.wire in lent)
        )
        data = tuple([qubits[lane.wire] for lane in lanes])
        for wire in ending:
            del qubits.of[wire]
        return lanes, data, tuple([qubits[sum_wire(column[wire])] for wire in shared])

    def _transfer(self, op: Transfer, route: bool, unroute: bool, sums: Sums) -> None:
        section, address, control, heap_only, length = op.place
        lanes, data, summed = self._lanes(op, sums)
        controls = [] if control == ONE else [control]
        cells, skipped, offset = length, -1, 0
        if section != ARRAY:
            space = self.emitter.layout.spaces[section]
            skipped = space.statics if heap_only else 0
            cells = space.cells - skipped
            if self.emitter.optimize and is_constant(address):
                if not 0 < number(address) <= space.cells:
                    return
                # A known cell is a qRAM of one cell, whose address is the control.
                cells, offset, address, controls = 1, number(address) - 1, (control,), []
        reads = sum([lane.copies for lane in lanes])
        shape = QRAMShape(
            cells,
            len(lanes),
            len(controls),
            reads,
            skipped,
            route,
            unroute,
            len(summed),
            len(sums.lent),
        )
        columns = tuple([lane.column for lane in lanes])
        selecting = [*controls, *address[: shape.address_bits]]
        stored = [lane.cells[cell] for cell in range(length) for lane in lanes]
        with self._on_qubits(selecting + stored) as held:
            selectors = held[: len(controls)], held[len(controls) : len(selecting)]
            elements = held[len(selecting) :]
            self._act(Access(section, shape, *selectors, data, columns, offset, elements, summed))

    def _lookup(self, op: TableRead) -> None:
        shape = cheapest_lookup(
            op.table, len(op.controls), self.emitter.layout.program.lookup_scratch
        )
        data = [self.qubits[wire] for wire in op.targets]
        with self._on_qubits([*op.controls, *op.address]) as inputs:
            self._act(Lookup(shape, (*inputs, *data), self.qubits.lend(lookup_scratch(shape))))

    def _apply(self, op: Apply, backwards: bool, sums: Sums) -> None:
        routine = self.emitter.callee(op.unit, sums)
        # What can fail must not run where a control on the whole routine is 0.
        self.framing &= not routine.fallible
        arguments = [op.arguments[index] for index in op.unit.used]
        with self._on_qubits(arguments + forms(map(sum_wire, sorted(sums.given)))) as ports:
            base = self.qubits.lend(routine.width - routine.ports)
            self._act(Invoke(routine, ports, base, op.backwards != backwards))

    def _check(self, op: Check) -> None:
        wires = tuple([self.qubits[wire] for wire in op.wires])
        if wires:
            with self._on_qubits(op.guards) as guards:
                self.steps.append(Expect(wires, guards, 0))
