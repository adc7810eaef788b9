"""Types, constants and expressions. Each operator's result gets a temporary."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from qiskit_tower.checking import typed
from qiskit_tower.checking.changes import Summary
from qiskit_tower.checking.namespaces import Signature, StaticName
from qiskit_tower.checking.places import Place, Step, place_of
from qiskit_tower.checking.reports import brief, unknown_pointee
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.type_graphs import Type, describe, holds_pointer, is_open
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.lowering.pieces import Cuts, Piece
from qiskit_tower.core.numbers import bit_count


class Symbols(NamedTuple):
    """The unique name and the effect of each instance, and the address of each static."""

    names: Mapping[Signature, str]
    summaries: Mapping[Signature, Summary]
    addresses: Mapping[StaticName, int]


class Steps(list[ir.Statement]):
    """The statements that compute the temporaries of the statement at `origin`.

    That one changes the `sections`. `cells` has those of their cells that are swapped out.
    """

    def __init__(self, origin: ir.Origin) -> None:
        super().__init__()
        self.origin = origin
        self.sections: set[int] = set()
        self.cells: dict[Hashable, Piece] = {}


class ExpressionLowering:
    """Lowers the expressions of one program, or one fragment.

    With `defer_nulls`, pointers whose type is still open are left out. They can only be null, so a
    later fragment can bind them.
    """

    def __init__(self, word_size: int, sections: Sections, symbols: Symbols) -> None:
        self.word_size = word_size
        self.sections = sections
        self.symbols = symbols
        self.defer_nulls = False
        # By a variable's name and type. Only those that are changed in parts are here.
        self.cuts: dict[str, dict[ir.Type, Cuts]] = {}
        self.pieces: dict[ir.Var, Piece] = {}
        self.temporaries = 0
        self._types: dict[Type, ir.Type] = {}

    def type(self, type_: Type) -> ir.Type:
        """The Core form of a type."""
        lowered = self._types.get(type_)
        if lowered is None:
            if type_.kind == "ptr":
                lowered = ir.PointerType(self.sections.of(type_))
            elif type_.kind == "tuple":
                lowered = ir.TupleType(tuple([self.type(p) for p in type_.parts]), type_.names)
            elif type_.kind == "array":
                lowered = ir.ArrayType(self.type(type_.parts[0]), type_.size)
            elif type_.kind == "uint":
                lowered = ir.integer_type(type_.size, self.word_size)
            else:
                lowered = ir.Scalar(type_.kind)
            self._types[type_] = lowered
        return lowered

    def pointees(self) -> tuple[ir.Pointee, ...]:
        """The sections that have been met, and those that they lead to."""
        # Lowering a pointee may append to the list.
        nodes = self.sections.pointees
        return tuple([ir.Pointee(self.type(node), describe(node, "unit")) for node in nodes])

    def value(self, value: Any, type_: Type) -> ir.Value:
        """The Core form of a constant. A table stays the very same object."""
        if isinstance(value, typed.Address):
            return self.symbols.addresses[value.static] + value.offset
        if not isinstance(value, tuple) or not holds_pointer(type_):
            return value
        return tuple([self.value(*pair) for pair in zip(value, type_.members, strict=True)])

    def is_deferred(self, type_: Type) -> bool:
        """Whether a variable of this type is left out for now."""
        return self.defer_nulls and type_.kind == "ptr" and is_open(type_)

    def need_type(self, node: typed.Expression) -> None:
        """A pointer that arithmetic moves is no longer sure to be null."""
        if self.is_deferred(node.type):
            raise unknown_pointee(node.span)

    def temporary(self, type_: ir.Type, prefix: str = "%") -> ir.Var:
        """A new variable."""
        self.temporaries += 1
        return ir.Var(f"{prefix}{self.temporaries}", type_)

    def piece(self, var: ir.Var) -> Piece:
        """One of the user's variables, with its parts if it has been taken apart."""
        if var.name not in self.cuts:
            return Piece(var, None, self.word_size)
        if var not in self.pieces:
            self.pieces[var] = Piece(var, self.cuts[var.name].get(var.type), self.word_size)
        return self.pieces[var]

    def variable(self, node: typed.Variable) -> ir.Var:
        """A variable as a whole."""
        return ir.Var(node.name, self.type(node.type))

    def bound(self, value: ir.Expression, type_: ir.Type, steps: Steps) -> ir.Atom:
        """An atom that holds a value."""
        if isinstance(value, ir.Var | ir.Const):
            return value
        temporary = self.temporary(type_)
        steps.append(ir.Let(temporary, value, False, steps.origin))
        return temporary

    def atom(self, node: typed.Expression, steps: Steps) -> ir.Atom:
        """An atom that holds the value of an expression."""
        return self.bound(self.expression(node, steps), self.type(node.type), steps)

    def expression(self, node: typed.Expression, steps: Steps) -> ir.Expression:
        """The last operation of an expression. The others are added to `steps`."""
        match node:
            case typed.Constant():
                return ir.Const(self.value(node.value, node.type), self.type(node.type))
            case typed.Variable() if self.is_deferred(node.type):
                return ir.Const(None, self.type(node.type))
            case typed.Variable() if node.name not in self.cuts:
                return self.variable(node)
            case typed.Binary():
                self.need_type(node)
                left = self.atom(node.left, steps)
                return ir.Binary(node.operator, left, self.atom(node.right, steps))
            case typed.Unary():
                return ir.Unary(node.operator, self.atom(node.operand, steps))
            case typed.Pack():
                return ir.Pack(
                    tuple([self.atom(p, steps) for p in node.parts]), self.type(node.type)
                )
            case typed.Cast():
                return ir.Cast(self.atom(node.operand, steps), 0, self.type(node.type))
            case typed.Call():
                arguments = [self.atom(argument, steps) for argument in node.arguments]
                result = self.temporary(self.type(node.type))
                steps.append(self.call(node, result, arguments, False, steps))
                return result
        return self._part(node, steps)

    def call(
        self, node: typed.Call, target: ir.Pattern, atoms: list[ir.Atom], undo: bool, steps: Steps
    ) -> ir.Call:
        """A call. A variable that is only read may be named twice, and is copied then."""
        seen: set[str] = set()
        for position, atom in enumerate(atoms):
            if isinstance(atom, ir.Var) and atom.name in seen:
                atoms[position] = copy = self.temporary(atom.type)
                steps.append(ir.Let(copy, atom, False, steps.origin))
            elif isinstance(atom, ir.Var):
                seen.add(atom.name)
        bound = None if node.offset is None else ir.Bound(node.offset, node.relative)
        name = self.symbols.names[node.function]
        return ir.Call(target, name, bound, tuple(atoms), undo, steps.origin)

    def whole(self, piece: Piece, steps: Steps) -> ir.Expression:
        """The value of a variable, put together from its parts."""
        if not piece.parts:
            return piece.var
        parts = [self.bound(self.whole(part, steps), part.var.type, steps) for part in piece.parts]
        return ir.Pack(tuple(parts), piece.var.type)

    def _part(self, node: typed.Expression, steps: Steps) -> ir.Expression:
        place = place_of(node)
        if not isinstance(place.root, typed.Load) or place.home in steps.cells:
            return self._followed(place, steps)
        changes = self.sections.of(place.root.pointer.type) in steps.sections
        if not changes or all(isinstance(step, typed.Field) for step in place.steps):
            return self._followed(place, steps)
        # The read takes in more than the part, and the statement may change the rest.
        inner, part = Steps(steps.origin), self.temporary(self.type(node.type))
        copy = ir.Let(part, self._followed(place, inner), False, steps.origin)
        steps.append(ir.With(tuple(inner), (copy,), steps.origin))
        return part

    def _followed(self, place: Place, steps: Steps) -> ir.Expression:
        root, rest, home = place.root, list(place.steps), place.home
        value: ir.Expression
        type_ = self.type(root.type)
        if isinstance(root, typed.Variable):
            value, type_ = self._of_variable(self.piece(self.variable(root)), rest, steps)
        elif home in steps.cells:
            value, type_ = self._of_variable(steps.cells[home], rest, steps)
        elif isinstance(root, typed.Load):
            path = leading_fields(rest)
            value, type_ = ir.Load(self.atom(root.pointer, steps), path), ir.part_type(type_, path)
        else:
            value = self.expression(root, steps)
        while rest:
            step, operand = rest.pop(0), self.bound(value, type_, steps)
            type_ = self.type(step.type)
            if isinstance(step, typed.Field):
                path = leading_fields(rest)
                value, type_ = ir.Project(operand, (step.index, *path)), ir.part_type(type_, path)
            elif isinstance(step, typed.Bits):
                value = ir.Cast(operand, step.start, type_)
            elif _is_table(operand):
                assert isinstance(operand, ir.Const) and isinstance(operand.value, tuple)
                table = ir.Table(brief(step.operand.span), type_, operand.value)
                value = ir.Lookup(table, self.atom(step.index, steps))
            else:
                index, path = self.atom(step.index, steps), leading_fields(rest)
                value, type_ = ir.Element(operand, index, path), ir.part_type(type_, path)
        return value

    def _of_variable(
        self, piece: Piece, rest: list[Step], steps: Steps
    ) -> tuple[ir.Expression, ir.Type]:
        """Follow steps for as long as they lead to parts that are variables."""
        while piece.parts and rest and isinstance(step := rest[0], typed.Field):
            piece = piece.parts[step.index]
            del rest[0]
        if not (piece.parts and rest and isinstance(step := rest[0], typed.Bits)):
            return self.whole(piece, steps), piece.var.type
        del rest[0]
        type_ = self.type(step.type)
        parts, start = piece.covering(
            range(step.start, step.start + bit_count(type_, self.word_size))
        )
        if len(parts) == 1 and parts[0].type == type_:
            return parts[0], type_
        bits = sum([bit_count(part.type, self.word_size) for part in parts])
        joined = ir.Pack(tuple(parts), ir.integer_type(bits, self.word_size))
        return ir.Cast(self.bound(joined, joined.type, steps), step.start - start, type_), type_


def leading_fields(rest: list[Step]) -> tuple[int, ...]:
    """Take the fields and constant elements off the front of some steps."""
    path = []
    while rest and isinstance(step := rest[0], typed.Field):
        path.append(step.index)
        del rest[0]
    return tuple(path)


def _is_table(atom: ir.Atom) -> bool:
    is_array = isinstance(atom, ir.Const) and isinstance(atom.type, ir.ArrayType)
    return is_array and not ir.holds_pointer(atom.type)
