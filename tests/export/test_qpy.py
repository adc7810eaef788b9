"""QPY keeps what a circuit means, or is refused before Qiskit runs out of memory."""

import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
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


@pytest.mark.parametrize(
    "gate",
    [
        *(gates.ModularAdderGate(1), gates.HalfAdderGate(1), gates.IntegerComparatorGate(2, 1)),
        *(gates.PhaseOracleGate("a & ~b"), gates.BitFlipOracleGate("a | b"), gates.QFTGate(2)),
        gates.LinearPauliRotationsGate(2, slope=0.3, offset=0.1),
        gates.MCMTGate(gates.HGate(), 1, 2, ctrl_state=0),
        gates.StatePreparation([0.6, 0.8j]).inverse(),
        gates.UCPauliRotGate([0.1, 0.2], "X"),
    ],
    ids=lambda gate: gate.name,
)
def test_library_gates_that_qpy_stores_by_their_class(gate, written):
    wrapped = of(gate).to_gate()
    circuit = of(gate, wrapped, gate.control(annotated=False), gate.control(annotated=True))
    looped = circuit.copy_empty_like()
    looped.for_loop(range(1), None, circuit, looped.qubits, [])
    (body,) = load_circuit(written(looped, ".qpy")).data[0].operation.blocks
    assert Operator(body) == Operator(circuit)
    assert looped.data[0].operation.blocks[0].data[0].operation.base_class is gate.base_class


@pytest.mark.filterwarnings("ignore:Trying to add")
def test_qubits_that_a_layout_lacks_are_refused(written):
    circuit = transpile(QuantumCircuit(2), initial_layout=[1, 0])
    circuit.add_register(QuantumRegister(1, "late"))
    with pytest.raises(TowerError, match="added to it after"):
        written(circuit, ".qpy")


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
        with pytest.raises(TowerError, match="cannot read") as refusal:
            loaded(data[:length], ".qpy")
        assert "Backtrace" not in str(refusal.value)
