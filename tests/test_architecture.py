"""Imports run one way, and the packaging names every folder."""

import ast
import configparser
from pathlib import Path

import pytest

from qiskit_tower.legacy import GONE

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "qiskit_tower"
# Each part imports only itself and parts before it.
ORDER = [
    *("limits", "pickling", "diagnostics", "syntax", "checking", "core", "boson"),
    *("routines", "netlist", "synthesis", "gates", "estimation", "transpiler", "simulator"),
    *("backend", "circuit", "program", "storage", "legacy", "export", "algorithms", "notebook"),
    *("cli", "__main__", "__init__"),
]
# These load neither Qiskit nor NumPy, so that checking, interpreting and counting start quickly.
LIGHT = ORDER[: ORDER.index("gates")]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_of(part):
    """Each file of a part or folder, with the pieces of each name that it imports."""
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    assert paths
    return [(path, name.split(".")) for path in paths for name in imported(path)]


@pytest.mark.parametrize("part", ORDER)
def test_imports_run_one_way(part):
    for path, (top, *inner) in imports_of(part):
        if top == "qiskit_tower" and inner:
            assert inner[0] in ORDER[: ORDER.index(part) + 1], path
        assert part not in LIGHT or top not in ("qiskit", "numpy"), path
        assert top not in ("numba", "llvmlite") or path.parent.name == "kernel", path


def test_the_simulator_knows_nothing_of_qiskit():
    for path, (top, *inner) in imports_of("simulator"):
        assert top != "qiskit" and inner[:1] not in (["gates"], ["transpiler"]), path


def test_the_kernel_stands_alone():
    for path, (top, *inner) in imports_of("simulator/kernel"):
        assert top != "qiskit_tower" or inner[:2] == ["simulator", "kernel"], path


def test_the_tests_mirror_the_package():
    own = {"__pycache__", "corpus", "ground", "released", "routes", "support"}
    for folder in (ROOT / "tests").iterdir():
        assert not folder.is_dir() or folder.name in own or (PACKAGE / folder.name).is_dir()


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


def test_no_module_takes_a_name_that_old_pickles_need():
    paths = [ROOT / name.replace(".", "/") for name in GONE]
    assert not [path for path in paths if path.with_suffix(".py").exists() or path.is_dir()]
