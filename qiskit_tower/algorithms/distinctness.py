"""Ambainis's quantum walk for element distinctness, on Ground's radix trees.

A. Ambainis, "Quantum walk algorithm for element distinctness", SIAM J. Comput. 37 (2007).
All that is reversible logic stands in `distinctness.twr`; this module adds rotations and phases.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from importlib.resources import files
from typing import Any, NamedTuple

from qiskit.circuit.library.data_preparation import UniformSuperpositionGate

from qiskit_tower import limits
from qiskit_tower.algorithms.schedule import choose_schedule
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.settings import abridged, checked_integer
from qiskit_tower.diagnostics import error
from qiskit_tower.program import TowerProgram


class StepCost(NamedTuple):
    """The resources of one step of the walk."""

    toffolis: int
    qubits: int
    qram_accesses: int


def element_distinctness(
    values: Iterable[int],
    subset_size: int | None = None,
    rounds: int | None = None,
    steps: int | None = None,
    symmetrize: bool = True,
) -> TowerCircuit:
    """Build the quantum walk that looks for two equal values.

    The circuit starts in the uniform superposition of all subsets of indices, each with an index
    `y` outside it. Each round flips the phase of the subsets that hold two equal values, and then
    takes `steps` steps of the walk. Settings that are not given follow from the number of values.

    Args:
        values: At least three integers from 0 to 2^64 - 1.
        subset_size: The indices in a subset, from 2 to one less than the number of values.
        rounds: The number of phase flips.
        steps: The steps after each phase flip.
        symmetrize: False gives the plain free list, whose history spoils the walk.

    Returns:
        A circuit without measurements. Its variable `collision` says whether the subset holds an
        equal pair. `first` < `second` are the indices of the least such pair, or else both 0.

    Raises:
        TowerError: If an argument has the wrong type or range, or the circuit is too large.
    """
    numbers = _checked_values(values)
    size, rounds, steps = choose_schedule(len(numbers), subset_size, rounds, steps)
    outside = len(numbers) - size
    program = _walk_program(numbers, size)
    _check_length(program, size + 2 * rounds * steps)
    circuit = program.circuit(symmetrize=symmetrize)
    circuit.tower("let subset <- default<indices>; let seen <- default<tally>; let slot <- 0;")

    # Admitting a uniform outside index to a uniform subset leaves its rank inside uniform too,
    # and independent of the new subset. So the rank can be rotated back to 0, with no garbage.
    for members in range(size):
        _spread(circuit, len(numbers) - members)
        circuit.tower("let () <- enter(subset, seen, slot);")
        if symmetrize:
            _spread(circuit, members + 1, undo=True)
        else:
            # The heap's addresses betray the rank, so no rotation can clear it. Put it aside.
            circuit.tower(f"let history{members} <- 0; history{members} <-> slot;")
    _spread(circuit, outside)

    for _ in range(rounds):
        _flip_phase(circuit, "collides(subset, seen)")
        for _ in range(steps):
            _diffuse(circuit, outside)
            circuit.tower("let () <- enter(subset, seen, slot);")
            _diffuse(circuit, size + 1)
            circuit.tower("let () -> enter(subset, seen, slot);")

    _read_out(circuit, size, min(size, program.word_size))
    return circuit


def step_cost(values: Iterable[int], subset_size: int | None = None) -> StepCost:
    """Count one step of `element_distinctness`, without building a circuit.

    Raises:
        TowerError: If an argument is of the wrong type or out of range.
    """
    numbers = _checked_values(values)
    program = _walk_program(numbers, choose_schedule(len(numbers), subset_size).subset_size)
    enter, mark = program.count("enter"), program.count("is_first")
    # A step runs `enter` once each way, and each of its two diffusions `is_first` once each way.
    return StepCost(2 * enter.toffolis + 4 * mark.toffolis, enter.qubits, 2 * enter.qram_accesses)


def _checked_values(values: Any) -> list[int]:
    if isinstance(values, str | Mapping | Set) or not isinstance(values, Iterable):
        raise error("bad-input", f"values must be a sequence of integers, not {abridged(values)}")
    # A table would iterate over its labels or its rows.
    dimensions = len(shape) if isinstance(shape := getattr(values, "shape", None), tuple) else 1
    if dimensions != 1:
        title = (
            f"values must be one-dimensional, but this {type(values).__name__} has shape {shape}"
        )
        raise error("bad-input", title, help="pass one row or one column, or a flat list")
    highest = 2**limits.MAX_WORD_SIZE - 1
    numbers = [checked_integer(f"values[{i}]", value, 0, highest) for i, value in enumerate(values)]
    if len(numbers) < 3:
        raise error(
            "bad-input",
            f"the walk needs at least 3 values, not {len(numbers)}",
            notes=("a subset must have room for a pair and leave an index outside",),
        )
    return numbers


def _walk_program(values: Sequence[int], subset_size: int) -> TowerProgram:
    word_size = max(len(values) - 1, *values).bit_length()
    logic = files(__package__).joinpath("distinctness.twr").read_text(encoding="utf-8")
    data = f"""
        static inputs: uint[{len(values)}] = {{ {", ".join(map(str, values))} }};
        fun enter(subset: indices, seen: tally, slot: uint) {{
            admit[{min(subset_size, word_size)}](subset, seen, slot, inputs);
        }}
    """
    # Midway through a step, two trees hold subset_size + 1 keys each.
    return TowerProgram(compile_source(logic + data, word_size), heap_size=4 * subset_size)


def _check_length(program: TowerProgram, insertions: int) -> None:
    gates = insertions * program.count("enter").gates
    if gates > limits.MAX_GATES:
        raise error(
            "circuit-too-large",
            f"the walk is too large to build: it would have more than {gates:,} gates",
            notes=(f"the limit is {limits.MAX_GATES:,} gates",),
            help="take fewer values, rounds or steps",
        )


def _spread(circuit: TowerCircuit, slots: int, undo: bool = False) -> None:
    """Take `slot` from 0 to the uniform superposition of 0 to `slots` - 1, or back."""
    if slots > 1:
        rotations = UniformSuperpositionGate(slots).definition
        qubits = circuit.register("slot")[: rotations.num_qubits]
        circuit.compose(rotations.inverse() if undo else rotations, qubits, inplace=True)


def _flip_phase(circuit: TowerCircuit, call: str) -> None:
    circuit.tower(f"let marked <- {call};")
    circuit.z(circuit.register("marked"))
    circuit.tower(f"let marked -> {call};")


def _diffuse(circuit: TowerCircuit, slots: int) -> None:
    """Reflect `slot` about its uniform superposition, up to a sign that two diffusions cancel."""
    _spread(circuit, slots, undo=True)
    _flip_phase(circuit, "is_first(slot)")
    _spread(circuit, slots)


def _read_out(circuit: TowerCircuit, subset_size: int, bound: int) -> None:
    """Bind `y`, `collision`, `first` and `second`."""
    # A function has one bound, and the trees need it, so the loop over the members stands here.
    inspections = [
        f"inspect[{bound}](subset, seen, state, {j}, inputs);" for j in range(subset_size)
    ]
    circuit.tower(f"""
        let y <- index_outside[{bound}](subset, slot);
        let slot -> 0;
        let collision <- collides(subset, seen);
        let state <- default<search>;
        {" ".join(inspections)}
        let (first, second) <- pair_found[{bound}](seen, state, inputs);
        let state -> default<search>;
    """)
