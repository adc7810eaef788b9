"""A routine's steps on the qubits of its gate: ports, heap, routing, then scratch."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_tower.routines.block import Block
from qiskit_tower.routines.bucket_brigade import routing_size
from qiskit_tower.routines.paired_lookup import lookup_scratch
from qiskit_tower.routines.routine import (
    Access,
    ColumnSum,
    GateName,
    Invoke,
    Lookup,
    LookupShape,
    Primitive,
    QRAMShape,
    Routine,
    Zero,
)


class Placed(NamedTuple):
    """A primitive, an access, a lookup, a call, or with None an assertion.

    The last `zeroed` qubits are zero both before and after. A `framing` step needs no control.
    An assertion that is `certain` holds on every input.
    """

    action: GateName | QRAMShape | LookupShape | Routine | None
    qubits: list[int]
    framing: bool
    backwards: bool = False
    zeroed: int = 0
    certain: bool = False


class _Frame:
    """A routine being expanded, and where its qubits lie in the gate."""

    def __init__(
        self, routine: Routine, ports: Sequence[int], base: int, inverse: bool, framing: bool
    ) -> None:
        self.ports, self.base, self.inverse, self.framing = ports, base, inverse, framing
        steps = list(zip(routine.steps, routine.framing, strict=True))
        self.steps = reversed(steps) if inverse else iter(steps)
        recursive = [callee for callee in routine.callees if callee.function == routine.function]
        # Linear recursion is laid out flat: Qiskit walks nested definitions recursively.
        self.inlined = recursive[0] if len(recursive) == 1 else None


def routing_qubits(block: Block, routine: Routine) -> range:
    """The routing qubits of a routine's gate. Its scratch follows them."""
    start = block.routing_start + routine.ports - block.routine.ports
    return range(start, start + block.routing)


def expand(block: Block, routine: Routine, inverted: bool) -> list[Placed]:
    """The steps of a routine's gate. Those of the inverse mirror them exactly."""
    steps = list(_forwards(block, routine))
    return [_undone(step) for step in reversed(steps)] if inverted else steps


def _undone(step: Placed) -> Placed:
    if isinstance(step.action, QRAMShape):
        return step._replace(action=step.action.inverse(), backwards=not step.backwards)
    if isinstance(step.action, Routine):
        return step._replace(backwards=not step.backwards)
    return step


def _forwards(block: Block, routine: Routine) -> Iterator[Placed]:
    shift, routing = routine.ports - block.routine.ports, routing_qubits(block, routine)
    frames = [_Frame(routine, range(routine.ports), routing.stop, False, False)]
    unmirrored: set[tuple[int, ...]] = set()

    def place(qubit: int) -> int:
        if qubit < 0:
            return block.head(qubit) + shift
        beyond = qubit - len(frame.ports)
        return frame.ports[qubit] if beyond < 0 else frame.base + beyond

    while frames:
        frame = frames[-1]
        step, marked = next(frame.steps, (None, 0))
        framing = frame.framing or bool(marked)
        if step is None:
            frames.pop()
        elif isinstance(step, Primitive):
            yield Placed(step.name, [place(qubit) for qubit in step.qubits], framing)
        elif isinstance(step, Access):
            shape = step.shape.inverse() if frame.inverse else step.shape
            qubits = [place(qubit) for qubit in (*step.controls, *step.address, *step.data)]
            # Every other access with the same data most likely undoes the one before.
            key = (step.section, step.offset, *qubits[len(qubits) - shape.width :])
            unmirrored ^= {key}
            qubits += [place(qubit) for qubit in step.sums + step.cells]
            qubits += [qubit + shift for qubit in block.memory(step)]
            qubits += routing[: routing_size(shape.skipped + shape.cells)]
            yield Placed(shape, qubits, framing, key not in unmirrored)
        elif isinstance(step, ColumnSum):
            cells = [qubit + shift for qubit in block.column(step.section, step.column)]
            for pair in zip(cells[::2], cells[1::2], strict=False):
                yield Placed("ccx", [*pair, place(step.qubit)], framing)
        elif isinstance(step, Lookup):
            base, scratch = place(step.base), lookup_scratch(step.shape)
            qubits = [*map(place, step.ports), *range(base, base + scratch)]
            yield Placed(step.shape, qubits, framing, zeroed=scratch)
        elif isinstance(step, Invoke):
            callee, inverse = step.routine, step.inverse != frame.inverse
            qubits, base = [place(qubit) for qubit in step.ports], place(step.base)
            # A gate of three qubits would have none to lend to a controlled Toffoli.
            if callee is frame.inlined or callee.width + routing.stop - routine.ports <= 3:
                frames.append(_Frame(callee, qubits, base, inverse, framing))
            else:
                scratch = callee.width - callee.ports
                qubits += [*range(routine.ports, routing.stop), *range(base, base + scratch)]
                yield Placed(callee, qubits, framing, inverse, scratch)
        elif isinstance(step, Zero):
            yield Placed(None, [place(step.qubit)], True, zeroed=1, certain=True)
        elif step.direction and not step.guards:
            qubits = [place(qubit) for qubit in step.qubits]
            yield Placed(None, qubits, True, zeroed=len(qubits))
