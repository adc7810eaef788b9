"""The likeliest branches, found without sorting, against Python's sort."""

import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower.simulator.branches import Branches, to_int
from qiskit_tower.simulator.contents import bits_at
from qiskit_tower.simulator.queries import likeliest


@given(st.integers(0, 10**9), st.integers(0, 70))
def test_the_likeliest_with_many_ties(seed, limit):
    rng, zero = random.Random(seed), Branches.zero(150, 0)
    qubits, varying = tuple(rng.sample(range(150), 150)), rng.sample(range(150), 9)
    rows = {sum(rng.getrandbits(1) << qubit for qubit in varying) for _ in range(60)}
    terms = {row: rng.choice([0.1, -0.1, 0.2j]) for row in rows}
    branches = Branches(np.array([*map(zero.row, terms)]), np.array([*terms.values()]), 0)
    expected = sorted(terms, key=lambda row: (-abs(terms[row]), bits_at(row, qubits)))[:limit]
    found, amplitudes = likeliest(branches, qubits, limit)
    assert [*map(to_int, found)] == expected
    assert amplitudes.tolist() == [terms[row] for row in expected]
