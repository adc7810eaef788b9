"""The gates of quantum steps on one variable."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import ZGate
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate

from qiskit_tower.circuit.context import Variable
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.containers import container_of
from qiskit_tower.core.settings import abridged, as_integer
from qiskit_tower.core.values import format_type
from qiskit_tower.diagnostics import error, figure


def checked_count(name: str, variable: Variable, count: Any) -> int:
    """How many values of a variable a superposition has: `count`, or else all.

    Raises:
        TowerError: If the variable holds a pointer or a container, or has no such range of values.
    """
    shown, values = format_type(variable.type, variable.layout.program), 1 << len(variable.register)
    if ir.holds_pointer(variable.type):
        title = f"`{name}` holds a pointer, so it cannot be superposed"
        raise error("bad-input", title, help="superpose numbers, and build linked data from them")
    if _holds_container(variable.type, variable.layout.program):
        title = f"`{name}` holds a sorted container, so most patterns of its bits are no value"
        raise error("bad-input", title, help="superpose keys, and insert them")
    if count is None:
        return values
    number = as_integer(count)
    if number is None or not 1 <= number <= values:
        title = f"`{name}` is a `{shown}`, so `count` must be from 1 to {figure(values)}"
        raise error("bad-input", f"{title}, not {abridged(count)}")
    if number < values and isinstance(variable.type, ir.Aggregate):
        help_ = f"superpose an integer, and convert it with `as {shown}`"
        raise error(
            "bad-input", f"`count` needs an integer, but `{name}` is a `{shown}`", help=help_
        )
    return number


def _holds_container(type_: ir.Type, program: ir.Program) -> bool:
    if isinstance(type_, ir.ArrayType):
        return _holds_container(type_.element, program)
    return isinstance(type_, ir.TupleType) and (
        container_of(type_, program) is not None
        or any(_holds_container(field, program) for field in type_.fields)
    )


def spreading(width: int, count: int) -> QuantumCircuit:
    """What takes 0 to the uniform superposition of 0 to `count` − 1.

    It is the construction of Shukla and Vedula (Quantum Inf. Process. 23, 38), as Qiskit has it.
    """
    circuit, bits = QuantumCircuit(width), (count - 1).bit_length()
    if count & count - 1:
        circuit.compose(UniformSuperpositionGate(count, bits).definition, range(bits), inplace=True)
    elif bits:
        circuit.h(range(bits))
    return circuit


def diffusion(width: int, count: int) -> QuantumCircuit:
    """2|s⟩⟨s| − 1 for that superposition s, with its sign, which counts under a control."""
    spread = spreading(width, count)
    circuit = spread.inverse()
    if width:
        circuit.x(range(width))
        circuit.append(
            ZGate().control(width - 1, annotated=False) if width > 1 else ZGate(), range(width)
        )
        # Z X Z is −X. A global phase would be lost in some formats.
        circuit.z(0)
        circuit.x(range(width))
        circuit.z(0)
    return circuit.compose(spread)
