"""What measuring pointers gives on a folded state: each choice of distinct addresses alike."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations, product
from math import perm, prod

from qiskit_tower.simulator.branches import mask_of
from qiskit_tower.simulator.contents import bits_at
from qiskit_tower.simulator.folding.tracking import Folding
from qiskit_tower.simulator.steps import Qubits

# For each heap: its addresses, and for each address in use the pointers that hold it.
_Pattern = list[tuple[range, list[list[Qubits]]]]


class PointerOutcomes:
    """The outcomes of `qubits`, among which each pointer lies whole, and no heap.

    `found` has the probability of each value that they spell on the folded branches.
    """

    def __init__(self, folding: Folding, qubits: Sequence[int], found: Mapping[int, float]) -> None:
        self._heaps, self._found = folding.heaps, found
        self._pointers: dict[int, list[Qubits]] = defaultdict(list)
        starts = {root[0]: (key, len(root)) for root, key in folding.roots.items()}
        for at, qubit in enumerate(qubits):
            if qubit in starts:
                key, width = starts[qubit]
                self._pointers[key].append(tuple(range(at, at + width)))

    def _patterns(self) -> Iterator[tuple[int, _Pattern, int]]:
        """Each folded value, its pattern, and the number of outcomes that it stands for."""
        for bits in self._found:
            pattern = []
            for key, own in self._pointers.items():
                space = self._heaps[key].section.space
                addresses = range(space.statics + 1, space.cells + 1)
                holders: dict[int, list[Qubits]] = defaultdict(list)
                for root in own:
                    if bits_at(bits, root) in addresses:
                        holders[bits_at(bits, root)].append(root)
                pattern.append((addresses, list(holders.values())))
            yield bits, pattern, prod(perm(len(cells), len(groups)) for cells, groups in pattern)

    def count(self, most: int) -> int:
        """How many outcomes there are to list. Counting stops once that is over `most`."""
        total = 0
        for _, _, ways in self._patterns():
            if (total := total + ways) > most:
                break
        return total

    def probabilities(self) -> dict[int, float]:
        """The probability of each outcome."""
        spread: dict[int, float] = defaultdict(float)
        for bits, pattern, ways in self._patterns():
            groups = [group for _, own in pattern for group in own]
            rest = bits & ~mask_of(at for group in groups for root in group for at in root)
            for choice in product(*[permutations(cells, len(own)) for cells, own in pattern]):
                pairs = zip(groups, [address for part in choice for address in part], strict=True)
                outcome = sum([address << root[0] for group, address in pairs for root in group])
                spread[rest | outcome] += self._found[bits] / ways
        return spread
