"""Where a program's modules come from: the disk, or a bundle kept from an earlier check."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from qiskit_tower.checking.imports import locate
from qiskit_tower.diagnostics import Label, Source, error
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.sources import read_source

# The name of a program that was given as text.
TEXT_NAME = "<source>"


class Module(NamedTuple):
    """A source, and the name of the module that each of its imports, as written, led to."""

    text: str
    imports: Mapping[str, str]


class Bundle(NamedTuple):
    """All the sources of a program by name, Ground's too, and the files and constants given."""

    modules: Mapping[str, Module]
    roots: tuple[str, ...]
    constants: Mapping[str, Any]

    @property
    def ground(self) -> set[str]:
        """The names of the modules that are Ground's."""
        imports = [pair for module in self.modules.values() for pair in module.imports.items()]
        return {name for written, name in imports if not written.startswith('"')}


def written_form(declaration: tree.Import) -> str:
    """`ground.list`, or a path with its quotes."""
    return f'"{declaration.path}"' if declaration.quoted else declaration.path


class Disk:
    """Finds modules in files."""

    def locate(self, declaration: tree.Import) -> str:
        """The path that an import means."""
        return locate(declaration, os.path.dirname(declaration.span.source.name))

    def identity(self, path: str) -> str:
        """The same for all paths of one module."""
        try:
            return os.path.realpath(path)
        except ValueError:  # No file can have this name, as reading it will say.
            return path

    def read(self, path: str, *at: Label) -> Source:
        """The text at a path."""
        return read_source(path, *at)


class Bundled(Disk):
    """Finds modules in a bundle, and never looks at a file."""

    def __init__(self, bundle: Bundle) -> None:
        self._modules, self._roots = bundle.modules, bundle.roots

    def roots(self) -> list[str | Source]:
        """The files that the user gave, or else the text."""
        return [self.read(name) if name == TEXT_NAME else name for name in self._roots]

    def locate(self, declaration: tree.Import) -> str:
        imports, written = (
            self._modules[declaration.span.source.name].imports,
            written_form(declaration),
        )
        if imports.get(written) not in self._modules:
            title = f"the module {written} was not stored with this program"
            raise error("missing-module", title, Label(declaration.span))
        return imports[written]

    def identity(self, path: str) -> str:
        return path

    def read(self, path: str, *at: Label) -> Source:
        return Source(path, self._modules[path].text)
