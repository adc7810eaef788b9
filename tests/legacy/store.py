"""Writes `lost_types.pickle`. It has to run on release 0.1.0 (commit a1774af):

PYTHONPATH=RELEASE python tests/legacy/store.py tests/legacy/lost_types.pickle
"""

import os
import pickle
import sys
import tempfile
from pathlib import Path

from qiskit_tower import TowerProgram

# A module of types alone, imported under an alias by a module that is not the root, leaves no text.
TYPES = """
type word = uint; type bit = bool; type left = (uint, bool); type right = (bool, uint);
type wide = (uint, (bool, bool), uint); type tree = (uint, ptr<tree>, ptr<tree>);
"""
LIBRARIES = {
    "local": "fun f(x: uint) { with { let z <- default<t.wide>; } do x += z.1 + 1; }",
    "heap": "fun f(x: uint) { with { let z <- alloc<t.tree>; } do x += 1; }",
    "inside": "type mine = (t.wide, ptr<t.tree>); fun f(x: uint) { x += 1; }",
    "parameters": """fun g(a: t.word, b: t.bit, c: t.left, d: t.right, e: t.wide, h: t.tree) { }
        fun f(x: uint) { x += 1; }""",
    "hopeless": """fun g(a: (t.word, t.bit, t.left, t.right, t.wide, t.tree)) { }
        fun f(x: uint) { x += 1; }""",
}


def main(target):
    target, stored = Path(target).resolve(), {}
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        Path("types.twr").write_text(TYPES)
        Path("main.twr").write_text('import "library.twr"; fun main(x: uint) { f(x); }')
        for name, text in LIBRARIES.items():
            Path("library.twr").write_text(f'import "types.twr" as t; {text}')
            program = TowerProgram.from_file("main.twr", word_size=3, heap_size=2)
            circuit = program.circuit("main", inputs={"x": 1})
            circuit.measure_variables("x")
            stored[name] = {"program": pickle.dumps(program), "circuit": pickle.dumps(circuit)}
    target.write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    main(sys.argv[1])
