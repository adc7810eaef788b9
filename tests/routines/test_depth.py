"""The bound on Toffoli depth: never below the depth of the gates, and within twice that."""

from itertools import product

import pytest

from qiskit_tower import TowerProgram, estimate
from qiskit_tower.algorithms import subset_sum_walk
from qiskit_tower.routines.bucket_brigade import bucket_brigade, bucket_brigade_depth
from qiskit_tower.routines.routine import QRAMShape
from qiskit_tower.transpiler import LowerTowerGates, UncomputeByMeasurement
from tests.support.decomposed import TOFFOLIS, counted, depth, figures, unrolled

conventions = pytest.mark.parametrize("uncompute", ["unitary", "measure"])


def built(circuit, uncompute):
    return unrolled(UncomputeByMeasurement()(circuit) if uncompute == "measure" else circuit)


@pytest.mark.parametrize("cells", [1, 2, 3, 6, 7, 8, 13, 28, 31])
def test_an_access_in_either_direction(cells):
    lanes = [(1, 0, 0), (5, 2, 0), (5, 3, 2), (4, 4, 4)]
    for (width, reads, shared), controls, skipped, route, unroute in product(
        lanes, range(3), (-1, 0, 9), (False, True), (False, True)
    ):
        shape = QRAMShape(cells, width, controls, reads, skipped, route, unroute, shared)
        if shape.address_bits:
            exact = max(depth(bucket_brigade(each)) for each in (shape, shape.inverse()))
            assert exact <= bucket_brigade_depth(shape), shape


@conventions
@pytest.mark.parametrize(
    ("module", "entry", "bound"),
    [
        ("list", "sum", 7),
        ("list", "remove", 5),
        ("stack", "pop_front", None),
        ("hash_table", "insert", 2),
        ("set", "rank", 5),
        ("set", "insert", 5),
        ("string", "compare", 1),
    ],
)
def test_ground(module, entry, bound, uncompute):
    program = TowerProgram.from_source(f"import ground.{module};", word_size=5, heap_size=10)
    gates = built(program.circuit(entry, bound, initialize=False), uncompute)
    cost = program.count(entry, bound, uncompute=uncompute)
    assert figures(cost) == counted(gates, 4 if uncompute == "measure" else 7)
    assert depth(gates) <= cost.toffoli_depth <= 2 * depth(gates)


@conventions
def test_a_walk(uncompute):
    circuit = subset_sum_walk([3, 5, 6, 7], 9).circuit(1, 1)
    exact = depth(built(circuit, uncompute))
    assert exact <= estimate(circuit, uncompute).toffoli_depth <= 2 * exact


def test_the_exact_depth_is_that_of_qiskit():
    program = TowerProgram.from_source("import ground.list;", word_size=3, heap_size=4)
    circuit = program.circuit("sum", 3, initialize=False)
    for flat in (LowerTowerGates()(circuit), UncomputeByMeasurement()(circuit)):
        assert depth(unrolled(flat)) == flat.depth(lambda part: part.name in TOFFOLIS)
