"""Arithmetic on typed constants, which wraps as a value but not where it gives a size."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeGuard

from qiskit_tower.checking import operators, typed
from qiskit_tower.checking.numbers import COMPARE, Loose, exact
from qiskit_tower.checking.reports import chain_too_long
from qiskit_tower.checking.type_graphs import Type
from qiskit_tower.diagnostics import Diagnostic, Label, TowerError
from qiskit_tower.limits import MAX_CHAIN
from qiskit_tower.syntax import tree

if TYPE_CHECKING:
    from qiskit_tower.checking.expressions import ExpressionChecker


def known_integer(node: typed.Expression) -> int | None:
    """The value of a constant integer, with or without a width."""
    return exact(node) if _is_known(node) else None


def exactly(checker: "ExpressionChecker", node: tree.Term) -> typed.Expression:
    """An expression in which arithmetic on constants alone forgets their widths."""
    leaves = _leaves(checker, node, 0, [])
    if all(map(_is_known, leaves)):
        leaves = [_without_width(checker, leaf) for leaf in leaves]
    return _assembled(checker, node, iter(leaves))


def checked_index(
    checker: "ExpressionChecker", node: tree.Term, indexed: Type, depth: int
) -> typed.Expression:
    """An index. It is a value, so it may wrap, but a constant one that does draws a warning."""
    leaves = _leaves(checker, node, depth, [])
    index = _assembled(checker, node, iter(leaves))
    if len(leaves) == 1 or not isinstance(index, typed.Constant):
        return index
    try:
        whole = _assembled(checker, node, (_without_width(checker, leaf) for leaf in leaves))
        meant = exact(whole) if isinstance(whole, Loose) and whole.is_exact(None) else -1
    except TowerError:
        return index
    if meant >= 0 and meant != index.value and (indexed.kind == "ptr" or meant < indexed.size):
        title = f"this index wraps round at the {index.type.size} bits of its constants"
        help_ = "declare them without a type, or widen them with `as`; to wrap, cast all of it"
        warning = Diagnostic("index-wraps", title, (Label(node.span),), (), help_, "warning")
        checker.workshop.warnings[warning] = None
    return index


def _is_known(node: typed.Expression) -> bool:
    is_constant = node.constant if isinstance(node, Loose) else isinstance(node, typed.Constant)
    return is_constant and node.type.kind == "uint"


def _is_arithmetic(node: tree.Term) -> TypeGuard[tree.Binary]:
    return isinstance(node, tree.Binary) and node.operator not in (*COMPARE, "&&", "||")


def _without_width(checker: "ExpressionChecker", node: typed.Expression) -> typed.Expression:
    if isinstance(node, typed.Constant) and node.type.kind == "uint":
        return Loose(node.span, checker.workshop.loose, node.value)
    return node


def _leaves(
    checker: "ExpressionChecker", node: tree.Term, depth: int, found: list[typed.Expression]
) -> list[typed.Expression]:
    """Add the operands of some arithmetic, so that each is checked only once."""
    if not _is_arithmetic(node):
        found.append(checker.spend_on(checker.loose(node, depth)))
        return found
    if depth >= MAX_CHAIN:
        raise chain_too_long(node.span, "operators")
    checker.spend(node.span)
    _leaves(checker, node.left, depth + 1, found)
    return _leaves(checker, node.right, depth + 1, found)


def _assembled(
    checker: "ExpressionChecker", node: tree.Term, leaves: Iterator[typed.Expression]
) -> typed.Expression:
    if not _is_arithmetic(node):
        return next(leaves)
    left = _assembled(checker, node.left, leaves)
    return operators.binary(checker, node, left, _assembled(checker, node.right, leaves))
