"""What a walk refuses, and how it says so."""

import pickle

import pytest

from qiskit_tower import TowerError, TowerProgram, TowerState, TowerWarning
from qiskit_tower.algorithms import (
    JohnsonWalk,
    closest_pair,
    closest_pair_walk,
    collision_walk,
    subset_sum_walk,
)
from qiskit_tower.export import export_circuit, load_circuit

ENTER = "fun enter(d: uint<3>, y: uint<3>) { d ^= y; }"
MARKED = "fun marked(d: uint<3>) -> bool { return d == 0; }"


def own_walk(source, **arguments):
    return JohnsonWalk(TowerProgram.from_source(source), **{"size": 6, **arguments})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (MARKED, "no function `enter`"),
        (ENTER, "no function `marked`"),
        (MARKED + "fun enter(d: uint<3>) { d += 1; }", "2 parameters, not 1"),
        (MARKED + "fun enter(d: uint<3>, y: bool) { d[0] ^= y; }", "must be an integer"),
        (MARKED + "fun enter(d: uint<3>, y: uint<2>) { d += 1; }", "6 indices need `uint<3>`"),
        (MARKED + "fun enter(d: uint<3>, y: uint<3>) { d <-> y; }", "may change the index `y`"),
        (MARKED + "fun enter(d: uint<3>, y: uint<3>) -> bool { return y == d; }", "return nothing"),
        (MARKED + "fun enter[n](d: uint<3>, y: uint<3>) { d ^= y; }", "bound has no default"),
        (ENTER + "fun marked(d: uint<3>) -> uint<3> { return d + 1; }", "return a `bool`"),
        (ENTER + "fun marked(d: bool) -> bool { return not d; }", "takes a `bool`, but `enter`"),
        (ENTER + "fun marked(d: uint<3>) -> bool { d += 1; return d == 0; }", "may change `d`"),
    ],
)
def test_functions_of_the_wrong_shape_are_refused(source, cause):
    with pytest.raises(TowerError, match=cause):
        own_walk(source)


@pytest.mark.parametrize(
    "source",
    [
        "import ground.stack; import ground.list;"
        "fun enter(l: ptr<list>, y: uint) { push_front(l, y); }"
        "fun marked(l: ptr<list>) -> bool { return l == null; }",
        MARKED + "fun enter(d: uint<3>, y: uint<3>) { d ^= y; d[0] <-> d[2]; }",
        MARKED + "static s: uint<3>[1];fun enter(d: uint<3>, y: uint<3>) { *s <-> d; d += y; }",
    ],
    ids=["list", "bits", "static"],
)
def test_data_that_remembers_its_order_is_refused(source):
    with pytest.raises(TowerError, match=r"remembers the order(.|\n)*entering \d"):
        own_walk(source)


@pytest.mark.parametrize(("capacity", "subset_size"), [(3, 3), (40, 64), (300, 3000)])
def test_data_without_room_for_one_more_is_refused(capacity, subset_size):
    source = """
        import ground.sorted_set as sets;
        type D = sets.sorted_set<uint<12>, ROOM>;
        fun enter(s: D, y: uint<12>) { let true <- sets.insert(s, y); }
        fun marked(s: D) -> bool { return sets.contains(s, 1); }
    """
    with pytest.raises(TowerError, match=f"holds {subset_size + 1:,} indices"):
        own_walk(f"const ROOM = {capacity}; {source}", size=4096, subset_size=subset_size)


@pytest.mark.filterwarnings("error")
def test_a_heap_that_is_too_large_to_try_and_too_small_gets_a_warning():
    source = """
        import ground.set as sets;
        fun enter(s: sets.set<uint<12>>, y: uint<12>) { let true <- sets.insert[12](s, y); }
        fun marked(s: sets.set<uint<12>>) -> bool { return s.size == 0; }
    """
    with pytest.warns(TowerWarning, match="may need 2,000 heap cells"):
        JohnsonWalk(TowerProgram.from_source(source, heap_size=1999), 4096, 1000)
    JohnsonWalk(TowerProgram.from_source(source, heap_size=2000), 4096, 1000)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: JohnsonWalk("walk.twr", 6), "takes a `TowerProgram`"),
        (lambda: own_walk(ENTER + MARKED, size=2), "size"),
        (lambda: own_walk(ENTER + MARKED, subset_size=6), "subset_size"),
        (lambda: own_walk(ENTER + MARKED, structure="list"), '"array" or "tree"'),
        (lambda: own_walk(ENTER + MARKED).circuit(rounds=-1), "rounds"),
        (lambda: own_walk(ENTER + MARKED).estimate(uncompute="no"), "uncompute"),
        (lambda: own_walk(ENTER + MARKED).solve("aer"), "Qiskit backend"),
        (lambda: collision_walk(TowerProgram.from_source(ENTER), "enter", 6), "1 parameter, not"),
        (lambda: subset_sum_walk(range(12), 9).solve(), "too large to simulate"),
        (lambda: closest_pair(range(0, 999, 9)), "too large to simulate"),
        (lambda: subset_sum_walk([], 0), "from 1 to"),
        (lambda: subset_sum_walk([1, 2.5], 0), r"weights\[1\]"),
        (lambda: subset_sum_walk([1, 2], "3"), "target"),
        (lambda: closest_pair_walk([(0, 0), (1,), (2, 2)], 1), r"points\[1\] has 1 coord"),
        (lambda: closest_pair_walk([(0, 0, 0, 0)] * 3, 1), "1 to 3"),
        (lambda: closest_pair_walk([0, 1, 2.5], 1), "must be an integer"),
        (lambda: closest_pair_walk([0, 1, 2], -1), "distance"),
        (lambda: closest_pair_walk([0, 1, 2], float("nan")), "distance"),
        (lambda: closest_pair([0]), "at least 2 points"),
        (lambda: closest_pair([7, 7], structure="list"), "`structure` must be"),
        (lambda: closest_pair_walk([0, 1], 1), "at least 3 points"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(TowerError, match=cause):
        make()


@pytest.mark.parametrize("structure", ["array", "tree"])
def test_a_walk_is_stored_whole_and_takes_more_statements(structure, tmp_path):
    circuit = own_walk(ENTER + MARKED, size=4, subset_size=3, structure=structure).circuit(1, 1)
    expected = TowerState(circuit).probabilities("found")
    export_circuit(circuit, tmp_path / "walk.tower")
    for stored in (load_circuit(tmp_path / "walk.tower"), pickle.loads(pickle.dumps(circuit))):
        stored.tower("let again <- marked(data);")
        assert TowerState(stored).probabilities("again") == pytest.approx(expected)
