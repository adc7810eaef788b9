"""All that a circuit knows of Tower, beyond its gates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qiskit.circuit import QuantumRegister, Qubit

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.circuit.decoding import Measured
from qiskit_tower.circuit.placement import Placement
from qiskit_tower.core.front_end import Compilation, Scope
from qiskit_tower.core.intermediate import Type
from qiskit_tower.diagnostics import error
from qiskit_tower.gates.holding import Hold


class Options(NamedTuple):
    """How a circuit is built. An `extensible` one has pointers wide enough for any `alloc`."""

    heap_size: int = 15
    symmetrize: bool = True
    initialize: bool = True
    optimize: bool = True
    extensible: bool = True


class Variable(NamedTuple):
    """A variable with all that decoding it needs."""

    type: Type
    layout: Layout
    register: QuantumRegister


class Ancestry(NamedTuple):
    """What a part took over from `copy_empty_like`.

    Its first `qubits` are those of its oldest ancestor. It starts from `scope`, and takes the
    `regions` that start at these qubits as set up.
    """

    qubits: int
    scope: Scope
    regions: frozenset[Qubit]


@dataclass(frozen=True)
class Context:
    """It is replaced, never changed, so copies of a circuit may share it.

    `guests` are variables that came with a part and that statements cannot use, since they have
    another word size or lead into another heap. `dissolved` has the holds that the gates no longer
    show, after `decompose`.
    """

    compilation: Compilation
    options: Options
    layout: Layout
    scope: Scope = field(default_factory=Scope)
    placement: Placement = field(default_factory=Placement)
    measured: tuple[Measured, ...] = ()
    guests: Mapping[str, Variable] = field(default_factory=dict)
    ancestry: Ancestry | None = None
    dissolved: Mapping[Qubit, Hold] = field(default_factory=dict)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Context":
        return self

    @classmethod
    def first(cls, compilation: Compilation, options: Options) -> "Context":
        """The context of a circuit with nothing in it."""
        layout = Layout.of(compilation.program, options.heap_size, options.extensible)
        return cls(compilation, options, layout)

    @property
    def variables(self) -> dict[str, Variable]:
        """The bound variables, oldest first, and then the guests."""
        registers = self.placement.variables
        own = self.scope.variables.items()
        bound = {name: Variable(type_, self.layout, registers[name]) for name, type_ in own}
        return bound | {name: guest for name, guest in self.guests.items() if name not in bound}

    def with_scope(self, scope: Scope) -> "Context":
        """The context at another point of the circuit, with each variable at its home."""
        homes, variables = self.placement.homes, dict(self.placement.variables)
        variables |= {key[0]: homes[key] for key in scope.variables.items() if key in homes}
        return replace(self, scope=scope, placement=replace(self.placement, variables=variables))

    def grown(self, compilation: Compilation) -> "Context":
        """The context once statements have brought in new types or new allocations.

        Raises:
            TowerError: If pointers that the circuit has would have to be wider.
        """
        if compilation.program is self.layout.program:
            return replace(self, compilation=compilation)
        layout = Layout.of(compilation.program, self.options.heap_size, self.options.extensible)
        for number, old in enumerate(self.layout.spaces):
            if old.bits != layout.spaces[number].bits:
                name = layout.section(number).name
                raise error(
                    "no-heap",
                    f"this circuit cannot allocate a `{name}`: its pointers only reach the statics",
                    help="start from `program.circuit()`, or give the program an `alloc` of that "
                    "type",
                )
        return replace(self, compilation=compilation, layout=layout)
