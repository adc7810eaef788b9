"""Qiskit's importer, kept away from what makes it slow. It needs the `qasm` extra."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode, Token
from antlr4.error.ErrorListener import ErrorListener
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit_qasm3_import.converter import ConvertVisitor, GateBuilder

from qiskit_tower.export.qasm.names import KEYWORDS
from qiskit_tower.export.text import fault_at

_NUMBER = r"-?\d+\.\d+(?:e[-+]?\d+)?"
_OPERAND = r"[A-Za-z_]\w*(?:\[\d{1,9}\])?"
_PLAIN_CALL = re.compile(
    rf"[ \t]*([A-Za-z_]\w*)(?:\(({_NUMBER})\))? ({_OPERAND}(?:, {_OPERAND})*);[ \t]*",
    re.ASCII,
)
_LABELLED = re.compile(r'[ \t]*barrier [^;]*; // label ("(?:[^"\\]|\\.)*")\s*')
_RUN = "__plain_calls__"
_POSITION = re.compile(r"^L?(\d+)[,:]C?\d+: ")


def import_circuit(text: str) -> QuantumCircuit:
    """The circuit that `qiskit.qasm3.loads` gives.

    Raises:
        ValueError: with the line that is not understood.
    """
    shortened, runs = _without_plain_calls(text)
    converter = _Converter(runs, text.split("\n"))
    try:
        program = _parse(shortened)
        if program.version is None and not program.statements:
            raise QASM3ParsingError("the file is empty but for comments")
        return converter.convert(program).circuit
    except MemoryError:
        raise
    except Exception as failure:  # The importer takes for granted that a program is valid.
        cause = str(getattr(failure, "message", failure))
        place = _POSITION.match(cause)
        line = int(place[1]) if place else converter.line
        raise fault_at(text, line, _POSITION.sub("", cause).rstrip(".")) from None


def _without_plain_calls(text: str) -> tuple[str, dict[int, list[re.Match[str]]]]:
    """The text with one stand-in for each run of plain gate calls, and the runs by their line.

    Nearly all of a large file is such lines, and the grammar's parser takes a millisecond for each.
    The first of a run stays, since it may be the end of a longer statement.
    """
    lines = text.split("\n")
    runs: dict[int, list[re.Match[str]]] = {}
    start = None
    for at, line in enumerate(lines):
        call = _PLAIN_CALL.fullmatch(line)
        if call is None or call[1] in KEYWORDS:
            start = None
        elif start is None:
            start = at + 1
        else:
            lines[at] = f"{_RUN} _;" if at == start else ""
            runs.setdefault(start + 1, []).append(call)
    return "\n".join(lines), runs


class _Strays(ErrorListener):
    def syntaxError(self, _: Any, __: Any, line: int, column: int, *___: Any) -> None:
        raise QASM3ParsingError(f"L{line}:C{column}: a character or a string is out of place")


def _parse(text: str) -> ast.Program:
    lexer = qasm3Lexer(InputStream(text))
    lexer.removeErrorListeners()
    lexer.addErrorListener(_Strays())
    parser = qasm3Parser(CommonTokenStream(lexer))
    parser.removeErrorListeners()
    parser._errHandler = BailErrorStrategy()
    # SLL prediction is ten times as fast, but only LL can tell that a text is really wrong.
    for mode in (PredictionMode.SLL, PredictionMode.LL):
        parser.reset()
        parser._interp.predictionMode = mode
        try:
            tree = parser.program()
        except ParseCancellationException as failure:
            token = failure.args[0].offendingToken
            continue
        if tree.stop is None or not (tree.version() or tree.statementOrScope()):
            return ast.Program([])
        if tree.version() and not (
            number := tree.version().VersionSpecifier().getText()
        ).startswith("3"):
            raise QASM3ParsingError(f"L{tree.start.line}:C0: this is version {number}, not 3")
        return QASMNodeVisitor().visitProgram(tree)
    cause = "the file ends too early" if token.type == Token.EOF else f"unexpected `{token.text}`"
    raise QASM3ParsingError(f"L{token.line}:C{token.column}: {cause}")


class _Converter(ConvertVisitor):
    """Puts plain calls and labels back, shares equal gates, and knows which line it is at."""

    def __init__(self, runs: dict[int, list[re.Match[str]]], lines: list[str]) -> None:
        super().__init__()
        self._runs, self._lines = runs, lines
        self._operand = cache(_operand)
        self.line = 1

    def visit(self, node: ast.QASMNode, context: Any = None) -> Any:
        if node.span is not None:
            self.line = node.span.start_line
        if isinstance(node, ast.QuantumGate) and node.name.name == _RUN and self.line in self._runs:
            for call in self._calls(self.line):
                self.visit_QuantumGate(call, context)
            return context
        context = super().visit(node, context)
        if isinstance(node, ast.QuantumGateDefinition) and not node.arguments:
            symbol = context.symbol_table.get(node.name.name)
            symbol.data = _sharing(node.name.name, symbol.data)
        return context

    def visit_QuantumBarrier(self, node: ast.QuantumBarrier, context: Any) -> Any:
        labelled = _LABELLED.fullmatch(self._lines[self.line - 1])
        qubits = [self._resolve_qarg(operand, context) for operand in node.qubits]
        context.circuit.barrier(*qubits, label=labelled and json.loads(labelled[1]))
        return context

    def _calls(self, first: int) -> Iterator[ast.QuantumGate]:
        for line, call in enumerate(self._runs[first], first):
            self.line = line
            name, angle, operands = call.groups()
            angles: list[ast.Expression] = [ast.FloatLiteral(float(angle))] if angle else []
            qubits = [self._operand(operand) for operand in operands.split(", ")]
            yield ast.QuantumGate([], ast.Identifier(name), angles, qubits)


def _sharing(name: str, builder: GateBuilder) -> Callable[..., Gate]:
    """The importer would copy a definition for each call, with all the gates inside it."""
    gate = Gate(name, builder._definition.num_qubits, [])
    gate.definition = builder._definition
    return lambda *angles: builder(*angles) if angles else gate


def _operand(text: str) -> ast.Identifier | ast.IndexedIdentifier:
    name, _, index = text.partition("[")
    if not index:
        return ast.Identifier(name)
    return ast.IndexedIdentifier(ast.Identifier(name), [[ast.IntegerLiteral(int(index[:-1]))]])
