"""`TowerState`: the final state of a circuit, in terms of its variables."""

import sys
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from html import escape
from math import fsum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_tower.backend.debugging import cut_at, differences
from qiskit_tower.backend.outputs import final_registers, final_scopes
from qiskit_tower.backend.progress import showing
from qiskit_tower.backend.reading import plan
from qiskit_tower.core.intermediate import Value
from qiskit_tower.core.settings import checked_integer
from qiskit_tower.core.type_identity import section_key
from qiskit_tower.diagnostics import error, figure, suggest, warn
from qiskit_tower.pickling import Constant
from qiskit_tower.simulator.branches import Branches, distinct, gather, mask_of, to_int
from qiskit_tower.simulator.budget import memory_budget
from qiskit_tower.simulator.cluster.engine import engine_for
from qiskit_tower.simulator.contents import Scope, Variable, bits_at
from qiskit_tower.simulator.execution import Progress, Simulation
from qiskit_tower.simulator.folding.outcomes import PointerOutcomes
from qiskit_tower.simulator.folding.tracking import Cause
from qiskit_tower.simulator.kets import ContentReader, format_amplitude, kets
from qiskit_tower.simulator.queries import distribution, likeliest
from qiskit_tower.simulator.steps import Qubits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 32
_MOST_OUTCOMES = 4_000_000
_Meaning = tuple[str, str, int]

_COMPARED = Cause("the state that it is compared with is not folded", "fold both states")
_LISTED = Cause("`to_dict` lists every basis state", "use `branches` or `inner`")


class Branch(NamedTuple):
    """One term of a state.

    `values` holds each variable, a pointer as its address. `memory` holds the cells in use, by
    type and address. `text` shows both as linked data: `l ↪ [1, 2], x ↪ 3`.
    """

    amplitude: complex
    values: dict[str, Value]
    memory: dict[str, dict[int, Value]]
    text: str


class TowerState(Constant):
    """The exact state at the end of a circuit, before its final measurements.

    Args:
        circuit: A `TowerCircuit`, or any circuit that `TowerBackend` runs.
        fold_symmetry: Let one branch stand for all relabellings of a symmetrized heap, wherever
            that is exact. Its amplitude is then that of their normalised sum.
        max_memory_mb: Refuse a state that needs more. The default is half the machine's memory.
            On a cluster it holds for each worker.
        cluster: A Dask client, over whose workers the state is spread. It must stay open while
            the state is used. What needs all branches in one place is then refused.
        until: Stop at the first `circuit.barrier(label=...)` with this label.
        progress: Whether a long run shows a bar; by default on a terminal and in a notebook. A
            function is instead called now and then with the work done and the whole.

    Raises:
        TowerError: if the circuit cannot be simulated, an assertion in it fails, or a measurement
            in mid-circuit has more than one outcome.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        fold_symmetry: bool = True,
        *,
        max_memory_mb: float | None = None,
        cluster: Any = None,
        until: str | None = None,
        progress: bool | Progress | None = None,
    ) -> None:
        circuit = circuit if until is None else cut_at(circuit, until)
        steps, budget = plan(circuit), memory_budget(max_memory_mb)
        engine = engine_for(cluster, max_memory_mb)
        with showing(progress) as report:
            simulation = Simulation(steps, fold_symmetry, budget, None, report, engine)
            self._folding = simulation.state()
        warn(simulation.warnings)
        self._name(final_registers(circuit), final_scopes(circuit, steps), steps.num_qubits)

    def _name(self, registers: dict[str, Qubits], scopes: list[Scope], num_qubits: int) -> None:
        self._registers, self._scopes = registers, scopes
        self._variables: dict[str, tuple[Scope, Variable]] = {}
        for scope in self._scopes:
            for variable in scope.variables.values():
                self._variables[_fresh(variable.name, self._variables)] = scope, variable
        self._meanings = self._name_qubits(num_qubits)
        self._folding.canonicalize(self._meanings.__getitem__)

    @property
    def _branches(self) -> Branches:
        return self._folding.branches

    def _name_qubits(self, count: int, registers_only: bool = False) -> list[_Meaning]:
        """What each qubit stands for, in terms that do not depend on where it lies."""
        runs = [("register", name, qubits) for name, qubits in self._registers.items()]
        sections: dict[str, Qubits] = {}
        for scope in self._scopes:
            for number, (_, qubits) in scope.sections.items():
                key = repr(section_key(number, scope.layout.program.pointees))
                sections[_fresh(key, sections)] = qubits
        runs += [("within", name, qubits) for name, qubits in sections.items()]
        runs += [("variable", name, v.qubits) for name, (_, v) in self._variables.items()]
        meanings: list[_Meaning] = [("register", "qubit", qubit) for qubit in range(count)]
        for kind, name, qubits in runs[: len(self._registers) if registers_only else None]:
            for bit, qubit in enumerate(qubits):
                meanings[qubit] = (kind, name, bit)
        return meanings

    def __len__(self) -> int:
        return len(self._branches)

    def probabilities(self, *names: str) -> dict[tuple[Value, ...], float]:
        """The distribution of some variables, or without names of all, as measurement gives it.

        A plain register's name gives its integer. A pointer gives its address.

        Raises:
            TowerError: if a name is unknown, or pointers take too many addresses to list.
        """
        names = names or tuple(self._variables or self._registers)
        qubits: list[int] = []
        fields = []
        for name in names:
            run = self._qubits(name)
            fields.append((name, len(qubits), (1 << len(run)) - 1))
            qubits += run
        found = distribution(self._branches, qubits)
        if self._folding.is_uncertain(qubits):
            found = self._over_relabellings(found, qubits)
        whole = fsum(found.values())
        return {
            tuple([self._decode(name, bits >> at & mask) for name, at, mask in fields]): p / whole
            for bits, p in found.items()
        }

    def contents(self, *names: str) -> dict[tuple[Hashable, ...], float]:
        """Like `probabilities`, but by what the variables hold, whatever its addresses.

        A list is a tuple, a set a `frozenset`, a map a `frozenset` of its (key, value) pairs, and a
        multiset a sorted tuple. Any other pointer is None, its address in a static, or a 1-tuple
        of what its cell holds. Links that close a cycle end in `...`.

        Raises:
            TowerError: if a name is unknown.
        """
        names = names or tuple(self._variables or self._registers)
        runs = [self._qubits(name) for name in names]
        reader = ContentReader(runs, [self._variables.get(name) for name in names])
        found = distribution(self._branches, reader.qubits)
        whole, by_content = fsum(found.values()), defaultdict[tuple[Hashable, ...], float](float)
        for bits, probability in found.items():
            by_content[reader.read(bits)] += probability / whole
        return dict(by_content)

    def _qubits(self, name: str) -> Qubits:
        if isinstance(name, str) and name in self._variables:
            return self._variables[name][1].qubits
        if isinstance(name, str) and name in self._plain_registers():
            return self._registers[name]
        known = [*self._variables, *self._plain_registers()]
        advice = suggest(str(name), known) or f"it has {', '.join(known) or 'none'}"
        raise error("unknown-variable", f"the state has no variable `{name}`", help=advice)

    def _plain_registers(self) -> list[str]:
        return [
            name
            for name, qubits in self._registers.items()
            if all(self._meanings[q][0] == "register" for q in qubits)
        ]

    def _decode(self, name: str, bits: int) -> Value:
        if name not in self._variables:
            return bits
        scope, variable = self._variables[name]
        return scope.layout.decode(bits, variable.type)

    def _over_relabellings(self, found: dict[int, float], qubits: list[int]) -> dict[int, float]:
        """Spread each outcome evenly over the addresses that its heap pointers could have."""
        outcomes = PointerOutcomes(self._folding, qubits, found)
        if (count := outcomes.count(_MOST_OUTCOMES)) > _MOST_OUTCOMES:
            raise error(
                "too-many-outcomes",
                f"these pointers take {figure(count)} or more combinations of addresses",
                help="leave the pointers out, or use `branches()` for the linked data",
            )
        return outcomes.probabilities()

    def _ranked(self, limit: int | None) -> Iterator[tuple[complex, int]]:
        """The amplitudes and rows of the likeliest branches; among equals, small values first."""
        kinds = [kind for kind, _, _ in self._meanings]
        runs = [v.qubits for _, v in self._variables.values()]
        runs += [self._registers[name] for name in self._plain_registers()]
        runs.append(tuple([qubit for qubit, kind in enumerate(kinds) if kind == "within"]))
        qubits = [qubit for run in reversed(runs) for qubit in run]
        rows, amplitudes = likeliest(self._branches, qubits, limit)
        return zip(amplitudes.tolist(), map(to_int, rows), strict=True)

    def _shown_registers(self) -> dict[str, Qubits]:
        """The qubits outside Tower that are not always zero: whole registers, or one by one."""
        occupied = self._branches.seen()[0] if self._scopes else -1
        whole = {name: self._registers[name] for name in self._plain_registers()}
        shown = {name: qubits for name, qubits in whole.items() if occupied & mask_of(qubits)}
        covered = {qubit for qubits in whole.values() for qubit in qubits}
        covered.update(qubit for heap in self._folding.heaps.values() for qubit in heap.qubits)
        for qubit, (kind, name, bit) in enumerate(self._meanings):
            if kind == "register" and qubit not in covered and occupied >> qubit & 1:
                shown[f"{name}[{bit}]"] = (qubit,)
        return shown

    def branches(self, limit: int | None = None) -> list[Branch]:
        """The branches, likeliest first; with `limit`, no more than that.

        Raises:
            TowerError: if `limit` is no whole number, or negative.
        """
        if limit is not None:
            limit = checked_integer("`limit`", limit, 0, sys.maxsize)
        registers, found = self._shown_registers(), []
        ranked = list(self._ranked(limit))
        texts = kets(self._scopes, [row for _, row in ranked], registers)
        for (amplitude, row), text in zip(ranked, texts, strict=True):
            names = [*self._variables, *(name for name in registers if name in self._registers)]
            values = {name: self._decode(name, bits_at(row, self._qubits(name))) for name in names}
            memory: dict[str, dict[int, Value]] = {}
            for scope in self._scopes:
                for number, snapshot in scope.memory(row).items():
                    memory[_fresh(scope.sections[number][0].name, memory)] = dict(snapshot.cells)
            found.append(Branch(amplitude, values, memory, text))
        return found

    def tell_apart(self, first: int, second: int) -> list[str]:
        """Why two branches do not interfere: each variable, cell or address in which they differ.

        Branches are counted from 0, in the order of `branches()` and of printing.

        Raises:
            TowerError: if there is no such branch.
        """
        places = [checked_integer("a branch", at, 0, len(self) - 1) for at in (first, second)]
        rows = [row for _, row in self._ranked(max(places) + 1)]
        return differences(self._scopes, self._shown_registers(), *[rows[at] for at in places])

    def _expanded(self, keys: Sequence[int], cause: Cause, meanings: list[_Meaning]) -> Branches:
        if not keys and meanings == self._meanings:
            return self._branches
        folding = self._folding.on(self._branches.copy())
        for key in keys:
            folding.expand(key, cause)
        folding.canonicalize(meanings.__getitem__)
        return folding.branches

    def _meanings_beside(self, other: "TowerState") -> list[_Meaning]:
        """Export and lowering leave only registers, so then this state must go by those too."""
        theirs = {*other._meanings}
        registers = self._name_qubits(len(self._meanings), registers_only=True)
        pairs = zip(self._meanings, registers, strict=True)
        return [plain if own not in theirs and plain in theirs else own for own, plain in pairs]

    def to_dict(self) -> dict[str, complex]:
        """The amplitude of every basis state, unfolded, by Qiskit's bit strings.

        Raises:
            TowerError: if the unfolded state would not fit the memory budget.
        """
        self._branches.require_whole("`to_dict`")
        branches = self._expanded(self._folding.folded, _LISTED, self._meanings)
        width = len(self._meanings)
        pairs = zip(branches.rows, branches.amplitudes.tolist(), strict=True)
        return {f"{to_int(row):0{width}b}": amplitude for row, amplitude in pairs}

    def inner(self, other: "TowerState") -> complex:
        """The inner product ⟨self|other⟩.

        Variables and registers are matched by name and heaps by type, so the two circuits may
        order their qubits differently. A qubit that only one has counts as 0 in the other.

        Raises:
            TowerError: if `other` is no `TowerState`, or only one of the states is folded and
                unfolding it would not fit the memory budget.
        """
        if not isinstance(other, TowerState):
            raise error("bad-option", f"expected a TowerState, not {type(other).__name__}")
        for state in (self, other):
            state._branches.require_whole("comparing states with `inner` or `equiv`")
        states, names = (self, other), (self._meanings_beside(other), other._meanings_beside(self))
        folded = [
            {(named[k], s._folding.heaps[k].section.space): k for k in s._folding.folded}
            for s, named in zip(states, names, strict=True)
        ]
        both = folded[0].keys() & folded[1].keys()
        sides = [
            state._expanded(
                [key for heap, key in own.items() if heap not in both], _COMPARED, named
            )
            for state, own, named in zip(states, folded, names, strict=True)
        ]
        if self._scopes and other._scopes and self._spare_bits() != other._spare_bits():
            sides = [state._narrowed(side) for state, side in zip(states, sides, strict=True)]
        places = []
        for named, side in zip(names, sides, strict=True):
            occupied = side.seen()[0]
            places.append({m: q for q, m in enumerate(named) if occupied >> q & 1})
        meanings = sorted(places[0].keys() | places[1].keys())
        keys = [
            gather(side.rows, [own.get(meaning, -1) for meaning in meanings])
            for side, own in zip(sides, places, strict=True)
        ]
        found, at = distinct(np.concatenate(keys))
        mine = np.zeros(len(found), complex)
        mine[at[: len(keys[0])]] = sides[0].amplitudes
        return complex(np.vdot(mine[at[len(keys[0]) :]], sides[1].amplitudes))

    def _spare_bits(self) -> set[tuple[Hashable, int]]:
        """The types whose pointers have bits for an `alloc` that has not come, and how many."""
        return {
            (section_key(number, scope.layout.program.pointees), space.bits)
            for scope in self._scopes
            for number, space in enumerate(scope.layout.spaces)
            if space.bits > space.used_bits
        }

    def _narrowed(self, branches: Branches) -> Branches:
        rows = [to_int(row) for row in branches.rows]
        for scope in self._scopes:
            rows = scope.narrowed(rows)
        return Branches(np.array([*map(branches.row, rows)]), branches.amplitudes, branches.budget)

    def equiv(self, other: "TowerState", atol: float = 1e-9) -> bool:
        """Whether two states are equal up to a global phase, matched as in `inner`."""
        return abs(abs(self.inner(other)) - 1) <= atol

    def draw(self, limit: int = 8) -> "Figure":
        """Picture the variables and memory of the `limit` likeliest branches as boxes and arrows.

        Raises:
            TowerError: if Matplotlib is not installed.
        """
        from qiskit_tower.backend.drawing import draw_branches

        limit = checked_integer("`limit`", limit, 1, 100)
        rows = [(format_amplitude(amplitude), row) for amplitude, row in self._ranked(limit)]
        return draw_branches(self._scopes, self._shown_registers(), rows, self._rest(len(rows)))

    def _rest(self, shown: int) -> str:
        more = len(self) - shown
        return f"… and {more:,} more branch{'es' * (more > 1)}" if more else ""

    def _terms(self) -> list[tuple[str, str]]:
        return [(format_amplitude(b.amplitude), f"|{b.text}⟩") for b in self.branches(_SHOWN)]

    def __str__(self) -> str:
        terms = self._terms()
        width = max(len(amplitude) for amplitude, _ in terms)
        lines = [f"{amplitude:>{width}} {text}" for amplitude, text in terms]
        return "\n".join([*lines, self._rest(len(terms))]).rstrip()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        terms = self._terms()
        rows = [
            f'<tr><td style="text-align:right">{amplitude}</td>'
            f'<td style="text-align:left"><code>{escape(text)}</code></td></tr>'
            for amplitude, text in terms
        ]
        if rest := self._rest(len(terms)):
            rows.append(f'<tr><td></td><td style="text-align:left">{rest}</td></tr>')
        return f"<table>{''.join(rows)}</table>"


def _fresh(name: str, taken: dict[str, Any]) -> str:
    """Circuits side by side may repeat a name; the later ones get primes."""
    while name in taken:
        name += "'"
    return name
