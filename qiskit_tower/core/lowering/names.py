"""The names that functions, their instances and statics have in Core."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeVar

from qiskit_tower.checking.namespaces import FunctionName, Namespace, Signature, Symbol

_Symbol = TypeVar("_Symbol", bound=Symbol)


def instance_names(
    new: Iterable[Signature], stems: Mapping[FunctionName, str], known: Mapping[Signature, str]
) -> dict[Signature, str]:
    """A unique name for each instance. The one with the defaults has that of its function."""
    names, taken = dict(known), set(known.values())
    for signature in new:
        name = stem = stems[signature.symbol] + signature.suffix
        copies = 1
        while name in taken:
            copies += 1
            name = f"{stem}.{copies}"
        taken.add(name)
        names[signature] = name
    return names


def unique_names(symbols: list[_Symbol], root: Namespace) -> dict[_Symbol, str]:
    """The plain name for the only one, or the root file's own; `module.name` for the others."""
    sharing = Counter([symbol.name for symbol in symbols])
    own = set(root.declared.values())
    taken: Counter[str] = Counter()
    names = {}
    for symbol in symbols:
        name = symbol.name
        if sharing[name] > 1 and symbol not in own:
            module = os.path.splitext(os.path.basename(symbol.span.source.name))[0]
            name = f"{module}.{name}"
        taken[name] += 1
        names[symbol] = name if taken[name] == 1 else f"{name}.{taken[name]}"
    return names
