"""Searches for programs on which the differential check fails, and shrinks them.

`python -m tests.support.search FIRST COUNT FOLDER` tries many seeds, and saves failing programs in
their smallest form. With a saved file as its one argument, it tries that again.
"""

import gc
import random
import re
import sys
import warnings
from collections import Counter
from itertools import pairwise
from pathlib import Path

from qiskit_tower.diagnostics import TowerError, TowerWarning
from tests.support.differential import INPUTS, check_generated
from tests.support.random_programs import Case, random_case


def failure(case):
    """The exception that checking a case raises, or None."""
    try:
        check_generated(case)
    except Exception as raised:
        return raised
    return None


def _kind(raised):
    first = raised.diagnostics[0].kind if isinstance(raised, TowerError) else None
    return type(raised).__name__, getattr(raised, "stage", first)


def _smaller(lines):
    """The lines without one block, with one block unwrapped, or without one or two lines."""
    opened = []
    for at, line in enumerate(lines):
        if line.endswith("{") and not line.strip().startswith("}"):
            opened.append([at])
        elif line.strip().startswith("}"):
            opened[-1].append(at)
            if line.strip() == "}":
                marks = opened.pop()
                yield lines[: marks[0]] + lines[at + 1 :]
                for first, last in pairwise(marks):
                    yield lines[: marks[0]] + lines[first + 1 : last] + lines[at + 1 :]
                    yield lines[: first + 1] + lines[last:]
    simple = [at for at, line in enumerate(lines) if line.endswith(";")]
    for at in simple:
        for length in (16, 6, 4, 3, 2, 1):
            if all(line.endswith(";") for line in lines[at : at + length]):
                yield lines[:at] + lines[at + length :]
        target = re.match(r"\s*let (.*?) (<-|->) ", lines[at])
        for other in simple if target else ():
            if other > at and lines[other].strip().startswith(f"let {target[1]} "):
                yield lines[:at] + lines[at + 1 : other] + lines[other + 1 :]
        for part in re.finditer(r"(?<![\w\]])\(([^()]*)\)", lines[at]):
            for word in part[1].split()[::2]:
                line = lines[at][: part.start()] + word + lines[at][part.end() :]
                yield [*lines[:at], line, *lines[at + 1 :]]


def shrink(case):
    """A failing case with as little source as still fails in the same way."""
    kind, skipped = _kind(failure(case)), 0
    while True:
        candidates = list(_smaller(case.source.splitlines()))
        for step in range(len(candidates)):
            at = (skipped + step) % len(candidates)
            smaller = case._replace(source="\n".join(candidates[at]) + "\n")
            if len(smaller.source) < len(case.source) and _kind(failure(smaller)) == kind:
                case, skipped = smaller, at
                break
        else:
            return case


def describe(case):
    """A case as a file that `load` reads."""
    settings = f"word_size {case.word_size} heap_size {case.heap_size} seed {case.seed}"
    return f"// {settings}\n{case.source}"


def load(path):
    head, source = Path(path).read_text().split("\n", 1)
    return Case(source, *map(int, head.split()[2::2]))


def _search(first, count, folder):
    # The interpreter makes many cycles, and each collection would walk all of Qiskit.
    gc.freeze()
    gc.set_threshold(200_000)
    warnings.simplefilter("ignore", TowerWarning)
    kinds, taken, ran = Counter(), Counter(), 0
    for seed in range(first, first + count):
        case = random_case(random.Random(seed))
        try:
            inputs, route = check_generated(case)
            ran += inputs
            taken[route] += 1
        except Exception as raised:
            kinds[_kind(raised)] += 1
            if kinds[_kind(raised)] <= 3:
                case = shrink(case)
                Path(folder, f"{seed}.twr").write_text(describe(case))
                print(f"seed {seed}\n{describe(case)}{failure(case)!s:.1500}\n", flush=True)
        if (seed - first) % 500 == 499:
            print(f"{seed - first + 1} tried", flush=True)
    print(f"{count} programs, {ran / count / INPUTS:.0%} of inputs ran, failures: {dict(kinds)}")
    print(f"further routes: {dict(taken)}")
    return bool(kinds)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        print(f"{check_generated(load(sys.argv[1]))[0]} inputs agree")
    else:
        sys.exit(_search(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]))
