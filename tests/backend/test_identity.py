"""Variables and heaps are known by what they are, not by their spelling."""

import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerProgram, TowerState
from tests.support.running import only_values


def adder(first, second):
    source = f"fun main({first}: uint, {second}: uint) {{ {second} += {first}; }}"
    return TowerCircuit.from_source(source, inputs={first: 1, second: 2}, word_size=2)


@pytest.mark.parametrize("names", [("re", "im"), ("a", "b"), ("im", "im_1"), ("scratch", "heap")])
@pytest.mark.parametrize("host", ["tower", "plain", "reversed"])
def test_swaps_that_transpile_turns_into_renamings(names, host):
    circuit = adder(*names)
    circuit.swap(*map(circuit.register, names))
    if host == "plain":
        circuit = QuantumCircuit(*circuit.qregs).compose(circuit)
    circuit = circuit.reverse_bits() if host == "reversed" else circuit
    assert only_values(transpile(circuit, TowerBackend()), *names) == (3, 1)


def test_a_block_between_two_swaps():
    circuit = adder("re", "im")
    for statements in ("re += 1;", "im += 1;"):
        circuit.swap(circuit.register("re"), circuit.register("im"))
        circuit.tower(statements)
    assert only_values(transpile(circuit, TowerBackend()), "re", "im") == (1, 1)


def test_a_moved_variable_without_its_register_is_not_guessed():
    tower = adder("a", "b")
    circuit = QuantumCircuit(tower.num_qubits).compose(tower)
    circuit.swap(0, 2)
    with pytest.raises(TowerError, match="no variable `b`"):
        TowerState(transpile(circuit, TowerBackend())).probabilities("b")


def inner(first, second):
    return TowerState(first).inner(TowerState(second))


@pytest.mark.parametrize("symmetrize", [True, False])
def test_a_heap_is_known_by_its_type(symmetrize):
    def after(declarations, statements):
        return (
            TowerProgram.from_source(declarations).circuit(symmetrize=symmetrize).tower(statements)
        )

    named = after("type pair = (uint, bool);", "let p <- alloc<pair>; let q <- alloc<bool>;")
    spelt = after("", "let q <- alloc<bool>; let p <- alloc<(uint, bool)>;")
    assert inner(named, spelt) == pytest.approx(1)
    chain = after("type a = (uint, ptr<a>);", "let p <- alloc<a>;")
    unrolled = after("type b = (uint, ptr<(uint, ptr<b>)>);", "let p <- alloc<b>;")
    assert inner(chain, unrolled) == pytest.approx(1)


def test_one_name_does_not_make_two_types_alike():
    first, second = [
        TowerProgram.from_source(f"type t = {type_};", word_size=2, heap_size=1)
        .circuit()
        .tower("with { let p <- alloc<t>; } do { let b <- test p; }")
        for type_ in ("(uint, bool)", "(bool, uint)")
    ]
    assert inner(first, second) == 0


@pytest.mark.parametrize("symmetrize", [True, False])
def test_pointers_to_statics_compare_alike_on_every_route(symmetrize):
    body = """let pair <- (s + 1, 3); let cell <- alloc<(ptr<uint>, uint)>;
        with { let copy <- pair; } do { let own <- copy; *cell <-> own; let own -> (null, 0); }
        let first <- *s; let result <- (pair, cell, first); let (pair, cell, first) -> result;"""
    returns = "((ptr<uint>, uint), ptr<(ptr<uint>, uint)>, uint)"
    source = f"static s: uint[3] = {{1, 2, 3}}; fun main() -> {returns} {{ {body} return result; }}"
    program = TowerProgram.from_source(source)
    entry, opened = (
        program.circuit("main", symmetrize=symmetrize),
        program.circuit(symmetrize=symmetrize),
    )
    assert str(TowerState(entry)) == str(TowerState(opened.tower(body)))
    assert inner(entry, opened) == inner(opened, entry) == pytest.approx(1)
    assert (
        inner(entry, opened.tower("let one <- 1; *s <-> one; one += 1; *s <-> one; let one -> 1;"))
        == 0
    )
