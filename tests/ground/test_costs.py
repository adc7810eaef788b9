"""What Ground's operations cost, and how that grows."""

import re
from pathlib import Path

import pytest

from tests.ground.reference import PAGE, library, recounted, rows

TEXT = PAGE.read_text(encoding="utf-8")
OPERATIONS = [(module, name, bound) for module, name, bound, _ in rows(TEXT)]


def test_the_reference_states_the_true_costs():
    assert recounted(TEXT) == TEXT, "run `python -m tests.ground.reference`"


def test_the_reference_lists_every_operation():
    declared = {
        (path.stem, name)
        for path in (Path(__file__).parents[2] / "ground_lib").glob("[a-z]*.twr")
        for name in re.findall(r"^fun ([a-z]\w*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    assert declared == {(module, name) for module, name, _ in OPERATIONS}


@pytest.mark.parametrize(("module", "name"), [(m, name) for m, name, bound in OPERATIONS if bound])
def test_cost_is_linear_in_the_bound(module, name):
    costs = [library(module).count(name, bound) for bound in (3, 6, 9)]
    for measure in ("toffolis", "qubits", "qram_accesses"):
        low, middle, high = (getattr(cost, measure) for cost in costs)
        assert high - middle <= middle - low


@pytest.mark.parametrize(("module", "name", "bound"), OPERATIONS)
def test_cost_is_nearly_linear_in_the_word_size(module, name, bound):
    narrow, wide = (library(module, k).count(name, bound and 2) for k in (16, 64))
    # k log k grows sixfold from 16 to 64, and k² sixteenfold.
    assert wide.toffolis <= 6 * narrow.toffolis
    # Whether the compiler joins two neighbouring accesses can depend on their widths.
    assert wide.qram_accesses <= narrow.qram_accesses + 2


@pytest.mark.parametrize("name", [name for module, name, n in OPERATIONS if module == "set" and n])
@pytest.mark.parametrize("word_size", [4, 32])
def test_sets_make_a_few_accesses_for_each_bit_of_a_key(name, word_size):
    cost = library("set", word_size, 255).count(name, word_size)
    assert 0 < cost.qram_accesses <= 10 * word_size
