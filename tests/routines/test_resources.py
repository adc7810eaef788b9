"""Counts against built circuits, shared instances, and sizes that cannot be built."""

import pytest

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.routines.routine import callees_first
from tests.support import bits
from tests.support.truth_tables import cost, outcomes

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")

DOUBLING = """fun twice[n](a: uint) -> uint {
  with { let inner <- twice[n-1](a); } do { let out <- inner + a; }
  return out; }"""
COUNTDOWN = """fun steps[n](a: uint) -> uint {
  if a == 0 { let out <- 0; } else with { let less <- a - 1; } do {
    let out <- steps[n-1](less); out += 1; }
  return out; }"""


def routines(circuit):
    return callees_first(circuit.data[-1].operation.block.routine)


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(("module", "entry"), [("set", "insert"), ("list", "remove")])
def test_counts_equal_the_decomposed_circuit(module, entry, optimize):
    program = TowerProgram.from_source(f"import ground.{module};", word_size=3, heap_size=5)
    bound = 7 if optimize else 2
    counted = program.count(entry, bound, optimize=optimize)
    circuit = program.circuit(entry, bound, initialize=False, optimize=optimize)
    gates = bits.gate_counts(bits.flatten(circuit))
    assert counted.qubits == circuit.num_qubits
    assert counted.scratch_qubits == circuit.num_ancillas
    assert counted.toffolis == gates["ccx"] + gates["cswap"]
    assert (counted.cnots, counted.gates) == (gates["cx"], gates.total())
    assert counted.t_count == 7 * counted.toffolis
    assert sum(function.toffolis for function in counted.functions) == counted.toffolis
    assert program.circuit(entry, bound, optimize=optimize).num_qubits == counted.qubits


def test_an_inlined_function_still_pays_for_its_gates():
    source = (
        "fun add(a: uint, b: uint) { a += b; } fun main(a: uint, b: uint) { add(a, b); b += 1; }"
    )
    assert [(f.name, f.toffolis) for f in cost(source).functions] == [("add", 13), ("main", 11)]


def test_an_exponential_circuit_is_counted_but_not_built():
    program = TowerProgram.from_source(DOUBLING)
    assert program.count("twice", 60).toffolis == 2 * program.count("twice", 59).toffolis + 13
    with pytest.raises(
        TowerError, match=r"too large to build: it would have about \d\.\d\de\+\d\d"
    ):
        program.circuit("twice", 60)


def test_a_large_heap_is_counted_but_not_built():
    program = TowerProgram.from_source("import ground.set;", word_size=32, heap_size=65_535)
    assert program.count("insert", 32).heap_qubits == 65_535 * 96 + 16
    with pytest.raises(TowerError, match="too large to build"):
        program.circuit("insert", 32)


def test_levels_made_from_a_template_are_right():
    found = outcomes(COUNTDOWN, [(a,) for a in range(32)], "steps", 20, word_size=5)
    assert found == [(min(a, 20), (a,), True) for a in range(32)]


def test_a_deep_recursion_builds_and_runs():
    assert outcomes(COUNTDOWN, [(7,)], "steps", 1000, word_size=3) == [(7, (7,), True)]


def test_many_calls_share_their_instances():
    def instances(calls):
        inserts = "".join(f"let true <- insert[8](s, {key});" for key in range(calls))
        program = TowerProgram.from_source(f"import ground.set; fun main(s: set) {{ {inserts} }}")
        return len(routines(program.circuit("main")))

    assert instances(50) == instances(5)


def test_bound_zero_gives_the_default_value():
    assert outcomes(COUNTDOWN, [(5,)], "steps", 0, word_size=3) == [(0, (5,), True)]


def test_a_long_plain_function_is_refused_before_it_is_made(monkeypatch):
    source = f"fun main(x: uint, y: uint, z: uint) {{ {'z += x * y;' * 400} }}"
    monkeypatch.delattr("qiskit_tower.synthesis.plain._PlainBuilder.build")
    with pytest.raises(TowerError, match="`main` alone takes more than"):
        TowerProgram.from_source(source, word_size=64).count(optimize=False)


def test_a_deep_plain_translation_is_refused_before_it_is_made():
    program = TowerProgram.from_source(COUNTDOWN)
    with pytest.raises(TowerError, match="plain translation is too large"):
        program.count("steps", 1000, optimize=False)
    with pytest.raises(TowerError, match="plain translation is too large"):
        program.circuit(optimize=False).tower("let out <- steps[1000](3);")


def test_exponentially_many_calls_without_gates_are_refused():
    program = TowerProgram.from_source("fun idle[n](a: uint) { idle[n-1](a); idle[n-1](a); }")
    with pytest.raises(TowerError, match=r"in about 1\.15e\+18 calls"):
        program.circuit("idle", 60, optimize=False)


def test_a_counter_from_a_literal_does_not_specialise_every_level():
    source = """
    fun add_up[n](total: uint, i: uint) {
      total += i;
      with { let next <- i + 1; } do add_up[n-1](total, next);
    }
    fun main[n](total: uint) { add_up[n](total, 0); }"""
    program = TowerProgram.from_source(source, word_size=10)

    def netlists(bound):
        return len({id(routine.owners) for routine in routines(program.circuit("main", bound))})

    assert netlists(400) == netlists(200)
    expected = (5 + sum(range(200))) % 2**10
    assert outcomes(source, [(5,)], "main", 200, word_size=10) == [((), (expected,), True)]


def test_shared_adders_and_multipliers_are_right(monkeypatch):
    monkeypatch.setattr("qiskit_tower.synthesis.sharing._ROOM", 0)
    source = """
    fun mix[n](x: uint, y: uint, c: bool) {
      x += y * y;
      if c { let p <- x * y; y ^= p; }  else { let p <- (x lsr 3) * lnot y; y += p; }
      if c { y ^= p; let p -> x * y; } else { y -= p; let p -> (x lsr 3) * lnot y; }
      y += (x * x) land 0xfff;
      mix[n-1](x, y, c);
    }"""
    program = TowerProgram.from_source(source, word_size=18)
    inputs = [(0x3FFFF, 0x2ABCD, True), (12345, 0x30001, False)]
    runs = [program.run("mix", 5, dict(zip("xyc", row, strict=True))) for row in inputs]
    expected = [((), tuple(run.parameters.values()), True) for run in runs]
    assert outcomes(source, inputs, "mix", 5, word_size=18) == expected


def test_many_products_share_their_gates(monkeypatch):
    monkeypatch.setattr("qiskit_tower.synthesis.sharing._ROOM", 5000)

    def steps(products):
        body = "x += y * y; y += x * x;" * products
        program = TowerProgram.from_source(f"fun main(x: uint, y: uint) {{ {body} }}", word_size=16)
        return sum(len(routine.steps) for routine in routines(program.circuit("main")))

    assert steps(12) < 1.1 * steps(4)


def test_running_out_of_memory_is_a_tower_error(monkeypatch):
    def exhausted(unit):
        raise MemoryError

    monkeypatch.setattr("qiskit_tower.synthesis.emission.schedule", exhausted)
    with pytest.raises(TowerError, match="not enough memory"):
        TowerProgram.from_source(COUNTDOWN).count("steps", 3)


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_the_largest_heap_is_counted_but_neither_run_nor_built(uncompute):
    source = "fun main(p: ptr<uint>, x: uint) { *p <-> x; }"
    cells, width = 2**62 - 1, 8
    program = TowerProgram.from_source(source, heap_size=cells)
    counted = program.count(uncompute=uncompute)
    passes = 2 if uncompute == "unitary" else 1
    assert counted.toffolis == cells * width + passes * (cells - 62)
    assert 62 * cells**2 // 2 < counted.symmetrization_toffolis < 2 * 62 * cells**2 // 2
    for refused in (program.run, program.circuit):
        with pytest.raises(TowerError, match="at most 1,048,576 to run or build"):
            refused()
    assert TowerProgram.from_source(source, heap_size=2**62).count().toffolis > counted.toffolis
    with pytest.raises(TowerError, match="heap size must be an integer from 1 to 4,611,686,018"):
        TowerProgram.from_source(source, heap_size=2**62 + 1)
