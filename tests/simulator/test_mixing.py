"""Mixing in place, and stretches condensed into one matrix, against Qiskit and the plain steps."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_unitary

from qiskit_tower import TowerError, TowerState, TowerWarning
from qiskit_tower.algorithms import element_distinctness
from qiskit_tower.simulator import condensing, execution, mixing
from qiskit_tower.simulator.branches import to_int
from qiskit_tower.simulator.kernel import cores
from qiskit_tower.simulator.kernel.interference import ROW_BITS
from tests.support.heap_circuits import program

QUBITS = 7


def random_gates(rng):
    circuit = QuantumCircuit(QUBITS)
    for _ in range(rng.randint(1, 25)):
        a, b, c = rng.sample(range(QUBITS), 3)
        kind = rng.choice(["h", "h", "h", "ch", "cx", "ccx", "x", "t", "sx", "matrix", "undo"])
        if kind == "matrix":
            on = [a, b, c][: rng.randint(2, 3)]
            circuit.unitary(random_unitary(2 ** len(on), rng.getrandbits(30)), on)
        elif kind == "undo" and len(circuit) < 30:
            circuit.compose(circuit.inverse(), inplace=True)
        elif kind != "undo":
            getattr(circuit, kind)(*[a, b, c][: 1 + kind.count("c")])
    return circuit


@pytest.mark.parametrize("strain", ["shared hashes", "tiny parts", "condensed"])
@given(st.integers(0, 10**9), st.sampled_from([QUBITS, 200, 600]))
def test_any_gates_on_any_qubits(strain, seed, width):
    rng = random.Random(seed)
    gates, places = random_gates(rng), rng.sample(range(width), QUBITS)
    with pytest.MonkeyPatch.context() as patch:
        if strain == "shared hashes":
            keys = mixing.group_keys
            patch.setattr(mixing, "group_keys", lambda *own: keys(*own) & 2 ** (ROW_BITS + 1) - 1)
        elif strain == "tiny parts":
            patch.setattr(cores, "_SHORTEST_TASK", 100)
            patch.setattr(mixing, "_EXTRAS_AT_ONCE", 1)
            patch.setattr(mixing, "_FEW", 0)
        else:
            patch.setattr(condensing, "_LEAST_BRANCHES", 0)
        branches = TowerState(QuantumCircuit(width).compose(gates, places))._branches
    rows, found = [*map(to_int, branches.rows)], np.zeros(2**QUBITS, complex)
    found[[sum((row >> q & 1) << at for at, q in enumerate(places)) for row in rows]] = (
        branches.amplitudes
    )
    np.testing.assert_allclose(found, Statevector(gates).data, atol=1e-9)
    assert len(rows) == np.count_nonzero(found)
    ones, zeros = branches.seen(2**width - 1)
    for qubit in range(width):
        assert {row >> qubit & 1 for row in rows} == {0, 1} - {
            value for value, mask in enumerate((zeros, ones)) if not mask >> qubit & 1
        }


@pytest.fixture
def stretches(monkeypatch):
    """Condenses at any size, and lists the length of each stretch."""
    found = []

    def condensed(*arguments):
        joint = condensing.condensed(*arguments)
        found.extend(joint[1:] if joint else ())
        return joint

    monkeypatch.setattr(condensing, "_LEAST_BRANCHES", 0)
    monkeypatch.setattr(execution, "condensed", condensed)
    return found


def test_a_diffusion_through_a_block_becomes_one_matrix(stretches, monkeypatch):
    circuit = program("", word_size=4).circuit()
    circuit.tower("let x <- 0; let y <- 0;")
    circuit.h([*circuit.register("x"), *circuit.register("y")])
    circuit.tower("y += x * x; y ^= 5;")
    circuit.t(circuit.register("y")[1])
    circuit.tower("y -= x * x;")
    circuit.ry(0.7, circuit.register("x"))
    circuit.tower("let first <- x == 0;")
    circuit.z(circuit.register("first"))
    circuit.tower("let first -> x == 0;")
    circuit.ry(-0.7, circuit.register("x"))
    state = TowerState(circuit)
    assert stretches == [5]
    monkeypatch.undo()
    assert state.inner(TowerState(circuit)) == pytest.approx(1, abs=1e-9)


def test_a_walk_is_the_same_with_stretches(stretches, monkeypatch):
    circuit = element_distinctness([4, 1, 7, 1, 0, 2, 3], 2, 1, 2)
    state = TowerState(circuit)
    assert stretches
    monkeypatch.undo()
    assert state.inner(TowerState(circuit)) == pytest.approx(1, abs=1e-9)


def around(statements, first_gate="h", source=""):
    """Some statements between two rotations of `x`, beside a coin `y`."""
    circuit = program(source).circuit()
    circuit.tower("let x <- 0; let y <- false;")
    circuit.h([circuit.register("y")[0], circuit.register("x")[0]])
    circuit.tower("y ^= false;")
    getattr(circuit, first_gate)(circuit.register("x")[0])
    circuit.tower(statements)
    circuit.h(circuit.register("x")[0])
    return circuit


@pytest.mark.usefixtures("stretches")
def test_an_assertion_in_a_stretch_counts_only_on_branches_that_exist():
    assert len(TowerState(around("let 0 <- x;"))) == 4
    with pytest.raises(TowerError, match="does not match the pattern"):
        TowerState(around("let 0 <- x;", "sx"))


@pytest.mark.usefixtures("stretches")
def test_a_bound_that_runs_out_in_a_stretch_is_reported():
    source = "fun down[n](x: uint) { if x != 0 { with { let z <- x - 1; } do down[n-1](z); } }"
    with pytest.warns(TowerWarning, match="bound ran out"):
        TowerState(around("down[1](x);", "sx", source))


@pytest.mark.usefixtures("stretches")
def test_a_stretch_may_leave_a_new_variable_behind():
    found = TowerState(around("let z <- x;", "sx")).probabilities("x", "z")
    assert found == pytest.approx({(x, z): 0.25 for x in (0, 1) for z in (0, 1)})
