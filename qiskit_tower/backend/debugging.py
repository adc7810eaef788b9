"""Looking inside a run: stopping at a barrier, and comparing two branches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit

from qiskit_tower.core.contents import cells_reached
from qiskit_tower.core.settings import abridged
from qiskit_tower.core.values import format_value, static_arrays
from qiskit_tower.diagnostics import error, escaped, suggest
from qiskit_tower.simulator.contents import Scope, bits_at
from qiskit_tower.simulator.kets import hidden_parts
from qiskit_tower.simulator.steps import Qubits


def cut_at(circuit: Any, label: Any) -> QuantumCircuit:
    """The part of a circuit before its first barrier with a label.

    Raises:
        TowerError: If there is none, or it stands inside a loop or a branch.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise error("bad-option", f"expected a QuantumCircuit, not {type(circuit).__name__}")
    if not isinstance(label, str):
        raise error("bad-option", f"`until` must be the label of a barrier, not {abridged(label)}")
    circuit = getattr(circuit, "_as_whole", lambda: circuit)()
    head = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.qregs, *circuit.cregs)
    head.global_phase = circuit.global_phase
    for variable in circuit.iter_declared_vars():
        head.add_uninitialized_var(variable)
    for instruction in circuit.data:
        if instruction.name == "barrier" and instruction.label == label:
            return head
        inner = instruction.operation.blocks if instruction.is_control_flow() else ()
        if any(label in _labels(body) for body in inner):
            title = (
                f"the barrier `{label}` stands inside `{instruction.name}`, so it is no one moment"
            )
            raise error("bad-option", title, help="repeat the steps with a loop in Python")
        head.append(instruction, copy=False)
    known = _labels(circuit)
    listed = ", ".join([f"`{other}`" for other in known])
    help_ = suggest(label, known) or f'mark the place with `circuit.barrier(label="{label}")`'
    notes = (f"its labels are {listed}",) if known else ()
    raise error("bad-option", f"the circuit has no barrier `{label}`", notes=notes, help=help_)


def _labels(circuit: QuantumCircuit) -> list[str]:
    labels = [part.label for part in circuit.data if part.name == "barrier" and part.label]
    bodies = [
        body for part in circuit.data if part.is_control_flow() for body in part.operation.blocks
    ]
    return list(dict.fromkeys(labels + [label for body in bodies for label in _labels(body)]))


def differences(
    scopes: Sequence[Scope], registers: Mapping[str, Qubits], first: int, second: int
) -> list[str]:
    """All that tells two rows apart, a line for each: contents first, and then addresses."""
    lines = [line for scope in scopes for line in _of_contents(scope, first, second)]
    for name, qubits in registers.items():
        one, other = bits_at(first, qubits), bits_at(second, qubits)
        lines += [f"register {escaped(name)}: {one} against {other}"] * (one != other)
    ones, others = hidden_parts(scopes, first), hidden_parts(scopes, second)
    changed = {line.partition(":")[0].removeprefix("variable ") for line in lines}
    for name, text in ones.items():
        # Other contents mostly take other cells, and leave others free. That is no news.
        is_news = name.removeprefix("the cells of ") not in changed
        if text != others[name] and is_news and not (lines and name.startswith("the free")):
            lines.append(f"{name}: {text} against {others[name]}")
    return lines


def _of_contents(scope: Scope, first: int, second: int) -> Iterator[str]:
    program, rows = scope.layout.program, (first, second)
    values, memories = [scope.values(row) for row in rows], [scope.memory(row) for row in rows]
    for name, variable in scope.variables.items():
        sides = [
            (own[name], variable.type, program, memory)
            for own, memory in zip(values, memories, strict=True)
        ]
        one, other = [format_value(*side) for side in sides]
        if one == other and cells_reached(*sides[0]) == cells_reached(*sides[1]):
            # Such as two pointers to one cell, in another order.
            one, other = [format_value(*side[:3]) for side in sides]
        if one != other:
            yield f"variable {name}: {one} against {other}"
    for number, (section, _) in scope.sections.items():
        for static, addresses in static_arrays(program, number):
            for offset, address in enumerate(addresses):
                one, other = [
                    format_value(memory[number].cells[address], section.type, program, memory)
                    for memory in memories
                ]
                if one != other:
                    yield f"cell {static.name}[{offset}]: {one} against {other}"
