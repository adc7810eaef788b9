"""A random program as a flat list of steps: its statements, with Qiskit's gates between them."""

import re
from typing import NamedTuple

from qiskit.circuit.library import CZGate, HGate, RYGate, SGate, TGate, XGate

from qiskit_tower import TowerError, TowerProgram, TowerState
from tests.support.random_programs import random_case

# An unfolded heap of m cells has m! branches.
_MOST_CELLS = 3


class Gate(NamedTuple):
    """One of Qiskit's gates, on bits of variables."""

    operation: object
    bits: list


class Rounds(NamedTuple):
    """Steps that leave the same variables bound, several times over."""

    count: int
    steps: list


class Script(NamedTuple):
    """Each step is a `Gate`, `Rounds` or the text of a statement."""

    program: TowerProgram
    options: dict
    steps: list

    def empty(self):
        return self.program.circuit(**self.options)

    def straight(self):
        return add_plainly(self.empty(), self.steps)


def add_plainly(circuit, steps):
    for step in steps:
        if isinstance(step, Gate):
            circuit.append(step.operation, [circuit.register(name)[at] for name, at in step.bits])
        elif isinstance(step, Rounds):
            add_plainly(circuit, step.steps * step.count)
        else:
            circuit.tower(step)
    return circuit


def random_script(random):
    """A script whose straight build runs without a fault, and the state that it ends in."""
    while True:
        script = _attempt(random)
        try:
            return script, TowerState(script.straight())
        except TowerError:
            continue


def _attempt(random):
    case = random_case(random)
    heap_size = min(case.heap_size, _MOST_CELLS)
    declarations, main = case.source.split("fun main(")
    head, *lines = main.splitlines()
    # Without `main`, the statements bring in types and allocations that the program lacks.
    source = random.choice([case.source, declarations])
    program = TowerProgram.from_source(source, word_size=case.word_size, heap_size=heap_size)
    parameters = dict(re.findall(r"(x\d+): (.*?)(?=, x\d+: |\) -> )", head))
    options = {"symmetrize": random.random() < 0.6, "optimize": random.random() < 0.9}
    bits = [(name, 0) for name, type_ in parameters.items() if type_ == "bool"]
    words = [name for name, type_ in parameters.items() if type_ == "uint"]
    bits += [(name, at) for name in words for at in range(case.word_size)]

    steps = [_binding(random, name, type_, source) for name, type_ in parameters.items()]
    steps += [Gate(XGate(), [bit]) for bit in bits if random.random() < 0.4]
    mixers = [HGate(), HGate(), HGate(), RYGate(0.7)]
    steps += [Gate(random.choice(mixers), [bit]) for bit in _some(random, bits)]
    draft = add_plainly(program.circuit(**options), steps)
    for statement in _statements(lines[:-2]):
        before = draft.variables
        own = [statement]
        if draft.tower(statement).variables == before and before.keys() >= parameters.keys():
            phase = random.choice([TGate(), SGate(), CZGate()][: 1 + len(bits)])
            own += [Gate(phase, random.sample(bits, phase.num_qubits))] * (random.random() < 0.5)
            own = [Rounds(random.randint(2, 3), own)] if random.random() < 0.3 else own
        steps += own
    steps += [Gate(HGate(), [bit]) for bit in _some(random, bits)]
    return Script(program, options, steps)


def _some(random, bits):
    return random.sample(bits, min(len(bits), random.randint(1, 3)))


def _binding(random, name, type_, source):
    values = [f"default<{type_}>"]
    if pointer := re.fullmatch(r"ptr<(.*)>", type_):
        statics = re.findall(rf"static (\w+): {re.escape(pointer[1])}\[", source)
        values += [f"alloc<{pointer[1]}>", *statics, *statics]
    return f"let {name} <- {random.choice(values)};"


def _statements(lines):
    """The outermost statements of a body."""
    statement = ""
    for line in lines:
        statement += f"{line}\n"
        if statement.count("{") == statement.count("}"):
            yield statement
            statement = ""
