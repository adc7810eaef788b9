"""The public passes and the `tower` stage, against Qiskit's matrices."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CRZGate, MCXGate, RYGate, RZGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector, random_statevector
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerProgram, TowerState
from qiskit_tower.transpiler import (
    CountResources,
    LowerToCliffordT,
    LowerTowerGates,
    SimplifyReversible,
    UseRelativePhaseToffolis,
)

WIDTH = 5
CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "z"]
_STANDARD = get_standard_gate_name_mapping()
_NAMES = ["x", "cx", "ccx"] * 4 + ["swap", "cswap", "cswap", "h", "z", "cz", "t", "tdg", "s", "y"]
_GATES = [
    *(_STANDARD[name] for name in [*_NAMES, "ccz", "ch", "rccx", "iswap", "dcx", "sx", "cs"]),
    *(kind(angle) for kind in (CRZGate, RYGate, RZGate) for angle in (0.3, -0.3)),
    *(MCXGate(count, ctrl_state=state) for count, state in [(1, 0), (2, 1), (3, 7), (3, 2)]),
]


@st.composite
def circuits(draw):
    """Random gates, of which many come again later, so that there is much to cancel and pair."""
    places = st.permutations(range(draw(st.sampled_from([4, WIDTH]))))
    pool = draw(st.lists(st.tuples(st.sampled_from(_GATES), places), min_size=1, max_size=7))
    gates = draw(st.lists(st.sampled_from(pool), max_size=12))
    middle = draw(st.lists(st.sampled_from(pool), max_size=2))
    circuit = QuantumCircuit(WIDTH)
    for gate, qubits in [*gates, *middle, *((gate.inverse(), on) for gate, on in gates[::-1])]:
        circuit.append(gate, qubits[: gate.num_qubits])
    return circuit


def resources(circuit):
    manager = PassManager(CountResources())
    manager.run(circuit)
    return manager.property_set["tower_resources"]


@pytest.mark.parametrize(
    "kind", [LowerTowerGates, SimplifyReversible, UseRelativePhaseToffolis, LowerToCliffordT]
)
@given(circuit=circuits())
def test_a_pass_keeps_the_unitary_with_its_phase(kind, circuit):
    assert Operator(kind()(circuit)) == Operator(circuit)


@given(circuits(), st.integers(0, 3), st.booleans(), st.sampled_from([["cx", "u"], CLIFFORD_T]))
def test_the_stage_is_right_and_no_worse_on_any_circuit(circuit, level, zeroed, basis):
    if basis is CLIFFORD_T:  # Qiskit may approximate the other gates.
        circuit.data = [part for part in circuit.data if part.name in (*_NAMES, "ccz", "rccx")]
    options = {"basis_gates": basis, "optimization_level": level, "qubits_initially_zero": zeroed}
    ours, usual = transpile(circuit, init_method="tower", **options), transpile(circuit, **options)
    if zeroed and any(len(part.qubits) > 3 for part in circuit.data):
        # Qiskit's own synthesis then takes idle qubits for zero.
        assert Statevector(Operator.from_circuit(ours).data[:, 0]).equiv(Statevector(circuit))
    else:
        assert Operator.from_circuit(ours).equiv(Operator(circuit))
    assert resources(ours).cnots <= resources(usual).cnots


def test_flips_cancel_though_their_control_changes_in_between():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 2)
    circuit.cx(3, 0)
    circuit.t(0)
    circuit.cx(3, 0)
    circuit.ccx(1, 0, 2)
    assert SimplifyReversible()(circuit).count_ops() == {"cx": 2, "t": 1}


def test_toffolis_with_a_negated_control_merge():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    circuit.x(0)
    circuit.ccx(0, 1, 2)
    assert SimplifyReversible()(circuit).count_ops() == {"cx": 1, "x": 1}


@pytest.mark.parametrize("between", ["barrier", "measure", "reset", "if_test"])
def test_nothing_cancels_or_pairs_across(between):
    circuit = QuantumCircuit(3, 1)
    circuit.ccx(0, 1, 2)
    if between == "if_test":
        with circuit.if_test((0, True)):
            circuit.x(0)
    else:
        getattr(circuit, between)(*[0, 0][: 1 + (between == "measure")])
    circuit.ccx(0, 1, 2)
    assert PassManager([SimplifyReversible(), UseRelativePhaseToffolis()]).run(circuit) == circuit


def test_only_an_uncomputed_toffoli_takes_four_t_gates():
    circuit = QuantumCircuit(5)
    circuit.ccx(0, 1, 2)
    circuit.ccx(2, 3, 4)
    circuit.ccx(1, 0, 2)
    assert resources(LowerToCliffordT()(circuit)).t_count == 4 + 7 + 4


def test_a_comparison_pairs_all_but_its_last_toffoli():
    source = "fun main(x: uint, y: uint) -> bool { let less <- x < y; return less; }"
    circuit = TowerCircuit.from_source(source)
    paired = resources(circuit).toffolis - 1
    assert resources(LowerToCliffordT()(circuit)).t_count == 4 * paired + 7


def test_clifford_t_keeps_every_amplitude_of_a_tower_block():
    source = "fun main(x: uint, y: uint) -> bool { let less <- x < y; x += y; return less; }"
    circuit = TowerCircuit.from_source(source, word_size=3)
    lowered = LowerToCliffordT()(circuit)
    assert lowered.count_ops().keys() <= {"cx", "h", "t", "tdg", "x"}
    assert resources(lowered).t_count < 0.8 * resources(circuit).t_count
    state = random_statevector(2**circuit.num_qubits, seed=1)
    assert state.evolve(lowered) == state.evolve(circuit)


def test_clifford_t_keeps_the_amplitudes_of_lists_in_superposition():
    program = TowerProgram.from_source(
        "import ground.list; import ground.stack;", word_size=2, heap_size=2
    )
    circuit = program.circuit().tower("let l <- default<ptr<list>>; let x <- 0;")
    circuit.h(circuit.register("x"))
    circuit.tower("if x != 0 { push_front(l, x); } push_front(l, 1); let total <- sum[2](l);")
    lowered = LowerToCliffordT()(circuit)
    assert resources(lowered).t_count < 0.85 * resources(circuit).t_count
    expected = TowerState(circuit, fold_symmetry=False).to_dict()
    assert TowerState(lowered).to_dict() == pytest.approx(expected)


def test_counts_agree_with_the_program_and_with_the_lowered_circuit():
    program = TowerProgram.from_source("import ground.set;", word_size=3, heap_size=5)
    cost, found = program.count("insert", 2), resources(program.circuit("insert", 2))
    lowered = resources(LowerTowerGates()(program.circuit("insert", 2, symmetrize=False)))
    for name in ("qubits", "toffolis", "t_count", "cnots"):
        assert getattr(found, name) == getattr(lowered, name) == getattr(cost, name)
    opened = resources(program.circuit("insert", 2, initialize=False).decompose())
    assert found.qram_accesses == opened.qram_accesses == cost.qram_accesses
    assert found.symmetrization_toffolis > 0 == lowered.symmetrization_toffolis


def test_counts_follow_loops():
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(5)):
        circuit.ccx(0, 1, 2)
    assert (resources(circuit).toffolis, resources(circuit).active_qubits) == (5, 3)


@pytest.mark.parametrize("level", range(4))
def test_the_stage_cancels_across_blocks_and_wrapped_gates(level):
    block = TowerCircuit.from_source("import ground.list;", "sum", 2, heap_size=3, word_size=2)
    own = QuantumCircuit(3)
    own.ccx(0, 1, 2)
    circuit = QuantumCircuit(block.num_qubits)
    circuit.append(block.to_gate(), circuit.qubits)
    circuit.append(own.to_gate(), [0, 1, 2])
    circuit.ccx(1, 0, 2)
    circuit.compose(block.inverse(), inplace=True)
    manager = generate_preset_pass_manager(level, basis_gates=["cx", "u"], init_method="tower")
    assert manager.run(circuit).size() == 0


@pytest.mark.parametrize("level", range(4))
def test_the_stage_keeps_blocks_whole_for_the_backend(level):
    circuit = TowerCircuit.from_source("import ground.stack;", "push_front", inputs={"x": 3})
    lowered = transpile(circuit, TowerBackend(), init_method="tower", optimization_level=level)
    assert lowered.count_ops() == circuit.count_ops()
    for count, method in ((1, "tower"), (2, None)):
        controlled = circuit.control(count, annotated=False)
        options = {"init_method": method, "optimization_level": level}
        lowered = transpile(controlled, TowerBackend(), **options)
        assert lowered.size() == circuit.size()


def test_an_annotated_control_of_a_plain_circuit_becomes_the_cheap_one():
    block = TowerCircuit.from_source("import ground.list;", "length", 3, initialize=False)
    plain = QuantumCircuit(block.num_qubits).compose(block).control(annotated=True)
    assert resources(plain) == resources(block.control(annotated=True))
    assert resources(plain).toffolis < 1.3 * resources(block).toffolis


def test_the_stage_says_why_a_vast_symmetrization_is_refused():
    circuit = TowerCircuit.from_source("import ground.stack;", "push_front", heap_size=1000)
    with pytest.raises(TowerError, match="symmetrize=False"):
        transpile(circuit, basis_gates=["cx", "u"], init_method="tower")


def test_blocks_inside_control_flow_are_lowered():
    block = TowerCircuit.from_source("fun main(x: uint) { x += 1; }", word_size=3)
    circuit = QuantumCircuit(block.num_qubits, 1)
    with circuit.if_test((0, False)):
        circuit.compose(block, circuit.qubits, inplace=True)
    (inner,) = LowerToCliffordT()(circuit).data[0].operation.blocks
    assert inner.count_ops().keys() <= {"cx", "h", "t", "tdg", "x"}
    assert resources(inner).t_count == resources(LowerToCliffordT()(block)).t_count > 0
