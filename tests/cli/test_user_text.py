"""Paths mean what they mean in a shell, and nothing that a user typed drives the terminal."""

import pytest

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.cli import main

CODES = "\x1b[2J\x07\x9b\r\u202e"
SHOWN = r"\x1b[2J\x07\x9b\r\u202e"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    home.mkdir()
    (home / "one.twr").write_text("fun one() -> uint { let x <- 1; return x; }")
    entry = "fun main() -> uint { let x <- one(); x += 1; return x; }"
    (home / "two.twr").write_text(f'import "one.twr"; import "~/one.twr"; {entry}')
    (tmp_path / "p.twr").write_text("fun main(x: uint) {}")
    (tmp_path / f"bad{CODES}.twr").write_text("fun main() { let x <- y; }")
    (tmp_path / f"fails{CODES}.twr").write_text("fun f() { ***; let 0 <- 1; } fun main() { f(); }")
    (tmp_path / f"empty{CODES}.twr").touch()


def test_a_tilde_is_the_home_folder(tmp_path):
    assert TowerProgram.from_file("~/two.twr").run().value == 2
    assert TowerProgram.from_source('import "~/one.twr";').run("one").value == 1
    assert main(["compile", "~/one.twr", "~/two.twr", "--output=~/two.qc"]) == 0
    assert (tmp_path / "home" / "two.qc").exists()


def test_a_file_that_really_lies_in_a_folder_named_tilde(tmp_path):
    (tmp_path / "~").mkdir()
    (tmp_path / "~" / "one.twr").write_text("fun one() -> uint { let x <- 7; return x; }")
    assert TowerProgram.from_file("~/one.twr").run("one").value == 7


@pytest.mark.parametrize(
    "line",
    [
        *("@", "check @.twr", "check bad@.twr", "check bad@.tw", "run empty@.twr"),
        *("run fails@.twr", "run p.twr --@", "run p.twr --entry @x", "run p.twr --bound @"),
        *("run p.twr --input @", "run p.twr --input @x=1", "run p.twr --input x=@"),
        *(
            "simulate p.twr --superpose @",
            "simulate p.twr --engine @",
        ),
        *("compile p.twr -o @.qc", "compile p.twr -o @/x.qc", "compile p.twr -o @"),
    ],
)
def test_escape_codes_are_spelled_out(line, capsys):
    main([word.replace("@", CODES) for word in line.split()])
    printed = "".join(capsys.readouterr())
    assert printed.replace("\n", "").isprintable()
    assert SHOWN[:4] in printed


def test_an_exception_spells_them_out_too_and_keeps_the_true_name():
    with pytest.raises(TowerError) as caught:
        TowerProgram.from_file(f"bad{CODES}.twr")
    assert f"bad{SHOWN}.twr:1:23" in str(caught.value)
    assert caught.value.diagnostics[0].labels[0].span.source.name == f"bad{CODES}.twr"
