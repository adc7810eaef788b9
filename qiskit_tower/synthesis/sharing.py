"""Sums and products in place, made once each when a program has many wide ones."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from qiskit_tower.netlist.arithmetic import add_into
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.multiplication import multiply_into
from qiskit_tower.netlist.operations import (
    ONE,
    Apply,
    Bits,
    Form,
    Op,
    Owner,
    Unit,
    forms,
    function_of,
)

# What writes to some wires, given a control followed by the operands.
_Build: TypeAlias = Callable[[Logic, Sequence[int], Bits], None]

# The first ones stay in their function's netlist, where the passes can drop their dead bits. An
# adder takes memory as k² and a multiplier as k³/3; this much of that is about 150 MB.
_ROOM = 1_000_000


class Arithmetic:
    """The adders and multipliers of one translation."""

    def __init__(self) -> None:
        self._room = _ROOM
        self._units: dict[tuple[_Build, str, tuple[Form, ...]], Unit] = {}
        self._calls: dict[tuple[Unit, tuple[int, ...], Owner], Apply] = {}

    def sum(
        self, logic: Logic, target: Sequence[int], addend: Bits, control: Form, negate: bool
    ) -> list[Op]:
        """What adds to some wires, or with `negate` subtracts."""
        self._room -= len(target) ** 2
        return self._ops(_subtract if negate else _add, logic, target, [control, *addend])

    def product(
        self, logic: Logic, zeros: Sequence[int], left: Bits, right: Bits, control: Form
    ) -> list[Op]:
        """What writes a product to zeroed wires."""
        self._room -= len(zeros) ** 3 // 3
        return self._ops(_multiply, logic, zeros, [control, *left, *right])

    def _ops(self, build: _Build, logic: Logic, target: Sequence[int], operands: Bits) -> list[Op]:
        if self._room >= 0:
            ops: list[Op] = []
            with logic.into(ops):
                build(logic, target, operands)
            return ops
        wires = list(dict.fromkeys([wire for bit in operands for wire in sorted(bit - ONE)]))
        # Its gates know only their function, so each statement that calls it pays.
        own = Logic(function := function_of(logic.owner))
        outputs, inputs = own.wires(len(target)), own.wires(len(wires))
        ports = {0: 0, **dict(zip(wires, inputs, strict=True))}
        pattern = tuple([Form([ports[wire] for wire in bit]) for bit in operands])
        key = (build, function, pattern)
        if key not in self._units:
            build(own, outputs, pattern)
            self._units[key] = Unit(function, None, outputs + inputs, own.ops)
        logic.changing(target)
        # The rounds of a loop make the very same call.
        owner = logic.owner if isinstance(logic.owner, str) else logic.owner._replace(rounds=())
        call = self._units[key], (*target, *wires), owner
        if call not in self._calls:
            self._calls[call] = Apply(call[0], forms(call[1]), False, owner)
        return [self._calls[call]]


def _add(logic: Logic, target: Sequence[int], operands: Bits) -> None:
    add_into(logic, target, operands[1:], operands[0])


def _subtract(logic: Logic, target: Sequence[int], operands: Bits) -> None:
    add_into(logic, target, operands[1:], operands[0], negate=True)


def _multiply(logic: Logic, zeros: Sequence[int], operands: Bits) -> None:
    control, left, right = operands[0], operands[1 : len(zeros) + 1], operands[len(zeros) + 1 :]
    multiply_into(logic, zeros, left, right, control)
