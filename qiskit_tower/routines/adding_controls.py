"""Controlling a routine without new qubits.

Steps that only compute or uncompute for others stay as they are, as in Yuan and Carbin's Spire
(PLDI 2024). For the rest, the AND of the controls is kept on scratch that is known to be idle.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import islice
from typing import NamedTuple

from qiskit_tower.routines.bucket_brigade import qram_qubits
from qiskit_tower.routines.expansion import Placed
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.routines.routine import Primitive, QRAMShape, Routine

_LOOK_AHEAD = 16


class Controlled(NamedTuple):
    """A step under the first `controls` of its qubits. Of primitives, only `x` gets any."""

    step: Placed
    controls: int
    qubits: Sequence[int]


def controlled_steps(
    steps: list[Placed], count: int, routing: range, width: int
) -> Iterator[Primitive | Controlled]:
    """The gates of some steps on `width` qubits, moved up behind `count` controls.

    The qubits from `routing.start` up are zero before and after.
    """
    steps = _with_safe_routing(steps, routing)
    writer = _Writer(steps, range(-count, 0), _IdleQubits(steps, routing.start, width), width)
    for position, step in enumerate(steps):
        if step.action is not None:
            writer.add(position)
        else:
            writer.mark(step)
    writer.release(0)
    for gate in writer.gates:
        yield gate._replace(qubits=tuple([qubit + count for qubit in gate.qubits]))


def _with_safe_routing(steps: list[Placed], routing: range) -> list[Placed]:
    """The steps, with marks where the routing qubits are zero.

    Two accesses cannot share their routing if only one gets the control.
    """
    steps = list(steps)
    opened = 0
    for position, step in enumerate(steps):
        if isinstance(step.action, QRAMShape):
            earlier = steps[opened]
            if not step.action.route and earlier.framing != step.framing:
                assert isinstance(earlier.action, QRAMShape)
                steps[opened] = earlier._replace(action=earlier.action._replace(unroute=True))
                steps[position] = step._replace(action=step.action._replace(route=True))
            opened = position
    marked, is_routed = [], False
    for step in steps:
        marked.append(step)
        if isinstance(step.action, QRAMShape):
            is_routed = not step.action.unroute
            used = step.qubits[qram_qubits(step.action).routing.start :]
            marked += [] if is_routed else [Placed(None, used, True, zeroed=len(used))]
        elif isinstance(step.action, Routine) and not is_routed:
            marked.append(Placed(None, list(routing), True, zeroed=len(routing)))
    return marked


class _IdleQubits:
    """The stretches between steps in which a qubit from `first` up is known to be zero."""

    def __init__(self, steps: list[Placed], first: int, width: int) -> None:
        self._starting: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._open: list[tuple[int, int]] = []
        self._reached = 0
        since = dict.fromkeys(range(first, width), 0)
        zero = set(since)
        for position, step in enumerate(steps):
            zeroed = step.qubits[len(step.qubits) - step.zeroed :]
            zero.update(zeroed)
            for qubit in step.qubits if step.action is not None else ():
                if qubit >= first:
                    if qubit in zero:
                        self._starting[since[qubit]].append((-position, qubit))
                        zero.remove(qubit)
                    since[qubit] = position + 1
            zero.update(zeroed)
        for qubit, start in since.items():
            self._starting[start].append((-len(steps), qubit))

    def take(self, position: int) -> tuple[int, int] | None:
        """The qubit that stays idle for longest, and the position of the step that needs it."""
        while self._reached <= position:
            for stretch in self._starting.pop(self._reached, ()):
                heappush(self._open, stretch)
            self._reached += 1
        if not self._open or -self._open[0][0] <= position:
            return None
        end, qubit = heappop(self._open)
        return qubit, -end

    def give_back(self, qubit: int, end: int) -> None:
        """Return what `take` gave."""
        heappush(self._open, (-end, qubit))


class _Held(NamedTuple):
    """An AND that `gates` put on an idle qubit: of the controls, and of `operand` if any."""

    qubit: int
    end: int
    operand: int | None
    gates: list[Primitive | Controlled]


def _zero(qubit: int) -> Controlled:
    return Controlled(Placed(None, [qubit], True, zeroed=1, certain=True), 0, [qubit])


class _Writer:
    """Holds at most two ANDs: that of several controls, and on top of it one with an operand."""

    def __init__(self, steps: list[Placed], controls: range, idle: _IdleQubits, width: int) -> None:
        self.steps, self.controls, self.idle, self.width = steps, controls, idle, width
        self.gates: list[Primitive | Controlled] = []
        self.held: list[_Held] = []

    def release(self, keep: int) -> None:
        """Uncompute all but the first few ANDs."""
        while len(self.held) > keep:
            held = self.held.pop()
            self.gates += [*held.gates, _zero(held.qubit)]
            self.idle.give_back(held.qubit, held.end)

    def mark(self, step: Placed) -> None:
        """Pass on that some qubits are zero, unless they hold an AND."""
        held = [held.qubit for held in self.held]
        self.gates.append(Controlled(step, 0, [q for q in step.qubits if q not in held]))

    def add(self, position: int) -> None:
        """Add one step."""
        step = self.steps[position]
        written = step.qubits
        if isinstance(step.action, str):
            written = written[-2:] if step.action.endswith("swap") else written[-1:]
        for level, held in enumerate(self.held):
            if held.end <= position or held.operand in written:
                self.release(level)
        if step.framing:
            self.gates.append(Controlled(step, 0, step.qubits))
        elif not isinstance(step.action, str):
            controls = self._controls(position)
            self.gates.append(Controlled(step, len(controls), [*controls, *step.qubits]))
        elif len(written) == 2:
            outer = Primitive("cx", tuple(written[::-1]))
            controls = self._conditions(position, step.qubits[:-2], 1)
            if len(controls) == 1:
                self.gates.append(Primitive("cswap", (*controls, *written)))
            else:
                self.gates += [outer, *self._flip([*controls, written[0]], written[1]), outer]
        else:
            self.gates += self._flip(self._conditions(position, step.qubits[:-1], 0), written[0])

    def _controls(self, position: int) -> list[int]:
        """Qubits that are all 1 where the controls are: one, if there is room for their AND."""
        if len(self.controls) > 1 and not self.held:
            self._hold(position, list(self.controls), None)
        merged = self.held and self.held[0].operand is None
        return [self.held[0].qubit] if merged else list(self.controls)

    def _conditions(self, position: int, operands: list[int], further: int) -> list[int]:
        """Like `_controls`, with a gate's own operands. A Toffoli has room for two in all."""
        if not (self.held and self.held[-1].operand in operands):
            if len(operands) + further == 2:
                self.release(sum(held.operand is None for held in self.held))
            controls = self._controls(position)
            if len(operands) + further < 2:
                return controls + operands
            later = (self.steps[at] for at in range(position, len(self.steps)))
            ahead = islice((step for step in later if not step.certain), _LOOK_AHEAD)
            needs = [s.qubits[:-1] for s in ahead if not s.framing and isinstance(s.action, str)]
            chosen = max(operands, key=lambda qubit: sum(qubit in need for need in needs))
            if not self._hold(position, [*controls, chosen], chosen):
                return controls + operands
        return [self.held[-1].qubit, *(q for q in operands if q != self.held[-1].operand)]

    def _hold(self, position: int, factors: list[int], operand: int | None) -> bool:
        idle = self.idle.take(position)
        if idle is not None:
            self.held.append(_Held(*idle, operand, self._flip(factors, idle[0])))
            self.gates += [_zero(idle[0]), *self.held[-1].gates]
        return idle is not None

    def _flip(self, controls: Sequence[int], target: int) -> list[Primitive | Controlled]:
        if len(controls) <= 2:
            return [*flip(controls, target)]
        busy = {*controls, target}
        others = (qubit for qubit in range(self.controls.start, self.width) if qubit not in busy)
        if dirty := list(islice(others, len(controls) - 2)):
            return [*flip(controls, target, (), dirty)]
        # On all the qubits there are, this permutation is odd, so no Toffolis can make it.
        return [Controlled(Placed("x", [target], False), len(controls), [*controls, target])]
