"""On random programs, the model, the interpreter and both circuits agree bit for bit."""

import random

import pytest
from hypothesis import given, settings

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.front_end import compile_source
from tests.support.differential import check_case, check_generated
from tests.support.evaluating import evaluate, random_state
from tests.support.random_programs import Case, cases, random_case
from tests.support.search import describe, shrink

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")


@settings(max_examples=3 * settings.default.max_examples)
@given(cases())
def test_interpreter_and_circuits_agree(case):
    try:
        check_generated(case)
    except Exception as failure:
        failure.add_note(f"It also fails on:\n{describe(shrink(case))}")
        raise


def test_most_inputs_run_and_some_leave_their_arrays():
    outcomes = []
    for seed in range(40):
        case = random_case(generator := random.Random(seed))
        compilation = compile_source(case.source, case.word_size)
        layout, function = Layout.of(compilation.program, case.heap_size), compilation.entry("main")
        starts = [random_state(generator, layout, function) for _ in range(5)]
        outcomes.append([*map(len, evaluate(layout, function, starts, case.source))])
    runs, strays, refuted = map(sum, zip(*outcomes, strict=True))
    assert runs > 0.7 * 5 * 40
    assert strays and refuted


def test_two_swaps_that_are_sure_to_go_through_null():
    source = """static s: uint[3];
    fun main(p: ptr<uint>, x: uint, y: uint) { if test p { *p <-> x; *p <-> y; } }"""
    assert check_case(Case(source, 4, 3, 0)) == 32
