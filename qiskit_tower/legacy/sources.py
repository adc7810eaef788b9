"""Rebuilding the sources of a program from a pickle of release 0.1.0.

A pickle holds the text of each module that something in it points into. That leaves out modules
with imports alone, such as `import ground.set;`, and some with types alone. Those are written
anew, from what their importers see and use.
"""

import ntpath
import posixpath
import re
from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import Any, NamedTuple

from qiskit_tower.checking.bundles import TEXT_NAME
from qiskit_tower.core.front_end import Compilation
from qiskit_tower.diagnostics import TowerError
from qiskit_tower.legacy import old_core
from qiskit_tower.legacy.old_types import NamedTypes, TypeWriter, symbols_in
from qiskit_tower.storage.programs import compilation_from
from qiskit_tower.storage.types import type_data

_NAME = r"[A-Za-z_][\w']*"
_IMPORT = re.compile(rf'\bimport\s*("[^"\n]*"|[\w.\s]+?)(?:\s*\bas\s+({_NAME}))?\s*;')
_DECLARED = re.compile(rf"\b(fun|type|static)\s+({_NAME})")
_LIST_TYPE = "type list = (uint, ptr<list>);\n"
_MOST_GUESSES = 200


def _without_comments(text: str) -> str:
    kept, depth, at = [], 0, 0
    marks = re.compile(r'"[^"\n]*"|//.*|/\*'), re.compile(r"/\*|\*/")
    while found := marks[depth > 0].search(text, at):
        if not depth:
            kept.append(text[at : found.start()] + (found[0] if found[0][0] == '"' else " "))
        depth += {"/*": 1, "*/": -1}.get(found[0], 0)
        at = found.end()
    return "".join([*kept, text[at:]])


def _normal(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


class _Lost(NamedTuple):
    """A module without text, and how its importer names it."""

    name: str
    importer: str
    alias: str | None


class Rebuilder:
    """The modules of one old compilation."""

    def __init__(self, old: Any) -> None:
        self._old, self._root = old, old.symbols.namespace
        self._named, spaces = NamedTypes(old), [self._root]
        for space in spaces:
            spaces += [m for ms in space.modules.values() for m in ms if m not in spaces]
        symbols = [*old.symbols.names, *old.symbols.addresses]
        symbols += [s for space in spaces for s in (*symbols_in(space), *space.private.values())]
        self._texts = {symbol.span.source.name: symbol.span.source.text for symbol in symbols}
        # Statics get their addresses in the order in which their modules are loaded.
        first = [symbol.span.source.name for symbol in old.symbols.addresses]
        self._texts = {name: self._texts[name] for name in [*first, *self._texts]}
        self._code = {name: _without_comments(text) for name, text in self._texts.items()}
        self._roots = [*dict.fromkeys(s.span.source.name for s in self._root.declared.values())]
        self._imports: dict[str, dict[str, str]] = {name: {} for name in self._texts}
        self._open: dict[str, list[str]] = {name: [] for name in self._texts}
        self._lost: list[_Lost] = []
        for name in list(self._texts):
            for written, alias in _IMPORT.findall(self._code[name]):
                self._follow(name, written, alias or None)
        # The types that a lost module has to declare: the module, the name, and what it might be.
        self._guesses: list[tuple[str, str, list[Any]]] = []
        self._write_lost_modules()

    def _add(self, name: str, text: str = "") -> str:
        # A file without declarations would get a warning.
        self._texts[name] = text or "type _rebuilt = unit;\n"
        self._code[name], self._imports[name], self._open[name] = text, {}, []
        return name

    def _follow(self, importer: str, written: str, alias: str | None) -> None:
        known = {_normal(name): name for name in self._texts}
        if written.startswith('"'):
            folder = "" if importer == TEXT_NAME else ntpath.dirname(importer)
            path = _normal(ntpath.join(folder, written[1:-1]))
            # A module goes by the first of its paths, which may be relative where this is not.
            ends = [p for p in known if f"/{p}".endswith(f"/{path}") or path.endswith(f"/{p}")]
            path = path if path in known or len(ends) != 1 else ends[0]
        else:
            written = "".join(written.split())
            path = f"ground_lib/{written.removeprefix('ground.')}.twr"
            path = next((other for other in known if f"/{other}".endswith(f"/{path}")), path)
        target = known.get(path)
        if target is None:
            if written == "ground._list_type":
                target = self._add(path, _LIST_TYPE)
            else:
                target = self._add(f"{len(self._lost)}/{posixpath.basename(path)}")
                self._lost.append(_Lost(target, importer, alias))
        self._imports[importer][written] = target
        self._open[importer] += [] if alias else [target]

    def _import(self, importer: str, target: str, alias: str | None = None) -> None:
        written = f'"{len(self._imports[importer])}/{ntpath.basename(target)}"'
        self._texts[importer] += f"import {written}{f' as {alias}' if alias else ''};\n"
        self._imports[importer][written] = target
        self._open[importer] += [] if alias else [target]

    def _reached(self, names: Iterable[str], openly: bool) -> list[str]:
        found = list(dict.fromkeys(names))
        for name in found:
            targets = self._open[name] if openly else self._imports[name].values()
            found += [target for target in dict.fromkeys(targets) if target not in found]
        return found

    def _declared(self, name: str) -> set[tuple[str, str]]:
        return {pair for pair in _DECLARED.findall(self._code[name]) if pair[1][0] != "_"}

    def _write_lost_modules(self) -> None:
        for lost in self._lost:
            if lost.importer not in self._roots:
                self._supply_by_use(lost)
            elif lost.alias is not None:
                for space in self._root.modules[lost.alias]:
                    self._supply_by_sight(lost.name, space, [])
        opened = [
            lost.name for lost in self._lost if lost.importer in self._roots and not lost.alias
        ]
        for name in opened:
            self._supply_by_sight(name, self._root, self._roots)
        prelude = self._add("<imports>" if TEXT_NAME in self._texts else TEXT_NAME)
        self._supply_by_sight(prelude, self._root, self._reached(self._roots, openly=True))
        aliases = {alias for root in self._roots for _, alias in _IMPORT.findall(self._code[root])}
        for alias in [alias for alias in self._root.modules if alias not in aliases]:
            self._import(prelude, module := self._add(f"<{alias}>"), alias)
            for space in self._root.modules[alias]:
                self._supply_by_sight(module, space, [])
        if self._imports[prelude] or not self._roots:
            self._roots.insert(0, prelude)

    def _supply_by_sight(self, module: str, namespace: Any, others: list[str]) -> None:
        """Import each source whose public names a namespace has, and which hides none of them."""
        seen = {(symbol.span.source.name, symbol.name) for symbol in symbols_in(namespace)}
        for name in list(self._code):
            declared = {(name, text) for _, text in self._declared(name)}
            if declared and declared <= seen and name not in others:
                self._import(module, name)

    def _supply_by_use(self, lost: _Lost) -> None:
        """Import or declare what the importer uses, and gets from nowhere else."""
        code, program = self._code[lost.importer], self._old.program
        if lost.alias is None:
            offered = self._reached([lost.importer], openly=True)
            wanted = {*re.findall(_NAME, code)}
            wanted -= {text for name in offered for _, text in self._declared(name)}
        else:
            wanted = {*re.findall(rf"(?<![\w']){re.escape(lost.alias)}\s*\.\s*({_NAME})", code)}
        own = [f for f in program.functions.values() if f.span.source.name == lost.importer]
        calls = [s for f in own for s in old_core.statements_in(f.body) if hasattr(s, "arguments")]
        callees = [program.functions[call.function].span for call in calls]
        called = {(span.source.name, span.text) for span in callees}
        for name in list(self._code):
            fitting = {
                text
                for kind, text in self._declared(name)
                if text in wanted and (kind != "fun" or (name, text) in called)
            }
            if fitting and lost.importer not in self._reached([name], openly=False):
                self._import(lost.name, name)
                wanted -= fitting
        # What is left and stands where only a type can is from a module of types alone.
        sections = self._named.sections
        types = [type_ for function in own for type_ in old_core.types_in(function)]
        types += [*self._named.types.values(), *[type_ for _, type_ in sections]]
        for type_ in types:
            types += type_ if isinstance(type_, list) else []
        for text in sorted(wanted - {"bool", "uint", "unit", "ptr"}):
            if lost.alias or re.search(rf"(:|->|=|ptr<|alloc<|default<)[\s(]*{text}\b", code):
                named = [type_ for name, type_ in sections if name == text]
                written = f"{lost.alias}.{text}" if lost.alias else text
                options = self._of_parameters(written, own) or [*named, *types, "uint", "bool"]
                distinct = {repr(type_): type_ for type_ in options}
                self._guesses.append((lost.name, text, list(distinct.values())))

    def _of_parameters(self, written: str, functions: list[Any]) -> list[Any]:
        """The types of the parameters that are declared with just this name of a type."""
        found = []
        for function in functions:
            head = function.span.source.text[function.span.start :].split("{")[0]
            names = re.findall(rf"({_NAME})\s*:\s*{re.escape(written)}\s*[,)]", head)
            found += [old_core.type_data(p.type) for p in function.parameters if p.name in names]
        return found

    def _attempts(self) -> Iterator[dict[str, str]]:
        sections = self._named.sections
        for choice in islice(product(*[options for _, _, options in self._guesses]), _MOST_GUESSES):
            texts, writers = dict(self._texts), dict[str, TypeWriter]()
            for (module, name, _), type_ in zip(self._guesses, choice, strict=True):
                texts[module] += writers.setdefault(module, TypeWriter(sections)).declare(
                    name, type_
                )
            yield texts

    def _data(self, texts: dict[str, str], program: Any) -> dict[str, Any]:
        names = self._reached(self._roots, openly=False)
        return {
            "word_size": program.word_size,
            "roots": self._roots,
            "modules": {n: {"text": texts[n], "imports": self._imports[n]} for n in names},
            "sections": old_core.sections_data(program),
            "allocated": sorted(program.allocated),
        }

    def compilation(self, program: Any) -> Compilation | None:
        """The program with the sections of an old one, or None if it cannot be made to match."""
        for texts in self._attempts():
            try:
                compilation = compilation_from(self._data(texts, program))
            except (TowerError, RecursionError):
                continue
            if _matches(compilation, program) and (
                not self._guesses or self._named.hold_in(compilation)
            ):
                self._texts, self._guesses = texts, []
                return compilation
        return None


def _matches(compilation: Compilation, old: Any) -> bool:
    """Whether sections, statics and signatures are as they were."""
    new = compilation.program

    def outline(program: Any, as_data: Any) -> dict[Any, Any]:
        return {
            (f.span.source.name, f.span.start): [as_data(v.type) for v in (*f.parameters, f.result)]
            for f in program.functions.values()
        }

    def cells(program: Any) -> list[Any]:
        return sorted(
            [(static.section, static.values) for static in program.statics], key=lambda s: s[0]
        )

    was, now = outline(old, old_core.type_data), outline(new, type_data)
    alike = all(was[place] == types for place, types in now.items() if place in was)
    return alike and len(new.pointees) == len(old.pointees) and cells(new) == cells(old)
