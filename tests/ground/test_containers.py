"""Sets, maps and multisets, on the heap and in registers, against Python's."""

import copy
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import transpile
from qiskit_aer import AerSimulator

from qiskit_tower import TowerError, TowerProgram, TowerState
from qiskit_tower.core.contents import content_of
from qiskit_tower.core.values import format_type
from tests.ground.containers import CAPACITY, KEYS, VALUES, WORD_SIZE, Form, Unfit, literal

forms = pytest.mark.parametrize(
    ("kind", "in_registers"),
    [(kind, side) for kind in ("set", "map", "multiset") for side in (False, True)],
)
pytestmark = pytest.mark.filterwarnings("error::qiskit_tower.TowerWarning")


def program_of(form, text="", **options):
    options = {"word_size": WORD_SIZE, "heap_size": 2 * CAPACITY - 2, **options}
    return TowerProgram.from_source(form.header + text, **options)


def script(generator, form, model, length):
    """Statements on `it` that bind r0, r1 and so on, and the model's value of each."""
    favourites = [model.keys[0], model.keys[-1], *generator.choices(model.keys, k=4)]
    statements, results = [], []
    while len(results) < length:
        name, *kinds = generator.choice(model.calls)
        choices = {"key": favourites, "j": range(6), "value": model.values}
        choices["place"] = [model.values[0], *generator.choices(model.values, k=2)]
        given = [generator.choice(choices[kind]) for kind in kinds]
        with suppress(Unfit):
            result, variable = getattr(model, name)(*given), f"r{len(results)}"
            texts = [
                "it",
                *[literal(value, form.key) for value in given[:1]],
                *map(literal, given[1:]),
            ]
            if "place" in kinds:
                statements.append(f"let {variable}: {form.value} <- {texts[-1]};")
                statements.append(f"{name}(it, {texts[1]}, {variable});")
            else:
                statements.append(f"let {variable} <- {name}({', '.join(texts)});")
            results.append(result)
    return "\n".join(statements), results


@forms
@settings(max_examples=max(3, settings().max_examples // 10))
@given(generator=st.randoms(use_true_random=True))
def test_random_scripts(kind, in_registers, generator):
    form = Form(kind, in_registers, generator.choice([*KEYS]), generator.choice([*VALUES]))
    model = form.model()
    statements, results = script(generator, form, model, 14)
    names = [f"r{number}" for number in range(len(results))]
    circuit = program_of(form).circuit().tower(f"let it <- default<box>; {statements}")
    assert TowerState(circuit).contents("it", *names) == {(model.content(), *results): 1}

    types = ", ".join(_type_text(circuit, name) for name in names)
    program = program_of(
        form, f"fun main(it: box) -> ({types}) {{ {statements} return ({', '.join(names)}); }}"
    )
    assert (run := program.run()).value == tuple(results)
    assert _content(program, run) == model.content()


def _type_text(circuit, name):
    return format_type(circuit.variables[name], circuit.tower_layout.program)


def _content(program, run):
    core = program._compilation.program
    type_ = core.functions["main"].parameters[0].type
    return content_of(run.parameters["it"], type_, core, run.memory)


@forms
@pytest.mark.parametrize("key", ["uint", "(uint<2>, bool)"])
def test_each_call_on_all_keys_at_once(kind, in_registers, key):
    form = Form(kind, in_registers, key, "bool")
    model, program = form.model(), program_of(form)
    start, filler = "", "add" if kind == "multiset" else "insert"
    for position in (7, 0, 4, 4):
        given = [KEYS[key][position], *[True] * (kind == "map")]
        result = getattr(model, filler)(*given)
        start += f"let {literal(result)} <- {filler}(it, {', '.join(map(literal, given))});"
    for name, *kinds in {call for call in model.calls if "key" in call}:
        if name in ("insert_new", "take"):
            continue
        circuit = program.circuit().tower(f"let it <- default<box>; {start}")
        circuit.tower(f"let key <- default<{key}>; let value <- false;")
        circuit.h([*circuit.register("key"), *circuit.register("value")[: name == "exchange"]])
        circuit.tower("let given <- value;")
        circuit.tower(f"let result <- {name}(it, key{', value' * (len(kinds) - 1)});")
        expected, values = {}, VALUES["bool"][: 1 + (name == "exchange")]
        for one in KEYS[key]:
            for value in values:
                branch = copy.deepcopy(model)
                result = getattr(branch, name)(*[one, value][: len(kinds)])
                expected[one, value, branch.content(), result] = 1 / 8 / len(values)
        shown = "value" if name == "exchange" else "result"
        found = TowerState(circuit).contents("key", "given", "it", shown)
        assert found == pytest.approx(expected), name


HISTORIES = {
    "set": (
        "let true <- insert(it, 0); let true <- insert(it, 7); let true <- insert(it, 2);",
        "let 0 <- insert_new(it, 5); let true <- insert(it, 2); let 2 <- insert_new(it, 7);"
        "let true <- remove(it, 5); let true <- insert(it, 0);",
    ),
    "map": (
        "let (false, 0) <- insert(it, 0, 1); let (false, 0) <- insert(it, 7, 4);",
        "let (false, 0) <- insert(it, 3, 2); let (false, 0) <- insert(it, 7, 5);"
        "let v <- 1; exchange(it, 0, v); exchange(it, 3, v); let v -> 2;"
        "let (true, 5) <- insert(it, 7, 4);",
    ),
    "multiset": (
        "add(it, 7); add(it, 2); add(it, 7);",
        "add(it, 0); add(it, 7); add(it, 7); add(it, 4); let 0 <- pop_min(it); add(it, 2);"
        "take(it, 4);",
    ),
}


def two_histories(program, first, second, **options):
    circuit = program.circuit(**options).tower("let it <- default<box>; let which <- false;")
    circuit.h(circuit.register("which"))
    circuit.tower(f"if which {{ {first} }} else {{ {second} }}")
    circuit.h(circuit.register("which"))
    return circuit


@forms
def test_two_histories_interfere(kind, in_registers):
    program = program_of(Form(kind, in_registers, "uint"), heap_size=6)
    state = TowerState(two_histories(program, *HISTORIES[kind]))
    assert state.probabilities("which") == pytest.approx({(False,): 1})
    if not in_registers:
        plain = TowerState(two_histories(program, *HISTORIES[kind], symmetrize=False))
        assert plain.probabilities("which")[True,] == pytest.approx(0.5)


def test_two_histories_of_a_sorted_set_interfere_on_aer():
    program = TowerProgram.from_source(
        "import ground.sorted_set; type box = sorted_set<uint, 2>;", word_size=2
    )
    orders = [
        "let true <- insert(it, {}); let true <- insert(it, {});".format(*keys)
        for keys in ("03", "30")
    ]
    circuit = two_histories(program, *orders)
    circuit.measure_variables("which", "it")
    backend = AerSimulator(method="matrix_product_state")
    flat = transpile(circuit, basis_gates=["h", "x", "cx", "ccx", "swap", "cswap"])
    counts = backend.run(flat, shots=50, seed_simulator=1).result().get_counts()
    assert circuit.decode_counts(counts) == {(False, (2, (0, 3))): 50}


@pytest.mark.parametrize(
    ("kind", "in_registers", "statements", "cause"),
    [
        ("set", True, "for i in 0..6 { let true <- insert(it, i); }", "error: .*is full"),
        ("set", True, "for i in 0..6 { let 0 <- insert_new(it, 5 - i); }", "error: .*is full"),
        ("map", True, "for i in 0..6 { let (false, 0) <- insert(it, i, 0); }", "error: .*is full"),
        (
            "map",
            True,
            "for i in 0..6 { let v <- 1; exchange(it, i, v); let v -> 0; }",
            "error: .*is full",
        ),
        ("multiset", True, "for i in 0..6 { add(it, 0); }", "error: .*is full"),
        ("multiset", False, "for i in 0..8 { add(it, 0); }", "not fit a word"),
        ("set", False, "for i in 0..6 { let true <- insert(it, i); }", "heap is full"),
        *[
            (kind, in_registers, statements, cause)
            for in_registers in (False, True)
            for kind, statements, cause in [
                ("set", "let 0 <- insert_new(it, 0); " * 2, "error: the key is already"),
                ("set", "let true <- insert(it, 0); let 0 <- select(it, 1);", "error: there is no"),
                ("set", "let true <- insert(it, 1); let 0 <- select_absent(it, 7);", "no absent"),
                ("map", "let (false, 0) <- insert(it, 1, 0); exchange(it, 1, 0);", "was stored"),
                ("multiset", "add(it, 1); take(it, 0);", "error: the key is not"),
                ("multiset", "add(it, 1); take(it, 3);", "error: the key is not"),
                ("multiset", "let 0 <- pop_min(it);", "error: the multiset is empty"),
                ("multiset", "add(it, 1); let 2 -> pop_min(it);", "pop_min"),
            ]
        ],
    ],
)
def test_broken_preconditions_are_reported(kind, in_registers, statements, cause):
    program = program_of(Form(kind, in_registers, "uint"), f"fun main(it: box) {{ {statements} }}")
    for engine in (program.run, lambda: TowerState(program.circuit("main"))):
        with warnings.catch_warnings(action="ignore"), pytest.raises(TowerError, match=cause):
            engine()


def test_a_repeated_key_is_reported_among_many_branches():
    circuit = program_of(Form("set", True, "uint<5>")).circuit()
    circuit.tower("let it <- default<box>; let 0 <- insert_new(it, 19); let x: uint<5> <- 0;")
    circuit.h(circuit.register("x"))
    with pytest.raises(TowerError, match="x ↪ 19"):
        TowerState(circuit.tower("let rank <- insert_new(it, x);"))


@pytest.mark.parametrize("in_registers", [False, True])
def test_counts_wider_than_a_word(in_registers):
    form = Form("set", in_registers, "uint<5>")
    text = """fun main(it: box) -> (uint, uint, uint, uint<5>) {
        let last <- insert_new(it, 30);
        return (last, size(it), rank(it, 31), select(it, 4 as uint<3>)); }"""
    program, inputs = program_of(form, text, word_size=2), {"it": {3, 9, 10, 20}}
    assert program.run(inputs=inputs).value == (0, 1, 1, 30)
    state = TowerState(program.circuit("main", inputs=inputs))
    assert state.contents("result") == {((0, 1, 1, 30),): 1}


def test_a_set_of_all_narrow_keys_knows_its_size():
    text = "fun main(it: box) -> (uint, uint<2>) { return (size(it), select(it, 3)); }"
    program = program_of(Form("set", False, "uint<2>"), text)
    assert program.run(inputs={"it": range(4)}).value == (4, 3)


def test_a_map_of_words_is_a_set_of_its_keys():
    text = """import ground.map as maps; import ground.set;
    fun main(m: maps.map) -> (uint, uint) {
      for i in 0..4 { let (false, 0) <- maps.insert(m, 200 - 50 * i, 9); }
      return (rank(m, 151), select(m, 1)); }"""
    assert TowerProgram.from_source(text).run().value == (3, 100)


def test_lists_take_any_element():
    program = TowerProgram.from_source("import ground.list; import ground.queue;", word_size=3)
    circuit = program.circuit().tower("""
        let pairs <- null; let lists <- null; let short <- null;
        push_front(pairs, (1, true)); push_back[1](pairs, (2, false));
        push_back[2](pairs, (1, true));
        let at <- remove[3](pairs, (2, false));
        push_front(lists, pairs); push_front(lists, default<ptr<list<(uint, bool)>>>);
        let place <- find_pos[2](lists, pairs); let gone <- remove[2](lists, null);
        push_front(short, 3 as uint<2>); push_front(short, 2);
        let total <- sum[2](short); let count <- length[2](lists);
    """)
    twice = ((1, True), (1, True))
    found = TowerState(circuit).contents("at", "lists", "place", "gone", "total", "count")
    assert found == {(1, (twice,), 1, 0, 1, 1): 1}
