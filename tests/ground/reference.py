"""Count the costs in docs/ground.md. Run as a module, this rewrites them there."""

import re
from functools import cache
from pathlib import Path

from qiskit_tower import TowerProgram

PAGE = Path(__file__).parents[2] / "docs" / "ground.md"
CONTAINERS = ("set", "map", "multiset")
_HEADING = re.compile(r"## `ground\.(\w+)`.*")
_ROW = re.compile(r"(\| `(\w+)(\[n\])?\((.*?)\)(?: -> (.*?))?` .*?\|)(?: [\d,]+ \|)+")
_CHOICE = re.compile(r"^\| (\d+) × (\d+) \|.*$", re.MULTILINE)


@cache
def library(module, word_size=8, heap_size=15):
    source = f"import ground.{module};"
    return TowerProgram.from_source(source, word_size=word_size, heap_size=heap_size)


def in_registers(kind, name, parameters, result, keys=8, word_size=8):
    """A program whose `main` makes one call on a sorted array of words."""
    first, *rest = parameters.split(", ")
    own = f"sorted_{kind}<{'uint, ' * (1 + (kind == 'map'))}{keys}>"
    typed = ", ".join([f"{first}: {own}", *[f"{parameter}: uint" for parameter in rest]])
    result = re.sub(r"\b[KV]\b", "uint", result or "unit")
    main = f"fun main({typed}) -> {result} {{ return {name}({parameters}); }}"
    return TowerProgram.from_source(f"import ground.sorted_{kind}; {main}", word_size=word_size)


def rows(page):
    """Each operation's module, name and bound, and the match of its row."""
    for line in page.splitlines():
        if heading := _HEADING.fullmatch(line):
            module = heading[1]
        elif row := _ROW.fullmatch(line):
            bound = 8 if module in CONTAINERS else 10
            yield module, row[2], bound if row[3] else None, row


def _choice(match):
    keys, bits = map(int, match.groups())
    tree = library("set", bits, 2 * keys - 1).count("insert")
    array = in_registers("set", "insert", "s, key", "bool", keys, bits).count()
    logic = tree.toffolis - tree.qram_toffolis
    figures = (array.toffolis, array.qubits, tree.toffolis, tree.qubits, logic, tree.qram_accesses)
    return f"| {keys} × {bits} |" + "".join(f" {figure:,} |" for figure in figures)


def recounted(page):
    position = 0
    for module, name, bound, row in list(rows(page)):
        costs = [library(module).count(name, bound)]
        if module in CONTAINERS:
            costs.append(in_registers(module, name, row[4], row[5]).count())
        position = page.index(row[0], position)
        line = row[1] + "".join(f" {cost.toffolis:,} | {cost.qubits:,} |" for cost in costs)
        page = page[:position] + line + page[position + len(row[0]) :]
        position += len(line)
    return _CHOICE.sub(_choice, page)


if __name__ == "__main__":
    PAGE.write_text(recounted(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
