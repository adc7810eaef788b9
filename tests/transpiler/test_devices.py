"""Transpiled Tower circuits on Aer, with and without noise, and routed to a device."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import grover_operator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error
from qiskit_aer.primitives import SamplerV2

from qiskit_tower import TowerBackend, TowerCircuit, TowerProgram, TowerState

LISTS = "import ground.list; import ground.stack;"


def mps(circuit, **options):
    return AerSimulator(method="matrix_product_state", n_qubits=circuit.num_qubits, **options)


def outcomes(circuit, lowered, backend, shots=64):
    counts = backend.run(lowered, shots=shots, seed_simulator=1).result().get_counts()
    return set(circuit.decode_counts(counts))


@pytest.mark.parametrize("init", [None, "tower"])
@pytest.mark.parametrize("zeroed", [True, False])
@pytest.mark.parametrize("level", range(4))
def test_a_list_in_superposition_on_aer(level, zeroed, init):
    circuit = TowerProgram.from_source(LISTS, word_size=8, heap_size=2).circuit()
    circuit.tower("let l <- default<ptr<list>>; let x <- 4; let y <- 9; let nothing <- ();")
    circuit.h(circuit.register("x")[0])
    circuit.tower("push_front(l, x); x <-> y; let flag <- false;")
    # Qiskit may borrow qubits for this gate; the heap and the variables must come to no harm.
    circuit.mcx(
        [*circuit.register("y")[:3], circuit.register("x")[0]],
        circuit.register("flag"),
        ctrl_state=0b1101,
    )
    circuit.tower("let total <- sum[2](l); x <-> y;")
    circuit.measure_variables("x", "nothing", "y", "flag", "total")
    assert circuit.num_qubits > 63
    options = {"optimization_level": level, "qubits_initially_zero": zeroed, "init_method": init}
    lowered = transpile(circuit, mps(circuit), **options)
    assert outcomes(circuit, lowered, mps(circuit)) == {(4, (), 9, False, 4), (5, (), 9, True, 5)}


@pytest.mark.parametrize("init", [None, "tower"])
@pytest.mark.parametrize("level", range(4))
def test_routed_to_a_device(level, init):
    source = "static t: bool[2] = {true, false}; fun main(x: uint, y: uint) { x += y; x <-> y; }"
    circuit = TowerProgram.from_source(source, word_size=2).circuit()
    circuit.tower("let x <- 3; let y <- 0; let b <- false;")
    circuit.h(circuit.register("y")[0])
    circuit.tower("with { let p <- t + y; } do { *p <-> b; } main(x, y);")
    circuit.measure_variables("x", "y", "b")
    line = CouplingMap.from_line(circuit.num_qubits + 1)
    device = GenericBackendV2(line.size(), coupling_map=line, seed=1)
    options = {"optimization_level": level, "init_method": init, "seed_transpiler": 1}
    routed = transpile(circuit, device, **options)
    assert outcomes(circuit, routed, AerSimulator()) == {(0, 3, True), (1, 0, False)}


@pytest.fixture
def wide():
    """Values that straddle bit 64, in two classical registers."""
    circuit = TowerProgram.from_source("", word_size=40).circuit()
    circuit.tower(f"let x <- {2**39 + 1}; let y <- x ^ {2**24 + 2**23};")
    circuit.measure_variables("x", "y")
    return circuit, (2**39 + 1, 2**39 + 2**24 + 2**23 + 1)


def test_aer_and_its_sampler_decode_past_bit_64(wide):
    circuit, values = wide
    lowered = transpile(circuit, mps(circuit))
    result = mps(circuit).run(lowered, shots=5).result()
    sampler = SamplerV2(options={"backend_options": {"method": "matrix_product_state"}})
    data = sampler.run([lowered], shots=5).result()[0].data
    for counts in (
        result.get_counts(),
        result.data()["counts"],
        data.meas.get_counts(),
        data.meas.get_int_counts(),
    ):
        assert circuit.decode_counts(counts) == {values: 5}


@pytest.mark.parametrize("init", [None, "tower"])
def test_a_noise_model_reaches_the_gates_of_a_block(init):
    circuit = TowerCircuit.from_source(
        "fun main(x: uint) { x += 1; }", inputs={"x": 3}, word_size=3
    )
    circuit.measure_variables("x")
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(pauli_error([("XI", 0.02), ("II", 0.98)]), ["cx"])
    noise.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
    aer = AerSimulator(noise_model=noise)
    lowered = transpile(circuit, aer, init_method=init)
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})
    for counts in (
        aer.run(lowered, shots=1000, seed_simulator=1).result().get_counts(),
        sampler.run([lowered], shots=1000).result()[0].data.meas.get_counts(),
    ):
        assert 700 < circuit.decode_counts(counts)[4,] < 960


def test_a_predicate_is_the_oracle_of_grovers_operator():
    source = "fun main(x: uint) -> bool { let hit <- x * 3 == 5; return hit; }"
    predicate = TowerCircuit.from_source(source, word_size=3)
    oracle = predicate.copy()
    oracle.z(oracle.register("result"))
    oracle.compose(predicate.inverse(), inplace=True)
    step = grover_operator(oracle, reflection_qubits=list(oracle.register("x")))
    search = oracle.copy_empty_like()
    search.h(search.register("x"))
    search.compose(step.power(2), inplace=True)
    assert TowerState(search).probabilities("x")[7,] == pytest.approx(121 / 128)
    search.measure_variables("x")
    for backend in (AerSimulator(), TowerBackend()):
        lowered = transpile(search, backend, init_method="tower")
        counts = backend.run(lowered, shots=200, seed_simulator=1).result().get_counts()
        assert search.decode_counts(counts)[7,] > 175


@pytest.mark.parametrize("name", ["x", "swap", "qft", "qram", "measure"])
def test_a_function_with_the_name_of_a_gate(name):
    source = f"fun {name}(a: uint) {{ a += 1; }}"
    circuit = TowerCircuit.from_source(source, name, inputs={"a": 1}, word_size=2)
    outer = QuantumCircuit(circuit.num_qubits)
    outer.append(circuit.to_gate(), outer.qubits)
    outer.measure_all()
    (key,) = AerSimulator().run(transpile(outer, AerSimulator())).result().get_counts()
    assert int(key, 2) == 2
