"""Finding the parameters in angle brackets, by matching written types against actual ones."""

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qiskit_tower.checking.namespaces import Argument, Namespace, TypeName
from qiskit_tower.checking.type_graphs import Type, inner_types, is_open, unify
from qiskit_tower.checking.written_types import declared_type, with_defaults
from qiskit_tower.diagnostics import Label, Span, TowerError
from qiskit_tower.syntax import tree

if TYPE_CHECKING:
    from qiskit_tower.checking.expressions import ExpressionChecker


class Clue(NamedTuple):
    """What one argument suggests. It is not `firm` if a literal's width had to be guessed."""

    value: Argument
    firm: bool


Clues: TypeAlias = dict[str, Clue]


class Matcher:
    """Gathers clues. `loose` is the type of an integer that has no width yet."""

    def __init__(self, loose: Type) -> None:
        self._loose = loose
        self._seen: dict[tuple[TypeName, Type], Clues] = {}

    def match(
        self, written: tree.Term, type_: Type, unknown: set[str], home: Namespace, clues: Clues
    ) -> None:
        """Add what it takes of the `unknown` names for a written type to be `type_`."""
        type_ = type_.resolved()
        pairs: list[tuple[tree.Term, Argument]] = []
        if _is_among(written, unknown):
            if not is_open(type_):
                _offer(clues, written, Clue(type_, self._loose not in inner_types(type_)))
        elif isinstance(written, tree.ScalarType) and type_.kind == "uint":
            if _is_among(written.width, unknown):
                _offer(clues, written.width, Clue(type_.size, type_ is not self._loose))
        elif isinstance(written, tree.PointerType) and type_.kind == "ptr":
            pairs = [(written.pointee, type_.pointee)]
        elif isinstance(written, tree.Tuple | tree.Record) and type_.kind == "tuple":
            pairs = list(zip(written.fields, type_.parts, strict=False))
        elif isinstance(written, tree.Index) and type_.kind == "array":
            pairs = [(written.operand, type_.parts[0]), (written.index, type_.size)]
        elif isinstance(written, tree.Applied) and type_.kind != "hole":
            symbol = home.resolve(TypeName, written.name)
            inner = self.of_declaration(symbol, type_)
            for generic, term in zip(symbol.declaration.generics, written.arguments, strict=False):
                clue = inner.get(generic.name.text)
                if clue and isinstance(clue.value, int) and _is_among(term, unknown):
                    _offer(clues, term, clue)
                elif clue and isinstance(clue.value, Type):
                    pairs.append((term, clue.value))
        for term, value in pairs:
            if isinstance(value, Type):
                self.match(term, value, unknown, home, clues)
            elif _is_among(term, unknown):
                _offer(clues, term, Clue(value, True))

    def of_declaration(self, symbol: TypeName, type_: Type) -> Clues:
        """The arguments with which a declared type may be `type_`."""
        if (symbol, type_) not in self._seen:
            clues = self._seen[symbol, type_] = {}
            unknown = {generic.name.text for generic in symbol.declaration.generics}
            self.match(symbol.declaration.type, type_, unknown, symbol.namespace, clues)
        return dict(self._seen[symbol, type_])


def _is_among(term: tree.Term | None, unknown: set[str]) -> bool:
    return isinstance(term, tree.Name) and term.module is None and term.text in unknown


def _offer(clues: Clues, name: tree.Term | None, clue: Clue) -> None:
    assert isinstance(name, tree.Name)
    if name.text not in clues or clue.firm > clues[name.text].firm:
        clues[name.text] = clue


def fields_named(
    checker: "ExpressionChecker", type_: Type, name: str, span: Span
) -> dict[int, Label]:
    """Where the declared types that are equivalent to a tuple have a field of some name."""
    found: dict[int, Label] = {}
    for symbol in [] if is_open(type_) else checker.workshop.records:
        record = symbol.declaration.type
        assert isinstance(record, tree.Record)
        for index, own in enumerate(record.names):
            if own and own.text == name and len(record.names) == len(type_.parts):
                clues = Matcher(checker.workshop.loose).of_declaration(symbol, type_)
                known = {key: clue.value for key, clue in clues.items()}
                with suppress(TowerError):
                    arguments = with_defaults(checker, symbol, span, known)
                    if unify(declared_type(checker, symbol, arguments, span), type_):
                        found.setdefault(index, Label(own.span, f"field {index + 1} here"))
    return found
