"""Cheap control, against the uncontrolled gate on a bit-level simulator and against matrices."""

import pickle
import random
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlledGate, Parameter
from qiskit.quantum_info import Operator, Statevector

from qiskit_tower import QRAMGate, TowerBackend, TowerCircuit, TowerError, TowerProgram, TowerState
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.boson.snapshot import encode_section
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.interpreter.runner import entry_call, replay
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.routines.resources import count_resources
from qiskit_tower.synthesis.compiler import compile_entry
from tests.support import bits
from tests.support.evaluating import random_state
from tests.support.random_programs import cases


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def toffolis(circuit):
    counts = bits.gate_counts(bits.flatten(circuit))
    return counts["ccx"] + counts["cswap"]


def valid_inputs(block, function, bound, generator):
    """Basis states on which the interpreter finds no fault."""
    layout, states = block.layout, []
    for _ in range(16):
        start = random_state(generator, layout, function)
        try:
            replay(layout.program, layout.spaces, (entry_call(function, bound),), *start)
        except TowerError:
            continue
        state = 0
        for var, qubits in zip(function.parameters, block.slot_qubits, strict=False):
            state |= layout.encode(start.variables[var.name], var.type) << qubits.start
        for number, qubits in block.section_qubits.items():
            state |= encode_section(layout, number, start.memory[number]) << qubits.start
        states.append(state)
    return states


def check_control(gate, states, count, wanted, generator):
    """With the controls met it is the gate; otherwise nothing, whatever variables and heap hold."""
    controlled = gate.control(count, ctrl_state=wanted)
    assert controlled.num_qubits == count + gate.num_qubits
    junk = [generator.getrandbits(gate.block.routing_start) for _ in range(8)]
    idle = [s << count | c for s in states + junk for c in range(2**count) if c != wanted]
    ends = [state << count | wanted for state in bits.run_circuit(alone(gate), states)]
    starts = [state << count | wanted for state in states]
    assert bits.run_circuit(alone(controlled), starts + idle) == ends + idle
    assert bits.run_circuit(alone(controlled.inverse()), ends + idle) == starts + idle


@given(cases())
def test_control_of_random_programs(case):
    compilation, generator = compile_source(case.source, case.word_size), random.Random(case.seed)
    function, layout = compilation.entry("main"), Layout.of(compilation.program, case.heap_size)
    block = compile_entry(layout, function, None, optimize=generator.random() < 0.85)
    if block.num_qubits > 3 and count_resources(block).toffolis < 5000:
        count = generator.choice([1, 1, 2, 3])
        states = valid_inputs(block, function, None, generator)
        check_control(TowerGate(block), states, count, generator.randrange(2**count), generator)


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize(
    ("module", "entry", "bound"),
    [("list", "sum", 3), ("list", "remove", 3), ("set", "insert", 2), ("queue", "push_back", 3)],
)
def test_control_of_ground(module, entry, bound, count):
    compilation, generator = compile_source(f"import ground.{module};", 3), random.Random(1)
    function = compilation.entry(entry)
    block = compile_entry(Layout.of(compilation.program, 5), function, bound, True)
    states = valid_inputs(block, function, bound, generator)
    assert states
    check_control(TowerGate(block), states, count, 2**count - 1, generator)


@pytest.mark.parametrize(
    ("module", "entry"), [("list", "length"), ("list", "remove"), ("set", "insert")]
)
def test_a_controlled_circuit_costs_little_more(module, entry):
    circuit = TowerCircuit.from_source(f"import ground.{module};", entry, 4, initialize=False)
    plain = toffolis(circuit)
    assert toffolis(circuit.control(annotated=False)) <= 1.3 * plain
    assert toffolis(circuit.inverse().control(annotated=True)) <= 1.3 * plain
    assert toffolis(alone(circuit.to_gate().control(3))) <= 1.5 * plain


@pytest.mark.parametrize(("count", "clean", "dirty"), list(product(range(7), range(3), range(4))))
def test_flip_under_many_controls(count, clean, dirty):
    if count <= 2 or clean or dirty:
        width = count + 1 + dirty
        gates = flip(range(count), count, range(width, width + clean), range(count + 1, width))
        states, mask = list(range(2**width)), 2**count - 1
        flipped = [state ^ (state & mask == mask) << count for state in states]
        assert bits.run_gates(gates, width + clean, states) == flipped


def test_a_gate_with_no_qubit_to_borrow():
    source = "fun main(a: bool, b: bool, c: bool) { c ^= a && b; }"
    gate = TowerCircuit.from_source(source).data[0].operation
    assert gate.num_qubits == 3
    expected = QuantumCircuit(4)
    expected.mcx([0, 1, 2], 3)
    assert Operator(gate.control()) == Operator(expected)


def test_controls_nest_and_survive_pickling():
    gate = TowerCircuit.from_source("fun main(x: uint) { x += 1; }").data[0].operation
    nested = gate.control(1, ctrl_state=0).control(2, ctrl_state="01")
    assert isinstance(nested, ControlledGate)
    assert nested == gate.control(3, ctrl_state=0b001) != gate.control(3)
    assert pickle.loads(pickle.dumps(nested)) == nested
    assert gate.control(0) == gate
    assert bits.run_circuit(alone(nested), [5 << 3 | 1, 5 << 3 | 5]) == [6 << 3 | 1, 5 << 3 | 5]


def test_a_controlled_circuit_sets_its_heap_up_only_under_the_control():
    source = "fun main(p: ptr<bool>) { let q <- alloc<bool>; p <-> q; let q -> null; }"
    circuit = TowerCircuit.from_source(source, heap_size=2)
    circuit.global_phase = 0.4
    both = QuantumCircuit(1 + circuit.num_qubits)
    both.h(0)
    both.compose(circuit.control(annotated=False), inplace=True)
    expected = np.zeros(2**both.num_qubits, complex)
    expected[0], expected[1::2] = 1, Statevector(circuit).data
    assert np.allclose(Statevector(both).data, expected / np.sqrt(2))
    found = TowerState(both, fold_symmetry=False).to_dict()
    assert found == pytest.approx(Statevector(both).to_dict(decimals=12))


def test_controlled_symmetrization_leaves_any_heap_alone_when_off():
    source = "fun main() { let p <- alloc<bool>; let p -> alloc<bool>; }"
    gate = TowerCircuit.from_source(source, heap_size=3).data[0].operation
    heap = Statevector.from_label("0" * (gate.num_qubits - gate.section.bits) + "+r" * 4 + "10")
    assert heap.evolve(gate.control(2)) == heap


def test_a_controlled_circuit_keeps_its_own_gates_and_parameters():
    circuit = TowerCircuit.from_source("fun main(x: uint) { x += 1; }", word_size=2)
    circuit.ry(angle := Parameter("angle"), 0)
    circuit.tower("let b <- true;").cswap(0, 1, circuit.register("b"))
    controlled = circuit.control(annotated=False).assign_parameters({angle: 0.3})
    inner = Operator(circuit.assign_parameters({angle: 0.3})).data
    expected = np.kron(np.eye(len(inner)), np.diag([1, 0])) + np.kron(inner, np.diag([0, 1]))
    assert np.allclose(Operator(controlled).data, expected)
    assert TowerState(controlled).to_dict() == pytest.approx({"0" * controlled.num_qubits: 1})


def test_a_controlled_qram_takes_its_controls_at_the_root():
    gate = QRAMGate(7, 2)
    assert toffolis(alone(gate.control())) == toffolis(alone(QRAMGate(7, 2, controlled=True)))
    starts = [(0b1110 << 5 | 0b01 << 3 | 1) << 4 | controls for controls in range(16)]
    ends = [*starts[:15], (0b1101 << 5 | 0b10 << 3 | 1) << 4 | 15]
    assert bits.run_circuit(alone(gate.control(4)), starts) == ends


@pytest.mark.parametrize("state", [0, 1])
@pytest.mark.parametrize("method", [None, "tower"])
def test_the_backend_takes_a_controlled_block_whole_on_a_folded_heap(state, method):
    circuit = TowerProgram.from_source("import ground.stack; import ground.list;").circuit()
    circuit.tower("let l <- default<ptr<list>>; let c <- false; let x <- 5;")
    circuit.h(circuit.register("c"))
    push = circuit.tower("push_front(l, x);").data[-1]
    gate = push.operation.control(ctrl_state=state)
    circuit.append(gate, [*circuit.register("c"), *push.qubits])
    circuit.tower("let n <- length[3](l);")
    circuit.measure_variables("c", "n")
    lowered = transpile(circuit, TowerBackend(), init_method=method)
    assert gate.name in lowered.count_ops()
    counts = TowerBackend().run(lowered, seed_simulator=1).result().get_counts()
    assert circuit.decode_counts(counts).keys() == {(bool(state), 2), (not state, 1)}


@pytest.mark.parametrize("exponent", [3, 0, -2])
def test_whole_powers_of_a_wide_gate_need_no_matrix(exponent):
    circuit = TowerCircuit.from_source("fun main(x: uint) { x += 5; }", word_size=40)
    for gate in (circuit.to_gate(), circuit.data[-1].operation):
        (bits_after,) = TowerState(alone(gate.power(exponent))).to_dict()
        assert int(bits_after, 2) == 5 * exponent % 2**40


def test_a_qram_takes_numpy_sizes():
    assert QRAMGate(np.int64(3), np.int64(2)) == QRAMGate(3, 2)
