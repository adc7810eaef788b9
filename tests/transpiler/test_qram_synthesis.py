"""The three qRAM constructions, against a Python model and through `HLSConfig`."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import high_level_synthesis_plugin_names

from qiskit_tower import QRAMGate, TowerProgram
from qiskit_tower.gates.qram import qram_gate
from qiskit_tower.routines.bucket_brigade import qram_qubits
from qiskit_tower.routines.routine import QRAMShape
from tests.support import bits

METHODS = ["bucket_brigade", "swap_network", "unary_iteration"]
BASIS = ["x", "cx", "ccx", "swap", "cswap"]


def synthesised(gate, method):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    config = HLSConfig(qram=[method])
    return transpile(circuit, basis_gates=BASIS, hls_config=config, optimization_level=0)


def model(shape, state):
    qubits = qram_qubits(shape)
    cell = bits.read(state, qubits.address) - shape.skipped - 1
    if 0 <= cell < shape.cells and all(state >> control & 1 for control in qubits.controls):
        for lane, data in enumerate(qubits.data):
            stored = qubits.memory[cell * shape.width + lane]
            if lane >= shape.width - shape.reads:
                state ^= (state >> stored & 1) << data
            elif (state >> stored ^ state >> data) & 1:
                state ^= 1 << stored | 1 << data
    return state


@st.composite
def shapes(draw):
    width = draw(st.integers(1, 3))
    sizes = (st.integers(1, 18), st.integers(0, 4), st.integers(0, width), st.integers(0, 5))
    cells, controls, reads, skipped = map(draw, sizes)
    return QRAMShape(cells, width, controls, reads, skipped)


def test_qiskit_finds_the_methods():
    assert sorted(high_level_synthesis_plugin_names("qram")) == METHODS


@pytest.mark.parametrize("method", METHODS)
@given(shape=shapes(), backwards=st.booleans())
def test_every_address_and_control(method, shape, backwards):
    qubits, generator = qram_qubits(shape), random.Random(0)
    contents = qubits.routing.start - qubits.data.start
    states = [
        generator.getrandbits(contents) << qubits.data.start | selection
        for selection in [*range(1 << qubits.data.start)] * 3
    ]
    circuit = synthesised(qram_gate(shape, backwards), method)
    assert bits.run_circuit(circuit, states) == [model(shape, state) for state in states]


@pytest.mark.parametrize("a", [2, 3, 5])
def test_the_documented_toffoli_counts(a):
    m, w = 2**a - 1, 3
    counts = [synthesised(QRAMGate(m, w), method).count_ops() for method in METHODS]
    expected = [m * w + 2 * (m - a), (2 * m - 1) * w + 4 * (a - 1), m * w + 2 * (m - 1)]
    assert [count["ccx"] + count["cswap"] for count in counts] == expected


def test_unary_iteration_touches_few_routing_qubits():
    gate = QRAMGate(255, 1)
    used = {q for _, on in bits.flatten(synthesised(gate, "unary_iteration")) for q in on}
    assert len(used.intersection(qram_qubits(gate.shape).routing)) == 7


def test_the_swap_network_has_logarithmic_depth():
    depths = [synthesised(QRAMGate(2**a - 1, 4), "swap_network").depth() for a in (4, 6, 8)]
    assert depths[2] - depths[1] == depths[1] - depths[0] <= 40


@pytest.mark.parametrize("init", [None, "tower"])
@pytest.mark.parametrize("methods", [*([method] for method in METHODS), METHODS], ids=str)
def test_a_program_whose_accesses_share_routing(methods, init):
    program = TowerProgram.from_source(
        "import ground.queue; import ground.list;", word_size=3, heap_size=5
    )
    circuit = program.circuit(symmetrize=False)
    circuit.tower("let l <- default<ptr<list>>; let x <- 0;")
    circuit.tower("push_back[3](l, 6); push_back[3](l, x); push_back[3](l, 2);")
    circuit.tower("let place <- remove[3](l, 2); let first <- pop_front(l);")
    shapes = [getattr(part.operation, "shape", None) for part in circuit.decompose().decompose()]
    shapes += [getattr(part.operation, "shape", None) for part in circuit.decompose()]
    assert any(shape and not shape.route for shape in shapes)
    config = HLSConfig(qram=methods, plugin_selection="all")
    lowered = transpile(
        circuit, basis_gates=BASIS, hls_config=config, init_method=init, optimization_level=1
    )
    states = [x << circuit.find_bit(circuit.register("x")[0]).index for x in range(8)]
    assert bits.run_circuit(lowered, states) == bits.run_circuit(circuit, states)
    usual = transpile(circuit, basis_gates=BASIS, init_method=init, optimization_level=1)
    assert (lowered.count_ops() == usual.count_ops()) == (methods == ["bucket_brigade"])


def test_another_gate_named_qram_keeps_its_definition():
    gate = Gate("qram", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.x(0)
    assert synthesised(gate, "swap_network").count_ops() == {"x": 1}
