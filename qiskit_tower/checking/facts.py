"""What the checker learns about a syntax tree, for the stages after it."""

from typing import NamedTuple

from qiskit_tower.checking.namespaces import Signature, StaticName
from qiskit_tower.checking.type_graphs import Type
from qiskit_tower.syntax import tree


class Callee(NamedTuple):
    """Whom a call reaches, with the bound `offset`, added to the caller's if `relative`."""

    function: Signature
    offset: int | None
    relative: bool


class Facts:
    """Notes on nodes."""

    def __init__(self, word_size: int) -> None:
        self.word_size = word_size
        # Of every expression and pattern, and of every name in a statement.
        self.types: dict[tree.Node, Type] = {}
        # The names that are no variables: statics and `word_size`.
        self.constants: dict[tree.Name, StaticName | int] = {}
        self.callees: dict[tree.Call, Callee] = {}

    def variables_in(self, expression: tree.Expression) -> list[tree.Name]:
        """The variables that a checked expression or pattern names."""
        return [name for name in tree.names_in(expression) if name not in self.constants]
