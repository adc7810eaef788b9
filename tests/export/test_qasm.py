"""OpenQASM 3 files mean the same to `load_circuit` and to Qiskit's own reader."""

import numpy as np
import openqasm3
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit import library as gates
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit_aer import AerSimulator

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.diagnostics import TowerWarning
from qiskit_tower.export import load_circuit
from qiskit_tower.export.qasm.names import KEYWORDS

STANDARD = [g for g in gates.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]


def phased(name="phased", angle=0.3):
    circuit = QuantumCircuit(1, global_phase=angle, name=name)
    circuit.h(0)
    return circuit


def of(*operations):
    circuit = QuantumCircuit(max(operation.num_qubits for operation in operations) + 1)
    for operation in operations:
        circuit.append(operation, range(operation.num_qubits, 0, -1))
    return circuit


@pytest.mark.parametrize("gate", STANDARD, ids=lambda gate: gate.name)
def test_each_standard_gate_with_its_phase(gate, both_readers):
    angles = [0.3, -1.1, 2, 1e-7][: len(gate.params)]
    circuit = of(gate.base_class(*angles), gate.base_class(*angles[::-1]), gates.TGate())
    circuit.global_phase = 0.7
    for loaded in both_readers(circuit):
        assert np.allclose(Operator(loaded).data, Operator(circuit).data, atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    "operations",
    [
        [phased().to_gate(), phased(angle=0.5).to_gate(), phased().to_gate().control(ctrl_state=0)],
        [phased().to_instruction(), phased("x").to_gate(), phased("gate").to_gate()],
        [phased("q").to_gate(), phased("a b\x1b").to_gate(), phased("").to_gate()],
        [gates.XGate().power(0.5, annotated=True), gates.SGate().control(2, annotated=True)],
        [gates.UnitaryGate(random_unitary(4, seed=seed)) for seed in (1, 2)],
        [gates.PermutationGate([2, 0, 1]), gates.MCXGate(4, ctrl_state=5), gates.QFTGate(3)],
        [
            gates.DiagonalGate([1, 1j, -1, 1j]),
            gates.MCPhaseGate(0.4, 2),
            gates.CXGate(ctrl_state=0),
        ],
        [gates.PauliEvolutionGate(SparsePauliOp(["XX", "ZZ"]), 0.4), gates.PauliGate("XY")],
        [QuantumCircuit(2, name="empty").to_gate(), QuantumCircuit(global_phase=1).to_gate()],
    ],
    ids=lambda operations: operations[0].name,
)
def test_other_operations(operations, both_readers):
    for loaded in both_readers(circuit := of(*operations)):
        assert Operator(loaded) == Operator(circuit)


def test_aer_reads_the_definitions_of_gates_that_it_knows_by_name(both_readers):
    flip = gates.UnitaryGate([[0, 1], [1, 0]])
    circuit = of(flip, gates.MCPhaseGate(1, 2), gates.DiagonalGate([1, 1j]), gates.PauliGate("XI"))
    circuit.measure_all()
    assert [outcomes(loaded) for loaded in both_readers(circuit)] == 2 * [outcomes(circuit)]


def test_a_clifford(both_readers):
    for loaded in both_readers(circuit := of(random_clifford(3, seed=1))):
        assert Operator(loaded).equiv(circuit)


def test_a_product_formula_is_announced(written):
    with pytest.warns(TowerWarning, match="approximate"):
        written(of(gates.PauliEvolutionGate(SparsePauliOp(["XI", "ZZ"]), 0.4)), ".qasm")


def test_a_function_instance_is_written_once(written):
    source = "fun f[n](x: uint) { x += 1; f[n-1](x); x ^= 5; f[n-1](x); }"
    circuit = TowerProgram.from_source(source).circuit("f", 18)
    path = written(circuit, ".qasm")
    assert path.stat().st_size < 100_000
    assert load_circuit(path).num_qubits == circuit.num_qubits


@pytest.mark.parametrize("kind", [QuantumRegister, ClassicalRegister])
def test_reserved_and_odd_names(kind, both_readers):
    names = [*sorted(KEYWORDS), "pi", "π", "U", "cx", "rzz", "$0", "", "a\nb", '"', "case_", "é"]
    names = [*filter(None, names), "_qubit0", "qubits", "v_U", "phased"]
    circuit = QuantumCircuit(QuantumRegister(2, "q"), *[kind(1, name) for name in names])
    circuit.rzz(0.1, 0, 1)
    circuit.append(phased().to_gate(), [0])
    ours, theirs = both_readers(circuit)
    assert [r.name for r in (*ours.qregs, *ours.cregs)] == ["q", *names]
    assert (theirs.width(), len(theirs)) == (circuit.width(), 2)


def test_parameters_keep_their_order(both_readers):
    vector, case = ParameterVector("θ", 11), Parameter("case")
    inner = QuantumCircuit(1, global_phase=case / 2)
    inner.ry(2 * case - vector[3] + 1, 0)
    circuit = QuantumCircuit(2, global_phase=-case)
    for at, angle in enumerate(vector):
        circuit.rxx(angle, 0, 1) if at % 2 else circuit.rz(angle * case, 0)
    circuit.append(inner.to_gate(), [1])
    values = np.linspace(0.1, 2, 12)
    for loaded in both_readers(circuit):
        assert Operator(loaded.assign_parameters(values)) == Operator(
            circuit.assign_parameters(values)
        )


def outcomes(circuit):
    aer = AerSimulator()
    counts = aer.run(transpile(circuit, aer, optimization_level=0), shots=150, seed_simulator=1)
    return {int(key, 16) for key in counts.result().data()["counts"]}


def dice():
    """Three random bits in `case`, and a qubit that `marked` reads into a fourth."""
    circuit = QuantumCircuit(QuantumRegister(4, "q"), ClassicalRegister(3, "case"))
    circuit.add_register(ClassicalRegister(1, "out"))
    circuit.h(range(3))
    circuit.measure(range(3), range(3))
    return circuit, circuit.cregs[0]


def assert_marks(circuit, both_readers, model):
    circuit.measure(3, 3)
    for loaded in both_readers(circuit):
        assert outcomes(loaded) == {value + 8 * bool(model(value)) for value in range(8)}


@pytest.mark.parametrize(
    ("condition", "model"),
    [
        (lambda c: (c, 5), lambda v: v == 5),
        (lambda c: (c, 9), lambda v: False),
        (lambda c: (c[1], 0), lambda v: not v & 2),
        (lambda c: expr.not_equal(c, 2), lambda v: v != 2),
        (lambda c: expr.less(c, 5), lambda v: v < 5),
        (lambda c: expr.greater_equal(3, c), lambda v: v <= 3),
        (lambda c: expr.logic_not(c), lambda v: not v),
        (lambda c: expr.logic_or(expr.logic_and(c[0], c[1]), c[2]), lambda v: v >= 3),
        (lambda c: expr.bit_xor(c[0], expr.index(c, 2)), lambda v: (v ^ v >> 2) & 1),
        (lambda c: expr.equal(expr.bit_and(expr.bit_not(c), 5), 4), lambda v: ~v & 5 == 4),
        (lambda c: expr.greater(expr.shift_left(c, 1), c), lambda v: v << 1 & 7 > v),
        (lambda c: expr.equal(expr.cast(c, types.Uint(2)), 1), lambda v: v & 3 == 1),
    ],
)
def test_conditions(condition, model, both_readers):
    circuit, register = dice()
    with circuit.if_test(condition(register)) as otherwise:
        circuit.x(3)
    with otherwise:
        circuit.z(3)
    assert_marks(circuit, both_readers, model)


def test_switch_inside_a_loop(both_readers):
    circuit, register = dice()
    with circuit.for_loop(range(3)), circuit.switch(register) as case:
        with case(1, 6):
            circuit.x(3)
            circuit.break_loop()
        with case(2, 3, 4):
            circuit.continue_loop()
        with case(case.DEFAULT):
            circuit.x(3)
    assert_marks(circuit, both_readers, lambda v: v not in (2, 3, 4))


def test_while_reset_and_an_instruction_that_measures(both_readers):
    circuit, register = dice()
    retry = QuantumCircuit(1, 1)
    retry.initialize([0, 1], 0)
    retry.measure(0, 0)
    with circuit.while_loop((register[0], False)):
        circuit.append(retry.to_instruction(), [0], [0])
    for loaded in both_readers(circuit):
        assert outcomes(loaded) == {1, 3, 5, 7}


@pytest.mark.parametrize("values", [range(1, 8, 3), range(5, 0, -2), range(0), (4, -1), ()])
def test_loops_keep_their_values_and_phases(values, both_readers):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(values) as turn:
        circuit.rx(turn / 2, 0)
        circuit.append(phased().to_instruction(), [0])
    for loaded in both_readers(circuit):
        turns, counter, body = loaded.data[0].operation.params
        assert (list(turns), loaded.global_phase) == (list(values), 0)
        expected = Operator(gates.RXGate(1.5)).compose(phased())
        assert Operator(body.assign_parameters({counter: 3})) == expected


def test_boxes_barriers_and_delays(both_readers):
    circuit = QuantumCircuit(2)
    with circuit.box(duration=3, unit="us"):
        circuit.delay(20, 0)
        circuit.barrier()
    assert list(both_readers(circuit)) == [circuit, circuit]


def test_what_qiskit_cannot_read_is_valid_and_announced(written):
    circuit, register = dice()
    total = circuit.add_var("int", expr.lift(1, types.Uint(3)))
    with circuit.while_loop(expr.less(expr.add(total, register), 3)):
        circuit.store(total, expr.add(total, 1))
    with pytest.warns(TowerWarning, match="cannot read this file: it has classical variables"):
        path = written(circuit, ".qasm")
    assert "while (((int_ + case_) < 3)) {\n  int_ = (int_ + 1);\n}" in path.read_text()
    assert isinstance(openqasm3.parse(path.read_text()).statements[-1], openqasm3.ast.WhileLoop)


HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit c;\n'


@pytest.mark.parametrize(
    "body",
    [
        "if (c)\nx q[0];\nx q[1];\nh q;\nrx(-0.5) q[0];\nrx(1.5e-3) q[1];\n",
        "if (c)\nx q[0];\nelse\nh q[0];\nt q[0];\ncx q[0], q[1];\n",
        "/*\nx q[0];\nx q[1];\nh q[0];\n*/ t q[0];\nt q[1];\nreset q;\nbarrier q;\n",
        "ctrl @\nx q[0], q[1];\ncx q[1], q[0];\nh q[1];",
        "gate g a, b {\n  h a;\n  cx a, b;\n  t b;\n}\ng q[0], q[1];\ninv @ g q[1], q[0];",
    ],
)
def test_the_quick_reader_agrees_with_qiskits(body, loaded):
    assert loaded(HEAD + body, ".qasm") == qasm3.loads(HEAD + body)


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("x q[0];\nx q[0];\nnope q[1];\nx q[0];", 7, "'nope' is not defined"),
        ("x q[0];\nx q[0];\nx q[2];", 7, "out of range"),
        ("x q[0];\ncx q[0], q[0];", 6, "duplicate"),
        ("x q[0];\nx q[0]\nx q[1];", 7, "unexpected `x`"),
        ("gate g a {\n  x a;\n", 6, "ends too early"),
        ("x q[0];\n?\n", 6, "out of place"),
        ("int i;", 5, "not supported"),
        ('// register q is "\\x"', 5, "damaged"),
        ("x q[0];\n\0\0\0", 6, "binary"),
    ],
)
def test_a_damaged_file_names_its_line(body, line, cause, loaded, capsys):
    with pytest.raises(TowerError, match=rf"line {line}\b.*{cause}"):
        loaded(HEAD + body, ".qasm")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("// nothing\n", "empty"), (" \r\n", "empty"), ("OPENQASM 2.0;\nqreg q[1];", "version 2.0")],
)
def test_files_without_a_program(text, cause, loaded):
    with pytest.raises(TowerError, match=cause):
        loaded(text, ".qasm")


def test_barriers_keep_their_labels(both_readers):
    labels = ["mid", None, 'a "b"; // c\nü']
    circuit = QuantumCircuit(2)
    for label in labels:
        circuit.barrier(label=label)
    with circuit.for_loop(range(2)):
        circuit.barrier(0, label="inside")
    ours, theirs = both_readers(circuit)
    assert [part.label for part in ours.data[:3]] == labels
    assert ours.data[3].operation.blocks[0].data[0].label == "inside"
    assert theirs.count_ops() == circuit.count_ops()
