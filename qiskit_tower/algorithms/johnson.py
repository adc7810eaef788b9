"""Quantum walks on the subsets of some indices, which are the vertices of a Johnson graph."""

import math
import random
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qiskit_tower import limits
from qiskit_tower.algorithms.assembly import assemble
from qiskit_tower.algorithms.contracts import checked_pair
from qiskit_tower.algorithms.costing import Total, WalkCosts, extrapolated
from qiskit_tower.algorithms.linking import STRUCTURES, walk_file
from qiskit_tower.algorithms.running import check_fits, sampled
from qiskit_tower.algorithms.schedule import Schedule, choose_schedule
from qiskit_tower.algorithms.stages import Logic, Shape, Stages, compile_stages
from qiskit_tower.algorithms.trials import call_of, check_history, check_room, entered, entering
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import Compilation
from qiskit_tower.core.settings import abridged, checked_integer
from qiskit_tower.core.values import format_type
from qiskit_tower.diagnostics import error, figure
from qiskit_tower.estimation import resources_of
from qiskit_tower.program import TowerProgram
from qiskit_tower.routines.cost import checked_convention
from qiskit_tower.routines.resources import Resources

_MOST_INDICES = 2**90
# This folder's files state every width, so it hardly matters.
_WORD_SIZE = 8
# A walk that is too large to build is costed from two with so many cells.
_SAMPLED_CELLS = (12, 24)


class JohnsonWalk:
    """Ambainis's walk, in search of a subset of 0 to `size` − 1 that is marked.

    Args:
        program: Has `fun enter(data: D, y: uint<W>)`, which updates `data` when index y joins the
            subset and runs in reverse when it leaves, and `fun marked(data: D) -> bool`. `data`
            starts at its default. It must depend on the subset alone, and have room for
            `subset_size` + 1 indices.
        size: The number of indices, at least 3.
        subset_size: From 2 to `size` − 1. The default is near `size` to the power 2/3.
        enter: The name of the first function.
        marked: The name of the second.
        structure: What holds the subset: a sorted "array", or a radix "tree".

    Raises:
        TowerError: If an argument is out of range, a function has the wrong shape, or sample
            subsets show that `data` remembers the order of its indices, or has too little room.
    """

    def __init__(
        self,
        program: TowerProgram,
        size: int,
        subset_size: int | None = None,
        enter: str = "enter",
        marked: str = "marked",
        structure: str = "array",
    ) -> None:
        self._take_shape(size, subset_size, structure)
        self._program, self._names = checked_program(program), (enter, marked)
        compilation = program._compilation
        self._functions = checked_pair(compilation, enter, marked, self.size)
        for check in (check_history, check_room):
            check(compilation.program, program.heap_size, self._functions[0], *self._shape[:2])

    def _take_shape(self, size: Any, subset_size: Any, structure: Any) -> None:
        size = checked_integer("size", size, 3, _MOST_INDICES)
        check_structure(structure)
        self._shape = Shape(size, choose_schedule(size, subset_size).subset_size, structure)
        self._compiled: dict[int, Stages] = {}
        self._counted: dict[tuple[int, str], WalkCosts] = {}

    def _logic(self, members: int) -> Logic:
        """The algorithm's part, for subsets of so many members."""
        program = self._program
        heap_size = program.heap_size if program._compilation.program.pointees else 0
        return logic_of(program._compilation, heap_size, *self._names)

    def _answer(self, members: Sequence[int]) -> Any:
        """The answer in a subset, worked out classically, or None if it has none."""
        program, (enter, marked) = self._program, self._functions
        check = call_of(
            marked, ir.Var("found", ir.Scalar.BOOL), ir.Var("data", enter.parameters[0].type)
        )
        body = (*entering(enter, members), check)
        state = entered(program._compilation.program, program.heap_size, enter, body)
        return tuple(members) if state.variables["found"] else None

    @property
    def size(self) -> int:
        """The number of indices."""
        return self._shape.size

    @property
    def subset_size(self) -> int:
        """The indices in a subset."""
        return self._shape.subset_size

    def schedule(self, rounds: int | None = None, steps: int | None = None) -> tuple[int, int]:
        """The phase flips, and the steps after each: as given, or else tuned for one marked pair.

        Raises:
            TowerError: If one is no whole number.
        """
        return self._schedule(rounds, steps)[1:]

    def _schedule(self, rounds: Any, steps: Any) -> Schedule:
        return choose_schedule(self.size, self.subset_size, rounds, steps)

    def __repr__(self) -> str:
        size, members, structure = self._shape
        return f"<JohnsonWalk size={size} subset_size={members} structure={structure!r}>"

    def circuit(self, rounds: int | None = None, steps: int | None = None) -> TowerCircuit:
        """The walk's circuit, without measurements.

        Its variable `members` is the last subset, in rising order, and `found` says whether that
        is marked.

        Raises:
            TowerError: If it is too large to build.
        """
        return self._circuit(self._schedule(rounds, steps))

    def _circuit(self, schedule: Schedule, symmetrize: bool = True) -> TowerCircuit:
        gates = self._total(schedule, "unitary").cost.gates
        if gates > limits.MAX_GATES:
            raise error(
                "circuit-too-large",
                f"the walk is too large to build: it would have {figure(gates)} gates",
                notes=(f"the limit is {limits.MAX_GATES:,} gates",),
                help="take fewer indices, rounds or steps; a walk's `estimate()` builds nothing",
            )
        return assemble(self._stages(self.subset_size), self._shape, schedule, symmetrize)

    def estimate(
        self, rounds: int | None = None, steps: int | None = None, uncompute: str = "unitary"
    ) -> Resources:
        """What `qiskit_tower.estimate` gives for the walk's circuit, without building that.

        Where not even its start could be built, what grows with the subset is extrapolated.

        Raises:
            TowerError: If an argument is out of range.
        """
        schedule = self._schedule(rounds, steps)
        cost, variables, heap, *scratch = self._total(schedule, checked_convention(uncompute))
        return resources_of(
            cost,
            uncompute,
            variable_qubits=variables,
            scratch_qubits=max(scratch),
            heap_qubits=heap,
        )

    def _stages(self, cells: int) -> Stages:
        if cells not in self._compiled:
            logic = self._logic(self._shape.capacity(cells))
            self._compiled[cells] = compile_stages(logic, self._shape, cells)
        return self._compiled[cells]

    def _with_cells(self, cells: int, schedule: Schedule, uncompute: str) -> Total:
        if (cells, uncompute) not in self._counted:
            self._counted[cells, uncompute] = WalkCosts(self._stages(cells), self._shape, uncompute)
        return self._counted[cells, uncompute].total(schedule)

    def _extrapolated(self, schedule: Schedule, uncompute: str) -> Total:
        samples = {cells: self._with_cells(cells, schedule, uncompute) for cells in _SAMPLED_CELLS}
        return extrapolated(samples, self.subset_size)

    @cached_property
    def _can_start(self) -> bool:
        """Whether the start alone may be within the limit on gates, with a margin."""
        start = Schedule(self.subset_size, 0, 0)
        is_small = self.subset_size <= 4 * _SAMPLED_CELLS[-1]
        return is_small or self._extrapolated(start, "unitary").cost.gates <= 1.1 * limits.MAX_GATES

    def _total(self, schedule: Schedule, uncompute: str) -> Total:
        if self._can_start:
            return self._with_cells(self.subset_size, schedule, uncompute)
        return self._extrapolated(schedule, uncompute)

    def solve(self, backend: Any = None, seed: int | None = None) -> Any:
        """Run the walk until it gives an answer, and check that classically.

        The usual rounds suit one marked pair. More of those need fewer, so fewer are tried next.

        Args:
            backend: Any Qiskit backend. The default is `TowerBackend`.
            seed: Makes a simulator's samples repeatable.

        Returns:
            The answer, which for your own walk is a marked subset. None if no run found one.

        Raises:
            TowerError: If the walk is too large to build or to simulate.
        """
        generator = (
            None if seed is None else random.Random(checked_integer("seed", seed, 0, 2**63 - 1))
        )
        check_fits(self.size, self.subset_size, backend)
        usual, steps = self.schedule()
        for rounds in [usual >> halvings for halvings in range(usual.bit_length() + 1)]:
            circuit = self.circuit(rounds, steps)
            even = 0 if rounds else math.comb(self.size, self.subset_size)
            for found, members in sampled(circuit, ("found", "members"), backend, generator, even):
                is_subset = len({*members}) == self.subset_size and max(members) < self.size
                if found and is_subset and (answer := self._answer(sorted(members))) is not None:
                    return answer
        return None


def check_structure(structure: Any) -> None:
    """Refuse a name that is not that of a structure."""
    if not isinstance(structure, str) or structure not in STRUCTURES:
        title = f'`structure` must be "array" or "tree", not {abridged(structure)}'
        raise error("bad-option", title)


def checked_program(program: Any) -> TowerProgram:
    """A walk's program.

    Raises:
        TowerError: If it is something else.
    """
    if not isinstance(program, TowerProgram):
        title = f"a walk takes a `TowerProgram`, not {abridged(program)}"
        raise error("bad-option", title, help="make one with `TowerProgram.from_file(path)`")
    return program


def index_for(function: ir.Function, compilation: Compilation) -> str:
    """The walk's index, as the type of a function's last parameter."""
    return f"y as {format_type(function.parameters[-1].type, compilation.program)}"


def logic_of(compilation: Compilation, heap_size: int, enter: str, marked: str) -> Logic:
    """The logic of a program that has the two functions."""
    function = compilation.entry(enter)
    call = f"{enter}(data, {index_for(function, compilation)})"
    return Logic(compilation, heap_size, enter, call, f"{marked}(data)", of_function=True)


def file_logic(name: str, shape: Shape, members: int, constants: dict[str, Any]) -> Logic:
    """The logic of one of this folder's files, whose trees have one key for each member."""
    compilation = walk_file(name, shape.structure, _WORD_SIZE, {**constants, "R": members})
    return logic_of(compilation, 2 * members if shape.structure == "tree" else 0, "enter", "marked")
