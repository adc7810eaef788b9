"""Risks ruled out without a sentinel: where that works, and that it hides no warning or error."""

import random
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower import TowerError, TowerProgram, TowerState
from qiskit_tower.simulator import rehearsal

SOURCE = """
import ground.list;
import ground.stack;
import ground.queue;
fun down[n](x: uint) { if x != 0 { with { let z <- x - 1; } do down[n-1](z); } }
fun drop(x: uint<8>) { let p <- alloc<uint<8>>; *p <-> x; let p -> alloc<uint<8>>; }
"""
MOVES = [
    "push_front(l, a);",
    "push_front(l, 1);",
    "push_back[N](l, b);",
    "if c { push_front(l, 2); }",
    "a ^= sum[N](l);",
    "c ^= contains[N](l, a);",
    "b ^= find_pos[N](l, 1);",
    "b += length[N](l);",
    "if c { a <-> b; }",
    "if c || a == 1 { down[N](b); }",
    "if c && b == 2 { down[N](a); }",
    "down[N](a);",
    "if c { w ^= 128; }",
    "drop(w);",
    "if a == 3 { drop(w); }",
]


def built(varying, statements):
    circuit = TowerProgram.from_source(SOURCE, word_size=2, heap_size=6).circuit()
    circuit.tower("let l <- default<ptr<list>>; let a <- 1; let b <- 2; let c <- false;")
    circuit.tower("let w: uint<8> <- 0; push_front(l, 3);")
    for name in varying:
        circuit.h(circuit.register(name)[0])
    circuit.tower(statements)
    return circuit


def remarks(circuit):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            TowerState(circuit)
        except TowerError as failure:
            return [str(failure)]
    return [str(warning.message) for warning in caught]


@given(st.integers(0, 10**9))
def test_the_same_remarks_as_with_sentinels(seed):
    rng = random.Random(seed)
    moves = [move.replace("N", rng.choice("2344")) for move in rng.choices(MOVES, k=3)]
    circuit = built(rng.sample("abc", rng.randint(0, 3)), " ".join(moves))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rehearsal, "_MOST_INTERPRETED", 0)
        foreseen = remarks(circuit)
        patch.setattr(rehearsal, "is_harmless", lambda *_: False)
        assert foreseen == remarks(circuit)


@pytest.mark.parametrize(("bound", "compiled"), [(3, False), (2, True)])
def test_a_search_of_a_fixed_list_needs_no_sentinel(bound, compiled, monkeypatch):
    made, usual = [], rehearsal.sentinel
    monkeypatch.setattr(rehearsal, "_MOST_INTERPRETED", 0)
    monkeypatch.setattr(rehearsal, "sentinel", lambda *own: made.append(own) or usual(*own))
    circuit = built("ab", f"push_front(l, b); push_front(l, 2); c ^= contains[{bound}](l, a);")
    assert (bool(remarks(circuit)), bool(made)) == (compiled, compiled)
