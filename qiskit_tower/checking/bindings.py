"""Statements that hold no others: what they bind, and which places they change."""

from contextlib import suppress

from qiskit_tower.checking import operators, typed
from qiskit_tower.checking.built_ins import check_form, is_built_in
from qiskit_tower.checking.calls import check_call
from qiskit_tower.checking.context import Binding
from qiskit_tower.checking.expressions import ExpressionChecker
from qiskit_tower.checking.overlaps import check_apart, reads_of
from qiskit_tower.checking.places import is_same_place, place_of
from qiskit_tower.checking.reports import Unresolved, brief, has_type
from qiskit_tower.checking.settling import Guess, is_loose, joint
from qiskit_tower.checking.type_graphs import BOOL, Type, check_storable, compound, describe, unify
from qiskit_tower.checking.written_types import check_distinct, type_of
from qiskit_tower.diagnostics import Label, TowerError, error
from qiskit_tower.syntax import tree


class SimpleChecker(ExpressionChecker):
    """Checks one statement, and changes its context as that does."""

    def place(self, node: tree.Term, verb: str) -> typed.Expression:
        """What a statement changes."""
        found = self.loose(node)
        if isinstance(found, Guess):
            return found
        place = place_of(found)
        if place.is_writable:
            return found
        text, at = brief(node.span), Label(node.span)
        if isinstance(place.root, typed.Constant) or (
            is_loose(found) and isinstance(node, tree.Name)
        ):
            title = f"`{text}` is a constant, so it cannot be {verb}"
            raise error(
                "constant-changed", title, at, help=f"work on a copy: `let copy <- {text};`"
            )
        help_ = "name a variable, a cell, or a field, element, bit or slice of one"
        raise error("not-a-place", f"this is a value, so it cannot be {verb}", at, help=help_)

    def swap(self, swap: tree.Swap) -> typed.Body:
        """`<->`."""
        # A cell takes its type from the other side, if nothing has fixed it yet.
        outer = self.guessing
        self.guessing |= isinstance(swap.left, tree.Load) or isinstance(swap.right, tree.Load)
        try:
            left, right = self.place(swap.left, "swapped"), self.place(swap.right, "swapped")
        finally:
            self.guessing = outer
        shared = joint([left, right])
        left, right = self.settle(left, shared), self.settle(right, shared)
        shown = left.pointer if isinstance(left, typed.Load) else left
        self.agree(right.span, right.type, left.type, has_type(shown.span, shown.type))
        if is_same_place(self.spend_on(left), right):
            return []
        return [typed.Swap(swap.span, self.rounds, left, right)]

    def update(self, update: tree.Update) -> typed.Body:
        """`+=`, `-=` or `^=`."""
        target = self.settle(self.place(update.target, "changed"))
        operators.check_operand(f"{update.operator}=", target)
        value = self._alone_or_loose(update.value, target.type)
        if target.type.kind == "ptr":
            value = operators.offset(self, value)
        else:
            value = self.settle(value, target.type)
            both = value.type.kind == target.type.kind == "uint"
            if not both or value.type.size > target.type.size:
                self.agree(value.span, value.type, target.type, has_type(target.span, target.type))
        self.spend_on(target)
        return [typed.Update(update.span, self.rounds, update.operator, target, value)]

    def _alone_or_loose(self, node: tree.Term, wanted: Type | None) -> typed.Expression:
        return check_call(self, node, wanted) if isinstance(node, tree.Call) else self.loose(node)

    def whole_value(self, node: tree.Term, wanted: Type | None) -> typed.Expression:
        """The right side of a `let`, where `alloc` and any call may stand."""
        if isinstance(node, tree.Alloc):
            return typed.Alloc(node.span, compound("ptr", [type_of(self, node.type)], node.span))
        value = self._alone_or_loose(node, wanted)
        if isinstance(value, typed.Call) and isinstance(node, tree.Call):
            value.alone = True
        return value

    def let(self, let: tree.Let) -> typed.Body:
        """An assignment or an un-assignment."""
        if let.target.span == let.value.span and is_built_in(self, let.value, "assume"):
            assert isinstance(let.value, tree.Call)
            check_form(let.value)
            return [typed.Assume(let.span, self.rounds, self.expect(let.value.arguments[0], BOOL))]
        names = tree.names_in(let.target)
        check_distinct(names, "pattern")
        for name in names:
            if name.text in dict(self.rounds) or (let.undo and name.text not in self.context.bound):
                self.place(name, "un-assigned" if let.undo else "bound again")
        made: typed.Body = []
        types: dict[str, Type] = {}
        with suppress(Unresolved):
            value = self.spend_on(self._value(let))
            target = self._pattern(
                let, let.target, type_of(self, let.type) if let.type else None, value
            )
            variables = [p for p in typed.parts_of(target) if isinstance(p, typed.Variable)]
            if let.undo:
                # Now, or the missing variable would be blamed first.
                check_apart([*variables], reads_of(value), False)
            types = {variable.name: variable.type for variable in variables}
            made.append(typed.Let(let.span, self.rounds, target, value, let.undo))
        for name in names:
            if let.undo:
                self.context.unbind(name.text, name.span)
            elif binding := self.context.bound.get(name.text):
                raise _already_bound(name, binding)
            else:
                self.context.bind(name.text, types.get(name.text), name.span)
        return made

    def _value(self, let: tree.Let) -> typed.Expression:
        if let.type is not None:
            wanted = type_of(self, let.type)
            why = Label(let.type.span, "the stated type")
            return self.coerce(self.whole_value(let.value, wanted), wanted, why)
        held = None
        if let.undo or not tree.names_in(let.target):
            with suppress(Unresolved):
                held = self.loose(let.target)
        firm = held is not None and let.undo and not is_loose(held)
        value = self.whole_value(let.value, held.type if held and firm else None)
        return self.settle(value, joint([value, held]) if held else None)

    def _pattern(
        self, let: tree.Let, pattern: tree.Term, type_: Type | None, value: typed.Expression
    ) -> typed.Expression:
        type_, span = type_ or value.type, pattern.span
        if isinstance(pattern, tree.Tuple | tree.Array):
            is_tuple = isinstance(pattern, tree.Tuple)
            parts = pattern.fields if isinstance(pattern, tree.Tuple) else pattern.elements
            count = len(type_.parts) if is_tuple else type_.size
            if type_.kind != ("tuple" if is_tuple else "array") or count != len(parts):
                shape = f"{len(parts)} {'fields' if is_tuple else 'elements'}"
                title = f"a pattern of {shape} cannot take `{describe(type_)}`"
                raise error("pattern-shape", title, Label(span), has_type(value.span, value.type))
            pairs = zip(parts, type_.members, strict=True)
            return typed.Pack(span, type_, [self._pattern(let, p, t, value) for p, t in pairs])
        if span == let.value.span and type_.kind != "unit":
            title = f"this call returns `{describe(type_)}`, which cannot be dropped"
            help_ = f"bind it: `let result <- {brief(span)};`"
            raise error("dropped-result", title, Label(span), help=help_)
        check_storable(type_, span)
        if isinstance(pattern, tree.Name) and not let.undo:
            return typed.Variable(span, type_, pattern.text)
        own = self.settle(self.loose(pattern), type_)
        if not unify(own.type, type_):
            self.agree(span, own.type, type_, has_type(value.span, value.type))
        return own


def _already_bound(name: tree.Name, binding: Binding) -> TowerError:
    labels = [Label(name.span, "bound again here")]
    if binding.span:
        labels.append(Label(binding.span, "first bound here"))
    help_ = f"choose another name, or first un-assign it with `let {name.text} -> ...;`"
    return error("already-bound", f"`{name.text}` is already bound", *labels, help=help_)
