"""Programs as their sources, which are checked again when they are loaded."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from pathlib import PurePath, PureWindowsPath
from typing import Any

from qiskit_tower.checking.bundles import Bundle, Module
from qiskit_tower.core.front_end import Compilation, compile_bundle
from qiskit_tower.storage.entry import Entry
from qiskit_tower.storage.types import pointees_data, pointees_from


def _is_absolute(name: str) -> bool:
    return bool(PureWindowsPath(name).anchor)


def _portable_names(bundle: Bundle) -> dict[str, str]:
    """A distinct relative name for each module. Ground's are in the folder `ground`."""
    ground = bundle.ground
    paths = {name: PureWindowsPath(name).parts for name in bundle.modules}
    folders = [paths[name][:-1] for name in paths if _is_absolute(name) and name not in ground]
    levels = zip(*folders, strict=False)
    common = max(1, len([*takewhile(lambda level: len({*level}) == 1, levels)]))
    names: dict[str, str] = {}
    for name, parts in paths.items():
        wanted = "/".join(parts[common:]) if _is_absolute(name) else name
        wanted = f"ground/{parts[-1]}" if name in ground else wanted
        while wanted in names.values():
            wanted = f"_/{wanted}"
        names[name] = wanted
    return names


def _module_data(module: Module, names: Mapping[str, str]) -> dict[str, Any]:
    text, imports = module.text, {}
    for written, target in module.imports.items():
        if _is_absolute(written.strip('"')):
            portable = f'"{PurePath(names[target]).name}"'
            while portable in module.imports or portable in imports:
                portable = f'"_/{portable[1:]}'
            text, written = text.replace(written, portable), portable
        imports[written] = names[target]
    return {"text": text, "imports": imports}


def compilation_entry(compilation: Compilation) -> Entry:
    """The sources, and the numbering of sections that stored gates rely on."""
    bundle, program = compilation.bundle, compilation.program
    names = _portable_names(bundle)
    data = {
        "word_size": program.word_size,
        "lookup_scratch": program.lookup_scratch,
        "roots": [names[root] for root in bundle.roots],
        "modules": {names[name]: _module_data(m, names) for name, m in bundle.modules.items()},
        # JSON's readers limit the digits of a number.
        "constants": {n: hex(v) if type(v) is int else v for n, v in bundle.constants.items()},
        "sections": pointees_data(program.pointees),
        "allocated": sorted(program.allocated),
    }
    return Entry("sources", data)


def compilation_from(data: Any) -> Compilation:
    """The inverse of `compilation_entry`."""
    return _checked(json.dumps(data))


@lru_cache(maxsize=16)
def _checked(text: str) -> Compilation:
    """An executor's workers get the same program with each circuit."""
    data = json.loads(text)
    modules = {name: Module(m["text"], m["imports"]) for name, m in data["modules"].items()}
    given = data.get("constants", {}).items()
    constants = {name: int(value, 16) if isinstance(value, str) else value for name, value in given}
    bundle = Bundle(modules, tuple(data["roots"]), constants)
    compilation = compile_bundle(bundle, data["word_size"], pointees_from(data["sections"]))
    compilation = compilation.capped(data.get("lookup_scratch"))
    allocated = compilation.program.allocated.union(data["allocated"])
    return replace(compilation, program=replace(compilation.program, allocated=allocated))
