"""Writing declarations for types whose source is lost, and checking them."""

from typing import Any

from qiskit_tower.core.front_end import Compilation, Scope
from qiskit_tower.diagnostics import TowerError
from qiskit_tower.legacy.names import kind_of
from qiskit_tower.legacy.old_core import sections_data
from qiskit_tower.limits import MAX_TYPE_DEPTH
from qiskit_tower.storage.types import type_data


class NamedTypes:
    """The types that statements on an old program could name, as data.

    `sections` are the program's, and then those that only these types lead to.
    """

    def __init__(self, old: Any) -> None:
        self.sections, self._numbers = sections_data(old.program), dict[int, int]()
        root = old.symbols.namespace
        spaces = [("", root), *[(f"{a}.", m) for a, ms in root.modules.items() for m in ms]]
        self.types = {
            prefix + symbol.name: self._data(symbol.type)
            for prefix, space in spaces
            for symbol in symbols_in(space)
            if kind_of(symbol) == "TypeName"
        }

    def _data(self, node: Any) -> Any:
        if node.kind != "ptr":
            return [self._data(part) for part in node.parts] if node.kind == "tuple" else node.kind
        (pointee,) = node.parts
        if id(pointee) not in self._numbers:
            self._numbers[id(pointee)] = len(self.sections)
            self.sections.append(section := [pointee.name, None])
            section[1] = self._data(pointee)
        return self._numbers[id(pointee)]

    def hold_in(self, compilation: Compilation) -> bool:
        """Whether each name still means what it did."""
        for name, type_ in self.types.items():
            try:
                fragment = compilation.statements(f"let v <- default<{name}>;", Scope())
            except TowerError:  # It was ambiguous then too.
                continue
            found = type_data(fragment.scope.variables["v"])
            pointees = [type_data(p.type) for p in fragment.compilation.program.pointees]
            if not self._is_same(type_, found, pointees, set()):
                return False
        return True

    def _is_same(self, old: Any, new: Any, pointees: list[Any], met: set[tuple[int, int]]) -> bool:
        if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            return all(self._is_same(*pair, pointees, met) for pair in zip(old, new, strict=True))
        if isinstance(old, int) and isinstance(new, int):
            if (old, new) in met:
                return True
            met.add((old, new))
            return self._is_same(self.sections[old][1], pointees[new], pointees, met)
        return old == new


def symbols_in(namespace: Any) -> list[Any]:
    """The symbols that an old namespace has under plain names."""
    imported = [symbol for symbols in namespace.imported.values() for symbol in symbols]
    return [*namespace.declared.values(), *imported]


class TypeWriter:
    """Declares types of one module, given as data. A recursive one gets a private name too."""

    def __init__(self, sections: list[Any]) -> None:
        self._types = [type_ for _, type_ in sections]
        self._named: set[int] = set()
        self._lines: list[str] = []

    def declare(self, name: str, type_: Any) -> str:
        """The declarations that give a type a name."""
        self._lines = []
        text = self._text(type_, (), 0)
        return "".join([*self._lines, f"type {name} = {text};\n"])

    def _text(self, type_: Any, inside: tuple[int, ...], depth: int) -> str:
        """`inside` holds the sections being spelt out, after the one being declared, if any."""
        if isinstance(type_, list):
            return f"({', '.join([self._text(part, inside, depth) for part in type_])})"
        if isinstance(type_, str) or depth > MAX_TYPE_DEPTH:
            return type_ if isinstance(type_, str) else "unit"
        if type_ in self._named or type_ in inside[:1]:
            return f"ptr<_cell{type_}>"
        if inside and type_ not in inside:
            return f"ptr<{self._text(self._types[type_], (*inside, type_), depth + 1)}>"
        text = self._text(self._types[type_], (type_,), depth + 1)
        if type_ not in self._named:
            self._named.add(type_)
            self._lines.append(f"type _cell{type_} = {text};\n")
        return f"ptr<_cell{type_}>"
