"""Roundabout ways to add steps to a circuit, which must all equal adding them one by one."""

import pickle
from copy import deepcopy
from itertools import count

from qiskit.circuit import ClassicalRegister, Gate, QuantumRegister

from qiskit_tower.export import export_circuit, load_circuit
from tests.routes.scripts import Rounds, add_plainly

_DEEPEST = 3


def reloaded(circuit, path):
    export_circuit(circuit, path)
    return load_circuit(path)


class Builder:
    """Each way takes a circuit and steps, and returns the circuit with the steps added."""

    def __init__(self, random, folder, unitary):
        self.random, self.folder, self.unitary = random, folder, unitary
        self.trail = []
        self._depth = self._blocks = 0
        self._serial = count()

    def build(self, script):
        circuit = script.empty()
        if not self.unitary:
            # Never written, so that each condition has a known outcome.
            circuit.add_register(ClassicalRegister(2, "zero"))
        return self.cut(circuit, script.steps)

    def cut(self, circuit, steps):
        cuts = sorted(self.random.choices(range(len(steps) + 1), k=self.random.randint(0, 3)))
        for start, stop in zip([0, *cuts], [*cuts, len(steps)], strict=True):
            if start < stop:
                circuit = self._add(circuit, steps[start:stop])
        return circuit

    def _choose(self, ways):
        name = self.random.choice(sorted(ways))
        self.trail.append("  " * self._depth + name)
        return ways[name]

    def _add(self, circuit, steps):
        ways = [self.one_by_one, self.one_block]
        if self._depth < _DEEPEST:
            ways += [self.part, self.part_there_and_back, self.stored_part, self.loop]
            if not self._blocks:
                ways += [self.in_front, self.stored]
            if not circuit.clbits:
                ways += [self.part_under_control]
            if not self.unitary:
                ways += [self.branch, self.switch]
        way = self._choose({way.__name__: way for way in ways})
        self._depth += 1
        circuit = way(circuit, steps)
        self._depth -= 1
        return circuit

    def one_by_one(self, circuit, steps):
        for step in steps:
            if isinstance(step, Rounds):
                circuit = self._rounds(circuit, step)
            else:
                add_plainly(circuit, [step])
        return circuit

    def one_block(self, circuit, steps):
        merged = []
        for step in steps:
            if isinstance(step, str) and merged and isinstance(merged[-1], str):
                merged[-1] += step
            else:
                merged.append(step)
        return self.one_by_one(circuit, merged)

    def _rounds(self, circuit, rounds):
        if self.random.random() < 0.4:
            with circuit.for_loop(range(rounds.count)):
                self._inside(circuit, rounds.steps)
            return circuit
        times, part = rounds.count, self._part(circuit, rounds.steps, unitary=True)
        ways = {
            "again and again": lambda: [part] * times,
            "repeat": lambda: [part.repeat(times)],
            "power": lambda: [part.power(times)],
            "negative power": lambda: [part.inverse().power(-times)],
        }
        if not part.clbits:
            ways["annotated power"] = lambda: [part.power(times, annotated=True)]
        for piece in self._choose(ways)():
            circuit = self._compose(circuit, piece)
        return circuit

    def _part(self, circuit, steps, unitary=False):
        outer = self.unitary, self._blocks
        self.unitary, self._blocks = self.unitary or unitary, 0
        part = self.cut(circuit.copy_empty_like(), steps)
        self.unitary, self._blocks = outer
        return part

    def _compose(self, circuit, part):
        if self._blocks or self.random.random() < 0.6:
            is_gate = not part.clbits and all(isinstance(i.operation, Gate) for i in part.data)
            circuit.compose(part, inplace=True, wrap=is_gate and self.random.random() < 0.3)
            return circuit
        return circuit.compose(part)

    def part(self, circuit, steps):
        return self._compose(circuit, self._part(circuit, steps))

    def part_there_and_back(self, circuit, steps):
        part = self._part(circuit, steps, unitary=True)
        for piece in (part, part.inverse(), part):
            circuit = self._compose(circuit, piece)
        return circuit

    def part_under_control(self, circuit, steps):
        """With its control off it does nothing, and with it on all that the part does."""
        part = self._part(circuit, steps, unitary=True)
        circuit = self._compose(self._compose(circuit, part), part.inverse())
        if not {*part.qubits} <= {*circuit.qubits}:
            return self._compose(circuit, part)
        circuit.add_register(control := QuantumRegister(1, f"control{next(self._serial)}"))
        for state in (1, 0):
            gate = part.to_gate().control(ctrl_state=state, annotated=self.random.random() < 0.3)
            circuit.append(gate, [*control, *part.qubits])
        # A gate does not say which variables it binds, so the part has to.
        circuit.append(part.to_gate().inverse(), part.qubits)
        return self._compose(circuit, part)

    def stored_part(self, circuit, steps):
        return self._compose(circuit, self._copy(self._part(circuit, steps)))

    def stored(self, circuit, steps):
        return self.cut(self._copy(circuit), steps)

    def _copy(self, circuit):
        ways = {
            "pickle": lambda: pickle.loads(pickle.dumps(circuit)),
            ".tower": lambda: reloaded(circuit, self.folder / "part.tower"),
            "deepcopy": lambda: deepcopy(circuit),
            "reverse_bits twice": lambda: circuit.reverse_bits().reverse_bits(),
        }
        return self._choose(ways)()

    def in_front(self, circuit, steps):
        return self._part(circuit, steps).compose(circuit, front=True)

    def _inside(self, circuit, steps):
        self._blocks += 1
        self.cut(circuit, steps)
        self._blocks -= 1

    def loop(self, circuit, steps):
        with circuit.box() if self.random.random() < 0.3 else circuit.for_loop(range(1)):
            self._inside(circuit, steps)
        return circuit

    def branch(self, circuit, steps):
        """The other branch has the same steps, and then a wrong phase."""
        taken = self.random.random() < 0.5
        with circuit.if_test((circuit.cregs[0], int(not taken))) as otherwise:
            self._inside(circuit, steps)
            circuit.global_phase += not taken
        with otherwise:
            self._inside(circuit, steps)
            circuit.global_phase += taken
        return circuit

    def switch(self, circuit, steps):
        with circuit.switch(circuit.cregs[0]) as case:
            for label in (2, 0, case.DEFAULT):
                with case(label):
                    self._inside(circuit, steps)
                    circuit.global_phase += label != 0
        return circuit
