"""Canonical labels on made-up heaps: any relabelling of a branch must come to the same row."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower import TowerError
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.simulator.branches import Branches, to_int
from qiskit_tower.simulator.folding.fields import Heap
from qiskit_tower.simulator.folding.heaps import PointerMap


class Memory:
    """Heaps whose cells hold a word, a pointer into each folded heap, and another word."""

    def __init__(self, rng):
        self.rng, count = rng, rng.randint(1, 3)
        self.folded = [0, *[n for n in range(1, count) if rng.random() < 0.6]]
        cell = ir.TupleType((ir.Scalar.UINT, *map(ir.PointerType, self.folded), ir.Scalar.UINT))
        statics = [ir.Static(f"s{n}", n, (ir.default_value(cell),) * n) for n in range(1, count)]
        pointees = tuple(ir.Pointee(cell, f"cell{n}") for n in range(count))
        program = ir.Program(rng.choice([1, 7, 30, 64]), pointees, statics, set(range(count)), {})
        layout = Layout.of(program, rng.choice([2, 5, 9, 40]))
        self.sections, self.columns = [*map(layout.section, range(count))], layout.pointers(cell)
        self.targets = self.folded * 2
        sizes = [s.bits - s.head_offset for s in self.sections]
        sizes += [layout.spaces[n].bits for n in self.targets]
        self.width = sum(sizes) + 9
        order = (
            rng.sample(range(self.width), self.width) if rng.random() < 0.3 else range(self.width)
        )
        pool = iter(order[5:])
        runs = [tuple(next(pool) for _ in range(size)) for size in sizes]
        self.runs, self.roots = runs[:count], runs[count:]
        columns = frozenset((offset, runs[n][0]) for offset, n in self.columns)
        heaps = [Heap(s, runs[n], n in self.folded, columns) for n, s in enumerate(self.sections)]
        roots = {root: runs[n][0] for root, n in zip(self.roots, self.targets, strict=True)}
        self.map = PointerMap(heaps, roots)

    def contents(self):
        """Chains from the first roots reach all cells in use. Other pointers lead anywhere."""
        rng, heaps = self.rng, []
        anywhere = [range(2**s.space.bits) for s in self.sections]
        roots = [rng.choice(anywhere[n]) for n in self.targets]
        for number, section in enumerate(self.sections):
            addresses = range(section.space.statics + 1, section.space.cells + 1)
            used = rng.randint(0, len(addresses))
            cells = {a: [rng.choice(anywhere[n]) for n in self.folded] for a in addresses[:used]}
            if number in self.folded and used:
                column = self.folded.index(number)
                roots[column] = addresses[0]
                for address in addresses[: used - 1]:
                    cells[address][column] = address + 1
            noise = {address: rng.getrandbits(section.heap_cell_bits) for address in addresses}
            heaps.append((cells, addresses[used:], noise))
        return roots, heaps

    def row(self, roots, heaps):
        """Some contents, with the cells of the folded heaps at random addresses."""
        names = [{a: a for a in noise} for _, _, noise in heaps]
        for n in self.folded:
            names[n] = dict(zip(names[n], self.rng.sample([*names[n]], len(names[n])), strict=True))
        bits = {}

        def write(qubits, value):
            bits.update({qubit: value >> at & 1 for at, qubit in enumerate(qubits)})

        for qubits, n, address in zip(self.roots, self.targets, roots, strict=True):
            write(qubits, names[n].get(address, address))
        for section, run, name, (cells, free, noise) in zip(
            self.sections, self.runs, names, heaps, strict=True
        ):
            at = {a: run[section.cell_offset(name[a]) - section.head_offset :] for a in name}
            for address, value in noise.items():
                write(at[address][: section.heap_cell_bits], value)
            for qubits, link in zip([run, *map(at.get, free)], [*free, 0], strict=True):
                write(qubits[: section.link_bits], name.get(link, 0))
            for address, pointers in cells.items():
                for (offset, n), value in zip(self.columns, pointers, strict=True):
                    qubits = at[address][offset:][: self.sections[n].link_bits]
                    write(qubits, names[n].get(value, value))
        return sum(bit << qubit for qubit, bit in bits.items())

    def canonical(self, rows, in_turn=False):
        zero = Branches.zero(self.width, 0)
        branches = Branches(np.array([*map(zero.row, rows)]), np.ones(len(rows), complex), 0)
        leaks = self.map.canonicalize(branches, in_turn)
        return leaks or [*map(to_int, branches.rows)]


@given(st.integers(0, 10**9), st.booleans())
def test_relabellings_meet_whatever_their_neighbours(seed, in_turn):
    memory = Memory(random.Random(seed))
    contents = [memory.contents() for _ in range(4)]
    rows = [memory.row(*own) for own in contents for _ in range(2)]
    alone = [memory.canonical([row], in_turn)[0] for row in rows]
    assert alone[::2] == alone[1::2]
    assert memory.canonical(rows * 13 + alone, in_turn) == alone * 14


@given(st.integers(0, 10**9), st.booleans())
def test_the_canonical_row_is_a_relabelling(seed, in_turn):
    memory = Memory(random.Random(seed))
    if len(memory.folded) * memory.sections[0].space.heap <= 4:
        contents = memory.contents()
        assert memory.canonical([memory.row(*contents)], in_turn)[0] in {
            memory.row(*contents) for _ in range(100)
        }


def test_a_free_list_that_runs_in_a_circle():
    memory = Memory(random.Random(1))
    run, bits = memory.runs[0], memory.sections[0].link_bits
    with pytest.raises(TowerError, match="is broken"):
        memory.canonical([1 << run[0] | 1 << run[bits]])
