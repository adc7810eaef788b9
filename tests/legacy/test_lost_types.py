"""Pickles of release 0.1.0 that lack the text of a module of types. `store.py` wrote them."""

import pickle
from pathlib import Path

import pytest

from qiskit_tower import TowerBackend, TowerError, TowerState, TowerWarning

pytestmark = pytest.mark.filterwarnings("error::qiskit_tower.TowerWarning")


def load(name, kind):
    stored = pickle.loads(Path(__file__).with_name("lost_types.pickle").read_bytes())
    return pickle.loads(stored[name][kind])


@pytest.mark.parametrize("name", ["local", "heap", "inside", "parameters"])
def test_types_are_worked_out(name):
    assert load(name, "program").run(inputs={"x": 1}).parameters == {"x": 2}
    circuit = load(name, "circuit").tower("f(x);")
    assert TowerState(circuit).probabilities("x") == {(3,): pytest.approx(1)}


def test_a_type_that_no_function_uses_is_as_it_was():
    circuit = load("inside", "circuit").tower("let m <- default<mine>; let root <- *(m.2);")
    expected = {(((0, (False, False), 0), None), (0, None, None)): pytest.approx(1)}
    assert TowerState(circuit).probabilities("m", "root") == expected


def test_without_its_types_a_circuit_still_runs_and_a_program_is_refused():
    with pytest.warns(TowerWarning, match="lacks a module of types"):
        circuit = pickle.loads(pickle.dumps(load("hopeless", "circuit")))
    counts = TowerBackend().run(circuit, shots=4).result().get_counts()
    assert circuit.decode_counts(counts) == {(2,): 4}
    with pytest.raises(TowerError, match="no variable `x`"):
        circuit.tower("x += 1;")
    with pytest.raises(TowerError, match="lacks a module of types"):
        load("hopeless", "program")
