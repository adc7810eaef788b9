"""Statements. A place that is no variable of Core's is moved into one while it is changed."""

from collections.abc import Hashable

from qiskit_tower.checking import typed
from qiskit_tower.checking.changes import changed_arguments
from qiskit_tower.checking.overlaps import reads_of
from qiskit_tower.checking.places import Place, Step, place_of
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.lowering.expressions import ExpressionLowering, Steps, leading_fields
from qiskit_tower.core.lowering.pieces import Cuts, Piece
from qiskit_tower.core.moves import moved_apart
from qiskit_tower.core.numbers import bit_count, element_count


class _Setting(Steps):
    """All that stands round one statement, outermost first.

    After the temporaries, `gathering` joins parts of variables, and `opening` swaps elements and
    cells out. `indices` has each computed index of an element that is swapped out, with its limit.
    `changed` has the places that the statement changes, and `opened` the cells of `opening`.
    """

    def __init__(self, origin: ir.Origin, changed: list[typed.Expression]) -> None:
        super().__init__(origin)
        self.changed = changed
        self.opened: dict[Hashable, Piece] = {}
        self.gathering: list[ir.Statement] = []
        self.opening: list[ir.Statement] = []
        self.indices: list[tuple[ir.Atom, int]] = []

    def around(self, statement: ir.Statement) -> ir.Body:
        """The statement in its setting."""
        body: ir.Body = (statement,)
        if self.opening:
            body = (ir.With(tuple(self.opening), body, self.origin),)
        if self.gathering:
            body = (*self.gathering, *body, *invert(tuple(self.gathering)))
        return (ir.With(tuple(self), body, self.origin),) if self else body


class StatementLowering(ExpressionLowering):
    """Lowers the statements of one function at a time."""

    function_name = "<circuit>"
    allocated: frozenset[int] = frozenset()

    def begin(self, name: str, body: typed.Body) -> None:
        """Start on a function, by finding the variables that it changes in parts."""
        self.function_name, self.temporaries, self.cuts, self.pieces = name, 0, {}, {}
        for statement in typed.statements_in(body):
            for place in map(place_of, self._changed(statement)):
                if isinstance(place.root, typed.Variable) and place.fixed:
                    var = self.variable(place.root)
                    cuts = self.cuts.setdefault(var.name, {}).setdefault(var.type, Cuts())
                    cuts.add(place.path, place.bits)

    def _changed(self, statement: typed.Statement) -> list[typed.Expression]:
        if isinstance(statement, typed.Update):
            return [statement.target]
        if isinstance(statement, typed.Swap):
            return [statement.left, statement.right]
        if isinstance(statement, typed.Let) and isinstance(call := statement.value, typed.Call):
            changed = changed_arguments(call, self.symbols.summaries[call.function])
            return [call.arguments[position] for position in changed]
        return []

    def body(self, body: typed.Body) -> ir.Body:
        """A sequence of statements."""
        lowered: list[ir.Statement] = []
        for statement in body:
            if not self._is_idle(statement):
                setting = self._setting(statement)
                lowered += setting.around(self._statement(statement, setting))
        return tuple(lowered)

    def _setting(self, statement: typed.Statement) -> _Setting:
        origin = ir.Origin(statement.span, self.function_name, statement.rounds)
        setting = _Setting(origin, self._changed(statement))
        if isinstance(statement, typed.Let) and isinstance(call := statement.value, typed.Call):
            changes = self.symbols.summaries[call.function].changes
            setting.sections.update([key for key in changes if isinstance(key, int)])
        for place in map(place_of, setting.changed):
            if isinstance(place.root, typed.Load):
                setting.sections.add(section := self.sections.of(place.root.pointer.type))
                if place.home and self._homes_read(statement, setting, section) == {place.home}:
                    # Swapped out before all else, the cell serves the statement's reads too.
                    self._cell(place, setting, setting)
        return setting

    def _homes_read(
        self, statement: typed.Statement, setting: _Setting, section: int
    ) -> set[Hashable]:
        """The cells of a section that a statement only reads. None stands for any cell."""
        homes: set[Hashable] = set()
        for node in reads_of(*typed.expressions_of(statement)):
            place = place_of(node)
            if isinstance(node, typed.Call):
                homes.update([None] * (section in self.symbols.summaries[node.function].uses))
            elif isinstance(place.root, typed.Load) and node not in setting.changed:
                homes.update([place.home] * (self.sections.of(place.root.pointer.type) == section))
        return homes

    def _is_idle(self, statement: typed.Statement) -> bool:
        if not self.defer_nulls:
            return False
        if isinstance(statement, typed.Swap):
            left, right = statement.left, statement.right
            if isinstance(left, typed.Variable) and isinstance(right, typed.Variable):
                return self.is_deferred(left.type)
            return isinstance(left, typed.Load) and self.is_deferred(left.pointer.type)
        return (
            isinstance(statement, typed.Let)
            and isinstance(statement.value, typed.Variable | typed.Constant)
            and self.is_deferred(statement.value.type)
        )

    def _statement(self, statement: typed.Statement, setting: _Setting) -> ir.Statement:
        origin = setting.origin
        match statement:
            case typed.Let():
                return self._let(statement, setting)
            case typed.If():
                condition, then = self.atom(statement.condition, setting), self.body(statement.then)
                return ir.If(condition, then, self.body(statement.otherwise), origin)
            case typed.With():
                return ir.With(self.body(statement.compute), self.body(statement.action), origin)
            case typed.Swap():
                return self._in_range(self._swap(statement, setting), setting)
            case typed.Update():
                self.need_type(statement.target)
                value = self.atom(statement.value, setting)
                target = self._open(statement.target, setting)
                return self._in_range(ir.Update(target, statement.operator, value, origin), setting)
            case typed.Assume():
                holds = typed.Constant(statement.span, statement.condition.type, True)
                check = typed.Let(
                    statement.span, statement.rounds, holds, statement.condition, False
                )
                return ir.Assume(self.body([check]), origin)
        assert isinstance(statement, typed.Dump)
        for variable in statement.variables:
            if variable.name in self.cuts and (piece := self.piece(self.variable(variable))).parts:
                setting.append(ir.Let(piece.var, self.whole(piece, setting), False, origin))
        return ir.Dump(origin)

    def _let(self, let: typed.Let, setting: _Setting) -> ir.Statement:
        target, value = self.pattern(let.target, setting), let.value
        if isinstance(value, typed.Alloc):
            section = self.sections.of(value.type)
            self.allocated |= {section}
            return ir.Alloc(target, section, let.undo, setting.origin)
        if not isinstance(value, typed.Call):
            return ir.Let(target, self.expression(value, setting), let.undo, setting.origin)
        changed = changed_arguments(value, self.symbols.summaries[value.function])
        atoms = [
            self._open(argument, setting) if position in changed else self.atom(argument, setting)
            for position, argument in enumerate(value.arguments)
        ]
        return self.call(value, target, atoms, let.undo, setting)

    def pattern(self, pattern: typed.Expression, steps: Steps) -> ir.Pattern:
        """The Core form of a pattern."""
        if isinstance(pattern, typed.Pack):
            parts = [self.pattern(part, steps) for part in pattern.parts]
            return ir.Unpack(tuple(parts), self.type(pattern.type))
        if isinstance(pattern, typed.Variable) and not self.is_deferred(pattern.type):
            return self.piece(self.variable(pattern)).pattern
        return self.atom(pattern, steps)

    def _swap(self, swap: typed.Swap, setting: _Setting) -> ir.Statement:
        """One access does it, if a side is a whole cell or ends in fields of an element."""
        # A whole cell goes second, so that nothing happens through null.
        first, second = sorted(
            (swap.left, swap.right), key=lambda side: (_is_direct(side), type(side) is typed.Load)
        )
        variable = self._open(first, setting)
        if not _is_direct(second):
            return ir.Swap(variable, self._open(second, setting), setting.origin)
        if isinstance(second, typed.Load):
            return ir.MemSwap(self.atom(second.pointer, setting), variable, setting.origin)
        path = []
        while isinstance(second, typed.Field):
            path.append(second.index)
            second = second.operand
        assert isinstance(second, typed.Element)
        array, index = self._open(second.operand, setting), self.atom(second.index, setting)
        return ir.ElementSwap(array, index, tuple(path[::-1]), variable, setting.origin)

    def _open(self, node: typed.Expression, setting: _Setting) -> ir.Var:
        """A variable that holds a place while the statement runs."""
        root, rest, _ = place = place_of(node)
        origin = setting.origin
        if isinstance(root, typed.Variable):
            var = self._gathered(self.piece(self.variable(root)), rest, setting.gathering, origin)
        else:
            cell = self._cell(place, setting, setting.opening)
            var = self._gathered(cell, rest, setting.opening, origin)
        while rest:
            if isinstance(step := rest[0], typed.Element):
                del rest[0]
                array, index, path = var, self.atom(step.index, setting), leading_fields(rest)
                var = self._blank(ir.part_type(array.type, (0, *path)), setting.opening, origin)
                setting.opening.append(ir.ElementSwap(array, index, path, var, origin))
                setting.indices.append((index, element_count(array.type, self.word_size)))
            else:
                cuts, ahead = Cuts(), list(rest)
                cuts.add(leading_fields(ahead), self._bits(ahead))
                piece = Piece(var, cuts, self.word_size)
                setting.opening += moved_apart(var, piece.pattern, origin)
                var = self._gathered(piece, rest, setting.opening, origin)
        return var

    def _cell(self, place: Place, setting: _Setting, moves: list[ir.Statement]) -> Piece:
        """A cell, swapped out once and taken apart for all that the statement changes in it."""
        root, home, origin = place.root, place.home or id(place.root), setting.origin
        known = setting.cells.get(home) or setting.opened.get(home)
        if known is None:
            assert isinstance(root, typed.Load)
            pointer, cuts = self.atom(root.pointer, setting), Cuts()
            var = self._blank(self.type(root.type), moves, origin, ir.CELL_PREFIX)
            for other in map(place_of, setting.changed):
                if (other.home or id(other.root)) == home:
                    cuts.add(other.path, other.bits)
            known = Piece(var, cuts, self.word_size)
            moves.append(ir.MemSwap(pointer, var, origin))
            moves += moved_apart(var, known.pattern, origin) if known.parts else ()
            (setting.cells if moves is setting else setting.opened)[home] = known
        return known

    def _bits(self, rest: list[Step]) -> range | None:
        if not rest or not isinstance(step := rest[0], typed.Bits):
            return None
        return range(step.start, step.start + bit_count(self.type(step.type), self.word_size))

    def _blank(
        self, type_: ir.Type, moves: list[ir.Statement], origin: ir.Origin, prefix: str = "%"
    ) -> ir.Var:
        var = self.temporary(type_, prefix)
        moves.append(ir.Let(var, ir.Const(ir.default_value(type_), type_), False, origin))
        return var

    def _gathered(
        self, piece: Piece, rest: list[Step], moves: list[ir.Statement], origin: ir.Origin
    ) -> ir.Var:
        """One variable for the part that the constant steps at the front of `rest` lead to."""
        for index in leading_fields(rest):
            piece = piece.parts[index]
        pattern = piece.pattern
        if (bits := self._bits(rest)) is not None:
            parts, type_ = piece.covering(bits)[0], self.type(rest.pop(0).type)
            pattern = parts[0] if parts[0].type == type_ else ir.Unpack(tuple(parts), type_)
        if isinstance(pattern, ir.Var):
            return pattern
        whole = self.temporary(pattern.type)
        moves += invert(moved_apart(whole, pattern, origin))
        return whole

    def _in_range(self, statement: ir.Statement, setting: _Setting) -> ir.Statement:
        """Where an index has no element, nothing was swapped out, so nothing may change."""
        for index, length in setting.indices:
            if length < 1 << bit_count(index.type, self.word_size):
                test = ir.Binary("<", index, ir.Const(length, index.type))
                within = self.bound(test, ir.Scalar.BOOL, setting)
                statement = ir.If(within, (statement,), (), setting.origin)
        return statement


def _is_direct(node: typed.Expression) -> bool:
    if isinstance(node, typed.Load):
        return True
    while isinstance(node, typed.Field):
        node = node.operand
    return isinstance(node, typed.Element)
