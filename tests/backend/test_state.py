"""What `TowerState` shows and compares."""

import sys

import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_tower import TowerBackend, TowerError, TowerState
from tests.support.heap_circuits import LISTS, one_push, program, two_orders


def test_kets_show_linked_data():
    circuit = one_push(15)
    circuit.tower("push_back[1](l, 2);")
    circuit.z(circuit.register("x")[0])
    circuit.measure_variables("x", "l")
    state = TowerState(circuit)
    assert str(state) == " 0.707 |l ↪ [0, 2], x ↪ 0⟩\n-0.707 |l ↪ [1, 2], x ↪ 1⟩"
    assert repr(state) == str(state)
    assert state._repr_html_().count("<tr>") == 2
    assert "|l ↪ [1, 2], x ↪ 1⟩" in state._repr_html_()
    amplitude, values, memory, text = state.branches()[1]
    assert amplitude == pytest.approx(-(0.5**0.5))
    assert (values, memory) == ({"l": 1, "x": 1}, {"list": {1: (1, 2), 2: (2, None)}})
    assert text == "l ↪ [1, 2], x ↪ 1"


def test_statics_and_plain_registers():
    circuit = program("static table: uint[2] = { 1, 2 };").circuit()
    circuit.tower("let p <- table + 1; let x <- 3; *p <-> x;")
    circuit.add_register(coin := QuantumRegister(1, "coin"))
    circuit.sx(coin)
    state = TowerState(circuit)
    assert str(state).splitlines() == [
        "(0.500+0.500i) |p ↪ table + 1, x ↪ 2, table ↪ {1, 3}, coin ↪ 0⟩",
        "(0.500-0.500i) |p ↪ table + 1, x ↪ 2, table ↪ {1, 3}, coin ↪ 1⟩",
    ]
    assert state.probabilities("coin", "x") == pytest.approx({(0, 2): 0.5, (1, 2): 0.5})


def test_a_long_state_is_cut_short():
    circuit = QuantumCircuit(16)
    circuit.h(range(16))
    circuit.s(0)
    lines = str(TowerState(circuit)).splitlines()
    assert lines[:2] == [" 3.91e-03 |q ↪ 0⟩", "3.91e-03i |q ↪ 1⟩"]
    assert lines[32:] == ["… and 65,504 more branches"]


def test_probabilities_of_values_wider_than_a_word():
    circuit = program("", word_size=64).circuit()
    circuit.tower("let flag <- false; let pair <- (lnot 0, 5); let nothing <- ();")
    circuit.h(circuit.register("flag"))
    found = TowerState(circuit).probabilities("flag", "pair", "nothing", "flag")
    assert found == pytest.approx({(b, (2**64 - 1, 5), (), b): 0.5 for b in (False, True)})


def test_an_unknown_variable():
    with pytest.raises(TowerError, match="did you mean `order`"):
        TowerState(two_orders()).probabilities("ordr")


def built(statements, heap_size=3, **options):
    circuit = program(heap_size=heap_size).circuit(**options)
    circuit.tower(statements)
    return circuit


EMPTY = "let l <- default<ptr<list>>;"
OTHER = "let k <- default<ptr<list>>;"
FIRST = f"{EMPTY} {OTHER} push_front(l, 2); push_front(l, 1); push_front(k, 3);"
SECOND = f"{OTHER} {EMPTY} push_front(k, 3); push_front(l, 1); push_back[2](l, 2);"


@pytest.mark.parametrize("folds", [(True, True), (True, False), (False, True), (False, False)])
def test_states_are_compared_by_name_whatever_the_order_of_qubits(folds):
    first, second = (
        TowerState(built(s), fold) for s, fold in zip((FIRST, SECOND), folds, strict=True)
    )
    assert first.inner(second) == pytest.approx(1)
    assert first.inner(TowerState(built(SECOND + "l <-> k;"), folds[1])) == 0


def test_inner_products():
    turned = one_push(15)
    turned.s(turned.register("x")[0])
    assert TowerState(one_push(15)).inner(TowerState(turned)) == pytest.approx(0.5 + 0.5j)
    assert not TowerState(one_push(15)).equiv(TowerState(turned))
    shifted = one_push(15)
    shifted.global_phase = 1
    assert TowerState(one_push(15)).equiv(TowerState(shifted))
    plain = [TowerState(built(s, symmetrize=False)) for s in (FIRST, SECOND)]
    assert plain[0].inner(plain[1]) == 0
    assert abs(plain[0].inner(TowerState(built(FIRST)))) == pytest.approx(6**-0.5)


def test_listing_a_large_heap_is_refused():
    with pytest.raises(TowerError, match="1,307,674,368,000 branches"):
        TowerState(two_orders(15)).to_dict()


def test_a_picture_has_a_box_for_each_field_and_an_arrow_for_each_pointer():
    from matplotlib.patches import FancyArrowPatch, Rectangle

    circuit = program(LISTS + "static shelf: ptr<list>[2];", 15).circuit()
    circuit.tower(FIRST + "let same <- l; *shelf <-> k; let b <- false;")
    circuit.h(circuit.register("b"))
    figure = TowerState(circuit).draw()
    (axes,) = figure.axes
    boxes = [patch for patch in axes.patches if isinstance(patch, Rectangle)]
    assert len({box.get_xy() for box in boxes}) == 2 * (4 + 2 + 3 * 2)
    assert sum(isinstance(patch, FancyArrowPatch) for patch in axes.patches) == 2 * 4
    assert {"l", "shelf", "true", "0.707", "+ 0.707"} <= {text.get_text() for text in axes.texts}
    assert figure._repr_png_().startswith(b"\x89PNG")
    texts = TowerState(circuit).draw(limit=1).axes[0].texts
    assert texts[-1].get_text() == "… and 1 more branch"


def test_drawing_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(TowerError, match=r"qiskit-tower\[plot\]"):
        TowerState(one_push()).draw()


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize(
    "options",
    [
        {"backend": TowerBackend()},
        {"basis_gates": ["u", "cx"]},
        {"backend": GenericBackendV2(9, coupling_map=[[q, q + 1] for q in range(8)], seed=1)},
    ],
)
def test_variables_are_found_where_transpile_leaves_them(options, level):
    circuit = program("").circuit().tower("let a <- 1; let b <- 2; let c <- 0;")
    circuit.swap(circuit.register("a"), circuit.register("c"))
    circuit.tower("a <-> b; a += c;")
    circuit.swap(circuit.register("b"), circuit.register("c"))
    lowered = transpile(circuit, optimization_level=level, seed_transpiler=1, **options)
    assert TowerState(lowered).probabilities("a", "b", "c") == pytest.approx({(3, 1, 0): 1})


@pytest.mark.parametrize("limit", ["3", -1])
def test_a_bad_limit_of_branches(limit):
    with pytest.raises(TowerError, match="`limit` must be"):
        TowerState(one_push()).branches(limit)


def test_a_state_equals_that_of_its_lowered_circuit():
    circuit = one_push()
    lowered = TowerState(transpile(circuit, basis_gates=["u", "cx"], optimization_level=2))
    assert TowerState(circuit).inner(lowered) == pytest.approx(1)
    circuit.z(circuit.register("x")[0])
    assert lowered.inner(TowerState(circuit)) == pytest.approx(0)


@pytest.mark.parametrize("name", ["$", r"$\nothing$", "a$_$b"])
def test_names_are_drawn_as_they_are(name):
    figure = TowerState(QuantumCircuit(QuantumRegister(1, name))).draw()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert name in [text.get_text() for text in figure.axes[0].texts]


def test_escape_codes_in_names_are_spelt_out():
    state = TowerState(QuantumCircuit(QuantumRegister(1, "a\x1b[31m")))
    assert str(state) == r"1.000 |a\x1b[31m ↪ 0⟩"
    assert r"a\x1b[31m" in [text.get_text() for text in state.draw().axes[0].texts]
