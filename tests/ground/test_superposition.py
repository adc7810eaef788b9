"""Ground in superposition: mixed shapes, and which histories interfere."""

import pytest

from qiskit_tower import TowerProgram, TowerState

# How each structure inserts and removes a key. Where there are values, a key is its own.
CHANGES = {
    "set": ("let true <- insert[3](it, {0});", "let true <- remove[3](it, {0});"),
    "map": ("let (false, 0) <- insert[3](it, {0}, {0});", "let (true, {0}) <- remove[3](it, {0});"),
    "hash_table": ("let null <- insert[3](it, {0}, {0});", None),
}


def toggles(module, keys):
    """Statements that insert each key at its first mention, and remove it at its second."""
    return " ".join(CHANGES[module][key in keys[:i]].format(key) for i, key in enumerate(keys))


def empty(module, heap_size, symmetrize=True):
    program = TowerProgram.from_source(f"import ground.{module};", word_size=3, heap_size=heap_size)
    circuit = program.circuit(symmetrize=symmetrize)
    circuit.tower(f"let it <- default<{module}>;")
    return circuit


def state_after(module, keys, heap_size, symmetrize=True, fold=True):
    circuit = empty(module, heap_size, symmetrize)
    circuit.tower(toggles(module, keys))
    return TowerState(circuit, fold_symmetry=fold)


def interference(module, one, other, symmetrize=True):
    """The probability that a qubit which chose between two histories comes back to 0."""
    circuit = empty(module, 8, symmetrize)
    circuit.tower("let order <- false;")
    circuit.h(circuit.register("order"))
    circuit.tower(f"if order {{ {toggles(module, one)} }} else {{ {toggles(module, other)} }}")
    circuit.h(circuit.register("order"))
    return TowerState(circuit).probabilities("order")[(False,)]


@pytest.mark.parametrize("module", ["set", "map"])
def test_all_histories_give_the_same_amplitudes(module):
    first = state_after(module, (0, 4, 7), 4, fold=False)
    assert len(first) == 24
    for keys in [(7, 4, 0), (5, 0, 7, 5, 4), (4, 1, 6, 1, 7, 6, 0)]:
        assert first.inner(state_after(module, keys, 4, fold=False)) == pytest.approx(1)
    assert first.inner(state_after(module, (0, 4, 6), 4, fold=False)) == 0


@pytest.mark.parametrize(
    ("module", "symmetrize", "overlap"),
    [
        ("set", True, 1),
        ("map", True, 1),
        ("set", False, 0),
        ("map", False, 0),
        ("hash_table", True, 0),
    ],
)
def test_only_symmetrized_trees_forget_the_order(module, symmetrize, overlap):
    one, other = (state_after(module, keys, 3, symmetrize, False) for keys in ((1, 5), (5, 1)))
    assert one.inner(other) == pytest.approx(overlap)
    assert interference(module, (1, 5), (5, 1), symmetrize) == pytest.approx((1 + overlap) / 2)


@pytest.mark.parametrize("module", ["set", "map"])
def test_histories_with_removals_interfere(module):
    assert interference(module, (0, 7, 3, 2, 0), (2, 6, 3, 6, 7)) == pytest.approx(1)


def members(mask):
    return [key for key in range(8) if mask >> key & 1]


def on_every_subset(imports, type_name, add, statements):
    """Build each of the 256 subsets of 0..7, with each x, and then run `statements`."""
    program = TowerProgram.from_source(imports, word_size=8, heap_size=16)
    circuit = program.circuit()
    circuit.tower(f"let it <- default<{type_name}>; let mask <- 0; let x <- 0;")
    circuit.h([*circuit.register("mask"), *circuit.register("x")[:3]])
    for key in (3, 0, 7, 5, 1, 2, 6, 4):
        circuit.tower(f"if (mask land {2**key}) != 0 {{ {add.format(key)} }}")
    circuit.tower(statements)
    return TowerState(circuit)


def test_sets_of_every_shape_at_once():
    state = on_every_subset(
        "import ground.set;",
        "set",
        "let true <- insert[3](it, {});",
        """let below <- rank[3](it, x); let absent <- select_absent[3](it, x);
           let removed <- remove[3](it, x); let added <- insert[3](it, 2);
           let count <- size(it); let least <- select[3](it, 0); let has <- contains[3](it, 7);""",
    )
    expected = {}
    for mask in range(256):
        for x in range(8):
            keys, rest = members(mask), set(members(mask)) - {x}
            absent = [key for key in range(16) if key not in keys][x]
            before = (sum(key < x for key in keys), absent, x in keys, 2 not in rest)
            expected[mask, x, *before, len(rest | {2}), min(rest | {2}), 7 in rest] = 1 / 2048
    names = ["mask", "x", "below", "absent", "removed", "added", "count", "least", "has"]
    assert state.probabilities(*names) == pytest.approx(expected)


def test_lists_of_every_length_at_once():
    state = on_every_subset(
        "import ground.list; import ground.queue;",
        "ptr<list>",
        "push_back[7](it, {});",
        "let at <- remove[8](it, x); let count <- length[8](it); let total <- sum[8](it);",
    )
    expected = {}
    for mask in range(256):
        elements = [key for key in (3, 0, 7, 5, 1, 2, 6, 4) if key in members(mask)]
        for x in range(8):
            rest = [element for element in elements if element != x]
            at = elements.index(x) if x in elements else 255
            expected[mask, x, at, len(rest), sum(rest)] = 1 / 2048
    assert state.probabilities("mask", "x", "at", "count", "total") == pytest.approx(expected)
