"""`UncomputeByMeasurement`: its amplitudes, its cost, and where its circuits run."""

import pickle
import random
from collections import Counter

import kickmix
import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import PassManager
from qiskit_aer import AerSimulator

from qiskit_tower import QRAMGate, TowerBackend, TowerError, TowerProgram, TowerState
from qiskit_tower.backend.reading import plan
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.gates.lookup import LookupGate
from qiskit_tower.routines.routine import LookupShape
from qiskit_tower.routines.table import Table
from qiskit_tower.simulator.steps import Choose, Measure, RunBlock
from qiskit_tower.transpiler import CountResources, UncomputeByMeasurement
from tests.support import bits, phases

ADD = "fun main(x: uint, y: uint) { x += y; }"
LIST = "import ground.list; import ground.stack;"


def erase(circuit):
    return PassManager([UncomputeByMeasurement()]).run(circuit)


def counted(circuit, uncompute="unitary"):
    counter = CountResources(uncompute)
    counter(circuit)
    cost = counter.property_set["tower_resources"]
    return cost.toffolis, cost.cnots, cost.measurements


def gate_of(source, entry="main", bound=None, **sizes):
    circuit = TowerProgram.from_source(source, **sizes).circuit(entry, bound, initialize=False)
    return circuit.data[0].operation


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def assert_same(gate, states):
    """The erased gate has the amplitudes of the gate, and the cost foretold."""
    dynamic = phases.erased(gate)
    found = phases.run(phases.listed(dynamic), gate.num_qubits, states)
    assert found == (bits.run_circuit(alone(gate), states), True)
    assert counted(alone(gate), "measure") == counted(dynamic)
    return counted(dynamic)[0]


def interference():
    """An addition and its inverse between Hadamards, which gives zeros unless a sign is wrong."""
    gate = gate_of(ADD, word_size=4)
    circuit = QuantumCircuit(gate.num_qubits, 8)
    circuit.h(range(8))
    circuit.append(gate, circuit.qubits)
    circuit.h(range(8))
    circuit.measure(range(8), range(8))
    return circuit


def own_outcomes(backend, circuit, shots=64):
    counts = backend.run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    return {key.replace(" ", "")[-8:] for key in counts}


def without(circuit, position):
    broken = circuit.copy_empty_like()
    for part in circuit.data[:position] + circuit.data[position + 1 :]:
        broken.append(part)
    return broken


def fix_ups(circuit):
    return [at for at, part in enumerate(circuit.data) if part.name == "if_else"]


def test_the_count_is_that_of_the_circuit():
    program = TowerProgram.from_source(LIST, word_size=3, heap_size=5)
    for entry, bound in [("sum", 3), ("remove", 2), ("push_front", None)]:
        cost = program.count(entry, bound, uncompute="measure")
        dynamic = erase(program.circuit(entry, bound, initialize=False))
        built = phases.figures(phases.listed(dynamic))
        assert (cost.toffolis, cost.cnots, cost.gates, cost.measurements) == built
        assert dynamic.count_ops()["reset"] == cost.measurements
        assert (cost.t_count, cost.qubits) == (4 * cost.toffolis, dynamic.num_qubits)
        assert sum(function.toffolis for function in cost.functions) == cost.toffolis
        assert 0 < cost.qram_toffolis < program.count(entry, bound).qram_toffolis


def test_reports_name_their_convention():
    program = TowerProgram.from_source(ADD)
    assert "uncompute: unitary" in str(program.count())
    assert "uncompute: measure" in str(program.count(uncompute="measure"))
    for bad in (lambda: program.count(uncompute="measured"), lambda: CountResources(None)):
        with pytest.raises(TowerError, match='"unitary" or "measure"'):
            bad()


def test_a_call_that_is_undone_erases_its_result():
    source = """
    fun all[n](x: uint) -> bool { let b <- x == 255; return b; }
    fun main(x: uint, y: bool, z: bool) { with { let b <- all[1](x); } do if b y <-> z; }
    """
    # Seven ANDs and the swap, and the six ANDs again with which to fix the sign of the result.
    assert assert_same(gate_of(source), range(1024)) == 14


def test_a_false_assertion_is_not_erased():
    gate = gate_of("fun main(x: uint, y: uint) { let b <- x < y; let b -> x == y; }", word_size=3)
    assert assert_same(gate, range(64)) < counted(alone(gate))[0]


@pytest.mark.parametrize("controls", [0, 1, 2, 3])
def test_lookups_and_accesses(controls):
    rng = random.Random(controls)
    gates = [(QRAMGate(5, 2), 15), (QRAMGate(3, 1, controlled=True).inverse(), 7)]
    for low in range(1, 6):
        entries = [rng.getrandbits(3) * (at // 8 != 1) for at in range(27)]
        gates.append((LookupGate(LookupShape(Table.of(5, entries, 3), low)), 8))
    for gate, inputs in gates:
        states = [rng.getrandbits(inputs + controls) | n % 2 * (2**controls - 1) for n in range(99)]
        gate = gate.control(controls)
        assert assert_same(gate, states) < counted(alone(gate))[0]


def test_gates_inside_other_gates():
    gate = gate_of(ADD, word_size=4)
    wrapped = alone(gate).to_gate()
    assert assert_same(wrapped.inverse(), range(256)) == 3
    half_open = gate.control(2, ctrl_state=1)
    assert assert_same(half_open, range(1024)) < counted(alone(half_open))[0]
    expected = bits.run_circuit(alone(gate.control(1)), range(512))
    for controlled in (wrapped.control(1, annotated=True), wrapped.control(1, annotated=False)):
        operations = phases.listed(dynamic := phases.erased(controlled))
        assert phases.run(operations, dynamic.num_qubits, range(512)) == (expected, True)
        assert counted(alone(controlled), "measure") == counted(dynamic)


def test_powers():
    gate = gate_of(ADD, word_size=4)
    dynamic = phases.erased(gate.power(-2, annotated=True))
    expected = bits.run_circuit(alone(gate.power(-2)), range(256))
    assert phases.run(phases.listed(dynamic), gate.num_qubits, range(256)) == (expected, True)
    assert counted(dynamic)[0] == 6


def test_control_flow():
    gate = gate_of(ADD, word_size=4)
    circuit = QuantumCircuit(gate.num_qubits, 8)
    circuit.x([4, 5])
    with circuit.for_loop(range(9)):
        circuit.append(gate, circuit.qubits)
        circuit.measure(3, 3)
        with circuit.if_test((3, 1)):
            circuit.break_loop()
    circuit.measure(range(8), range(8))
    dynamic, aer = erase(circuit), AerSimulator()
    assert counted(dynamic) == counted(circuit, "measure") != counted(circuit)
    assert own_outcomes(TowerBackend(), dynamic) == {"00111001"}
    assert own_outcomes(aer, transpile(dynamic, aer), 8) == {"00111001"}


def test_aer_has_the_same_amplitudes_whatever_the_outcomes():
    gate = gate_of("fun main(x: uint, y: uint) { x += y * y; }", word_size=3)
    circuit, rng = QuantumCircuit(gate.num_qubits), np.random.default_rng(0)
    for qubit in range(6):
        circuit.u(*rng.random(3) * 3, qubit)
    circuit.append(gate, circuit.qubits)
    aer, expected = AerSimulator(method="statevector"), Statevector(circuit.decompose(reps=2))
    dynamic = transpile(erase(circuit), aer, optimization_level=0)
    dynamic.save_statevector(pershot=True)
    result = aer.run(dynamic, shots=12, seed_simulator=1).result()
    assert len(result.get_counts()) > 1
    for state in result.data()["statevector"]:
        assert abs(expected.inner(state)) == pytest.approx(1)


def test_each_dropped_fix_up_shows():
    dynamic, aer = erase(interference()), AerSimulator()
    assert own_outcomes(aer, transpile(dynamic, aer)) == {"0" * 8}
    assert own_outcomes(TowerBackend(), dynamic) == {"0" * 8}
    bare = phases.erased(gate_of(ADD, word_size=4))
    assert len(fix_ups(dynamic)) >= 2
    for position in fix_ups(dynamic):
        broken = without(dynamic, position)
        assert len(own_outcomes(aer, transpile(broken, aer))) > 1
        assert len(own_outcomes(TowerBackend(), broken)) > 1
    for position in fix_ups(bare):
        operations = phases.listed(without(bare, position))
        assert not phases.run(operations, bare.num_qubits, range(256))[1]


def signs_in_kickmix(operations, states, num_qubits):
    """The ends, and the signs that the states gain under each of some draws."""
    lines = []
    for name, qubits, clbit in operations:
        targets = [f"q{qubit}" for qubit in qubits]
        if name == "measure":
            lines.append(f"HMR {targets[0]} b{clbit}")
        elif name.endswith("swap"):
            *control, left, right = targets
            flip = " ".join(["C" * len(control) + "CX", *control, left, right])
            lines += [f"CX {right} {left}", flip, f"CX {right} {left}"]
        elif name not in ("h", "reset"):
            lines.append(
                " ".join([name.upper(), *targets, *[f"if b{clbit}"] * (clbit is not None)])
            )
    circuit, draws = kickmix.Circuit("\n".join(lines)), []
    for seed in range(6):
        ends, signs = [], set()
        for state in states:
            # One shot at a time, so that all states meet the same outcomes.
            simulator = kickmix.Simulator(batch_size=1, seed=seed)
            ones = [f"X q{qubit}" for qubit in range(num_qubits) if state >> qubit & 1]
            simulator.do(kickmix.Circuit("\n".join(ones)))
            simulator.do(circuit)
            read = [simulator.read_within_shot(kickmix.q(q), 0) for q in range(num_qubits)]
            ends.append(sum(int(bit) << at for at, bit in enumerate(read)))
            signs.add(simulator.read_shot_phase(0))
        draws.append(len(signs))
    return ends, max(draws)


def test_kickmix_agrees():
    gate = gate_of(LIST, "sum", 4, word_size=3, heap_size=7)
    rng, dynamic = random.Random(0), phases.erased(gate)
    states = [rng.getrandbits(gate.block.routing_start) for _ in range(16)]
    expected = bits.run_circuit(alone(gate), states)
    assert signs_in_kickmix(phases.listed(dynamic), states, gate.num_qubits) == (expected, 1)
    broken = phases.listed(without(dynamic, fix_ups(dynamic)[0]))
    assert signs_in_kickmix(broken, states, gate.num_qubits) == (expected, 2)


def list_circuit():
    circuit = TowerProgram.from_source(LIST, word_size=3, heap_size=15).circuit()
    circuit.tower("let l <- default<ptr<list>>; let x <- 0;")
    circuit.h(circuit.register("x"))
    circuit.tower("let a <- x; push_front(l, a); let b <- 3; push_front(l, b);")
    circuit.tower("let total <- sum[3](l);")
    return circuit


@pytest.mark.parametrize("route", ["direct", "pickle", "tower", 0, 1, 2, 3])
def test_the_backend_keeps_its_folding(route, tmp_path):
    circuit = list_circuit()
    dynamic = erase(circuit)
    if route == "pickle":
        dynamic = pickle.loads(pickle.dumps(dynamic))
    elif route == "tower":
        export_circuit(dynamic, tmp_path / "erased.tower")
        dynamic = load_circuit(tmp_path / "erased.tower")
    elif route != "direct":
        dynamic = transpile(dynamic, TowerBackend(), optimization_level=route)
    assert dynamic.count_ops()["measure"] > 100
    state = TowerState(dynamic)
    assert state.equiv(TowerState(circuit))
    assert state.probabilities("x", "total") == pytest.approx(
        {(x, (x + 3) % 8): 1 / 8 for x in range(8)}
    )


@pytest.mark.parametrize("suffix", ["qpy", "qasm"])
def test_exports_run_without_splitting_shots(suffix, tmp_path):
    export_circuit(erase(interference()), path := tmp_path / f"erased.{suffix}")
    loaded, aer = load_circuit(path), AerSimulator()
    assert loaded.count_ops()["reset"] == 2
    assert not [
        step for step in plan(loaded).steps if isinstance(step, Measure | Choose | RunBlock)
    ]
    assert own_outcomes(TowerBackend(), loaded) == {"0" * 8}
    assert own_outcomes(aer, transpile(loaded, aer)) == {"0" * 8}


def test_the_original_circuit_decodes_the_counts():
    circuit = list_circuit()
    circuit.measure_variables("x", "total")
    counts = TowerBackend().run(erase(circuit), shots=400).result().get_counts()
    assert circuit.decode_counts(counts).keys() == {(x, (x + 3) % 8) for x in range(8)}


def test_a_fault_of_the_program_is_still_reported():
    source = "fun main(x: uint, y: uint) { let b <- x < y; let b -> x == y; }"
    dynamic = erase(TowerProgram.from_source(source).circuit("main", inputs={"y": 1}))
    with pytest.raises(TowerError, match="un-assign"):
        TowerState(dynamic)


ARRAYS = {
    "sort": "with { let c <- a[0] > a[1]; } do if c { a[2] <-> a[3]; }",
    "insert": "with { let r: uint<2> <- 0; for k in 0..3 { if a[k] < x { r += 1; } } }"
    "do with { let v <- a[r]; } do i += v as uint<2>;",
    "swap": "a[i] <-> x; if i > 0 { a[i + 1] <-> x; }",
    "copy": "with { let b <- a; let v <- 5; b[i] <-> v; let e <- b[0] == b[3]; } do if e x += 1;",
    "table": "if x != 0 { with { let t <- T[a[x]]; } do i += t as uint<2>; }",
    "divide": "with { let q <- a[0] / x; } do a[1] += q * T[x];",
}


def array_gate(name):
    head = "const T: uint[7] = { 3, 1, 4, 7, 5, 0, 2 }; fun main(a: uint[4], x: uint, i: uint<2>)"
    return gate_of(f"{head} {{ {ARRAYS[name]} }}", word_size=3)


@pytest.mark.parametrize("name", ARRAYS)
def test_without_their_marks_blocks_still_have_one_final_state(name):
    gate = array_gate(name)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.h(range(1, 17, 2))
    circuit.append(gate, circuit.qubits)
    dynamic = erase(circuit)
    assert dynamic.data[-1].name.startswith("end_")
    found, expected = TowerState(without(dynamic, len(dynamic) - 1)), TowerState(circuit)
    assert found.to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays_and_tables(name):
    gate, rng = array_gate(name), random.Random(0)
    for use, inputs in ((gate, 17), (gate.inverse(), 17), (gate.control(1), 18)):
        states = [rng.getrandbits(inputs) for _ in range(200)]
        assert assert_same(use, states) < counted(alone(use))[0]


def test_qiskit_writes_it_as_it_is():
    assert qasm3.dumps(erase(interference())).count("reset") == 2


def test_outcomes_are_fair_coins_that_later_steps_can_read():
    dynamic = erase(interference())
    with dynamic.if_test((dynamic.cregs[-1][0], 1)):
        dynamic.x(0)
    dynamic.measure(0, 0)
    counts = TowerBackend().run(dynamic, shots=4000, seed_simulator=1).result().get_counts()
    seen = Counter()
    for key, count in counts.items():
        erasure, own = key.split()
        seen[erasure[-1], own] += count
    assert seen == pytest.approx({("0", "00000000"): 2000, ("1", "00000001"): 2000}, rel=0.1)
    plain = TowerBackend().run(erase(interference()), shots=10**6).result().get_counts()
    assert [*plain.values()] == pytest.approx([10**6 / len(plain)] * len(plain), rel=0.02)
    assert len(plain) == 2 ** len(dynamic.cregs[-1])


def test_a_circuit_with_nothing_to_erase_stays_as_it_is():
    circuit = TowerProgram.from_source("fun main(x: uint, y: uint) { x ^= y; }").circuit("main")
    assert erase(circuit).count_ops() == circuit.count_ops() and not erase(circuit).clbits
    once = erase(interference())
    assert erase(once) == once
