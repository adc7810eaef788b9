"""Numbers the sections of memory: one for each class of equivalent pointee types."""

from collections.abc import Sequence

from qiskit_tower.checking.type_graphs import UNIT, Type, reachable
from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_TYPE_DEPTH


class Sections:
    """Gives out section numbers in the order asked for. An empty hole counts as `unit`.

    Args:
        known: The pointees of the sections that already have numbers, in order.
        types: Every other type that may be asked about, or contain one that is.
    """

    def __init__(self, known: Sequence[Type], types: Sequence[Type]) -> None:
        pointees = [node.pointee for node in reachable(types) if node.kind == "ptr"]
        self._classes = _partition(reachable([*known, *pointees]))
        self._examples: dict[int, Type] = {}
        for node, number in self._classes.items():
            example = self._examples.setdefault(number, UNIT if node.kind == "hole" else node)
            if node.name and not example.name:
                self._examples[number] = node
        self._numbers = {self._classes[node]: number for number, node in enumerate(known)}
        self.pointees = list(known)

    def of(self, pointer: Type) -> int:
        """The section that a pointer type leads to."""
        class_ = self._classes[pointer.pointee]
        if class_ not in self._numbers:
            self._numbers[class_] = len(self.pointees)
            self.pointees.append(self._examples[class_])
        return self._numbers[class_]


def _partition(nodes: list[Type]) -> dict[Type, int]:
    """The equivalence class of each node, by Moore's refinement, as for a minimal automaton."""
    shapes = [
        (node, "unit" if node.kind == "hole" else node.kind, [p.resolved() for p in node.parts])
        for node in nodes
    ]
    classes = dict.fromkeys(nodes, 0)
    count = 0
    # Written types differ within twice their greatest depth. Only inferred ones can go deeper.
    for _ in range(2 * MAX_TYPE_DEPTH + 4):
        numbers: dict[tuple[object, ...], int] = {}
        classes = {
            node: numbers.setdefault((kind, node.size, *[classes[p] for p in parts]), len(numbers))
            for node, kind, parts in shapes
        }
        if len(numbers) == count:
            return classes
        count = len(numbers)
    title = f"the type of a `null` is nested deeper than the limit of {MAX_TYPE_DEPTH} levels"
    raise error("type-too-deep", title)
