"""Routines and runs of users' gates, translated to the kernel's code."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import bucket_brigade, qram_qubits
from qiskit_tower.routines.paired_lookup import lookup_cost, lookup_scratch, paired_lookup
from qiskit_tower.routines.routine import (
    ARRAY,
    Access,
    Expect,
    Invoke,
    Lookup,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    Zero,
    callees_first,
    head_position,
)
from qiskit_tower.simulator.kernel import bitsliced
from qiskit_tower.simulator.kernel.bitsliced import (
    CALL,
    EXPECT,
    FLIP,
    FREDKIN,
    HEADER,
    LOOKUP,
    PHASE,
    SWEEP,
    TOFFOLI,
)
from qiskit_tower.simulator.kernel.tables import table_list

# Reading a table a branch at a time takes about as long as this many gates for each of its ports.
_GATES_PER_PORT = 100

# With its qubits after it, each makes an instruction. Qubit -1 is always 1.
PRIMITIVE_PREFIXES: dict[str | None, tuple[int, ...]] = {
    "x": (TOFFOLI, -1, -1),
    "cx": (TOFFOLI, -1),
    "ccx": (TOFFOLI,),
    "swap": (FREDKIN, -1),
    "cswap": (FREDKIN,),
}
# The same as operands, where 0 is the line of ones.
_PADDING = {name: (kind, *[0] * len(ones)) for name, (kind, *ones) in PRIMITIVE_PREFIXES.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Piece:
    """One routine's code, with the places to fill in when it is linked.

    `gates` is its unrolled size; `frame_space` and `depth` are the stack that a run of it needs.
    """

    code: bitsliced.Code
    callees: list[tuple[int, "Piece"]]
    phases: list[tuple[int, complex]]
    gates: int
    frame_space: int
    depth: int


class Executable(NamedTuple):
    """A piece with all that it calls. `sections` and `routing` say where a block's memory lies."""

    root: Piece
    code: bitsliced.Code
    phases: NDArray[np.complex128]
    sections: bitsliced.Words
    routing: int


@dataclass
class Assembler:
    """Builds a piece. Qubits are numbered as in a `Routine`: ports, scratch, negative heads."""

    ports: int
    _instructions: list[int] = field(default_factory=list)
    _lists: list[int] = field(default_factory=list)
    _callees: list[tuple[int, Piece]] = field(default_factory=list)
    _phases: list[tuple[int, complex]] = field(default_factory=list)
    _heads: dict[int, int] = field(default_factory=dict)
    _gates: int = 0
    qubits: int = 0

    def _operand(self, qubit: int) -> int:
        if qubit >= 0:
            return qubit + 1
        return self._heads.setdefault(qubit, 1 + max(self.qubits, self.ports) + len(self._heads))

    def _listed(self, kind: int, items: Sequence[int], second: int = 0, third: int = 0) -> None:
        self._instructions += (kind, len(self._lists), second, third)
        self._lists += items

    def _conditions(self, ones: Sequence[int], zeros: Sequence[int]) -> list[int]:
        return [len(ones) + len(zeros), *[q + 1 for q in ones], *[~(q + 1) for q in zeros]]

    def primitive(self, gate: Primitive) -> None:
        """Add a standard gate."""
        instructions = self._instructions
        instructions += _PADDING[gate.name]
        for qubit in gate.qubits:
            instructions.append(qubit + 1 if qubit >= 0 else self._operand(qubit))

    def flip(self, target: int, ones: Sequence[int], zeros: Sequence[int]) -> None:
        """Add an X where some qubits are 1 and others 0."""
        if zeros or len(ones) > 2:
            self._listed(FLIP, self._conditions(ones, zeros), target + 1)
        else:
            first, second = (*ones, -1, -1)[:2]
            self._instructions += (TOFFOLI, first + 1, second + 1, target + 1)

    def phase(self, factor: complex, ones: Sequence[int], zeros: Sequence[int]) -> None:
        """Add a phase where some qubits are 1 and others 0."""
        self._phases.append((HEADER + len(self._instructions) + 2, factor))
        self._listed(PHASE, self._conditions(ones, zeros))
        self._gates += 200

    def call(
        self, piece: Piece, ports: Sequence[int], base: int | None, inverse: bool = False
    ) -> None:
        """Add a call whose scratch starts at qubit `base`, or with None at the routing qubits."""
        self._callees.append((len(self._lists), piece))
        self._gates += piece.gates
        scratch = -1 if base is None else base - self.ports
        self._listed(CALL, [0, *map(self._operand, ports)], scratch, inverse)

    def expect(
        self,
        qubits: Sequence[int],
        guards: Sequence[int],
        direction: int,
        checks: int = bitsliced.ALL_CHECKS,
    ) -> None:
        """Add an assertion, as `Expect` describes it."""
        operands = map(self._operand, (*guards, *qubits))
        self._listed(EXPECT, [len(guards), len(qubits), *operands], direction, checks)

    def access(self, access: Access) -> None:
        """Add a qRAM access: the routing as calls, the cells as one instruction.

        A shared read is run as a plain one, which does the same once `ColumnSum`s are left out.
        """
        shape = access.shape
        if access.section == ARRAY:
            self.call(_whole_access(shape), access.qubits, None)
            return
        route, leaves = _routing(shape.cells, shape.skipped, shape.controls)
        ports = (*access.controls, *access.address)
        if shape.route:
            self.call(route, ports, None)
        sizes = (
            access.offset + shape.skipped + 1,
            shape.cells,
            shape.width,
            shape.width - shape.reads,
        )
        data = map(self._operand, access.data)
        self._listed(SWEEP, [access.section, *sizes, *data, *access.columns, *leaves])
        self._gates += shape.cells * shape.width
        if shape.unroute:
            self.call(route, ports, None, inverse=True)

    def finish(self) -> Piece:
        """The piece."""
        count, own = len(self._instructions) // 4, max(0, self.qubits - self.ports)
        lists = HEADER + 4 * count
        header = [count, self.ports, own, len(self._heads), lists + len(self._lists)]
        heads = [number for qubit in self._heads for number in head_position(qubit)]
        code = np.array(header + self._instructions + self._lists + heads, np.int32)
        instructions = code[HEADER:lists].reshape(count, 4)
        instructions[instructions[:, 0] > FREDKIN, 1] += lists
        frame = 1 + self.ports + own + len(self._heads)
        return Piece(
            code,
            [(lists + at, callee) for at, callee in self._callees],
            self._phases,
            self._gates + count,
            frame + max([callee.frame_space for _, callee in self._callees], default=0),
            1 + max([callee.depth for _, callee in self._callees], default=0),
        )


def primitives_piece(run: list[int]) -> tuple[Piece, tuple[int, ...]]:
    """The code for gates written with `PRIMITIVE_PREFIXES`, and the qubits that are its ports."""
    instructions = np.array(run, np.int32).reshape(-1, 4)
    used = np.bincount(instructions[:, 1:].ravel() + 1) > 0
    used[0] = True
    qubits = np.flatnonzero(used) - 1
    instructions[:, 1:] = np.cumsum(used)[instructions[:, 1:] + 1] - 1
    code = np.append([len(instructions), len(qubits) - 1, 0, 0, 0], instructions).astype(np.int32)
    return Piece(code, [], [], len(instructions), len(qubits), 1), tuple(qubits[1:].tolist())


@lru_cache(maxsize=64)
def _routing(cells: int, skipped: int, controls: int) -> tuple[Piece, list[int]]:
    """The code that routes an address, and the routing qubit that is each cell's leaf."""
    shape = QRAMShape(cells, 0, controls, skipped=skipped, unroute=False)
    swaps = shape._replace(width=1, route=False)
    start = qram_qubits(swaps).routing.start
    return _whole_access(shape), [gate.qubits[0] - start for gate in bucket_brigade(swaps)]


@lru_cache(maxsize=64)
def _lookup(shape: LookupShape) -> Piece:
    """The code of a lookup: its gates if they are few, and else one instruction with the table."""
    effort = _GATES_PER_PORT * shape.ports
    if lookup_cost(shape).total() < effort:
        assembler = Assembler(shape.ports, qubits=shape.ports + lookup_scratch(shape))
        for step in paired_lookup(shape):
            if isinstance(step, Primitive):
                assembler.primitive(step)
        return assembler.finish()
    start = np.array([1, shape.ports, 0, 0, 0, LOOKUP, HEADER + 4, 0, 0], np.int32)
    code = np.append(
        start, table_list(shape.controls, shape.table.address_bits, shape.table.columns)
    )
    return Piece(code, [], [], effort, 1 + shape.ports, 1)


@lru_cache(maxsize=64)
def _whole_access(shape: QRAMShape) -> Piece:
    """The code of a whole access, whose cells are among its ports."""
    qubits = qram_qubits(shape).routing
    assembler = Assembler(qubits.start, qubits=qubits.stop)
    for gate in bucket_brigade(shape):
        assembler.primitive(gate)
    return assembler.finish()


_pieces: WeakKeyDictionary[Routine, Piece] = WeakKeyDictionary()
_executables: WeakKeyDictionary[Block, dict[bool, Executable]] = WeakKeyDictionary()


def _own_qubits(routine: Routine) -> int:
    """How many qubits the steps name. Callees' scratch is left out, or frames would be vast."""
    named = [-1]
    for step in routine.steps:
        if isinstance(step, (Primitive, Access)):
            named += step.qubits
        elif isinstance(step, (Invoke, Lookup)):
            named += step.ports
        elif isinstance(step, Expect):
            named += (*step.qubits, *step.guards)
    return max(named) + 1


def _translate(routine: Routine) -> Piece:
    assembler = Assembler(routine.ports, qubits=_own_qubits(routine))
    for step in routine.steps:
        if isinstance(step, Primitive):
            assembler.primitive(step)
        elif isinstance(step, Zero):
            continue
        elif isinstance(step, Invoke):
            assembler.call(_pieces[step.routine], step.ports, step.base, step.inverse)
        elif isinstance(step, Access):
            assembler.access(step)
        elif isinstance(step, Lookup):
            assembler.call(_lookup(step.shape), step.ports, step.base)
        elif isinstance(step, Expect):
            assembler.expect(step.qubits, step.guards, step.direction)
    return assembler.finish()


def unbound_qubits(block: Block, after: bool) -> list[int]:
    """The qubits of variables that are not bound before, or after, a block that runs forwards."""
    pairs = zip(block.slots, block.slot_qubits, strict=True)
    unbound = [qubits for s, qubits in pairs if not (s.bound_after if after else s.bound_before)]
    return [qubit for qubits in unbound for qubit in qubits]


def flipped_qubits(block: Block) -> list[int]:
    """The qubits of new variables without pointers that a block flips and never reads."""
    read: dict[Routine, set[int]] = {}
    for routine in callees_first(block.routine):
        own = read[routine] = set()
        for step in routine.steps:
            if isinstance(step, Primitive):
                own.update(step.qubits if step.name.endswith("swap") else step.qubits[:-1])
            elif isinstance(step, Invoke):
                own.update(q for port, q in enumerate(step.ports) if port in read[step.routine])
            elif isinstance(step, Access):
                swapped = step.data[: step.shape.width - step.shape.reads]
                own.update(step.controls, step.address, swapped, step.cells)
            elif isinstance(step, Lookup):
                own.update(step.inputs)
    pairs = zip(block.slots, block.slot_qubits, strict=True)
    new = [qubits for s, qubits in pairs if not (s.bound_before or block.layout.pointers(s.type))]
    return [qubit for qubits in new for qubit in qubits if qubit not in read[block.routine]]


def block_executable(block: Block, inverted: bool) -> Executable:
    """The code that runs a block and then checks that it has cleaned up."""
    known = _executables.setdefault(block, {})
    if inverted not in known:
        known[inverted] = _linked_block(block, inverted)
    return known[inverted]


def _linked_block(block: Block, inverted: bool) -> Executable:
    for routine in callees_first(block.routine):
        if routine not in _pieces:
            _pieces[routine] = _translate(routine)
    assembler = Assembler(0, qubits=block.num_qubits)
    assembler.call(
        _pieces[block.routine], range(block.routine.ports), block.scratch_start, inverted
    )
    assembler.expect(unbound_qubits(block, after=not inverted), (), 0)
    assembler.expect(range(block.routing_start, block.num_qubits), (), 0, bitsliced.SCRATCH_CHECK)
    sections = np.zeros((len(block.layout.spaces), 6), np.int64)
    for section in block.sections:
        start = block.section_qubits[section.number].start
        head = start + section.head_offset
        row = sections[section.number]
        row[bitsliced.START], row[bitsliced.STATICS] = start, section.space.statics
        row[bitsliced.HEAD], row[bitsliced.FIRST_CELL] = head, head + section.link_bits
        row[bitsliced.VALUE_BITS], row[bitsliced.CELL_BITS] = (
            section.value_bits,
            section.heap_cell_bits,
        )
    return link(assembler.finish())._replace(sections=sections, routing=block.routing_start)


def link(root: Piece) -> Executable:
    """Lay a piece and all that it calls end to end."""
    order, starts, size = [root], {root: 0}, len(root.code)
    for piece in order:
        for _, callee in piece.callees:
            if callee not in starts:
                order.append(callee)
                starts[callee], size = size, size + len(callee.code)
    code = np.concatenate([piece.code for piece in order])
    phases: list[complex] = []
    for piece, start in starts.items():
        for at, callee in piece.callees:
            code[start + at] = starts[callee]
        for at, factor in piece.phases:
            code[start + at] = len(phases)
            phases.append(factor)
    return Executable(root, code, np.array(phases, complex), np.zeros((0, 6), np.int64), 0)
