"""TowerCircuit: a Qiskit circuit that knows its Tower variables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit, QuantumRegister, Qubit

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.circuit.decoding import Measured, decode_counts
from qiskit_tower.circuit.placement import Placement, register_name, set_bits
from qiskit_tower.core.front_end import Compilation, Paths, Scope, compile_files, compile_source
from qiskit_tower.core.intermediate import Type, Value
from qiskit_tower.core.settings import checked_bound, checked_heap_size
from qiskit_tower.core.values import checked_inputs
from qiskit_tower.diagnostics import error, suggest, warn
from qiskit_tower.gates.controllable import CircuitGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.resources import check_size
from qiskit_tower.synthesis.compiler import Compiler, compile_entry


@dataclass(frozen=True)
class _Context:
    """All that a circuit knows of Tower. It is replaced, never changed, so copies may share it."""

    compilation: Compilation
    heap_size: int
    optimize: bool
    extensible: bool
    layout: Layout
    scope: Scope
    placement: Placement
    measured: tuple[Measured, ...] = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Context":
        return self


class _CompilerCache:
    """Keeps function instances from one `tower` call to the next. Copies start empty."""

    compiler: Compiler | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _CompilerCache, ()

    def get(self, layout: Layout, optimize: bool) -> Compiler:
        if self.compiler is None or self.compiler.layout is not layout:
            self.compiler = Compiler(layout, optimize)
        return self.compiler


class TowerCircuit(QuantumCircuit):
    """A `QuantumCircuit` with a register for each Tower variable, a heap and scratch.

    Registers are little-endian, tuple fields in order. Scratch is zero before and after.
    """

    def __init__(self, *registers: Any, **options: Any) -> None:
        super().__init__(*registers, **options)
        self._known: _Context | None = None
        self._compilers = _CompilerCache()

    @classmethod
    def from_file(
        cls,
        paths: Paths,
        entry: str = "main",
        bound: int | None = None,
        inputs: Mapping[str, Any] | None = None,
        *,
        word_size: int = 8,
        heap_size: int = 15,
        symmetrize: bool = True,
        initialize: bool = True,
        optimize: bool = True,
    ) -> "TowerCircuit":
        """Compile one function of a program.

        Args:
            paths: One file, or several that form one program in the order given.
            entry: The function, which may be an imported one.
            bound: Its recursion bound, if it is declared with one.
            inputs: Values of parameters. Those not given start at zero.
            word_size: The bits of a `uint`, from 1 to 64.
            heap_size: The heap cells of each type that pointers lead to.
            symmetrize: False gives the plain free list, which is not history-independent.
            initialize: False gives the bare unitary, with no heap set-up.
            optimize: False gives the paper's translation.

        Raises:
            TowerError: If the program is faulty, an argument does not fit, or the circuit is too
                large.
        """
        compilation = compile_files(paths, word_size)
        warn(compilation.warnings)
        options = {"symmetrize": symmetrize, "initialize": initialize, "optimize": optimize}
        return build_circuit(compilation, heap_size, entry, bound, inputs, **options)

    @classmethod
    def from_source(
        cls,
        text: str,
        entry: str = "main",
        bound: int | None = None,
        inputs: Mapping[str, Any] | None = None,
        *,
        word_size: int = 8,
        heap_size: int = 15,
        **options: bool,
    ) -> "TowerCircuit":
        """Compile one function of a program given as text; otherwise like `from_file`."""
        compilation = compile_source(text, word_size)
        warn(compilation.warnings)
        return build_circuit(compilation, heap_size, entry, bound, inputs, **options)

    @property
    def _context(self) -> _Context:
        if self._known is None:
            self._known = _first_context(
                compile_source("", 8), 15, True, Placement(True, True), True
            )
        return self._known

    @property
    def variables(self) -> dict[str, Type]:
        """The bound variables, oldest first, with their types."""
        return dict(self._context.scope.variables)

    @property
    def tower_layout(self) -> Layout:
        """How values map to bits. For the package's own use."""
        return self._context.layout

    @property
    def sections(self) -> tuple[Section, ...]:
        """The heap sections that have joined. For the package's own use."""
        layout = self.tower_layout
        return tuple(layout.section(number) for number in self._context.placement.sections)

    def section_qubits(self, number: int) -> list[Qubit]:
        """The qubits of a section. For the package's own use."""
        return list(self._context.placement.sections[number])

    def register(self, name: str) -> QuantumRegister:
        """The qubits of a variable, or of `"result"`.

        Raises:
            TowerError: If the circuit never had that variable.
        """
        registers = self._context.placement.variables
        if (
            name in self._context.scope.pending
            or not isinstance(name, str)
            or name not in registers
        ):
            raise self._no_variable(name)
        return registers[name]

    def _no_variable(self, name: str) -> Exception:
        scope = self._context.scope
        if name in scope.pending:
            title = f"`{name}` has no qubits yet, since nothing has said what it points to"
            return error("unknown-variable", title, help=f"write `let {name} <- default<ptr<T>>;`")
        bound = ", ".join(f"`{other}`" for other in scope.variables)
        note = f"its variables are {bound}" if bound else "it has no variables"
        title = f"the circuit has no variable `{name}`"
        near = suggest(str(name), scope.variables)
        return error("unknown-variable", title, notes=(note,), help=near)

    def tower(self, statements: str) -> "TowerCircuit":
        """Append Tower statements, as one gate, over the variables bound so far.

        New variables become registers. A heap section joins when a statement first needs it.

        Returns:
            This circuit.

        Raises:
            TowerError: If the statements are faulty. The circuit then stays as it was.
        """
        context = self._context
        fragment = context.compilation.statements(statements, context.scope)
        layout = _grown_layout(context, fragment.compilation)
        placement = context.placement
        if fragment.body:
            compiler = self._compilers.get(layout, context.optimize)
            block = compiler.statements(fragment.body, fragment.before, fragment.scope.variables)
            check_size(block)
        warn(fragment.warnings)
        if fragment.body:
            placement, qubits = placement.make_room(self, block)
            if qubits:
                self.append(TowerGate(block), qubits, copy=False)
        self._known = replace(
            context,
            compilation=fragment.compilation,
            layout=layout,
            scope=fragment.scope,
            placement=placement,
        )
        return self

    def measure_variables(self, *names: str) -> None:
        """Measure variables, by default all, into a new classical register; the first is `meas`.

        Raises:
            TowerError: If one of them is not bound.
        """
        context, variables = self._context, self.variables
        for name in names:
            if not isinstance(name, str) or name not in variables:
                raise self._no_variable(name)
        names = names or tuple(variables)
        # Asked first, since the new clbits may equal some that were removed.
        earlier = self._measured()
        qubits = [qubit for name in names for qubit in self.register(name)]
        clbits = ClassicalRegister(len(qubits), register_name(self, "meas"))
        if qubits:
            self.add_register(clbits)
            self.measure(qubits, clbits)
        unread = iter(clbits)
        measured = [
            Measured(variables[name], tuple([next(unread) for _ in self.register(name)]))
            for name in names
        ]
        self._known = replace(context, measured=(*earlier, *measured))

    def _measured(self) -> list[Measured]:
        """What `measure_variables` measured, less what has since been removed."""
        present = set(self.clbits)
        return [item for item in self._context.measured if present.issuperset(item.clbits)]

    def decode_counts(self, counts: Mapping[Any, Any]) -> dict[tuple[Value, ...], Any]:
        """Turn counts of bit strings into counts of values, in the order measured.

        A pointer is its address, or None for null. Counts may be over all classical bits, or over
        those of `measure_variables` alone, as a sampler's `data.meas` gives them.

        Raises:
            TowerError: If no variable was measured, or the counts are of another circuit.
        """
        return decode_counts(self, self.tower_layout, self._measured(), counts)

    def copy_empty_like(self, *arguments: Any, **options: Any) -> "TowerCircuit":
        """A circuit with the same registers and variables, and no gates."""
        copy = super().copy_empty_like(*arguments, **options)
        copy._compilers = _CompilerCache()
        return copy

    def to_gate(self, *arguments: Any, **options: Any) -> Gate:
        """The circuit as a gate. Its `control`, and so the circuit's, is Tower's cheap one."""
        return CircuitGate(super().to_gate(*arguments, **options))

    def inverse(self, annotated: bool = False) -> "TowerCircuit":
        """The circuit that undoes this one, with the same variables."""
        return self._with_gates_of(super().inverse(annotated))

    def decompose(self, *arguments: Any, **options: Any) -> "TowerCircuit":
        """The circuit with gates replaced by their definitions, and the same variables."""
        return self._with_gates_of(super().decompose(*arguments, **options))

    def _with_gates_of(self, plain: QuantumCircuit) -> "TowerCircuit":
        twin = self.copy_empty_like(plain.name, vars_mode="drop")
        twin.global_phase = 0
        twin.compose(plain, inplace=True, copy=False)
        return twin


def build_circuit(
    compilation: Compilation,
    heap_size: int,
    entry: str | None,
    bound: int | None,
    inputs: Mapping[str, Any] | None,
    *,
    symmetrize: bool = True,
    initialize: bool = True,
    optimize: bool = True,
) -> TowerCircuit:
    """The circuit of a function, or without `entry` an empty one that sees the program's names."""
    heap_size, empty = checked_heap_size(heap_size), Placement(symmetrize, initialize)
    if entry is None:
        if bound is not None or (inputs if isinstance(inputs, Mapping) else inputs is not None):
            title = "a bound or inputs were given, but no function to take them"
            raise error("missing-entry", title, help='name one, as in `entry="main"`')
        circuit = TowerCircuit()
        circuit._known = _first_context(compilation, heap_size, optimize, empty, True)
        return circuit
    function = compilation.entry(entry)
    bound = checked_bound(function, bound)
    inputs = checked_inputs(compilation.program, function, inputs)
    circuit = TowerCircuit(name=f"tower_{function.name}")
    context = _first_context(compilation, heap_size, optimize, empty, False)
    block = compile_entry(context.layout, function, bound, optimize)
    check_size(block)
    placement, qubits = empty.make_room(circuit, block)
    for var, slot in zip(function.parameters, block.slots, strict=False):
        register = placement.variables[slot.name]
        set_bits(circuit, tuple(register), context.layout.encode(inputs[var.name], var.type))
    if qubits:
        circuit.append(TowerGate(block), qubits, copy=False)
    scope = Scope({slot.name: slot.type for slot in block.slots})
    circuit._known = replace(context, scope=scope, placement=placement)
    return circuit


def _first_context(
    compilation: Compilation, heap_size: int, optimize: bool, placement: Placement, extensible: bool
) -> _Context:
    layout = Layout.of(compilation.program, heap_size, extensible)
    return _Context(compilation, heap_size, optimize, extensible, layout, Scope(), placement)


def _grown_layout(context: _Context, compilation: Compilation) -> Layout:
    """The layout once statements have brought in new types or new allocations."""
    if compilation.program is context.layout.program:
        return context.layout
    layout = Layout.of(compilation.program, context.heap_size, context.extensible)
    for number, old in enumerate(context.layout.spaces):
        if old.bits != layout.spaces[number].bits:
            name = layout.section(number).name
            raise error(
                "no-heap",
                f"this circuit cannot allocate a `{name}`: its pointers only reach the statics",
                help="start from `program.circuit()`, or give the program an `alloc` of that type",
            )
    return layout
