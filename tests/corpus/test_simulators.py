"""The list programs on superposed inputs, sampled on Aer and on TowerBackend."""

import pytest
from qiskit import transpile
from qiskit_aer import AerSimulator

from benchmarks.cost import corpus_files
from qiskit_tower import TowerBackend, TowerProgram

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*exponential")

SHOTS = 400

# Statements on the list [2] if x is 0 and [1, 2] if x is 1, and `out` in each of the two cases.
PROGRAMS = {
    "push_front": ((), "push_front(l, x); let out <- (*l).1;", (0, 1)),
    "pop_front": ((), "let out <- pop_front(l);", (2, 1)),
    "find_pos": (("list",), "let out <- find_pos[3](l, 2, 0);", (0, 1)),
    "length": (("list",), "let out <- length[3](l, 0);", (1, 2)),
    "exponential length": (("exponential_length",), "let out <- length[3](l);", (1, 2)),
    "push_back": (
        ("queue",),
        "push_back[3](l, 3); let first <- pop_front(l); let out <- pop_front(l);",
        (3, 2),
    ),
}


def _on_aer(circuit):
    aer = AerSimulator(method="matrix_product_state", n_qubits=circuit.num_qubits)
    return aer.run(transpile(circuit, aer), shots=SHOTS, seed_simulator=1)


def _on_tower(circuit):
    return TowerBackend().run(circuit, shots=SHOTS, seed_simulator=1)


@pytest.mark.parametrize(
    ("run", "symmetrize"), [(_on_aer, False), (_on_tower, False), (_on_tower, True)]
)
@pytest.mark.parametrize("name", PROGRAMS)
def test_both_branches_give_their_answer(name, run, symmetrize):
    files, statements, answers = PROGRAMS[name]
    program = TowerProgram.from_file(corpus_files("stack", *files), word_size=2, heap_size=3)
    circuit = program.circuit(symmetrize=symmetrize)
    circuit.tower("let l <- default<ptr<list>>; let x <- 0;")
    circuit.h(circuit.register("x")[0])
    circuit.tower("push_front(l, 2); if x == 1 { push_front(l, 1); }")
    circuit.tower(statements)
    circuit.measure_variables("x", "out")

    counts = circuit.decode_counts(run(circuit).result().get_counts())

    assert set(counts) == set(enumerate(answers))
    assert min(counts.values()) > 0.4 * SHOTS
