"""Pruning, forwarding and shared products, on netlists made by hand."""

from qiskit_tower.netlist.forwarding import forward
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import (
    ONE,
    ZERO,
    Apply,
    Check,
    Lane,
    Place,
    Transfer,
    Unit,
    Xor,
    form,
    forms,
)
from qiskit_tower.netlist.pruning import prune

A, B, C, OUT, T, U = range(1, 7)
PLACE = Place(0, (form(A),), ONE)


def toffoli(target, left, right):
    return Xor("f", target, form(left), form(right), ZERO)


def cnot(target, source):
    return Xor("f", target, ZERO, ZERO, form(source))


def test_unread_bits_are_pruned():
    live = toffoli(T, A, B)
    assert prune([live, toffoli(U, T, C)], [cnot(OUT, T)]) == [live]


def test_a_gate_whose_input_the_action_changes_stays():
    compute = [toffoli(T, A, B)]
    assert prune(compute, [cnot(A, C)]) == compute


def test_what_an_assertion_reads_stays():
    compute = [toffoli(T, A, B), Check([T], [])]
    assert prune(compute, [cnot(OUT, C)]) == compute


def test_only_used_lanes_of_an_access_stay():
    swap = Transfer("f", PLACE, [Lane(0, T, False), Lane(1, U, False)])
    (kept,) = prune([swap], [cnot(OUT, U)])
    assert kept.lanes == [Lane(1, U, False)]


def test_a_lane_stays_if_the_action_could_see_the_hole_it_leaves():
    swap = Transfer("f", PLACE, [Lane(0, T, False), Lane(1, U, False)])
    (kept,) = prune([swap], [Transfer("f", PLACE, [Lane(0, OUT, True)])])
    assert kept.lanes == [Lane(0, T, False)]


def test_a_callee_loses_its_dead_result():
    unit = Unit("g", None, [1, 2, 3, 4], [toffoli(3, 1, 2), toffoli(4, 1, 2)])
    (kept,) = prune([Apply(unit, forms([A, B, T, U]), False, "f")], [cnot(OUT, U)])
    assert [op.target for op in kept.unit.ops] == [4]


def test_the_last_rung_goes_straight_to_its_destination():
    first = toffoli(T, A, B)
    compute, (moved,) = forward([first, toffoli(U, T, C)], [cnot(OUT, U)], {T, U})
    assert compute == [first]
    assert (moved.target, moved.reads) == (OUT, {T, C})


def test_nothing_is_forwarded_past_a_change_of_its_input():
    compute, action = [toffoli(T, A, B)], [cnot(A, C), cnot(OUT, T)]
    assert forward(compute, action, {T}) == (compute, action)


def test_a_controlled_copy_of_a_read_becomes_a_controlled_read():
    read = Transfer("f", PLACE, [Lane(0, T, True)])
    compute, (moved,) = forward([read], [toffoli(OUT, C, T)], {T})
    assert not compute
    assert (moved.place.control, moved.lanes) == (form(C), [Lane(0, OUT, True)])


def test_products_are_shared_until_an_input_changes():
    logic = Logic("f")
    a, b = forms(logic.wires(2))
    with logic.frame() as frame:
        both = logic.product(a, b)
        assert logic.product(b ^ ONE, a) == both ^ a
        assert len(frame.compute) == 1
        logic.changing(a)
        assert logic.product(a, b) != both
        logic.act()
