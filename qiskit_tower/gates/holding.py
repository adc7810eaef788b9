"""Which memory is set up before and after an operation, as its gates show.

The statics and the heap of a section are two regions, each known by its first qubit. A region has
a level: how many parts have set it up, less those that have taken it back. A block needs level 1
or more. Only the gates between levels 0 and 1 may do anything; the others are `KeepGate`s.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    ControlModifier,
    ForLoopOp,
    InverseModifier,
    QuantumCircuit,
    Qubit,
    Reset,
    WhileLoopOp,
)
from qiskit.circuit.library import Initialize

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.diagnostics import error
from qiskit_tower.gates.nesting import Located, base_of, bodies_of, has_jumps
from qiskit_tower.gates.set_up import FillGate, KeepGate
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.limits import deep_recursion


class Hold(NamedTuple):
    """The least levels of a region `before` and `after` some gates.

    `contents` names the gate that sets it up or takes it back, if there is one; all such gates may
    be `conditional`. With `clash`, one of them acts at the wrong level, and with `twice` it surely
    does so on memory that is set up. After a `reset`, earlier levels do not matter. If the hold is
    `split`, the region ends set up on some branches and zero on others.
    """

    before: int = 0
    after: int = 0
    contents: str = ""
    conditional: bool = False
    clash: bool = False
    twice: bool = False
    reset: bool = False
    split: bool = False

    def is_split_for(self, later: "Hold") -> bool:
        """Whether later gates meet a split region, other than to undo its conditional set-up."""
        undone = later.conditional and later.split and 0 < self.after == later.before
        return self.split and not (undone or later.reset)

    def then(self, later: "Hold") -> "Hold":
        """These gates and later ones, as they stand."""
        gap = 0 if later.reset else self.after - later.before
        real = [hold for hold in (self, later) if hold.contents]
        early = gap > 0 and bool(later.contents)
        misplaced = early or (gap < 0 and bool(self.contents))
        return Hold(
            self.before + max(0, -gap),
            later.after + max(0, gap),
            later.contents or self.contents,
            bool(real) and all(hold.conditional for hold in real),
            self.clash
            or later.clash
            or misplaced
            or (bool(later.contents) and self.is_split_for(later)),
            self.twice or later.twice or (early and [h.conditional for h in real] == [False] * 2),
            self.reset or (later.reset and not self.after and not self.contents),
            later.split if later.reset else self.split != later.split,
        )

    def inverse(self) -> "Hold":
        """The same gates, undone."""
        return self._replace(before=self.after, after=self.before, twice=False)

    def controlled(self) -> "Hold":
        """The same gates, under a control."""
        real = bool(self.contents)
        split = self.split or (real and bool(self.before) != bool(self.after))
        return self._replace(conditional=real, twice=False, split=split)

    def idle(self) -> "Hold":
        """The same, once its gates that set up and take back are `KeepGate`s."""
        return Hold(self.before + 1, self.after + 1)

    def repeated(self, times: int) -> "Hold":
        """The same gates, some number of times."""
        if times < 2:
            return self if times else self.controlled()
        twice, net = self.then(self), (self.after - self.before) * (times - 2) * (not self.reset)
        return twice._replace(before=twice.before + max(0, -net), after=twice.after + max(0, net))


_USE = Hold(1, 1)


def region_starts(section: Section) -> list[int]:
    """Where the statics and the heap start among the bits of a section, if it has them."""
    return sorted({0, section.head_offset} - {section.bits})


def set_up_start(op: Any) -> int | None:
    """For a gate that sets up a region or takes it back, the first qubit of that region."""
    if isinstance(op, SymmetrizationGate):
        return op.section.head_offset
    return 0 if isinstance(op, FillGate) else None


class Holds:
    """Works out holds, for each distinct operation once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, Mapping[int, Hold]]] = {}

    def of_instructions(
        self,
        instructions: Iterable[CircuitInstruction],
        earlier: Mapping[Qubit, Hold] | None = None,
    ) -> dict[Qubit, Hold]:
        """The hold on each region, after those of `earlier` instructions."""
        holds = dict(earlier or {})
        for instruction in instructions:
            if not instruction.is_standard_gate():
                for at, hold in self.of(instruction.operation).items():
                    start = instruction.qubits[at]
                    holds[start] = holds[start].then(hold) if start in holds else hold
        return holds

    def of(self, op: Any) -> Mapping[int, Hold]:
        """The hold on each region, by the number of its first qubit."""
        if id(op) not in self._known:
            with deep_recursion():
                self._known[id(op)] = op, self._find(op)
        return self._known[id(op)][1]

    def _find(self, op: Any) -> Mapping[int, Hold]:
        if (start := set_up_start(op)) is not None:
            hold = Hold(0, 1, op.name.removesuffix("_dg"))
            return {start: hold.inverse() if op.inverted else hold}
        if isinstance(op, KeepGate):
            return {0: Hold(2, 1) if op.inverted else Hold(1, 2)}
        if isinstance(op, TowerGate):
            runs = [(op.block.section_qubits[s.number].start, s) for s in op.block.sections]
            return {start + at: _USE for start, section in runs for at in region_starts(section)}
        if isinstance(op, Reset | Initialize):
            return dict.fromkeys(range(op.num_qubits), Hold(reset=True))
        if (base := base_of(op)) is not None:
            controls = op.num_qubits - base.num_qubits
            return {controls + at: _modified(op, hold) for at, hold in self.of(base).items()}
        bodies = [self.of_body(body) for body in bodies_of(op)]
        if isinstance(op, ForLoopOp | WhileLoopOp):
            # A jump may skip the rest of a single round.
            rounds = 0 if rounds_of(op) == 1 and has_jumps(op.blocks[0]) else rounds_of(op)
            return {at: hold.repeated(rounds) for at, hold in bodies[0].items()}
        if isinstance(op, ControlFlowOp) and not isinstance(op, BoxOp):
            starts = {at for body in bodies for at in body}
            return {at: _either([body[at] for body in bodies if at in body]) for at in starts}
        return bodies[0] if bodies else {}

    def of_part(self, part: Located) -> dict[Qubit, Hold]:
        """The hold of an operation or a circuit on each region of the qubits that it stands on."""
        thing, qubits = part
        holds = self.of_body(thing) if isinstance(thing, QuantumCircuit) else self.of(thing)
        return {qubits[at]: hold for at, hold in holds.items()}

    def of_body(self, body: QuantumCircuit) -> dict[int, Hold]:
        """The same for a circuit."""
        holds = self.of_instructions(body.data)
        return {body.find_bit(start).index: hold for start, hold in holds.items()}


def rounds_of(loop: ForLoopOp | WhileLoopOp) -> int:
    """The rounds of a loop, or 2 if only running it would tell."""
    values = loop.params[0]
    return len(values) if isinstance(values, range | tuple | list) else 2


def _modified(op: Any, hold: Hold) -> Hold:
    modifiers = op.modifiers if isinstance(op, AnnotatedOperation) else [ControlModifier(1)]
    for modifier in modifiers:
        if isinstance(modifier, ControlModifier):
            hold = hold.controlled()
        elif isinstance(modifier, InverseModifier):
            hold = hold.inverse()
        else:
            hold = hold.repeated(int(abs(modifier.power)))
            hold = hold.inverse() if modifier.power < 0 else hold
    return hold


def _either(holds: Sequence[Hold]) -> Hold:
    """The hold of branches, of which one or none runs."""
    before = max(hold.before for hold in holds)
    contents = max(hold.contents for hold in holds)
    clash = any(hold.clash or (hold.contents and hold.before < before) for hold in holds)
    after = max(hold.after + before - hold.before for hold in holds)
    reset, split = all(hold.reset for hold in holds), any(hold.split for hold in holds)
    return Hold(before, after, contents, clash=clash, reset=reset, split=split).controlled()


def check_set_up_once(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that sets up memory on top of itself.

    Raises:
        TowerError: With the first qubit of that memory.
    """
    for start, hold in Holds().of_instructions(circuit.data).items():
        if hold.twice:
            raise error(
                "set-up-twice",
                f"the memory from qubit {circuit.find_bit(start).index} is set up a second time",
                notes=("a plain `QuantumCircuit` joins parts without knowing of their memory",),
                help="join them on a `TowerCircuit`, such as `copy_empty_like()` of one part, or "
                "build a part that is used again with `initialize=False`",
            )
