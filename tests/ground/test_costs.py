"""What Ground's operations cost, and how that grows."""

import re
from pathlib import Path

import pytest

from qiskit_tower import TowerProgram
from tests.ground.reference import CONTAINERS, PAGE, in_registers, library, recounted, rows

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
    listed = {(module, name) for module, name, _ in OPERATIONS}
    assert declared == listed | {
        (f"sorted_{kind}", name) for kind, name in listed if kind in CONTAINERS
    }


@pytest.mark.parametrize(
    ("name", "result", "unitary", "measured"),
    [
        ("insert_new", "uint", 3.3, 2.3),
        ("insert", "bool", 7.5, 4.5),
        ("contains", "bool", 2.1, 1.1),
    ],
)
def test_a_sorted_set_meets_its_targets_for_each_bit(name, result, unitary, measured):
    program = in_registers("set", name, "s, key", result, keys=64, word_size=16)
    assert program.count().toffolis <= unitary * 1024
    assert program.count(uncompute="measure").toffolis <= measured * 1024
    assert program.count().qubits <= 1.25 * 1024


def test_exchange_takes_one_pass():
    passes = [
        library("map").count(name, 9).qram_accesses - library("map").count(name, 8).qram_accesses
        for name in ("exchange", "insert")
    ]
    assert passes == [2, 2]


def test_a_set_does_not_pay_for_values():
    def heap_qubits(module, type_):
        source = (
            f"import ground.{module}; fun main(it: {type_}) -> bool {{ return contains(it, 3); }}"
        )
        return TowerProgram.from_source(source).count().heap_qubits

    assert heap_qubits("map", "map<uint, uint<40>>") - heap_qubits("set", "set") == 15 * 32


# Toffolis and qubits of release 0.1.0, at the sizes of the reference.
RELEASED = {
    "list": "length 1831 297 sum 4179 378 contains 4274 465 find_pos 4147 464 remove 5274 463",
    "stack": "push_front 217 227 pop_front 217 219",
    "queue": "push_back 2231 283",
    "string": "is_empty 5 19 length 0 24 get 31 40 get_prefix 50 51 get_substring 82 65 "
    "equal 21 43 concat 65 73 is_prefix 53 59 num_matching 72 76 compare 69 68",
    "array_string": "is_empty 13 19 length 0 20 get 67 116 get_prefix 24 40 get_substring 49 55 "
    "equal 1859 447 is_prefix 1843 438 num_matching 1950 429",
    "set": "insert 9667 890 remove 14132 892 contains 4463 690 size 0 40 rank 6353 754 "
    "select 5551 843 select_absent 6758 993",
    "map": "insert 9699 898 remove 16099 900 lookup 6388 755 contains 4463 690 size 0 40",
    "hash_table": "insert 5880 705 contains 4298 553",
}


def test_no_operation_is_dearer_than_it_was_released():
    bounds = {(module, name): bound for module, name, bound in OPERATIONS}
    for module, text in RELEASED.items():
        for name, toffolis, qubits in re.findall(r"([a-z_]+) (\d+) (\d+)", text):
            cost = library(module).count(name, bounds[module, name])
            assert cost.toffolis <= int(toffolis), (module, name)
            # Shared reads may keep a sum of one field.
            assert cost.qubits <= int(qubits) + 8 * (cost.toffolis < int(toffolis)), (module, name)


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
