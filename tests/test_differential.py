"""On random programs, the interpreter and both circuits agree bit for bit."""

import random

from hypothesis import given, settings

from tests.support.differential import INPUTS, check_case
from tests.support.random_programs import cases, random_case
from tests.support.search import describe, shrink


@settings(max_examples=settings.default.max_examples * 3)
@given(cases())
def test_interpreter_and_circuits_agree(case):
    try:
        check_case(case)
    except Exception as failure:
        failure.add_note(f"It also fails on:\n{describe(shrink(case))}")
        raise


def test_most_inputs_run_without_error():
    ran = [check_case(random_case(random.Random(seed))) for seed in range(40)]
    assert sum(ran) > 0.8 * INPUTS * len(ran)
