"""What `tower simulate` and `tower count` say at their limits."""

import json
import sys
from decimal import Decimal

import pytest
from numba.core import event

from qiskit_tower import TowerProgram
from qiskit_tower.backend import sampling
from qiskit_tower.cli import main

PROGRAM = """\
fun idle[n](x: uint) { if x == 5 { idle[n-1](x); } }
fun thrice[n](x: uint) { x += 1; thrice[n-1](x); thrice[n-1](x); thrice[n-1](x); }
fun is_zero[n](x: uint) { let 0 <- x; }
fun main() { is_zero[1](1); is_zero[1](1); }
"""


@pytest.fixture
def tower(capsys, tmp_path):
    (tmp_path / "p.twr").write_text(PROGRAM)

    def call(line):
        return (main([*line.split(), str(tmp_path / "p.twr")]), *capsys.readouterr())

    return call


@pytest.mark.parametrize("engine", ["tower", "aer"])
def test_faults_and_warnings_on_either_engine(tower, engine):
    status, _, remarks = tower(f"simulate --engine {engine}")
    assert (status, "let 0 <- x;" in remarks) == (1, True)
    options = "--entry idle --bound 1 --word-size 3 --superpose x --json"
    status, printed, _ = tower(f"simulate --engine {engine} {options}")
    (warning,) = json.loads(printed)["diagnostics"]
    assert (status, warning["kind"], warning["line"]) == (0, "bound-exhausted", 1)


def test_the_advice_names_an_option_that_the_command_has(tower):
    line = "simulate --entry thrice --bound 1 --word-size 16 --superpose x --max-memory-mb"
    status, _, remarks = tower(f"{line} 1")
    assert (status, "raise `--max-memory-mb`" in remarks) == (1, True)
    assert [tower(f"{line} {size}")[0] for size in ("50", "0", "nan")] == [0, 2, 2]


def test_a_terminal_is_told_of_compiling(tower, monkeypatch):
    def compile_and_sample(*_):
        with event.trigger_event("numba:compile"):
            return {}

    monkeypatch.setattr(sampling, "simulate", compile_and_sample)
    assert tower("simulate")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "\rcompiling the simulator" in tower("simulate")[2]


def test_counts_of_thousands_of_digits(tower):
    program = TowerProgram.from_source(PROGRAM, word_size=3)
    cost = program.count("thrice", 10_000)
    assert cost.toffolis == program.count("thrice", 1).toffolis * (3**10_000 - 1) // 2 > 0
    exact = Decimal(cost.toffolis)
    assert f"toffolis={exact:f}," in repr(cost)
    line = "count --entry thrice --bound 10000 --word-size 3"
    assert tower(line)[:2] == (0, f"{cost}\n")
    assert f"{exact:,}" in str(cost)
    assert json.loads(tower(f"{line} --json")[1], parse_int=Decimal)["toffolis"] == exact
