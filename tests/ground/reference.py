"""Count the costs in docs/ground.md. Run as a module, this rewrites them there."""

import re
from functools import cache
from pathlib import Path

from qiskit_tower import TowerProgram

PAGE = Path(__file__).parents[2] / "docs" / "ground.md"
_HEADING = re.compile(r"## `ground\.(\w+)`")
_ROW = re.compile(r"(\| `(\w+)(\[n\])?\(.*\|) [\d,]+ \| [\d,]+ \|")


@cache
def library(module, word_size=8, heap_size=15):
    source = f"import ground.{module};"
    return TowerProgram.from_source(source, word_size=word_size, heap_size=heap_size)


def rows(page):
    """Each operation's module, name and bound, and the match of its row."""
    for line in page.splitlines():
        if heading := _HEADING.fullmatch(line):
            module = heading[1]
        elif row := _ROW.fullmatch(line):
            bound = 8 if module in ("set", "map") else 10
            yield module, row[2], bound if row[3] else None, row


def recounted(page):
    position = 0
    for module, name, bound, row in list(rows(page)):
        cost = library(module).count(name, bound)
        position = page.index(row[0], position)
        line = f"{row[1]} {cost.toffolis:,} | {cost.qubits:,} |"
        page = page[:position] + line + page[position + len(row[0]) :]
        position += len(line)
    return page


if __name__ == "__main__":
    PAGE.write_text(recounted(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
