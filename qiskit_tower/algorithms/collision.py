"""The search for two indices at which a Tower function has one value."""

from collections.abc import Sequence

from qiskit_tower.algorithms.contracts import checked_function
from qiskit_tower.algorithms.johnson import JohnsonWalk, checked_program, index_for
from qiskit_tower.algorithms.stages import Logic
from qiskit_tower.core.values import format_type
from qiskit_tower.program import TowerProgram


class CollisionWalk(JohnsonWalk):
    """Its data is the values of the members, as `on_arrays.twr` and `on_trees.twr` keep them."""

    def __init__(
        self,
        program: TowerProgram,
        function: str,
        size: int,
        subset_size: int | None,
        structure: str,
    ) -> None:
        self._take_shape(size, subset_size, structure)
        self._program, self._name = checked_program(program), function
        checked_function(program._compilation, function, self.size)

    def _logic(self, members: int, name: str = "data") -> Logic:
        compilation = self._program._compilation
        function = compilation.entry(self._name)
        own_cells = self._program.heap_size if compilation.program.allocated else 0
        return Logic(
            compilation,
            max(own_cells, 2 * members if self._shape.structure == "tree" else 0),
            f"_walk.values<{members}, {format_type(function.result.type, compilation.program)}>",
            f"_walk.note::<{members}>({name}, {self._name}({index_for(function, compilation)}))",
            f"_walk.has_repeat::<{members}>({name})",
            name,
        )

    def _answer(self, members: Sequence[int]) -> tuple[int, int] | None:
        parameter = self._program._compilation.entry(self._name).parameters[0].name
        first_at: dict[object, int] = {}
        for index in members:
            value = self._program.run(self._name, inputs={parameter: index}).value
            if first_at.setdefault(value, index) != index:
                return first_at[value], index
        return None


def collision_walk(
    program: TowerProgram,
    function: str,
    size: int,
    subset_size: int | None = None,
    structure: str = "array",
) -> JohnsonWalk:
    """Element distinctness over the values of a function at 0 to `size` − 1.

    `solve()` gives two indices, the smaller first, at which it has the same value.

    Args:
        program: Has the function.
        function: The name of a `fun f(x: uint<W>) -> V` that changes nothing. V has no pointers.
        size: The number of indices, at least 3.
        subset_size: As for `JohnsonWalk`.
        structure: What holds the subset and its values: sorted "array"s, or radix "tree"s.

    Raises:
        TowerError: If an argument is out of range, or the function has the wrong shape.
    """
    return CollisionWalk(program, function, size, subset_size, structure)
