"""Run a function's decomposed circuit on many inputs, and read the values back."""

from itertools import product
from typing import NamedTuple

from qiskit_tower import TowerProgram
from tests.support import bits


class Outcome(NamedTuple):
    result: object
    parameters: tuple
    clean: bool


def outcomes(source, inputs, entry="main", bound=None, optimize=True, **sizes):
    """What the circuit gives for each tuple of arguments, on the plain free list."""
    program = TowerProgram.from_source(source, **sizes)
    circuit = program.circuit(entry, bound, symmetrize=False, optimize=optimize)
    layout, types = circuit.tower_layout, circuit.variables
    at = {name: [circuit.find_bit(q).index for q in circuit.register(name)] for name in types}
    scratch = [circuit.find_bit(qubit).index for qubit in circuit.ancillas]

    def state(arguments):
        numbers = [layout.encode(*pair) for pair in zip(arguments, types.values(), strict=False)]
        pairs = zip(numbers, at.values(), strict=False)
        return sum((n >> i & 1) << qubit for n, qubits in pairs for i, qubit in enumerate(qubits))

    found = []
    for end in bits.run_circuit(circuit, [state(arguments) for arguments in inputs]):
        *parameters, result = [layout.decode(bits.read(end, at[n]), types[n]) for n in types]
        found.append(Outcome(result, tuple(parameters), not bits.read(end, scratch)))
    return found


def assert_like_interpreter(source, *domains, **sizes):
    """Both translations agree with the interpreter on every combination of arguments."""
    program, inputs = TowerProgram.from_source(source, **sizes), list(product(*domains))
    names = list(program.circuit("main").variables)
    runs = [program.run(inputs=dict(zip(names, given, strict=False))) for given in inputs]
    expected = [Outcome(run.value, tuple(run.parameters.values()), True) for run in runs]
    for optimize in (False, True):
        assert outcomes(source, inputs, optimize=optimize, **sizes) == expected


def cost(source, entry="main", bound=None, optimize=True, **sizes):
    return TowerProgram.from_source(source, **sizes).count(entry, bound, optimize=optimize)
