"""Running functions and statements from a given state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qiskit_tower import limits
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.address_spaces import AddressSpace, address_spaces
from qiskit_tower.core.inputs import Inputs
from qiskit_tower.core.interpreter import faults
from qiskit_tower.core.interpreter.blame import TracingMachine
from qiskit_tower.core.interpreter.expressions import Frame
from qiskit_tower.core.interpreter.machine import Machine
from qiskit_tower.core.interpreter.memory import settled, unreachable_cells
from qiskit_tower.core.values import Snapshot
from qiskit_tower.diagnostics import Diagnostic, Label, TowerError, error

RESULT = "%result"

# The record of a longer run would take too much memory.
_MOST_TRACED_STEPS = 1_000_000


class State(NamedTuple):
    """Variables by name, and memory by section. A section that is left out is as at the start."""

    variables: Mapping[str, ir.Value]
    memory: Mapping[int, Snapshot]


@dataclass(frozen=True)
class RunResult:
    """What a function returned, and the final values of its parameters.

    A pointer is None or an address in `memory`, which holds each section's cells and free list.
    """

    value: ir.Value
    parameters: Mapping[str, ir.Value]
    warnings: tuple[Diagnostic, ...]
    memory: Mapping[int, Snapshot] = field(repr=False)


def entry_call(function: ir.Function, bound: int | None) -> ir.Call:
    """The call of a function from outside, on variables named as its parameters, and `RESULT`."""
    return ir.Call(
        ir.Var(RESULT, function.result.type),
        function.name,
        None if bound is None else ir.Bound(bound),
        function.parameters,
        False,
        ir.Origin(function.span, function.name),
    )


def run_function(
    program: ir.Program,
    heap_size: int,
    function: ir.Function,
    bound: int | None,
    inputs: Inputs,
    output: Callable[[str], None] | None = None,
) -> RunResult:
    """Run a function on a fresh heap, with a value for each parameter. `output` takes each `***`.

    Raises:
        TowerError: If a statement fails, or cells leak.
    """
    spaces, call = address_spaces(program, heap_size), entry_call(function, bound)
    with limits.deep_recursion():
        body = (*inputs.links.statements(program, call), call)
    machine, frame = _run(program, spaces, body, State(inputs.plain, {}), False, output)
    roots = [(frame[var.name], var.type) for var in function.parameters]
    leaked = unreachable_cells(machine.stores, [*roots, (frame[RESULT], function.result.type)])
    with limits.deep_recursion():
        if leaked:
            raise TowerError(_with_causes(faults.leak(program, function, leaked), machine))
        values = {var.name: settled(frame[var.name]) for var in function.parameters}
        warnings = (machine.warning,) if machine.warning else ()
        return RunResult(settled(frame[RESULT]), values, warnings, machine.snapshots())


def starting_state(
    program: ir.Program, heap_size: int, function: ir.Function, inputs: Inputs
) -> State:
    """The parameters and the memory with which a function starts."""
    with limits.deep_recursion():
        body = inputs.links.statements(program, entry_call(function, None))
    return replay(program, address_spaces(program, heap_size), body, inputs.plain, {})


def replay(
    program: ir.Program,
    spaces: Sequence[AddressSpace],
    body: ir.Body,
    variables: Mapping[str, ir.Value],
    memory: Mapping[int, Snapshot],
    reverse: bool = False,
) -> State:
    """Run statements, or their inverse, from any state. Leaks are allowed, and `***` is silent.

    Raises:
        TowerError: If a statement fails.
    """
    machine, frame = _run(program, spaces, body, State(variables, memory), reverse, None)
    with limits.deep_recursion():
        return State({name: settled(value) for name, value in frame.items()}, machine.snapshots())


def _run(
    program: ir.Program,
    spaces: Sequence[AddressSpace],
    body: ir.Body,
    start: State,
    reverse: bool,
    output: Callable[[str], None] | None,
) -> tuple[Machine, Frame]:
    def attempt(machine: Machine, frame: Frame) -> faults.Fault | None:
        try:
            with limits.deep_recursion():
                machine.block(body, reverse)(frame)
        except faults.Fault as fault:
            return fault
        except RecursionError:
            title = "calls and blocks nest too deeply for the interpreter"
            raise error(
                "depth-limit", title, Label(body[0].origin.span), help="lower the bound"
            ) from None
        return None

    machine, frame = Machine(program, spaces, start.memory, output), dict(start.variables)
    fault = attempt(machine, frame)
    if fault is None:
        return machine, frame
    if machine.steps_left < 0:
        raise TowerError(faults.with_call_stack(fault))
    if fault.uncomputing and limits.MAX_STEPS - machine.steps_left <= _MOST_TRACED_STEPS:
        tracer = TracingMachine(program, spaces, start.memory)
        fault = attempt(tracer, dict(start.variables)) or fault
    raise TowerError(_with_causes(faults.with_call_stack(fault), machine))


def _with_causes(diagnostic: Diagnostic, machine: Machine) -> Diagnostic:
    """Add what went amiss earlier without being an error itself."""
    if machine.warning:
        place = machine.warning.labels[0].span.location
        note = f"before this, the recursion bound ran out at {place}; a larger one may help"
        diagnostic = replace(diagnostic, notes=(note, *diagnostic.notes))
    if machine.exhausted:
        return faults.with_full_heap(diagnostic, *machine.exhausted)
    return diagnostic
