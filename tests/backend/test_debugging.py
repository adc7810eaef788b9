"""Stopping at a barrier, and telling branches apart."""

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerError, TowerProgram, TowerState

PROGRAM = TowerProgram.from_source(
    "import ground.set; static t: uint[2]; fun poke() { *(t + 1) += 3; }", word_size=2
)


def forked(symmetrize=True):
    return PROGRAM.circuit(symmetrize=symmetrize).tower("let b <- false;").superpose("b")


def test_a_run_stops_at_the_first_barrier_with_the_label():
    circuit = forked().tower("let x <- 1;")
    circuit.barrier(label="early")
    circuit.tower("x += 1;")
    circuit.barrier(label="mid")
    circuit.tower("let x -> 2; let s <- default<set>; let true <- insert(s, 1); let false <- b;")
    circuit.barrier(label="mid")
    assert TowerState(circuit, until="early").probabilities("x") == pytest.approx({(1,): 1})
    assert str(TowerState(circuit, until="mid")) == str(TowerState(forked().tower("let x <- 2;")))


def test_a_plain_circuit_stops_too():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.barrier(label="mid")
    circuit.h(0)
    assert TowerState(circuit, until="mid").to_dict() == pytest.approx({"1": 1})


@pytest.mark.parametrize(
    ("label", "cause"), [("mdi", "no barrier `mdi`"), ("inner", "inside `for_loop`"), (3, "label")]
)
def test_a_label_that_is_no_moment_is_refused(label, cause):
    circuit = forked()
    circuit.barrier(label="mid")
    with circuit.for_loop(range(2)):
        circuit.barrier(label="inner")
    with pytest.raises(TowerError, match=cause):
        TowerState(circuit, until=label)


def test_variables_and_cells_tell_branches_apart():
    state = TowerState(forked().tower("let same <- 1; if b { poke(); }"))
    assert state.tell_apart(0, 1) == ["variable b: false against true", "cell t[1]: 0 against 3"]
    assert state.tell_apart(1, 1) == []


@pytest.mark.parametrize("symmetrize", [True, False])
def test_addresses_tell_branches_apart_only_without_symmetrization(symmetrize):
    circuit = forked(symmetrize).tower("let s <- default<set>;")
    circuit.tower("for i in 0..2 { let true <- insert(s, (b as uint) ^ i); }")
    causes = [line.partition(":")[0] for line in TowerState(circuit).tell_apart(0, 1)]
    assert causes == ["variable b"] + ["the cells of s"] * (not symmetrize)


def test_a_branch_that_does_not_exist_is_refused():
    with pytest.raises(TowerError, match="branch"):
        TowerState(forked()).tell_apart(0, 2)
