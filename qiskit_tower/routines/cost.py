"""Costs that add up: those of gates that run one after another."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

from qiskit_tower.core.settings import abridged
from qiskit_tower.diagnostics import error

# By convention. With measurements, any Toffoli takes 4 (Jones, Phys. Rev. A 87, 022328).
T_GATES_PER_TOFFOLI = {"unitary": 7, "measure": 4}
_T_GATES_PER_RELATIVE_TOFFOLI = 4


def checked_convention(uncompute: Any) -> str:
    """The way to uncompute that a user asks for.

    Raises:
        TowerError: If there is no such way.
    """
    if not isinstance(uncompute, str) or uncompute not in T_GATES_PER_TOFFOLI:
        title = f'`uncompute` must be "unitary" or "measure", not {abridged(uncompute)}'
        raise error("bad-option", title)
    return uncompute


@dataclass(frozen=True)
class Cost:
    """`a + b` is the cost of one after the other, and `n * a` that of n rounds.

    `relative_toffolis` are the `rccx` among `toffolis`, and `lone_t_gates` those outside any
    Toffoli. The two counters are by Tower function. Helper qubits are used again, not added.
    """

    gates: int = 0
    toffolis: int = 0
    relative_toffolis: int = 0
    lone_t_gates: int = 0
    cnots: int = 0
    rotations: int = 0
    measurements: int = 0
    toffoli_depth: int = 0
    qram_accesses: int = 0
    qram_toffolis: int = 0
    symmetrization_toffolis: int = 0
    helper_qubits: int = 0
    toffolis_by_owner: Counter[Any] = field(default_factory=Counter)
    accesses_by_owner: Counter[Any] = field(default_factory=Counter)

    @classmethod
    def of_primitives(cls, counts: Counter[str]) -> "Cost":
        """The cost of `x`, `cx`, `ccx`, `swap` and `cswap` gates, with no two Toffolis at once."""
        toffolis = counts["ccx"] + counts["cswap"]
        return cls(counts.total(), toffolis, cnots=counts["cx"], toffoli_depth=toffolis)

    def t_count(self, uncompute: str) -> int:
        """All T gates, other than those that approximate rotations."""
        full = T_GATES_PER_TOFFOLI[uncompute] * (self.toffolis - self.relative_toffolis)
        return full + _T_GATES_PER_RELATIVE_TOFFOLI * self.relative_toffolis + self.lone_t_gates

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            **{name: getattr(self, name) + getattr(other, name) for name in _COUNTS + _SHARES},
            helper_qubits=max(self.helper_qubits, other.helper_qubits),
        )

    def __mul__(self, times: int) -> "Cost":
        if times == 1:
            return self
        if times == 0:
            return Cost()
        scaled: dict[str, Any] = {name: times * getattr(self, name) for name in _COUNTS}
        for name in _SHARES:
            scaled[name] = Counter({key: times * n for key, n in getattr(self, name).items()})
        return Cost(**scaled, helper_qubits=self.helper_qubits)

    __rmul__ = __mul__


_SHARES = ["toffolis_by_owner", "accesses_by_owner"]
_COUNTS = [part.name for part in fields(Cost) if part.name not in (*_SHARES, "helper_qubits")]


def ladder_cost(controls: int) -> Cost:
    """An X under two or more controls, whose AND is computed on clean helper qubits."""
    toffolis = 2 * controls - 3
    return Cost(toffolis, toffolis, toffoli_depth=toffolis, helper_qubits=controls - 2)
