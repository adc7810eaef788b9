"""What a circuit learns from a part that has joined it: variables, sections and measurements."""

from collections.abc import Mapping
from dataclasses import replace

from qiskit.circuit import Clbit, QuantumCircuit, QuantumRegister, Qubit

from qiskit_tower.circuit.context import Context, Variable
from qiskit_tower.circuit.matching import homes_here, measured_clbits
from qiskit_tower.circuit.placement import Placement, Room
from qiskit_tower.core.front_end import Scope
from qiskit_tower.core.intermediate import Type
from qiskit_tower.core.type_identity import renumbered
from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.synthesis.compiler import unused_name


def moved(
    context: Context, qubits: Mapping[Qubit, Qubit], clbits: Mapping[Clbit, Clbit]
) -> Context:
    """The same context, on other bits."""

    def run(old: tuple[Qubit, ...] | QuantumRegister) -> tuple[Qubit, ...]:
        return tuple([qubits[qubit] for qubit in old])

    def register(old: QuantumRegister) -> QuantumRegister:
        return old if run(old) == tuple(old) else QuantumRegister(name=old.name, bits=run(old))

    variables, sections = context.placement.variables, context.placement.sections
    placement = Placement(
        {name: register(old) for name, old in variables.items()},
        {number: run(old) for number, old in sections.items()},
        run(context.placement.scratch),
        {key: register(old) for key, old in context.placement.homes.items()},
    )
    measured = [item for item in context.measured if clbits.keys() >= {*item.clbits}]
    ancestry = context.ancestry
    return replace(
        context,
        placement=placement,
        measured=tuple([m._replace(clbits=tuple([clbits[c] for c in m.clbits])) for m in measured]),
        guests={n: g._replace(register=register(g.register)) for n, g in context.guests.items()},
        ancestry=ancestry and ancestry._replace(regions=frozenset(run(tuple(ancestry.regions)))),
        dissolved={qubits[start]: hold for start, hold in context.dissolved.items()},
    )


class Absorber:
    """Adds what a part knows to `own`. The part's context is `moved` to the circuit's bits."""

    def __init__(
        self, own: Context, other: Context, room: Room, numbers: Mapping[int, int] | None
    ) -> None:
        self._own, self._other, self._room, self._numbers = own, other, room, numbers
        self._bound, self._guests = dict(own.scope.variables), dict(own.guests)
        self._pending = list(own.scope.pending)
        self._sections()

    def _sections(self) -> None:
        room, numbers = self._room, self._numbers
        for number, run in self._other.placement.sections.items():
            ours = () if numbers is None else room.sections.get(numbers[number], ())
            overlapping = [own for own in room.sections.values() if not {*own}.isdisjoint(run)]
            if any(own[: len(run)] != run[: len(own)] for own in overlapping):
                raise _cannot_join(
                    f"the `{self._other.layout.section(number).name}` memory of one would lie "
                    "across that of the other",
                    "leave out `qubits`, so that memory is matched by its type",
                )
            if numbers is not None and overlapping == [ours] * bool(ours):
                room.sections[numbers[number]] = max(ours, run, key=len)
            else:
                self._numbers = None  # The part's pointers lead to memory of its own.
        self._claim([qubit for run in self._other.placement.sections.values() for qubit in run])

    def _claim(self, qubits: list[Qubit] | QuantumRegister) -> None:
        taken = set(qubits)
        self._room.scratch = tuple([qubit for qubit in self._room.scratch if qubit not in taken])

    def _type_here(self, variable: Variable) -> Type | None:
        """A variable's type in the circuit's own terms, if statements could use it."""
        layout, type_ = self._own.layout, variable.type
        if layout.program.word_size != variable.layout.program.word_size:
            return None
        if variable.layout.pointers(type_):
            if self._numbers is None or variable.layout is not self._other.layout:
                return None
            type_ = renumbered(type_, self._numbers)
        return type_ if layout.width(type_) == len(variable.register) else None

    def _bind(self, name: str, variable: Variable) -> None:
        self._claim(variable.register)
        if (type_ := self._type_here(variable)) is None:
            self._guests[name] = variable
        else:
            self._bound[name] = type_
            self._room.variables[name] = self._room.homes[name, type_] = variable.register

    def _take_registers(self) -> None:
        """Those of a related part, also where its variables have ended."""
        for name, register in self._other.placement.variables.items():
            self._room.variables.setdefault(name, register)
        for key, register in homes_here(self._other, self._numbers).items():
            self._room.homes.setdefault(key, register)

    def by_name(
        self, host: QuantumCircuit, part: QuantumCircuit, places: Mapping[Qubit, Qubit]
    ) -> None:
        """Go on as if a related part's statements had been written here.

        Raises:
            TowerError: If they could not have been.
        """
        own, other = self._own, self._other
        start = other.ancestry.scope if other.ancestry else Scope()
        used = {places[qubit] for instruction in part.data for qubit in instruction.qubits}
        variables = other.variables
        for name in dict.fromkeys([*start.variables, *variables]):
            register = (
                variables[name].register if name in variables else other.placement.variables[name]
            )
            known = own.placement.variables.get(name)
            untouched = len(register) and used.isdisjoint(register)
            same = start.variables.get(name) == other.scope.variables.get(name)
            if name in start.variables and same and untouched and known is not None:
                continue
            ended = known is not None and name not in own.scope.variables
            if name in start.variables and ended and _gates_on(host, known):
                raise _cannot_join(f"the part uses `{name}`, which has been un-assigned", _IN_ORDER)
            if name not in variables:
                self._bound.pop(name, None)
                self._room.variables.setdefault(name, register)
                continue
            if name in own.scope.variables and (same or name not in start.variables):
                self._check_alike(name, variables[name])
                if name not in (*start.variables, *start.pending):
                    _check_bound_once(name, host, part, register, places)
            self._bind(name, variables[name])
        self._take_registers()
        ended_nulls = {*start.pending} - {*other.scope.pending}
        self._pending = [name for name in self._pending if name not in ended_nulls]
        self._pending += [name for name in other.scope.pending if name not in start.pending]

    def in_front(self, shared: int) -> None:
        """Start where a related part starts. What this circuit has changed since stays changed."""
        own, other = self._own, self._other
        assert own.ancestry is not None
        start = own.ancestry.scope
        for name, variable in other.variables.items():
            if name in start.variables:
                continue
            if name in own.scope.variables:
                self._check_alike(name, variable)
            self._bind(name, variable)
        self._take_registers()
        self._pending += [name for name in other.scope.pending if name not in start.pending]
        ancestry = other.ancestry and other.ancestry._replace(qubits=shared)
        self._own = replace(own, ancestry=ancestry)

    def _check_alike(self, name: str, variable: Variable) -> None:
        ours = self._own.variables[name]
        if [*ours.register] != [*variable.register] or self._type_here(variable) not in (
            ours.type,
            None,
        ):
            raise _cannot_join(
                f"each has its own variable `{name}`", "give one of them another name"
            )

    def by_position(self, names: set[str], rename: bool) -> None:
        """Take over some variables, where they lie on qubits that have no meaning yet."""
        own = self._own
        taken = {qubit for variable in own.variables.values() for qubit in variable.register}
        taken |= own.placement.memory()
        for name, variable in self._other.variables.items():
            # A variable without qubits, such as the result of a function that has none, gives way.
            known = {n for n, v in own.variables.items() if len(v.register)} | {*self._pending}
            known |= {*self._bound, *self._guests} - {*own.variables}
            if (
                name in names
                and taken.isdisjoint(variable.register)
                and (rename or name not in known)
            ):
                self._bind(unused_name(name, known), variable)

    def context(
        self, host: QuantumCircuit, part: QuantumCircuit, clbits: Mapping[Clbit, Clbit]
    ) -> Context:
        """The circuit's context after the part, but for its placement."""
        written = {clbits[clbit] for clbit in measured_clbits(part)}
        present = set(host.clbits)
        earlier = [item for item in self._own.measured if present.issuperset(item.clbits)]
        known = {item.clbits for item in earlier}
        new = [m for m in self._other.measured if written >= {*m.clbits} and m.clbits not in known]
        pending = [name for name in dict.fromkeys(self._pending) if name not in self._bound]
        scope = Scope(self._bound, tuple(pending))
        return replace(self._own, scope=scope, guests=self._guests, measured=(*earlier, *new))


_IN_ORDER = "join the parts in the order in which they were built"


def _gates_on(circuit: QuantumCircuit, qubits: QuantumRegister | list[Qubit] | None) -> list:
    wanted = set(qubits or ())
    return [part.operation for part in circuit.data if not wanted.isdisjoint(part.qubits)]


def _check_bound_once(
    name: str,
    host: QuantumCircuit,
    part: QuantumCircuit,
    register: QuantumRegister,
    places: Mapping[Qubit, Qubit],
) -> None:
    """Binding again is fine where other gates use it, to kick back a phase or to uncompute."""
    here = set(register)
    later = _gates_on(part, [qubit for qubit, place in places.items() if place in here])
    if len(later) == 1 and isinstance(later[0], TowerGate) and later == _gates_on(host, register):
        recipe = later[0].block.recipe
        if recipe is not None and recipe.entry is None:
            advice = f"bind `{name}` before the part, and change it there with `^=`"
            raise _cannot_join(f"the part binds `{name}` a second time", advice)


def _cannot_join(cause: str, advice: str) -> TowerError:
    return error("cannot-join", f"these circuits cannot be joined: {cause}", help=advice)
