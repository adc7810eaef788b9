"""Each walk against a matrix model, on both structures."""

import math
from itertools import combinations

import numpy as np
import pytest
from qiskit_aer import AerSimulator

from qiskit_tower import TowerProgram, TowerState
from qiskit_tower.algorithms import (
    JohnsonWalk,
    closest_pair,
    closest_pair_walk,
    collision_walk,
    subset_sum_walk,
)
from tests.algorithms.matrix_model import least_pair, subsets

both = pytest.mark.parametrize("structure", ["array", "tree"])

TABLE = "const N; const T: uint<3>[N]; fun f(x: uint<3>) -> uint<3> { return T[x]; }"
# Marks the subsets whose indices have a given sum. It keeps no container.
TOTAL = """
const WANTED;
fun enter(total: uint<5>, y: uint<3>) { total += y as uint<5>; }
fun marked(total: uint<5>) -> bool { return total == WANTED; }
"""
# Marks the subsets that hold both 1 and 4. Its set shares a section with the walk's own.
IN_A_SET = """
import ground.set as sets;
fun join(s: sets.set<uint<3>>, y: uint<3>) { let true <- sets.insert(s, y); }
fun wanted(s: sets.set<uint<3>>) -> bool { return sets.contains(s, 1) && sets.contains(s, 4); }
"""


def table(values):
    return TowerProgram.from_source(TABLE, constants={"N": len(values), "T": values})


def assert_matches(walk, is_marked, rounds=2, steps=1):
    found = TowerState(walk.circuit(rounds, steps)).probabilities("found", "members")
    expected = subsets(walk.size, walk.subset_size, is_marked, rounds, steps)
    for outcome in found.keys() | expected.keys():
        assert found.get(outcome, 0) == pytest.approx(expected.get(outcome, 0), abs=1e-9)


@both
@pytest.mark.parametrize(
    ("values", "subset_size"),
    [([1, 2, 3, 4, 5], 2), ([1, 2, 3, 1, 5], 3), ([7, 0, 7, 0, 7, 3], 3), ([0, 0, 0], 2)],
    ids=str,
)
def test_collisions_match_the_model(values, subset_size, structure):
    walk = collision_walk(table(values), "f", len(values), subset_size, structure)
    assert_matches(walk, lambda subset: least_pair(values, subset))


@both
@pytest.mark.filterwarnings("ignore:.*no function writes to the static")
@pytest.mark.parametrize(
    ("source", "function"),
    [
        ("fun f(x: uint) -> uint { return x * x % 7; }", lambda x: x * x % 7),
        ("fun f(x: uint<3>) -> bool { return x < 2; }", lambda x: x < 2),
        ("fun f(y: uint<4>) -> (bool, uint<2>) { return (y[0], y as uint<2>); }", lambda x: x % 4),
        ("static t: uint[6] = {3,1,4,1,5,9}; fun f(x: uint) -> uint { return *(t + x); }",
         [3, 1, 4, 1, 5, 9].__getitem__),
        ("fun f(x: uint) -> (a: bool, b: bool[2]) { return (x[0], [x[2], x[2]]); }",
         lambda x: x & 5),
    ],
    ids=["word", "bool", "tuple", "static", "record"],
)  # fmt: skip
def test_a_collision_walk_takes_any_function(source, function, structure):
    values = [function(x) for x in range(6)]
    walk = collision_walk(TowerProgram.from_source(source, word_size=5), "f", 6, 2, structure)
    assert_matches(walk, lambda subset: least_pair(values, subset), 1)


@both
@pytest.mark.parametrize(
    ("weights", "target", "subset_size"),
    [([3, 5, 7], 4, 2), ([3, 5, 7], 12, 3), ([2, 2, 2, 4], 4, 3), ([-3, 5, 0], 2, 2), ([6], 0, 2)],
    ids=str,
)
def test_subset_sums_match_the_model(weights, target, subset_size, structure):
    half = (len(weights) + 1) // 2

    def sums(part):
        return [sum(w for i, w in enumerate(part) if n >> i & 1) for n in range(2 ** len(part))]

    left, right = sums(weights[:half]), sums(weights[half:])

    def solves(subset):
        return any(
            i < len(left) <= j and left[i] + right[j - len(left)] == target
            for i, j in combinations(subset, 2)
        )

    assert_matches(subset_sum_walk(weights, target, subset_size, structure), solves)


@both
@pytest.mark.parametrize(
    ("points", "distance"),
    [
        ([(0,), (4,), (9,), (13,), (20,)], 3),
        ([(0,), (5,), (5,), (9,), (5,)], 0),
        ([(-2,), (1,), (4,), (5,), (6,)], 3),
        ([(0, 0), (3, 4), (9, 9), (8, 0), (0, 9)], 5),
        ([(0, 0), (1, 1), (2, 2), (2, 2), (5, 0)], math.sqrt(2)),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 1), (2, 2, 1)], 1),
    ],
    ids=str,
)
def test_close_pairs_match_the_model(points, distance, structure):
    def is_close(subset):
        return any(math.dist(points[i], points[j]) <= distance for i, j in combinations(subset, 2))

    assert_matches(closest_pair_walk(points, distance, 3, structure), is_close, 1)


@pytest.mark.parametrize("seed", range(6))
def test_close_pairs_are_marked_exactly_among_crowded_points(seed):
    random = np.random.default_rng(seed)
    points, limit = random.integers(0, 8, (7, 1 + seed % 3)), int(random.integers(1, 12))
    walk = closest_pair_walk(points, math.sqrt(limit), 2 + seed % 2)
    squares = ((points[:, None] - points) ** 2).sum(axis=2)

    def is_close(subset):
        return any(squares[i, j] <= limit for i, j in combinations(subset, 2))

    assert_matches(walk, is_close, 0)


@both
@pytest.mark.parametrize("wanted", [30, 3, 7])
def test_your_own_walk_matches_the_model(wanted, structure):
    program = TowerProgram.from_source(TOTAL, constants={"WANTED": wanted})
    assert_matches(
        JohnsonWalk(program, 6, 3, structure=structure), lambda s: sum(s) == wanted, 2, 2
    )


@both
def test_your_own_walk_may_keep_a_tree(structure):
    program = TowerProgram.from_source(IN_A_SET, heap_size=7)
    walk = JohnsonWalk(program, 5, 2, "join", "wanted", structure)
    assert_matches(walk, lambda subset: subset == (1, 4))
    assert walk.solve(seed=1) == (1, 4)


@both
def test_solve_gives_checked_answers(structure):
    assert collision_walk(table([4, 2, 6, 2, 0]), "f", 5, None, structure).solve(seed=1) == (1, 3)
    assert collision_walk(table([4, 2, 6, 1]), "f", 4, None, structure).solve(seed=1) is None
    assert subset_sum_walk([3, 5, 7, 13], 23, None, structure).solve(seed=1) == (0, 2, 3)
    assert subset_sum_walk([3, 5, 7], 9, None, structure).solve(seed=1) is None
    assert closest_pair_walk([9, 0, 20, 7], 2, None, structure).solve(seed=1) == (0, 3)


def test_solve_finds_a_lone_subset_that_the_schedule_does_not_suit():
    program = TowerProgram.from_source(TOTAL, constants={"WANTED": 6})
    assert {JohnsonWalk(program, 8, 4).solve(seed=seed) for seed in range(3)} == {(0, 1, 2, 3)}


def test_the_empty_selection_is_an_answer():
    assert subset_sum_walk([3, 5], 0).solve(seed=0) == ()


@pytest.mark.parametrize(
    ("points", "pairs"),
    [
        ([40, 0, 17, 29, 12, 31], [(3, 5)]),
        ([(0, 0), (9, 9), (3, 4), (9, 5), (20, 1)], [(1, 3)]),
        ([(0, 7), (5, 5), (2, 1), (5, 5)], [(1, 3)]),
        ([0, 9, 3, 6], [(0, 2), (1, 3), (2, 3)]),
    ],
    ids=str,
)
def test_the_closest_pair_is_found(points, pairs):
    assert closest_pair(points, seed=2) in pairs


def test_the_smallest_walk_runs_on_aer():
    program = TowerProgram.from_source("fun f(x: uint<2>) -> bool { return x[0]; }")
    backend = AerSimulator()
    assert collision_walk(program, "f", 3).solve(backend, seed=3) == (0, 2)


def test_two_points_are_the_closest_pair_and_any_two_are_within_infinity():
    assert closest_pair([(0, 0), (3, 4)]) == (0, 1)
    assert closest_pair_walk([-9, 0, 90], float("inf")).solve(seed=1) is not None
