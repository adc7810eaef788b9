"""Files that release 0.1.0 wrote, with `store.py`, still open. Their sources no longer exist."""

import io
import pickle
from pathlib import Path

import pytest
from qiskit import qpy

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerState
from qiskit_tower.export import load_circuit

STORED = Path(__file__).with_name("stored") / "0.1.0"


@pytest.fixture(autouse=True)
def changed_ground(tmp_path, monkeypatch):
    """Ground has other contents, and the working directory has no sources."""
    for module in ("set", "list", "stack", "_radix_tree", "_list_type"):
        (tmp_path / f"{module}.twr").write_text("fun unrelated() {}")
    monkeypatch.setattr("qiskit_tower.checking.imports.ground_folder", lambda: str(tmp_path))
    monkeypatch.chdir(tmp_path)


def load(name):
    with open(STORED / f"{name}.pickle", "rb") as file:
        return pickle.load(file)


def decoded(circuit):
    return circuit.decode_counts(TowerBackend().run(circuit, shots=8).result().get_counts())


@pytest.mark.parametrize("path", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_no_file_holds_an_absolute_path(path):
    assert not any(part in path.read_bytes() for part in (b"/tmp", b"/home", b"site-packages"))


@pytest.mark.parametrize("suffix", ["qpy", "qasm", "qc"])
def test_exports(suffix):
    circuit = load_circuit(STORED / f"small.{suffix}")
    assert TowerState(circuit).probabilities("x", "pi", "result") == {(1, 1, 2): pytest.approx(1)}


def test_an_entry_circuit_with_measurements():
    circuit = load("entry")
    assert type(circuit) is TowerCircuit
    assert list(circuit.variables) == ["x", "longer", "result"]
    assert decoded(circuit) == {((8, True), 2): 8}
    circuit.tower("""
        let l <- null; push_front(l, x); push_front(l, 5); double(x);
        let total <- sum[2](l); let third <- *(weights + 2);
        let s <- default<tree.set>; let true <- tree.insert[1](s, 9);
        let nine <- tree.select[1](s, 0);
    """)
    circuit.measure_variables("total", "x", "third", "nine")
    assert decoded(circuit) == {((8, True), 2, 7, 4, 4, 9): 8}


def test_an_open_circuit_on_a_symmetrized_set():
    circuit = load("open_set")
    assert len(TowerState(circuit)) == 2  # Unfolded, it would have 2 · 15! branches.
    circuit.tower("let true <- insert[3](s, 4); let middle <- select[3](s, 1);")
    circuit.tower("let cell <- alloc<bool>; later <-> cell;")
    circuit.h(circuit.register("order"))
    circuit.measure_variables("order", "middle")
    assert decoded(circuit) == {(False, 4): 8}


def test_a_stored_block_explains_its_failure():
    circuit = load("open_set")
    circuit.append(circuit.data[-1])
    with pytest.raises(TowerError, match=r"let true <- insert\[3\]"):
        TowerState(circuit)


def test_gates_inside_other_gates():
    circuit = load("mixed")
    assert TowerState(circuit).probabilities("total") == {(3,): pytest.approx(1)}
    circuit.tower("let first <- pop_front(l); let rest <- length[3](l);")
    assert TowerState(circuit).probabilities("first", "rest") == {(1, 2): pytest.approx(1)}
    qpy.dump(circuit, io.BytesIO())


def test_a_transpiled_circuit():
    state = TowerState(load("plain"))
    assert len(state) == 1
    assert state.probabilities("order") == {(False,): pytest.approx(1)}


def test_a_program():
    program = load("program")
    assert (program.word_size, program.heap_size) == (4, 2)
    assert [warning.kind for warning in program.warnings] == ["recursive-uncomputation"]
    assert program.run(inputs={"x": 2, "longer": True}).value == (8, True)
    assert program.count("tree.insert", 2).toffolis > 0
    circuit = program.circuit("main", inputs={"x": 0})
    circuit.measure_variables("result")
    assert decoded(circuit) == {((5, False),): 8}


def test_a_state():
    state = load("state")
    assert state.probabilities("order") == pytest.approx({(False,): 0.5, (True,): 0.5})
    assert state.inner(TowerState(load("open_set"))) == pytest.approx(1)
    assert str(state) == str(TowerState(load("open_set")))


def test_results():
    cost, run = load("results")
    assert cost.t_count == 7 * cost.toffolis == 7 * sum(part.toffolis for part in cost.functions)
    assert "Toffolis by function" in str(cost)
    assert (run.value, run.parameters) == ((5, False), {"x": 0, "longer": False})


@pytest.mark.parametrize("name", ["entry", "open_set", "mixed", "plain"])
def test_what_was_loaded_can_be_stored_again(name):
    circuit = load(name)
    again = pickle.loads(pickle.dumps(circuit))
    assert again == circuit
    assert TowerState(again).inner(TowerState(circuit)) == pytest.approx(1)
