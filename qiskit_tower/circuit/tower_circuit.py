"""TowerCircuit: a Qiskit circuit that knows its Tower variables."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit, QuantumRegister, Qubit

from qiskit_tower.boson.bit_layout import Layout, Section
from qiskit_tower.circuit.building import Builder, built
from qiskit_tower.circuit.context import Context, Options
from qiskit_tower.circuit.decoding import Measured, decode_counts
from qiskit_tower.circuit.deriving import DerivingCircuit
from qiskit_tower.circuit.placement import Room
from qiskit_tower.circuit.verbs import checked_count, diffusion, spreading
from qiskit_tower.core.front_end import Compilation, Paths, Scope, compile_files, compile_source
from qiskit_tower.core.inputs import checked_inputs
from qiskit_tower.core.intermediate import Type, Value
from qiskit_tower.core.settings import checked_bound, checked_heap_size
from qiskit_tower.diagnostics import Diagnostic, error, suggest, warn
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.block import Block, Recipe
from qiskit_tower.syntax.vocabulary import NAME
from qiskit_tower.synthesis.compiler import unused_name


class _Compiled(NamedTuple):
    """Statements that are ready to be added, and the context after them."""

    context: Context
    block: Block | None
    warnings: tuple[Diagnostic, ...]


class TowerCircuit(DerivingCircuit):
    """A `QuantumCircuit` with a register for each Tower variable, a heap and scratch.

    Registers are little-endian, tuple fields in order. Scratch is zero before and after.
    """

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._builder = Builder()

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
        constants: Mapping[str, Any] | None = None,
        lookup_scratch: int | None = None,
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
            constants: Values for the program's `const` names: integers, lists or NumPy arrays.
            lookup_scratch: The most scratch qubits for one lookup in a table. By default, as many
                as give the fewest Toffolis.
            symmetrize: False gives the plain free list, which is not history-independent.
            initialize: False gives the bare unitary, with no heap set-up.
            optimize: False gives the paper's translation.

        Raises:
            TowerError: If the program is faulty, an argument does not fit, or the circuit is too
                large.
        """
        compilation = compile_files(paths, word_size, constants).capped(lookup_scratch)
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
        constants: Mapping[str, Any] | None = None,
        lookup_scratch: int | None = None,
        **options: bool,
    ) -> "TowerCircuit":
        """Compile one function of a program given as text; otherwise like `from_file`."""
        compilation = compile_source(text, word_size, constants).capped(lookup_scratch)
        warn(compilation.warnings)
        return build_circuit(compilation, heap_size, entry, bound, inputs, **options)

    @property
    def variables(self) -> dict[str, Type]:
        """The bound variables, oldest first, with their types."""
        known = self._context.variables if self._known else {}
        return {name: variable.type for name, variable in known.items()}

    # Release 0.1.0 showed these three, though they are for the package's own use.

    @property
    def tower_layout(self) -> Layout:
        return self._context.layout

    @property
    def sections(self) -> tuple[Section, ...]:
        return tuple(map(self._context.layout.section, self._context.placement.sections))

    def section_qubits(self, number: int) -> list[Qubit]:
        return list(self._context.placement.sections[number])

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__()} - {"tower_layout", "sections", "section_qubits"})

    def register(self, name: str) -> QuantumRegister:
        """The qubits of a variable, or of `"result"`.

        Raises:
            TowerError: If the circuit never had that variable.
        """
        context = self._context
        if isinstance(name, str) and name not in context.scope.pending:
            if name in context.guests and name not in context.scope.variables:
                return context.guests[name].register
            if name in context.placement.variables:
                return context.placement.variables[name]
        raise self._no_variable(name)

    def _no_variable(self, name: str) -> Exception:
        scope = self._context.scope
        if name in scope.pending:
            title = f"`{name}` has no qubits yet, since nothing has said what it points to"
            return error("unknown-variable", title, help=f"write `let {name} <- default<ptr<T>>;`")
        bound = ", ".join(f"`{other}`" for other in self.variables)
        note = f"its variables are {bound}" if bound else "it has no variables"
        title = f"the circuit has no variable `{name}`"
        near = suggest(str(name), self.variables)
        if isinstance(name, list | tuple | set):
            near = "give one name at a time, as a string"
        elif (whole := re.match(NAME, str(name))) and whole[0] in self.variables:
            near = f'name a whole variable; the qubits of its parts are in `register("{whole[0]}")`'
        return error("unknown-variable", title, notes=(note,), help=near)

    def tower(self, statements: str) -> "TowerCircuit":
        """Append Tower statements, as one gate, over the variables bound so far.

        New variables become registers. A heap section joins when a statement first needs it.

        Returns:
            This circuit.

        Raises:
            TowerError: If the statements are faulty. The circuit then stays as it was.
        """
        self._take(self._compiled(self._context, statements))
        return self

    def _compiled(self, context: Context, statements: str) -> _Compiled:
        fragment = context.compilation.statements(statements, context.scope)
        recipe = Recipe(fragment.compilation, context.options.optimize, statements, context.scope)
        context = replace(context.grown(fragment.compilation), scope=fragment.scope)
        block = (
            self._builder.statements(recipe, fragment, context.layout) if fragment.body else None
        )
        return _Compiled(context, block, fragment.warnings)

    def _take(self, compiled: _Compiled) -> None:
        (after, block, warnings), before = compiled, self._context
        context = replace(
            before, compilation=after.compilation, layout=after.layout, scope=after.scope
        )
        warn(warnings, 1)
        room = Room(self, context.placement)
        qubits = room.block(block) if block else []
        # A null may have got its type through a copy of it, and so be in no block.
        for name in [name for name in before.scope.pending if name in after.scope.variables]:
            type_ = after.scope.variables[name]
            room.variable(name, type_, context.layout.width(type_))
        if block and qubits:
            self._add(TowerGate(room.housed(block)), qubits, context, room)
        else:
            self._known = replace(context, placement=room.commit())

    def superpose(self, name: str, count: int | None = None) -> "TowerCircuit":
        """Take a variable from 0 to an even superposition of all values, or those below `count`.

        Raises:
            TowerError: If it is not bound, holds a pointer or a container, or has fewer values.
        """
        return self._on_variable(name, count, spreading)

    def diffuse(self, name: str, count: int | None = None) -> "TowerCircuit":
        """Reflect a variable about the state that `superpose` gives: Grover's diffusion.

        Raises:
            TowerError: As `superpose` does.
        """
        return self._on_variable(name, count, diffusion)

    def _on_variable(
        self, name: str, count: Any, gates_for: Callable[[int, int], QuantumCircuit]
    ) -> "TowerCircuit":
        variables = self._context.variables
        if not isinstance(name, str) or name not in variables:
            raise self._no_variable(name)
        register = variables[name].register
        self._add_gates(
            gates_for(len(register), checked_count(name, variables[name], count)), register
        )
        return self

    def _add_gates(self, gates: QuantumCircuit, register: QuantumRegister) -> None:
        """Add gates that know nothing of Tower."""
        with self._plainly():
            for part in gates.data:
                qubits = [register[gates.find_bit(qubit).index] for qubit in part.qubits]
                self.append(part.operation, qubits, copy=False)

    def flip_phase(self, condition: str) -> "TowerCircuit":
        """Negate the amplitude of each branch on which a `bool` expression is true.

        The expression is XORed onto a qubit in the state |−⟩.

        Raises:
            TowerError: If it is faulty, or changes something. The circuit then stays as it was.
        """
        context = self._context
        context.compilation.check_condition(condition, context.scope)
        taken = {*context.scope.variables, *context.scope.pending, *re.findall(NAME, condition)}
        flag = unused_name("phase", taken | context.guests.keys())
        opening = self._compiled(context, f"let {flag} <- true;")
        # On a line of its own, so that it may end with a comment.
        flip = self._compiled(opening.context, f"{flag} ^= (\n{condition}\n);")
        closing = self._compiled(flip.context, f"let {flag} -> true;")
        for compiled in (opening, flip):
            self._take(compiled)
            self.h(self.register(flag))
        self._take(closing)
        return self

    def _add_block(self, block: Block) -> None:
        """Append a block that was compiled for this circuit's program and layout."""
        context = self._context
        variables, room = dict(context.scope.variables), Room(self, context.placement)
        for slot in block.slots:
            if not slot.bound_after:
                variables.pop(slot.name, None)
        variables |= {slot.name: slot.type for slot in block.slots if slot.bound_after}
        qubits = room.block(block)
        context = replace(context, scope=Scope(variables))
        self._add(TowerGate(room.housed(block)), qubits, context, room)

    def _add(self, gate: Gate, qubits: list[Qubit], context: Context, room: Room) -> None:
        admitted = self._admit((gate, qubits), context, room)
        with self._plainly():
            self.append(*admitted, copy=False)

    def measure_variables(self, *names: str) -> None:
        """Measure variables, by default all, into a new classical register; the first is `meas`.

        Raises:
            TowerError: If one of them is not bound.
        """
        variables = self._context.variables
        for name in names:
            if not isinstance(name, str) or name not in variables:
                raise self._no_variable(name)
        chosen = [variables[name] for name in names or variables]
        # Asked first, since the new clbits may equal some that were removed.
        earlier = self._measured()
        qubits = [qubit for variable in chosen for qubit in variable.register]
        room = Room(self, self._context.placement)
        clbits = room.register(ClassicalRegister, len(qubits), "meas")
        room.commit()
        if qubits:
            self.measure(qubits, clbits)
        unread = iter(clbits)
        measured = [
            Measured(type_, layout, tuple([next(unread) for _ in register]))
            for type_, layout, register in chosen
        ]
        self._known = replace(self._context, measured=(*earlier, *measured))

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
        return decode_counts(self, self._measured(), counts)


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
    options = Options(checked_heap_size(heap_size), symmetrize, initialize, optimize, entry is None)
    if entry is None:
        if bound is not None or (inputs if isinstance(inputs, Mapping) else inputs is not None):
            title = "a bound or inputs were given, but no function to take them"
            raise error("missing-entry", title, help='name one, as in `entry="main"`')
        circuit = TowerCircuit()
        circuit._known = Context.first(compilation, options)
        return circuit
    function = compilation.entry(entry)
    recipe = Recipe(compilation, optimize, entry=entry, bound=checked_bound(function, bound))
    plain, links = checked_inputs(compilation.program, options.heap_size, function, inputs)
    circuit, context = (
        TowerCircuit(name=f"tower_{function.name}"),
        Context.first(compilation, options),
    )
    block, room = built(recipe, context.layout), Room(circuit, context.placement)
    qubits = room.block(block)
    context = replace(context, scope=Scope({slot.name: slot.type for slot in block.slots}))
    if links.cells:
        first = built(recipe._replace(links=links), context.layout)
        circuit._add(TowerGate(room.housed(first)), room.block(first), context, room)
        context = circuit._context
        room = Room(circuit, context.placement)
    admitted = circuit._admit((TowerGate(room.housed(block)), qubits), context, room)
    for var, slot in zip(function.parameters, block.slots, strict=False):
        bits = context.layout.encode(plain[var.name], var.type) if var.name in plain else 0
        for qubit, digit in zip(circuit.register(slot.name), reversed(f"{bits:b}"), strict=False):
            if digit == "1":
                circuit.x(qubit)
    if qubits:
        with circuit._plainly():
            circuit.append(*admitted, copy=False)
    return circuit
