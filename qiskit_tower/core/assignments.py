"""Values as a command line gives them: `NAME=VALUE`, or a JSON file."""

import ast
import json
from collections.abc import Iterable
from typing import Any

from qiskit_tower.core.settings import abridged
from qiskit_tower.diagnostics import TowerError, error
from qiskit_tower.syntax.parser import parse_value
from qiskit_tower.syntax.sources import decoded_text, user_path

_LARGEST_FILE = 1 << 28
_LONGEST_SHOWN = 60


def parse_assignments(assignments: Iterable[str], option: str, noun: str) -> dict[str, Any]:
    """The values of an `option` that may be repeated, by name.

    Raises:
        TowerError: If one has no name, is no value, or is given twice.
    """
    values = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise error("usage", f"{option} takes NAME=VALUE, not `{assignment}`")
        if name in values:
            raise error("usage", f"{noun} `{name}` is given twice")
        try:
            values[name] = _value_of(text)
        except TowerError:
            shown = text[:_LONGEST_SHOWN] + "..." * (len(text) > _LONGEST_SHOWN)
            title = f"{noun} `{name}` is given `{shown}`, which is no value"
            help = "write an integer, `true`, `false`, `null`, `(1, 2)`, `[1, 2]` or `{1, 2}`"
            raise error("usage", title, help=help) from None
    return values


def _value_of(text: str) -> Any:
    try:
        return parse_value(text)
    except TowerError:
        return _beyond_tower(text)


def _beyond_tower(text: str) -> Any:
    """A value with a set, a map, an empty list or a minus sign. A set may repeat a key."""

    def value(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Dict):
            return dict(zip(map(value, node.keys), map(value, node.values), strict=True))
        if isinstance(node, ast.Set | ast.List | ast.Tuple):
            return tuple(map(value, node.elts))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            number = value(node.operand)
            if type(number) is int:
                return -number
        return parse_value(text[node.col_offset : node.end_col_offset] if node else "")

    try:
        return value(ast.parse(text := " ".join(text.split()), mode="eval").body)
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
        raise error("not-a-value", "this is not a literal value") from None


def constants_from(files: Iterable[str], assignments: Iterable[str]) -> dict[str, Any]:
    """What `--constants` and `--const` give. The latter wins.

    Raises:
        TowerError: If a file or an assignment is faulty.
    """
    constants: dict[str, Any] = {}
    for path in files:
        constants |= _read(path)
    return constants | parse_assignments(assignments, "--const", "the constant")


def _read(path: str) -> dict[str, Any]:
    help = 'it should hold one JSON object, such as `{"N": 3, "T": [4, 1, 2]}`'
    try:
        with open(user_path(path), "rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or str(cause)
        raise error("usage", f"cannot read `{path}`: {reason.lower()}") from None
    if len(data) > _LARGEST_FILE:
        raise error("usage", f"`{path}` is larger than the limit of {_LARGEST_FILE:,} bytes")
    try:
        found = json.loads(decoded_text(data) or "")
    except json.JSONDecodeError as cause:
        title = f"`{path}` is not JSON, at line {cause.lineno}: {cause.msg.lower()}"
        raise error("usage", title, help=help) from None
    except (ValueError, RecursionError):
        raise error("usage", f"`{path}` has too long a number, or nests too deeply") from None
    if not isinstance(found, dict):
        raise error("usage", f"`{path}` holds {abridged(found)}, not constants by name", help=help)
    return found
