"""Qiskit's gates keep their matrices in each format, under controls and with parameters."""

import numpy as np
import pytest
from qiskit.circuit import Gate, Parameter
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator

from qiskit_tower import TowerCircuit
from qiskit_tower.export import load_circuit

ANGLE = Parameter("angle")


class ByMatrix(Gate):
    def __init__(self):
        super().__init__("by_matrix", 1, [])

    def __array__(self, dtype=None, copy=None):
        return np.array([[0, 1j], [1, 0]], dtype=dtype)


GATES = {
    "only a matrix": ByMatrix,
    "four angles": lambda: gates.CUGate(0.1, 0.2, 0.3, 0.4),
    "singleton base": lambda: gates.HGate().control(2, annotated=False),
    "annotated singleton": lambda: gates.TGate().power(-3, annotated=True),
    "annotated parameter": lambda: gates.RYGate(ANGLE).control(1, ctrl_state=0, annotated=True),
    "defined by instructions": lambda: gates.DiagonalGate([1, 1j, -1, 1]),
    "no definition": lambda: gates.PermutationGate([2, 0, 1]),
}


def alone(gate):
    circuit = TowerCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def bound(circuit):
    return circuit.assign_parameters([0.3] * circuit.num_parameters)


def controlled(matrix):
    return np.kron(matrix, np.diag([0, 1])) + np.kron(np.eye(len(matrix)), np.diag([1, 0]))


@pytest.mark.parametrize("suffix", [".tower", ".qpy", ".qasm"])
@pytest.mark.parametrize("name", GATES)
def test_a_gate_and_its_control_come_back(name, suffix, written):
    circuit = alone(GATES[name]())
    matrix = Operator(bound(circuit)).data
    for own, expected in ((circuit, matrix), (circuit.control(), controlled(matrix))):
        assert Operator(bound(load_circuit(written(own, suffix)))) == Operator(expected)


def test_values_bound_under_a_control_survive_an_inverse_and_another_control():
    circuit = bound(alone(gates.RYGate(ANGLE)).control(ctrl_state=0))
    matrix = Operator(circuit).data
    assert Operator(circuit.inverse()) == Operator(matrix.conj().T)
    assert Operator(circuit.control()) == Operator(controlled(matrix))
