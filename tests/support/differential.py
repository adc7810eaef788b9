"""Holds the interpreter, the plain circuit and the optimised circuit against each other.

`python -m tests.support.differential FIRST COUNT FOLDER` tries many seeds, and saves each failing
program in its smallest form. With a saved file as its one argument, it tries that again.
"""

import gc
import random
import re
import sys
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit_tower.synthesis.compiler import compile_entry
from qiskit_tower.synthesis.resources import count_resources

from qiskit_tower.boson.layout import Layout
from qiskit_tower.boson.snapshot import decode_section, encode_section
from qiskit_tower.core import ir
from qiskit_tower.core.compilation import compile_source
from qiskit_tower.core.interpreter.runner import RESULT, State, entry_call, replay
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.core.values import Snapshot, first_snapshot
from qiskit_tower.core.wellformed import check_program
from qiskit_tower.diagnostics import TowerError
from qiskit_tower.gates.tower_gate import TowerGate
from tests.support import bits
from tests.support.random_programs import Case, random_case

INPUTS = 48
# Plain circuits double with each level of `with`; past this size only their counts are made.
_MOST_TOFFOLIS = 60_000


class Disagreement(AssertionError):
    """`stage` names the comparison that failed."""

    def __init__(self, stage, detail):
        super().__init__(f"{stage}: {detail}")
        self.stage = stage


def _agree(stage, found, expected, start=None):
    if found != expected:
        raise Disagreement(stage, f"\n   start {start}\n   found {found}\nexpected {expected}")


def random_state(generator, layout, function):
    """Parameters and a heap in mid-use: shuffled free lists, cycles and aliases."""
    program, memory = layout.program, {}
    for number, space in enumerate(layout.spaces):
        first = first_snapshot(program, number, space)
        heap = generator.sample(first.free, len(first.free))
        used = generator.randint(0, len(heap) - (generator.random() < 0.9)) if heap else 0
        memory[number] = Snapshot(tuple(heap[used:]), {**first.cells, **dict.fromkeys(heap[:used])})

    def value(type_):
        if isinstance(type_, ir.TupleType):
            return tuple(value(part) for part in type_.fields)
        if isinstance(type_, ir.PointerType):
            return generator.choice([None, *[*memory[type_.section].cells] * 2])
        if type_ is ir.Scalar.UINT:
            top = (1 << program.word_size) - 1
            return generator.choice([0, 1, top, *[generator.randint(0, top) for _ in range(4)]])
        return generator.random() < 0.5 if type_ is ir.Scalar.BOOL else ()

    for number, (_, cells) in memory.items():
        for address in [a for a in cells if a > layout.spaces[number].statics]:
            cells[address] = value(program.pointees[number].type)
    return State({var.name: value(var.type) for var in function.parameters}, memory)


def check_case(case):
    """Compare everything on random inputs; return how many the interpreter ran without error."""
    compilation = compile_source(case.source, case.word_size)
    program, function = compilation.program, compilation.entry("main")
    check_program(program)
    layout, body = Layout.of(program, case.heap_size), (entry_call(function, None),)
    generator, runs = random.Random(case.seed), []
    for _ in range(INPUTS):
        start = random_state(generator, layout, function)
        try:
            runs.append((start, replay(program, layout.spaces, body, *start)))
        except TowerError:
            continue

    optimiser = Optimiser(program.functions)
    functions = {name: optimiser.function(name) for name in program.functions}
    optimised = replace(program, functions=functions)
    check_program(optimised)
    for start, end in runs[:8]:
        _agree("reversed interpreter", replay(program, layout.spaces, body, *end, True), start)
        _agree("optimised Core", replay(optimised, layout.spaces, body, *start), end, start)
    for optimize in (False, True):
        block = compile_entry(layout, function, None, optimize)
        _check_block("optimised circuit" if optimize else "plain circuit", block, runs)
    return len(runs)


def _check_block(stage, block, runs):
    resources = count_resources(block)
    if resources.toffolis > _MOST_TOFFOLIS:
        return
    gate = TowerGate(block)
    gates = _decomposed(gate)
    counts = bits.gate_counts(gates)
    built = (gate.num_qubits, counts["ccx"] + counts["cswap"])
    _agree(f"{stage}, counts", (resources.qubits, resources.toffolis), built)

    starts = [_encode(block, start) for start, _ in runs]
    ends = bits.run_gates(gates, gate.num_qubits, starts)
    for found, (start, end) in zip(ends, runs, strict=True):
        _agree(stage, _decode(block, found, start), end, start)
        _agree(f"{stage}, scratch", bin(found), bin(_encode(block, end)), start)
    undone = bits.run_gates(_decomposed(gate.inverse()), gate.num_qubits, ends)
    _agree(f"{stage}, inverse", undone, starts)


def _decomposed(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return bits.flatten(circuit)


def _slots(block):
    names = [slot.name if slot.bound_before else RESULT for slot in block.slots]
    return zip(names, block.slots, block.slot_qubits, strict=True)


def _encode(block, state):
    number = 0
    for name, slot, qubits in _slots(block):
        if name in state.variables:
            number |= block.layout.encode(state.variables[name], slot.type) << qubits.start
    for section, qubits in block.section_qubits.items():
        number |= encode_section(block.layout, section, state.memory[section]) << qubits.start
    return number


def _decode(block, number, start):
    layout, memory = block.layout, dict(start.memory)
    for section, qubits in block.section_qubits.items():
        memory[section] = decode_section(layout, section, bits.read(number, qubits))
    values = {n: layout.decode(number >> at.start, slot.type) for n, slot, at in _slots(block)}
    return State(values, memory)


def failure(case):
    """The exception that checking a case raises, or None."""
    try:
        check_case(case)
    except Exception as raised:
        return raised
    return None


def _kind(raised):
    first = raised.diagnostics[0].kind if isinstance(raised, TowerError) else None
    return type(raised).__name__, getattr(raised, "stage", first)


def _smaller(lines):
    """The lines without one block, with one block unwrapped, or without one or two lines."""
    opened = []
    for at, line in enumerate(lines):
        if line.endswith("{") and not line.strip().startswith("}"):
            opened.append([at])
        elif line.strip().startswith("}"):
            opened[-1].append(at)
            if line.strip() == "}":
                marks = opened.pop()
                yield lines[: marks[0]] + lines[at + 1 :]
                for first, last in pairwise(marks):
                    yield lines[: marks[0]] + lines[first + 1 : last] + lines[at + 1 :]
                    yield lines[: first + 1] + lines[last:]
    simple = [at for at, line in enumerate(lines) if line.endswith(";")]
    for at in simple:
        for length in (16, 6, 4, 3, 2, 1):
            if all(line.endswith(";") for line in lines[at : at + length]):
                yield lines[:at] + lines[at + length :]
        target = re.match(r"\s*let (.*?) (<-|->) ", lines[at])
        for other in simple if target else ():
            if other > at and lines[other].strip().startswith(f"let {target[1]} "):
                yield lines[:at] + lines[at + 1 : other] + lines[other + 1 :]
        for part in re.finditer(r"(?<![\w\]])\(([^()]*)\)", lines[at]):
            for word in part[1].split()[::2]:
                line = lines[at][: part.start()] + word + lines[at][part.end() :]
                yield [*lines[:at], line, *lines[at + 1 :]]


def shrink(case):
    """A failing case with as little source as still fails in the same way."""
    kind, skipped = _kind(failure(case)), 0
    while True:
        candidates = list(_smaller(case.source.splitlines()))
        for step in range(len(candidates)):
            at = (skipped + step) % len(candidates)
            smaller = case._replace(source="\n".join(candidates[at]) + "\n")
            if len(smaller.source) < len(case.source) and _kind(failure(smaller)) == kind:
                case, skipped = smaller, at
                break
        else:
            return case


def describe(case):
    """A case as a file that `load` reads."""
    settings = f"word_size {case.word_size} heap_size {case.heap_size} seed {case.seed}"
    return f"// {settings}\n{case.source}"


def load(path):
    head, source = Path(path).read_text().split("\n", 1)
    return Case(source, *map(int, head.split()[2::2]))


def _search(first, count, folder):
    # The interpreter makes many cycles, and each collection would walk all of Qiskit.
    gc.freeze()
    kinds, ran = Counter(), 0
    for seed in range(first, first + count):
        case = random_case(random.Random(seed))
        try:
            ran += check_case(case)
        except Exception as raised:
            kinds[_kind(raised)] += 1
            if kinds[_kind(raised)] <= 3:
                case = shrink(case)
                Path(folder, f"{seed}.twr").write_text(describe(case))
                print(f"seed {seed}\n{describe(case)}{failure(case)!s:.1500}\n", flush=True)
    print(f"{count} programs, {ran / count / INPUTS:.0%} of inputs ran, failures: {dict(kinds)}")
    return bool(kinds)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        print(f"{check_case(load(sys.argv[1]))} inputs agree")
    else:
        sys.exit(_search(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]))
