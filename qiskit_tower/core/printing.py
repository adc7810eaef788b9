"""Core as text, for `tower compile --emit core`. It reads as Tower does, with types spelt out."""

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.traversal import nested_statements
from qiskit_tower.core.values import enclosed, format_type, format_value
from qiskit_tower.limits import deep_recursion

_INDENT = "    "
# Long `else if` chains nest so deeply that their indentation would outgrow memory.
_DEEPEST_INDENT = 40


def format_program(program: ir.Program, entry: str | None = None) -> str:
    """The statics and functions of a program; with `entry`, only the functions that it needs."""
    needed = set(program.functions) if entry is None else {entry}
    for function in reversed(list(program.functions.values())):
        if function.name in needed:
            statements = nested_statements(function.body)
            needed.update(call.function for call in statements if isinstance(call, ir.Call))
    printer = _Printer(program)
    with deep_recursion():
        parts = ["\n".join([printer.static(static) for static in program.statics])]
        parts += [printer.function(f) for f in program.functions.values() if f.name in needed]
    return "\n\n".join([part for part in parts if part])


class _Printer:
    def __init__(self, program: ir.Program) -> None:
        self.program = program

    def static(self, static: ir.Static) -> str:
        pointee = self.program.pointees[static.section]
        values = [format_value(value, pointee.type, self.program) for value in static.values]
        return f"static {static.name}: {pointee.name}[{len(values)}] = {{ {', '.join(values)} }};"

    def function(self, function: ir.Function) -> str:
        parameters = ", ".join([self.pattern(var, typed=True) for var in function.parameters])
        name = function.name + "[n]" * function.bounded
        head = f"fun {name}({parameters}) -> {format_type(function.result.type, self.program)} {{"
        lines = [head]
        self.body(function.body, 1, lines)
        return "\n".join([*lines, f"{_INDENT}return {function.result.name};", "}"])

    def body(self, body: ir.Body, depth: int, lines: list[str]) -> None:
        indent = _INDENT * min(depth, _DEEPEST_INDENT)
        for statement in body:
            if isinstance(statement, ir.If):
                blocks = [(f"if {self.expression(statement.condition)} {{", statement.then)]
                blocks += [("} else {", statement.otherwise)] if statement.otherwise else []
            elif isinstance(statement, ir.With):
                blocks = [("with {", statement.compute), ("} do {", statement.action)]
            elif isinstance(statement, ir.Assume):
                blocks = [("assume {", statement.check)]
            else:
                lines.append(f"{indent}{self.simple(statement)};")
                continue
            for opening, block in blocks:
                lines.append(indent + opening)
                self.body(block, depth + 1, lines)
            lines.append(indent + "}")

    def simple(self, statement: ir.Statement) -> str:
        match statement:
            case ir.Update(target, operator, value):
                return f"{target.name} {operator}= {self.expression(value)}"
            case ir.Swap(left, right):
                return f"{left.name} <-> {right.name}"
            case ir.MemSwap(pointer, variable):
                return f"*{self.expression(pointer)} <-> {variable.name}"
            case ir.ElementSwap(array, index, path, variable):
                return f"{self.expression(ir.Element(array, index, path))} <-> {variable.name}"
            case ir.Let():
                source = self.expression(statement.value)
            case ir.Alloc():
                source = f"alloc<{self.program.pointees[statement.section].name}>"
            case ir.Call(_, function, bound, arguments):
                listed = ", ".join([self.expression(atom) for atom in arguments])
                source = f"{function}{_bound_text(bound)}({listed})"
            case _:
                return "***"
        pattern = self.pattern(statement.target, typed=not statement.undo)
        return f"let {pattern} {'->' if statement.undo else '<-'} {source}"

    def pattern(self, pattern: ir.Pattern, typed: bool) -> str:
        if isinstance(pattern, ir.Unpack):
            return _packed([self.pattern(part, typed) for part in pattern.fields], pattern.type)
        if isinstance(pattern, ir.Var) and typed:
            return f"{pattern.name}: {format_type(pattern.type, self.program)}"
        return self.expression(pattern)

    def expression(self, expression: ir.Expression) -> str:
        if isinstance(expression, ir.Var):
            return expression.name
        if isinstance(expression, ir.Const):
            return format_value(expression.value, expression.type, self.program)
        parts = [self.expression(atom) for atom in ir.operands(expression)]
        match expression:
            case ir.Project(operand, path):
                return parts[0] + _path_text(operand.type, path)
            case ir.Cast(_, start, type_):
                moved = f"({parts[0]} lsr {start})" if start else parts[0]
                return f"{moved} as {format_type(type_, self.program)}"
            case ir.Element(operand, _, path):
                return f"{parts[0]}[{parts[1]}]{_path_text(ir.part_type(operand.type, (0,)), path)}"
            case ir.Lookup(table):
                return f"{table.name}[{parts[0]}]"
            case ir.Unary(operator):
                return f"{operator} {parts[0]}"
            case ir.Binary(operator):
                return f" {operator} ".join(parts)
            case ir.Load(pointer, path):
                cell = self.program.pointees[ir.section_of(pointer)].type
                return f"(*{parts[0]}){_path_text(cell, path)}"
        return _packed(parts, expression.type)


def _packed(parts: list[str], type_: ir.Type) -> str:
    """The bits of an integer stand in braces, highest first."""
    return f"{{{', '.join(parts[::-1])}}}" if ir.is_integer(type_) else enclosed(parts, type_)


def _path_text(type_: ir.Type, path: tuple[int, ...]) -> str:
    text = ""
    for index in path:
        text += f".{index + 1}" if isinstance(type_, ir.TupleType) else f"[{index}]"
        type_ = ir.part_type(type_, (index,))
    return text


def _bound_text(bound: ir.Bound | None) -> str:
    if bound is None:
        return ""
    return f"[n{bound.offset or ''}]" if bound.relative else f"[{bound.offset}]"
