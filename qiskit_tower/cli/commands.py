"""What each command does. Only those that need Qiskit import it."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from qiskit_tower.cli.arguments import UsageError, usage_error
from qiskit_tower.cli.console import Console
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core import settings
from qiskit_tower.core.assignments import constants_from, parse_assignments
from qiskit_tower.core.front_end import Compilation, compile_files
from qiskit_tower.core.inputs import Inputs, checked_inputs, parameter_type
from qiskit_tower.core.interpreter.runner import run_function, starting_state
from qiskit_tower.core.values import format_value
from qiskit_tower.diagnostics import TowerError, TowerWarning, escaped
from qiskit_tower.program import TowerProgram

if TYPE_CHECKING:
    from qiskit_tower.circuit.tower_circuit import TowerCircuit

_BAD_PATHS = ("missing-file", "folder", "unreadable-file")
_BAD_CONSTANTS = ("missing-constant", "unknown-constant", "bad-constant")
_PROGRAM_FAULTS = ("no-functions", "circuit-too-large", "estimate-too-large")
_MACHINE = ("error_budget", "error_rate", "gate_ns", "measurement_ns")
_MOST_SHOTS = 10**9
_OPTIONS = {
    "max_memory_mb": "--max-memory-mb",
    "heap_size": "--heap-size",
    "symmetrize=False": "--no-symmetrize",
    "fold_symmetry=False": "--no-symmetrize",
}


class _Entry(NamedTuple):
    name: str
    function: ir.Function
    bound: int | None
    given: dict[str, Any]
    inputs: Inputs


def execute(options: Namespace, console: Console) -> None:
    """Carry out a parsed command line.

    Raises:
        TowerError: If the program is at fault, or as `UsageError` if the command line is.
    """
    with _blaming_command_line():
        settings.checked_word_size(options.word_size)
        settings.checked_heap_size(options.heap_size, options.command in ("check", "count"))
        cap = settings.checked_lookup_scratch(getattr(options, "lookup_scratch", None))
        constants = constants_from(options.constants, options.const)
    try:
        compilation = compile_files(options.files, options.word_size, constants).capped(cap)
    except TowerError as failure:
        # A bad path with a place in the source comes from an import, and so from the program.
        kinds = [d.kind for d in failure.diagnostics if not d.labels or d.kind not in _BAD_PATHS]
        if any(kind in _BAD_PATHS + _BAD_CONSTANTS for kind in kinds):
            raise UsageError(*failure.diagnostics) from None
        raise
    console.report(*compilation.warnings)
    commands = {
        "check": _check,
        "run": _run,
        "simulate": _simulate,
        "compile": _compile,
        "count": _count,
    }
    commands[options.command](compilation, options, console)


@contextmanager
def _blaming_command_line() -> Iterator[None]:
    try:
        yield
    except TowerError as failure:
        if failure.diagnostics[0].kind in _PROGRAM_FAULTS:
            raise
        raise UsageError(*failure.diagnostics) from None


@contextmanager
def _reporting_warnings(console: Console) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TowerWarning)
        try:
            yield
        finally:
            console.report(
                *[w.message.args[0] for w in caught if isinstance(w.message, TowerWarning)]
            )


@contextmanager
def _advising_options() -> Iterator[None]:
    """Turn the simulator's advice, which names Python's keywords, into the command's options."""
    try:
        yield
    except TowerError as failure:
        first, *rest = failure.diagnostics
        help = first.help
        for keyword, option in _OPTIONS.items():
            help = help and help.replace(f"`{keyword}`", f"`{option}`")
        raise TowerError(replace(first, help=help), *rest) from None


def _entry(compilation: Compilation, options: Namespace) -> _Entry:
    name = "main" if options.entry is None else options.entry
    with _blaming_command_line():
        function = compilation.entry(name)
        bound = settings.checked_bound(function, options.bound)
        given = parse_assignments(options.input, "--input", "input")
        inputs = checked_inputs(compilation.program, options.heap_size, function, given)
    return _Entry(name, function, bound, given, inputs)


def _check(compilation: Compilation, options: Namespace, console: Console) -> None:
    if options.entry is not None or options.bound is not None or options.input:
        _entry(compilation, options)


def _run(compilation: Compilation, options: Namespace, console: Console) -> None:
    program = compilation.program
    _, function, bound, _, inputs = _entry(compilation, options)
    result = run_function(program, options.heap_size, function, bound, inputs, console.dump)
    console.report(*result.warnings)
    start = starting_state(program, options.heap_size, function, inputs)
    for var in function.parameters:
        old, value = start.variables[var.name], result.parameters[var.name]
        shown = format_value(value, var.type, program, result.memory, "null")
        if var.name in inputs.plain:
            changed = value != old
        else:
            changed = shown != format_value(old, var.type, program, start.memory, "null")
        if changed:
            console.remark(f"{var.name} is now {shown}")
    text = format_value(result.value, function.result.type, program, result.memory, "null")
    console.result(text, value=result.value, text=text, parameters=result.parameters)


def _count(compilation: Compilation, options: Namespace, console: Console) -> None:
    entry = _entry(compilation, options)
    program = TowerProgram(compilation, options.heap_size)
    choices = {name: vars(options)[name] for name in ("optimize", "uncompute", "set_up", "by_line")}
    resources = program.count(entry.name, entry.bound, **choices)
    text, data = str(resources), asdict(resources) | {"unit_qram_steps": resources.unit_qram_steps}
    machine = {name: vars(options)[name] for name in _MACHINE if vars(options)[name] is not None}
    if options.physical or machine:
        with _blaming_command_line():
            physical = resources.physical(**machine)
        text, data["physical"] = f"{text}\n\n{physical}", asdict(physical)
    console.result(text, **data)


def _circuit(compilation: Compilation, options: Namespace, entry: _Entry) -> "TowerCircuit":
    return TowerProgram(compilation, options.heap_size).circuit(
        entry.name,
        entry.bound,
        entry.given,
        symmetrize=options.symmetrize,
        optimize=options.optimize,
    )


def _compile(compilation: Compilation, options: Namespace, console: Console) -> None:
    if options.emit:
        from qiskit_tower.core.printing import format_program

        if options.bound is not None or options.input:
            _entry(compilation, options)
        with _blaming_command_line():
            name = None if options.entry is None else compilation.entry(options.entry).name
        text = format_program(compilation.program, name)
        console.result(text, core=text)
        return
    from qiskit_tower.export import export_circuit

    circuit = _circuit(compilation, options, _entry(compilation, options))
    with _blaming_command_line(), _reporting_warnings(console):
        export_circuit(circuit, options.output)
    text = f"wrote {escaped(options.output)}: {circuit.num_qubits} qubits"
    console.result(text, output=options.output, qubits=circuit.num_qubits)


def _simulate(compilation: Compilation, options: Namespace, console: Console) -> None:
    entry = _entry(compilation, options)
    with _blaming_command_line():
        settings.checked_integer("--shots", options.shots, 1, _MOST_SHOTS)
        settings.checked_integer("--seed", options.seed or 0, 0, 2**63 - 1)
        if options.max_memory_mb is not None and not 0 < options.max_memory_mb < float("inf"):
            raise usage_error(f"--max-memory-mb must be above 0, not {options.max_memory_mb:g}")
        if options.cluster is not None and options.engine == "aer":
            raise usage_error("Aer cannot run on a cluster", "leave out `--engine aer`")
        for name in options.superpose:
            if ir.holds_pointer(parameter_type(entry.function, name)):
                title = f"`{name}` holds a pointer, so it cannot be superposed"
                raise usage_error(title, "superpose numbers, and build the linked data from them")

    from qiskit.circuit.library import HGate

    from qiskit_tower.backend.sampling import simulate
    from qiskit_tower.simulator.cluster.link import connected
    from qiskit_tower.simulator.kernel.compiling import announcing

    circuit = _circuit(compilation, options, entry)
    types = circuit.variables
    # By position, since the circuit renames a parameter that is called `result`.
    for var, name in zip(entry.function.parameters, types, strict=False):
        for qubit in circuit.register(name) if var.name in options.superpose else ():
            circuit.compose(HGate(), [qubit], front=True, inplace=True)
    sampling = options.engine, options.shots, options.seed
    with (
        _reporting_warnings(console),
        _advising_options(),
        nullcontext() if options.cluster is None else connected(options.cluster) as cluster,
        console.progress("simulating") as progress,
        announcing(lambda: console.status("compiling the simulator for this machine")),
    ):
        counts = simulate(circuit, list(types), *sampling, progress, options.max_memory_mb, cluster)
    rows, lines = [], []
    for values in sorted(counts, key=_rank):
        named = dict(zip(types, values, strict=True))
        shown = [
            f"{n} = {format_value(v, types[n], compilation.program)}" for n, v in named.items()
        ]
        lines.append(f"{counts[values]:>{len(str(options.shots))}}  {', '.join(shown)}")
        rows.append({"values": named, "count": counts[values]})
    console.result("\n".join(lines), shots=options.shots, counts=rows)


def _rank(value: ir.Value) -> Any:
    return [_rank(item) for item in value] if isinstance(value, tuple) else value or 0
