"""Holds one random program, taken along many routes, against its straight build.

`python -m tests.routes.comparing FIRST COUNT` tries many seeds.
"""

import pickle
import random as random_module
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import PassManager

from qiskit_tower import TowerBackend, TowerState, TowerWarning
from qiskit_tower.transpiler import CountResources
from tests.routes.building import Builder, reloaded
from tests.routes.scripts import random_script

# Larger circuits are kept in whole blocks.
_MOST_FLAT_TOFFOLIS = 1_500
_BASIS = ["x", "cx", "ccx", "swap", "cswap", "h", "t", "tdg", "s", "sdg", "cz", "ry"]
_FLOW = ["for_loop", "if_else", "switch_case", "box"]


def check_routes(seed, folder):
    random = random_module.Random(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TowerWarning)
        script, expected = random_script(random)
        builder = Builder(random, folder, unitary=random.random() < 0.5)
        try:
            circuit = builder.build(script)
            names = [*script.straight().variables]
            assert sorted(circuit.variables) == sorted(names)
            state = TowerState(circuit, fold_symmetry=random.random() < 0.7)
            _same(state, expected, names)
            for route in random.sample(_routes(circuit, script, builder.unitary, builder.trail), 3):
                builder.trail.append(route.__name__)
                route(Journey(random, folder, circuit, state, names, builder.trail))
        except BaseException as failure:
            failure.add_note("\n".join([f"The route of seed {seed}:", *builder.trail]))
            raise


def _same(found, expected, names=()):
    overlap = found.inner(expected)
    assert overlap == pytest.approx(1, abs=1e-6), f"{overlap}\n{found}\nis not\n{expected}"
    for name in names:
        assert found.probabilities(name) == pytest.approx(expected.probabilities(name), abs=1e-6)


def _routes(circuit, script, unitary, trail):
    routes = [Journey.stored, Journey.transpiled_whole, Journey.sampled]
    routes += [Journey.undone, Journey.controlled, Journey.beside] * unitary
    manager = PassManager([CountResources()])
    manager.run(circuit)
    if manager.property_set["tower_resources"].toffolis <= _MOST_FLAT_TOFFOLIS:
        routes += [Journey.lowered, Journey.decomposed, Journey.qpy, Journey.qasm]
        rotates = script.options["symmetrize"] or "'ry'" in repr(script.steps)
        controls_phases = "part_under_control" in "".join(trail) and "'t'" in repr(script.steps)
        routes += [Journey.qc] * 2 * (unitary and not rotates and not controls_phases)
    return routes


class Journey:
    """What can be done with a finished circuit, whose state is known."""

    def __init__(self, random, folder, circuit, state, names, trail):
        self.random, self.folder, self.trail = random, folder, trail
        self.circuit, self.state, self.names = circuit, state, names

    def stored(self):
        _same(TowerState(reloaded(self.circuit, self.folder / "c.tower")), self.state, self.names)
        _same(pickle.loads(pickle.dumps(self.state)), self.state, self.names)

    def sampled(self):
        measured = self.circuit.copy()
        measured.measure_variables(*self.names)
        result = TowerBackend().run(measured, shots=20, seed_simulator=1).result()
        possible = self.state.probabilities(*self.names)
        assert measured.decode_counts(result.get_counts()).keys() <= possible.keys()

    def undone(self):
        whole = self.circuit.compose(self.circuit.inverse())
        zero = "0" * whole.num_qubits
        assert TowerState(whole).to_dict() == pytest.approx({zero: 1}, abs=1e-6)

    def controlled(self):
        gate = self.circuit.to_gate().control()
        both = QuantumCircuit(gate.num_qubits)
        both.h(0)
        both.append(gate, both.qubits)
        expected = {f"{bits}1": a / 2**0.5 for bits, a in self.state.to_dict().items()}
        expected["0" * gate.num_qubits] = 1 / 2**0.5
        assert TowerState(both).to_dict() == pytest.approx(expected, abs=1e-6)

    def beside(self):
        neighbour = QuantumCircuit(2)
        state = TowerState(self.circuit.tensor(neighbour).reverse_bits())
        _same(state, self.state, self.names)

    def decomposed(self):
        _same(TowerState(self.circuit.decompose()), self.state)

    def _transpiled(self, circuit, **target):
        options = {"optimization_level": self.random.randint(0, 3), "seed_transpiler": 1}
        if self.random.random() < 0.5:
            options["init_method"] = "tower"
        if self.random.random() < 0.3:
            options["initial_layout"] = self.random.sample(
                range(len(circuit.qubits)), circuit.num_qubits
            )
        self.trail.append(f"  {options}"[:90])
        return transpile(circuit, **target, **options)

    def transpiled_whole(self):
        whole = self._transpiled(self.circuit, backend=TowerBackend())
        _same(TowerState(whole), self.state)
        _same(self._exported("c.tower", whole), self.state)

    def _lowered(self):
        return self._transpiled(self.circuit, basis_gates=_BASIS + _FLOW)

    def lowered(self):
        _same(TowerState(self._lowered()), self.state)

    def _exported(self, name, circuit=None):
        if circuit is None:
            circuit = self._lowered() if self.random.random() < 0.3 else self.circuit
        return TowerState(reloaded(circuit, self.folder / name))

    def qpy(self):
        _same(self._exported("c.qpy"), self.state)

    def qasm(self):
        _same(self._exported("c.qasm"), self.state)

    def qc(self):
        assert self._exported("c.qc", self.circuit).equiv(self.state, atol=1e-6)


def _search(first, count):
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            try:
                check_routes(seed, Path(folder))
            except KeyboardInterrupt:
                raise
            except BaseException:  # Qiskit's panics are no `Exception`.
                failed.append(seed)
                traceback.print_exc(limit=-6, file=sys.stdout)
    print(f"{count} programs, failures: {failed}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(_search(int(sys.argv[1]), int(sys.argv[2])))
