"""Table lookups, from the netlist to gates, the simulator and files."""

import json
import pickle
import random

import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_tower import TowerBackend, TowerCircuit, TowerError, TowerProgram
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.cli import main
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.gates.lookup import LookupGate
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.lookup import lookup
from qiskit_tower.netlist.operations import ONE, ZERO, Unit, forms
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.paired_lookup import cheapest_lookup, lookup_cost, lookup_scratch
from qiskit_tower.routines.resources import count_resources
from qiskit_tower.routines.routine import Lookup, LookupShape
from qiskit_tower.routines.table import Table
from qiskit_tower.synthesis.compiler import compile_entry
from qiskit_tower.synthesis.emission import Emitter
from tests.support import bits


def words(length, width, seed=0):
    rng = random.Random(seed)
    return tuple([rng.getrandbits(width) for _ in range(length)])


def block_of(entries, width, inputs, address=forms, optimize=True, used=None):
    """The block that XORs an entry into the `width` qubits after `inputs` others."""
    source = f"fun main(bits: ({', '.join(['bool'] * (inputs + width))})) {{ }}"
    compilation = TowerProgram.from_source(source)._compilation
    layout = Layout.of(compilation.program, 1)
    slots = compile_entry(layout, compilation.entry("main"), None, True).slots
    logic = Logic("main", optimize)
    given, data = logic.wires(inputs), logic.wires(width)
    with logic.frame():
        entry = lookup(logic, address(given), entries, width)
        logic.act()
        for wire, bit in list(zip(data, entry, strict=True))[:used]:
            logic.xor(wire, bit)
    routine = Emitter(layout, optimize).routine(
        Unit("main", None, given + data, logic.ops), given + data
    )
    return Block("main", routine, layout, slots, (), 0, (), frozenset())


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


@pytest.mark.parametrize("controls", [0, 1, 2, 3])
def test_every_split_reads_the_table_at_the_stated_cost(controls):
    rng = random.Random(controls)
    for size in (2, 3, 4, 5):
        for length in (1, 2**size // 2 + 1, 2**size - 3, 2**size):
            entries = [word & rng.choice([1, 7, 7]) for word in words(length, 3, length)]
            for low in range(1, size + 1):
                shape = LookupShape(Table.of(size, entries, 3), low, controls)
                gate, start = LookupGate(shape), controls + size
                gates, states = bits.flatten(alone(gate)), range(2 << start)
                padded, on = entries + [0] * 2**size, 2**controls - 1
                assert bits.run_gates(gates, gate.num_qubits, states) == [
                    s ^ (s & on == on) * padded[s >> controls & 2**size - 1] << start
                    for s in states
                ]
                assert bits.gate_counts(gates) == lookup_cost(shape)


@pytest.mark.parametrize("seed", range(40))
def test_any_address(seed):
    rng = random.Random(seed)
    entries, optimize = words(rng.choice([0, 1, 2, 3, 11, 16, 37, 64]), 4, seed), seed % 3 > 0
    choices = [ZERO, ONE, *[{wire} for wire in range(1, 6)] * 2, {0, 1}, {0, 5}, {1, 2, 3}]
    address = [frozenset(rng.choice(choices)) for _ in range(rng.randrange(9))]
    block = block_of(entries, 4, 5, lambda _: address, optimize)

    def entry(state):
        values = [sum((2 * state + 1) >> wire & 1 for wire in bit) % 2 for bit in address]
        index = sum(value << at for at, value in enumerate(values))
        return entries[index] if index < len(entries) else 0

    gate, states = TowerGate(block), range(64)
    expected = [state ^ entry(state) << 5 for state in states]
    gates = bits.flatten(alone(gate))
    assert bits.run_gates(gates, gate.num_qubits, states) == expected
    assert len(gates) == count_resources(block).gates
    controlled = bits.run_circuit(alone(gate.inverse().control(2)), range(256))
    assert controlled == [expected[s >> 2] << 2 | 3 if s & 3 == 3 else s for s in range(256)]


def test_only_the_bits_that_are_used_are_read():
    entries = words(256, 8)
    narrow = block_of([entry & 3 for entry in entries], 2, 8)
    (step,) = [s for s in block_of(entries, 8, 8, used=2).routine.steps if isinstance(s, Lookup)]
    assert lookup_cost(step.shape)["ccx"] == count_resources(narrow).toffolis


def test_a_table_with_structure_costs_less():
    gray = [index ^ index >> 1 for index in range(256)]
    assert count_resources(block_of(gray, 8, 8)).toffolis == 0


def test_a_cap_on_scratch_trades_qubits_for_toffolis():
    table = Table.of(8, words(256, 8), 8)
    shapes = [cheapest_lookup(table, 0, cap) for cap in (8, 12, 20, None)]
    assert [lookup_scratch(shape) for shape in shapes] == [8, 10, 16, 30]
    assert [lookup_cost(shape)["ccx"] for shape in shapes] == [348, 180, 106, 92]
    with pytest.raises(TowerError, match="needs 8 scratch qubits, but only 7"):
        cheapest_lookup(table, 0, 7)


@pytest.mark.parametrize(("length", "width"), [(13, 3), (1000, 40), (2**16, 5)])
def test_the_simulator_reads_the_table(length, width):
    entries, size = words(length, width), (length - 1).bit_length()
    gate = TowerGate(block_of(entries, width, size + 1))
    circuit = QuantumCircuit(gate.num_qubits, size + 1 + width)
    circuit.h(range(size + 1))
    circuit.append(gate, circuit.qubits)
    circuit.measure(range(circuit.num_clbits), circuit.clbits)
    backend = TowerBackend()
    counts = backend.run(transpile(circuit, backend), shots=300).result().get_counts()
    seen = dict(divmod(int(key, 2), 2 << size)[::-1] for key in counts)
    assert len(seen) > 20
    assert seen == {index: entries[index] if index < length else 0 for index in seen}


@pytest.mark.parametrize("suffix", ["tower", "qpy", "qasm", "qc", "pickle"])
def test_files(suffix, tmp_path):
    entries = words(29, 3)
    whole = alone(TowerGate(block_of(entries, 3, 5)))
    for circuit in (whole, whole.decompose()):
        if suffix == "pickle":
            again = pickle.loads(pickle.dumps(circuit))
        else:
            export_circuit(circuit, path := tmp_path / f"table.{suffix}")
            again = load_circuit(path)
        assert bits.run_circuit(again, range(29)) == [a | e << 5 for a, e in enumerate(entries)]


def test_users_cap_the_scratch_and_stored_programs_keep_it(capsys, tmp_path):
    source = "const T: uint[256]; fun main(i: uint) -> uint { return T[i]; }"
    options = {"constants": {"T": words(256, 8)}, "lookup_scratch": 12}
    program = pickle.loads(pickle.dumps(TowerProgram.from_source(source, **options)))
    assert (program.count().scratch_qubits, program.count().toffolis) == (10, 180)
    circuit = pickle.loads(pickle.dumps(TowerCircuit.from_source(source, **options)))
    circuit.tower("let again <- T[i];")
    assert circuit.num_qubits == 3 * 8 + 10

    (path := tmp_path / "table.twr").write_text(source)
    line = ["count", str(path), "--const", f"T={list(words(256, 8))}", "--json"]
    assert main([*line, "--lookup-scratch", "12", "--uncompute", "measure"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["scratch_qubits"], report["uncompute"]) == (10, "measure")
    assert report["t_count"] == 4 * program.count(uncompute="measure").toffolis
    for bad in (0, 2.5, True):
        with pytest.raises(TowerError, match="the scratch of a lookup must be an integer"):
            TowerProgram.from_source(source, **options | {"lookup_scratch": bad})
