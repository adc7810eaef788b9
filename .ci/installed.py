"""What a user does first with an installed package. `check-install` runs it."""

from importlib.resources import files

from qiskit import transpile
from qiskit.transpiler.passes.synthesis.plugin import high_level_synthesis_plugin_names
from qiskit.transpiler.preset_passmanagers.plugin import list_stage_plugins
from qiskit_aer import AerSimulator

from qiskit_tower import TowerBackend, TowerCircuit
from qiskit_tower.algorithms import element_distinctness

assert "site-packages" in str(files("qiskit_tower"))
assert files("qiskit_tower").joinpath("py.typed").is_file()
assert "tower" in list_stage_plugins("init")
assert "unary_iteration" in high_level_synthesis_plugin_names("qram")
assert "collision" in element_distinctness([1, 2, 1]).variables

circuit = TowerCircuit.from_file("list_sum.twr", inputs={"longer": True}, word_size=2, heap_size=2)
circuit.measure_variables("result")
aer = AerSimulator(method="matrix_product_state", n_qubits=circuit.num_qubits)
for backend in (aer, TowerBackend()):
    job = backend.run(transpile(circuit, backend, init_method="tower"), shots=10)
    assert circuit.decode_counts(job.result().get_counts()) == {(3,): 10}
