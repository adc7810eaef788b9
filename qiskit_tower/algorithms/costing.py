"""The cost of a walk, as the sum of what `assembly` would put in its circuit."""

from collections import Counter
from dataclasses import fields
from math import pi
from typing import Any, NamedTuple

from qiskit.circuit.library import CHGate, CRYGate, HGate, RYGate, XGate, ZGate

from qiskit_tower.algorithms.schedule import Schedule
from qiskit_tower.algorithms.stages import Shape, Stages
from qiskit_tower.circuit.verbs import diffusion
from qiskit_tower.estimation import Cost, block_cost, circuit_cost, operation_cost, set_up_cost

_ANY_ANGLE = pi / 7


class Total(NamedTuple):
    """A cost with its qubits. The scratch of the steps and that of `marked` are the same qubits."""

    cost: Cost
    variable_qubits: int
    heap_qubits: int
    step_scratch: int
    marking_scratch: int


class WalkCosts:
    """The costs of one walk's blocks in one convention, each counted when it is first needed."""

    def __init__(self, stages: Stages, shape: Shape, uncompute: str) -> None:
        self._stages, self._shape, self._uncompute = stages, shape, uncompute
        self._costs = {block: block_cost(block, uncompute) for block in stages.blocks}

    def total(self, schedule: Schedule) -> Total:
        """The whole run, with the set-up of its heap."""
        stages, (size, members, _), uncompute = self._stages, self._shape, self._uncompute
        turns = schedule.rounds * schedule.steps
        runs = {stages.start: 1, stages.admit: members + turns, stages.expel: turns}
        runs |= {stages.mark: schedule.rounds, stages.unmark: schedule.rounds, stages.read_out: 1}
        used = [block for block, times in runs.items() if times]
        sections = {section.number: section for block in used for section in block.sections}
        bits = self._shape.index_bits
        costs = [
            *[times * self._costs[block] for block, times in runs.items()],
            *[set_up_cost(stages.layout, section) for section in sections.values()],
            *[
                turns * circuit_cost(diffusion(bits, n), uncompute)
                for n in (size - members, members + 1)
            ],
            schedule.rounds * operation_cost(ZGate()),
            spreading_cost(range(size - members, size + 1)),
            spreading_cost(range(1, members + 1)),
        ]
        slots = {slot[:2] for block in used for slot in block.slots}
        marking = stages.mark, stages.unmark, stages.read_out
        scratch = {block: block.num_qubits - block.routing_start for block in used}
        return Total(
            sum(costs, Cost()),
            sum([stages.layout.width(type_) for _, type_ in slots]),
            sum([section.bits for section in sections.values()]),
            max([scratch[block] for block in used if block not in marking]),
            max([scratch[block] for block in used if block in marking]),
        )


def spreading_cost(counts: range) -> Cost:
    """The cost of `superpose` for each of some counts, however many they are.

    A count takes an H for each trailing zero. Each later bit but the top one takes a controlled H,
    and each 1 but the lowest an X and a rotation, of which all but the first are controlled.
    """
    length = counts.stop - counts.start
    ones = zeros = top = powers = 0
    for bit in range(counts.stop.bit_length()):
        ones += _with_bit(counts.stop, bit) - _with_bit(counts.start, bit)
        zeros += (counts.stop - 1 >> bit + 1) - (counts.start - 1 >> bit + 1)
        top += max(0, counts.stop - max(counts.start, 2 << bit))
        powers += 1 << bit in counts
    gates = [
        (HGate(), zeros),
        (XGate(), ones - length),
        (RYGate(_ANY_ANGLE), length - powers),
        (CRYGate(_ANY_ANGLE, ctrl_state=0), ones - 2 * length + powers),
        (CHGate(ctrl_state=0), top - zeros),
    ]
    return sum([times * operation_cost(gate) for gate, times in gates], Cost())


def _with_bit(limit: int, bit: int) -> int:
    """How many numbers below a limit have a bit set."""
    periods, rest = divmod(limit, 2 << bit)
    return (periods << bit) + max(0, rest - (1 << bit))


def extrapolated(samples: dict[int, Total], cells: int) -> Total:
    """The total at some number of cells, on the line through those at two others."""
    (low, first), (high, second) = samples.items()

    def line(one: Any, other: Any) -> Any:
        if isinstance(one, Counter):
            one, other = _by_function(one), _by_function(other)
            return Counter({key: line(one[key], other[key]) for key in one | other})
        return max(0, other + (other - one) * (cells - high) // (high - low))

    names = [field.name for field in fields(Cost)]
    cost = Cost(
        **{name: line(getattr(first.cost, name), getattr(second.cost, name)) for name in names}
    )
    # Among few cells `marked` keeps the carries of every comparison, but among many it does not.
    variables, heap, scratch = map(line, first[1:4], second[1:4])
    return Total(cost, variables, heap, scratch, second.marking_scratch)


def _by_function(counts: Counter[str]) -> Counter[str]:
    """Instances have the number of cells in their names, so they are summed."""
    summed: Counter[str] = Counter()
    for name, count in counts.items():
        summed[name.partition("<")[0]] += count
    return summed
