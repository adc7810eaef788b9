"""The cost of whole circuits. Only `estimate` is public.

For algorithms that are too large to build, the package may add up a cost from its parts:

- `Cost`: `a + b` is one after the other, `n * a` is n rounds, and `Cost()` is nothing.
- `block_cost(block, uncompute, inverted)`: a Tower block, of any width.
- `set_up_cost(layout, section, symmetrize)`: the statics and the free list of one section.
- `operation_cost(op, uncompute)`, `circuit_cost(circuit, uncompute)`: Qiskit's gates and circuits.
- `resources_of(cost, uncompute, variable_qubits=, scratch_qubits=, heap_qubits=)`: the result.

A circuit costs the sum of its instructions. So does its depth, except that Qiskit's own gates may
overlap between one Tower gate, loop or barrier and the next. Of a circuit's qubits, the heap is
what its Tower gates use as memory, and the scratch is its ancillas and what they use only as such.
"""

from qiskit_tower.estimation.circuits import circuit_cost, estimate, operation_cost
from qiskit_tower.routines.cost import Cost
from qiskit_tower.routines.gate_cost import block_cost
from qiskit_tower.routines.resources import resources_of
from qiskit_tower.routines.set_up_cost import set_up_cost

__all__ = [
    "Cost",
    "block_cost",
    "circuit_cost",
    "estimate",
    "operation_cost",
    "resources_of",
    "set_up_cost",
]
