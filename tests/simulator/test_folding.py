"""Folded states against unfolded ones, against the plain gates, and against Aer."""

import io
import pickle
from math import factorial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit.library import grover_operator
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator

from qiskit_tower import TowerBackend, TowerError, TowerProgram, TowerState
from qiskit_tower.backend.reading import plan
from qiskit_tower.gates.symmetrization import SymmetrizationGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.simulator.branches import mask_of
from qiskit_tower.simulator.execution import Simulation
from tests.support.heap_circuits import LISTS, one_push, program, two_orders


def plain(circuit):
    """The same circuit with no Tower gate, so that the simulator knows nothing of its heap."""
    ours = [i.name for i in circuit.data if isinstance(i.operation, TowerGate | SymmetrizationGate)]
    return circuit.decompose(ours)


def assert_same(first, second):
    assert first.keys() == second.keys()
    np.testing.assert_allclose([first[key] for key in second], list(second.values()), atol=1e-9)


def assert_exact(circuit):
    state, expected = TowerState(circuit), TowerState(plain(circuit)).to_dict()
    assert_same(state.to_dict(), expected)
    assert_same(TowerState(circuit, fold_symmetry=False).to_dict(), expected)
    return state


def counts(circuit, **options):
    return TowerBackend().run(circuit, seed_simulator=1, **options).result().get_counts()


@pytest.mark.parametrize("cells", [15, 63])
def test_two_orders_of_set_insertion_interfere(cells):
    sets = TowerProgram.from_source("import ground.set;", word_size=4, heap_size=cells)
    for symmetrize, expected in [(True, {(False,): 1}), (False, {(False,): 0.5, (True,): 0.5})]:
        circuit = sets.circuit(symmetrize=symmetrize)
        circuit.tower("let s <- default<set>; let order <- false;")
        circuit.h(circuit.register("order"))
        rising = "".join(f"let true <- insert[4](s, {key});" for key in (1, 2, 9))
        falling = "".join(f"let true <- insert[4](s, {key});" for key in (9, 2, 1))
        circuit.tower(f"if order {{ {rising} }} else {{ {falling} }}")
        circuit.h(circuit.register("order"))
        assert_same(TowerState(circuit).probabilities("order"), expected)


@pytest.mark.parametrize("engine", ["aer", "folded", "unfolded"])
@pytest.mark.parametrize("symmetrize", [True, False])
def test_histories_interfere_only_with_symmetrization(engine, symmetrize):
    circuit = two_orders(2, symmetrize=symmetrize)
    circuit.measure_variables("order")
    if engine == "aer":
        aer = AerSimulator(method="matrix_product_state", n_qubits=circuit.num_qubits)
        found = aer.run(transpile(circuit, aer), seed_simulator=1).result().get_counts()
    else:
        found = counts(circuit, fold_symmetry=engine == "folded")
    zeros = circuit.decode_counts(found)[False,]
    assert zeros == 1024 if symmetrize else 430 < zeros < 594


@pytest.mark.parametrize("cells", range(2, 6))
def test_a_branch_stands_for_all_relabellings(cells):
    assert len(assert_exact(two_orders(cells))) == 1
    assert len(TowerState(two_orders(cells), fold_symmetry=False)) == factorial(cells)


# Lists, cells that point into the lists' section, and a static that holds a list.
NESTED = (
    LISTS
    + """
type box = (bool, ptr<list>);
static shelf: ptr<list>[1];
static anchor: list[1] = { (3, null) };

fun wrap(b: ptr<box>, l: ptr<list>) {
  let old <- alloc<box>;
  b <-> old;
  let old -> null;
  let content <- (true, l);
  let l -> content.2;
  *b <-> content;
  let content -> default<box>;
  let l <- null;
}
fun trade(b: ptr<box>, l: ptr<list>) {
  with {
    let content <- default<box>;
    *b <-> content;
    let (flag, inner) <- content;
    let content -> (flag, inner);
  } do if flag { inner <-> l; }
}
"""
)
MOVES = [
    "l <-> k;",
    "if a { l <-> k; }",
    "if b { *shelf <-> l; }",
    "*shelf <-> k;",
    "if a { p <-> q; }",
    "trade(p, l);",
    "if b { trade(q, k); }",
    "a ^= l == null;",
    "b ^= (*k).1 == 1;",
]
GROWTH = [
    "if a { push_front(l, 1); } else { push_front(k, 1); }",
    "if b { push_front(k, 1); } else { push_front(l, 1); }",
    "if a { wrap(p, l); } else { wrap(q, l); }",
]
GATES = ["h a", "h b", "t a", "sx b"]


@st.composite
def histories(draw):
    moves = draw(st.lists(st.sampled_from(MOVES + GATES), min_size=2, max_size=6))
    return ["h a", "h b", *draw(st.permutations(moves + GROWTH)), "h a", "h b"]


def nested(history, cells):
    circuit = program(NESTED, cells).circuit()
    circuit.tower("let l <- default<ptr<list>>; let k <- anchor; let a <- false; let b <- false;")
    circuit.tower("let p <- default<ptr<box>>; let q <- default<ptr<box>>;")
    for move in history:
        if move in GATES:
            getattr(circuit, move.split()[0])(circuit.register(move[-1]))
        else:
            circuit.tower(move)
    return circuit


@given(histories())
def test_folding_is_exact_with_several_sections_and_statics(history):
    small = assert_exact(nested(history, 3))
    assert len(small.to_dict()) == len(small) * 6 * 6
    large = TowerState(nested(history, 15))
    assert_same(large.probabilities("a", "b"), small.probabilities("a", "b"))


@settings(max_examples=max(3, settings().max_examples // 20))
@given(histories())
def test_folding_agrees_with_aer(history):
    circuit = nested(history, 2)
    expected = TowerState(circuit).probabilities("a", "b")
    aer = AerSimulator(method="matrix_product_state", n_qubits=circuit.num_qubits)
    circuit.save_probabilities([*circuit.register("a"), *circuit.register("b")])
    found = aer.run(transpile(circuit, aer, optimization_level=0), shots=1).result().data()
    table = [expected.get((bool(bits & 1), bool(bits & 2)), 0) for bits in range(4)]
    np.testing.assert_allclose(found["probabilities"], table, atol=1e-6)


def scattered(circuit):
    places = np.random.default_rng(0).permutation(circuit.num_qubits + 9)[: circuit.num_qubits]
    return QuantumCircuit(circuit.num_qubits + 9).compose(circuit, places.tolist())


def wrapped(circuit):
    outer = QuantumCircuit(circuit.num_qubits)
    outer.append(circuit.to_gate(), outer.qubits)
    return outer


KEEPERS = {
    "copy": lambda circuit: circuit.copy(),
    "pickle": lambda circuit: pickle.loads(pickle.dumps(circuit)),
    "compose": scattered,
    "to_gate": wrapped,
    "to_gate and transpile": lambda circuit: transpile(wrapped(circuit), TowerBackend()),
    **{
        f"level {level}": lambda c, level=level: transpile(
            c, TowerBackend(), optimization_level=level
        )
        for level in range(4)
    },
}


@pytest.mark.parametrize("change", KEEPERS.values(), ids=KEEPERS)
def test_folding_survives(change):
    state = TowerState(change(two_orders(15)))
    assert_same(state.probabilities("order"), {(False,): 1})
    assert state.equiv(TowerState(two_orders(15)))


def test_a_pass_manager_that_is_older_than_the_circuit():
    manager = generate_preset_pass_manager(backend=TowerBackend())
    circuit = two_orders(17)
    circuit.tower("let x <- 0; let y <- 0; let z <- false;")
    # Synthesis would borrow heap qubits for this gate.
    circuit.mcx(
        [*circuit.register("x"), *circuit.register("y")], circuit.register("z"), ctrl_state=0
    )
    circuit.measure_variables("order", "z")
    assert circuit.decode_counts(counts(manager.run(circuit))) == {(False, True): 1024}


def test_circuits_side_by_side():
    assert len(assert_exact(wrapped(two_orders(2)).tensor(wrapped(one_push(3))))) == 2
    state = TowerState(scattered(two_orders(15)).tensor(wrapped(two_orders(15))))
    assert_same(state.probabilities("order", "order'"), {(False, False): 1})


def test_the_inverse_takes_the_heap_back_to_zero():
    circuit = nested(["h a", *GROWTH, "h b", *MOVES], 15)
    there_and_back = circuit.compose(circuit.inverse())
    assert_same(TowerState(there_and_back).to_dict(), {"0" * circuit.num_qubits: 1})


def test_amplitude_amplification_over_a_tower_preparation():
    preparation = program(heap_size=15).circuit()
    preparation.tower("let l <- default<ptr<list>>; let x <- 0;")
    preparation.h(preparation.register("x"))
    preparation.tower("push_front(l, x); let hit <- (*l).1 == 2;")
    oracle = QuantumCircuit(*preparation.qregs)
    oracle.z(preparation.register("hit"))
    circuit = preparation.compose(grover_operator(oracle, preparation))
    assert str(TowerState(circuit)) == "1.000 |l ↪ [2], x ↪ 2, hit ↪ true⟩"


def test_final_measurements_of_pointers_see_every_address():
    circuit = two_orders(15)
    circuit.tower("let rest <- (*l).2;")
    expected = {(a, b): 1 / 210 for a in range(1, 16) for b in range(1, 16) if a != b}
    assert_same(TowerState(circuit).probabilities("l", "rest"), expected)
    circuit.measure_variables("l", "rest")
    found = circuit.decode_counts(counts(circuit, shots=42_000))
    assert found.keys() == expected.keys()
    assert all(130 < count < 270 for count in found.values())


def test_measuring_everything_gives_the_unfolded_basis_states():
    circuit = nested(["h a", *GROWTH], 2)
    expected = TowerState(plain(circuit)).to_dict().keys()
    circuit.measure_all()
    assert counts(circuit).keys() == expected


def test_measurements_in_mid_circuit_and_gates_on_null_pointers_keep_the_folding():
    circuit = one_push(15)
    circuit.tower("let y <- pop_front(l);")
    circuit.x(circuit.register("l"))
    circuit.reset(circuit.register("l"))
    circuit.reset(circuit.register("x"))
    circuit.tower("push_front(l, y); let z <- (*l).1;")
    circuit.measure_variables("x", "y", "z")
    assert circuit.decode_counts(counts(circuit)).keys() == {(0, 0, 0), (0, 1, 1)}


def symmetrization(circuit):
    return next(i for i in circuit.data if isinstance(i.operation, SymmetrizationGate))


def gate_on_pointer(circuit):
    circuit.cz(circuit.register("l")[0], circuit.register("x")[0])


def gate_on_heap(circuit):
    circuit.h(symmetrization(circuit).qubits[7])


def arithmetic(circuit):
    circuit.tower("let near <- (*(l + 1)).1;")


def forgery(circuit):
    circuit.tower("let k <- default<ptr<list>>;")
    circuit.x(circuit.register("k")[0])
    circuit.tower("let same <- k == l;")


def stale_read(circuit):
    circuit.tower("let k <- alloc<list>; let m <- k; let k -> alloc<list>; let n <- (*m).1;")


def stale_write(circuit):
    circuit.tower("""
        let k <- alloc<list>; let m <- k; let k -> alloc<list>;
        let cell <- (1, null); *m <-> cell;
    """)


def early_inverse(circuit):
    first = symmetrization(circuit)
    circuit.append(first.operation.inverse(), first.qubits)


def second_block_elsewhere(circuit):
    other = program(heap_size=3).circuit()
    other.tower("let n <- 0;")
    other.tower("n += 1;")
    step = other.data[-1]
    spare = circuit.ancillas[: len(step.qubits) - 2]
    circuit.append(step.operation, [*circuit.register("l")[:2], *spare])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (gate_on_pointer, "not a Tower block"),
        (gate_on_heap, "not a Tower block"),
        (arithmetic, "pointer arithmetic"),
        (forgery, "from outside Tower"),
        (stale_read, "freed cell"),
        (stale_write, "freed cell"),
        (early_inverse, "cells are in use"),
        (second_block_elsewhere, "disagree"),
    ],
)
def test_what_breaks_the_symmetry_is_expanded_or_refused(spoil, cause):
    small, large = one_push(3), one_push(15)
    for circuit in (small, large):
        spoil(circuit)
        circuit.h(circuit.register("x")[0])
    assert_exact(small)
    with pytest.raises(TowerError, match=cause) as refusal:
        TowerState(large)
    assert "heap_size" in str(refusal.value)


def test_a_circuit_that_comes_back_from_qpy_is_refused_at_once():
    qpy.dump([two_orders(3), two_orders(15)], file := io.BytesIO())
    small, large = qpy.load(io.BytesIO(file.getvalue()))
    assert_same(TowerState(small).to_dict(), TowerState(two_orders(3)).to_dict())
    with pytest.raises(TowerError, match="symmetrization of 15 heap cells cannot be folded"):
        TowerState(large, max_memory_mb=50)


def test_a_pointer_that_is_measured_early():
    def circuit(cells):
        built = one_push(cells)
        built.measure_variables("l")
        built.tower("let y <- pop_front(l);")
        return built

    small = circuit(3)
    assert small.decode_counts(counts(small)).keys() == {(1,), (2,), (3,)}
    with pytest.raises(TowerError, match="measure pointers last"):
        counts(circuit(15))


@pytest.mark.parametrize("cells", [3, 15])
def test_cells_that_nothing_reaches(cells):
    folding = Simulation(plan(one_push(cells)), True, 2**30).state()
    # Tower cannot drop the last pointer to a cell without failing, so take it away here.
    folding.branches.rows &= ~folding.branches.row(mask_of(next(iter(folding.roots))))
    if cells == 3:
        folding.canonicalize()
        assert (len(folding.branches), folding.folded) == (12, [])
    else:
        with pytest.raises(TowerError, match="cells leak"):
            folding.canonicalize()
