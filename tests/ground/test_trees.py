"""ground.set, ground.map and ground.hash_table against Python's set and dict."""

from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower import TowerError, TowerProgram
from tests.ground.scripts import Script, engines, fewer_examples, interpret, words

SET = "import ground.set;"


def operations(data, names, word_size):
    """Operations on a few keys, so that they meet again, each with a value."""
    keys = data.draw(st.lists(words(word_size), min_size=1, max_size=6))
    one = st.tuples(st.sampled_from(names), st.sampled_from(keys), words(word_size))
    return data.draw(st.lists(one, min_size=2, max_size=12))


def least_bound(model, word_size):
    return max(1, min(len(model), word_size))


def expect_order(script, model, word_size, probes):
    bound, ordered = least_bound(model, word_size), sorted(model)
    script.expect("size(it)", len(model) % 2**word_size)
    for probe in probes:
        script.expect(f"contains[{bound}](it, {probe})", probe in model)
        rank = sum(key < probe for key in model)
        script.expect(f"rank[{bound}](it, {probe})", rank)
        if probe in model:
            script.expect(f"select[{bound}](it, {ordered.index(probe)})", probe)
        else:
            script.expect(f"select_absent[{bound}](it, {probe - rank})", probe)


@engines
@fewer_examples
@given(data=st.data(), word_size=st.sampled_from([2, 3, 4, 5, 8]))
def test_sequences_match_a_set(engine, data, word_size):
    script, model = Script(SET, "set"), set()
    names = ["insert", "insert", "insert", "remove", "uninsert", "unremove"]
    for name, key, _ in operations(data, names, word_size):
        call = f"[{least_bound(model, word_size)}](it, {key})"
        if name in ("insert", "remove"):
            script.expect(name + call, (key in model) == (name == "remove"))
            (model.add if name == "insert" else model.discard)(key)
        elif name == "uninsert" and key in model:
            script.undo("insert" + call, True)
            model.remove(key)
        elif name == "unremove" and key not in model:
            script.undo("remove" + call, True)
            model.add(key)
    probes = [data.draw(words(word_size)), *sorted(model)[-1:]]
    expect_order(script, model, word_size, probes)
    script.check(engine, word_size, heap_size=10)


@pytest.mark.parametrize("order", list(permutations(range(4))), ids=str)
def test_every_way_to_fill_and_empty_the_smallest_set(order):
    script, model = Script(SET, "set"), set()
    for name, keys in (("insert", order), ("remove", sorted(order))):
        for key in keys:
            script.expect(f"{name}[2](it, {key})", True)
            script.expect(f"{name}[2](it, {key})", False)
            model ^= {key}
            expect_order(script, model, 2, range(4))
    # The heap is full when the set is, and inserting a duplicate needs no room.
    script.check(interpret, 2, heap_size=6)


@pytest.mark.parametrize("word_size", [6, 7, 9, 17, 33, 64])
def test_the_deepest_tree_at_wide_words(word_size):
    script, model = Script(SET, "set"), {0, *(2**i for i in range(word_size))}
    for key in sorted(model, key=lambda key: key % 7):
        script.expect(f"insert[word_size](it, {key})", True)
    expect_order(script, model, word_size, [0, 1, 3, 2 ** (word_size - 1), 2**word_size - 1])
    script.check(interpret, word_size, heap_size=2 * word_size)


@pytest.mark.parametrize(
    ("keys", "call"),
    [
        ([], "select[2](s, 0)"),
        ([1, 2], "select[2](s, 2)"),
        ([1, 2], "select_absent[2](s, 2)"),
        ([0, 1, 2, 3], "select_absent[2](s, 0)"),
    ],
)
def test_selecting_past_the_end_is_reported(keys, call):
    inserts = "".join(f"let true <- insert[2](s, {key});" for key in keys)
    source = f"{SET} fun main(s: set) -> uint {{ {inserts} let out <- {call}; return out; }}"
    with pytest.raises(TowerError):
        interpret(TowerProgram.from_source(source, word_size=2))


@pytest.mark.parametrize("heap_size", [2, 3])
def test_a_full_heap_is_reported(heap_size):
    inserts = "".join(f"let true <- insert[8](s, {key});" for key in (5, 9, 0))
    program = TowerProgram.from_source(
        f"{SET} fun main(s: set) {{ {inserts} }}", heap_size=heap_size
    )
    with pytest.raises(TowerError, match="heap"):
        interpret(program)


@engines
@fewer_examples
@given(data=st.data(), word_size=st.sampled_from([2, 3, 8]))
def test_sequences_match_a_dict(engine, data, word_size):
    script, model = Script("import ground.map;", "map"), {}
    names = ["insert", "insert", "remove", "lookup", "contains", "uninsert"]
    for name, key, value in operations(data, names, word_size):
        bound, entry = least_bound(model, word_size), (key in model, model.get(key, 0))
        if name == "insert":
            script.expect(f"insert[{bound}](it, {key}, {value})", entry)
            model[key] = value
        elif name != "uninsert":
            script.expect(f"{name}[{bound}](it, {key})", entry[0] if name == "contains" else entry)
        elif key in model:
            script.undo(f"insert[{bound}](it, {key}, {model[key]})", (False, 0))
        if name in ("remove", "uninsert"):
            model.pop(key, None)
    script.expect("size(it)", len(model) % 2**word_size)
    script.check(engine, word_size, heap_size=10)


@engines
@fewer_examples
@given(data=st.data(), word_size=st.sampled_from([2, 3, 8]))
def test_a_hash_table_matches_a_dict(engine, data, word_size):
    script, model = Script("import ground.hash_table;", "hash_table"), {}
    for i, (name, key, value) in enumerate(operations(data, ["insert", "contains"], word_size)):
        bound = max(1, sum(other % 4 == key % 4 for other in model))
        if name == "contains":
            script.expect(f"contains[{bound}](it, {key})", key in model)
        else:
            script.do(f"let old{i} <- insert[{bound}](it, {key}, {value});")
            script.expect(f"(old{i} != null, *old{i})", (key in model, model.get(key, 0)))
            model[key] = value
    script.check(engine, word_size)


def test_a_hash_table_reports_removal_out_of_order():
    source = """import ground.hash_table; fun main(t: hash_table) {
        let null <- insert[2](t, 1, 7); let null <- insert[2](t, 5, 7);
        let null -> insert[2](t, 1, 7); }"""
    with pytest.raises(TowerError):
        interpret(TowerProgram.from_source(source))
