"""Cancel equal gates that nothing stands between, such as those that prepare one form twice."""

from collections.abc import Sequence

from qiskit_tower.routines.routine import Access, Expect, Primitive, Step, Zero


def surviving(steps: Sequence[Step], framing: Sequence[bool]) -> list[int]:
    """The positions of the steps that remain."""
    alive = [True] * len(steps)
    history: dict[int, list[int]] = {}
    marks: dict[int, list[int]] = {}
    for position, step in enumerate(steps):
        if isinstance(step, Zero):
            marks.setdefault(step.qubit, []).append(position)
            continue
        if isinstance(step, Primitive):
            qubits = step.qubits
            stack = history.get(qubits[-1])
            if stack and steps[last := stack[-1]] == step and framing[last] == framing[position]:
                stacks = [history[qubit] for qubit in qubits]
                if all(other[-1] == last for other in stacks):
                    alive[last] = alive[position] = False
                    for other in stacks:
                        other.pop()
                    # What the pair wrote is no longer zero between the two.
                    for qubit in qubits[-2:] if step.name.endswith("swap") else qubits[-1:]:
                        while marks.get(qubit) and marks[qubit][-1] > last:
                            alive[marks[qubit].pop()] = False
                    continue
        elif isinstance(step, Access):
            qubits = step.qubits
        elif isinstance(step, Expect):
            qubits = step.qubits + step.guards
        else:
            history.clear()
            continue
        for qubit in qubits:
            history.setdefault(qubit, []).append(position)
    return [position for position, kept in enumerate(alive) if kept]
