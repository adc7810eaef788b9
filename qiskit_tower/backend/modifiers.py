"""An annotated operation, as controls around a whole power of a plainer one."""

from typing import Any, NamedTuple

from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_tower.diagnostics import TowerError, error, figure
from qiskit_tower.simulator.steps import Flip, Operation, Phase, Unitary

_WIDEST_MATRIX = 12
_MOST_STEPS = 10**8
# From this power on, squaring a small matrix beats repeating the gate.
_HIGH_POWER, _SMALL_MATRIX = 4096, 6


class Modified(NamedTuple):
    """`base` to a whole `power`, under `controls`, outermost first."""

    controls: list[ControlModifier]
    base: Any
    power: int


def refusal(operation: Any, reason: str) -> TowerError:
    """The error for an instruction that cannot be simulated."""
    return error("unsupported-instruction", f"cannot simulate `{operation.name}`: {reason}")


def check_rounds(operation: Any, rounds: int, steps: int) -> None:
    """Refuse a loop or a power whose rounds, of some steps each, are too many to list.

    Raises:
        TowerError: if they are.
    """
    if rounds * max(1, steps) > _MOST_STEPS:
        title = f"cannot simulate {figure(rounds)} rounds of `{operation.name}`"
        note = f"rounds are written out, up to {_MOST_STEPS:,} gates and blocks"
        advice = "`estimate` takes any number of rounds"
        raise error("circuit-too-large", title, notes=(note,), help=advice)


def unwrapped(op: AnnotatedOperation) -> Modified:
    """Controls, inverses and whole powers commute. All inside a fractional power is one matrix.

    Raises:
        TowerError: if that matrix is too large or unknown.
    """
    controls, base, power = [], op.base_op, 1
    for at, modifier in reversed(list(enumerate(op.modifiers))):
        if isinstance(modifier, ControlModifier):
            controls.append(modifier)
        elif isinstance(modifier, InverseModifier):
            power = -power
        elif _exponent(base, modifier.power).is_integer():
            power *= int(modifier.power)
        else:
            base = _as_matrix(base, op.modifiers[: at + 1])
            break
    if abs(power) >= _HIGH_POWER and base.num_qubits <= _SMALL_MATRIX:
        matrix = Operator(_as_matrix(base, [])).power(power)
        return Modified(controls, UnitaryGate(matrix, check_input=False), 1)
    return Modified(controls, base, power)


def _exponent(base: Any, power: Any) -> float:
    try:
        return float(power)
    except TypeError:
        raise refusal(base, f"its power `{power}` has no value") from None


def _as_matrix(base: Any, modifiers: list[Any]) -> UnitaryGate:
    whole = AnnotatedOperation(base, modifiers)
    if whole.num_qubits > _WIDEST_MATRIX:
        raise refusal(base, f"a fractional power of over {_WIDEST_MATRIX} qubits")
    try:
        return UnitaryGate(Operator(whole), check_input=False)
    except (AttributeError, QiskitError, TypeError):
        raise refusal(base, "this power of it needs a matrix, and it has none") from None


def undone(op: Any, operations: list[Operation]) -> list[Operation]:
    """The inverse of the operations of `op`, for which Qiskit has none.

    Raises:
        TowerError: if they are not plain gates.
    """
    inverse: list[Operation] = []
    for gate in reversed(operations):
        if isinstance(gate, Phase):
            gate = gate._replace(factor=gate.factor.conjugate())
        elif isinstance(gate, Unitary):
            gate = gate._replace(matrix=gate.matrix.conj().T.copy())
        elif not isinstance(gate, Flip):
            raise refusal(op, "it has no inverse")
        inverse.append(gate)
    return inverse
