"""The target of `TowerBackend`: all that `transpile` should leave whole."""

from collections import deque
from contextlib import suppress
from functools import cache
from threading import Lock

from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    ContinueLoopOp,
    ForLoopOp,
    Gate,
    IfElseOp,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from qiskit_tower.gates.catalog import follow_names
from qiskit_tower.limits import MAX_QUBITS

# Synthesis would make these far slower to simulate, and may borrow heap qubits as ancillas.
_ANY_WIDTH = (
    *("annotated", "clifford", "diagonal", "initialize", "linear_function", "permutation", "qram"),
    *("mcmt", "mcphase", "mcx", "qft", "state_preparation", "unitary", "PauliEvolution"),
    *("FullAdder", "HalfAdder", "IntComp", "ModularAdder", "Multiplier", "WeightedSum"),
)
_CONTROL_FLOW = {
    "box": BoxOp,
    "break_loop": BreakLoopOp,
    "continue_loop": ContinueLoopOp,
    "for_loop": ForLoopOp,
    "if_else": IfElseOp,
    "switch_case": SwitchCaseOp,
    "while_loop": WhileLoopOp,
}

_waiting: deque[str] = deque()
_lock = Lock()


class _AnyWidthTarget(Target):
    """A target that reports no width, as Qiskit's own simulator does.

    Passes would otherwise build tables for every qubit. It is still made with one, since without
    it synthesis works from a copy of the names and misses those learnt later.
    """

    num_qubits = None


@cache
def _shared_target() -> Target:
    target = _AnyWidthTarget("Tower circuits and the gates around them", num_qubits=MAX_QUBITS)
    operations = get_standard_gate_name_mapping() | _CONTROL_FLOW | dict.fromkeys(_ANY_WIDTH, Gate)
    for name, operation in operations.items():
        target.add_instruction(operation, name=name)
    return target


def tower_target() -> Target:
    """The one target, which learns the name of each Tower gate that this process makes."""
    # While another thread transpiles, the target is locked; the names then wait for the next call.
    with _lock, suppress(RuntimeError):
        target = _shared_target()
        while _waiting:
            if _waiting[0] not in target:
                target.add_instruction(Gate, name=_waiting[0])
            _waiting.popleft()
    return _shared_target()


def _learn(name: str) -> None:
    _waiting.append(name)
    tower_target()


follow_names(_learn)
