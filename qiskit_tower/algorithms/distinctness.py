"""Ambainis's quantum walk for element distinctness, on a table and on Ground's radix trees."""

from collections.abc import Iterable

from qiskit_tower import limits
from qiskit_tower.algorithms.arguments import check_enough, listed
from qiskit_tower.algorithms.collision import CollisionWalk
from qiskit_tower.algorithms.linking import walk_file
from qiskit_tower.algorithms.schedule import choose_schedule
from qiskit_tower.algorithms.stages import Logic
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.core.settings import checked_integer
from qiskit_tower.program import TowerProgram

_READ_OUT = """
    let y <- index_outside(subset, slot);
    let slot -> 0;
    let collision <- {marked};
    let (first, second) <- least_pair::<{cells}>(subset, seen);
"""


class _TableWalk(CollisionWalk):
    """The collision walk on `distinctness.twr`, which ends by finding the pair in the circuit."""

    def _logic(self, members: int, name: str = "seen") -> Logic:
        return super()._logic(members, name)._replace(heap_size=2 * members, read_out=_READ_OUT)


def element_distinctness(
    values: Iterable[int],
    subset_size: int | None = None,
    rounds: int | None = None,
    steps: int | None = None,
    symmetrize: bool = True,
) -> TowerCircuit:
    """Build the quantum walk that looks for two equal values.

    The circuit starts in the uniform superposition of all subsets of indices, each with an index
    `y` outside it. Each round flips the phase of the subsets that hold two equal values, and then
    takes `steps` steps of the walk. Settings that are not given follow from the number of values.

    Args:
        values: At least three integers from 0 to 2^64 - 1.
        subset_size: The indices in a subset, from 2 to one less than the number of values.
        rounds: The number of phase flips.
        steps: The steps after each phase flip.
        symmetrize: False gives the plain free list, whose history spoils the walk.

    Returns:
        A circuit without measurements. Its variable `collision` says whether the subset holds an
        equal pair. `first` < `second` are the indices of the least such pair, or else both 0.

    Raises:
        TowerError: If an argument has the wrong type or range, or the circuit is too large.
    """
    highest = 2**limits.MAX_WORD_SIZE - 1
    numbers = [
        checked_integer(f"values[{at}]", value, 0, highest)
        for at, value in enumerate(listed("values", values, "integers"))
    ]
    check_enough(count := len(numbers), "values")
    schedule = choose_schedule(count, subset_size, rounds, steps)
    constants = {"R": schedule.subset_size, "N": count, "VALUES": numbers}
    compilation = walk_file(
        "distinctness.twr", "tree", max(count - 1, *numbers).bit_length(), constants
    )
    walk = _TableWalk(TowerProgram(compilation, 1), "value_at", count, schedule.subset_size, "tree")
    return walk._circuit(schedule, symmetrize)
