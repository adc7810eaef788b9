"""Writing declarations for types whose source is lost."""

from typing import Any

from qiskit_tower.limits import MAX_TYPE_DEPTH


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
