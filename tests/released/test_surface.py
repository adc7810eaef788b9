"""What release 0.1.0 offered is still there. Additions are free; `surface.json` never shrinks."""

import json
import re
from functools import cache
from pathlib import Path

import pytest

from qiskit_tower import TowerProgram
from qiskit_tower.cli import main
from tests.released import surface

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.TowerWarning")
python_names = cache(surface.python_names)


def accepts_all_calls(new, old):
    """Whether each call that fitted the old parameters means the same with the new."""
    placed = [parameter for parameter in old if parameter[1] in POSITIONAL]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(placed)] == placed
        and all(parameter in new for parameter in old)
        and all(len(parameter) == 3 or parameter[1].startswith("VAR") for parameter in added)
    )


def test_the_comparison_sees_each_kind_of_break():
    first, second = ["a", POSITIONAL[1]], ["b", POSITIONAL[1], "1"]
    assert accepts_all_calls([first, second, ["c", "KEYWORD_ONLY", "None"]], [first, second])
    for broken in (
        [first],
        [second, first],
        [first, ["b", POSITIONAL[1], "2"]],
        [first, second, ["c", "KEYWORD_ONLY"]],
    ):
        assert not accepts_all_calls(broken, [first, second])


@pytest.mark.parametrize("name", RELEASED["python"])
def test_python_names_and_signatures(name):
    now = python_names()[name]
    for member, old in RELEASED["python"][name].items():
        assert member in now
        assert now[member] is None if old is None else accepts_all_calls(now[member], old), member


def test_flags():
    now = surface.flags()
    for command, flags in RELEASED["flags"].items():
        for flag, old in flags.items():
            assert now[command][flag]["default"] == old["default"]
            assert set(old["choices"]) <= set(now[command][flag]["choices"])


def test_plugins():
    assert set(RELEASED["plugins"]) <= set(surface.plugins())


@pytest.mark.parametrize("module", RELEASED["ground"])
def test_ground_takes_the_released_calls(module):
    released = RELEASED["ground"][module]
    lines = [f"import {module};", *(f"type own_{name} = {name};" for name in released["types"])]
    for header in released["functions"]:
        name, bound, parameters = re.match(r"(\w+)(\[n\])?\((.*?)\)(?: ->|$)", header).groups("")
        call = f"{name}{bound}({', '.join(re.findall(r'([a-z0-9_]+):', parameters))})"
        lines.append(f"fun own_{header} {{ let out <- {call}; return out; }}")
    program = TowerProgram.from_source("\n".join(lines), word_size=4, heap_size=3)
    for header in released["functions"]:
        entry, bound = re.match(r"\w+", header)[0], 1 if "[n]" in header else None
        assert program.count(f"own_{entry}", bound).variable_qubits == (
            program.count(entry, bound).variable_qubits
        )


PROGRAM = "fun main(x: uint) -> uint { let y <- x + 3; return y; } fun fail() { let 1 <- 0; }"
COUNT_KEYS = (
    "qubits variable_qubits scratch_qubits heap_qubits gates toffolis t_count cnots qram_accesses "
    "qram_toffolis functions"
)


@pytest.fixture
def tower(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("good.twr").write_text(PROGRAM)
    Path("bad.twr").write_text("fun main() { x += 1; }")

    def run(line):
        status = main([*line.split(), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("line", "status", "keys"),
    [
        ("check good.twr", 0, ""),
        ("run good.twr", 0, "value text parameters"),
        ("simulate good.twr", 0, "shots counts"),
        ("compile good.twr -o out.qc", 0, "output qubits"),
        ("compile good.twr --emit core", 0, "core"),
        ("count good.twr", 0, COUNT_KEYS),
        ("check bad.twr", 1, ""),
        ("run good.twr --entry fail", 1, ""),
        ("simulate good.twr --entry fail", 1, ""),
        ("check missing.twr", 2, ""),
        ("run good.twr --entry other", 2, ""),
        ("run good.twr --input x=256", 2, ""),
        ("count good.twr --bound 3", 2, ""),
        ("compile good.twr -o out.txt", 2, ""),
        ("run good.twr --no-such-flag", 2, ""),
    ],
)
def test_exit_statuses_and_json_keys(tower, line, status, keys):
    found, data = tower(line)
    assert (found, data["ok"]) == (status, status == 0)
    assert {"diagnostics", *keys.split()} <= data.keys()


def test_nested_json_keys(tower):
    (diagnostic,) = tower("check bad.twr")[1]["diagnostics"]
    place = {"file", "line", "column", "end"}
    assert {"severity", "kind", "title", "labels", "notes", "help", *place} <= diagnostic.keys()
    assert {"message", *place} <= diagnostic["labels"][0].keys()
    assert {"line", "column"} <= diagnostic["end"].keys()
    assert {"values", "count"} <= tower("simulate good.twr")[1]["counts"][0].keys()
    assert {"name", "toffolis", "qram_accesses"} <= tower("count good.twr")[1]["functions"][
        0
    ].keys()


@pytest.mark.parametrize(("raised", "status"), [(KeyboardInterrupt, 130), (BrokenPipeError, 141)])
def test_exit_statuses_of_signals(tower, monkeypatch, raised, status):
    def execute(*_):
        raise raised

    monkeypatch.setattr("qiskit_tower.cli.commands.execute", execute)
    monkeypatch.setattr("os.dup2", lambda *_: None)
    monkeypatch.setattr("sys.stdout.fileno", lambda: 1)
    assert main(["check", "good.twr"]) == status
