from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.boson.snapshot import decode_section, encode_section
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.values import Snapshot

SOURCE = "static s: uint[1]; fun main() -> ptr<uint> { let p <- alloc<uint>; return p; }"
LAYOUT = Layout.of(compile_source(SOURCE, 4).program, 3)


def test_bits_and_snapshots_match():
    # From the right: the static, the head, then cells 2, 3 and 4.
    bits = 0b0010_1111_0000_100_1001
    snapshot = Snapshot((4, 2), {1: 9, 3: 15})
    assert decode_section(LAYOUT, 0, bits) == snapshot
    assert encode_section(LAYOUT, 0, snapshot) == bits


def test_a_free_list_that_loops_ends_at_the_loop():
    assert decode_section(LAYOUT, 0, 0b0000_0010_0011_010_0000).free == (2, 3)
