"""The `%%tower` cell magic, in a real IPython shell."""

import re
from pathlib import Path

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

GOOD = "fun main(x: uint) -> uint { let y <- x + 7; return y; }"
EXPONENTIAL = """fun f[n](x: uint) -> uint {
  with { let y <- f[n-1](x); } do { let z <- y + 1; }
  return z;
}"""


@pytest.fixture
def shell(tmp_path):
    config = Config({"HistoryManager": {"enabled": False}})
    shell = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path))
    shell.run_line_magic("load_ext", "qiskit_tower")
    yield shell
    InteractiveShell.clear_instance()


def shown(capsys):
    return re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().err)


def test_a_good_cell_becomes_a_program(shell, capsys):
    assert shell.run_cell(f"%%tower\n{GOOD}").success
    assert shell.run_cell(f"%%tower narrow --word-size 3 --heap-size 2\n{GOOD}").success
    assert shell.user_ns["program"].run(inputs={"x": 2}).value == 9
    assert shell.user_ns["narrow"].run(inputs={"x": 2}).value == 1
    assert shell.user_ns["narrow"].heap_size == 2
    assert shown(capsys) == ""


def test_an_error_shows_at_its_line_of_the_cell_and_drops_the_old_program(shell, capsys):
    shell.run_cell(f"%%tower\n{GOOD}")
    shell.run_cell("%%tower\nfun main() {\n  let x <- missing;\n}")
    text = shown(capsys)
    assert "3 |   let x <- missing;" in text
    assert "Traceback" not in text
    assert "program" not in shell.user_ns


def test_a_warning_shows_once_each_time(shell, capsys):
    for _ in range(2):
        shell.run_cell(f"%%tower\n{EXPONENTIAL}")
        assert shown(capsys).count("warning:") == 1
    assert "program" in shell.user_ns


@pytest.mark.parametrize(
    ("line", "cause"),
    [("--word-size 99", "99"), ("--word-size many", "many"), ("2fast", "2fast"), ("--x", "--x")],
)
def test_a_bad_first_line(shell, capsys, line, cause):
    shell.run_cell(f"%%tower {line}\n{GOOD}")
    assert cause in shown(capsys)
    assert "program" not in shell.user_ns


@pytest.mark.parametrize("table", ['"WEIGHTS=[3, 5, 9]"', "WEIGHTS='[3, 5, 9]'"])
def test_constants_from_the_line_and_from_a_file(shell, tmp_path, capsys, table):
    (path := tmp_path / "given values.json").write_text('{"N": 3, "TARGET": 1}')
    source = (Path(__file__).parents[1] / "docs/examples/subset_sum.twr").read_text()
    options = f'--constants "{path}" --const {table} --const TARGET=12'
    shell.run_cell(f"%%tower {options}\n{source}")
    assert shown(capsys) == ""
    runs = [shell.user_ns["program"].run("solves", inputs={"chosen": c}) for c in range(8)]
    assert [run.value for run in runs] == [chosen == 5 for chosen in range(8)]
