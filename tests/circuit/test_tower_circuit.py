"""The interface of `TowerCircuit`."""

import copy
import io
import pickle

import pytest
from qiskit import (
    AncillaRegister,
    ClassicalRegister,
    QuantumCircuit,
    QuantumRegister,
    qpy,
    transpile,
)
from qiskit.quantum_info import Operator

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerProgram, TowerState
from tests.support import bits
from tests.support.running import only_values

LISTS = "import ground.list; import ground.stack;"
PAIRS = "fun main(x: uint, p: (bool, uint)) -> uint { let y <- x + p.2; return y; }"
COPIERS = [TowerCircuit.copy, copy.deepcopy, lambda circuit: pickle.loads(pickle.dumps(circuit))]


def lists(**options):
    return TowerProgram.from_source(LISTS, word_size=3, heap_size=3).circuit(**options)


def sample(circuit):
    return TowerBackend().run(circuit, shots=4).result().get_counts()


def test_it_keeps_the_constructor():
    circuit = TowerCircuit(QuantumRegister(2, "x"), ClassicalRegister(1, "meas"), name="mine")
    circuit.tower("let x <- 200;").measure_variables("x")
    assert (circuit.name, circuit.num_qubits) == ("mine", 10)
    assert circuit.decode_counts(sample(circuit)) == {(200,): 4}


def test_from_file_takes_one_path_or_several(tmp_path):
    first, second = tmp_path / "a.twr", tmp_path / "b.twr"
    first.write_text("fun bump(x: uint) { x += 1; }")
    second.write_text("fun main(x: uint) { bump(x); bump(x); }")
    assert only_values(TowerCircuit.from_file(first, "bump", inputs={"x": 3}), "x") == (4,)
    assert only_values(TowerCircuit.from_file([first, str(second)]), "x") == (2,)


@pytest.mark.parametrize("optimize", [True, False])
def test_registers_are_little_endian_with_fields_in_order(optimize):
    inputs = {"x": 1, "p": (True, 2)}
    circuit = TowerCircuit.from_source(PAIRS, inputs=inputs, word_size=3, optimize=optimize)
    (state,) = bits.run_circuit(circuit)
    places = [[circuit.find_bit(q).index for q in circuit.register(n)] for n in circuit.variables]
    assert list(circuit.variables) == ["x", "p", "result"]
    assert [bits.read(state, qubits) for qubits in places] == [1, 0b0101, 3]
    assert state < 1 << 10
    assert all(isinstance(register, AncillaRegister) for register in circuit.qregs[3:])


def test_heap_set_up_follows_the_options():
    def set_up(**options):
        circuit = TowerCircuit.from_source(LISTS, "push_front", heap_size=3, **options)
        return {part.operation.label or part.name for part in circuit.data[:-1]}

    assert set_up() == {"symmetrize"}
    assert set_up(symmetrize=False) == {"fill"}
    assert set_up(initialize=False) == set()


@pytest.mark.parametrize(("symmetrize", "chance"), [(True, 1), (False, 0.5)])
def test_two_orders_of_insertion(symmetrize, chance):
    program = TowerProgram.from_source("import ground.set;", word_size=4, heap_size=7)
    circuit = program.circuit(symmetrize=symmetrize)
    circuit.tower("let s <- default<set>; let order <- false;")
    circuit.h(circuit.register("order"))
    circuit.tower("""
        if order { let true <- insert[4](s, 1); let true <- insert[4](s, 2); }
        else     { let true <- insert[4](s, 2); let true <- insert[4](s, 1); }
    """)
    circuit.h(circuit.register("order"))
    assert TowerState(circuit).probabilities("order")[False,] == pytest.approx(chance)


def test_a_section_joins_when_first_needed():
    circuit = lists().tower("let x <- 5; let l <- default<ptr<list>>;")
    assert [register.name for register in circuit.qregs] == ["x", "l"]
    circuit.tower("push_front(l, x);").tower("let p <- alloc<bool>; let b <- true; *p <-> b;")
    circuit.tower("push_front(l, 1); let total <- sum[2](l); let seen <- *p;")
    assert [part.operation.label for part in circuit.data].count("symmetrize") == 2
    assert only_values(circuit, "total", "seen") == (6, True)


@pytest.mark.parametrize("symmetrize", [True, False])
def test_a_section_that_joins_inside_a_loop_is_set_up_once(symmetrize):
    circuit = lists(symmetrize=symmetrize).tower("let l <- default<ptr<list>>;")
    with circuit.for_loop(range(2)):
        circuit.tower("push_front(l, 3);")
    assert only_values(circuit.tower("let total <- sum[3](l);"), "total") == (6,)


def test_an_unassigned_variable_can_be_bound_again():
    circuit = lists().tower("let x <- 5;")
    first = circuit.register("x")
    circuit.tower("let x -> 5;")
    assert circuit.variables == {}
    assert circuit.tower("let x <- 2;").register("x") == first
    circuit.tower("let x -> 2; let x <- (true, 7);")
    assert len(circuit.register("x")) == 4
    assert only_values(circuit, "x") == ((True, 7),)
    assert bits.run_circuit(circuit) == [0b1111 << 3]


@pytest.mark.parametrize(
    "statements",
    [
        "let y <- 1; let z <- missing;",
        "let p <- alloc<bool>; let x <- 1;",
        "let y <- ;",
        "let l <- default<ptr<list>>; let n <- twice[60](x);",
        None,
    ],
)
@pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")
def test_a_failing_statement_leaves_the_circuit_as_it_was(statements):
    twice = """fun twice[n](x: uint) -> uint {
        with { let y <- twice[n-1](x); } do { let z <- y + x; } return z; }"""
    circuit = TowerProgram.from_source(LISTS + twice).circuit().tower("let x <- 5;")
    before = circuit.copy()
    with pytest.raises(TowerError):
        circuit.tower(statements)
    assert (circuit, circuit.qregs, circuit.variables) == (before, before.qregs, before.variables)
    assert only_values(circuit.tower("let y <- x + 1;"), "y") == (6,)


@pytest.mark.parametrize("copier", COPIERS)
def test_copies_go_their_own_ways(copier):
    circuit = lists().tower("let l <- default<ptr<list>>; push_front(l, 2);")
    twin = copier(circuit)
    assert twin == circuit
    twin.tower("push_front(l, 3); let total <- sum[2](l);").measure_variables("total")
    assert (list(circuit.variables), circuit.num_clbits) == (["l"], 0)
    circuit.tower("let total <- length[2](l);").measure_variables("total")
    assert twin.decode_counts(sample(twin)) == {(5,): 4}
    assert circuit.decode_counts(sample(circuit)) == {(1,): 4}


def test_compose_to_gate_and_decompose_agree():
    circuit = TowerCircuit.from_source(PAIRS, inputs={"x": 1, "p": (False, 2)}, word_size=2)
    outer = QuantumCircuit(circuit.num_qubits)
    wrapped = outer.compose(circuit.to_gate(label="mine"))
    assert wrapped.data[0].label == "mine"
    for other in (outer.compose(circuit), wrapped, circuit.decompose(reps=2)):
        assert Operator(other) == Operator(circuit)
    assert only_values(circuit.decompose(), "result") == (3,)


def test_the_inverse_is_exact_even_on_dirty_scratch():
    circuit = TowerCircuit.from_source(LISTS, "remove", 2, word_size=2, initialize=False)
    states = [(1 << circuit.num_qubits) // divisor for divisor in range(2, 30)]
    assert bits.run_circuit(circuit.compose(circuit.inverse()), states) == states
    assert circuit.inverse().register("x") == circuit.register("x")
    assert bits.flatten(circuit.reverse_ops()) == bits.flatten(circuit)[::-1]


def test_a_drawing_names_its_blocks():
    circuit = lists().tower("let l <- default<ptr<list>>; push_front(l, 2);")
    circuit.tower("let n <- length[2](l);")
    text = str(circuit.draw("text", fold=-1))
    assert all(name in text for name in ("symmetrize", "push_front", "length", "l_0", "heap_0"))
    entry = TowerCircuit.from_source(LISTS, "sum", 2, word_size=2, heap_size=1)
    assert "sum[2]" in str(entry.control(annotated=False).decompose().draw("text", fold=-1))


def test_decoding_follows_the_order_of_measurement():
    circuit = lists().tower("let x <- 5; let p <- default<ptr<list>>; let t <- (true, ());")
    circuit.measure_variables("t", "x")
    circuit.measure_all()
    circuit.measure_variables("p")
    assert circuit.decode_counts(sample(circuit)) == {((True, ()), 5, None): 4}


@pytest.mark.parametrize("counts", [{"01": 1}, {"0b2": 1}, {99: 1}, {-1: 1}, [{"101": 1}]])
def test_counts_of_another_circuit_are_refused(counts):
    circuit = lists().tower("let x <- 5;")
    with pytest.raises(TowerError, match="no variables were measured"):
        circuit.decode_counts({"101": 1})
    circuit.measure_variables()
    with pytest.raises(TowerError):
        circuit.decode_counts(counts)


@pytest.mark.parametrize("method", ["register", "measure_variables"])
def test_an_unknown_variable_gets_a_suggestion(method):
    circuit = lists().tower("let total <- 5;")
    with pytest.raises(TowerError, match="did you mean `total`"):
        getattr(circuit, method)("totl")
    with pytest.raises(TowerError):
        getattr(circuit, method)(["total"])


def test_a_bound_of_1000_meets_no_recursion_limit():
    source = """fun steps[n](x: uint) -> uint {
        if x == 0 { let y <- 0; } else {
            with { let less <- x - 1; } do { let y <- steps[n-1](less); }
            y += 1;
        }
        return y;
    }"""
    circuit = TowerCircuit.from_source(source, "steps", 1000, word_size=2)
    qpy.dump(circuit, file := io.BytesIO())
    expected = [x << 2 | x for x in range(4)]
    basis = ["x", "cx", "ccx", "swap", "cswap"]
    for other in (
        *(copier(circuit) for copier in COPIERS),
        qpy.load(io.BytesIO(file.getvalue()))[0],
        circuit.decompose(),
        transpile(circuit, basis_gates=basis, optimization_level=1, init_method="tower"),
    ):
        assert bits.run_circuit(other, range(4)) == expected
    assert bits.run_circuit(circuit.control(annotated=False), [6, 7]) == [6, 31]


def test_removed_measurements_are_not_decoded_after_new_ones():
    circuit = lists().tower("let a <- 5; let b <- (true, 1); let c <- 2;")
    circuit.measure_variables("a")
    circuit.remove_final_measurements()
    circuit.measure_variables("c")
    counts = TowerBackend().run(circuit, shots=3).result().get_counts()
    assert circuit.decode_counts(counts) == {(2,): 3}


@pytest.mark.parametrize("optimize", [True, False])
@pytest.mark.parametrize("cells", [1, 3, 4, 7])
def test_pointers_to_statics_wrap_alike_on_every_route(cells, optimize):
    body = "let a <- s + i == null; with { let p <- s; p += i; p -= 2; } do { let b <- p == s; }"
    source = (
        f"static s: uint[{cells}]; fun main(i: uint) -> (bool, bool) {{ {body} return (a, b); }}"
    )
    program = TowerProgram.from_source(source, word_size=4)
    for i in range(16):
        opened = program.circuit(optimize=optimize).tower(f"let i <- {i};").tower(body)
        entry = program.circuit("main", inputs={"i": i}, optimize=optimize)
        expected = program.run(inputs={"i": i}).value
        assert only_values(opened, "a", "b") == only_values(entry, "result")[0] == expected
