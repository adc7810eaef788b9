"""Constants, widths, arrays and generics, on the routes that a user's circuit takes."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler.passes import HLSConfig

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerProgram, TowerState
from qiskit_tower.cli import main
from tests.routes.building import reloaded

EXAMPLE = Path(__file__).parents[2] / "docs/examples/subset_sum.twr"
GIVEN = {"WEIGHTS": [3, 5, 11, 14, 4000, 8], "TARGET": 19}
SOLUTIONS = {
    chosen
    for chosen in range(64)
    if sum(weight for at, weight in enumerate(GIVEN["WEIGHTS"]) if chosen >> at & 1) == 19
}
SOURCE = """
const KEY: uint<3>[3];
const SALT = 1;
type point = (x: uint<3>, y: uint<2>);
type link = (at: point, next: ptr<link>);
fun last<T, const N>(a: T[N]) -> T { return a[N - 1]; }
fun rotate<T, const N>(a: T[N]) { for i in 1..N { a[i - 1] <-> a[i]; } }
"""
START = "let i: uint<2> <- 0; let a: point[3] <- [(1, 0), (2, 1), (7, 3)]; let t: uint<3> <- 4;"
STEP = "if i < 3 { a[i].x <-> t; a[i].y += SALT % 3; t ^= KEY[i]; } rotate(a); t += last(a).x;"


def stepped(i, a, t, key=(5, 6, 1), salt=1):
    a = [*a]
    if i < 3:
        a[i], t = (t, (a[i][1] + salt % 3) % 4), a[i][0] ^ key[i]
    a = (*a[1:], a[0])
    return i, a, (t + a[2][0]) % 8


FIRST = [(i, ((1, 0), (2, 1), (7, 3)), 4) for i in range(4)]
SECOND = [stepped(*values) for values in FIRST]


def started(**constants):
    program = TowerProgram.from_source(
        SOURCE, heap_size=2, constants={"KEY": (5, 6, 1)} | constants
    )
    circuit = program.circuit().tower(START)
    circuit.h(circuit.register("i"))
    return circuit


def assert_holds(circuit, branches):
    expected = dict.fromkeys(branches, 1 / len(branches))
    assert TowerState(circuit).probabilities("i", "a", "t") == pytest.approx(expected)


def test_the_example_from_a_file():
    given = {"WEIGHTS": np.array(GIVEN["WEIGHTS"]), "TARGET": np.int64(19)}
    circuit = TowerCircuit.from_file(EXAMPLE, "solves", constants=given)
    marked = circuit.copy_empty_like()
    marked.h(marked.register("chosen"))
    found = TowerState(marked.compose(circuit)).probabilities("chosen", "result")
    assert len(SOLUTIONS) == 3
    assert found.keys() == {(chosen, chosen in SOLUTIONS) for chosen in range(64)}


@pytest.mark.parametrize("way", ["options", "file"])
def test_the_example_from_the_command(way, tmp_path, capsys):
    (path := tmp_path / "given.json").write_text(json.dumps(GIVEN), encoding="utf-16")
    options = [f"--const={name}={value}" for name, value in GIVEN.items()]
    options = options if way == "options" else ["--constants", str(path)]
    line = ["simulate", str(EXAMPLE), "--entry=solves", "--superpose=chosen", "--json", "--seed=1"]
    assert main(line + options) == 0
    counts = json.loads(capsys.readouterr().out)["counts"]
    assert {c["values"]["chosen"] for c in counts if c["values"]["result"]} == SOLUTIONS


def test_an_array_on_the_command_line(tmp_path, capsys):
    (path := tmp_path / "p.twr").write_text(
        "type point = (x: uint<1>, y: bool); fun main(a: point[2], b: bool[2]) { a[1].y ^= b[0]; }"
    )
    assert (
        main(["simulate", str(path), "--input=b=[true, false]", "--superpose=a", "--seed=1"]) == 0
    )
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 16
    assert any("a = [(1, false), (0, true)], b = [true, false]" in line for line in lines)


def test_statements_decoding_and_printing():
    circuit = started().tower(STEP)
    assert_holds(circuit, SECOND)
    assert "a ↪ [(2, 1), (7, 3), (4, 1)]" in str(TowerState(circuit))
    assert "a_14" in str(circuit.draw("text"))
    circuit.measure_variables("i", "a", "t")
    counts = TowerBackend().run(circuit, shots=100, seed_simulator=1).result().get_counts()
    assert circuit.decode_counts(counts).keys() == {*SECOND}


def test_cells_in_arrays_fold_and_draw():
    pytest.importorskip("matplotlib")
    circuit = started().tower(
        "let ps <- default<ptr<link>[2]>; let p <- alloc<link>; (*p).at <-> a[2];"
        "ps[i[0..1]] <-> p; let p -> null;"
    )
    folded, plain = TowerState(circuit), TowerState(circuit, fold_symmetry=False)
    assert (len(folded.branches()), len(plain.branches())) == (4, 8)
    assert folded.inner(plain) == pytest.approx(1)
    assert "ps ↪ [[], [(7, 3)]]" in str(folded)
    assert folded.draw() is not None


def test_compose_inverse_and_control():
    circuit = started()
    part = circuit.copy_empty_like().tower(STEP)
    assert_holds(circuit.compose(part).compose(part), [stepped(*values) for values in SECOND])
    assert_holds(circuit.compose(part).compose(part.inverse()), FIRST)
    both = QuantumCircuit(1 + part.num_qubits)
    both.h(0)
    both.append(circuit.to_gate(), both.qubits[1 : 1 + circuit.num_qubits])
    both.append(part.to_gate().control(), both.qubits)
    sides = [TowerState(side).to_dict() for side in (circuit, circuit.compose(part))]
    expected = {int(f"{bits}{on}", 2) for on, side in enumerate(sides) for bits in side}
    assert {int(bits, 2) for bits in TowerState(both).to_dict()} == expected


def test_a_part_keeps_the_constants_of_its_own_program():
    part = started(KEY=(0, 1, 2), SALT=2).copy_empty_like().tower(STEP)
    joined = started().compose(part)
    middle = [stepped(*values, key=(0, 1, 2), salt=2) for values in FIRST]
    assert_holds(joined, middle)
    assert_holds(joined.tower(STEP), [stepped(*values) for values in middle])


@pytest.mark.parametrize("method", ["bucket_brigade", "unary_iteration", "swap_network"])
def test_each_qram_method(method):
    circuit = started().tower(STEP)
    options = {"hls_config": HLSConfig(qram=[method]), "optimization_level": 1}
    lowered = transpile(circuit, basis_gates=["h", "x", "cx", "ccx", "swap", "cswap"], **options)
    assert TowerState(lowered).inner(TowerState(circuit)) == pytest.approx(1)


@pytest.mark.parametrize("suffix", [".qpy", ".qasm", ".qc"])
def test_export(suffix, tmp_path):
    circuit = started().tower(STEP)
    assert TowerState(reloaded(circuit, tmp_path / f"c{suffix}")).equiv(TowerState(circuit))


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_stored_circuit_keeps_constants_and_instances(way, tmp_path):
    salt = 3**20_000 + 2
    circuit = started(SALT=salt, KEY=np.array([5, 6, 1], np.uint8)).tower(STEP)
    is_file = way == "file"
    loaded = (
        reloaded(circuit, tmp_path / "c.tower") if is_file else pickle.loads(pickle.dumps(circuit))
    )
    twice = [stepped(*stepped(*values, salt=2), salt=2) for values in FIRST]
    assert_holds(loaded.tower(STEP), twice)
    failing = started().tower("let 0 <- last([t, t]);")
    failing = (
        reloaded(failing, tmp_path / "c.tower") if is_file else pickle.loads(pickle.dumps(failing))
    )
    with pytest.raises(TowerError, match="4 does not match"):
        TowerState(failing)


def test_states_match_whatever_their_cells_call_their_fields():
    def state(names):
        program = TowerProgram.from_source(f"type cell = ({names});", heap_size=2)
        return TowerState(program.circuit().tower("let p <- alloc<cell>; p[0].1 += 3;"))

    assert state("a: uint, b: bool").inner(state("uint, bool")) == pytest.approx(1)
