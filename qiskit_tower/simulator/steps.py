"""The steps of a simulation, and the fusion of gates into few passes over the state."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.diagnostics import Diagnostic
from qiskit_tower.routines.block import Block
from qiskit_tower.simulator.bytecode import Assembler, Executable, Piece, link

Qubits: TypeAlias = tuple[int, ...]
Matrix: TypeAlias = NDArray[np.complex128]

WIDE_LAYER, NARROW_LAYER = 24, 10
_FEW_QUBITS = 3
_LONGEST_TAIL = 64


class Flip(NamedTuple):
    """X on `target`, where the qubits `ones` are 1 and `zeros` are 0."""

    target: int
    ones: Qubits = ()
    zeros: Qubits = ()


class Phase(NamedTuple):
    """A factor, where the qubits `ones` are 1 and `zeros` are 0."""

    factor: complex
    ones: Qubits = ()
    zeros: Qubits = ()


class Unitary(NamedTuple):
    """A matrix on `targets`, where the qubits `ones` are 1 and `zeros` are 0."""

    matrix: Matrix
    targets: Qubits
    ones: Qubits = ()
    zeros: Qubits = ()


class Shared(NamedTuple):
    """A custom gate of flips and phases, translated once for all its uses."""

    piece: Piece
    qubits: Qubits


class Permute(NamedTuple):
    """A run of flips and phases."""

    executable: Executable
    qubits: Qubits


class Mix(NamedTuple):
    """A run of gates that split and merge branches on `targets`. `qubits` adds the controls."""

    gates: list[Flip | Phase | Unitary]
    targets: Qubits
    qubits: Qubits


class RunBlock(NamedTuple):
    """A Tower block, where the qubits `ones` are 1 and `zeros` are 0."""

    block: Block
    inverted: bool
    executable: Executable
    qubits: Qubits
    ones: Qubits
    zeros: Qubits


class Symmetrize(NamedTuple):
    """A symmetrization gate, where the qubits `ones` are 1 and `zeros` are 0.

    Its own gates, `fallback`, are needed only on an unusual input, or under uncertain controls.
    """

    section: Section
    inverted: bool
    qubits: Qubits
    ones: Qubits
    zeros: Qubits
    fallback: "Lazy"


class Unfolded(NamedTuple):
    """A symmetrization of `cells` cells follows as plain gates, under these controls."""

    cells: int
    ones: Qubits
    zeros: Qubits
    qubits: Qubits = ()


class Prepare(NamedTuple):
    """Take qubits from zero to a given state. On any other input, run `fallback`."""

    amplitudes: Matrix
    qubits: Qubits
    fallback: "Lazy"


class Measure(NamedTuple):
    """Measure a qubit. Without a clbit, reset it."""

    qubits: tuple[int]
    clbit: int | None


class Erase(NamedTuple):
    """Measure a qubit in the X basis and reset it. Without a qubit, toss a coin for each clbit."""

    qubits: Qubits
    clbits: Qubits

    def measured(self) -> "list[Step]":
        """The same as a real measurement, for a qubit in superposition."""
        turn = Unitary(np.array([[1, 1], [1, -1]], complex) / np.sqrt(2), self.qubits)
        qubit = (self.qubits[0],)
        return fuse([turn, Measure(qubit, self.clbits[0]), Measure(qubit, None)])


class Choose(NamedTuple):
    """Run `then` if `test` holds of the clbits, else `otherwise`; if `repeats`, while it holds.

    A `counted` loop is sure to end. A `Jump` with the name `ended_by` goes to the end of `then`.
    Of the `clbits`, the test reads only those that are `tested`.
    """

    test: Any
    clbits: Qubits
    then: "list[Step]"
    otherwise: "list[Step]"
    repeats: bool
    qubits: Qubits
    counted: bool = False
    ended_by: str | None = None
    tested: Qubits = ()


class Jump(NamedTuple):
    """Leave the innermost `Choose` that is ended by this name."""

    name: str
    qubits: Qubits = ()


class Assign(NamedTuple):
    """Change the classical bits. `clbits` are those that it reads or writes."""

    update: Callable[[int], int]
    clbits: Qubits
    qubits: Qubits = ()


@dataclass
class Lazy:
    """Steps that are worked out when first needed."""

    make: Any
    _steps: "list[Step] | None" = None

    @property
    def steps(self) -> "list[Step]":
        """The steps."""
        if self._steps is None:
            self._steps = self.make()
        return self._steps


Classical: TypeAlias = Flip | Phase | Shared
Whole: TypeAlias = (
    RunBlock | Symmetrize | Unfolded | Prepare | Measure | Erase | Choose | Jump | Assign
)
Operation: TypeAlias = Classical | Unitary | Whole
Movable: TypeAlias = Classical | Unitary | RunBlock
Step: TypeAlias = Permute | Mix | Whole


class Plan(NamedTuple):
    """A circuit's steps, and the qubit that is measured into each clbit at the very end.

    Classical variables lie beside the clbits, on the bits of `variable_mask`.
    """

    num_qubits: int
    steps: list[Step]
    final: dict[int, int]
    variable_mask: int = 0
    warnings: tuple[Diagnostic, ...] = ()


def _targets(gate: Classical | Unitary) -> Qubits:
    if isinstance(gate, Flip):
        return (gate.target,)
    if isinstance(gate, Shared):
        return gate.qubits
    return gate.targets if isinstance(gate, Unitary) else ()


def qubits_of(operation: Operation | Step) -> Qubits:
    """All the qubits that an operation reads or changes."""
    if isinstance(operation, Flip | Phase | Unitary):
        return _targets(operation) + operation.ones + operation.zeros
    if isinstance(operation, RunBlock | Symmetrize):
        return operation.qubits + operation.ones + operation.zeros
    return operation.qubits


def moved(operation: Movable, place: Mapping[int, int]) -> Movable:
    """The same operation on other qubits."""
    changes: dict[str, Any] = {
        name: place[value] if name == "target" else tuple([place[qubit] for qubit in value])
        for name, value in operation._asdict().items()
        if name in ("target", "targets", "qubits", "ones", "zeros")
    }
    return operation._replace(**changes)


def assemble(gates: Iterable[Classical], ports: bool) -> tuple[Piece, Qubits]:
    """The code for gates, and the qubits that are its ports, or else its scratch."""
    numbers: dict[int, int] = {}
    assembler = Assembler(0)

    def local(qubits: Qubits) -> list[int]:
        return [numbers.setdefault(qubit, len(numbers)) for qubit in qubits]

    for gate in gates:
        if isinstance(gate, Flip):
            target = numbers.setdefault(gate.target, len(numbers))
            assembler.flip(target, local(gate.ones), gate.zeros and local(gate.zeros))
        elif isinstance(gate, Phase):
            assembler.phase(gate.factor, local(gate.ones), local(gate.zeros))
        else:
            assembler.call(gate.piece, local(gate.qubits), None)
    assembler.ports, assembler.qubits = len(numbers) * ports, len(numbers)
    return assembler.finish(), tuple(numbers)


class _Fusion:
    """A run of classical gates, then a run that mixes, then a classical tail that may join it."""

    def __init__(self, widest: int) -> None:
        self.widest = widest
        self.before: list[Classical] = []
        self.gates: list[Flip | Phase | Unitary] = []
        self.tail: list[Flip | Phase] = []
        self.targets: set[int] = set()
        self.touched: set[int] = set()
        self.layer = True

    def takes(self, gate: Classical | Unitary) -> bool:
        """Add a gate if it fits."""
        if isinstance(gate, Unitary):
            return self._takes_unitary(gate)
        if not self.gates or self.touched.isdisjoint(qubits_of(gate)):
            self.before.append(gate)
            return True
        inside = all(target in self.targets for target in _targets(gate))
        if isinstance(gate, Shared) or not inside or len(self.tail) >= _LONGEST_TAIL:
            return False
        self.tail.append(gate)
        self.touched.update(qubits_of(gate))
        return True

    def _takes_unitary(self, gate: Unitary) -> bool:
        # A dense vector pays only if it fills up, as it does under a layer of one-qubit gates.
        layer = self.layer and all(len(qubits_of(g)) <= 1 for g in (*self.tail, gate))
        new = [target for target in gate.targets if target not in self.targets]
        room = (self.widest if layer else _FEW_QUBITS) - len(self.targets)
        if self.gates and new and len(new) > room:
            return False
        self.gates += [*self.tail, gate]
        self.tail, self.layer = [], layer
        self.targets.update(new)
        self.touched.update(qubits_of(gate))
        return True

    def close(self) -> Iterator[Step]:
        """Yield the steps so far, and start afresh with the tail."""
        if self.before:
            piece, qubits = assemble(self.before, ports=False)
            yield Permute(link(piece), qubits)
        if self.gates:
            used = {qubit for gate in self.gates for qubit in qubits_of(gate)}
            yield Mix(self.gates, tuple(sorted(self.targets)), tuple(used))
        self.before, self.gates, self.tail = list(self.tail), [], []
        self.targets, self.touched, self.layer = set(), set(), True


def fuse(operations: Iterable[Operation], widest: int = WIDE_LAYER) -> list[Step]:
    """Gather gates into runs. One that mixes has `widest` targets at most."""
    steps: list[Step] = []
    fusion = _Fusion(widest)
    for operation in operations:
        if not isinstance(operation, (Flip, Phase, Shared, Unitary)):
            steps += [*fusion.close(), *fusion.close(), operation]
        elif not fusion.takes(operation):
            steps += fusion.close()
            fusion.takes(operation)
    return [*steps, *fusion.close(), *fusion.close()]


def split_final_measurements(
    operations: Sequence[Operation],
) -> tuple[list[Operation], dict[int, int]]:
    """Set apart the measurements on which nothing depends, as the qubit for each clbit."""
    rest: list[Operation] = []
    final: dict[int, int] = {}
    busy_qubits: set[int] = set()
    busy_clbits: set[int] = set()
    measured = (at for at, operation in enumerate(operations) if isinstance(operation, Measure))
    first = next(measured, len(operations))
    for operation in reversed(operations[first:]):
        if isinstance(operation, Measure) and operation.clbit is not None:
            if operation.qubits[0] not in busy_qubits and operation.clbit not in busy_clbits:
                # An outcome that is overwritten later matters to nobody.
                final.setdefault(operation.clbit, operation.qubits[0])
                continue
            busy_clbits.add(operation.clbit)
        elif isinstance(operation, Choose | Assign | Erase):
            busy_clbits.update(operation.clbits)
        busy_qubits.update(qubits_of(operation))
        rest.append(operation)
    return [*operations[:first], *reversed(rest)], final
