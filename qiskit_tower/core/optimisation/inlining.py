"""Replace calls to small functions by their bodies, so that later passes see through them."""

from collections.abc import Callable

from qiskit_tower.core.effects import Effects
from qiskit_tower.core.intermediate import (
    Body,
    Call,
    Function,
    Let,
    Statement,
    Update,
    Var,
    With,
)
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.moves import moved_apart
from qiskit_tower.core.optimisation.rewriting import rename

# In statements. Beyond these a callee is compiled once and shared, which keeps compile time down.
_LARGEST_CALLEE = 60
_GROWTH_PER_CALLER = 1000


class Inliner:
    """Inlines into one function."""

    def __init__(self, callee: Callable[[str], Function], effects: Effects) -> None:
        self._callee, self._effects = callee, effects
        self._room = _GROWTH_PER_CALLER
        self._calls = 0

    def inline(self, body: Body) -> Body:
        """Inline the calls of one sequence."""
        statements: list[Statement] = []
        for statement in body:
            if isinstance(statement, Call) and statement.bound is None:
                statements += self._expand(statement)
            else:
                statements.append(statement)
        return tuple(statements)

    def opened(self, statement: Statement) -> Statement:
        """An update by the results of calls, within the callees' own `with` blocks.

        Those would else run four times, to compute each result and to uncompute it.
        """
        match statement:
            case With(compute, (Update(),) as action, origin):
                for at in reversed(range(len(compute))):
                    rest = compute[at + 1 :]
                    compute = compute[:at] + self._open(compute[at], rest + action) + rest
                return With(compute, action, origin)
        return statement

    def _open(self, statement: Statement, rest: Body) -> Body:
        match statement:
            case Call(bound=None, undo=False):
                body = self._substituted(statement)
            case With(_, (Call(),)):
                body = (statement,)
            case _:
                return (statement,)
        compute: Body = ()
        of = self._effects.of_body
        while len(body) == 1 and isinstance(block := body[0], With):
            compute, body = compute + block.compute, block.action
        # Otherwise the reversal that is left out changes or asserts something.
        is_steady = of(body).changes.isdisjoint(of(compute).mentions)
        if compute and is_steady and of(compute).commutes_with(of(rest)):
            return compute + (self._open(body[0], rest) if len(body) == 1 else body)
        return (statement,)

    def _expand(self, call: Call) -> Body:
        size = self._effects.of_body(self._callee(call.function).body).size
        if size > min(_LARGEST_CALLEE, self._room):
            return (call,)
        self._room -= size
        return self._substituted(call)

    def _substituted(self, call: Call) -> Body:
        callee, target = self._callee(call.function), call.target
        self._calls += 1
        pairs = list(zip(callee.parameters, call.arguments, strict=True))
        shared = {own.name: given.name for own, given in pairs if isinstance(given, Var)}
        if isinstance(target, Var):
            shared[callee.result.name] = target.name

        def new_name(name: str) -> str:
            return shared.get(name) or f"%{callee.name}.{self._calls}.{name}"

        body = rename(callee.body, new_name, call.origin)
        literals = [
            Let(rename(own, new_name), given, False, call.origin)
            for own, given in pairs
            if not isinstance(given, Var)
        ]
        if literals:
            body = (With(tuple(literals), body, call.origin),)
        if not isinstance(target, Var):
            result = rename(callee.result, new_name)
            body += moved_apart(result, target, call.origin)
        return invert(body) if call.undo else body
