"""Each format loads again and gives the same results."""

import io

import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm3, qpy, transpile
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator

from qiskit_tower import TowerCircuit, TowerError, TowerProgram, TowerState
from qiskit_tower.diagnostics import TowerWarning
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.transpiler import LowerToCliffordT
from tests.support import bits

SUFFIXES = [".qpy", ".qasm", ".qc"]
NAMES = ["x", "pi", "a'", "a_", "h", "result", "X", "_b", "im", "qram", "x_0", "qubit", "U", "sin"]


def lists(**options):
    """One function at two bounds, qRAMs of several shapes, and a unit variable."""
    source = "import ground.list; import ground.stack;"
    circuit = TowerProgram.from_source(source, word_size=2, heap_size=2).circuit(**options)
    circuit.tower("let l <- default<ptr<list>>; let x <- 0; let nothing <- ();")
    circuit.h(circuit.register("x"))
    circuit.tower("push_front(l, x); let one <- sum[1](l); push_front(l, 3);")
    return circuit.tower("let two <- sum[2](l);")


def named():
    circuit = TowerProgram.from_source("", word_size=4).circuit()
    return circuit.tower(" ".join(f"let {name} <- {value};" for value, name in enumerate(NAMES)))


def amplitudes(circuit):
    return TowerState(circuit, fold_symmetry=False).to_dict()


def through_file(circuit, path):
    export_circuit(circuit, path)
    return load_circuit(path)


def through_qpy(circuit):
    qpy.dump(circuit, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_lists_in_superposition(suffix, tmp_path):
    circuit = lists(symmetrize=suffix != ".qc")
    loaded = through_file(circuit, tmp_path / f"é list{suffix}")
    assert amplitudes(loaded) == pytest.approx(amplitudes(circuit))
    assert [(r.name, r.size) for r in loaded.qregs] == [(r.name, r.size) for r in circuit.qregs]


@pytest.mark.parametrize("build", [lists, named])
@pytest.mark.parametrize("trip", [through_qpy, lambda circuit: qasm3.loads(qasm3.dumps(circuit))])
def test_qiskits_own_writers(build, trip):
    if build is named and "qubit[1] pi;" in qasm3.dumps(QuantumCircuit(QuantumRegister(1, "pi"))):
        pytest.skip("before 2.6, Qiskit's exporter does not rename `pi`")
    assert amplitudes(trip(build())) == pytest.approx(amplitudes(build()))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names(suffix, tmp_path):
    circuit = named()
    loaded = through_file(circuit, tmp_path / f"names{suffix}")
    assert bits.run_circuit(loaded) == bits.run_circuit(circuit)
    assert [len(register) for register in loaded.qregs] == [4] * len(NAMES)
    assert [r.name for r in loaded.qregs] == [r.name for r in circuit.qregs]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_controlled_and_inverted_blocks(suffix, tmp_path):
    block = TowerCircuit.from_source(
        "import ground.stack;",
        "push_front",
        None,
        {"x": 2},
        word_size=2,
        heap_size=2,
        symmetrize=False,
    )
    circuit = QuantumCircuit(block.num_qubits + 2)
    circuit.h([0, 1])
    circuit.append(block.to_gate().control(2, ctrl_state=1), circuit.qubits)
    circuit.append(block.data[-1].operation.inverse().control(2, ctrl_state=1), circuit.qubits)
    loaded = through_file(circuit, tmp_path / f"controlled{suffix}")
    assert amplitudes(loaded) == pytest.approx(amplitudes(circuit))


@pytest.mark.parametrize("suffix", [".qpy", ".qasm"])
def test_measurements_are_kept(suffix, tmp_path):
    circuit = named()
    circuit.measure_variables("pi", "h")
    loaded = through_file(circuit, tmp_path / f"measured{suffix}")
    assert (loaded.count_ops()["measure"], loaded.cregs[0].name) == (8, "meas")


def test_the_text_of_a_qc_file(tmp_path):
    source = "fun main(a': bool, b: bool) -> bool { let both <- a' && b; return both; }"
    export_circuit(TowerCircuit.from_source(source, inputs={"b": True}), tmp_path / "and.qc")
    lines = (tmp_path / "and.qc").read_text().splitlines()
    assert lines[:3] == [f'# register "{n}": {n.strip(chr(39))}0' for n in ("a'", "b", "result")]
    assert lines[3:8] == [".v a0 b0 result0", ".i a0 b0 result0", "", "BEGIN", "X b0"]
    assert lines[8:] in (["tof a0 b0 result0", "END"], ["tof b0 a0 result0", "END"])


def test_qc_replaces_symmetrization_by_the_plain_free_list_and_says_so(tmp_path):
    with pytest.warns(TowerWarning, match="plain free list"):
        loaded = through_file(lists(), tmp_path / "lists.qc")
    assert amplitudes(loaded) == pytest.approx(amplitudes(lists(symmetrize=False)))


def test_qc_holds_clifford_t_and_many_controls(tmp_path):
    circuit = LowerToCliffordT()(
        TowerCircuit.from_source("fun main(x: uint) { x += 1; }", word_size=4)
    )
    circuit.mcx([0, 1, 2], 3, ctrl_state=5)
    circuit.barrier()
    circuit.cz(0, 1)
    circuit.cswap(2, 0, 1)
    assert Operator(through_file(circuit, tmp_path / "t.qc")) == Operator(circuit)


def test_a_qc_file_of_another_tool(tmp_path):
    (tmp_path / "other.qc").write_text(".v a b c\n.i a b\n# note\nBEGIN\ntof a\nZ a b c\nEND\n")
    expected = QuantumCircuit(3)
    expected.x(0)
    expected.ccz(0, 1, 2)
    assert Operator(load_circuit(tmp_path / "other.qc")) == Operator(expected)


@pytest.mark.parametrize(
    ("suffix", "spoil", "cause"),
    [
        (".qc", lambda circuit: circuit.measure_variables(), "before measuring"),
        (".qc", lambda circuit: circuit.rx(0.1, 0), "`rx`"),
        (".qasm", lambda circuit: circuit.append(Gate("opaque", 1, []), [0]), "has no definition"),
        (".qpy", lambda circuit: circuit.metadata.update(key=object()), "QPY cannot hold"),
        (".txt", lambda circuit: None, ".qpy"),
    ],
)
def test_a_failed_export_leaves_the_file_untouched(suffix, spoil, cause, tmp_path):
    path, circuit = tmp_path / f"kept{suffix}", named()
    path.write_text("precious")
    spoil(circuit)
    with pytest.raises(TowerError, match=cause):
        export_circuit(circuit, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("precious", [path])


@pytest.mark.parametrize("suffix", [".qpy", ".qasm"])
def test_a_vast_symmetrization_is_refused(suffix, tmp_path):
    source = "fun main() { let p <- alloc<bool>; let p -> alloc<bool>; }"
    with pytest.raises(TowerError, match="symmetrizing 1,000 cells"):
        export_circuit(TowerCircuit.from_source(source, heap_size=1000), tmp_path / f"vast{suffix}")


def test_a_path_that_cannot_be_written(tmp_path):
    (tmp_path / "folder.qc").mkdir()
    for path in (tmp_path / "folder.qc", tmp_path / "absent" / "out.qc"):
        with pytest.raises(TowerError, match="cannot write"):
            export_circuit(named(), path)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.qc"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("content", [None, b"\xff\0junk", b".v a\nBEGIN\ntof a b\nEND\n"])
def test_a_file_that_cannot_be_loaded(suffix, content, tmp_path):
    path = tmp_path / f"bad{suffix}"
    if content:
        path.write_bytes(content)
    with pytest.raises(TowerError, match="cannot read"):
        load_circuit(path)


def test_a_variable_may_have_the_name_of_a_gate_in_the_file(tmp_path):
    circuit = lists().tower("let qram <- 1; let qram_0 <- 2;")
    loaded = through_file(circuit, tmp_path / "names.qasm")
    assert TowerState(loaded).probabilities("qram", "qram_0") == {(1, 2): 1}


def test_qc_wires_keep_their_meaning_after_transpile_removes_swaps(tmp_path):
    source = "fun main(a: uint, b: uint, c: uint) { a <-> b; b <-> c; }"
    circuit = TowerCircuit.from_source(source, inputs={"a": 1, "b": 2, "c": 3}, word_size=2)
    lowered = transpile(circuit, basis_gates=["x", "cx", "ccx"], optimization_level=2)
    assert lowered.layout.final_index_layout() != list(range(circuit.num_qubits))
    loaded = through_file(lowered, tmp_path / "rotated.qc")
    assert TowerState(loaded).probabilities("a", "b", "c") == {(2, 3, 1): 1}
