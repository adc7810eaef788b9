"""Short ways to ask what a circuit computes."""

from qiskit import transpile
from qiskit_aer import AerSimulator

from qiskit_tower import TowerBackend, TowerState


def only_values(circuit, *names):
    """The values of some variables, which must be certain."""
    (values,) = TowerState(circuit).probabilities(*names)
    return values


def decoded(circuit, shots=4):
    """The values that a measured circuit gives on our backend."""
    return circuit.decode_counts(TowerBackend().run(circuit, shots=shots).result().get_counts())


def on_aer(circuit, *names, shots=4):
    """The counts of some variables on Aer."""
    measured = circuit.copy()
    measured.measure_variables(*names)
    aer = AerSimulator(method="matrix_product_state", n_qubits=measured.num_qubits)
    job = aer.run(transpile(measured, aer, optimization_level=0), shots=shots, seed_simulator=1)
    return measured.decode_counts(job.result().get_counts())
