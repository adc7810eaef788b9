"""Lists and containers as inputs, and as what a state shows."""

import pickle
from collections import Counter

import numpy as np
import pytest

from qiskit_tower import TowerError, TowerProgram, TowerState
from qiskit_tower.cli import main
from qiskit_tower.export import export_circuit, load_circuit

SOURCE = """
import ground.list as lists; import ground.stack; import ground.set as sets;
import ground.map as maps; import ground.multiset as bags; import ground.sorted_set as rows;
import ground.sorted_map as tables; import ground.sorted_multiset as queues;

fun main(
  l: ptr<list>, s: sets.set, m: maps.map<uint<2>, (bool, uint)>, b: bags.multiset,
  result: (rows.sorted_set<uint, 3>, ptr<list<ptr<list>>>), t: tables.sorted_map<bool, uint, 2>,
  q: queues.sorted_multiset<uint, 4>,
) -> (uint, bool) {
  let added <- sets.insert(s, 6);
  return (lists.sum[3](l), added);
}
"""
PROGRAM = TowerProgram.from_source(SOURCE, word_size=4, heap_size=6)
INPUTS = {
    "l": np.array([1, 2, 3]),
    "s": {4, 9},
    "m": {3: (True, 1), 0: (False, 0)},
    "b": Counter({5: 2, 0: 1}),
    "result": ({0, 15}, [[7], []]),
    "t": {True: 2},
    "q": [3, 0, 3],
}
CONTENTS = (
    (1, 2, 3),
    frozenset({4, 6, 9}),
    frozenset({(0, (False, 0)), (3, (True, 1))}),
    (0, 5, 5),
    (frozenset({0, 15}), ((7,), ())),
    frozenset({(True, 2)}),
    (0, 3, 3),
    (6, True),
)


def test_the_interpreter_and_circuits_take_linked_inputs(tmp_path):
    assert PROGRAM.run(inputs=INPUTS).value == (6, True)
    circuit = PROGRAM.circuit("main", inputs=INPUTS)
    export_circuit(circuit, tmp_path / "inputs.tower")
    routes = [circuit, pickle.loads(pickle.dumps(circuit)), load_circuit(tmp_path / "inputs.tower")]
    routes.append(PROGRAM.circuit("main", inputs=INPUTS, symmetrize=False, optimize=False))
    for route in routes:
        assert TowerState(route).contents(*circuit.variables) == {CONTENTS: 1}
    text = str(TowerState(circuit))
    for part in ("l ↪ [1, 2, 3]", "s ↪ {4, 6, 9}", "m ↪ {0: (false, 0), 3: (true, 1)}"):
        assert part in text
    assert "b ↪ {0, 5, 5}" in text and "t ↪ {true: 2}, q ↪ {0, 3, 3}" in text


def test_an_input_is_the_state_that_statements_build():
    program = TowerProgram.from_source("import ground.set; fun main(s: set) { }", word_size=3)
    built = program.circuit("main")
    built.tower("let true <- insert(s, 7); let true <- insert(s, 0); let true <- insert(s, 6);")
    given = program.circuit("main", inputs={"s": {0, 6, 7}})
    assert TowerState(given).inner(TowerState(built)) == pytest.approx(1)
    assert TowerState(given).contents("s") == {(frozenset({0, 6, 7}),): 1}


def test_a_container_may_be_given_as_results_show_it():
    result = PROGRAM.run(inputs={"s": [1, [6, 0, None, None]], "q": (1, (9, 0, 0, 0))})
    assert result.value == (0, False)


def test_what_is_no_valid_container_shows_its_fields():
    state = TowerState(PROGRAM.circuit("main", inputs={"q": (2, (9, 1, 0, 0))}))
    assert "q ↪ (2, [9, 1, 0, 0])" in str(state)
    assert state.contents("q") == {((2, (9, 1, 0, 0)),): 1}


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"l": range(7)}, "take 7 `list` cells, but the heap has 6"),
        ({"s": {1, 2, 3, 4, 5}}, "heap_size=8"),
        ({"l": [1, 16]}, r"`l\[1\]` is a `uint`"),
        ({"l": {1, 2}}, "null or a list"),
        ({"s": {1, "a"}}, r"`s.key` is a `uint`"),
        ({"s": 3}, "must be a set"),
        ({"m": {1, 2}}, "must be a dict"),
        ({"m": {1: 2}}, r"`m\[1\]` is a `\(bool, uint\)`"),
        ({"q": [1] * 5}, "5 keys, but room for 4"),
        ({"b": [1] * 16}, "raise the word size"),
        ({"l": range(10**12)}, "null or a list"),
    ],
)
def test_bad_linked_inputs(inputs, message):
    with pytest.raises(TowerError, match=message):
        PROGRAM.run(inputs=inputs)


def test_the_command_builds_and_prints_containers(tmp_path, capsys):
    (tmp_path / "p.twr").write_text(SOURCE)
    given = ["l=[1, 2, 3]", "s={4, 9}", "m={3: (true, 0b1)}", "b={5, 5}", "t={}"]
    arguments = [str(tmp_path / "p.twr"), "--word-size", "4", "--heap-size", "6"]
    arguments += [part for text in given for part in ("--input", text)]
    assert main(["run", *arguments]) == 0
    assert tuple(capsys.readouterr()) == ("(6, true)\n", "s is now {4, 6, 9}\n")
    assert main(["simulate", *arguments, "--shots", "3"]) == 0
    assert "result = (6, true)" in capsys.readouterr().out
    assert main(["run", *arguments[:5], "--input", "s={1, x}"]) == 2


def test_the_command_takes_empty_lists_and_negative_constants(tmp_path, capsys):
    (path := tmp_path / "p.twr").write_text("""import ground.list; const LOW;
        fun main(l: ptr<list<ptr<list>>>, k: ptr<list>) -> uint {
          return length[2](l) + length[2](k) + (LOW + 10); }""")
    assert main(["run", str(path), "--input", "l=[[], [1]]", "--input=k=[]", "--const=LOW=-7"]) == 0
    assert capsys.readouterr().out == "5\n"


def test_a_map_as_pairs_whose_keys_are_lists():
    source = "import ground.sorted_map; fun main(m: sorted_map<uint[2], bool, 2>) { }"
    pairs = [([3, 0], True), (np.array([1, 2]), True), ([3, 0], False)]
    result = TowerProgram.from_source(source).run(inputs={"m": pairs})
    assert result.parameters == {"m": (2, ((1, 2), (3, 0)), (True, False))}


def test_other_pointers_by_content():
    program = TowerProgram.from_source("type ring = (uint, ptr<ring>); static s: bool[2];")
    circuit = program.circuit().tower("""
        let none <- default<ptr<uint>>; let fixed <- s + 1;
        let box <- alloc<uint>; *box += 4;
        let loop <- alloc<ring>; let cell <- (7, loop); *loop <-> cell;
    """)
    found = TowerState(circuit).contents("none", "fixed", "box", "loop")
    assert found == {(None, 2, (4,), (7, ...)): 1}


def test_branches_that_differ_only_in_addresses_say_so():
    program = TowerProgram.from_source("import ground.queue;", heap_size=2)
    circuit = program.circuit(symmetrize=False).tower("let l <- null; let c <- false;")
    circuit.h(circuit.register("c"))
    circuit.tower("""if c { push_front(l, 2); push_front(l, 1); }
        else { push_front(l, 1); push_back[1](l, 2); }""")
    circuit.h(circuit.register("c"))
    texts = [branch.text for branch in TowerState(circuit).branches()]
    assert len({*texts}) == 4
    assert "c ↪ true, l ↪ [1, 2]; cells of l: @2 @1" in texts
    unfolded = TowerState(
        program.circuit().tower("let p <- alloc<bool>; let p -> alloc<bool>;"), False
    )
    assert [branch.text for branch in unfolded.branches()] == [
        "free bool cells: @1 @2",
        "free bool cells: @2 @1",
    ]
