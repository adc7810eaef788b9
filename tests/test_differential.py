"""On random programs, the interpreter and both circuits agree bit for bit."""

import random

from hypothesis import given

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.front_end import compile_source
from tests.support.differential import INPUTS, check_case, interpret
from tests.support.random_programs import cases, random_case
from tests.support.search import describe, shrink


@given(cases())
def test_interpreter_and_circuits_agree(case):
    try:
        check_case(case)
    except Exception as failure:
        failure.add_note(f"It also fails on:\n{describe(shrink(case))}")
        raise


def test_most_inputs_run_without_error():
    ran = []
    for seed in range(20):
        case = random_case(random.Random(seed))
        compilation = compile_source(case.source, case.word_size)
        layout = Layout.of(compilation.program, case.heap_size)
        ran.append(len(interpret(layout, compilation.entry("main"), case.seed)[0]))
    assert sum(ran) > 0.8 * INPUTS * len(ran)
