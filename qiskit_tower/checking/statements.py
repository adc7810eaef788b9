"""Statements against the linear context: what is bound, and with which type."""

from collections.abc import Callable
from contextlib import suppress

from qiskit_tower.checking.calls import check_call, is_plain
from qiskit_tower.checking.context import Binding
from qiskit_tower.checking.expressions import (
    ExpressionChecker,
    Unresolved,
    brief,
    chain_too_long,
    has_type,
    pointee,
)
from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import Namespace, Signature
from qiskit_tower.checking.type_graphs import BOOL, UINT, UNIT, Type, compound, describe, unify
from qiskit_tower.diagnostics import Label, Span, TowerError, error
from qiskit_tower.limits import MAX_CHAIN, MAX_NESTING
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.lexer import too_deep

_MAX_PASSES = 8


def check_function(
    facts: Facts, namespace: Namespace, signature: Signature, function: tree.Function
) -> None:
    """Check the body of a function, up to its first error."""

    def run(checker: StatementChecker) -> None:
        for name, type_, span in signature.parameters:
            checker.context.bind(name, type_, span)
        checker.body(function.body, 0, 0)
        _check_return(checker, signature, function)

    _in_passes(facts, namespace, signature, run)


def check_fragment(
    facts: Facts, namespace: Namespace, variables: dict[str, Type], body: tree.Body
) -> list[tuple[str, Binding]]:
    """Check statements outside a function, and give the variables after them, oldest first."""

    def run(checker: StatementChecker) -> None:
        for name, type_ in variables.items():
            checker.context.bind(name, type_, None)
        checker.body(body, 0, 0)

    return _in_passes(facts, namespace, None, run).context.in_order()


def _in_passes(
    facts: Facts,
    namespace: Namespace,
    signature: Signature | None,
    run: Callable[["StatementChecker"], None],
) -> "StatementChecker":
    """Check again while a `null` was read through before a later statement fixed its type."""
    holes: dict[tree.Literal, Type] = {}
    for _ in range(_MAX_PASSES):
        checker = StatementChecker(facts, namespace, signature, holes)
        run(checker)
        if not checker.unresolved:
            return checker
        if all(facts.types[load.pointer].pointee.kind == "hole" for load in checker.unresolved):
            break
    raise unknown_pointee(checker.unresolved[0].pointer.span)


def unknown_pointee(span: Span) -> TowerError:
    """The error for a `null` whose type is needed, but never fixed."""
    title = "nothing says what type this `null` points to"
    help_ = "write `default<ptr<T>>` in place of `null`"
    return error("unknown-pointee", title, Label(span, "the type is needed here"), help=help_)


class StatementChecker(ExpressionChecker):
    """Walks statements, changing its context as they do."""

    def body(self, body: tree.Body, nesting: int, depth: int) -> None:
        """Check statements. `depth` counts `else` and `do` too, and `nesting` does not."""
        for statement in body:
            if isinstance(statement, (tree.If, tree.With)):
                if nesting >= MAX_NESTING:
                    raise TowerError(too_deep(statement.span))
                if depth >= MAX_CHAIN:
                    raise chain_too_long(statement.span, "`else` and `do`")
                if isinstance(statement, tree.If):
                    self._if(statement, nesting, depth + 1)
                else:
                    self._with(statement, nesting, depth + 1)
            elif isinstance(statement, tree.Let):
                self._let(statement)
            else:
                with suppress(Unresolved):
                    self._in_place(statement)

    def _in_place(self, statement: tree.Statement) -> None:
        if isinstance(statement, tree.Swap):
            left = self.variable(statement.left, "swapped")
            right = self.variable(statement.right, "swapped")
            self.agree(statement.right.span, right, left, has_type(statement.left.span, left))
        elif isinstance(statement, tree.MemSwap):
            pointer, variable = statement.pointer, statement.variable
            pointer_type = self.infer(pointer)
            cell = pointee(pointer, pointer_type)
            held = self.variable(variable, "swapped")
            self._apart([variable], pointer)
            self.agree(variable.span, held, cell, has_type(pointer.span, pointer_type))
        elif isinstance(statement, tree.Update):
            target = self.variable(statement.target, "changed")
            self.operand(f"{statement.operator}=", statement.target, target)
            wanted = UINT if target.kind == "ptr" else target
            self.expect(statement.value, wanted, has_type(statement.target.span, target))
            self._apart([statement.target], statement.value)

    def _apart(self, targets: list[tree.Name], expression: tree.Expression) -> None:
        """No statement could be reversed if it changed what its own expression reads."""
        by_text = {target.text: target for target in targets}
        for name in self.facts.variables_in(expression):
            if name.text in by_text:
                raise error(
                    "target-in-expression",
                    f"`{name.text}` appears in its own expression",
                    Label(name.span, "read here"),
                    Label(by_text[name.text].span, "changed here"),
                    notes=("a statement that changes what it reads cannot be reversed",),
                    help="use another variable for one of the two",
                )

    def _let(self, let: tree.Let) -> None:
        names = tree.names_in(let.target)
        check_distinct(names, "pattern")
        value: Type | None = None
        with suppress(Unresolved):
            value = self._value(let.value)
        if let.undo:
            for name in names:
                with suppress(Unresolved):
                    self.variable(name, "un-assigned")
            self._apart(names, let.value)
        else:
            for name in names:
                if binding := self.context.bound.get(name.text):
                    raise _already_bound(name, binding)
        if value is not None:
            self._match(let, let.target, value)
        for name in names:
            if let.undo:
                self.context.unbind(name.text, name.span)
            else:
                self.context.bind(name.text, value and self.facts.types[name], name.span)

    def _value(self, value: tree.Expression) -> Type:
        if isinstance(value, tree.Call):
            return check_call(self, value)
        if isinstance(value, tree.Alloc):
            type_ = compound("ptr", [self.namespace.type_of(value.type)], value.span)
            self.facts.types[value] = type_
            return type_
        return self.infer(value)

    def _match(self, let: tree.Let, pattern: tree.Expression, type_: Type) -> None:
        if isinstance(pattern, tree.Tuple):
            if type_.kind != "tuple" or len(type_.parts) != len(pattern.fields):
                title = f"a pattern of {len(pattern.fields)} fields cannot take `{describe(type_)}`"
                value = has_type(let.value.span, self.facts.types[let.value])
                raise error("pattern-shape", title, Label(pattern.span), value)
            for field, part in zip(pattern.fields, type_.parts, strict=True):
                self._match(let, field, part)
        elif pattern.span == let.value.span and type_.kind != "unit":
            title = f"this call returns `{describe(type_)}`, which cannot be dropped"
            help_ = f"bind it: `let result <- {brief(pattern.span)};`"
            raise error("dropped-result", title, Label(pattern.span), help=help_)
        elif let.undo or not isinstance(pattern, tree.Name):
            with suppress(Unresolved):
                own = self.infer(pattern)
                if not unify(own, type_):
                    value = has_type(let.value.span, self.facts.types[let.value])
                    self.agree(pattern.span, own, type_, value)
        self.facts.types[pattern] = type_

    def _if(self, statement: tree.If, nesting: int, depth: int) -> None:
        with suppress(Unresolved):
            self.expect(statement.condition, BOOL)
        context = self.context
        mark = context.mark()
        self.body(statement.then, nesting + 1, depth)
        then = context.rewind(mark)
        self.body(statement.otherwise or [], nesting, depth)
        otherwise = context.rewind(mark)
        for name in then | otherwise:
            before = context.bound.get(name)
            first, second = then.get(name, before), otherwise.get(name, before)
            if not _alike(first, second):
                raise self._branches_differ(statement, name, first, second)
        # What only the `else` touched is as it was. Dropping that keeps long chains linear.
        context.restore(then)

    def _branches_differ(
        self, statement: tree.If, name: str, first: Binding | None, second: Binding | None
    ) -> TowerError:
        at = Label(statement.span, "both branches must end with the same variables")
        if first and second:
            assert first.type and second.type
            types = f"`{describe(first.type)}` after one branch and `{describe(second.type)}`"
            labels = [has_type(b.span, b.type) for b in (first, second) if b.span and b.type]
            return error("branch-types", f"`{name}` is {types} after the other", at, *labels)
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

    def _with(self, statement: tree.With, nesting: int, depth: int) -> None:
        context = self.context
        start = context.watch()
        self.body(statement.compute, nesting + 1, depth)
        before = context.mentioned(start)
        between = {name: context.bound.get(name) for name in before}
        self.body(statement.action, nesting, depth)
        for name, needed in between.items():
            if not _alike(needed, context.bound.get(name)):
                raise self._cannot_reverse(statement, name, needed)
            if needed and not before[name]:
                context.ended[name] = statement.span
        context.restore(before)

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


def _already_bound(name: tree.Name, binding: Binding) -> TowerError:
    labels = [Label(name.span, "bound again here")]
    if binding.span:
        labels.append(Label(binding.span, "first bound here"))
    help_ = f"choose another name, or first un-assign it with `let {name.text} -> ...;`"
    return error("already-bound", f"`{name.text}` is already bound", *labels, help=help_)


def check_distinct(names: list[tree.Name], where: str) -> None:
    """Check that no name stands twice in a pattern or a list of parameters."""
    seen: dict[str, tree.Name] = {}
    for name in names:
        first = seen.setdefault(name.text, name)
        if first is not name:
            title = f"`{name.text}` stands twice in this {where}"
            labels = Label(name.span, "again here"), Label(first.span, "first here")
            raise error("repeated-name", title, *labels, help="give each its own name")


def _check_return(checker: StatementChecker, signature: Signature, function: tree.Function) -> None:
    value, at, name = function.ending.value, function.ending.span, signature.name
    declared = [Label(function.result.span, "the declared result")] if function.result else []
    if value is None and not unify(signature.result, UNIT):
        title = f"`{name}` must return `{describe(signature.result)}`, but has no `return`"
        help_ = "end it with `return value;`"
        raise error("missing-return", title, Label(at, "it ends here"), *declared, help=help_)
    if value is not None and not is_plain(value):
        title = "`return` takes a name, a literal, `default<T>` or a tuple of those"
        help_ = f"bind it first: `let out <- {brief(value.span)}; return out;`"
        raise error("return-expression", title, Label(value.span), help=help_)
    kept = {parameter.name for parameter in signature.parameters}
    if value is not None:
        with suppress(Unresolved):
            found = checker.infer(value)
            advice = None if declared else f"declare the result: `-> {describe(found)}`"
            checker.agree(value.span, found, signature.result, *declared, help=advice)
        kept |= {variable.text for variable in checker.facts.variables_in(value)}
    for parameter in signature.parameters:
        binding = checker.context.bound.get(parameter.name)
        if binding is None:
            title = f"the parameter `{parameter.name}` is not bound when `{name}` returns"
            label = Label(checker.context.ended[parameter.name], "un-assigned here")
            help_ = "bind it again; the caller gets every argument back"
            raise error("parameter-unbound", title, label, help=help_)
        if binding.type and binding.span:
            why = Label(parameter.span, "a parameter must end with its declared type")
            checker.agree(binding.span, binding.type, parameter.type, why)
    left = [item for item in checker.context.in_order() if item[0] not in kept]
    if left:
        raise TowerError(*[_still_bound(name, *item).diagnostics[0] for item in left[:5]])


def _still_bound(function: str, name: str, binding: Binding) -> TowerError:
    assert binding.span is not None
    span = binding.span
    before, arrow, rest = span.source.text[span.end : span.end + 60].partition("<-")
    value, end, _ = rest.strip().partition(";")
    simple = arrow and end and not before.strip() and value.isprintable()
    undo = f"let {name} -> {value if simple else '...'};"
    return error(
        "still-bound",
        f"`{name}` is still bound when `{function}` returns",
        Label(span, "bound here"),
        help=f"un-assign it with `{undo}`, or bind it in a `with` block",
    )
