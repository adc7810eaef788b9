"""From a checked syntax tree to Core Tower, whose expressions are flat."""

from collections import Counter
from collections.abc import Mapping

from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import Signature, StaticName
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.statements import unknown_pointee
from qiskit_tower.checking.type_graphs import Type, describe, is_open
from qiskit_tower.core import intermediate as ir
from qiskit_tower.syntax import tree


class Lowering:
    """Lowers the parts of one program, or one fragment.

    Args:
        facts: What the checker found.
        sections: The numbering of pointee types.
        names: The unique name of each function.
        addresses: The address of each static.
        defer_nulls: Whether to leave out the pointers whose type is still open. They can only be
            null, so a later fragment can bind them.
    """

    def __init__(
        self,
        facts: Facts,
        sections: Sections,
        names: Mapping[Signature, str],
        addresses: Mapping[StaticName, int],
        defer_nulls: bool = False,
    ) -> None:
        self._facts = facts
        self._sections = sections
        self._names = names
        self._addresses = addresses
        self._defer_nulls = defer_nulls
        self._types: dict[Type, ir.Type] = {}
        self._function = "<circuit>"
        self._temporaries = 0
        self.allocated: set[int] = set()

    def type(self, type_: Type) -> ir.Type:
        """The Core form of a type."""
        lowered = self._types.get(type_)
        if lowered is None:
            if type_.kind == "ptr":
                lowered = ir.PointerType(self._sections.of(type_))
            elif type_.kind == "tuple":
                lowered = ir.TupleType(tuple([self.type(part) for part in type_.parts]))
            else:
                lowered = ir.Scalar(type_.kind)
            self._types[type_] = lowered
        return lowered

    def pointees(self) -> tuple[ir.Pointee, ...]:
        """The sections that have been met, and those that they lead to."""
        # Lowering a pointee may append to the list.
        return tuple(
            [
                ir.Pointee(self.type(node), describe(node, "unit"))
                for node in self._sections.pointees
            ]
        )

    def static(self, name: str, symbol: StaticName, static: tree.Static) -> ir.Static:
        """A static with its first contents."""
        section = self._sections.of(symbol.type)
        if static.values is None:
            default = ir.default_value(self.type(symbol.type.pointee))
            return ir.Static(name, section, (default,) * static.size)
        return ir.Static(name, section, tuple([self._value(value) for value in static.values]))

    def function(self, signature: Signature, function: tree.Function) -> ir.Function:
        """A whole function."""
        self._function, self._temporaries = self._names[signature], 0
        parameters = [ir.Var(name, self.type(type_)) for name, type_, _ in signature.parameters]
        body = list(self.body(function.body))
        result = self._result(function.ending, {parameter.name for parameter in parameters}, body)
        bounded = signature.bound is not None
        return ir.Function(
            self._function, bounded, tuple(parameters), tuple(body), result, signature.span
        )

    def body(self, body: tree.Body) -> ir.Body:
        """A sequence of statements."""
        lowered: list[ir.Statement] = []
        for statement in body:
            if not self._is_idle(statement):
                origin = ir.Origin(statement.span, self._function)
                steps: list[ir.Statement] = []
                last = self._statement(statement, steps, origin)
                lowered.append(ir.With(tuple(steps), (last,), origin) if steps else last)
        return tuple(lowered)

    def is_deferred(self, type_: Type) -> bool:
        """Whether a variable of this type is left out for now."""
        return self._defer_nulls and type_.kind == "ptr" and is_open(type_)

    def _is_idle(self, statement: tree.Statement) -> bool:
        types = self._facts.types
        if isinstance(statement, tree.Swap):
            same = statement.left.text == statement.right.text
            return same or self.is_deferred(types[statement.left])
        if isinstance(statement, tree.MemSwap):
            return self.is_deferred(types[statement.pointer])
        return (
            isinstance(statement, tree.Let)
            and isinstance(statement.value, (tree.Name, tree.Literal))
            and self.is_deferred(types[statement.value])
        )

    def _statement(
        self, statement: tree.Statement, steps: list[ir.Statement], origin: ir.Origin
    ) -> ir.Statement:
        """The statement proper. The temporaries that it needs are added to `steps`."""
        if isinstance(statement, tree.Let):
            return self._let(statement, steps, origin)
        if isinstance(statement, tree.If):
            condition = self._atom(statement.condition, steps, origin)
            then = self.body(statement.then)
            return ir.If(condition, then, self.body(statement.otherwise or []), origin)
        if isinstance(statement, tree.With):
            return ir.With(self.body(statement.compute), self.body(statement.action), origin)
        if isinstance(statement, tree.Swap):
            return ir.Swap(self._variable(statement.left), self._variable(statement.right), origin)
        if isinstance(statement, tree.MemSwap):
            pointer = self._atom(statement.pointer, steps, origin)
            return ir.MemSwap(pointer, self._variable(statement.variable), origin)
        if isinstance(statement, tree.Update):
            self._need_type(statement.target)
            value = self._atom(statement.value, steps, origin)
            return ir.Update(self._variable(statement.target), statement.operator, value, origin)
        return ir.Dump(origin)

    def _let(self, let: tree.Let, steps: list[ir.Statement], origin: ir.Origin) -> ir.Statement:
        target, value = self._pattern(let.target), let.value
        if isinstance(value, tree.Alloc):
            section = self._sections.of(self._facts.types[value])
            self.allocated.add(section)
            return ir.Alloc(target, section, let.undo, origin)
        if isinstance(value, tree.Call):
            callee, offset, relative = self._facts.callees[value]
            bound = None if offset is None else ir.Bound(offset, relative)
            arguments = tuple([self._atom(item, steps, origin) for item in value.arguments])
            return ir.Call(target, self._names[callee], bound, arguments, let.undo, origin)
        return ir.Let(target, self._expression(value, steps, origin), let.undo, origin)

    def _pattern(self, pattern: tree.Expression) -> ir.Pattern:
        if isinstance(pattern, tree.Tuple):
            return ir.Unpack(
                tuple([self._pattern(field) for field in pattern.fields]), self._type_at(pattern)
            )
        return self._leaf(pattern)

    def _expression(
        self, node: tree.Expression, steps: list[ir.Statement], origin: ir.Origin
    ) -> ir.Expression:
        if isinstance(node, tree.Binary):
            self._need_type(node)
            left = self._atom(node.left, steps, origin)
            return ir.Binary(node.operator, left, self._atom(node.right, steps, origin))
        if isinstance(node, tree.Unary):
            return ir.Unary(node.operator, self._atom(node.operand, steps, origin))
        if isinstance(node, tree.Tuple):
            return _packed([self._atom(field, steps, origin) for field in node.fields])
        if not isinstance(node, (tree.Projection, tree.Load)):
            return self._leaf(node)
        path = []
        root: tree.Expression = node
        while isinstance(root, tree.Projection):
            path.append(root.number - 1)
            root = root.operand
        if isinstance(root, tree.Load):
            return ir.Load(self._atom(root.pointer, steps, origin), tuple(reversed(path)))
        assert isinstance(node, tree.Projection)
        return ir.Project(self._atom(node.operand, steps, origin), node.number - 1)

    def _atom(self, node: tree.Expression, steps: list[ir.Statement], origin: ir.Origin) -> ir.Atom:
        value = self._expression(node, steps, origin)
        if isinstance(value, (ir.Var, ir.Const)):
            return value
        temporary = self._temporary(self._type_at(node))
        steps.append(ir.Let(temporary, value, False, origin))
        return temporary

    def _leaf(self, node: tree.Expression) -> ir.Atom:
        if not isinstance(node, tree.Name) or node in self._facts.constants:
            return ir.Const(self._value(node), self._type_at(node))
        if self.is_deferred(self._facts.types[node]):
            return ir.Const(None, self._type_at(node))
        return self._variable(node)

    def _value(self, constant: tree.Expression) -> ir.Value:
        if isinstance(constant, tree.Literal):
            return constant.value
        if isinstance(constant, tree.Tuple):
            return tuple([self._value(field) for field in constant.fields])
        if isinstance(constant, tree.Name):
            meaning = self._facts.constants[constant]
            return meaning if isinstance(meaning, int) else self._addresses[meaning]
        return ir.default_value(self._type_at(constant))

    def _variable(self, name: tree.Name) -> ir.Var:
        return ir.Var(name.text, self._type_at(name))

    def _type_at(self, node: tree.Node) -> ir.Type:
        return self.type(self._facts.types[node])

    def _need_type(self, node: tree.Node) -> None:
        """A pointer that arithmetic moves is no longer sure to be null."""
        if self.is_deferred(self._facts.types[node]):
            raise unknown_pointee(node.span)

    def _temporary(self, type_: ir.Type) -> ir.Var:
        self._temporaries += 1
        return ir.Var(f"%{self._temporaries}", type_)

    def _result(
        self, ending: tree.Return, parameters: set[str], body: list[ir.Statement]
    ) -> ir.Var:
        """Move the returned locals, and copy all else that is returned, into one local."""
        origin = ir.Origin(ending.span, self._function)
        names = self._facts.variables_in(ending.value) if ending.value else []
        uses = Counter([name.text for name in names])

        def gather(node: tree.Expression) -> ir.Atom:
            if not isinstance(node, tree.Tuple):
                return self._leaf(node)
            fields = [gather(field) for field in node.fields]
            packed = _packed(fields)
            if isinstance(packed, ir.Const):
                return packed
            whole = self._temporary(self._type_at(node))
            uses[whole.name] = 1
            body.append(ir.Let(whole, packed, False, origin))
            moved, copies = {}, False
            for index, field in enumerate(fields):
                if isinstance(field, ir.Var):
                    uses[field.name] -= 1
                    if uses[field.name] or field.name in parameters:
                        copies = True
                    else:
                        moved[index] = field
            if copies:
                for index, local in moved.items():
                    body.append(ir.Let(local, ir.Project(whole, index), True, origin))
            else:
                body.append(ir.Let(ir.Unpack(tuple(fields), whole.type), whole, True, origin))
            return whole

        value = gather(ending.value) if ending.value else ir.Const((), ir.Scalar.UNIT)
        if isinstance(value, ir.Var) and value.name not in parameters:
            return value
        result = self._temporary(value.type)
        body.append(ir.Let(result, value, False, origin))
        return result


def _packed(fields: list[ir.Atom]) -> ir.Pack | ir.Const:
    constants = [field for field in fields if isinstance(field, ir.Const)]
    if len(constants) < len(fields):
        return ir.Pack(tuple(fields), ir.TupleType(tuple([f.type for f in fields])))
    type_ = ir.TupleType(tuple([constant.type for constant in constants]))
    return ir.Const(tuple([constant.value for constant in constants]), type_)
