"""Reads that share the sums of a section's columns."""

import pickle
import random

import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler.passes import HLSConfig

from qiskit_tower import TowerProgram
from qiskit_tower.routines.routine import Access, callees_first
from qiskit_tower.transpiler import LowerTowerGates
from tests.support import bits, phases
from tests.support.differential import check_case
from tests.support.random_programs import Case

PRELUDE = """
type node = (uint, ptr<node>);
static table: node[3];
fun sum[n](l: ptr<node>) -> uint {
  with { let (x, rest) <- *l; } do { let total <- sum[n-1](rest); total += x; }
  return total;
}
fun flip[n](l: ptr<node>, x: node) { *l <-> x; }
fun peek[n](l: ptr<node>, x: node) -> uint {
  with { *l <-> x; } do let total <- sum[2](l);
  return total;
}
fun deep[n](l: ptr<node>, x: node) -> uint {
  with { let rest <- (*l).2; } do { let total <- deep[n-1](rest, x); }
  with { *l <-> x; } do with { let y <- (*l).1; } do total += y;
  return total;
}
fun grow() { let p <- alloc<node>; let p -> alloc<node>; }
"""
BODIES = {
    "traversal": "let r <- sum[3](l);",
    "two traversals": "let r <- (0, 0); with { let a <- sum[2](l); } do let b <- sum[3](m);"
    "let s <- (b, b); r <-> s; let s -> (0, 0); let b -> r.1;",
    "write between": "let a <- sum[2](l); flip[1](m, x); let b <- sum[2](l);"
    "let r <- (a, b); let (a, b) -> r;",
    "write for a while": "let a <- sum[2](l); let b <- peek[1](m, x); let c <- sum[2](m);"
    "let r <- (a, b, c); let (a, b, c) -> r;",
    "write at each level": "with { let a <- sum[2](m); } do { let r <- deep[4](l, x); r += a; }",
    "unrolled": "with { let a <- (*l).2; let b <- (*a).2; let c <- (*b).2; } do let r <- c == m;",
    "controlled": "if l == m { let r <- sum[3](l); } else { let r <- sum[2](m); }",
}
RESULTS = {"two traversals": "(uint, uint)", "write between": "(uint, uint)", "unrolled": "bool"}
RESULTS["write for a while"] = "(uint, uint, uint)"


def source(name):
    head = f"fun main(l: ptr<node>, m: ptr<node>, x: node) -> {RESULTS.get(name, 'uint')}"
    return f"{PRELUDE}{head} {{ {BODIES[name]} return r; }}"


def gate_of(name, heap_size=2):
    program = TowerProgram.from_source(source(name), word_size=2, heap_size=heap_size)
    return program.circuit("main", initialize=False).data[0].operation


def shapes(gate):
    steps = [step for routine in callees_first(gate.routine) for step in routine.steps]
    return [step.shape for step in steps if isinstance(step, Access)]


@pytest.mark.filterwarnings("ignore::qiskit_tower.TowerWarning")
@pytest.mark.parametrize("name", BODIES)
def test_they_agree_with_the_interpreter(name):
    seed = list(BODIES).index(name)
    assert any(shape.shared for shape in shapes(gate_of(name)))
    assert check_case(Case(source(name), 2, 2 + seed % 2, seed)) > 8


@pytest.mark.parametrize("method", ["bucket_brigade", "unary_iteration", "swap_network"])
def test_each_method_gives_the_same_after_a_pickle_and_a_control(method):
    gate = gate_of("traversal", heap_size=4)
    assert any(shape.lent for shape in shapes(gate))
    rng, controlled = random.Random(0), pickle.loads(pickle.dumps(gate)).control(1)
    states = [rng.getrandbits(gate.block.routing_start + 1) for _ in range(200)]
    circuit = QuantumCircuit(controlled.num_qubits)
    circuit.append(controlled, circuit.qubits)
    assert "qram" in LowerTowerGates(keep=["qram"])(circuit).count_ops()
    lowered = LowerTowerGates(HLSConfig(qram=[method]))(circuit)
    erased = phases.listed(phases.erased(controlled))
    expected, right_signs = phases.run(erased, circuit.num_qubits, states)
    assert right_signs and bits.run_circuit(lowered, states) == expected != states


def test_a_level_costs_half_and_the_sums_take_no_further_qubits():
    program = TowerProgram.from_source("import ground.list;", word_size=8, heap_size=15)
    shorter, longer = (program.count("sum", bound) for bound in (9, 10))
    # A read and its undoing: 8 Toffolis for each of 12 bits, and the routing both ways.
    assert longer.qram_toffolis - shorter.qram_toffolis == 2 * (8 * 12 + 2 * 11)
    assert longer.qubits == 378
