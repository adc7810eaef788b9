"""The built-in functions. A declaration of the same name hides one."""

from typing import TYPE_CHECKING

from qiskit_tower.checking.numbers import Loose
from qiskit_tower.checking.type_graphs import bit_count, describe, inner_types
from qiskit_tower.checking.written_types import type_of
from qiskit_tower.diagnostics import Label, error
from qiskit_tower.syntax import tree

if TYPE_CHECKING:
    from qiskit_tower.checking.expressions import ExpressionChecker

# How each is written, and how many parameters and arguments that has.
_FORMS = {
    "assume": ("assume(condition);", 0, 1),
    "bit_length": ("bit_length(N)", 0, 1),
    "max_of": ("max_of(M, N)", 0, 2),
    "min_of": ("min_of(M, N)", 0, 2),
    "width_of": ("width_of::<T>()", 1, 0),
}


def is_built_in(checker: "ExpressionChecker", node: tree.Term, *only: str) -> bool:
    """Whether an expression calls a built-in function, or one of those named."""
    if not isinstance(node, tree.Call) or node.function.text not in (only or _FORMS):
        return False
    return not (
        node.function.module or checker.namespace.meanings(("function", node.function.text))
    )


def check_form(call: tree.Call, as_statement: bool = True) -> None:
    """Check the brackets of a built-in function."""
    name = call.function.text
    form, *counts = _FORMS[name]
    misplaced = form.endswith(";") and not as_statement
    if misplaced or call.bound or counts != [len(call.generics), len(call.arguments)]:
        raise error("argument-count", f"`{name}` is written `{form}`", Label(call.span))


def constant_of(checker: "ExpressionChecker", call: tree.Call) -> Loose:
    """The value of a built-in function."""
    check_form(call, as_statement=False)
    name, numbers = call.function.text, [checker.constant(term) for term in call.arguments]
    if name == "bit_length":
        value = numbers[0].bit_length()
    elif numbers:
        value = max(numbers) if name == "max_of" else min(numbers)
    else:
        type_ = type_of(checker, call.generics[0])
        if any(part.kind in ("ptr", "knot") for part in inner_types(type_)):
            title = f"`{describe(type_)}` holds a pointer, so its width depends on the heap"
            raise error("not-constant", title, Label(call.span), help="use a type without pointers")
        value = bit_count(type_)
    return Loose(call.span, checker.workshop.loose, value)
