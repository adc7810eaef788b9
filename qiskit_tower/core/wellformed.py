"""Core's own well-formedness check, which holds lowering and the optimiser to the rules of `ir`."""

from collections.abc import Mapping
from typing import TypeAlias

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.effects import Effects, Summary, summarise
from qiskit_tower.core.numbers import bit_count, element_count
from qiskit_tower.core.traversal import mentioned_names, own_variables
from qiskit_tower.limits import deep_recursion

Context: TypeAlias = dict[str, ir.Type]

_BOOL = ir.Scalar.BOOL
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_ARITHMETIC = ("lor", "land", "lsl", "lsr", "+", "-", "*", "/", "%", "lnot", "test")


class MalformedCore(Exception):
    """Core that breaks a rule. The compiler is at fault, never the user."""


def check_program(program: ir.Program) -> None:
    """Check every function and static.

    Raises:
        MalformedCore: At the first broken rule.
    """
    checker = _Checker(program)
    with deep_recursion():
        for static in program.statics:
            type_ = program.pointees[static.section].type
            if not all(checker.fits(value, type_) for value in static.values):
                raise MalformedCore(f"static `{static.name}` holds a value of another type")
        for function in program.functions.values():
            checker.function(function)


def check_body(program: ir.Program, body: ir.Body, variables: Mapping[str, ir.Type]) -> Context:
    """Check statements outside any function, and return the variables bound after them.

    Raises:
        MalformedCore: At the first broken rule.
    """
    with deep_recursion():
        return _Checker(program).body(body, dict(variables))


class _Checker:
    def __init__(self, program: ir.Program) -> None:
        self.program = program
        self.order = {name: index for index, name in enumerate(program.functions)}
        self.summaries: dict[str, Summary] = {}
        self.effects = Effects(self.summary)
        self.current: ir.Function | None = None
        self.place = ""

    def require(self, holds: object, rule: str) -> None:
        if not holds:
            raise MalformedCore(f"{self.place}: {rule}")

    def summary(self, name: str) -> Summary:
        if name not in self.summaries:
            function, found = self.program.functions[name], Summary()
            while self.summaries.get(name) != found:
                self.summaries[name] = found
                found = summarise(function, Effects(self.summary).of_body(function.body))
        return self.summaries[name]

    def function(self, function: ir.Function) -> None:
        self.current = function
        parameters = {var.name: var.type for var in function.parameters}
        after = self.body(function.body, dict(parameters))
        self.place = f"`{function.name}`"
        wanted = {**parameters, function.result.name: function.result.type}
        self.require(len(wanted) == len(function.parameters) + 1, "parameters and result clash")
        self.require(after == wanted, f"ends with {sorted(after)}, not {sorted(wanted)}")

    def body(self, body: ir.Body, context: Context) -> Context:
        for statement in body:
            context = self.statement(statement, context)
        return context

    def locate(self, statement: ir.Statement) -> None:
        origin = statement.origin
        self.place = (
            f"`{origin.function}`, {type(statement).__name__} at offset {origin.span.start}"
        )

    def statement(self, statement: ir.Statement, context: Context) -> Context:
        self.locate(statement)
        if not isinstance(statement, ir.Let):
            names = [var.name for var in own_variables(statement)]
            self.require(len(set(names)) == len(names), "a variable appears twice")
        match statement:
            case ir.Let(target, value, undo):
                shared = set(ir.pattern_atoms(target)) & set(ir.operands(value))
                self.require(all(isinstance(a, ir.Const) for a in shared), "it reads its target")
                self.assign(target, self.expression(value, context), undo, context)
            case ir.Update(target, operator, value):
                self.require(operator in ("+", "-", "^"), f"no update `{operator}`")
                found = self.expression(ir.Binary(operator, target, value), context)
                self.require(found == target.type, "the update changes the type")
            case ir.Swap(left, right):
                self.require(self.atom(left, context) == self.atom(right, context), "types differ")
            case ir.MemSwap(pointer, variable):
                cell = self.expression(ir.Load(pointer, ()), context)
                self.require(cell == self.atom(variable, context), "types differ")
            case ir.ElementSwap(array, index, path, variable):
                part = self.expression(ir.Element(array, index, path), context)
                self.require(part == self.atom(variable, context), "types differ")
            case ir.Alloc(target, section, undo):
                self.require(section in self.program.allocated, "the section has no heap")
                self.assign(target, ir.PointerType(section), undo, context)
            case ir.Call():
                self.call(statement, context)
            case ir.Assume(check):
                self.require(self.body(check, dict(context)) == context, "it binds a variable")
                self.require(not self.effects.of_body(check).changes, "it changes something")
            case ir.If():
                return self.branches(statement, context)
            case ir.With():
                return self.with_block(statement, context)
        return context

    def call(self, call: ir.Call, context: Context) -> None:
        self.require(call.function in self.order, f"no function `{call.function}`")
        callee, caller, bound = self.program.functions[call.function], self.current, call.bound
        self.require(callee.bounded == (bound is not None), "a missing or needless bound")
        if bound and bound.relative:
            self.require(caller and caller.bounded and bound.offset <= 0, "a bad relative bound")
        if caller and caller.name == callee.name:
            self.require(bound and bound.relative and bound.offset < 0, "the bound must shrink")
        elif caller:
            self.require(self.order[callee.name] < self.order[caller.name], "callees come first")
        types = [self.atom(argument, context) for argument in call.arguments]
        self.require(types == [var.type for var in callee.parameters], "the arguments do not fit")
        self.assign(call.target, callee.result.type, call.undo, context)

    def branches(self, statement: ir.If, context: Context) -> Context:
        condition = statement.condition
        self.require(self.atom(condition, context) == _BOOL, "the condition is no bool")
        then = self.body(statement.then, dict(context))
        otherwise = self.body(statement.otherwise, context)
        self.locate(statement)
        self.require(then == otherwise, "the branches end with different variables")
        if isinstance(condition, ir.Var):
            changes = self.effects.of(statement).changes
            self.require(condition.name not in changes, "a branch changes the condition")
        return then

    def with_block(self, statement: ir.With, context: Context) -> Context:
        names = mentioned_names(statement.compute)
        before = {name: context[name] for name in names if name in context}
        context = self.body(statement.compute, context)
        computed = {name: context.get(name) for name in names}
        context = self.body(statement.action, context)
        self.locate(statement)
        for name in names:
            self.require(context.pop(name, None) == computed[name], f"`{name}` is not kept bound")
        context.update(before)
        return context

    def assign(self, target: ir.Pattern, type_: ir.Type, undo: bool, context: Context) -> None:
        self.require(target.type == type_, "the pattern has another type")
        self.pattern(target)
        for atom in ir.pattern_atoms(target):
            if undo or isinstance(atom, ir.Const):
                self.atom(atom, context)
            if isinstance(atom, ir.Var) and undo:
                del context[atom.name]
            elif isinstance(atom, ir.Var):
                self.require(atom.name not in context, f"`{atom.name}` is bound twice")
                context[atom.name] = atom.type

    def pattern(self, pattern: ir.Pattern) -> None:
        if isinstance(pattern, ir.Unpack):
            self.packed([part.type for part in pattern.fields], pattern.type)
            for part in pattern.fields:
                self.pattern(part)

    def packed(self, parts: list[ir.Type], whole: ir.Type) -> None:
        if isinstance(whole, ir.Aggregate):
            self.require(tuple(parts) == whole.fields, "the fields do not make the whole")
        else:
            plain = all(ir.is_integer(part) or part is _BOOL for part in (*parts, whole))
            bits = sum([self.bits(part) for part in parts])
            self.require(plain and bits == self.bits(whole), "the bits do not make the whole")

    def bits(self, type_: ir.Type) -> int:
        self.require(not ir.holds_pointer(type_), "a pointer is no number")
        return bit_count(type_, self.program.word_size)

    def atom(self, atom: ir.Atom, context: Context) -> ir.Type:
        if isinstance(atom, ir.Const):
            self.require(self.fits(atom.value, atom.type), f"{atom.value} does not fit its type")
        else:
            self.require(atom.name in context, f"`{atom.name}` is not bound")
            self.require(context[atom.name] == atom.type, f"`{atom.name}` has another type")
        return atom.type

    def fits(self, value: ir.Value, type_: ir.Type) -> bool:
        if isinstance(type_, ir.Aggregate):
            if not isinstance(value, tuple) or len(value) != len(type_.fields):
                return False
            return all([self.fits(*pair) for pair in zip(value, type_.fields, strict=True)])  # noqa: C419
        if isinstance(type_, ir.PointerType):
            statics = [len(s.values) for s in self.program.statics if s.section == type_.section]
            return value is None or (type(value) is int and 0 < value <= sum(statics))
        if ir.is_integer(type_):
            canonical = type_ == ir.integer_type(self.bits(type_), self.program.word_size)
            return canonical and type(value) is int and 0 <= value < 1 << self.bits(type_)
        return type(value) is bool if type_ is _BOOL else value == ()

    def expression(self, expression: ir.Expression, context: Context) -> ir.Type:
        types = [self.atom(atom, context) for atom in ir.operands(expression)]
        match expression:
            case ir.Pack(_, type_):
                self.packed(types, type_)
                return type_
            case ir.Project(_, path):
                return self.part(types[0], path)
            case ir.Cast(_, start, type_):
                self.require(0 <= start <= self.bits(types[0]), "no such bits")
                self.bits(type_)
                return type_
            case ir.Element(_, _, path):
                indexed = isinstance(types[0], ir.ArrayType) or ir.is_integer(types[0])
                self.require(indexed and ir.is_integer(types[1]), "bad operands for an element")
                return self.part(ir.part_type(types[0], (0,)), path)
            case ir.Lookup(table):
                self.require(ir.is_integer(types[0]), "an index is an integer")
                self.require(all(self.fits(v, table.element) for v in table.values), "a bad entry")
                return table.element
            case ir.Load(address, path):
                self.require(isinstance(types[0], ir.PointerType), "only pointers lead to cells")
                return self.part(self.program.pointees[ir.section_of(address)].type, path)
            case ir.Unary(operator) | ir.Binary(operator):
                fitting = self.takes(operator, types[0], types[-1])
                self.require(fitting, f"bad operands for `{operator}`")
                return _BOOL if operator in ("test", *_COMPARISONS) else types[0]
        return types[0]

    def takes(self, operator: str, left: ir.Type, right: ir.Type) -> bool:
        if operator in ("||", "&&", "not"):
            return left is right is _BOOL
        if isinstance(left, ir.PointerType) and operator in ("+", "-", "test"):
            return operator == "test" or ir.is_integer(right)
        if ir.is_integer(left) and ir.is_integer(right) and left != right:
            narrower = self.bits(right) < self.bits(left)
            return operator in ("lsl", "lsr") or (narrower and operator in ("+", "-", "^"))
        if operator in _ARITHMETIC:
            return ir.is_integer(left) and left == right
        comparable = operator in ("==", "!=") or not ir.holds_pointer(left)
        return operator in ("^", *_COMPARISONS) and comparable and left == right

    def part(self, type_: ir.Type, path: tuple[int, ...]) -> ir.Type:
        for index in path:
            self.require(isinstance(type_, ir.Aggregate), f"no field {index}")
            count = len(type_.fields) if isinstance(type_, ir.TupleType) else None
            self.require(0 <= index < (count or element_count(type_, 0)), f"no field {index}")
            type_ = ir.part_type(type_, (index,))
        return type_
