"""The targets against hand-designed circuits, and that the circuits counted are right."""

import math
import random

import pytest

from benchmarks import anchors, cost
from tests.support import bits, phases

pytestmark = pytest.mark.filterwarnings("error::qiskit_tower.TowerWarning")


def test_every_target_is_met():
    assert len(anchors.anchors()) == 30
    assert anchors.misses() == []


def test_each_kind_of_miss_is_reported(monkeypatch):
    rows = (
        anchors.Row("add", 8, None, (14, 8), (14, 7), 500),
        anchors.Row("lookup", 8, 256, (50, 80), (100, 100), 401),
    )
    monkeypatch.setattr(anchors, "anchors", lambda: rows)
    monkeypatch.setattr(anchors, "traversals", lambda: rows[1:])
    assert anchors.misses() == [
        "add of 8 bits (measure) gains 0.88 times; the target is 1",
        "lookup of 8 bits (unitary) gains 2.00 times; the target is 2.5",
        "lookup of 8 bits has 401 qubits; the target is 400",
        "traversals (measure) gain 1.25 times; the target is 2.4",
    ]


MODELS = {
    "add": lambda x, y, _: ((x + y) % 2**32, y),
    "add_constant": lambda x, *_: ((x + 0x9E3779B9) % 2**32,),
    "less_than": lambda x, y, _: (x, y, x < y),
    "multiply": lambda x, y, _: (x, y, x * y % 2**32),
    "multiply_constant": lambda x, *_: (x, x * 0x9E3779B9 % 2**32),
    "lookup": lambda i, _, table: (i, table[i]),
}


@pytest.mark.parametrize("operation", MODELS)
def test_the_measured_circuit_is_right_and_has_the_toffolis_counted(operation):
    size = 256 if operation == "lookup" else None
    (row,) = [row for row in anchors.anchors() if row[:3] == (operation, 32, size)]
    gate = anchors.program(*row[:3]).circuit("main").data[-1].operation
    rng, slots = random.Random(0), gate.block.slot_qubits
    table = [rng.getrandbits(32) for _ in range(256)]
    given = sum(len(on) for on, s in zip(slots, gate.block.slots, strict=True) if s.bound_before)
    starts = [rng.getrandbits(given) for _ in range(40)]
    expected = []
    for start in starts:
        values = MODELS[operation](bits.read(start, slots[0]), start >> 32, table)
        expected.append(sum(v << on.start for v, on in zip(values, slots, strict=False)))
    operations = phases.listed(phases.erased(gate))
    assert phases.run(operations, gate.num_qubits, starts) == (expected, True)
    assert phases.figures(operations)[0] == row.ours[1]


def test_the_readme_has_the_least_gains_of_lookups():
    ratios = [row.ratios for row in anchors.anchors() if row.operation == "lookup"]
    unitary, measured = [math.floor(10 * min(way)) / 10 for way in zip(*ratios, strict=True)]
    readme = " ".join((cost.FOLDER.parent / "README.md").read_text(encoding="utf-8").split())
    assert f"at least {unitary} times fewer when unitary, and {measured} times" in readme
