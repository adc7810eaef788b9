"""Calls: their bounds, which must shrink in a recursion, and their arguments."""

from contextlib import suppress

from qiskit_tower.checking.expressions import ExpressionChecker, Unresolved, brief
from qiskit_tower.checking.facts import Callee
from qiskit_tower.checking.namespaces import Signature
from qiskit_tower.checking.type_graphs import Type, describe
from qiskit_tower.diagnostics import Label, error
from qiskit_tower.limits import MAX_BOUND
from qiskit_tower.syntax import tree


def check_call(checker: ExpressionChecker, call: tree.Call) -> Type:
    """Check a call, and give the type of its result."""
    callee = checker.namespace.resolve(Signature, call.function)
    checker.facts.callees[call] = _bound(checker, call, callee)
    if len(call.arguments) != len(callee.parameters):
        count = len(callee.parameters)
        title = (
            f"`{callee.name}` takes {count} argument{'s' * (count != 1)}, not {len(call.arguments)}"
        )
        listed = ", ".join([f"{name}: {describe(type_)}" for name, type_, _ in callee.parameters])
        declared = Label(callee.span, "declared here")
        help_ = f"its parameters are `({listed})`" if count else None
        raise error("argument-count", title, Label(call.span), declared, help=help_)
    seen: dict[str, tree.Name] = {}
    for argument, parameter in zip(call.arguments, callee.parameters, strict=True):
        with suppress(Unresolved):
            checker.expect(argument, parameter.type, Label(parameter.span, "for this parameter"))
        if not isinstance(argument, tree.Name):
            if not is_plain(argument) or checker.facts.variables_in(argument):
                title = "an argument must be a name, a literal or `default<T>`"
                help_ = f"bind it first: `with {{ let a <- {brief(argument.span)}; }} do {{ ... }}`"
                raise error("argument-expression", title, Label(argument.span), help=help_)
        elif argument not in checker.facts.constants:
            first = seen.setdefault(argument.text, argument)
            if first is not argument:
                raise error(
                    "repeated-argument",
                    f"`{argument.text}` is passed twice",
                    Label(argument.span, "again here"),
                    Label(first.span, "first here"),
                    notes=("names pass by reference, and the callee may change them",),
                    help=f"pass a copy: `with {{ let copy <- {argument.text}; }} do {{ ... }}`",
                )
    checker.facts.types[call] = callee.result
    return callee.result


def is_plain(expression: tree.Expression) -> bool:
    """Whether an expression has only names, literals, defaults and tuples."""
    plain = (tree.Name, tree.Literal, tree.Default, tree.Tuple)
    return all(isinstance(part, plain) for part in tree.parts_of(expression))


def _bound(checker: ExpressionChecker, call: tree.Call, callee: Signature) -> Callee:
    caller, bound, name = checker.function, call.bound, call.function.span.text
    own = caller.bound if caller else None
    declared = Label(callee.span, "declared here")
    if callee is caller and own is None:
        title = f"`{name}` calls itself, but has no bound"
        help_ = f"declare it as `fun {name}[n](...)`, and call `{name}[n-1](...)`"
        raise error("unbounded-recursion", title, Label(call.span), declared, help=help_)
    if bound is None:
        if callee.bound is None:
            return Callee(callee, None, False)
        example = f"{own}-1" if callee is caller else own or "4"
        help_ = f"say how deep it may recurse, as in `{name}[{example}](...)`"
        title = f"`{name}` needs a bound"
        raise error("missing-bound", title, Label(call.span), declared, help=help_)
    at = Label(bound.span)
    if callee.bound is None:
        help_ = f"remove `{brief(bound.span)}`"
        raise error("needless-bound", f"`{name}` takes no bound", at, declared, help=help_)
    offset, relative = bound.offset, False
    if bound.variable is not None:
        relative = bound.variable.text == own
        if not relative and bound.variable.text != "word_size":
            choices = f"`{own}`, `{own}-1`, " if own else ""
            help_ = f"bounds are fixed at compile time; write {choices}a number or `word_size`"
            title = f"`{bound.variable.text}` is not a bound"
            raise error("unknown-bound", title, Label(bound.variable.span), help=help_)
        if not relative:
            offset = max(0, checker.facts.word_size + offset)
    if callee is caller and not (relative and offset < 0):
        title = f"the bound must shrink when `{name}` calls itself"
        raise error("bound-does-not-shrink", title, at, help=f"write `[{own}-1]`")
    if offset > MAX_BOUND:
        raise error("bound-too-large", f"this bound is above the limit of {MAX_BOUND:,}", at)
    return Callee(callee, offset, relative)
