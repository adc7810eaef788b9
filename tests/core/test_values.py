import numpy as np
import pytest

from qiskit_tower import TowerError
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.inputs import checked_inputs
from qiskit_tower.core.values import Snapshot, format_value

COMPILATION = compile_source(
    """
    type list = (uint, ptr<list>);
    type tree = (uint, ptr<tree>, ptr<tree>);
    static table: uint[3];
    fun main(x: uint, pair: (uint, bool), l: ptr<list>, t: ptr<tree>, p: ptr<uint>, u: unit) {}
    """,
    4,
)
PROGRAM, MAIN = COMPILATION.program, COMPILATION.entry("main")
TYPES = {var.name: var.type for var in MAIN.parameters}


def shown(name, value, cells=None):
    memory = None if cells is None else {TYPES[name].section: Snapshot((), cells)}
    return format_value(value, TYPES[name], PROGRAM, memory)


def test_inputs_become_plain_values():
    inputs = {"x": np.uint8(15), "pair": [np.int64(2), np.True_], "p": 3}
    values = checked_inputs(PROGRAM, 3, MAIN, inputs).plain
    assert repr(list(values.values())) == "[15, (2, True), None, None, 3, ()]"


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"par": 1}, "did you mean `pair`"),
        ({3: 1}, "no parameter `3`"),
        ({"x": 16}, "needs a word size of 5"),
        ({"x": 10**5000}, "not a number of 16,610 bits"),
        ({"x": -1}, "from 0 to 15, not -1"),
        ({"x": True}, "not True"),
        ({"x": 1.0}, "not 1.0"),
        ({"x": "1"}, "not '1'"),
        ({"pair": (1, 1)}, "`pair.2` is a `bool`"),
        ({"pair": (1,)}, "a tuple of 2 values"),
        ({"l": 1}, "null or a list, not 1"),
        ({"p": 4}, "static cell, 1 to 3"),
        ({"u": None}, r"must be \(\)"),
        ([1], "must map parameter names"),
    ],
)
def test_bad_inputs_name_their_cause(inputs, message):
    with pytest.raises(TowerError, match=message):
        checked_inputs(PROGRAM, 3, MAIN, inputs)


def test_values_are_written_in_tower_syntax():
    assert [shown("pair", (3, True)), shown("u", ()), shown("l", None)] == [
        "(3, true)",
        "()",
        "null",
    ]
    assert [shown("p", 1), shown("p", 3), shown("l", 2)] == ["table", "table + 2", "@2"]


def test_lists():
    assert shown("l", None, {}) == "[]"
    assert shown("l", 2, {2: (1, 5), 5: (2, None)}) == "[1, 2]"
    assert shown("l", 2, {2: (1, 5), 5: (2, 2)}) == "[1, 2, …]"
    assert shown("l", 2, {2: (1, 5)}) == "[1, @5]"


def test_trees():
    cells = {1: (5, 2, 2), 2: (6, None, 1)}
    assert shown("t", 1, cells) == "&(5, &(6, null, …), &(6, null, …))"


def test_heavy_sharing_is_cut_short():
    cells = {at: (0, at + 1, at + 1) for at in range(1, 3000)}
    assert len(shown("t", 1, cells)) < 200_000
