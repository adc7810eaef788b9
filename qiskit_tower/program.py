"""A checked Tower program, and the three things to do with it: run, count and build."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import Compilation, Paths, compile_files, compile_source
from qiskit_tower.core.inputs import checked_inputs
from qiskit_tower.core.interpreter.runner import RunResult, run_function
from qiskit_tower.core.settings import checked_bound, checked_heap_size
from qiskit_tower.diagnostics import Diagnostic, warn
from qiskit_tower.pickling import Constant

if TYPE_CHECKING:
    from qiskit_tower.circuit.tower_circuit import TowerCircuit
    from qiskit_tower.routines.resources import Resources


class TowerProgram(Constant):
    """A checked program, at one word size and heap size. Make it with `from_file` or `from_source`.

    Warnings are issued as `TowerWarning`, through Python's `warnings`.
    """

    def __init__(self, compilation: Compilation, heap_size: int) -> None:
        self._compilation = compilation
        self._heap_size = checked_heap_size(heap_size, counting=True)

    @classmethod
    def from_file(
        cls,
        paths: Paths,
        *,
        word_size: int = 8,
        heap_size: int = 15,
        constants: Mapping[str, Any] | None = None,
        lookup_scratch: int | None = None,
    ) -> "TowerProgram":
        """Read and check one file, or several that form one program in the order given.

        Args:
            paths: One path or a list of them.
            word_size: The bits of a `uint`, from 1 to 64.
            heap_size: The heap cells of each type that pointers lead to: up to 2^20, or up to
                2^62 for a program that is only counted.
            constants: Values for the program's `const` names: integers, lists or NumPy arrays.
            lookup_scratch: The most scratch qubits for one lookup in a table. By default, as many
                as give the fewest Toffolis.

        Raises:
            TowerError: If a file cannot be read, the program is faulty, or a size is out of range.
        """
        program = cls(compile_files(paths, word_size, constants).capped(lookup_scratch), heap_size)
        warn(program.warnings)
        return program

    @classmethod
    def from_source(
        cls,
        text: str,
        *,
        word_size: int = 8,
        heap_size: int = 15,
        constants: Mapping[str, Any] | None = None,
        lookup_scratch: int | None = None,
    ) -> "TowerProgram":
        """Check a program given as text; otherwise like `from_file`."""
        program = cls(compile_source(text, word_size, constants).capped(lookup_scratch), heap_size)
        warn(program.warnings)
        return program

    @property
    def word_size(self) -> int:
        """The bits of a `uint`."""
        return self._compilation.program.word_size

    @property
    def heap_size(self) -> int:
        """The heap cells of each type that pointers lead to."""
        return self._heap_size

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What the checker warned about."""
        return tuple(self._compilation.warnings)

    def __repr__(self) -> str:
        return f"<TowerProgram word_size={self.word_size} heap_size={self.heap_size}>"

    def run(
        self, entry: str = "main", bound: int | None = None, inputs: Mapping[str, Any] | None = None
    ) -> RunResult:
        """Interpret a function on an empty heap. Each `***` prints the state.

        Args:
            entry: The function, which may be an imported one.
            bound: Its recursion bound, if it is declared with one.
            inputs: Values of parameters. Those not given start at zero.

        Returns:
            The function's `value`, the final values of its `parameters`, and any `warnings`.

        Raises:
            TowerError: If an argument does not fit the function, a statement fails, or cells leak.
        """
        function, bound = self._entry(entry, bound)
        checked_heap_size(self._heap_size)
        program = self._compilation.program
        values = checked_inputs(program, self._heap_size, function, inputs)
        result = run_function(program, self._heap_size, function, bound, values, print)
        warn(result.warnings)
        return result

    def count(
        self,
        entry: str = "main",
        bound: int | None = None,
        *,
        optimize: bool = True,
        uncompute: str = "unitary",
        set_up: bool = False,
        by_line: bool = False,
    ) -> "Resources":
        """Count the qubits and gates of a function's circuit, without building it.

        Args:
            entry: The function, which may be an imported one.
            bound: Its recursion bound, if it is declared with one.
            optimize: False counts the paper's translation.
            uncompute: "measure" gives the figures after `UncomputeByMeasurement`.
            set_up: Whether the totals include the set-up of memory, with its symmetrization.
            by_line: Whether to fill in `lines`, which printing shows beside the source.

        Raises:
            TowerError: If there is no such function, or the bound does not fit it.
        """
        from qiskit_tower.boson.bit_layout import Layout
        from qiskit_tower.routines.cost import checked_convention
        from qiskit_tower.routines.line_cost import line_costs
        from qiskit_tower.routines.resources import count_resources
        from qiskit_tower.synthesis.compiler import compile_entry

        function, bound = self._entry(entry, bound)
        checked_convention(uncompute)
        layout = Layout.of(self._compilation.program, self._heap_size)
        block = compile_entry(layout, function, bound, optimize)
        cost = count_resources(block, uncompute, set_up=bool(set_up))
        if not by_line:
            return cost
        before = cost.symmetrization_toffolis if set_up else 0
        ground = self._compilation.bundle.ground
        return replace(cost, lines=line_costs(block, uncompute, ground, function.span, before))

    def circuit(
        self,
        entry: str | None = None,
        bound: int | None = None,
        inputs: Mapping[str, Any] | None = None,
        *,
        symmetrize: bool = True,
        initialize: bool = True,
        optimize: bool = True,
    ) -> "TowerCircuit":
        """Build a function's circuit, or without `entry` an empty one for `TowerCircuit.tower`.

        Args:
            entry: The function, which may be an imported one.
            bound: Its recursion bound, if it is declared with one.
            inputs: Values of parameters. Those not given start at zero.
            symmetrize: False gives the plain free list, which is not history-independent.
            initialize: False gives the bare unitary, with no heap set-up.
            optimize: False gives the paper's translation.

        Raises:
            TowerError: If an argument does not fit the function, or the circuit is too large.
        """
        from qiskit_tower.circuit.tower_circuit import build_circuit

        options = {"symmetrize": symmetrize, "initialize": initialize, "optimize": optimize}
        return build_circuit(self._compilation, self._heap_size, entry, bound, inputs, **options)

    def _entry(self, entry: str, bound: int | None) -> tuple[ir.Function, int | None]:
        function = self._compilation.entry(entry)
        return function, checked_bound(function, bound)
