"""Each corpus operation against its Python model, interpreted and as a circuit."""

import pytest

from benchmarks.cost import peers
from qiskit_tower.boson.snapshot import decode_section
from tests.corpus.cases import CASES
from tests.support.bits import read, run_circuit

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*exponential")


def _cells_by_type(layout, memory):
    return {layout.section(number).name: snapshot.cells for number, snapshot in memory.items()}


def test_every_compared_operation_has_a_case():
    for peer in peers():
        structure, function = peer["operation"].split(".")
        case = CASES.get(peer["operation"]) or CASES[structure]
        assert f"<- {function}" in case.driver


@pytest.mark.parametrize("name", CASES)
def test_interpreter(name):
    case = CASES[name]
    program = case.program()
    layout = program.circuit().tower_layout
    for inputs in case.inputs:
        run = program.run(inputs=inputs)
        contents = case.contents(run.parameters.get("data"), _cells_by_type(layout, run.memory))
        assert (run.value, contents) == case.model(**inputs), inputs
        assert not run.warnings


# The plain translation of the deep tree takes too long to expand.
@pytest.mark.parametrize(
    ("name", "optimize"),
    [(name, True) for name in CASES] + [(name, False) for name in CASES if name != "radix.deep"],
)
def test_circuit(name, optimize):
    case = CASES[name]
    circuit = case.program().circuit("main", symmetrize=False, optimize=optimize)
    layout, types = circuit.tower_layout, circuit.variables

    def indices(qubits):
        return [circuit.find_bit(qubit).index for qubit in qubits]

    places = {variable: indices(circuit.register(variable)) for variable in types}
    heaps = {part.number: indices(circuit.section_qubits(part.number)) for part in circuit.sections}
    scratch = sum(1 << index for index in indices(circuit.ancillas))

    def basis_state(inputs):
        return sum(
            (layout.encode(value, types[variable]) >> bit & 1) << index
            for variable, value in inputs.items()
            for bit, index in enumerate(places[variable])
        )

    states = run_circuit(circuit, map(basis_state, case.inputs))
    for inputs, state in zip(case.inputs, states, strict=True):
        values = {var: layout.decode(read(state, places[var]), types[var]) for var in types}
        memory = {n: decode_section(layout, n, read(state, heaps[n])) for n in heaps}
        contents = case.contents(values.get("data"), _cells_by_type(layout, memory))
        assert (values.get("result", ()), contents) == case.model(**inputs), inputs
        assert inputs.items() <= values.items()
        assert not state & scratch, inputs
