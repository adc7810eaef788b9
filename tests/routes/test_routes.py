"""A program gives the same state on every route. The named cases are what random ones found."""

import pytest
from qiskit import ClassicalRegister, QuantumRegister, transpile

from qiskit_tower import TowerBackend, TowerError, TowerProgram, TowerState
from tests.routes.building import reloaded
from tests.routes.comparing import check_routes

TABLE = "static w: uint[2] = {3, 5};"


def started(statements, source=TABLE):
    circuit = TowerProgram.from_source(source, word_size=4, heap_size=2).circuit()
    circuit.add_register(ClassicalRegister(1, "zero"))
    return circuit.tower(statements)


def values(circuit):
    (branch,) = TowerState(circuit).branches()
    return {name: branch.values[name] for name in circuit.variables}


@pytest.mark.parametrize("seed", range(50))
def test_random_routes(seed, tmp_path):
    check_routes(seed, tmp_path)


def test_a_part_made_inside_a_loop_keeps_its_gates_to_itself():
    circuit = started("let x <- 0;")
    with circuit.for_loop(range(2)):
        part = circuit.copy_empty_like().tower("x += *w;")
        circuit.compose(part.power(2), inplace=True)
    assert values(circuit) == {"x": 12}


def test_a_part_with_a_branch_inside_a_loop():
    circuit = started("let x <- 0;")
    part = circuit.copy_empty_like()
    with part.if_test((part.cregs[0], 0)):
        part.tower("x += 2;")
    with circuit.for_loop(range(2)):
        circuit.compose(part, inplace=True)
    assert values(circuit) == {"x": 4}


@pytest.mark.parametrize("apart", [False, True])
def test_a_loop_that_gives_a_name_another_type_for_a_while(apart):
    there = "let y <- x; let x -> y; let x <- (y, true);"
    back = "let x -> (y, true); let x <- y + 1; let y -> x - 1;"
    circuit = started("let x <- 1;")
    with circuit.for_loop(range(3)):
        for statements in (there, back) if apart else (there + back,):
            circuit.tower(statements)
    assert values(circuit) == {"x": 4}


def test_each_branch_finds_a_variable_where_it_was_before_the_first():
    circuit = started("let x <- 6;")
    with circuit.switch(circuit.cregs[0]) as case:
        with case(1):
            circuit.tower("let x -> 6; let x <- false;")
        with case(case.DEFAULT):
            circuit.tower("let x -> 6; let x <- true;")
    assert values(circuit) == {"x": True}


def test_the_inverse_of_a_part_gives_a_name_its_old_type_back():
    circuit = started("let x <- 6;")
    part = circuit.copy_empty_like().tower("let x -> 6; let x <- true;")
    assert values(circuit.compose(part).compose(part.inverse())) == {"x": 6}


def test_what_every_case_of_a_switch_ends_has_ended():
    circuit = started("let x <- 6;")
    with circuit.for_loop(range(1)), circuit.switch(circuit.cregs[0]) as case:
        for label in (1, case.DEFAULT):
            with case(label):
                circuit.tower("let x -> 6;")
    assert values(circuit.tower("let x <- true;")) == {"x": True}


def test_what_is_bound_at_a_break_stays_bound():
    circuit = started("let x <- 0;")
    with circuit.for_loop(range(3)):
        circuit.tower("let y <- *w;")
        with circuit.if_test((0, False)):
            circuit.break_loop()
        circuit.tower("let y -> *w;")
    assert values(circuit.tower("x += y;")) == {"x": 3, "y": 3}


def test_a_round_that_is_cut_short_must_end_as_it_began():
    circuit = started("let x <- 0;")
    with pytest.raises(TowerError, match="binds `y`"), circuit.for_loop(range(3)):
        circuit.tower("let y <- *w;")
        with circuit.if_test((0, False)):
            circuit.continue_loop()
        circuit.tower("let y -> *w;")


def test_a_circuit_in_front_of_its_part():
    circuit = started("let x <- *w; let y <- 1;")
    part = circuit.copy_empty_like().tower("let y -> 1; x += *(w + 1);")
    assert values(part.compose(circuit, front=True)) == {"x": 8}


def test_memory_after_a_control_that_was_off():
    circuit = TowerProgram.from_source(TABLE, word_size=4).circuit().tower("let x <- 0;")
    part = circuit.copy_empty_like().tower("x += *w;")
    circuit = circuit.compose(part).compose(part.inverse())
    circuit.add_register(off := QuantumRegister(1, "off"))
    circuit.append(part.to_gate().control(), [*off, *part.qubits])
    assert values(circuit.tower("x += *(w + 1);")) == {"x": 5}


def test_memory_after_a_loop_without_rounds():
    circuit = started("let x <- 0;")
    part = circuit.copy_empty_like().tower("x += *w;")
    with circuit.for_loop(range(0)):
        circuit.compose(part, inplace=True)
    assert values(circuit.tower("x += *(w + 1);")) == {"x": 5}


def test_a_placed_circuit_keeps_its_registers_in_our_own_format(tmp_path):
    circuit = started("let a <- 1; let b <- 2;").tower("a <-> b;")
    placed = transpile(circuit, basis_gates=["x", "cx", "swap"], initial_layout=[*range(8)][::-1])
    state = TowerState(reloaded(placed, tmp_path / "placed.tower"))
    assert state.probabilities("a", "b") == {(2, 1): 1}


def test_a_state_knows_what_only_loops_or_plain_gates_touch():
    line = started("let x <- 1;").tower("let p <- alloc<uint>; x += *w;")
    looped = started("let x <- 1;")
    with looped.for_loop(range(1)):
        looped.tower("let p <- alloc<uint>; x += *w;")
    for circuit in (line.decompose(), looped, transpile(looped, TowerBackend())):
        assert str(TowerState(circuit, False)) == str(TowerState(line, False))
        assert TowerState(circuit).inner(TowerState(line)) == pytest.approx(1)
