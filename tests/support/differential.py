"""Holds the interpreter, the plain circuit and the optimised circuit against each other."""

import random
from dataclasses import replace

from qiskit import QuantumCircuit

from qiskit_tower import TowerState
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.boson.snapshot import decode_section, encode_section
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.interpreter.runner import RESULT, State, entry_call, replay
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.core.values import Snapshot, first_snapshot
from qiskit_tower.core.wellformed import check_program
from qiskit_tower.diagnostics import TowerError
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.resources import count_resources
from qiskit_tower.synthesis.compiler import Compiler, compile_entry
from qiskit_tower.transpiler import CountResources
from tests.support import bits, phases

INPUTS = 32
# Plain circuits double with each level of `with`; past this size only their counts are made.
_MOST_TOFFOLIS = 20_000
_MOST_ERASED = 2_000
_FALSE_ASSERTIONS = ("wrong-unassignment", "pattern-mismatch", "mutated-uncomputation")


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


def interpret(layout, function, seed):
    """Of random states: those that run, each with its end; and those that fail an assertion."""
    generator, body, runs, refuted = random.Random(seed), (entry_call(function, None),), [], []
    for _ in range(INPUTS):
        start = random_state(generator, layout, function)
        try:
            runs.append((start, replay(layout.program, layout.spaces, body, *start)))
        except TowerError as failure:
            refuted += [start] * (failure.diagnostics[0].kind in _FALSE_ASSERTIONS)
    return runs, refuted


def check_case(case):
    """Compare everything on random inputs; return how many the interpreter ran without error."""
    compilation = compile_source(case.source, case.word_size)
    program, function = compilation.program, compilation.entry("main")
    check_program(program)
    layout, body = Layout.of(program, case.heap_size), (entry_call(function, None),)
    runs, refuted = interpret(layout, function, case.seed)

    optimiser = Optimiser(program.functions)
    functions = {name: optimiser.function(name) for name in program.functions}
    optimised = replace(program, functions=functions)
    check_program(optimised)
    for start, end in runs[:4]:
        _agree("reversed interpreter", replay(program, layout.spaces, body, *end, True), start)
        _agree("optimised Core", replay(optimised, layout.spaces, body, *start), end, start)
    for optimize in (False, True):
        block = compile_entry(layout, function, None, optimize)
        _check_block("optimised circuit" if optimize else "plain circuit", block, runs)
        if optimize or case.seed % 5 == 0:
            _check_erasure(case.seed, block, runs, refuted)
    _check_backend(block, runs, refuted)
    if case.seed % 4 < 3:
        _check_other_way(case.seed % 4, layout, function, runs)
    else:
        _check_control(block, runs, refuted)
    return len(runs)


def _check_other_way(way, layout, function, runs):
    """The tuned compiler as test programs use it, or as `circuit.tower` does, in one direction."""
    before = {var.name: var.type for var in function.parameters}
    after = {**before, RESULT: function.result.type}
    kept, own = ir.Var(RESULT, function.result.type), function.result
    origin = function.body[0].origin
    body = (*function.body, ir.Let(kept, own, False, origin), ir.Let(own, kept, True, origin))
    compiler = Compiler(layout, True, strict=way == 0)
    if way == 0:
        _check_block("strict circuit", compiler.entry(function, None), runs)
    elif way == 1:
        _check_block("statements", compiler.statements(body, before, after), runs)
    else:
        block = compiler.statements(invert(body), after, before)
        _check_block("inverted statements", block, [(end, start) for start, end in runs])


def _check_block(stage, block, runs):
    resources = count_resources(block)
    if resources.toffolis > _MOST_TOFFOLIS:
        return
    gate = TowerGate(block)
    gates = bits.flatten(_circuit(gate))
    counts = bits.gate_counts(gates)
    built = (gate.num_qubits, counts["ccx"] + counts["cswap"], counts["cx"])
    _agree(f"{stage}, counts", (resources.qubits, resources.toffolis, resources.cnots), built)

    starts = [_encode(block, start) for start, _ in runs]
    ends = bits.run_gates(gates, gate.num_qubits, starts)
    for found, (start, end) in zip(ends, runs, strict=True):
        _agree(stage, _decode(block, found, start), end, start)
        _agree(f"{stage}, scratch", bin(found), bin(_encode(block, end)), start)
    _agree(f"{stage}, inverse", bits.run_circuit(_circuit(gate.inverse()), ends), starts)


def _check_control(block, runs, refuted):
    """With its control at 0 the gate changes nothing, even where the program would fail."""
    if count_resources(block).toffolis <= _MOST_TOFFOLIS:
        idle = [_encode(block, start) << 1 for start in refuted + [start for start, _ in runs]]
        starts, ends = ([_encode(block, run[side]) << 1 | 1 for run in runs] for side in (0, 1))
        found = bits.run_circuit(_circuit(TowerGate(block).control(1)), idle + starts)
        _agree("controlled circuit", found, idle + ends)


def _check_erasure(seed, block, runs, refuted):
    """Measured erasure keeps all amplitudes at the cost foretold, in one of three uses."""
    if count_resources(block).toffolis > _MOST_ERASED:
        return
    backwards, controls = seed // 3 % 2 == 1, seed % 3
    gate = TowerGate(block, backwards).control(controls)
    pairs = [[_encode(block, state) for state in run[:: -1 if backwards else 1]] for run in runs]
    idle = [_encode(block, state) for state in refuted] + [start for start, _ in pairs]
    on = 2**controls - 1
    idle = [state << controls | number % on for number, state in enumerate(idle) if controls]
    starts, ends = (idle + [pair[side] << controls | on for pair in pairs] for side in (0, 1))
    operations = phases.listed(phases.erased(gate))
    _agree("measured erasure", phases.run(operations, gate.num_qubits, starts), (ends, True))

    counter = CountResources("measure")
    counter(_circuit(gate))
    cost, built = counter.property_set["tower_resources"], phases.figures(operations)
    _agree("measured, counted", (cost.toffolis, cost.cnots, built[2], cost.measurements), built)
    if not controls:
        cost = count_resources(block, "measure", backwards)
        _agree(
            "measured, counts", (cost.toffolis, cost.cnots, cost.gates, cost.measurements), built
        )


def _check_backend(block, runs, refuted):
    """Our simulator must pass what the interpreter passes, and refuse a false assertion."""

    def outcome(gate, state):
        try:
            simulated = TowerState(_circuit(gate, _encode(block, state)), fold_symmetry=False)
        except TowerError:
            return "an error"
        return [int(key, 2) for key in simulated.to_dict()]

    gate = TowerGate(block)
    for start, end in runs[:3]:
        _agree("backend", outcome(gate, start), [_encode(block, end)], start)
    for start, end in runs[3:5]:
        _agree("backend, inverse", outcome(gate.inverse(), end), [_encode(block, start)], end)
    for start in refuted[:3]:
        _agree("backend, false assertion", outcome(gate, start), "an error", start)


def _circuit(gate, state=0):
    circuit = QuantumCircuit(gate.num_qubits)
    for qubit in range(state.bit_length()):
        if state >> qubit & 1:
            circuit.x(qubit)
    circuit.append(gate, circuit.qubits)
    return circuit


def _slots(block):
    names = [RESULT if slot.name == "result" else slot.name for slot in block.slots]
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
    values = dict(start.variables)
    for name, slot, qubits in _slots(block):
        values[name] = layout.decode(number >> qubits.start, slot.type)
        if not slot.bound_after:
            del values[name]
    return State(values, memory)
