"""Which variables are bound in and after the branches and loops that Qiskit's builders make."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BreakLoopOp,
    ContinueLoopOp,
    ForLoopOp,
    Qubit,
    SwitchCaseOp,
    WhileLoopOp,
)

from qiskit_tower.circuit.context import Context
from qiskit_tower.core.front_end import Scope
from qiskit_tower.core.intermediate import Type
from qiskit_tower.diagnostics import error
from qiskit_tower.gates.holding import rounds_of
from qiskit_tower.gates.nesting import rewritten
from qiskit_tower.gates.tower_gate import TowerGate


@dataclass(eq=False)
class _Construct:
    """A loop or a choice: the scope at its start, at the end of each body, and at each jump."""

    start: Scope
    is_switch: bool
    ends: list[Scope] = field(default_factory=list)
    jumps: list[tuple[str, Scope]] = field(default_factory=list)


class Flow:
    """Follows the builders as they open and close bodies."""

    def __init__(self) -> None:
        self._open: list[_Construct] = []
        self._closed: _Construct | None = None
        self._resumed = self._unsettled = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Flow":
        return Flow()

    def resume(self) -> None:
        """The next body is the `else` of the construct that was closed last."""
        self._resumed = True

    def open(self, scope: Scope, is_switch: bool) -> Scope:
        """The scope that a new body starts with."""
        if self._resumed and self._closed:
            construct = self._closed
        elif self._open and self._open[-1].is_switch and self._open.count(self._open[-1]) == 1:
            construct = self._open[-1]
        else:
            construct = _Construct(scope, is_switch)
        self._resumed = self._unsettled = False
        self._open.append(construct)
        return construct.start

    def close(self, scope: Scope) -> Scope:
        """Note the scope that a body ends with. Until `settle`, the one before it holds."""
        self._closed, self._unsettled = self._open.pop(), True
        # The cases of a switch lie inside one further body, which is empty.
        if not self._closed.is_switch or self._closed in self._open:
            self._closed.ends.append(scope)
        return self._closed.start

    def settle(self, context: Context, op: Any, qubits: Sequence[Qubit]) -> Context:
        """The context after an operation that a builder has just made.

        A variable that only some branches leave bound is zero after the others, so it is bound.

        Raises:
            TowerError: If a loop cannot go round, or branches give a variable different types.
        """
        if op.name in ("break_loop", "continue_loop") and self._open:
            self._open[-1].jumps.append((op.name, context.scope))
        if not (self._unsettled and self._closed):
            return context
        self._unsettled, start, ends = False, self._closed.start, self._closed.ends
        jumps = self._closed.jumps
        if isinstance(op, ForLoopOp | WhileLoopOp):
            again = [*ends, *[scope for jump, scope in jumps if jump == "continue_loop"]]
            for end in again if rounds_of(op) > 1 else ():
                _check_rounds(context, start, end, op, qubits)
            ends = [*ends, *[scope for _, scope in jumps]]
        elif self._open:
            self._open[-1].jumps += jumps
        return context.with_scope(_either(ends if _runs_a_body(op) else [start, *ends]))


def _runs_a_body(op: Any) -> bool:
    """Whether one of its bodies is sure to run."""
    if isinstance(op, SwitchCaseOp):
        return CASE_DEFAULT in op.cases()
    if op.name == "switch_case":
        # Inside a loop it is a placeholder, which has no public way to show its labels.
        cases = getattr(op, "_SwitchCasePlaceholder__cases", ())
        return any(CASE_DEFAULT in labels for labels, _ in cases)
    if isinstance(op, ForLoopOp):
        return rounds_of(op) > 0
    return op.name == "box" or (op.name == "if_else" and len(op.blocks) == 2)


def _either(scopes: Iterable[Scope]) -> Scope:
    variables: dict[str, Type] = {}
    pending: dict[str, None] = {}
    for scope in scopes:
        pending.update(dict.fromkeys(scope.pending))
        for name, type_ in scope.variables.items():
            if variables.setdefault(name, type_) != type_:
                title = f"`{name}` has different types after different branches"
                raise error("branch-types", title, help="give one of the two another name")
    return Scope(variables, tuple([name for name in pending if name not in variables]))


def _check_rounds(
    context: Context, start: Scope, end: Scope, loop: Any, qubits: Sequence[Qubit]
) -> None:
    """Refuse a body that binds or un-assigns for good, unless the user's own gates step in."""
    touched: set[Qubit] = set()
    passive = (TowerGate, Barrier, BreakLoopOp, ContinueLoopOp)
    rewritten(loop, qubits, lambda op, on: touched.update(() if isinstance(op, passive) else on))
    for name in {**start.variables, **end.variables}:
        register = context.placement.variables.get(name, ())
        same = start.variables.get(name) == end.variables.get(name)
        stays_null = name in start.pending and name in end.variables
        if not (same or stays_null) and len(register) and touched.isdisjoint(register):
            change = "binds" if name in end.variables else "un-assigns"
            raise error(
                "loop-changes-variables",
                f"the body of this loop {change} `{name}`, so it cannot run a second time",
                help=f"end each round with the variables that it began with: bind `{name}` before "
                "the loop, or un-assign it inside",
            )
