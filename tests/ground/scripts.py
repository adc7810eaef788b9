"""Run a sequence of Ground calls, forwards and then backwards, and compare it with a model."""

import warnings

import pytest
from hypothesis import settings
from hypothesis import strategies as st

from qiskit_tower import TowerProgram, TowerState


def literal(value):
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))})"
    return str(value).lower()


def words(word_size):
    """Words that often repeat, and often are the extremes."""
    top = 2**word_size - 1
    return st.one_of(st.sampled_from([0, 1, top // 2, top // 2 + 1, top]), st.integers(0, top))


def interpret(program):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return program.run("main").value


def simulate(program):
    (((value,), probability),) = TowerState(program.circuit("main")).probabilities("result").items()
    assert probability == pytest.approx(1)
    return value


class Script:
    """Calls on one structure, named `it`, each with the result that a Python model expects."""

    def __init__(self, header, type_name="unit"):
        self.header, self.type_name = header, type_name
        self.statements, self.expected = [], []

    def do(self, statement):
        self.statements.append(statement)

    def expect(self, call, value):
        self.do(f"let r{len(self.expected)} <- {call};")
        self.expected.append(value)

    def undo(self, call, value=()):
        self.do(f"let {literal(value)} -> {call};")

    def check(self, engine, word_size, heap_size=15):
        types = "".join(f", {_type_of(value)}" for value in self.expected)
        results = "".join(f", r{i}" for i in range(len(self.expected)))
        statements = "\n".join(self.statements)
        source = f"""{self.header}
            fun main() -> (bool, bool{types}) {{
              let it <- default<{self.type_name}>;
              with {{ {statements} }} do let out <- (true, true{results});
              let it -> default<{self.type_name}>;
              return out;
            }}"""
        program = TowerProgram.from_source(source, word_size=word_size, heap_size=heap_size)
        assert list(engine(program)[2:]) == self.expected


def _type_of(value):
    if isinstance(value, tuple):
        return f"({', '.join(map(_type_of, value))})"
    return "bool" if isinstance(value, bool) else "uint"


# Each example compiles a whole program, so take fewer than usual.
fewer_examples = settings(max_examples=settings().max_examples // 3)
engines = pytest.mark.parametrize("engine", [interpret, simulate])
