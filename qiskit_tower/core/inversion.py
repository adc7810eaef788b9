"""Program inversion: the statements that undo given ones (Yuan and Carbin, section 4.5)."""

from dataclasses import replace

from qiskit_tower.core.intermediate import Alloc, Body, Call, If, Let, Statement, Update, With


def invert(body: Body) -> Body:
    """The inverse of a sequence of statements."""
    return tuple([invert_statement(statement) for statement in reversed(body)])


def invert_statement(statement: Statement) -> Statement:
    """The inverse of one statement."""
    match statement:
        case Let() | Alloc() | Call():
            return replace(statement, undo=not statement.undo)
        case Update(operator="+"):
            return replace(statement, operator="-")
        case Update(operator="-"):
            return replace(statement, operator="+")
        case If(condition, then, otherwise, origin):
            return If(condition, invert(then), invert(otherwise), origin)
        case With(compute, action, origin):
            return With(compute, invert(action), origin)
    return statement
