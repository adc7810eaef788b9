"""Cancelling and merging reversible gates, however far apart they stand."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qiskit.circuit import Gate, Qubit
from qiskit.circuit.library import CCXGate, CXGate, MCXGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_tower.gates.catalog import CataloguedGate
from qiskit_tower.gates.standard import applied, circuit_of
from qiskit_tower.gates.tower_gate import RoutineGate
from qiskit_tower.routines.routine import Primitive
from qiskit_tower.transpiler.values import DIAGONAL, FLIPS, SWAPS, Values, product_key

_MOST_ROUNDS = 8
_SYMMETRIC = {(name,) for name in (*SWAPS, "cz", "ccz")}


class SimplifyReversible(TransformationPass):
    """Remove pairs of gates that undo each other, and keep the unitary exactly.

    Two flips of a qubit cancel if their controls hold the same values and nothing reads the qubit
    in between, even where the controls change meanwhile. If a control is negated, they merge into
    gates with fewer controls. Other standard gates and Tower blocks cancel with their inverses.
    """

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass."""
        # Merging comes last, since it may take a gate whose exact partner is still to come.
        for merging in (False, True):
            for _ in range(_MOST_ROUNDS):
                if not _Sweep(dag, merging).run():
                    break
        return dag


@dataclass(eq=False, slots=True)
class _Run:
    """Neighbouring uses of a qubit that commute: all reads, all flips, or one use of any kind."""

    kind: str | None
    size: int = 0


class _Seen(NamedTuple):
    """A gate that may yet be undone. `values` are a flip's factors, or those it overwrote."""

    node: DAGOpNode
    runs: list[_Run]
    values: list[int]


class _Sweep:
    def __init__(self, dag: DAGCircuit, merging: bool) -> None:
        self.merging = merging
        self.dag, self.values, self.changed = dag, Values(dag.qubits), False
        self.runs = {qubit: [_Run(None, 1)] for qubit in dag.qubits}
        self.seen: dict[Hashable, _Seen] = {}

    def run(self) -> bool:
        """Go through the circuit once, and say whether it changed."""
        for node in list(self.dag.topological_op_nodes()):
            name, qubits = node.name if node.is_standard_gate() else None, node.qargs
            if name in FLIPS:
                self._flip(node, qubits, -1)
            elif name in DIAGONAL:
                self._other(node, *_identities(node), qubits, ())
            elif name is not None:
                split = name == "cswap"
                self._other(node, *_identities(node), qubits[:split], qubits[split:])
            elif _is_flip(node.op):
                self._flip(node, qubits, node.op.ctrl_state)
            elif isinstance(node.op, CataloguedGate | RoutineGate):
                self._other(node, node.name, node.op.inverse().name, (), qubits)
            else:
                self._other(node, None, None, (), qubits)
        return self.changed

    def _last(self, qubit: Qubit) -> _Run:
        runs = self.runs[qubit]
        while not runs[-1].size:
            runs.pop()
        return runs[-1]

    def _use(self, qubit: Qubit, kind: str | None) -> _Run:
        run = self._last(qubit)
        if kind is None or run.kind != kind:
            self.runs[qubit].append(run := _Run(kind))
        run.size += 1
        return run

    def _remove(self, earlier: _Seen) -> None:
        self.changed = True
        self.dag.remove_op_node(earlier.node)
        for run in earlier.runs:
            run.size -= 1

    def _flip(self, node: DAGOpNode, qubits: Sequence[Qubit], state: int) -> None:
        *controls, target = qubits
        held = [self.values[qubit] for qubit in controls]
        factors = [value ^ (~state >> at & 1) for at, value in enumerate(held)]
        self.values[target] ^= self.values.product(factors)
        key = product_key(factors) if self.merging else tuple(sorted(factors))
        earlier = self.seen.pop((self._last(target), key), None)
        if earlier is None:
            runs = [*(self._use(qubit, "read") for qubit in controls), self._use(target, "flip")]
            self.seen[runs[-1], key] = _Seen(node, runs, factors)
            return
        self._remove(earlier)
        rest = _remainder(earlier.values, factors, held)
        if not rest:
            self.dag.remove_op_node(node)
            return
        for gate in rest:
            for at in gate.qubits:
                self._use(qubits[at], "read" if at < len(controls) else "flip")
        merged = circuit_to_dag(circuit_of(len(qubits), applied(rest)))
        self.dag.substitute_node_with_dag(node, merged)

    def _other(
        self,
        node: DAGOpNode,
        identity: Hashable,
        inverse: Hashable,
        read: Sequence[Qubit],
        written: Sequence[Qubit],
    ) -> None:
        """Pass a gate that `inverse`, if any, undoes."""
        held = [self.values[qubit] for qubit in read]
        if inverse is not None:
            key = _key(inverse, held, [self._last(qubit) for qubit in written])
            if (earlier := self.seen.pop(key, None)) is not None:
                self.values.update(
                    zip(earlier.node.qargs[len(read) :], earlier.values, strict=True)
                )
                self._remove(earlier)
                self.dag.remove_op_node(node)
                return
        runs = [self._use(qubit, None) for qubit in written]
        reads = [self._use(qubit, "read") for qubit in read]
        if inverse is not None:
            before = [self.values[qubit] for qubit in written]
            self.seen[_key(identity, held, runs)] = _Seen(node, runs + reads, before)
        self.values.apply(node.name if node.is_standard_gate() else None, node.qargs)


def _is_flip(op: Gate) -> bool:
    """Whether an operation is an X under controls, open ones included, and has no ancillas."""
    return isinstance(op, CXGate | CCXGate | MCXGate) and op.num_qubits == op.num_ctrl_qubits + 1


def _identities(node: DAGOpNode) -> tuple[Hashable, Hashable]:
    """What tells a standard gate apart, and the same for its inverse."""
    identity = (node.name, *node.params)
    if identity in _SYMMETRIC:
        return identity, identity
    inverse = node.op.inverse()
    return identity, (inverse.name, *inverse.params)


def _key(identity: Hashable, held: list[int], runs: list[_Run]) -> Hashable:
    gather = frozenset if identity in _SYMMETRIC else tuple
    return identity, gather(held), gather(runs)


def _remainder(first: list[int], second: list[int], held: list[int]) -> list[Primitive]:
    """What two flips with one `product_key` add up to, on the qubits that hold `held`."""
    if len(held) > 2 or not held:
        return []
    # For each control, whether each of the two flips has it negated.
    signs = [[int(value not in factors) for value in held] for factors in (first, second)]
    gates = []
    if len(held) == 2:
        differing = [at for at in (0, 1) if signs[0][at] != signs[1][at]]
        gates = [Primitive("cx", (1 - at, 2)) for at in differing]
    return gates + [Primitive("x", (len(held),))] * (all(signs[0]) != all(signs[1]))
