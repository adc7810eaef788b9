"""A walk's circuit, from its blocks (Ambainis, SIAM J. Comput. 37, 2007)."""

from dataclasses import replace

from qiskit_tower.algorithms.schedule import Schedule
from qiskit_tower.algorithms.stages import Shape, Stages
from qiskit_tower.circuit.context import Context, Options
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.circuit.verbs import diffusion, spreading
from qiskit_tower.core.settings import checked_heap_size
from qiskit_tower.routines.resources import check_size


def assemble(
    stages: Stages, shape: Shape, schedule: Schedule, symmetrize: bool = True
) -> TowerCircuit:
    """The whole walk, without measurements.

    Raises:
        TowerError: If one of its blocks is too large to build.
    """
    for block in stages.blocks:
        check_size(block)
    circuit, options = TowerCircuit(), Options(checked_heap_size(stages.heap_size), symmetrize)
    circuit._known = replace(Context.first(stages.compilation, options), layout=stages.layout)
    circuit._add_block(stages.start)
    slot, bits = circuit.register("slot"), shape.index_bits
    inside, outside = shape.subset_size + 1, shape.size - shape.subset_size

    # Admitting a uniform outside index to a uniform subset leaves its rank inside uniform too,
    # and independent of the new subset. So the rank can be rotated back to 0, with no garbage.
    for members in range(shape.subset_size):
        circuit.superpose("slot", shape.size - members)
        circuit._add_block(stages.admit)
        if symmetrize:
            circuit._add_gates(spreading(bits, members + 1).inverse(), slot)
        else:
            # The heap's addresses betray the rank, so no rotation can clear it. Put it aside.
            circuit.tower(f"let history{members}: uint<{bits}> <- 0; history{members} <-> slot;")
    circuit.superpose("slot", outside)

    halves = (diffusion(bits, outside), stages.admit), (diffusion(bits, inside), stages.expel)
    for _ in range(schedule.rounds):
        # Phase kickback would halve this small cost, but double the branches to simulate.
        circuit._add_block(stages.mark)
        circuit.z(circuit.register("marked"))
        circuit._add_block(stages.unmark)
        for gates, block in halves * schedule.steps:
            circuit._add_gates(gates, slot)
            circuit._add_block(block)
    circuit._add_block(stages.read_out)
    return circuit
