"""`.tower` files and pickles keep a whole circuit."""

import json
import pickle
import pickletools
import random
import zipfile

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector, Qubit
from qiskit.circuit import library as gates
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate
from qiskit.quantum_info import Clifford, SparsePauliOp, Statevector, random_unitary

from qiskit_tower import QRAMGate, TowerBackend, TowerCircuit, TowerError, TowerProgram, TowerState
from qiskit_tower.cli import main
from qiskit_tower.export import export_circuit, load_circuit
from tests.support.running import decoded, only_values


@pytest.fixture(params=["file", "pickle"])
def again(request, tmp_path):
    def through_file(circuit):
        export_circuit(circuit, tmp_path / "x.tower")
        return load_circuit(tmp_path / "x.tower")

    return (
        through_file if request.param == "file" else lambda kept: pickle.loads(pickle.dumps(kept))
    )


def with_set():
    circuit = TowerProgram.from_source("import ground.set;", word_size=3).circuit()
    circuit.tower("let s <- default<set>; let k <- 0; let later <- null;")
    circuit.h(circuit.register("k")[0])
    return circuit.tower("let true <- insert[3](s, k); let true <- insert[3](s, 5);")


def index_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("tower.json"))


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["tower.json"])
    change(index)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"tower.json": json.dumps(index)}).items():
            archive.writestr(name, content)


def test_a_circuit_folds_decodes_and_goes_on(again):
    circuit = with_set()
    circuit.name, circuit.metadata, circuit.global_phase = "mine", {"run": [1, 2]}, 0.5
    loaded = again(circuit)
    assert (loaded, loaded.qregs, loaded.variables) == (circuit, circuit.qregs, circuit.variables)
    assert (type(loaded), loaded.name, loaded.metadata) == (TowerCircuit, "mine", {"run": [1, 2]})
    assert len(TowerState(loaded)) == 2
    loaded.tower("let top <- select[3](s, 1); let cell <- alloc<bool>; later <-> cell;")
    loaded.measure_variables("top")
    assert decoded(again(loaded)) == {(5,): 4}


def test_its_sources_are_inside_and_no_absolute_path(again, tmp_path, monkeypatch):
    (tmp_path / "lib").mkdir()
    part, root = tmp_path / "lib" / "part.twr", tmp_path / "main.twr"
    part.write_text("import ground.stack; static s: uint[1] = {7};")
    root.write_text(
        f'import "{part}"; import "lib/part.twr" as p; import ground.list; fun main(x: uint) {{}}'
    )
    circuit = TowerCircuit.from_file(root)
    stored = pickle.dumps(circuit)
    export_circuit(circuit, tmp_path / "kept.tower")
    names = {
        name
        for kind, data, _ in index_of(tmp_path / "kept.tower")["entries"]
        if kind == "sources"
        for name in data["modules"]
    }
    assert names == {
        "main.twr",
        "lib/part.twr",
        *(f"ground/{n}.twr" for n in ("list", "stack", "_list_type")),
    }
    assert str(tmp_path) not in json.dumps(index_of(tmp_path / "kept.tower"))
    assert str(tmp_path).encode() not in stored
    part.unlink()
    root.unlink()
    monkeypatch.setattr("qiskit_tower.checking.imports.ground_folder", lambda: str(tmp_path))
    loaded = again(circuit).tower("x += *p.s; let l <- null; push_front(l, x); let n <- sum[1](l);")
    assert only_values(loaded, "n") == (7,)


def test_a_stored_block_keeps_its_gates_and_explains_its_failure(again, monkeypatch):
    circuit = TowerCircuit.from_source("fun main(x: uint) { let 1 <- x; }", inputs={"x": 2})
    monkeypatch.setattr("qiskit_tower.synthesis.compiler.Compiler.entry", None)
    with pytest.raises(TowerError, match="let 1 <- x"):
        TowerState(again(circuit))


class Matrix(Gate):
    def __init__(self):
        super().__init__("mine", 1, [])

    def __array__(self, dtype=None, copy=None):
        return np.array([[0, 1j], [1j, 0]], dtype)


def users_gates():
    inner = QuantumCircuit(2, name="part_2", global_phase=0.3)
    inner.h(0)
    inner.crx(0.4, 0, 1)
    yield from (inner.to_gate(label="own"), inner.to_instruction(), Matrix())
    yield from (
        inner.to_gate().control(1, ctrl_state=0, annotated=False),
        inner.to_gate().power(2, annotated=True),
    )
    yield from (gates.MCXGate(3, ctrl_state=2), gates.CXGate(ctrl_state=0), gates.HGate(label="h!"))
    yield from (
        gates.StatePreparation([0.6, 0.8j]).inverse(),
        gates.UnitaryGate(random_unitary(4, 1)),
    )
    yield from (UniformSuperpositionGate(5), gates.QFTGate(3), gates.DiagonalGate([1, 1j]))
    yield from (
        gates.ModularAdderGate(2),
        gates.PermutationGate([2, 0, 1]),
        gates.MCPhaseGate(0.3, 2),
    )
    yield gates.PauliEvolutionGate(SparsePauliOp("XZ"), 0.3)
    yield from (Clifford.from_label("XH"), QRAMGate(1, 1), gates.UCRYGate([0.1, 0.2]))


@pytest.mark.parametrize("gate", list(users_gates()), ids=lambda gate: gate.name)
def test_the_users_own_gates(gate, again):
    circuit = TowerCircuit(QuantumRegister(3, "q"), [Qubit(), Qubit()])
    for at in range(5):
        circuit.ry(0.3 + at, at)
    circuit.append(gate, range(gate.num_qubits))
    loaded = again(circuit.tower("let b <- true;"))
    assert Statevector(loaded) == Statevector(circuit)
    assert (loaded.data[5].name, loaded.data[5].label) == (
        circuit.data[5].name,
        circuit.data[5].label,
    )


def test_tower_gates_inside_qiskits(again):
    circuit = with_set().tower("let on <- true;")
    part = circuit.copy_empty_like().tower("let n <- size(s); k += n; let n -> size(s);")
    part.rz(angle := ParameterVector("angle", 1)[0], 0)
    circuit = circuit.compose(part.assign_parameters([0]))
    circuit.add_register(control := QuantumRegister(1, "control"))
    circuit.x(control)
    for op in (part.to_gate().control(1), part.to_instruction(), part.to_gate().inverse()):
        circuit.append(op, [*control, *part.qubits][-op.num_qubits :])
    with circuit.for_loop(range(2)) as count:
        circuit.compose(part.assign_parameters([count]), inplace=True)
    loaded = again(circuit)
    assert set(loaded.parameters) == {angle}
    bound = [each.assign_parameters({angle: 0.7}) for each in (circuit, loaded)]
    assert TowerState(bound[0]).inner(TowerState(bound[1])) == pytest.approx(1)
    assert TowerState(again(bound[0])).inner(TowerState(bound[0])) == pytest.approx(1)


def test_parts_guests_and_decomposed_circuits(again):
    base = TowerProgram.from_source("import ground.stack;", word_size=2, heap_size=2).circuit(
        symmetrize=False
    )
    base.tower("let l <- null; push_front(l, 1);")
    part = base.copy_empty_like().tower("push_front(l, 2); let y <- 3;")
    assert "l ↪ [2, 1], y ↪ 3" in str(TowerState(again(base).compose(again(part))))
    assert only_values(again(base.decompose(reps=2)).tower("let y <- pop_front(l);"), "y") == (1,)
    both = base.tensor(base).tensor(TowerCircuit.from_source("fun main(x: uint) { x += 99; }"))
    both.measure_variables("x")
    assert str(TowerState(again(both))) == str(TowerState(both))
    assert decoded(again(both)) == {(99,): 4}


def test_a_transpiled_circuit_stays_plain_and_folds(again):
    circuit = with_set()
    circuit.swap(*circuit.register("k")[:2])
    lowered = transpile(circuit, TowerBackend())
    loaded = again(lowered)
    assert type(loaded) is QuantumCircuit
    assert TowerState(loaded).probabilities("k") == pytest.approx({(0,): 0.5, (2,): 0.5})


class Mine(TowerCircuit):
    pass


def test_a_pickle_keeps_python_objects():
    circuit = Mine(1)
    circuit.append(Matrix(), [0])
    circuit.note, circuit.metadata = "kept", {"angle": Parameter("a"), "pair": (1, 2)}
    loaded = pickle.loads(pickle.dumps(circuit.tower("let x <- 1;")))
    assert (type(loaded), loaded.note, loaded.metadata) == (Mine, "kept", circuit.metadata)
    assert type(loaded.data[0].operation) is Matrix


@pytest.mark.parametrize("protocol", [2, 5])
def test_a_pickle_names_one_function_of_the_package(protocol):
    circuit = with_set()
    program = TowerProgram.from_source("import ground.list;", heap_size=3)
    kept = (
        circuit,
        program,
        transpile(circuit, TowerBackend()),
        TowerState(circuit),
        circuit.control(1, annotated=False),
    )
    stored = pickle.dumps(kept, protocol)
    words = {str(word) for _, word, _ in pickletools.genops(stored)}
    assert {word.split()[0] for word in words if word.startswith("qiskit_tower")} == {
        "qiskit_tower.pickling"
    }
    loaded = pickle.loads(stored)
    assert loaded[1].count("sum", 2) == program.count("sum", 2)
    assert (str(loaded[3]), loaded[3].inner(kept[3])) == (str(kept[3]), pytest.approx(1))


def test_loading_a_file_unpickles_nothing(tmp_path, monkeypatch):
    export_circuit(with_set(), tmp_path / "x.tower")
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, None)
    assert list(load_circuit(tmp_path / "x.tower").variables) == ["s", "k"]


def test_the_command_writes_it(tmp_path):
    (source := tmp_path / "a.twr").write_text("fun main(x: uint) { x += 3; }")
    assert main(["compile", str(source), "--input", "x=4", "-o", str(tmp_path / "a.tower")]) == 0
    assert only_values(load_circuit(tmp_path / "a.tower").tower("x += 1;"), "x") == (8,)


def test_what_a_file_cannot_hold_is_refused(tmp_path):
    class Opaque(Gate):
        pass

    circuit = TowerCircuit(1, metadata={"set": {1}})
    with pytest.raises(TowerError, match="metadata"):
        export_circuit(circuit, tmp_path / "x.tower")
    circuit.metadata = {}
    circuit.append(Opaque("mystery", 1, []), [0])
    with pytest.raises(TowerError, match="`mystery` has neither"):
        export_circuit(circuit, tmp_path / "x.tower")
    assert not list(tmp_path.iterdir())


def test_a_later_version_is_refused(tmp_path):
    export_circuit(with_set(), path := tmp_path / "x.tower")
    rewrite(path, lambda index: index.update(version=99, entries=None))
    with pytest.raises(TowerError, match=r"(?s)version 99.*upgrade"):
        load_circuit(path)
    function, arguments = with_set().__reduce_ex__(5)
    with pytest.raises(TowerError, match="version 99"):
        function(99, *arguments[1:])


def test_damage_is_found_or_harmless(tmp_path):
    circuit, path = TowerCircuit.from_source("fun main(x: uint) { x += 3; }"), tmp_path / "x.tower"
    export_circuit(circuit, path)
    whole, chance, refused = path.read_bytes(), random.Random(0), 0
    cuts = [whole[:at] for at in range(0, len(whole), 97)] + [b"text", pickle.dumps(1)]
    flips = [(chance.randrange(len(whole)), chance.randrange(1, 256)) for _ in range(200)]
    for damaged in cuts + [
        whole[:at] + bytes([whole[at] ^ by]) + whole[at + 1 :] for at, by in flips
    ]:
        path.write_bytes(damaged)
        try:
            assert load_circuit(path) == circuit
        except TowerError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data["steps"].__setitem__(0, ["cx", 0, 10**6]),
        lambda data: data["steps"].__setitem__(0, ["teleport", 0]),
        lambda data: data["steps"].pop(),
        lambda data: data.pop("ports"),
        lambda data: data.update(ports=data["ports"] - 1),
    ],
)
def test_entries_that_do_not_fit_are_refused(change, tmp_path):
    export_circuit(
        TowerCircuit.from_source("fun main(x: uint) { x += 3; }"), path := tmp_path / "x.tower"
    )
    rewrite(
        path, lambda index: change(next(d for kind, d, _ in index["entries"] if kind == "routine"))
    )
    with pytest.raises(TowerError, match=r"cannot read .* as \.tower"):
        load_circuit(path)
