"""Made-up routines: the kernel against the gates in their definition."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.block import Block, Slot
from qiskit_tower.routines.bucket_brigade import routing_size
from qiskit_tower.routines.routine import (
    Access,
    Expect,
    Invoke,
    Primitive,
    QRAMShape,
    Routine,
    head_qubit,
)
from qiskit_tower.simulator.branches import Branches, mask_of, to_int
from qiskit_tower.simulator.bytecode import block_executable
from qiskit_tower.simulator.kernel.bitsliced import ALL_CHECKS
from tests.support.bits import flatten, run_gates

UINT = ir.Scalar.UINT
PORTS = 12
PROGRAM = ir.Program(
    PORTS, (ir.Pointee(ir.Scalar.BOOL, "bool"),), (ir.Static("s", 0, (False, True)),), {0}, {}
)
LAYOUT = Layout.of(PROGRAM, 4)
ARITY = {"x": 1, "cx": 2, "ccx": 3, "swap": 2, "cswap": 3}


def routine(steps, ports=PORTS, width=PORTS):
    return Routine("f", None, ports, width, tuple(steps), bytes(len(steps)), True)


def block(root):
    slots = (Slot("x", UINT, True, True),)
    return Block("f", root, LAYOUT, slots, (LAYOUT.section(0),), routing_size(6), (), frozenset())


def random_accesses(rng, qubits):
    skipped, width = rng.choice([(0, 1), (2, 1), (2, 3)])
    cells, controls = rng.randint(1, 4), rng.randint(0, 2)
    shape = QRAMShape(cells, width, controls, rng.randint(0, width), skipped)
    pool = iter(rng.sample(qubits, len(qubits)))
    parts = [tuple(next(pool) for _ in range(n)) for n in (controls, shape.address_bits, width)]
    offset = rng.randint(0, 6 - skipped - cells)
    access = Access(0, shape, *parts, tuple(rng.sample(range(width), width)), offset)
    if rng.random() < 0.5:
        return [access]
    first, second = shape._replace(unroute=False), shape._replace(route=False, reads=0)
    return [access._replace(shape=first), access._replace(shape=second, offset=0)]


def random_routine(rng, ports, depth):
    own = ports + rng.randint(0, 5)
    qubits = [*range(own), *(head_qubit(0, bit) for bit in range(3))]
    steps, width = [], own
    for _ in range(rng.randint(0, 12)):
        name = rng.choice([*ARITY, "access", "call"])
        if name in ARITY:
            steps.append(Primitive(name, tuple(rng.sample(qubits, ARITY[name]))))
        elif name == "access":
            steps += random_accesses(rng, qubits)
        elif depth:
            callee = random_routine(rng, 8, depth - 1)
            steps.append(Invoke(callee, tuple(rng.sample(range(own), 8)), own, rng.random() < 0.5))
            width = max(width, own + callee.width - callee.ports)
    return routine(steps, ports, width)


def run(root, states, inverted=False, checked=False):
    """The states after a routine, or the one on which it fails."""
    qubits = range(block(root).num_qubits)
    zero = Branches.zero(len(qubits), 2**30)
    branches = Branches(np.array([zero.row(s) for s in states]), np.ones(len(states), complex), 0)
    failed = branches.run(
        block_executable(block(root), inverted), qubits, ALL_CHECKS * checked, lambda _: None
    )
    return list(map(to_int, branches.rows)) if failed is None else failed


@given(st.integers(0, 10**9), st.booleans(), st.sampled_from([1, 3, 513]))
def test_any_routine_on_any_bits(seed, inverted, count):
    rng = random.Random(seed)
    root = random_routine(rng, PORTS, 3)
    gate = TowerGate(block(root), inverted)
    routing = mask_of(range(gate.block.routing_start, gate.block.scratch_start))
    states = [rng.getrandbits(gate.num_qubits) & ~routing for _ in range(count)]
    expected = run_gates(flatten(gate.definition), gate.num_qubits, states)
    assert run(root, states, inverted) == expected


def test_calls_ten_thousand_deep():
    # Each level copies a bit into its scratch, passes that down, and cleans up.
    root = routine([Primitive("cx", (0, 1))], 2, 2)
    for _ in range(10_000):
        copy = Primitive("cx", (0, 2))
        root = routine([copy, Invoke(root, (2, 1), 3, False), copy], 2, root.width + 1)
    root = routine([Invoke(root, (0, 5), PORTS, True)], PORTS, PORTS + root.width - 2)
    assert run(root, [0, 1], checked=True) == [0, 33]


@pytest.mark.parametrize("culprit", [0, 77, 4095, 4096, 9999])
def test_a_broken_assertion_gives_the_branch_as_it_came_in(culprit):
    flip = Primitive("x", (3,))
    root = routine([flip, Expect((1, 2), (0, 3), 0)])
    states = [at % 256 << 4 | (1, 6, 15)[at % 3] for at in range(10_000)]
    assert run(root, states, checked=True) == [state ^ 8 for state in states]
    states[culprit] = 0b1010_0101
    assert run(root, states, checked=True) == 0b1010_0101


@pytest.mark.parametrize(("direction", "fails"), [(1, [False]), (-1, [True]), (0, [False, True])])
def test_an_assertion_holds_for_its_direction(direction, fails):
    inner = routine([Expect((0,), (), direction)])
    for inverse in (False, True):
        root = routine([Invoke(inner, tuple(range(PORTS)), PORTS, inverse)])
        assert run(root, [1], checked=True) == (1 if inverse in fails else [1])


def test_scratch_is_checked_at_the_end():
    root = routine([Primitive("ccx", (0, 1, PORTS))], PORTS, PORTS + 1)
    assert run(root, [0, 1, 2], checked=True) == [0, 1, 2]
    assert run(root, [0, 1, 3, 2], checked=True) == 3


def test_of_many_failing_branches_the_least_is_named():
    states = random.Random(0).choices(range(64, 4096), k=30_000)
    least = min(state for state in states if state & 4)
    assert run(routine([Expect((2,), (), 0)]), states, checked=True) == least
