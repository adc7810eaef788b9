"""The qRAM against a Python list, and its cost against its gates."""

import random
from collections import Counter
from itertools import product

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import QRAMGate, TowerError
from qiskit_tower.gates.qram import qram_gate
from qiskit_tower.routines.bucket_brigade import bucket_brigade, bucket_brigade_cost, qram_qubits
from qiskit_tower.routines.routine import QRAMShape
from tests.support import bits


def pack(shape, controls, address, data, cells):
    at = qram_qubits(shape)
    memory = sum(cell << index * shape.width for index, cell in enumerate(cells))
    return (
        controls | address << at.address.start | data << at.data.start | memory << at.memory.start
    )


def accessed(shape, controls, address, data, cells):
    cells, index = list(cells), address - shape.skipped - 1
    if controls == 2**shape.controls - 1 and 0 <= index < shape.cells:
        swapped = 2 ** (shape.width - shape.reads) - 1
        old = cells[index]
        cells[index] = old & ~swapped | data & swapped
        data = data & ~swapped ^ old
    return pack(shape, controls, address, data, cells)


def assert_accesses(gates, shape, memories):
    circuit = QuantumCircuit(gates[0].num_qubits)
    for gate in gates:
        circuit.append(gate, circuit.qubits)
    sizes = (shape.controls, shape.address_bits, shape.width)
    cases = list(product(*(range(2**size) for size in sizes), memories))
    ends = bits.run_circuit(circuit, [pack(shape, *case) for case in cases])
    assert ends == [accessed(shape, *case) for case in cases]


@pytest.mark.parametrize(("cells", "width"), [(1, 3), (2, 2), (3, 2), (5, 1), (6, 1), (7, 1)])
@pytest.mark.parametrize("controlled", [False, True])
def test_swap_on_all_inputs(cells, width, controlled):
    gate = QRAMGate(cells, width, controlled)
    assert_accesses([gate], gate.shape, list(product(range(2**width), repeat=cells)))


@pytest.mark.parametrize("cells", [1, 4, 9, 15, 16])
@pytest.mark.parametrize("options", [(0, 3, 0), (1, 1, 2), (2, 0, 5)])
def test_reads_controls_and_skipped_cells(cells, options):
    shape, pick = QRAMShape(cells, 3, *options), random.Random(cells)
    memories = [[pick.getrandbits(3) for _ in range(cells)] for _ in range(4)]
    assert_accesses([qram_gate(shape)], shape, memories)


def test_neighbours_share_their_routing():
    shape = QRAMShape(5, 2)
    first, middle = shape._replace(unroute=False), shape._replace(route=False, unroute=False)
    gates = [qram_gate(first), qram_gate(middle), qram_gate(first).inverse()]
    assert_accesses(gates, shape, [[1, 2, 3, 0, 2]])


def test_cost_formula_matches_the_gates():
    for cells, controls, skipped, route in product(range(1, 20), range(3), (0, 3), (False, True)):
        shape = QRAMShape(cells, 3, controls, 1, skipped, route)
        assert +bucket_brigade_cost(shape) == Counter(gate.name for gate in bucket_brigade(shape))


@pytest.mark.parametrize(("controlled", "routing"), [(False, 22), (True, 30)])
def test_documented_toffolis(controlled, routing):
    counts = QRAMGate(15, 12, controlled).definition.count_ops()
    assert counts["ccx"] + counts["cswap"] == 15 * 12 + routing


def test_bad_size():
    with pytest.raises(TowerError, match="`cells` must be a positive integer, not 0"):
        QRAMGate(0, 4)
