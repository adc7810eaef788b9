"""Writing OpenQASM 3, within what Qiskit's importer reads wherever that is possible."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from math import isfinite
from typing import Any, BinaryIO, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    Measure,
    Parameter,
    ParameterExpression,
    Qubit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from qiskit_tower.export.definitions import Identities, caution, definition_of
from qiskit_tower.export.qasm.conditions import Classical, Decision, Test, duration_text, type_text
from qiskit_tower.export.qasm.names import INCLUDED, Names, declare
from qiskit_tower.export.wiring import as_built, as_placed, is_ready_for_a_device

_INDENT = "  "
_BEYOND_ARITHMETIC = re.compile(r"\*\*|\w\(")


class _Scope(NamedTuple):
    """What the file calls the bits of a circuit, and whether that is the body of a gate."""

    qubits: Mapping[Qubit, str]
    clbits: Mapping[Clbit, str]
    in_gate: bool = False

    def inside(self, instruction: CircuitInstruction, block: QuantumCircuit) -> "_Scope":
        qubits = zip(block.qubits, [self.qubits[bit] for bit in instruction.qubits], strict=True)
        clbits = zip(block.clbits, [self.clbits[bit] for bit in instruction.clbits], strict=True)
        return _Scope(dict(qubits), dict(clbits), self.in_gate)


def write_qasm(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Write each distinct function instance once, as a `gate`.

    Raises:
        ValueError: If the language has no form for something in the circuit.
    """
    file.writelines(part.encode() for part in _Writer().program(circuit))


class _Writer:
    def __init__(self) -> None:
        self._names = Names()
        self._identities = Identities()
        self._registers: dict[tuple[str, ...], str] = {}
        self._variables: dict[Any, str] = {}
        self._definitions: list[str] = []
        self._by_key: dict[Hashable, str | None] = {}
        self._by_text: dict[tuple[str, str], str] = {}
        self._unreadable: dict[str, None] = {}

    def program(self, circuit: QuantumCircuit) -> list[str]:
        if circuit.num_captured_vars or circuit.num_captured_stretches:
            raise ValueError("it captures variables, so it is only the body of a block")
        wiring = (as_placed if is_ready_for_a_device(circuit) else as_built)(circuit)
        cregs = {r.name: [circuit.find_bit(b).index for b in r] for r in circuit.cregs if len(r)}
        qregs = wiring.registers
        # `transpile` may leave a classical register with the name of an earlier quantum one.
        called, qcalled = self._names.registers(cregs), self._names.registers(qregs)
        cregs = {called[name]: bits for name, bits in cregs.items()}
        qregs = {qcalled[name]: bits for name, bits in qregs.items()}
        inputs = self._inputs(circuit)
        bit_lines, clbits = declare("bit", circuit.num_clbits, cregs, self._names)
        qubit_lines, qubits = declare("qubit", circuit.num_qubits, qregs, self._names)
        self._registers = {tuple([clbits[at] for at in on]): name for name, on in cregs.items()}
        scope = _Scope(
            dict(zip(circuit.qubits, [qubits[wire] for wire in wiring.wires], strict=True)),
            dict(zip(circuit.clbits, clbits, strict=True)),
        )
        body = list(self._lines(circuit, scope, wiring.instructions))
        if self._unreadable:
            caution(
                "beyond-the-importer",
                f"Qiskit and `load_circuit` cannot read this file: {', '.join(self._unreadable)}",
                "export as `.qpy` to load the circuit again",
                "the file is valid OpenQASM 3",
            )
        header = ["OPENQASM 3.0;", *self._names.comments, 'include "stdgates.inc";\n']
        return ["\n".join(header), *inputs, *self._definitions, *bit_lines, *qubit_lines, *body]

    def _inputs(self, circuit: QuantumCircuit) -> list[str]:
        counters = set(_loop_parameters(circuit))
        free = [parameter for parameter in circuit.parameters if parameter not in counters]
        names = self._names.parameters([parameter.name for parameter in free])
        self._variables.update(zip(free, names, strict=True))
        return [
            *[f"input float[64] {name};\n" for name in names],
            *[f"input {self._declared(var)}" for var in circuit.iter_input_vars()],
        ]

    def _declared(self, var: expr.Var | expr.Stretch) -> str:
        self._unreadable["it has classical variables"] = None
        name = self._variables[var] = self._names.variable(var.name)
        return f"{'stretch' if isinstance(var, expr.Stretch) else type_text(var.type)} {name};\n"

    def _lines(
        self,
        circuit: QuantumCircuit,
        scope: _Scope,
        instructions: Iterable[CircuitInstruction] | None = None,
    ) -> Iterator[str]:
        for var in (*circuit.iter_declared_vars(), *circuit.iter_declared_stretches()):
            yield self._declared(var)
        if circuit.global_phase != 0:
            yield f"gphase({self._angle(circuit.global_phase)});\n"
        qubits = scope.qubits
        for instruction in circuit.data if instructions is None else instructions:
            on = ", ".join([qubits[qubit] for qubit in instruction.qubits])
            if not instruction.is_standard_gate():
                yield from self._operation(instruction, on, scope)
                continue
            name = instruction.name
            if name not in INCLUDED:
                name = self._standard_gate(instruction.operation)
            if angles := instruction.params:
                name += f"({', '.join([self._angle(angle) for angle in angles])})"
            yield f"{name} {on};\n" if on else f"{name};\n"

    def _angle(self, angle: Any) -> str:
        if not (isinstance(angle, ParameterExpression) and angle.parameters):
            if not isfinite(angle := float(angle)):
                raise ValueError(f"it has the angle {angle}")
            return repr(angle)
        renamed = {old: Parameter(self._variables[old], uuid=old.uuid) for old in angle.parameters}
        text = str(renamed[angle] if isinstance(angle, Parameter) else angle.subs(renamed))
        if _BEYOND_ARITHMETIC.search(text):
            if unknown := re.search(r"\b(abs|sign|conj\w*)\(", text):
                raise ValueError(f"an angle uses `{unknown[1]}`; bind its parameters first")
            self._unreadable["an angle has a power or a function of a parameter"] = None
        return re.sub(r"\ba(sin|cos|tan)\(", r"arc\1(", text)

    def _standard_gate(self, gate: Gate) -> str:
        """The name of one of Qiskit's gates that `stdgates.inc` lacks, defined at its first use."""
        if gate.name in ("u", "global_phase"):
            return "U" if gate.name == "u" else "gphase"
        if (name := self._by_key.get(gate.name)) is None:
            angles = [Parameter(f"_p{at}") for at in range(len(gate.params))]
            self._variables.update({angle: angle.name for angle in angles})
            text = self._gate_text(gate.base_class(*angles).definition)
            signature = f"({', '.join([angle.name for angle in angles])})" if angles else ""
            name = self._by_key[gate.name] = self._names.new(gate.name, standard=True)
            self._definitions += [f"gate {name}{signature}", text]
        return name

    def _gate_text(self, definition: QuantumCircuit) -> str:
        qubits = {qubit: f"_q{at}" for at, qubit in enumerate(definition.qubits)}
        body = _INDENT.join(["", *self._lines(definition, _Scope(qubits, {}, in_gate=True))])
        return f" {', '.join(qubits.values())} {{\n{body}}}\n"

    def _operation(self, instruction: CircuitInstruction, on: str, scope: _Scope) -> Iterator[str]:
        operation = instruction.operation
        if isinstance(operation, Barrier | Delay) and (scope.in_gate or not on):
            return
        if scope.in_gate and (instruction.clbits or isinstance(operation, Reset | ControlFlowOp)):
            raise ValueError(f"a gate holds the instruction `{operation.name}`")
        if isinstance(operation, ControlFlowOp):
            yield from self._control_flow(instruction, scope)
        elif isinstance(operation, Barrier):
            label = "" if operation.label is None else f" // label {json.dumps(operation.label)}"
            yield f"barrier {on};{label}\n"
        elif isinstance(operation, Reset):
            yield f"reset {on};\n"
        elif isinstance(operation, Measure):
            yield f"{scope.clbits[instruction.clbits[0]]} = measure {on};\n"
        elif isinstance(operation, Delay):
            yield f"delay[{self._duration(operation, scope)}] {on};\n"
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            yield f"{operation.name.removesuffix('_loop')};\n"
        elif isinstance(operation, Store):
            self._unreadable["it stores classical values"] = None
            classical = self._classical(scope)
            yield f"{classical.text(operation.lvalue)} = {classical.text(operation.rvalue)};\n"
        elif name := self._custom_gate(operation):
            yield f"{name} {on};\n"
        else:
            definition = _definition(operation)
            yield from self._lines(definition, scope.inside(instruction, definition))

    def _custom_gate(self, operation: Any) -> str | None:
        """The name of an operation's `gate`, or None if it has to be written out in place."""
        if not operation.num_qubits or (
            isinstance(operation, Instruction) and not isinstance(operation, Gate)
        ):
            return None
        key = self._identities.key(operation)
        if key not in self._by_key:
            definition, name = _definition(operation), None
            if not definition.num_parameters:
                text = self._gate_text(definition)
                if (name := self._by_text.get((operation.name, text))) is None:
                    name = self._by_text[operation.name, text] = self._names.gate(operation.name)
                    self._definitions += [f"gate {name}", text]
            self._by_key[key] = name
        return self._by_key[key]

    def _classical(self, scope: _Scope) -> Classical:
        return Classical(scope.clbits, self._registers, self._variables)

    def _duration(self, timed: Delay | BoxOp, scope: _Scope) -> str:
        if isinstance(timed.duration, ParameterExpression):
            raise ValueError("a duration is a parameter; bind it first")
        if timed.unit != "expr":
            return duration_text(timed.duration, timed.unit)
        if not isinstance(timed.duration, expr.Value):
            self._unreadable["a duration is an expression"] = None
        return self._classical(scope).text(timed.duration)

    def _control_flow(self, instruction: CircuitInstruction, scope: _Scope) -> list[str]:
        operation = instruction.operation
        # This comes first, since it names the variable of a loop.
        head = self._for_head(operation) if isinstance(operation, ForLoopOp) else ""
        blocks = [list(self._lines(b, scope.inside(instruction, b))) for b in operation.blocks]
        if isinstance(operation, IfElseOp):
            otherwise = blocks[1] if len(blocks) > 1 else []
            return self._branch(_lifted(operation.condition), blocks[0], otherwise, scope)
        if isinstance(operation, SwitchCaseOp):
            # Qiskit's importer has no `switch`.
            lines: list[str] = []
            labels = [values for values, _ in operation.cases_specifier()]
            for values, block in zip(labels[::-1], blocks[::-1], strict=True):
                if any(value is CASE_DEFAULT for value in values):
                    lines = block
                else:
                    tests = [_lifted((operation.target, value)) for value in values]
                    lines = self._branch(reduce(expr.logic_or, tests), block, lines, scope)
            return lines
        if isinstance(operation, WhileLoopOp):
            head = f"while ({self._loop_test(_lifted(operation.condition), scope)})"
        elif isinstance(operation, BoxOp):
            if operation.annotations:
                raise ValueError("a box has annotations")
            timed = operation.duration is not None
            head = f"box[{self._duration(operation, scope)}]" if timed else "box"
        return _braced(head, blocks[0])

    def _for_head(self, loop: ForLoopOp) -> str:
        values, counter, _ = loop.params
        name = self._variables[counter] = self._names.variable(counter.name if counter else "turn")
        type_ = "int"
        if isinstance(counter, expr.Var):
            type_ = type_text(counter.type)
        if isinstance(values, expr.Expr) or not _whole(values):
            raise ValueError("a loop runs over values that are not fixed whole numbers")
        if not isinstance(values, range) and values:
            return f"for {type_} {name} in {{{', '.join([str(int(v)) for v in values])}}}"
        first, step, last = (values[0], values.step, values[-1]) if values else (1, 1, 0)
        return f"for {type_} {name} in [{first}:{f'{step}:' * (step != 1)}{last}]"

    def _loop_test(self, condition: expr.Expr, scope: _Scope) -> str:
        test = self._classical(scope).decision(condition)
        if isinstance(test, Test) and test.leaves == 2 and (test.yes or "==" not in test.text):
            return test.text if test.yes else f"!{test.text}"
        return self._beyond_tests(condition, scope)

    def _beyond_tests(self, condition: expr.Expr, scope: _Scope) -> str:
        self._unreadable["a condition is more than its importer can test"] = None
        return self._classical(scope).text(condition)

    def _branch(
        self, condition: expr.Expr, yes: list[str], no: list[str], scope: _Scope
    ) -> list[str]:
        def lines(decision: Decision) -> list[str]:
            if not isinstance(decision, Test):
                return yes if decision else no
            test, first, second = decision.text, lines(decision.yes), lines(decision.no)
            if second and not first and "==" not in test:
                return _if(f"!{test}", second, first)
            return _if(test, first, second)

        decision = self._classical(scope).decision(condition)
        if decision is None:
            return _if(self._beyond_tests(condition, scope), yes, no)
        return lines(decision)


def _if(test: str, yes: list[str], no: list[str]) -> list[str]:
    lines = _braced(f"if ({test})", yes)
    return [*lines[:-1], *_braced("} else", no)] if no else lines


def _braced(head: str, lines: Sequence[str]) -> list[str]:
    return [f"{head} {{\n", *[_INDENT + line for line in lines], "}\n"]


def _whole(values: Sequence[Any]) -> bool:
    return isinstance(values, range) or all(value == int(value) for value in values)


def _lifted(condition: Any) -> expr.Expr:
    if isinstance(condition, expr.Expr):
        return condition
    target, value = expr.lift(condition[0]), condition[1]
    if not hasattr(target.type, "width"):
        return target if value else expr.logic_not(target)
    return expr.lift(False) if value >> target.type.width else expr.equal(target, int(value))


def _definition(operation: Any) -> QuantumCircuit:
    if (definition := definition_of(operation)) is None:
        raise ValueError(f"`{operation.name}` has no definition")
    return definition


def _loop_parameters(circuit: QuantumCircuit) -> Iterator[Any]:
    """Qiskit counts the variables of loops among a circuit's parameters."""
    for instruction in circuit.data if circuit.num_parameters else ():
        if instruction.is_control_flow():
            if isinstance(instruction.operation, ForLoopOp):
                yield instruction.operation.params[1]
            for block in instruction.operation.blocks:
                yield from _loop_parameters(block)
