"""Erasing qubits by measurement (Gidney, Quantum 2, 74), in a list of gates.

Take the last stretch of gates before a qubit is zero, in which they only XOR into it. An X
measurement of a zero is a coin toss that tells nothing, and it commutes with all of the stretch.
So the qubit can be measured and reset first. On outcome 0 the stretch then does nothing, and on
outcome 1 each of its gates is a sign on its controls: a CZ for a Toffoli, and a Z for a CNOT.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qiskit_tower.routines.decomposition import Part, Use
from qiskit_tower.routines.routine import Primitive, Zero


class Measurement(NamedTuple):
    """Measure a qubit in the X basis and reset it."""

    qubit: int


class FixUp(NamedTuple):
    """Where the measurement of `qubit` gave 1, a sign for each of `terms`, which is an AND.

    After the `last` one, nothing depends on that outcome.
    """

    qubit: int
    terms: tuple[tuple[int, ...], ...]
    last: bool


Dynamic: TypeAlias = Primitive | Use | Measurement | FixUp


def measured(steps: Sequence[Part]) -> list[Dynamic]:
    """The gates, with a measurement for each stretch that holds a Toffoli."""
    gates, ends = _stretches(steps)
    result: list[Dynamic] = []
    waiting: dict[int, list[tuple[int, ...]]] = {}
    readers: dict[int, dict[int, None]] = defaultdict(dict)

    def settle(qubit: int, last: bool) -> Iterator[FixUp]:
        if waiting.get(qubit) or last:
            yield FixUp(qubit, tuple(waiting[qubit]), last)
            waiting[qubit] = []

    for position, gate in enumerate(gates):
        *controls, target = gate.qubits
        swaps = isinstance(gate, Primitive) and gate.name.endswith("swap")
        # Signs wait for each other until a qubit of theirs changes, so that they share a condition.
        for changed in gate.qubits[-1 - swaps :]:
            for qubit in readers.pop(changed, ()):
                result += settle(qubit, False)
        if position not in ends:
            result.append(gate)
            continue
        if target not in waiting:
            result.append(Measurement(target))
            waiting[target] = []
        if controls:
            waiting[target].append(tuple(controls))
        for control in controls:
            readers[control][target] = None
        if ends[position]:
            result += settle(target, True)
            del waiting[target]
    return result


def _stretches(steps: Sequence[Part]) -> tuple[list[Primitive | Use], dict[int, bool]]:
    """The gates, and for each that a measurement replaces, whether it ends its stretch."""
    backwards: list[Primitive | Use] = []
    stretches: list[list[int]] = []
    growing: dict[int, list[int]] = {}
    for step in reversed(steps):
        if isinstance(step, Zero):
            stretches.append([])
            growing[step.qubit] = stretches[-1]
            continue
        read = step.qubits
        if isinstance(step, Primitive) and not step.name.endswith("swap"):
            read = read[:-1]
            if step.qubits[-1] in growing:
                growing[step.qubits[-1]].append(len(backwards))
        elif isinstance(step, Primitive) and step.name == "cswap":
            # A swap that leaves a zero is a CNOT, and then an AND to erase.
            control, other, emptied = read
            if growing.get(emptied) != []:
                other, emptied = emptied, other
            if growing.get(emptied) == []:
                growing[emptied].append(len(backwards))
                backwards.append(Primitive("ccx", (control, other, emptied)))
                step = Primitive("cx", (emptied, other))
        elif isinstance(step, Primitive):
            # As CNOTs, since Qiskit would turn a swap into a renaming of all that follows.
            step = Primitive("cx", step.qubits)
            backwards += [step, Primitive("cx", step.qubits[::-1])]
        for qubit in read:
            growing.pop(qubit, None)
        if isinstance(step, Primitive | Use):
            backwards.append(step)
    ends = {
        len(backwards) - 1 - at: at == stretch[0]
        for stretch in stretches
        if any(len(backwards[at].qubits) == 3 for at in stretch)
        for at in stretch
    }
    return backwards[::-1], ends
