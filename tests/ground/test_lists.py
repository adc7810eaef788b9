"""ground.list, ground.stack and ground.queue against Python's list and deque."""

from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.diagnostics import TowerWarning
from tests.ground.scripts import Script, engines, fewer_examples, interpret, words

IMPORTS = "import ground.list; import ground.stack; import ground.queue;"
CHANGES = ["push_front", "push_back", "pop_front", "remove", "unpush_back", "unremove"]


def change(script, model, name, x, missing):
    bound = max(1, len(model))
    if name == "push_front" and len(model) < missing:
        script.do(f"push_front(it, {x});")
        model.appendleft(x)
    elif name == "push_back" and len(model) < missing:
        script.do(f"push_back[{bound}](it, {x});")
        model.append(x)
    elif name == "pop_front" and model:
        script.expect("pop_front(it)", model.popleft())
    elif name == "unpush_back" and model:
        script.undo(f"push_back[{bound}](it, {model.pop()})")
    elif name == "remove":
        script.expect(f"remove[{bound}](it, {x})", model.index(x) if x in model else missing)
        if x in model:
            model.remove(x)
    elif name == "unremove" and len(model) < missing:
        position = model.index(x) if x in model else x % (len(model) + 1)
        script.undo(f"remove[{len(model) + 1}](it, {x})", position)
        model.insert(position, x)


@engines
@fewer_examples
@given(data=st.data(), word_size=st.sampled_from([2, 3, 5, 8]))
def test_sequences_match_a_deque(engine, data, word_size):
    operations = st.lists(st.tuples(st.sampled_from(CHANGES), words(word_size)), max_size=10)
    script, model, missing = Script(IMPORTS, "ptr<list>"), deque(), 2**word_size - 1
    for name, x in data.draw(operations):
        change(script, model, name, x, missing)
    bound, x = max(1, len(model)), data.draw(st.sampled_from([*model, 0, missing]))
    script.expect(f"length[{bound}](it)", len(model))
    script.expect(f"sum[{bound}](it)", sum(model) % 2**word_size)
    script.expect(f"contains[{bound}](it, {x})", x in model)
    script.expect(f"find_pos[{bound}](it, {x})", model.index(x) if x in model else missing)
    for element in model:
        script.expect("pop_front(it)", element)
    script.check(engine, word_size)


@engines
def test_the_empty_list_holds_no_zero(engine):
    script = Script(IMPORTS, "ptr<list>")
    script.expect("contains[3](it, 0)", False)
    script.expect("find_pos[3](it, 0)", 255)
    script.expect("remove[3](it, 0)", 255)
    script.check(engine, 8)


@pytest.mark.parametrize(
    "body",
    [
        "let x <- pop_front(l); let x -> 0;",
        "push_front(m, 1); let x <- pop_front(l); let x -> 0;",
        "push_front(m, 1); push_front(l, 0);",
        "push_front(m, 1); push_back[1](l, 0);",
    ],
)
def test_an_empty_list_or_a_full_heap_is_reported(body):
    source = f"{IMPORTS} fun main(l: ptr<list>, m: ptr<list>) {{ {body} }}"
    with pytest.raises(TowerError):
        interpret(TowerProgram.from_source(source, heap_size=1))


@pytest.mark.parametrize(
    "call", ["length[1](l)", "sum[1](l)", "find_pos[1](l, 1)", "remove[1](l, 1)"]
)
def test_a_bound_that_is_too_small_is_warned_about(call):
    source = f"""{IMPORTS} fun main(l: ptr<list>) -> uint {{
        push_front(l, 1); push_front(l, 2); let out <- {call}; return out; }}"""
    with pytest.warns(TowerWarning):
        TowerProgram.from_source(source).run("main")
