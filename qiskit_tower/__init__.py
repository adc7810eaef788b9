"""Pointer-based data structures in quantum superposition, for Qiskit."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qiskit_tower.diagnostics import TowerError, TowerWarning
from qiskit_tower.legacy import answer_for_gone_modules

if TYPE_CHECKING:
    from qiskit_tower.backend.backend import TowerBackend
    from qiskit_tower.backend.state import TowerState
    from qiskit_tower.circuit.tower_circuit import TowerCircuit
    from qiskit_tower.estimation import estimate
    from qiskit_tower.gates.qram import QRAMGate
    from qiskit_tower.program import TowerProgram

__all__ = [
    "QRAMGate",
    "TowerBackend",
    "TowerCircuit",
    "TowerError",
    "TowerProgram",
    "TowerState",
    "TowerWarning",
    "estimate",
]

# Loaded on first use, so that `tower check` and `tower run` never pay for Qiskit or Numba.
_HOMES = {
    "QRAMGate": "gates.qram",
    "TowerBackend": "backend.backend",
    "TowerCircuit": "circuit.tower_circuit",
    "TowerProgram": "program",
    "TowerState": "backend.state",
    "estimate": "estimation",
}

answer_for_gone_modules()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)


def load_ipython_extension(shell: Any) -> None:
    """Register the `%%tower` cell magic. IPython calls this on `%load_ext qiskit_tower`."""
    from qiskit_tower.notebook import TowerMagics

    shell.register_magics(TowerMagics)
