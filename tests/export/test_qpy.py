"""QPY keeps what a circuit means, or is refused before Qiskit runs out of memory."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator

from qiskit_tower import TowerCircuit, TowerError, TowerProgram
from qiskit_tower.export import load_circuit
from tests.export.test_qasm import of, phased

CELL = "fun main() { let p <- alloc<bool>; let p -> alloc<bool>; }"


def test_phases_and_gates_that_share_a_name(written):
    one, other = phased().to_gate(), phased(angle=0.5).to_gate()
    add = TowerCircuit.from_source("fun main(x: uint) { x += 1; }", word_size=2).data[0].operation
    circuit = of(
        *(one, other, one.control(), other.control(), other.control(ctrl_state=0)),
        *(one.power(2, annotated=True), other.power(2, annotated=True), gates.GlobalPhaseGate(1)),
        *(add.control(2, ctrl_state=1), add.inverse().control(), add.power(3).control()),
    )
    circuit.global_phase = 0.2
    assert Operator(load_circuit(written(circuit, ".qpy"))) == Operator(circuit)


def nested(circuit):
    outer = QuantumCircuit(circuit.num_qubits)
    with outer.for_loop(range(1)):
        outer.append(circuit.to_gate(), outer.qubits)
    return outer


@pytest.mark.parametrize(
    "build",
    [
        lambda: TowerCircuit.from_source(CELL, heap_size=511),
        lambda: nested(TowerCircuit.from_source(CELL, heap_size=511)),
        lambda: TowerProgram.from_source(
            "fun f[n](x: uint) { x += 1; f[n-1](x); x ^= 5; f[n-1](x); }"
        ).circuit("f", 19),
    ],
)
def test_what_would_not_fit_in_four_gigabytes_is_refused(build, written, monkeypatch, tmp_path):
    monkeypatch.setattr("qiskit_tower.export.qpy.memory_budget", lambda _: 2 << 30)
    with pytest.raises(TowerError, match=r"gates as QPY would take [\d,]+ MB"):
        written(build(), ".qpy")
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_cut_short(written, loaded):
    data = written(TowerCircuit.from_source(CELL, heap_size=2), ".qpy").read_bytes()
    for length in range(1, len(data), 97):
        with pytest.raises(TowerError, match="cannot read"):
            loaded(data[:length], ".qpy")
