"""`.qc` as other tools read and write it. PyZX is run; Feynman and T-par are a grammar here."""

import re
from math import pi

import pytest
import pyzx
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator

from qiskit_tower import TowerCircuit, TowerError, TowerState
from qiskit_tower.diagnostics import TowerWarning
from qiskit_tower.export import load_circuit
from qiskit_tower.transpiler import LowerToCliffordT
from tests.support import bits

WIRE = " [A-Za-z][A-Za-z0-9]*"


def grammar(tof):
    """Wires of letters and digits for Feynman; for T-par an `.i` line, and `P` but no `S`."""
    gate = rf"(?:[HXZ]|[PT]\*?){WIRE}|tof(?:{WIRE}){tof}"
    return re.compile(rf"(?:#.*\n)*\.v((?:{WIRE})+)\n\.i\1\n\nBEGIN\n(?:(?:{gate})\n)*END\n")


FEYNMAN, T_PAR = grammar("+"), grammar("{1,2}")


def every_gate():
    names = ["a_1", "a1", "BEGIN", "x .v END;"]
    circuit = QuantumCircuit(*[QuantumRegister(1, name) for name in names])
    for at, gate in enumerate(gates.get_standard_gate_name_mapping().values()):
        if not gate.params and gate.name not in ("measure", "reset", "c3sx", "mcx"):
            circuit.append(gate, [(at + step) % 4 for step in range(gate.num_qubits)])
    for eighths in range(-4, 5):
        circuit.h(0)
        (circuit.rz if eighths % 2 else circuit.p)(eighths * pi / 4, 0)
    circuit.cp(pi, 1, 2)
    circuit.append(gates.PermutationGate([2, 0, 1]), [3, 1, 0])
    circuit.append(gates.ZGate().control(2, ctrl_state=1, annotated=False), [0, 3, 1])
    circuit.append(gates.SGate().inverse(annotated=True), [2])
    circuit.append(gates.ZGate().control(2, annotated=True), [2, 3, 1])
    return circuit


def test_pyzx_reads_every_gate_as_we_mean_it(written):
    path = written(circuit := every_gate(), ".qc")
    assert FEYNMAN.fullmatch(path.read_text())
    assert Operator(pyzx.Circuit.load(str(path)).to_matrix()).reverse_qargs().equiv(circuit)
    assert Operator(loaded := load_circuit(path)).equiv(circuit)
    assert loaded.qregs == circuit.qregs


def test_a_program_goes_through_pyzxs_optimiser_and_back(written, loaded):
    circuit = TowerCircuit.from_source("fun main(x: uint, y': uint) { x += y'; }", word_size=3)
    before = pyzx.Circuit.load(str(written(circuit, ".qc"))).to_basic_gates()
    after = pyzx.optimize.full_optimize(before, quiet=True)
    assert 0 < after.tcount() < before.tcount()
    assert Operator(loaded(after.to_qc(), ".qc")).equiv(circuit)


def test_a_clifford_t_circuit_keeps_to_t_pars_grammar(written):
    circuit = TowerCircuit.from_source("import ground.stack;", "push_front", symmetrize=False)
    circuit.s(0)
    circuit.y(0)
    assert not T_PAR.fullmatch(written(circuit, ".qc").read_text())
    assert T_PAR.fullmatch(written(LowerToCliffordT()(circuit), ".qc").read_text())


@pytest.mark.parametrize("controls", [3, 6, 7, 14])
def test_pyzx_reads_any_number_of_controls(controls, written, loaded):
    circuit = QuantumCircuit(controls + 2)
    circuit.mcx(list(range(controls)), controls)
    theirs = loaded(pyzx.Circuit.load(str(written(circuit, ".qc"))).to_qc(), ".qc")
    ones = 2**controls - 1
    states = [ones, *[ones ^ 1 << bit for bit in range(controls + 2)]]
    flipped = [state ^ (state & ones == ones) << controls for state in states]
    assert list(bits.run_circuit(theirs, states)) == flipped


def test_loops_are_unrolled_and_branches_refused(written):
    circuit, straight = QuantumCircuit(2, 1), QuantumCircuit(2)
    with circuit.for_loop(range(3)) as turn, circuit.box():
        circuit.h(1)
        circuit.p(turn * pi / 4, 1)
    for turn in range(3):
        straight.h(1)
        straight.p(turn * pi / 4, 1)
    assert Operator(load_circuit(written(circuit, ".qc"))) == Operator(straight)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    with pytest.raises(TowerError, match="`if_else`"):
        written(circuit, ".qc")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("P a; p* b; S c; s* d", "s 0, sdg 1, s 2, sdg 3"),
        ("cnot a b; CZ b c; Swap a d;", "cx 0 1, cz 1 2, swap 0 3"),
        ("Z a; z a b; Z a b c", "z 0, cz 0 1, ccz 0 1 2"),
        ("Zd d; Zd d b; ZD d b c", "z 3, cz 3 1, ccz 3 1 2"),
        ("X a; x a b; X a b c; TOF d; tof c,b", "x 0, cx 0 1, ccx 0 1 2, x 3, cx 2 1"),
        ("T^3 a; T*^2 b; H^0 c; t^100000001 d", "t 0, t 0, t 0, sdg 1, t 3"),
        ("Rz(pi/2^2) a; rz(-pi/2^1) b; Rz(3pi/2^2)^2 c", "t 0, sdg 1, sdg 2"),
        ("Rz(3.141592653589793) a; Rz( pi / 4 ) b", "z 0, t 1"),
        ("\tH  a # then; X b\n\nY b\nt2 a b\nnot c", "h 0, y 1, cx 0 1, x 2"),
    ],
)
def test_the_dialect(text, expected, loaded):
    circuit = QuantumCircuit(4)
    for name, *wires in map(str.split, expected.split(",")):
        getattr(circuit, name)(*map(int, wires))
    head = "# a comment\n.v a b c d\n.i a b\n.o c d\n.c 0 0\n.ov c d\n\nBEGIN\n"
    assert Operator(loaded(f"{head}{text}\nEND\n", ".qc")) == Operator(circuit)


def test_many_controls_small_angles_and_subcircuits(loaded):
    text = ".v 1 2 3 4 5\nBEGIN pair(x y)\nT x\ntof x y\nEND pair\n"
    text += "begin\nX 1 2 3 4 5\ntof 5 4 3 1\nRz(pi/2^3) 2\npair^3 4 2\nend"
    circuit = QuantumCircuit(5)
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.mcx([4, 3, 2], 0)
    circuit.p(pi / 8, 1)
    circuit.p(3 * pi / 4, 3)
    circuit.cx(3, 1)
    assert Operator(loaded(text, ".qc")) == Operator(circuit)


def test_what_is_doubtful_is_announced(loaded):
    with pytest.warns(TowerWarning, match="line 3 repeats a control"):
        circuit = loaded(".v a b\nBEGIN\nZ a b a\ntof a a b\nEND", ".qc")
    assert [item.name for item in circuit.data] == ["cz", "cx"]
    with pytest.warns(TowerWarning, match="line 2 starts a wire at 1"):
        loaded(".v a b\n.c 1\nBEGIN\nEND", ".qc")


def test_registers_come_from_comments_or_else_from_names(loaded):
    body = ".v x_0 x_1 y_0\nBEGIN\nX x_1\nEND"
    assert TowerState(loaded(body, ".qc")).probabilities("x", "y") == {(2, 0): 1}
    commented = loaded(f'# register "z": x_1 y_0\n{body}', ".qc")
    assert TowerState(commented).probabilities("z") == {(1,): 1}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (".v a\nBEGIN\nQ a\nEND", 3, "no gate `Q`"),
        (".v a\nBEGIN\nH a; H b\nEND", 3, "`b` is not declared"),
        (".v a b\nBEGIN\nH a b\nEND", 3, "takes 1 wire, not 2"),
        (".v a b\nBEGIN\ntof\nEND", 3, "takes 1 wire, not 0"),
        (".v a b\nBEGIN\ntof a a\nEND", 3, "target is repeated"),
        (".v a b\nBEGIN\ncnot a\nswap a a\nEND", 4, "repeated"),
        (".v a\nBEGIN\nRz(nan) a\nEND", 3, "not an angle"),
        (".v a\nBEGIN\nRz(pi/0) a\nEND", 3, "not an angle"),
        (".v a\nBEGIN\nT^ a\nEND", 3, "expected a gate"),
        (".v a\nBEGIN\nH a\n\n", 3, "without `END`"),
        (".v a\n", 1, "without `BEGIN`"),
        ("\nBEGIN\nEND", 2, "no `.v`"),
        (".v a\nH a\n", 2, "expected a header"),
        (".v a\nBEGIN\nEND\nH a", 4, "after `END`"),
        ('# register "\\x": a\n.v a\nBEGIN\nEND', 1, "damaged"),
        ('\n# register "x": a a\n.v a\nBEGIN\nEND', 2, "damaged"),
    ],
)
def test_a_damaged_file_names_its_line(text, line, cause, loaded):
    with pytest.raises(TowerError, match=rf"line {line}\b.*{cause}"):
        loaded(text, ".qc")
