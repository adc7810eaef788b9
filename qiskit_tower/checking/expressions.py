"""From expressions as they are written to typed ones, with constants worked out."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

from qiskit_tower.checking import operators, selections, typed
from qiskit_tower.checking.calls import check_call
from qiskit_tower.checking.context import Context
from qiskit_tower.checking.environment import Environment
from qiskit_tower.checking.exactness import checked_index, exactly, known_integer
from qiskit_tower.checking.inference import fields_named
from qiskit_tower.checking.namespaces import (
    Argument,
    ConstantName,
    Namespace,
    Signature,
    StaticName,
    ValueName,
)
from qiskit_tower.checking.numbers import Loose
from qiskit_tower.checking.reports import Unresolved, brief, chain_too_long, has_type
from qiskit_tower.checking.settling import Guess, Settler, is_loose
from qiskit_tower.checking.type_graphs import (
    BOOL,
    UNIT,
    Type,
    compound,
    default_of,
    describe,
    field_count,
)
from qiskit_tower.checking.written_types import type_of
from qiskit_tower.diagnostics import Label, Span, TowerError, error, suggest
from qiskit_tower.limits import MAX_CHAIN
from qiskit_tower.syntax import tree

# The type of each `null`, which outlives one pass over a function.
Holes = dict[tuple[tree.Literal, typed.Rounds], Type]
_FIELDS_PER_OPERATION = 32
_DECIDING = {"&&": False, "||": True}


class ExpressionChecker(Settler):
    """Types expressions in a context. When `guessing`, no later statement will fix a `null`."""

    def __init__(self, environment: Environment, function: Signature | None = None) -> None:
        super().__init__(environment.workshop)
        self.environment, self.namespace = environment, environment.namespace
        self.function = function
        self.context = Context()
        self.rounds: typed.Rounds = ()
        self.holes: Holes = {}
        self.guessing, self.skips_dead_code = False, True

    def inside(self, environment: Environment) -> "ExpressionChecker":
        """A checker for the head of another declaration."""
        return ExpressionChecker(environment)

    def within(
        self, namespace: Namespace, parameters: Mapping[str, Argument]
    ) -> "ExpressionChecker":
        """A checker for the defaults of another declaration."""
        return self.inside(replace(self.environment, namespace=namespace, parameters=parameters))

    def without_variables(self) -> "ExpressionChecker":
        """A checker that sees only the constants of this one."""
        other = copy(self)
        other.context = Context()
        return other

    def spend(self, span: Span, operations: int = 1) -> None:
        """Count operations, if they come from a loop or an instance."""
        if self.rounds or self.environment.trail.start:
            self.workshop.foresee(operations, span)
            self.workshop.unrolled += operations

    def spend_on(self, node: typed.Expression) -> typed.Expression:
        """Count a large value that is handled whole as several operations."""
        if node.type.parts:
            self.spend(node.span, field_count(node.type) // _FIELDS_PER_OPERATION)
        return node

    def expect(self, node: tree.Term, wanted: Type, *why: Label) -> typed.Expression:
        """An expression that must have a given type."""
        if isinstance(node, tree.Call):
            return self.coerce(check_call(self, node, wanted), wanted, *why)
        return self.coerce(self.loose(node), wanted, *why)

    def constant(self, node: tree.Term) -> int:
        """The value of a constant expression."""
        value = exactly(self, node)
        if (known := known_integer(value)) is not None:
            return known
        if isinstance(value, typed.Constant):
            self.agree(node.span, value.type, self.workshop.word)
        title = "this is not known when compiling, but a constant must stand here"
        help_ = "use numbers, `const` names, loop variables, `bit_length` and `width_of`"
        raise error("not-constant", title, Label(node.span), help=help_)

    def loose(self, node: tree.Term, depth: int = 0) -> typed.Expression:
        """An expression whose literals may still wait for their width."""
        depth, span = depth + 1, node.span
        if depth > MAX_CHAIN:
            raise chain_too_long(span, "operators")
        self.spend(span)
        match node:
            case tree.Name():
                return self._name(node)
            case tree.Literal():
                return self._literal(node)
            case tree.Binary(operator=sign):
                has_call = isinstance(node.left, tree.Call) or isinstance(node.right, tree.Call)
                if has_call and sign not in (*_DECIDING, "lsl", "lsr"):
                    return self._beside_call(node, depth)
                left = self.loose(node.left, depth)
                known = left.value if isinstance(left, typed.Constant) else None
                if self.skips_dead_code and sign in _DECIDING and known is _DECIDING[sign]:
                    return left
                return operators.binary(
                    self, node, self.spend_on(left), self.loose(node.right, depth)
                )
            case tree.Unary():
                return operators.unary(self, node, self.loose(node.operand, depth))
            case tree.Tuple(fields=parts):
                return self.pack(span, "tuple", [self.loose(part, depth) for part in parts])
            case tree.Array(elements=parts):
                return self.pack(span, "array", [self.loose(part, depth) for part in parts])
            case tree.Projection(operand=operand, number=number):
                return selections.field_at(span, self.settle(self.loose(operand, depth)), number)
            case tree.Member():
                return self._member(node, depth)
            case tree.Index():
                return self._index(node, depth)
            case tree.Slice():
                return self._slice(node, self.loose(node.operand, depth))
            case tree.Cast(operand=operand, type=written):
                return operators.cast(
                    self, node, self.loose(operand, depth), type_of(self, written)
                )
            case tree.Load(pointer=pointer):
                return self._load(span, self.settle(self.loose(pointer, depth)))
            case tree.Default(type=written):
                type_ = type_of(self, written)
                return self.spend_on(typed.Constant(span, type_, default_of(type_)))
            case tree.Call():
                return check_call(self, node)
            case tree.Alloc():
                title = "`alloc` must stand alone on the right of a `let`"
                help_ = f"bind it first: `with {{ let p <- {brief(span)}; }} do {{ ... }}`"
                raise error("nested-call", title, Label(span), help=help_)
        help_ = f"the number of its bits is `width_of::<{brief(span)}>()`"
        raise error("not-constant", "expected a constant, found a type", Label(span), help=help_)

    def _beside_call(self, node: tree.Binary, depth: int) -> typed.Expression:
        """An operator with a call as an operand, whose result has the other operand's type."""
        on_right = isinstance(node.right, tree.Call)
        call = node.right if on_right else node.left
        assert isinstance(call, tree.Call)
        try:
            other = self.loose(node.left if on_right else node.right, depth)
        except Unresolved:
            if not on_right:
                check_call(self, call)  # It may fix the `null` that the other operand waits for.
            raise
        says = not is_loose(other) and other.type.kind != "ptr"
        self.spend(call.span)
        result = check_call(self, call, other.type if says else None)
        left, right = (other, result) if on_right else (result, other)
        return operators.binary(self, node, self.spend_on(left), right)

    def _literal(self, node: tree.Literal) -> typed.Expression:
        value = node.value
        if value is None:
            type_ = self.holes.setdefault((node, self.rounds), Type("ptr", [Type("hole")]))
            return typed.Constant(node.span, type_, None)
        if isinstance(value, bool | tuple):
            return typed.Constant(node.span, BOOL if isinstance(value, bool) else UNIT, value)
        return Loose(node.span, self.workshop.loose, value, value)

    def _load(self, span: Span, pointer: typed.Expression) -> typed.Expression:
        if pointer.type.kind != "ptr":
            title = f"`*` needs a pointer, not `{describe(pointer.type)}`"
            raise error("not-a-pointer", title, has_type(pointer.span, pointer.type))
        cell = pointer.type.pointee
        if cell.kind != "hole":
            return typed.Load(span, cell, pointer)
        guess = Guess(span, cell, pointer)
        return guess if self.guessing else self.settle(guess)

    def _member(self, node: tree.Member, depth: int) -> typed.Expression:
        head, name = node.operand, node.name.text
        if isinstance(head, tree.Name) and head.module is None:
            is_value = head.text in self.context.bound or self.namespace.knows(("value", head.text))
            is_module = head.text in self.namespace.modules and not is_value
            if is_module or self.namespace.module_has(head.text, ("value", name)):
                return self._name(tree.Name(node.span, name, head.text))
        operand = self.settle(self.loose(head, depth))
        type_ = selections.tuple_type(operand, name)
        if name in type_.names:
            return selections.field_at(node.span, operand, type_.names.index(name) + 1)
        found = fields_named(self, type_, name, node.span)
        if len(found) != 1:
            raise selections.no_such_name(node.name.span, type_, name, list(found.values()))
        return selections.field_at(node.span, operand, next(iter(found)) + 1)

    def _index(self, node: tree.Index, depth: int) -> typed.Expression:
        operand = self.loose(node.operand, depth)
        operand = operand if isinstance(operand, Loose) else self.settle(operand)
        index = checked_index(self, node.index, operand.type, depth)
        index = self.settle(index) if isinstance(index, Loose) and index.negated else index
        known = known_integer(index)
        if isinstance(operand, Loose):
            operand = self.any_width(operand, (known or 0) + 1)
        if operand.type.kind != "ptr":
            selections.check_indexable(operand)
            if known is None:
                if not isinstance(operand, typed.Constant):
                    self.spend_on(operand)
                return selections.element(node.span, operand, operators.offset(self, index))
            return selections.element_at(node.span, operand, index.span, known)
        first = operand.value if isinstance(operand, typed.Constant) else None
        if first is not None and known is not None:
            selections.check_index(
                index.span, known, first.static.size - first.offset, operand.span
            )
            address = typed.Address(first.static, first.offset + known)
            return self._load(node.span, typed.Constant(operand.span, operand.type, address))
        if known == 0:
            return self._load(node.span, operand)
        moved = typed.Binary(
            operand.span, operand.type, "+", operand, operators.offset(self, index)
        )
        return self._load(node.span, moved)

    def _slice(self, node: tree.Slice, operand: typed.Expression) -> typed.Expression:
        start, stop = self.constant(node.start), self.constant(node.stop)
        operand = self.any_width(operand, stop)
        selections.check_slice(node.span, operand, start, stop)
        return selections.bits_at(node.span, operand, start, self.workshop.integer(stop - start))

    def _name(self, node: tree.Name) -> typed.Expression:
        text, span = node.text, node.span
        if node.module is None:
            for counter, value in reversed(self.rounds):
                if counter == text:
                    return Loose(span, self.workshop.loose, value)
            if binding := self.context.use(text):
                if binding.type is None:
                    raise Unresolved
                return typed.Variable(span, binding.type, text)
            if isinstance(given := self.environment.parameters.get(text), int):
                return Loose(span, self.workshop.loose, given)
            later = self.namespace.upcoming.get(("value", text))
            if isinstance(later, tree.Static) and ("value", text) not in self.namespace.declared:
                # A static is visible even above its declaration.
                return _value_of(self, span, self.within(self.namespace, {}).static(later))
            if text == "word_size" and not self.namespace.meanings(("value", text)):
                size = self.workshop.word_size
                return Loose(span, self.workshop.loose, size, size)
            if not self.namespace.knows(("value", text)):
                raise self._unbound(node)
        return _value_of(self, span, self.namespace.resolve(ValueName, node))

    def static(self, static: tree.Static) -> StaticName:
        """The symbol for a static declaration."""
        if static not in self.workshop.statics:
            written = static.type
            if not isinstance(written, tree.Index):
                help_ = f"write `{brief(written.span)}[1]` for one cell"
                title = f"the type of `{static.name.text}` needs a number of cells"
                raise error("static-size", title, Label(written.span), help=help_)
            if static in self.workshop.reading:
                title = f"the type of `{static.name.text}` depends on its own value"
                raise error("not-constant", title, Label(written.span))
            self.workshop.reading.add(static)
            try:
                type_ = compound("ptr", [type_of(self, written.operand)], static.span)
                size = self.constant(written.index)
            finally:
                self.workshop.reading.remove(static)
            self.workshop.statics[static] = StaticName(static.name, type_, size)
        return self.workshop.statics[static]

    def _unbound(self, node: tree.Name) -> TowerError:
        name, at = node.text, Label(node.span)
        if ended := self.context.ended.get(name):
            title = f"`{name}` is no longer bound"
            if ended.text == "with":
                label = Label(ended, "reversing this block un-assigned it")
                help_ = f"use `{name}` inside the `do` block, or copy it there to another variable"
                return error("unbound-variable", title, at, label, help=help_)
            return error("unbound-variable", title, at, Label(ended, "un-assigned here"))
        if self.function and name == self.function.bound:
            title = f"the bound `{name}` is not a value"
            help_ = f"it can stand only in a call's brackets, as in `[{name}-1]`; pass a `uint` too"
            return error("bound-as-value", title, at, help=help_)
        others = [*self.context.bound, *self.namespace.visible("value"), *dict(self.rounds)]
        near = suggest(name, [*others, "word_size", "true", "false", "null"])
        if self.namespace.meanings(("function", name)):
            near = f"`{name}` is a function; call it as `{name}(...)`"
        elif name in self.environment.parameters:
            near = f"`{name}` is a type; for a number, declare the parameter as `const {name}`"
        elif self.namespace.meanings(("type", name)):
            near = f"`{name}` is a type; the number of its bits is `width_of::<{name}>()`"
        return error("unknown-variable", f"there is no variable `{name}`", at, help=near)


def _value_of(checker: ExpressionChecker, span: Span, symbol: ValueName) -> typed.Expression:
    if isinstance(symbol, StaticName):
        return typed.Constant(span, symbol.type, typed.Address(symbol))
    assert isinstance(symbol, ConstantName)
    if symbol.type is None:
        return Loose(span, checker.workshop.loose, symbol.value)
    return typed.Constant(span, symbol.type, symbol.value)
