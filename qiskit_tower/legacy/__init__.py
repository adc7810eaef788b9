"""Opening the pickles of release 0.1.0, which named the package's internal classes.

Pickle finds a class by importing its module. So this answers for the modules that are gone, and
none of their names may be used again. Nothing else loads until such a pickle is opened.
"""

import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from qiskit_tower.pickling import released_name

GONE = frozenset(
    f"qiskit_tower.{name}"
    for name in (
        *("checking.effects", "checking.names", "checking.types"),
        *("core.addresses", "core.compilation", "core.ir", "boson.layout"),
        *("gates.block", "gates.controlled", "gates.routine", "placement", "decoding"),
        *("backend.branches", "backend.contents", "backend.folding", "backend.heaps"),
        *("synthesis.resources", "transpiler.lowering"),
    )
)


class _Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in GONE else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(released_name, module.__name__)


def answer_for_gone_modules() -> None:
    """Let Python import them."""
    sys.meta_path.append(_Finder())
