"""A part that sets up its memory, with its inverse and under controls, in every short order."""

from itertools import product

import pytest
from qiskit import QuantumRegister

from qiskit_tower import TowerProgram, TowerState

PROGRAM = TowerProgram.from_source("static w: uint[1] = {3};", word_size=4)
# The sign of what is added, and the value that the control must have.
MOVES = [*product([1, -1], [None, 0, 1]), "flip"]


def start():
    circuit = PROGRAM.circuit().tower("let x <- 0;")
    part = circuit.copy_empty_like().tower("x += *w;")
    circuit.compose(part.copy_empty_like(), inplace=True)
    circuit.add_register(control := QuantumRegister(1, "control"))
    circuit.h(control)
    return circuit, part, control


@pytest.mark.parametrize("first", MOVES, ids=str)
def test_every_order_adds_what_it_should(first):
    empty, part, control = start()
    for rest in product(MOVES, repeat=2):
        circuit, expected = empty.copy(), [0, 0]
        for move in (first, *rest):
            if move == "flip":
                circuit.x(control)
                expected.reverse()
                continue
            sign, wanted = move
            piece = part if sign > 0 else part.inverse()
            if wanted is None:
                circuit.compose(piece, inplace=True)
            else:
                circuit.append(piece.to_gate().control(ctrl_state=wanted), [*control, *part.qubits])
            expected = [x + 3 * sign * (wanted in (None, at)) for at, x in enumerate(expected)]
        found = TowerState(circuit).probabilities("control", "x")
        assert found == pytest.approx({(at, x % 16): 0.5 for at, x in enumerate(expected)}), rest


def test_a_controlled_oracle_leaves_its_memory_at_zero():
    circuit, part, control = start()
    controlled = part.to_gate().control()
    circuit.append(controlled, [*control, *part.qubits])
    circuit.cz(circuit.register("x")[0], control)
    circuit.append(controlled.inverse(), [*control, *part.qubits])
    circuit.h(control)
    assert TowerState(circuit).to_dict() == pytest.approx({f"1{'0' * part.num_qubits}": 1})
