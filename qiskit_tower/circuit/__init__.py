"""`TowerCircuit`: its registers, its counts, and how parts join it."""

from typing import Any

from qiskit_tower.pickling import released_name


def __getattr__(name: str) -> Any:
    return released_name(__name__, name)
