"""Compiling the walks' Tower files, alone or after a user's program."""

import os
from collections.abc import Mapping
from typing import Any

from qiskit_tower.checking.bundles import Bundle, Bundled, Disk
from qiskit_tower.core.front_end import Compilation, compile_roots
from qiskit_tower.diagnostics import Label, Source
from qiskit_tower.syntax import tree

# These files go by relative names, so that a stored circuit holds no path of an installation.
_FOLDER = "qiskit_tower/algorithms/"
_MODULES = {"array": "on_arrays.twr", "tree": "on_trees.twr"}
STRUCTURES = tuple(_MODULES)


class _Finder(Bundled):
    """Finds the modules of a bundle in it, and any others in the package and in Ground."""

    def __init__(self, bundle: Bundle, structure: str) -> None:
        super().__init__(bundle)
        self._structure = structure

    def locate(self, declaration: tree.Import) -> str:
        if declaration.span.source.name in self._modules:
            return super().locate(declaration)
        if not declaration.quoted:
            return Disk().locate(declaration)
        is_choice = declaration.path == _MODULES["array"]
        return _FOLDER + (_MODULES[self._structure] if is_choice else declaration.path)

    def read(self, path: str, *at: Label) -> Source:
        if path in self._modules:
            return super().read(path)
        if not path.startswith(_FOLDER):
            return Disk().read(path, *at)
        own = os.path.join(os.path.dirname(__file__), path.removeprefix(_FOLDER))
        return Source(path, Disk().read(own, *at).text)


def walk_file(
    name: str, structure: str, word_size: int, constants: Mapping[str, Any]
) -> Compilation:
    """One of this folder's programs."""
    return compile_roots(
        [_FOLDER + name], word_size, constants, _Finder(Bundle({}, (), {}), structure)
    )


def linked(compilation: Compilation, structure: str) -> Compilation:
    """A program that also sees a structure's module, as `_walk`."""
    bundle, program = compilation.bundle, compilation.program
    finder = _Finder(bundle, structure)
    roots = [*finder.roots(), _FOLDER + "linked.twr"]
    joint = compile_roots(roots, program.word_size, bundle.constants, finder)
    return joint.capped(program.lookup_scratch)
