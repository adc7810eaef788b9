"""Statements that hold others, against the linear context. Loops are unrolled here."""

import re
from contextlib import suppress

from qiskit_tower.checking import typed
from qiskit_tower.checking.bindings import SimpleChecker
from qiskit_tower.checking.context import Binding
from qiskit_tower.checking.reports import Unresolved, chain_too_long, has_type
from qiskit_tower.checking.type_graphs import BOOL, describe, unify
from qiskit_tower.diagnostics import Label, TowerError, error
from qiskit_tower.limits import MAX_CHAIN, MAX_NESTING
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.lexer import too_deep
from qiskit_tower.syntax.vocabulary import NAME


class StatementChecker(SimpleChecker):
    """Walks statements, changing its context as they do."""

    def body(self, body: tree.Body, nesting: int = 0, depth: int = 0) -> typed.Body:
        """Check statements. `depth` counts `else` and `do` too, and `nesting` does not."""
        made: typed.Body = []
        for statement in body:
            self.spend(statement.span)
            if isinstance(statement, tree.If | tree.With | tree.For):
                if nesting >= MAX_NESTING:
                    raise TowerError(too_deep(statement.span))
                if depth >= MAX_CHAIN:
                    raise chain_too_long(statement.span, "`else` and `do`")
            with suppress(Unresolved):
                made += self._statement(statement, nesting, depth + 1)
        return made

    def _statement(self, statement: tree.Statement, nesting: int, depth: int) -> typed.Body:
        match statement:
            case tree.Let():
                return self.let(statement)
            case tree.Update():
                return self.update(statement)
            case tree.Swap():
                return self.swap(statement)
            case tree.If():
                return self._if(statement, nesting, depth)
            case tree.With():
                return self._with(statement, nesting, depth)
            case tree.For():
                return self._for(statement, nesting, depth)
        span = statement.span
        shown = [
            typed.Variable(span, b.type, name) for name, b in self.context.in_order() if b.type
        ]
        return [typed.Dump(span, self.rounds, shown)]

    def _for(self, loop: tree.For, nesting: int, depth: int) -> typed.Body:
        start, stop = self.constant(loop.start), self.constant(loop.stop)
        self.workshop.foresee(max(stop - start, 0) * self._least_work(loop), loop.span)
        context, outer, made = self.context, self.rounds, typed.Body()
        for value in range(stop - 1, start - 1, -1) if loop.downwards else range(start, stop):
            self.rounds = (*outer, (loop.name.text, value))
            self.spend(loop.span)
            mark = context.mark()
            made += self.body(loop.body, nesting + 1, depth)
            for name, after in context.rewind(mark).items():
                if not _alike(context.bound.get(name), after):
                    raise self._round_differs(loop, name, after)
        self.rounds = outer
        return made

    def _least_work(self, loop: tree.For, counters: frozenset[str] = frozenset()) -> int:
        """What one round takes at least, so that nested loops are refused before they start."""
        counters |= {loop.name.text}
        work = 1 + len(loop.body)
        for inner in loop.body:
            if isinstance(inner, tree.For):
                limits = f"{inner.start.span.text} {inner.stop.span.text}"
                if counters.isdisjoint(re.findall(NAME, limits)):
                    with suppress(TowerError, Unresolved):
                        rounds = self.constant(inner.stop) - self.constant(inner.start)
                        work += max(rounds, 0) * self._least_work(inner, counters)
        return work

    def _round_differs(self, loop: tree.For, name: str, after: Binding | None) -> TowerError:
        at = Label(loop.span, "each round must end with the variables that it began with")
        if after is None:
            title = f"`{name}` is un-assigned in a loop, and not bound again"
            label, help_ = Label(self.context.ended[name], "un-assigned here"), "bind it again"
        elif name in self.context.bound:
            title = f"a round of this loop changes the type of `{name}`"
            label, help_ = Label(after.span or loop.span, "bound here"), "keep its type"
        else:
            title = f"`{name}` is still bound at the end of a round"
            label = Label(after.span or loop.span, "bound here")
            help_ = "bind it in a `with` block, or keep the values in an array from before the loop"
        return error("round-differs", title, label, at, help=help_)

    def _if(self, statement: tree.If, nesting: int, depth: int) -> typed.Body:
        condition = None
        with suppress(Unresolved):
            condition = self.expect(statement.condition, BOOL)
        if isinstance(condition, typed.Constant) and self.skips_dead_code:
            taken = statement.then if condition.value else statement.otherwise or []
            return self.body(taken, nesting + condition.value, depth)
        context = self.context
        mark = context.mark()
        first_body = self.body(statement.then, nesting + 1, depth)
        then = context.rewind(mark)
        second_body = self.body(statement.otherwise or [], nesting, depth)
        otherwise = context.rewind(mark)
        for name in then | otherwise:
            before = context.bound.get(name)
            first, second = then.get(name, before), otherwise.get(name, before)
            if not _alike(first, second):
                raise self._branches_differ(statement, name, first, second)
        # What only the `else` touched is as it was. Dropping that keeps long chains linear.
        context.restore(then)
        if condition is None:
            return []
        return [typed.If(statement.span, self.rounds, condition, first_body, second_body)]

    def _branches_differ(
        self, statement: tree.If, name: str, first: Binding | None, second: Binding | None
    ) -> TowerError:
        at = Label(statement.span, "both branches must end with the same variables")
        if first and second:
            assert first.type and second.type
            types = f"`{describe(first.type)}` after one branch and `{describe(second.type)}`"
            labels = [has_type(b.span, b.type) for b in (first, second) if b.span and b.type]
            both = first.type.kind == second.type.kind == "uint"
            help_ = f"state the width of a literal, as in `let {name}: uint<W> <- 0;`"
            title = f"`{name}` is {types} after the other"
            return error("branch-types", title, at, *labels, help=help_ if both else None)
        binding = first or second
        assert binding is not None
        if name in self.context.bound:
            title = f"`{name}` is un-assigned in only one branch"
            label = Label(self.context.ended[name], "un-assigned here")
            help_ = "un-assign it in the other branch too, or bind it again in this one"
        else:
            title = f"`{name}` is bound in only one branch"
            label = Label(binding.span or statement.span, "bound here")
            where = "an `else` branch" if statement.otherwise is None else "the other branch"
            help_ = f"bind it in {where} too, or un-assign it before its branch ends"
        return error("branches-differ", title, label, at, help=help_)

    def _with(self, statement: tree.With, nesting: int, depth: int) -> typed.Body:
        context = self.context
        start = context.watch()
        compute = self.body(statement.compute, nesting + 1, depth)
        before = context.mentioned(start)
        between = {name: context.bound.get(name) for name in before}
        action = self.body(statement.action, nesting, depth)
        for name, needed in between.items():
            if not _alike(needed, context.bound.get(name)):
                raise self._cannot_reverse(statement, name, needed)
            if needed and not before[name]:
                context.ended[name] = statement.span
        context.restore(before)
        return [typed.With(statement.span, self.rounds, compute, action)]

    def _cannot_reverse(self, statement: tree.With, name: str, was: Binding | None) -> TowerError:
        now = self.context.bound.get(name)
        if now is None:
            title = f"the `do` block un-assigns `{name}`, which its `with` block still needs"
            label = Label(self.context.ended[name], "un-assigned here")
            help_ = f"bind `{name}` again before the `do` block ends"
        elif was is None:
            title = f"the `do` block leaves `{name}` bound, but its `with` block has to bind it"
            label = Label(now.span or statement.span, "bound here")
            help_ = "give one of the two variables another name"
        else:
            assert was.type and now.type
            title = f"the `do` block changes the type of `{name}`, which its `with` block uses"
            label = has_type(now.span or statement.span, now.type)
            help_ = f"bind it again as `{describe(was.type)}`"
        at = Label(statement.span, "this block is reversed after the `do` block")
        return error("with-cannot-reverse", title, label, at, help=help_)


def _alike(first: Binding | None, second: Binding | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.type is None or second.type is None or unify(first.type, second.type)
