"""`superpose`, `flip_phase` and `diffuse` against their matrices, and on every route."""

import math
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager
from qiskit_aer import AerSimulator

from qiskit_tower import TowerBackend, TowerError, TowerProgram, TowerState, estimate
from qiskit_tower.circuit.verbs import diffusion, spreading
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.transpiler import UncomputeByMeasurement

PROGRAM = TowerProgram.from_source("""
    import ground.sorted_set as keys;
    import ground.stack;
    fun solves(x: uint<3>) -> bool { return x * x == 1 && x > 3; }
    fun bump(x: uint<3>) -> bool { x += 1; return x == 0; }
""")
# One solution among six, after one round.
ODDS = math.sin(3 * math.asin(6**-0.5)) ** 2


def start():
    return PROGRAM.circuit().tower("let x: uint<3> <- 0;").superpose("x", 6)


def search():
    return start().flip_phase("solves(x)").diffuse("x", 6)


def odds(circuit):
    return TowerState(circuit).probabilities("x").get((5,), 0)


@pytest.mark.parametrize(("width", "count"), [(1, 1), (1, 2), *[(4, n) for n in range(1, 17)]])
def test_the_gates_spread_and_reflect(width, count):
    even = (np.arange(2**width) < count) / math.sqrt(count)
    assert Operator(spreading(width, count)).data[:, 0] == pytest.approx(even)
    reflection = 2 * np.outer(even, even) - np.eye(2**width)
    assert Operator(diffusion(width, count)).data == pytest.approx(reflection)


def test_a_flip_changes_just_the_signs():
    branches = TowerState(start().flip_phase("x < 2 // the first two")).branches()
    signs = {branch.values["x"]: branch.amplitude * 6**0.5 for branch in branches}
    assert signs == pytest.approx({0: -1, 1: -1, 2: 1, 3: 1, 4: 1, 5: 1})


def test_a_flip_leaves_the_variables_as_they_were():
    circuit = start().tower("let phase <- true;").flip_phase("phase && x == 5").diffuse("x", 6)
    assert circuit.variables == start().tower("let phase <- true;").variables
    assert odds(circuit) == pytest.approx(ODDS)


def test_any_type_without_pointers_is_superposed():
    circuit = PROGRAM.circuit().tower("let v <- default<(bool, uint<1>[2])>;").superpose("v")
    assert list(TowerState(circuit).probabilities("v").values()) == pytest.approx([1 / 8] * 8)


def test_a_loop_equals_its_rounds():
    looped = start()
    with looped.for_loop(range(3)):
        looped.flip_phase("solves(x)").diffuse("x", 6)
    straight = start()
    for _ in range(3):
        straight.flip_phase("solves(x)").diffuse("x", 6)
    assert TowerState(looped).inner(TowerState(straight)) == pytest.approx(1)


def test_a_search_runs_on_aer():
    circuit, backend = start(), AerSimulator()
    with circuit.for_loop(range(1)):
        circuit.flip_phase("solves(x)").diffuse("x", 6)
    circuit.measure_variables("x")
    job = backend.run(transpile(circuit, backend), shots=200, seed_simulator=1)
    counts = circuit.decode_counts(job.result().get_counts())
    assert counts[5,] / 200 == pytest.approx(ODDS, abs=0.08)


def test_parts_inverses_and_passes_keep_the_search():
    first = start()
    part = first.copy_empty_like().flip_phase("solves(x)").diffuse("x", 6)
    assert odds(first.compose(part)) == pytest.approx(ODDS)
    assert odds(first.compose(part).compose(part.inverse())) == pytest.approx(1 / 6)
    assert odds(transpile(search(), TowerBackend())) == pytest.approx(ODDS)
    assert odds(PassManager([UncomputeByMeasurement()]).run(search())) == pytest.approx(ODDS)
    assert odds(pickle.loads(pickle.dumps(search()))) == pytest.approx(ODDS)


def test_a_controlled_round_has_the_sign_of_grovers():
    part = start().copy_empty_like().flip_phase("solves(x)").diffuse("x", 6)
    test = QuantumCircuit(1 + part.num_qubits)
    places = [1 + part.find_bit(qubit).index for qubit in part.register("x")]
    test.compose(spreading(3, 6), places, inplace=True)
    test.h(0)
    test.append(part.to_gate().control(1), test.qubits)
    test.h(0)
    zero = sum(abs(a) ** 2 for bits, a in TowerState(test).to_dict().items() if bits[-1] == "0")
    assert zero == pytest.approx(5 / 6)


@pytest.mark.parametrize("suffix", ["tower", "qpy", "qasm"])
def test_a_search_is_exported(suffix, tmp_path):
    export_circuit(search(), path := tmp_path / f"search.{suffix}")
    assert odds(load_circuit(path)) == pytest.approx(ODDS)


@pytest.mark.parametrize(
    ("verb", "arguments", "cause"),
    [
        ("superpose", ["y"], "no variable `y`"),
        ("superpose", ["x", 9], "from 1 to 8"),
        ("diffuse", ["x", 0], "from 1 to 8"),
        ("diffuse", ["x", 2.5], "from 1 to 8"),
        ("superpose", ["l"], "holds a pointer"),
        ("superpose", ["sets"], "holds a sorted container"),
        ("superpose", ["pair.1"], "name a whole variable"),
        ("diffuse", [["x", "pair"]], "one name at a time"),
        ("superpose", ["pair", 3], "needs an integer"),
        ("flip_phase", ["x"], "bool"),
        ("flip_phase", ["x =="], "expected"),
        ("flip_phase", ["true); x += 1; x[0] ^= (true"], "expected"),
        ("flip_phase", ["bump(x)"], "change"),
        ("flip_phase", [True], "text|str"),
    ],
    ids=str,
)
def test_a_refused_verb_leaves_the_circuit_as_it_was(verb, arguments, cause):
    circuit = start().tower("let l <- null; push_front(l, 1); let pair <- (true, true);")
    circuit.tower("let sets <- default<(bool, keys.sorted_set<bool, 2>[2])>;")
    before = circuit.copy()
    with pytest.raises(TowerError, match=cause):
        getattr(circuit, verb)(*arguments)
    assert circuit == before
    assert circuit.variables == before.variables


def test_statements_label_their_gate():
    circuit = start().tower("x += 1;  // Next.\n  x ^= 2;").tower("x += 1; " * 20)
    short, long = [instruction.label for instruction in circuit.data[-2:]]
    assert short == "x += 1; x ^= 2;"
    assert long.startswith("x += 1; x += 1;")
    assert long.endswith("...")
    assert short in str(circuit.draw(fold=-1))


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("is_thirty(x)", {3, 5}),
        ("x < 6 && not is_thirty(x)", {0, 1, 2, 4}),
        ("roundabout(x)", {3, 5}),
    ],
)
def test_a_flip_runs_the_with_block_of_a_large_predicate_once(condition, expected):
    program = TowerProgram.from_source("""
        fun is_thirty(x: uint<3>) -> bool {
          with {
            let sum: uint<9> <- 0;
            for i in 0..30 { if x[i % 3] { sum += min_of(i % 3, 1) + 1; } }
          } do let equal <- sum == 30;
          return equal;
        }
        fun roundabout(x: uint<3>) -> bool {
          with { x += 1; } do with { let y <- x - 1; } do let equal <- is_thirty(y);
          return equal;
        }
    """)
    circuit = program.circuit().tower("let x: uint<3> <- 0;").superpose("x").flip_phase(condition)
    branches = TowerState(circuit).branches()
    assert {branch.values["x"] for branch in branches if branch.amplitude.real < 0} == expected
    assert estimate(circuit).toffolis <= 1.2 * program.count("is_thirty").toffolis
