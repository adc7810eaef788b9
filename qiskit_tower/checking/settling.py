"""Giving loose expressions the type that their context needs."""

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit_tower.checking import typed
from qiskit_tower.checking.environment import Workshop
from qiskit_tower.checking.numbers import Loose, fitted, folded_binary, folded_unary, unwrapping
from qiskit_tower.checking.reports import Unresolved, has_type, mismatch
from qiskit_tower.checking.type_graphs import Type, check_storable, compound, unify
from qiskit_tower.diagnostics import Label, Span
from qiskit_tower.limits import MAX_WIDTH


@dataclass(eq=False, repr=False, slots=True)
class Guess(typed.Expression):
    """A read through a `null` that nothing else gives a type, so that its use may."""

    pointer: typed.Expression


def is_loose(node: typed.Expression) -> bool:
    """Whether an expression waits for a type."""
    return isinstance(node, Loose | Guess) or (isinstance(node, typed.Pack) and node.loose)


def joint(nodes: Sequence[typed.Expression]) -> Type:
    """The type that some expressions can share, as far as their own parts say."""
    for node in nodes:
        if not is_loose(node):
            return node.type
    first = next((node for node in nodes if not isinstance(node, Guess)), nodes[0])
    if not isinstance(first, typed.Pack):
        return first.type
    shape = first.type.kind, len(first.parts)
    packs = [
        n.parts for n in nodes if isinstance(n, typed.Pack) and (n.type.kind, len(n.parts)) == shape
    ]
    if shape[0] == "array":
        return compound(
            "array", [joint([p for parts in packs for p in parts])], first.span, shape[1]
        )
    return compound("tuple", [joint(column) for column in zip(*packs, strict=True)], first.span)


class Settler:
    """Settles expressions. `waiting` has each read that needs the type of a `null`."""

    def __init__(self, workshop: Workshop) -> None:
        self.workshop = workshop
        self.waiting: list[tuple[Span, Type]] = []

    def agree(
        self, span: Span, found: Type, wanted: Type, *why: Label, help: str | None = None
    ) -> None:
        """Check that what stands at `span` has a given type."""
        if not unify(wanted, found):
            raise mismatch(span, found, wanted, *why, help=help)

    def coerce(self, node: typed.Expression, wanted: Type, *why: Label) -> typed.Expression:
        """An expression that must have a given type."""
        node = self.settle(node, wanted)
        self.agree(node.span, node.type, wanted, *why)
        return node

    def settle(self, node: typed.Expression, wanted: Type | None = None) -> typed.Expression:
        """An expression with a type: `wanted` if it can take that, and else words."""
        if isinstance(node, Loose):
            sized = wanted is not None and wanted.kind == "uint" and wanted is not node.type
            return self._integer(node, wanted if wanted and sized else self.workshop.word)
        if isinstance(node, Guess):
            if wanted is None or wanted.kind == "hole":
                self.waiting.append((node.pointer.span, node.type))
                raise Unresolved
            unify(node.type, self.workshop.word if wanted is self.workshop.loose else wanted)
            return typed.Load(node.span, node.type.resolved(), node.pointer)
        if not isinstance(node, typed.Pack) or not node.loose:
            return node
        if (
            wanted is None
            or wanted.kind != node.type.kind
            or (wanted.kind == "tuple" and len(wanted.parts) != len(node.parts))
        ):
            wanted = node.type
        members = wanted.parts * (len(node.parts) if wanted.kind == "array" else 1)
        parts = [self.settle(*pair) for pair in zip(node.parts, members, strict=True)]
        return self.pack(node.span, node.type.kind, parts, wanted.names)

    def pack(
        self,
        span: Span,
        kind: str,
        parts: list[typed.Expression],
        names: tuple[str | None, ...] = (),
    ) -> typed.Expression:
        """A tuple or an array of some expressions."""
        loose = any(is_loose(part) for part in parts)
        if kind == "tuple":
            type_ = compound(kind, [part.type for part in parts], span, 0, names)
        else:
            type_ = compound(kind, [joint(parts)], span, len(parts))
            for part in () if loose else parts[1:]:
                if not unify(parts[0].type, part.type):
                    self.coerce(part, parts[0].type, has_type(parts[0].span, parts[0].type))
        values = [part.value for part in parts if isinstance(part, typed.Constant)]
        if len(values) == len(parts):
            return typed.Constant(span, type_, tuple(values))
        if not loose:
            check_storable(type_, span)
        return typed.Pack(span, type_, parts, loose)

    def any_width(self, node: typed.Expression, least: int = 0) -> typed.Expression:
        """An integer where any width will do. It has the bits that its constants need.

        One that is exact has at least `least` bits.
        """
        word_size = self.workshop.word_size
        if not isinstance(node, Loose):
            return self.settle(node, self.workshop.word)
        bits = node.bits_needed(word_size)
        if not node.is_exact(word_size):
            return self._integer(node, self.workshop.integer(bits))
        return fitted(node, self.workshop.integer(min(max(bits, least), MAX_WIDTH)), word_size)

    def amount(self, node: typed.Expression, shifted: Type) -> typed.Expression:
        """A shift amount. For more than a word, a constant one does not wrap at the word size."""
        return self.any_width(unwrapping(node) if shifted.size > self.workshop.word_size else node)

    def _integer(self, node: typed.Expression, type_: Type) -> typed.Expression:
        assert isinstance(node, Loose)
        word_size = self.workshop.word_size
        if node.is_exact(word_size if type_.size == word_size else None):
            return fitted(node, type_, word_size)
        left = self._integer(node.operands[0], type_)
        if node.operator == "lnot":
            return folded_unary(typed.Unary(node.span, type_, "lnot", left))
        if node.operator in ("lsl", "lsr"):
            right = self.amount(node.operands[1], type_)
        else:
            right = self._integer(node.operands[1], type_)
        return folded_binary(typed.Binary(node.span, type_, node.operator, left, right))
