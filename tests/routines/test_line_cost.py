"""Cost by line: it adds up, and each line pays what its statement would cost alone."""

import json
import pickle
from random import Random

import pytest

from qiskit_tower import TowerProgram
from qiskit_tower.cli import main
from tests.support.random_programs import random_case

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.TowerWarning")
conventions = pytest.mark.parametrize("uncompute", ["unitary", "measure"])

SOURCE = """import ground.list;
import ground.stack;
fun twice<T>(x: T, y: T) {
  x += y;
  x += y;
}
fun main(l: ptr<list>, a: uint, b: uint, c: uint<4>, d: uint<4>) -> uint {
  twice(a, b);
  twice(c, d);
  push_front(l, a);
  let total <- sum[6](l);
  return total;
}"""


def paid(cost):
    assert sum(line.toffolis for line in cost.lines) == cost.toffolis
    assert sum(line.qram_accesses for line in cost.lines) == cost.qram_accesses
    return {line.line: line.toffolis for line in cost.lines if line.toffolis}


@conventions
@pytest.mark.parametrize("optimize", [False, True])
def test_own_functions_pay_for_themselves_and_callers_for_ground(uncompute, optimize):
    program, options = TowerProgram.from_source(SOURCE), {"optimize": optimize}
    cost = program.count(uncompute=uncompute, by_line=True, **options)

    def alone(program, *entry):
        return program.count(*entry, uncompute=uncompute, **options).toffolis

    adder = "fun main(x: uint, y: uint) { x += y; }"
    adders = sum(alone(TowerProgram.from_source(adder, word_size=size)) for size in (8, 4))
    calls = {10: alone(program, "push_front"), 11: alone(program, "sum", 6)}
    assert paid(cost) == {4: adders, 5: adders, **calls}
    assert [line.text for line in cost.lines] == SOURCE.splitlines()


@conventions
def test_recursion_loops_and_shared_adders(uncompute, monkeypatch):
    monkeypatch.setattr("qiskit_tower.synthesis.sharing._ROOM", 0)
    source = """fun mix[n](x: uint, y: uint) {
      x += y;
      for i in 0..3 {
        x += y;
      }
      mix[n-1](y, x);
    }"""
    cost = TowerProgram.from_source(source).count("mix", 40, uncompute=uncompute, by_line=True)
    adder = 13 if uncompute == "unitary" else 7
    assert paid(cost) == {2: 40 * adder, 4: 120 * adder}


def test_an_entry_of_ground_shows_its_own_file_and_no_helper():
    cost = TowerProgram.from_source("import ground.set;").count("insert", by_line=True)
    assert paid(cost)
    assert all(line.file.endswith("set.twr") for line in cost.lines)


def test_the_header_pays_for_set_up():
    cost = TowerProgram.from_source(SOURCE).count(set_up=True, by_line=True)
    assert paid(cost)[7] == cost.symmetrization_toffolis > 0


def test_a_stored_program_still_knows_ground_from_its_own_lines():
    program = TowerProgram.from_source(SOURCE)
    restored = pickle.loads(pickle.dumps(program))
    assert paid(restored.count(by_line=True)) == paid(program.count(by_line=True))


@pytest.mark.parametrize("seed", range(12))
def test_random_programs_add_up(seed):
    case = random_case(Random(seed))
    program = TowerProgram.from_source(
        case.source, word_size=case.word_size, heap_size=case.heap_size
    )
    paid(program.count(uncompute=("unitary", "measure")[seed % 2], by_line=True))


def test_the_command_lists_each_own_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "add.twr").write_text("fun add(x: uint, y: uint) {\n  x += y;\n}\n")
    (tmp_path / "top.twr").write_text(
        'import "add.twr";\nfun main(p: ptr<uint>, x: uint, y: uint) {\n'
        "  add(x, y);\n  *p <-> x;\n}"
    )
    assert main(["count", "top.twr", "--by-line"]) == 0
    assert capsys.readouterr().out.split("Cost by line:\n")[1].splitlines() == [
        "Toffolis  accesses      top.twr",
        '                    1 | import "add.twr";',
        "                    2 | fun main(p: ptr<uint>, x: uint, y: uint) {",
        "                    3 |   add(x, y);",
        "     142         1  4 |   *p <-> x;",
        "                    5 | }",
        "Toffolis  accesses      add.twr",
        "                    1 | fun add(x: uint, y: uint) {",
        "      13            2 |   x += y;",
        "                    3 | }",
    ]
    assert main(["count", "top.twr", "--by-line", "--json"]) == 0
    lines = json.loads(capsys.readouterr().out)["lines"]
    assert [line["toffolis"] for line in lines] == [0, 0, 0, 142, 0, 0, 13, 0]


def test_a_notebook_shows_the_listing():
    from IPython.lib.pretty import pretty

    cost = TowerProgram.from_source("\n" + SOURCE).count(by_line=True)
    assert pretty(cost) == str(cost)
    assert "12 |   let total <- sum[6](l);" in str(cost)


def test_tabs_are_shown_as_indentation(tmp_path, capsys):
    (path := tmp_path / "tabs.twr").write_text("fun main(x: uint) {\n\tx += 1;\n}")
    assert main(["count", str(path), "--by-line"]) == 0
    assert "2 |     x += 1;" in capsys.readouterr().out
