"""The element-distinctness circuit against a matrix model of the walk."""

import numpy as np
import pytest

from qiskit_tower import TowerBackend, TowerError, TowerState
from qiskit_tower.algorithms import element_distinctness
from qiskit_tower.algorithms.schedule import choose_schedule
from tests.algorithms.matrix_model import collision_probability, outcomes


def one_pair(count):
    return [*range(count - 1), 0]


def collision(circuit):
    return TowerState(circuit).probabilities("collision").get((True,), 0)


@pytest.mark.parametrize(
    ("count", "size", "rounds", "before", "after"),
    [(8, 4, 1, 0.214286, 0.757371), (16, 6, 2, 0.125, 0.745298)],
)
def test_the_model_gives_the_known_figures(count, size, rounds, before, after):
    values = one_pair(count)
    assert collision_probability(values, size, 0, 2) == pytest.approx(before, abs=1e-6)
    assert collision_probability(values, size, rounds, 2) == pytest.approx(after, abs=1e-6)


@pytest.mark.parametrize(
    "walk",
    [
        ([5, 3, 7, 1, 0, 3, 6, 2], 4, 1, 2),
        ([0, 1, 2, 3, 4, 5, 6, 0], 4, 0, 2),
        ([1, 1, 0], 2, 1, 1),
        ([3, 0, 1, 3], 2, 2, 1),
        ([0, 1, 2, 2], 3, 1, 2),
        ([9, 200, 4, 255, 255], 2, 2, 3),
        ([4, 2, 6, 2, 0, 1, 5], 3, 2, 2),
        ([2**64 - 1, 0, 2**64 - 1], 2, 1, 1),
        ([5, 4, 3, 2, 1, 0], 3, 1, 2),
        ([1, 2, 2, 1, 0, 3], 3, 2, 1),
        ([7, 1, 7, 2, 7, 0], 4, 1, 2),
        ([0, 0, 0, 0], 3, 1, 1),
    ],
    ids=str,
)
def test_the_circuit_matches_the_model(walk):
    state = TowerState(element_distinctness(*walk))
    found, expected = state.probabilities("collision", "first", "second", "y"), outcomes(*walk)
    for outcome in found.keys() | expected.keys():
        assert found.get(outcome, 0) == pytest.approx(expected.get(outcome, 0), abs=1e-9)


def test_the_start_is_one_even_superposition_without_garbage():
    branches = TowerState(element_distinctness([3, 1, 4, 1, 5], 3, 0, 0)).branches()
    assert [branch.amplitude for branch in branches] == pytest.approx([20**-0.5] * 20)


def test_the_pair_can_be_measured():
    circuit = element_distinctness(np.array([6, 2, 5, 0, 7, 5, 1, 3]))
    circuit.measure_variables("collision", "first", "second")
    job = TowerBackend().run(circuit, shots=200, seed_simulator=1)
    counts = circuit.decode_counts(job.result().get_counts())
    assert counts.keys() == {(True, 2, 5), (False, 0, 0)}
    assert counts[True, 2, 5] > 130


@pytest.mark.parametrize("walk", [([2, 0, 1, 2], 2, 1, 1), ([4, 1, 0, 3, 1, 2], 3, 1, 2)], ids=str)
def test_the_plain_free_list_spoils_the_walk(walk):
    start = collision(element_distinctness(*walk[:2], 0, 0, symmetrize=False))
    assert start == pytest.approx(collision_probability(*walk[:2], 0, 0), abs=1e-9)
    spoiled = collision(element_distinctness(*walk, symmetrize=False))
    assert spoiled < collision_probability(*walk) - 0.2


@pytest.mark.parametrize("count", [3, *range(5, 15)])
def test_the_defaults_find_a_pair_two_times_in_three(count):
    assert collision_probability(one_pair(count), *choose_schedule(count)) >= 2 / 3


def test_the_defaults_follow_ambainis_and_keep_what_is_given():
    assert choose_schedule(8) == (4, 1, 2)
    assert choose_schedule(16) == (6, 2, 2)
    assert choose_schedule(2**15) == (1024, 25, 35)
    assert choose_schedule(16, 3, 0, 7) == (3, 0, 7)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"values": []}, "at least 3 values"),
        ({"values": [1, 1]}, "at least 3 values"),
        ({"values": 5}, "sequence of integers"),
        ({"values": "abca"}, "sequence of integers"),
        ({"values": {1, 2, 3}}, "sequence of integers"),
        ({"values": [1, -2, 3]}, r"values\[1\]"),
        ({"values": [1, 2, 0.5]}, r"values\[2\]"),
        ({"values": [2**64, 2, 3]}, r"values\[0\]"),
        ({"subset_size": 1}, "subset_size"),
        ({"values": np.array([[7, 7, 7, 7]])}, r"one-dimensional.*\(1, 4\)"),
        ({"values": np.array(7)}, "one-dimensional"),
        ({"subset_size": 4}, "subset_size"),
        ({"rounds": -1}, "rounds"),
        ({"steps": 1.5}, "steps"),
        ({"rounds": 10_000, "steps": 10_000}, "too large"),
    ],
    ids=str,
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(TowerError, match=cause):
        element_distinctness(**{"values": [0, 1, 2, 0], **arguments})


def test_a_table_is_not_read_by_its_column_labels():
    class Frame:
        """It iterates as a data frame of pandas does."""

        shape = (1, 4)

        def __iter__(self):
            return iter(range(4))

    with pytest.raises(TowerError, match="one-dimensional"):
        element_distinctness(Frame())
