"""The tables of the language reference match the code."""

import re
from pathlib import Path

from qiskit_tower import limits
from qiskit_tower.syntax.vocabulary import BINARY_LEVELS, KEYWORDS

PAGE = (Path(__file__).parents[2] / "docs/language.md").read_text(encoding="utf-8")


def test_limits():
    rows = re.findall(r"\| ([\d,]+) \| `(MAX_\w+)` \|", PAGE)
    stated = {name: int(number.replace(",", "")) for number, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name[:4] == "MAX_"}


def test_reserved_words():
    assert set(re.search(r"\| Reserved \| `(.*)` \|", PAGE)[1].split()) == KEYWORDS


def test_precedence():
    rows = PAGE.split("| Operators | Operands | Meaning |\n")[1].splitlines()[1:]
    cells = [row.split(" | ")[0].replace("\\", "") for row in rows[: len(BINARY_LEVELS)]]
    assert tuple(tuple(re.findall("`(.*?)`", cell)) for cell in cells) == BINARY_LEVELS
