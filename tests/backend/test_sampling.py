"""`simulate`, behind the command of that name."""

import threading

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerCircuit, TowerError
from qiskit_tower.backend.sampling import simulate
from tests.support.heap_circuits import one_push, program, two_orders

ENGINES = ["tower", "aer"]


@pytest.mark.parametrize("engine", ENGINES)
def test_values_of_variables(engine):
    circuit = one_push(2)
    circuit.tower("let pair <- (x + 1, l == null); let nothing <- ();")
    before = circuit.copy()
    found = simulate(circuit, ["pair", "nothing", "l", "x"], engine, shots=200, seed=1)
    assert found.keys() == {((x + 1, False), (), at, x) for x in (0, 1) for at in (1, 2)}
    assert sum(found.values()) == 200
    assert circuit == before


@pytest.mark.parametrize("engine", ENGINES)
def test_a_test_program_that_measures_nothing_can_fail(engine):
    source = "fun main(x: uint) { let 2 <- x + 1; }"
    passing = TowerCircuit.from_source(source, inputs={"x": 1}, word_size=2)
    assert simulate(passing, ["result"], engine, shots=5) == {((),): 5}
    with pytest.raises(TowerError, match=r"let 2 <- x \+ 1;"):
        simulate(TowerCircuit.from_source(source, word_size=2), ["result"], engine)


def test_aer_is_not_given_a_large_symmetrized_heap():
    with pytest.raises(TowerError, match="--no-symmetrize"):
        simulate(two_orders(15), ["order"], "aer")


def test_aer_is_ended_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr("qiskit_tower.backend.aer._MOST_SECONDS", 0.05)
    with pytest.raises(TowerError, match="--engine tower"):
        simulate(two_orders(4), ["order"], "aer")


def test_seeds_and_wrong_engines():
    runs = [simulate(one_push(15), ["l", "x"], seed=seed) for seed in (0, 0, 1)]
    assert runs[0] == runs[1] != runs[2]
    with pytest.raises(TowerError, match="engine"):
        simulate(one_push(), ["x"], "other")


def test_progress_rises_to_the_whole():
    seen = []
    simulate(two_orders(15), ["order"], progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    assert len(set(seen)) > 3


def test_an_interrupt_stops_the_threads_in_mid_block():
    step = QuantumCircuit(20)
    for qubit in range(18):
        step.ccx(qubit, qubit + 1, qubit + 2)
    for _ in range(3):
        gate, step = step.to_gate(), QuantumCircuit(20)
        for _ in range(40):
            step.append(gate, range(20), copy=False)
    circuit = program("", word_size=20).circuit()
    circuit.tower("let x <- 0;")
    circuit.h(circuit.register("x"))
    circuit.compose(step, circuit.register("x"), inplace=True, copy=False)
    shares, threads = [], threading.active_count()

    def interrupt(done, total):
        shares.append(done / total)
        if done > 5000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(circuit, ["x"], progress=interrupt)
    assert shares[-1] < 0.2
    assert threading.active_count() == threads
