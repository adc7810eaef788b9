"""Where a circuit's registers and variables lie at its end."""

from collections.abc import Mapping
from typing import Any

from qiskit import QuantumCircuit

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


def final_scopes(circuit: Any, steps: Plan, registers: Mapping[str, Qubits]) -> list[Scope]:
    """A `TowerCircuit` says what it binds; after `compose` or `transpile` only the gates do."""
    scopes = scopes_after(steps.steps)
    if circuit.layout is not None and circuit.layout.final_layout is not None:
        # The transpiler has turned swaps into renamings, which the blocks know nothing of.
        for scope in scopes:
            for name, variable in scope.variables.items():
                if len(registers.get(name, ())) == len(variable.qubits) > 0:
                    scope.variables[name] = variable._replace(qubits=registers[name])
    types = getattr(circuit, "variables", {})
    if not types or not {q for name in types for q in circuit.register(name)} <= {*circuit.qubits}:
        return scopes
    variables = {
        name: Variable(
            name, type_, tuple([circuit.find_bit(q).index for q in circuit.register(name)])
        )
        for name, type_ in types.items()
    }
    own, others = Scope(circuit.tower_layout), []
    qubits = {qubit for variable in variables.values() for qubit in variable.qubits}
    for scope in scopes:
        if qubits.isdisjoint(scope.qubits()):
            others.append(scope)
        else:
            own.absorb(scope)
    own.variables = variables
    return [own, *others]
