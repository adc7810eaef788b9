"""Register names that a text format accepts."""

import re
from collections.abc import Callable, Iterable

from qiskit_tower.synthesis.compiler import unused_name


def plain_names(names: Iterable[str], allowed: Callable[[str], bool]) -> dict[str, str]:
    """A distinct ASCII identifier for each name: the name itself wherever that is `allowed`."""
    names = list(names)
    kept = {name for name in names if re.fullmatch(r"[A-Za-z]\w*", name, re.A) and allowed(name)}
    taken, chosen = set(kept), {}
    for name in names:
        plain = name
        if name not in kept:
            plain = re.sub(r"\W", "_", name, flags=re.A)
            plain = plain if re.match("[a-z]", plain) else f"v_{plain}"
            plain = unused_name(plain if allowed(plain) else f"{plain}_", taken)
        taken.add(plain)
        chosen[name] = plain
    return chosen
