"""Qubits, clbits and registers keep their meaning in every format, also after `transpile`."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit import Clbit, Qubit
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

from qiskit_tower import TowerCircuit, TowerState
from qiskit_tower.export import load_circuit

SOURCE = "fun main(a: uint, b: uint, idle: uint) { a <-> b; a += 1; }"
LINE = CouplingMap.from_line(7)
PLACEMENTS = {
    "swaps removed": {"basis_gates": ["x", "cx", "ccx", "swap"]},
    "initial layout": {"initial_layout": [4, 2, 0, 5, 1, 3], "optimization_level": 0},
    "both": {"initial_layout": [4, 2, 0, 5, 1, 3]},
    "routed": {"coupling_map": CouplingMap.from_line(6), "optimization_level": 0},
    "wider device": {"coupling_map": LINE, "initial_layout": [6, 0, 3, 1, 5, 2]},
}


def program():
    return TowerCircuit.from_source(SOURCE, inputs={"a": 3, "b": 1, "idle": 1}, word_size=2)


def lowered(circuit, placement):
    options = {"basis_gates": ["x", "cx", "swap"], "seed_transpiler": 1} | PLACEMENTS[placement]
    result = transpile(circuit, **options)
    assert result.layout is not None
    return result


def places(circuit):
    return [
        [(register.name, [circuit.find_bit(bit).index for bit in register]) for register in kind]
        for kind in (circuit.qregs, circuit.cregs)
    ]


@pytest.fixture(params=[".qasm", ".qc", "Qiskit's reader"])
def trip(request, written):
    if request.param.startswith("."):
        return lambda circuit: load_circuit(written(circuit, request.param))
    return lambda circuit: qasm3.loads(written(circuit, ".qasm").read_text())


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_transpiled_circuit_is_the_one_that_was_built(placement, trip):
    built = program()
    circuit = trip(device := lowered(built, placement))
    assert places(circuit)[0][:3] == places(built)[0]
    assert TowerState(circuit).probabilities("a", "b", "idle") == {(2, 3, 1): 1}
    widened = QuantumCircuit(device.num_qubits).compose(built, range(6))
    assert Operator(circuit) == Operator(widened)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_qpy_keeps_the_layout(placement, written):
    circuit = load_circuit(written(device := lowered(program(), placement), ".qpy"))
    assert circuit.layout.final_index_layout() == device.layout.final_index_layout()
    assert TowerState(circuit).probabilities("a", "b", "idle") == {(2, 3, 1): 1}


@pytest.mark.parametrize("seed", range(4))
def test_a_circuit_whose_register_is_named_like_the_devices(seed, trip):
    built = QuantumCircuit(4)
    for one, other in [(0, 3), (1, 3), (2, 0), (1, 2), (3, 2)]:
        built.cx(one, other)
        built.t(other)
        built.swap(one, (one + 1) % 4)
    device = transpile(built, coupling_map=CouplingMap.from_line(4), seed_transpiler=seed)
    assert Operator(trip(device)).equiv(built)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_measurements_after_transpile(placement, both_readers):
    built = program()
    built.measure_variables("a", "b")
    device = lowered(built, placement)
    for circuit in both_readers(device):
        counts = AerSimulator().run(circuit, shots=4).result().get_counts()
        assert built.decode_counts(counts) == {(2, 3): 4}
        if placement != "swaps removed":
            assert circuit.count_ops() == device.count_ops()
            assert pairs(circuit) == pairs(device)
        circuit.remove_final_measurements()
        assert TowerState(circuit).probabilities("a", "b", "idle") == {(2, 3, 1): 1}


def pairs(circuit):
    return [[circuit.find_bit(qubit).index for qubit in item.qubits] for item in circuit.data]


def loose_between():
    return [QuantumRegister(1, "a"), [Qubit(), Qubit()], QuantumRegister(2, "b")]


def overlapping():
    first = QuantumRegister(4, "a")
    return [first, [Qubit()], QuantumRegister(name="b", bits=[first[3], first[1]])]


def out_of_order():
    bits = [Qubit() for _ in range(5)]
    late, early = (QuantumRegister(name=n, bits=b) for n, b in (("a", bits[3:]), ("b", bits[:2])))
    return [bits, late, early]


def unregistered():
    return [[Qubit() for _ in range(5)]]


@pytest.mark.parametrize("suffix", [".qpy", ".qasm", ".qc"])
@pytest.mark.parametrize("bits", [loose_between, overlapping, out_of_order, unregistered])
def test_qubits_in_no_register_or_in_several(bits, suffix, written):
    circuit = QuantumCircuit(*bits())
    circuit.h(0)
    for qubit in range(4):
        circuit.cx(qubit, qubit + 1)
        circuit.t(qubit)
    loaded = load_circuit(path := written(circuit, suffix))
    assert (places(loaded), Operator(loaded)) == (places(circuit), Operator(circuit))
    if suffix == ".qasm":
        theirs = qasm3.loads(path.read_text())
        assert Operator(theirs) == Operator(circuit)
        assert all(register in places(theirs)[0] for register in places(circuit)[0])


@pytest.mark.parametrize("shared", [False, True])
def test_clbits_in_no_register_or_in_several(shared, both_readers):
    first, last = ClassicalRegister(2, "case"), ClassicalRegister(1, "Z z")
    circuit = QuantumCircuit(QuantumRegister(4, "q"), first, [Clbit()], last)
    tested = first
    if shared:
        circuit.add_register(tested := ClassicalRegister(name="both", bits=[last[0], first[0]]))
    circuit.x(1)
    circuit.measure([1, 1], [1, 3 if shared else 2])
    with circuit.if_test((tested, 1 if shared else 2)):
        circuit.x(0)
    circuit.measure(0, 0)
    ours, theirs = both_readers(circuit)
    assert places(ours) == places(circuit)
    for loaded in (ours, theirs):
        counts = AerSimulator().run(loaded, shots=1).result().data()["counts"]
        assert counts == {hex(0b1011 if shared else 0b0111): 1}
