"""Holds the model, the interpreter, the plain circuit and the optimised one against each other.

A generated case goes through those four. Its seed then chooses one of the dearer `ROUTES`.
"""

import random
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from qiskit import QuantumCircuit

from qiskit_tower import TowerProgram, TowerState
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.boson.snapshot import decode_section, encode_section
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.interpreter.runner import RESULT, State, entry_call, replay
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.core.wellformed import check_program
from qiskit_tower.diagnostics import TowerError
from qiskit_tower.export import export_circuit, load_circuit
from qiskit_tower.gates.tower_gate import TowerGate
from qiskit_tower.routines.resources import count_resources
from qiskit_tower.synthesis.compiler import Compiler, compile_entry
from qiskit_tower.transpiler import CountResources
from tests.support import bits, decomposed, phases
from tests.support.evaluating import agree, evaluate, random_state
from tests.support.steps import run_block

INPUTS = 8
# Past these sizes a route that builds every gate is left out.
_MOST_TOFFOLIS = 3_000
_MOST_ERASED = 1_000


class Trial(NamedTuple):
    """A case with its blocks. `runs` pairs each start with its end, and `strays` too where an index
    is out of range. The starts in `refuted` fail an assertion.
    """

    case: object
    compilation: object
    tuned: object
    plain: object
    runs: list
    strays: list
    refuted: list


def check_case(case):
    """Compare any program on every route; return how many inputs ran without error."""
    trial = _trial(case, 32, modelled=False)
    for route in ROUTES.values():
        route(trial)
    return len(trial.runs)


def check_generated(case):
    """Compare a generated program. Returns how many inputs ran, and its route unless too large."""
    trial, name = _trial(case, INPUTS, modelled=True), [*ROUTES][case.seed % len(ROUTES)]
    return len(trial.runs), None if ROUTES[name](trial) is False else name


def _trial(case, inputs, modelled):
    compilation = compile_source(case.source, case.word_size)
    program, function = compilation.program, compilation.entry("main")
    check_program(program)
    layout = Layout.of(program, case.heap_size)
    generator = random.Random(case.seed)
    starts = [random_state(generator, layout, function) for _ in range(inputs)]
    runs, strays, refuted = evaluate(layout, function, starts, case.source if modelled else None)
    blocks = [compile_entry(layout, function, None, optimize) for optimize in (True, False)]
    for stage, block in zip(("optimised circuit", "plain circuit"), blocks, strict=True):
        _check_steps(stage, block, runs + strays, refuted)
    return Trial(case, compilation, *blocks, runs, strays, refuted)


def _check_steps(stage, block, runs, refuted=()):
    starts = [_encode(block, start) for start, _ in runs]
    ends, failed = run_block(block, starts + [_encode(block, start) for start in refuted])
    _check_ends(stage, block, ends[: len(runs)], runs)
    agree(f"{stage}, assertions", failed, [False] * len(runs) + [True] * len(refuted))


def _check_ends(stage, block, ends, runs):
    for found, (start, end) in zip(ends, runs, strict=True):
        if found != _encode(block, end):
            agree(stage, _decode(block, found, start), end, start)
            agree(f"{stage}, scratch", bin(found), bin(_encode(block, end)), start)


def _check_core(trial):
    """The interpreter in reverse, and on optimised Core."""
    program, spaces = trial.compilation.program, trial.tuned.layout.spaces
    body = (entry_call(trial.compilation.entry("main"), None),)
    optimiser = Optimiser(program.functions)
    functions = {name: optimiser.function(name) for name in program.functions}
    optimised = replace(program, functions=functions)
    check_program(optimised)
    for start, end in trial.runs[:4]:
        agree("reversed interpreter", replay(program, spaces, body, *end, True), start)
        agree("optimised Core", replay(optimised, spaces, body, *start), end, start)


def _check_strict(trial):
    """The tuned compiler as test programs use it."""
    compiler = Compiler(trial.tuned.layout, True, strict=True)
    block = compiler.entry(trial.compilation.entry("main"), None)
    _check_steps("strict circuit", block, trial.runs + trial.strays, trial.refuted)


def _check_statements(trial):
    """The tuned compiler as `circuit.tower` uses it, in one direction."""
    function, runs = trial.compilation.entry("main"), trial.runs + trial.strays
    before = {var.name: var.type for var in function.parameters}
    after = {**before, RESULT: function.result.type}
    kept, own = ir.Var(RESULT, function.result.type), function.result
    origin = function.body[0].origin
    body = (*function.body, ir.Let(kept, own, False, origin), ir.Let(own, kept, True, origin))
    compiler = Compiler(trial.tuned.layout, True)
    if _variant(trial, 2):
        _check_steps("statements", compiler.statements(body, before, after), runs)
    else:
        block = compiler.statements(invert(body), after, before)
        _check_steps("inverted statements", block, [(end, start) for start, end in runs])


def _variant(trial, count):
    return trial.case.seed // len(ROUTES) % count


def _check_gates(trial):
    """The gate, or its inverse, as Qiskit decomposes it, and its counts."""
    block, runs = trial.tuned if _variant(trial, 5) else trial.plain, trial.runs + trial.strays
    resources = count_resources(block)
    if resources.toffolis > _MOST_TOFFOLIS:
        return False
    gate = TowerGate(block)
    if _variant(trial, 2):
        gate, runs = gate.inverse(), [(end, start) for start, end in runs]
    gates = bits.flatten(_circuit(gate))
    counts = bits.gate_counts(gates)
    built = (gate.num_qubits, counts["ccx"] + counts["cswap"], counts["cx"])
    agree("counts", (resources.qubits, resources.toffolis, resources.cnots), built)
    agree("depth", decomposed.depth(gates) <= resources.toffoli_depth, True)
    starts, ends = ([_encode(block, run[side]) for run in runs] for side in (0, 1))
    agree("decomposed circuit", bits.run_gates(gates, gate.num_qubits, starts), ends)


def _check_control(trial):
    """With its control at 0 the gate changes nothing, even where the program would fail."""
    block, runs = trial.tuned, trial.runs + trial.strays
    if count_resources(block).toffolis > _MOST_TOFFOLIS:
        return False
    idle = [_encode(block, start) << 1 for start in trial.refuted + [start for start, _ in runs]]
    starts, ends = ([_encode(block, run[side]) << 1 | 1 for run in runs] for side in (0, 1))
    found = bits.run_circuit(_circuit(TowerGate(block).control(1)), idle + starts)
    agree("controlled circuit", found, idle + ends)


def _check_erasure(trial):
    """Measured erasure keeps all amplitudes at the cost foretold, in one of three uses."""
    block = trial.tuned if _variant(trial, 5) else trial.plain
    runs, refuted = trial.runs + trial.strays, trial.refuted
    if count_resources(block).toffolis > _MOST_ERASED:
        return False
    backwards, controls = _variant(trial, 2) == 1, _variant(trial, 3)
    gate = TowerGate(block, backwards).control(controls)
    pairs = [[_encode(block, state) for state in run[:: -1 if backwards else 1]] for run in runs]
    idle = [_encode(block, state) for state in refuted] + [start for start, _ in pairs]
    on = 2**controls - 1
    idle = [state << controls | number % on for number, state in enumerate(idle) if controls]
    starts, ends = (idle + [pair[side] << controls | on for pair in pairs] for side in (0, 1))
    operations = phases.listed(erased := phases.erased(gate))
    agree("measured erasure", phases.run(operations, gate.num_qubits, starts), (ends, True))

    counter = CountResources("measure")
    counter(_circuit(gate))
    cost, built = counter.property_set["tower_resources"], phases.figures(operations)
    agree("measured, counted", (cost.toffolis, cost.cnots, cost.gates, cost.measurements), built)
    deepest = decomposed.depth(decomposed.unrolled(erased))
    agree("measured depth", deepest <= cost.toffoli_depth, True)


def _check_backend(trial):
    """Our simulator must pass what the interpreter passes, and refuse a false assertion."""
    block, runs, refuted = trial.tuned, trial.runs, trial.refuted

    def outcome(gate, state):
        try:
            simulated = TowerState(_circuit(gate, _encode(block, state)), fold_symmetry=False)
        except TowerError:
            return "an error"
        return [int(key, 2) for key in simulated.to_dict()]

    gate = TowerGate(block)
    for start, end in runs[:2]:
        agree("backend", outcome(gate, start), [_encode(block, end)], start)
    for start, end in runs[2:3]:
        agree("backend, inverse", outcome(gate.inverse(), end), [_encode(block, start)], end)
    for start in refuted[:1]:
        agree("backend, false assertion", outcome(gate, start), "an error", start)


def _check_files(trial):
    """The function's circuit on one input, through one kind of file."""
    if not trial.runs or count_resources(trial.tuned).toffolis > _MOST_ERASED:
        return False
    circuit = TowerProgram(trial.compilation, trial.case.heap_size).circuit(
        "main", initialize=False
    )
    block, (start, end) = trial.tuned, trial.runs[0]
    (instruction,) = circuit.data
    qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
    suffix = (".tower", ".qpy", ".qasm", ".qc")[_variant(trial, 4)]
    with TemporaryDirectory() as folder:
        export_circuit(circuit, Path(folder, f"case{suffix}"))
        loaded = load_circuit(Path(folder, f"case{suffix}"))

    def placed(state):
        number = _encode(block, state)
        return sum((number >> at & 1) << qubit for at, qubit in enumerate(qubits))

    agree(f"{suffix} file", bits.run_circuit(loaded, [placed(start)]), [placed(end)], start)


ROUTES = {
    "core": _check_core,
    "strict": _check_strict,
    "statements": _check_statements,
    "gates": _check_gates,
    "control": _check_control,
    "erasure": _check_erasure,
    "backend": _check_backend,
    "files": _check_files,
}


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
