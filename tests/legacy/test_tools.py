"""`tools.pickle` holds `TowerBackend(shots=7)` and `CountResources()` from release 0.1.0."""

import pickle
from pathlib import Path

from qiskit.transpiler import PassManager

from qiskit_tower import TowerCircuit


def test_a_backend_and_a_pass_gain_the_later_options():
    backend, counting = pickle.loads(Path(__file__).with_name("tools.pickle").read_bytes())
    circuit = TowerCircuit.from_source("fun main(a: bool, b: bool, c: bool) { c ^= a && b; }")
    manager = PassManager([counting])
    manager.run(circuit)
    assert manager.property_set["tower_resources"].toffolis == 1
    circuit.measure_variables("c")
    assert backend.run(circuit, progress=False).result().get_counts() == {"0": 7}
