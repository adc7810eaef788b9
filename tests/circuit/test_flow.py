"""Tower statements inside Qiskit's branches and loops."""

import pytest
from qiskit import ClassicalRegister

from qiskit_tower import TowerError, TowerProgram
from tests.support.running import decoded, on_aer


def with_coin(value, **options):
    """A circuit with a list, and a classical register that holds `value`."""
    program = TowerProgram.from_source(
        "import ground.list; import ground.stack;", word_size=3, heap_size=3
    )
    circuit = program.circuit(**options).tower(f"let l <- null; let x <- {value};")
    circuit.add_register(coin := ClassicalRegister(2, "coin"))
    circuit.measure(circuit.register("x")[:2], coin)
    return circuit, coin


def result(circuit, *names):
    measured = circuit.copy()
    measured.measure_variables(*names)
    (values,) = decoded(measured)
    return values


@pytest.mark.parametrize("value", [0, 1])
def test_each_branch_starts_from_the_variables_before_it(value):
    circuit, coin = with_coin(value, symmetrize=False)
    with circuit.if_test((coin, 1)) as otherwise:
        circuit.tower("push_front(l, 4); let y <- 1; let x -> 1;")
    with otherwise:
        circuit.tower("push_front(l, 6); let y <- x + 2; let x -> 0;")
    circuit.tower("let x <- sum[2](l);")
    expected = (4, 1) if value else (6, 2)
    assert result(circuit, "x", "y") == expected
    assert on_aer(circuit, "x", "y") == {expected: 4}


@pytest.mark.parametrize("value", [0, 1, 2])
def test_so_does_each_case_of_a_switch(value):
    circuit, coin = with_coin(value, symmetrize=False)
    with circuit.switch(coin) as case:
        with case(0):
            circuit.tower("let y <- 5; push_front(l, y);")
        with case(1), circuit.for_loop(range(2)):
            circuit.tower("push_front(l, 3);")
    circuit.tower("push_front(l, 1); let total <- sum[3](l);")
    assert on_aer(circuit, "total", "y") == {[(6, 5), (7, 0), (1, 0)][value]: 4}


@pytest.mark.parametrize("value", [0, 1])
def test_a_part_that_only_one_branch_runs_leaves_the_heap_ready(value):
    circuit, coin = with_coin(value)
    part = circuit.copy_empty_like().tower("push_front(l, 4);")
    with circuit.if_test((coin, 1)):
        circuit.compose(part, inplace=True)
    assert result(circuit.tower("push_front(l, 1); let n <- sum[2](l);"), "n") == (1 + 4 * value,)


def test_a_variable_that_one_branch_unassigns_stays_bound():
    circuit, coin = with_coin(2)
    with circuit.if_test((coin, 1)):
        circuit.tower("let x -> 1;")
    assert result(circuit, "x") == (2,)
    with pytest.raises(TowerError, match="already bound"):
        circuit.tower("let x <- 3;")


def test_branches_agree_on_types():
    circuit, coin = with_coin(0)
    with circuit.if_test((coin, 1)) as otherwise:
        circuit.tower("let y <- 1;")
    with pytest.raises(TowerError, match="`y` has different types"), otherwise:
        circuit.tower("let y <- true;")


@pytest.mark.parametrize(
    ("body", "fault"), [("let y <- x;", "binds `y`"), ("let x -> 1;", "un-assigns `x`")]
)
def test_a_loop_ends_with_the_variables_that_it_began_with(body, fault):
    circuit, _ = with_coin(1)
    with pytest.raises(TowerError, match=fault), circuit.for_loop(range(2)):
        circuit.tower(body)
    assert result(circuit, "x") == (1,)
    with circuit.for_loop(range(1)):
        circuit.tower(body)
    assert ("y" in circuit.variables) == ("x" in circuit.variables)


def test_a_loop_may_reset_what_it_binds():
    circuit, coin = with_coin(1)
    with circuit.while_loop((coin[0], 1)):
        circuit.tower("push_front(l, x); x += 1; let more <- x < 4;")
        circuit.measure(circuit.register("more"), coin[0])
        circuit.reset(circuit.register("more"))
    assert result(circuit.tower("let total <- sum[3](l);"), "total") == (6,)
