"""`estimate` against the decomposed gates, through loops, powers, controls and files."""

import pickle
from dataclasses import replace

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)

from qiskit_tower import QRAMGate, TowerError, TowerProgram, estimate
from qiskit_tower.estimation import (
    Cost,
    block_cost,
    circuit_cost,
    operation_cost,
    resources_of,
    set_up_cost,
)
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.transpiler import CountResources, LowerTowerGates, UncomputeByMeasurement
from tests.support.decomposed import counted, depth, figures, unrolled

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.TowerWarning")
conventions = pytest.mark.parametrize("uncompute", ["unitary", "measure"])

SOURCE = """import ground.list; import ground.stack;
const T: uint[4] = [3, 1, 2, 7];
fun main(l: ptr<list>, x: uint, i: uint<2>) -> uint { x += T[i]; return sum[4](l); }"""
PROGRAM = TowerProgram.from_source(SOURCE, word_size=3, heap_size=4)
BLOCK = PROGRAM.circuit("main", initialize=False).data[-1].operation


def alone(op):
    circuit = QuantumCircuit(op.num_qubits)
    circuit.append(op, circuit.qubits)
    return circuit


def custom(op):
    circuit = alone(op)
    circuit.ccx(0, 1, 2)
    return circuit.to_gate()


def assert_as_decomposed(circuit, uncompute):
    built = UncomputeByMeasurement()(circuit) if uncompute == "measure" else circuit
    gates, cost = unrolled(LowerTowerGates()(built)), estimate(circuit, uncompute)
    assert figures(cost) == counted(gates, 4 if uncompute == "measure" else 7)
    assert depth(gates) <= cost.toffoli_depth <= cost.toffolis
    assert cost.qubits == circuit.num_qubits
    return cost


@conventions
@pytest.mark.parametrize("symmetrize", [False, True])
def test_set_up_blocks_loops_and_own_gates(uncompute, symmetrize):
    circuit = PROGRAM.circuit(symmetrize=symmetrize)
    circuit.tower("let l <- default<ptr<list>>; let x <- 1;")
    circuit.h(0)
    circuit.ry(0.3, 1)
    circuit.t(1)
    circuit.tower("push_front(l, x); let y <- 2;")
    with circuit.for_loop(range(1, 8, 3)):
        circuit.tower("with { let n <- sum[4](l); } do y += n;")
        circuit.ccz(0, 1, 2)
    circuit.measure_all()
    cost = assert_as_decomposed(circuit, uncompute)
    assert (cost.symmetrization_toffolis > 0) == symmetrize
    assert cost.scratch_qubits == circuit.num_ancillas


@conventions
@pytest.mark.parametrize(
    "op",
    [
        BLOCK.inverse(),
        BLOCK.control(1),
        BLOCK.inverse().control(3, ctrl_state=5),
        BLOCK.power(-2),
        BLOCK.power(2).control(1),
        AnnotatedOperation(BLOCK, [ControlModifier(2), InverseModifier()]),
        AnnotatedOperation(custom(BLOCK), [PowerModifier(-2)]),
        AnnotatedOperation(custom(BLOCK.control(1)), [InverseModifier()]),
        custom(BLOCK.power(2, annotated=True)),
        QRAMGate(5, 2),
        QRAMGate(5, 2, controlled=True).control(3).inverse(),
    ],
    ids=lambda op: op.name[:12],
)
def test_controls_inverses_and_powers(op, uncompute):
    cost = assert_as_decomposed(alone(op), uncompute)
    assert 0 < cost.qram_accesses <= cost.qram_toffolis <= cost.toffolis


@conventions
def test_a_control_keeps_the_toffolis_of_the_qram_apart(uncompute):
    plain, controlled = (operation_cost(op, uncompute) for op in (BLOCK, BLOCK.control(1)))
    assert (controlled.qram_accesses, controlled.qram_toffolis) == (
        plain.qram_accesses,
        plain.qram_toffolis,
    )


@conventions
def test_nothing_is_unrolled(uncompute):
    once = figures(estimate(alone(BLOCK.control(1)), uncompute))
    power = AnnotatedOperation(BLOCK, [PowerModifier(10**9)])
    inner = QuantumCircuit(power.num_qubits)
    inner.append(power, inner.qubits)
    wrapped = Gate("wrapped", power.num_qubits, [])
    wrapped.definition = inner
    circuit = QuantumCircuit(power.num_qubits + 1)
    with circuit.for_loop(range(10**12)), circuit.for_loop([1, 5, 2]):
        circuit.append(wrapped.control(1, annotated=True), circuit.qubits)
    assert figures(estimate(circuit, uncompute)) == tuple(3 * 10**21 * count for count in once)


def test_a_high_power_joins_a_tower_circuit():
    circuit = PROGRAM.circuit("main")
    before, gate = estimate(circuit), PROGRAM.circuit("main", initialize=False).to_gate()
    circuit.append(gate.power(-(10**12)), circuit.qubits)
    assert estimate(circuit).toffolis == before.toffolis + 10**12 * PROGRAM.count().toffolis


@conventions
def test_count_the_pass_and_the_parts_agree(uncompute):
    circuit = PROGRAM.circuit("main")
    whole, apart = estimate(circuit, uncompute), PROGRAM.count(uncompute=uncompute)
    (counter := CountResources(uncompute))(circuit)
    assert counter.property_set["tower_resources"] == apart
    assert whole.toffolis == apart.toffolis + apart.symmetrization_toffolis
    block = BLOCK.block
    parts = [set_up_cost(block.layout, section) for section in block.sections]
    total = sum(parts, block_cost(block, uncompute))
    assert total == circuit_cost(circuit, uncompute)
    qubits = {f"{kind}_qubits" for kind in ("variable", "scratch", "heap")}
    assert resources_of(total, uncompute, **{q: getattr(apart, q) for q in qubits}) == whole


def test_costs_add_up():
    cost = block_cost(BLOCK.block) + operation_cost(library.MCXGate(5))
    assert cost + cost + cost == 3 * cost
    assert (0 * cost, (9 * cost).helper_qubits) == (Cost(), 3)


def test_files_and_pickles_keep_the_cost(tmp_path):
    circuit = PROGRAM.circuit("main")
    export_circuit(circuit, tmp_path / "saved.tower")
    cost = estimate(circuit, "measure")
    assert estimate(load_circuit(tmp_path / "saved.tower"), "measure") == cost
    assert estimate(pickle.loads(pickle.dumps(circuit)), "measure") == cost
    assert pickle.loads(pickle.dumps(cost)) == cost


def test_gates_on_other_qubits_run_at_once():
    circuit = QuantumCircuit(7, 1)
    circuit.ccx(0, 1, 2)
    circuit.ccx(3, 4, 5)
    assert estimate(circuit).toffoli_depth == 1
    circuit.measure(2, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.ccx(3, 4, 6)
    with otherwise:
        circuit.cswap(3, 4, 6)
    assert (estimate(circuit).toffolis, estimate(circuit).toffoli_depth) == (4, 3)


def test_ladders_share_their_helpers():
    circuit = QuantumCircuit(10)
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.mcx([5, 6, 7, 8], 9)
    cost = estimate(circuit)
    assert (cost.toffolis, cost.toffoli_depth, cost.qubits, cost.helper_qubits) == (10, 10, 10, 2)
    assert "helper qubits" in str(cost)


def test_a_controlled_custom_gate_has_the_controls_on_each_gate_and_on_its_phase():
    inner = QuantumCircuit(3, global_phase=0.3)
    inner.cx(0, 1)
    inner.ccx(0, 1, 2)
    cost = operation_cost(inner.to_gate().control(1, annotated=True))
    assert (cost.toffolis, cost.rotations, cost.helper_qubits) == (1 + 3, 1, 1)


def test_roots_and_parameters():
    assert operation_cost(library.SGate().power(0.5, annotated=True)).lone_t_gates == 1
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(5), None, None, None, None, label=None):
        circuit.rz(Parameter("angle"), 0)
    assert estimate(circuit).rotations == 5


def test_what_has_no_cost_is_refused_by_name():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.x(0)
    for bad, words in [
        (circuit, "`while_loop` is unknown, since it has no bound"),
        (alone(Gate("mystery", 2, [])), "cost of `mystery` is unknown"),
        (alone(BLOCK.power(0.5, annotated=True)), "`tower_main_.*power that is not whole"),
        (PROGRAM, "takes a `QuantumCircuit`, not a `TowerProgram`"),
    ]:
        with pytest.raises(TowerError, match=words):
            estimate(bad)
    with pytest.raises(TowerError, match="`uncompute` must be"):
        estimate(QuantumCircuit(1), "measured")


def test_a_report_gives_both_models():
    cost = replace(estimate(alone(QRAMGate(7, 4))), toffolis=100)
    assert (cost.qram_toffolis, cost.unit_qram_steps) == (7 * 4 + 2 * (7 - 3), 100 - 36 + 1)
    assert [line.split()[2] for line in str(cost).splitlines() if "unit-qRAM" in line] == ["65"]
