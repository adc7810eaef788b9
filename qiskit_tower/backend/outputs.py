"""Where a circuit's registers and variables lie at its end."""

from collections import Counter
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister

from qiskit_tower.gates.holding import Hold, region_starts
from qiskit_tower.simulator.contents import Scope, Variable, scopes_after
from qiskit_tower.simulator.steps import Plan, Qubits


def final_registers(circuit: QuantumCircuit) -> dict[str, Qubits]:
    """The qubits of each register. After `transpile`, where those of its input have ended up."""
    registers, layout = circuit.qregs, circuit.layout
    index = {qubit: at for at, qubit in enumerate(circuit.qubits)}
    if layout is not None:
        inputs, places = layout.input_qubit_mapping, layout.final_index_layout(False)
        if not inputs.keys() <= index.keys():
            virtual = filter(len, layout.initial_layout.get_registers())
            registers = sorted(virtual, key=lambda register: inputs[register[0]]) or registers
        index.update({qubit: places[at] for qubit, at in inputs.items()})
    return {register.name: tuple([index[qubit] for qubit in register]) for register in registers}


def final_scopes(circuit: Any, steps: Plan) -> list[Scope]:
    """A `TowerCircuit` says what it binds; in any other circuit only the gates do."""
    scopes, context = scopes_after(steps.steps), getattr(circuit, "_known", None)
    if circuit.layout is not None and circuit.layout.final_layout is not None:
        _follow_swaps(circuit, scopes)
    known = context.variables if context else {}
    if (
        context is None
        or not known
        or not {q for v in known.values() for q in v.register} <= {*circuit.qubits}
    ):
        return scopes
    variables = {
        name: Variable(name, v.type, tuple([circuit.find_bit(q).index for q in v.register]))
        for name, v in known.items()
    }
    guests = {name: variables.pop(name) for name in known if name not in context.scope.variables}
    own = Scope(context.layout)
    qubits = {qubit for variable in variables.values() for qubit in variable.qubits}
    visited = {qubit for guest in guests.values() for qubit in guest.qubits}
    others = [
        scope
        for scope in scopes
        if qubits.isdisjoint(scope.qubits()) or visited & scope.qubits() or not own.absorb(scope)
    ]
    own.variables = variables
    _add_unseen_sections(circuit, own, others)
    for scope in others:
        held = {v.qubits: v for v in scope.variables.values() if qubits.isdisjoint(v.qubits)}
        names = {guests.pop(name).qubits: name for name in [*guests] if guests[name].qubits in held}
        scope.variables = {
            names.get(at, v.name): v._replace(name=names.get(at, v.name)) for at, v in held.items()
        }
    unseen = [Scope(known[name].layout, {name: guest}) for name, guest in guests.items()]
    return [own, *others, *unseen]


def _add_unseen_sections(circuit: Any, own: Scope, others: list[Scope]) -> None:
    """Memory that is set up, though no block shows it, as after `decompose`."""
    context, holds = circuit._known, circuit._holds()
    seen = own.qubits().union(*[scope.qubits() for scope in others])
    for number, run in context.placement.sections.items():
        section = context.layout.section(number)
        qubits = tuple([circuit.find_bit(qubit).index for qubit in run])
        starts = [run[at] for at in region_starts(section) if at < len(run)]
        is_set_up = all(holds.get(start, Hold()).after for start in starts)
        if is_set_up and len(run) == section.bits and seen.isdisjoint(qubits):
            own.sections[number] = section, qubits


def _follow_swaps(circuit: QuantumCircuit, scopes: list[Scope]) -> None:
    """The transpiler has turned swaps into renamings, which the blocks know nothing of.

    A variable that may have moved, and whose register is not known for sure, is left out.
    """
    layout = circuit.layout
    inputs, places = layout.input_qubit_mapping, layout.final_index_layout(False)
    claims = Counter([v.home for scope in scopes for v in scope.variables.values()])
    moves = layout.routing_permutation()
    for scope in scopes:
        for name, variable in list(scope.variables.items()):
            home = QuantumRegister(len(variable.qubits), variable.home or "unknown")
            if variable.home and claims[variable.home] == 1 and inputs.keys() >= {*home}:
                qubits = tuple([places[inputs[qubit]] for qubit in home])
                scope.variables[name] = variable._replace(qubits=qubits)
            elif any(moves[qubit] != qubit for qubit in variable.qubits):
                del scope.variables[name]
