"""Imports run one way, and the packaging names every folder."""

import ast
import configparser
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "qiskit_tower"
# Each part imports only itself and parts before it.
ORDER = [
    "limits",
    "diagnostics",
    "syntax",
    "checking",
    "core",
    "boson",
    "gates",
    "synthesis",
    "transpiler",
    "backend",
    "placement",
    "decoding",
    "circuit",
    "export",
    "program",
    "algorithms",
    "notebook",
    "cli",
    "__main__",
    "__init__",
]
# `TowerCircuit.from_file` is a short way to say `TowerProgram.from_file(...).circuit(...)`.
UPWARDS = {("circuit", "program")}
LIGHT = {"limits", "diagnostics", "syntax", "checking", "core", "boson", "synthesis"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", ORDER)
def test_imports_run_one_way(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for top, *inner in imported(path):
            if top == "qiskit_tower" and inner and (part, inner[0]) not in UPWARDS:
                assert inner[0] in ORDER[: ORDER.index(part) + 1], path
            assert part not in LIGHT or top not in ("qiskit", "numba", "numpy"), path


def test_every_part_has_its_place():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders | {path.stem for path in PACKAGE.glob("*.py")} == set(ORDER)


def test_every_package_ships():
    settings = configparser.ConfigParser()
    settings.read(ROOT / "setup.cfg")
    folders = {
        ".".join(path.parent.relative_to(ROOT).parts) for path in PACKAGE.rglob("__init__.py")
    }
    assert set(settings["options"]["packages"].split()) == folders | {"qiskit_tower.ground_lib"}
