"""A walk's estimate against that of its circuit."""

from pathlib import Path
from runpy import run_path

import pytest

from qiskit_tower import TowerError, TowerProgram, estimate, limits
from qiskit_tower.algorithms import JohnsonWalk, closest_pair_walk, collision_walk, subset_sum_walk
from qiskit_tower.algorithms.costing import spreading_cost
from qiskit_tower.circuit.verbs import spreading
from qiskit_tower.estimation import Cost, circuit_cost
from tests.algorithms.test_walks import IN_A_SET

SQUARES = TowerProgram.from_source("fun f(x: uint<40>) -> uint<6> { return (x * x) as uint<6>; }")
WALKS = {
    "collision": lambda **how: collision_walk(SQUARES, "f", 11, **how),
    "subset sum": lambda **how: subset_sum_walk([3, 5, 7], 8, **how),
    "close pair": lambda **how: closest_pair_walk([0, 9, 4, 5], 1, **how),
    "own": lambda **how: JohnsonWalk(
        TowerProgram.from_source(IN_A_SET, heap_size=7), 6, 2, "join", "wanted", **how
    ),
}


@pytest.mark.parametrize("structure", ["array", "tree"])
@pytest.mark.parametrize("name", WALKS)
def test_an_estimate_is_that_of_the_circuit(name, structure):
    walk = WALKS[name](structure=structure)
    for schedule, uncompute in [((), "unitary"), ((0, 3), "unitary"), ((2, 0), "measure")]:
        built = estimate(walk.circuit(*schedule), uncompute=uncompute)
        assert walk.estimate(*schedule, uncompute=uncompute) == built


@pytest.mark.parametrize("counts", [range(1, 2), range(1, 40), range(61, 68), range(9, 9)], ids=str)
def test_the_rotations_of_the_start_are_counted_in_closed_form(counts):
    built = sum((circuit_cost(spreading(7, count)) for count in counts), Cost())
    assert spreading_cost(counts) == built


def test_an_extrapolated_estimate_is_near_the_counted_one(monkeypatch):
    counted = collision_walk(SQUARES, "f", 4000, 150).estimate()
    monkeypatch.setattr(limits, "MAX_GATES", 1000)
    extrapolated = collision_walk(SQUARES, "f", 4000, 150).estimate()
    assert extrapolated != counted
    assert extrapolated.toffolis == pytest.approx(counted.toffolis, rel=0.02)
    assert extrapolated.qubits == pytest.approx(counted.qubits, rel=0.1)


def test_a_vast_walk_is_estimated_but_not_built():
    walk = collision_walk(SQUARES, "f", 2**40)
    # The subset and its values, and `members` at the end.
    assert walk.estimate().qubits > walk.subset_size * (40 + 6 + 40)
    with pytest.raises(TowerError, match=r"too large to build(.|\n)*estimate"):
        walk.circuit()


def test_the_manual_states_the_true_cost_of_a_step_and_it_meets_the_target():
    benchmark = run_path(str(Path(__file__).parents[2] / "benchmarks" / "algorithms.py"))
    rows = benchmark["step_rows"]()
    assert rows in benchmark["PAGE"].read_text(encoding="utf-8"), "run the benchmark with --write"
    unitary, measured, qubits = (int(n.replace(",", "")) for n in rows.split("|")[2:5])
    assert unitary <= 66_000
    assert measured <= 40_000
    assert qubits <= 4_000
