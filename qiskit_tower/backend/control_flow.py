"""Qiskit's branches, loops, jumps and stores as steps of a simulation."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CASE_DEFAULT,
    BreakLoopOp,
    Clbit,
    ContinueLoopOp,
    ForLoopOp,
    IfElseOp,
    Parameter,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types

from qiskit_tower.backend.classical import Expressions, Variables
from qiskit_tower.backend.modifiers import check_rounds
from qiskit_tower.gates.nesting import has_jumps
from qiskit_tower.simulator.steps import Assign, Choose, Jump, Operation, Qubits, Step, fuse

CONTROL_FLOW = (BreakLoopOp, ContinueLoopOp, ForLoopOp, IfElseOp, Store, SwitchCaseOp, WhileLoopOp)

_BREAK, _CONTINUE = "break_loop", "continue_loop"


class ControlFlow:
    """Translates one instruction on `qubits` and `clbits`. `read` translates a block of it."""

    def __init__(
        self,
        op: Any,
        qubits: Qubits,
        clbits: Qubits,
        positions: Mapping[Clbit, int],
        variables: Variables,
        read: Callable[[QuantumCircuit], list[Operation]],
    ) -> None:
        self._op, self._qubits, self._clbits, self._read = op, qubits, clbits, read
        self._expressions = Expressions(op.name, positions, variables)

    def operations(self) -> list[Operation]:
        """What the instruction does."""
        op, expressions = self._op, self._expressions
        if isinstance(op, Store):
            return [expressions.assignment(op.lvalue, expressions.reader(op.rvalue))]
        if isinstance(op, BreakLoopOp | ContinueLoopOp):
            return [Jump(_BREAK if isinstance(op, BreakLoopOp) else _CONTINUE)]
        if isinstance(op, ForLoopOp):
            return self._for_loop(*op.params)
        if isinstance(op, SwitchCaseOp):
            return [self._switch()]
        test = expressions.condition(op.condition)
        if isinstance(op, IfElseOp):
            return [self._choose(test, *[fuse(self._read(body)) for body in op.blocks])]
        loop = self._choose(test, [self._round(op.blocks[0])])._replace(repeats=True)
        return [self._until(_BREAK, [loop])]

    def _choose(self, test: Any, then: list[Step], otherwise: list[Step] | None = None) -> Choose:
        used = tuple(self._expressions.used)
        clbits = (*self._clbits, *used)
        return Choose(test, clbits, then, otherwise or [], False, self._qubits, tested=used)

    def _until(self, jump: str, steps: list[Step]) -> Choose:
        return self._choose(lambda _: True, steps)._replace(ended_by=jump)

    def _round(self, body: QuantumCircuit) -> Choose:
        return self._until(_CONTINUE, fuse(self._read(body)))

    def _switch(self) -> Choose:
        subject = self._expressions.reader(expr.lift(self._op.target))

        def matches(labels: tuple[Any, ...], bits: int) -> bool:
            return CASE_DEFAULT in labels or subject(bits) in labels

        chain = self._choose(lambda _: True, [])
        for labels, body in reversed(list(self._op.cases_specifier())):
            chain = self._choose(partial(matches, labels), fuse(self._read(body)), [chain])
        return chain

    def _for_loop(self, values: Any, counter: Any, body: QuantumCircuit) -> list[Operation]:
        jumps = has_jumps(body)
        binds = isinstance(counter, Parameter) and counter in body.parameters
        if jumps and not binds:
            return self._counted_loop(values, counter, body)
        bodies = (body.assign_parameters({counter: value}) if binds else body for value in values)
        if jumps:
            check_rounds(self._op, len(values), len(body.data))
            return [self._until(_BREAK, [self._round(bound) for bound in bodies])]
        operations: list[Operation] = []
        for done, (value, bound) in enumerate(zip(values, bodies, strict=True)):
            operations += [*self._setting(counter, lambda _, v=value: v), *self._read(bound)]
            if not done:
                check_rounds(self._op, len(values), len(operations))
        return operations

    def _counted_loop(self, values: Any, counter: Any, body: QuantumCircuit) -> list[Operation]:
        """A loop that may end early is not unrolled, so its range may be vast."""
        done = expr.Var.new("rounds", types.Uint(64))
        rounds = self._expressions.reader(done)
        steps: list[Step] = [
            *self._setting(counter, lambda bits: values[rounds(bits)]),
            *self._setting(done, lambda bits: rounds(bits) + 1),
            self._round(body),
        ]
        loop = self._choose(lambda bits: bool(values[rounds(bits) : rounds(bits) + 1]), steps)
        loop = loop._replace(repeats=True, counted=True)
        return [*self._setting(done, lambda _: 0), self._until(_BREAK, [loop])]

    def _setting(self, counter: Any, value: Callable[..., int]) -> list[Assign]:
        if not isinstance(counter, expr.Var):
            return []
        # A variable is no clbit, so no measurement waits for this.
        return [self._expressions.assignment(counter, value)._replace(clbits=())]
