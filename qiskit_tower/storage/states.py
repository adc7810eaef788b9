"""A `TowerState` as data, still folded."""

from typing import Any

import numpy as np

from qiskit_tower.backend.state import TowerState
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.simulator.branches import Branches
from qiskit_tower.simulator.contents import Scope, Variable
from qiskit_tower.simulator.folding.fields import Heap
from qiskit_tower.simulator.folding.tracking import Folding
from qiskit_tower.storage.entry import Entry
from qiskit_tower.storage.types import section_data, section_from, type_data, type_from


def state_entry(state: TowerState) -> Entry:
    """A state. Its parts are its rows, its amplitudes, and the layout of each scope."""
    folding, branches = state._folding, state._folding.branches
    branches.require_whole("storing or pickling a state")
    data = {
        "qubits": len(state._meanings),
        "budget": branches.budget,
        "registers": state._registers,
        "heaps": [
            [section_data(heap.section), heap.qubits, heap.folded, sorted(heap.columns)]
            for heap in folding.heaps.values()
        ],
        "roots": list(folding.roots.items()),
        "scopes": [
            {
                "variables": [
                    [v.name, type_data(v.type), v.qubits] for v in scope.variables.values()
                ],
                "sections": [[section_data(part), run] for part, run in scope.sections.values()],
            }
            for scope in state._scopes
        ],
    }
    arrays = branches.rows.astype("<i8").tobytes(), branches.amplitudes.astype("<c16").tobytes()
    return Entry("state", data, [*arrays, *[scope.layout for scope in state._scopes]])


def state_from(data: Any, rows: bytes, amplitudes: bytes, *layouts: Layout) -> TowerState:
    """The inverse of `state_entry`."""
    weights = np.frombuffer(amplitudes, "<c16").astype(complex)
    bits = np.frombuffer(rows, "<i8").astype(np.int64).reshape(len(weights), -1)
    heaps = {
        run[0]: Heap(section_from(section), tuple(run), folded, frozenset(map(tuple, columns)))
        for section, run, folded, columns in data["heaps"]
    }
    scopes = [
        Scope(
            layout,
            {n: Variable(n, type_from(type_), tuple(run)) for n, type_, run in own["variables"]},
            {section[0]: (section_from(section), tuple(run)) for section, run in own["sections"]},
        )
        for layout, own in zip(layouts, data["scopes"], strict=True)
    ]
    state = TowerState.__new__(TowerState)
    roots = {tuple(root): key for root, key in data["roots"]}
    state._folding = Folding(Branches(bits, weights, data["budget"]), heaps, roots)
    state._name(
        {name: tuple(run) for name, run in data["registers"].items()}, scopes, data["qubits"]
    )
    return state
