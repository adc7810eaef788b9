"""Types as graphs. A recursive type is a cycle, and the pointee of a `null` starts as a hole."""

from collections.abc import Sequence
from typing import Any

from qiskit_tower.diagnostics import Label, Span, error, figure
from qiskit_tower.limits import (
    MAX_QUBITS,
    MAX_TABLE_BITS,
    MAX_TABLE_FIELDS,
    MAX_TYPE_DEPTH,
    MAX_TYPE_FIELDS,
)

_DESCRIBED_PARTS = 40


class Type:
    """A node whose `kind` is `unit`, `bool`, `uint`, `ptr`, `tuple`, `array` or `hole`.

    `size` is the width of an integer or the length of an array, and `names` are a tuple's fields.
    A `knot` stands for a declared type while its definition is read.

    Holes stand only under `ptr`, so every cycle passes through a pointer. A filled hole has its
    type as its one part. Nodes other than holes never change once their declaration is checked.
    """

    __slots__ = ("depth", "fields", "kind", "name", "names", "parts", "rank", "size")

    def __init__(
        self,
        kind: str,
        parts: Sequence["Type"] = (),
        name: str | None = None,
        size: int = 0,
        names: tuple[str | None, ...] = (),
    ) -> None:
        self.kind = kind
        self.parts = tuple(parts)
        self.name, self.size, self.names = name, size, names
        # For a hole: the longest chain of filled holes that ends in it.
        self.rank = 0
        self.depth: int = 1 + max([part.depth for part in parts], default=-1)
        # Those that are written out: the elements of an array count once.
        self.fields: int = 1 if kind == "ptr" else sum([part.fields for part in parts]) or 1

    @property
    def pointee(self) -> "Type":
        """What a pointer type leads to, which is a hole only while that is unknown."""
        return self.parts[0].resolved()

    @property
    def members(self) -> tuple["Type", ...]:
        """The type of each field of a tuple, or of each element of an array."""
        return self.parts * self.size if self.kind == "array" else self.parts

    def become(self, other: "Type") -> None:
        """Take the shape of a type that may lead back to this one, which closes a cycle."""
        self.kind, self.parts = other.kind, other.parts
        self.size, self.names = other.size, other.names
        self.depth, self.fields = other.depth, other.fields

    def resolved(self) -> "Type":
        """This type, seen through filled holes."""
        while self.kind == "hole" and self.parts:
            self = self.parts[0]
        return self


UNIT, BOOL = Type("unit"), Type("bool")


def integer(bits: int, word_size: int) -> Type:
    """The unsigned integers of a width."""
    return Type("uint", (), "uint" if bits == word_size else f"uint<{bits}>", bits)


def _total(type_: Type, of_bits: bool) -> int:
    if type_.kind == "tuple":
        return sum([_total(part, of_bits) for part in type_.parts])
    if type_.kind == "array":
        return type_.size * (_total(type_.parts[0], of_bits) or not of_bits)
    return {"uint": type_.size, "unit": 0}.get(type_.kind, 1) if of_bits else 1


def bit_count(type_: Type) -> int:
    """The width of a type. A pointer's depends on the heap, and counts as 1."""
    return _total(type_, True)


def field_count(type_: Type) -> int:
    """How many integers, booleans and pointers a value has."""
    return _total(type_, False)


def inner_types(type_: Type) -> list[Type]:
    """A type and all that it holds, short of what its pointers lead to."""
    found, seen = [type_], {type_}
    for node in found:
        fresh = [] if node.kind == "ptr" else [part for part in node.parts if part not in seen]
        seen.update(fresh)
        found += fresh
    return found


def holds_pointer(type_: Type) -> bool:
    """Whether a pointer is part of a type."""
    return any(node.kind == "ptr" for node in inner_types(type_))


def default_of(type_: Type) -> Any:
    """The value whose bits are all zero."""
    if type_.kind == "array":
        return (default_of(type_.parts[0]),) * type_.size
    if type_.kind in ("tuple", "unit"):
        return tuple([default_of(part) for part in type_.parts])
    return {"bool": False, "uint": 0}.get(type_.kind)


def check_storable(type_: Type, span: Span) -> None:
    """Refuse a type that is too large for qubits, as that of a table may be."""
    if type_.parts and (size := max(bit_count(type_), field_count(type_))) > MAX_QUBITS:
        title = f"a `{describe(type_)}` would take {size:,} qubits; the limit is {MAX_QUBITS:,}"
        help_ = "only a `const` can be this large: name it where you need it, and index it there"
        raise error("type-too-large", title, Label(span), help=help_)


def compound(
    kind: str, parts: Sequence[Type], span: Span, size: int = 0, names: tuple[str | None, ...] = ()
) -> Type:
    """A pointer, tuple or array type.

    Raises:
        TowerError: If it is past the limits on types.
    """
    type_ = Type(kind, parts, None, size, names)
    if type_.fields > MAX_TYPE_FIELDS:
        title = f"this type has {type_.fields:,} fields in all; the limit is {MAX_TYPE_FIELDS:,}"
        raise error("type-too-large", title, Label(span), help="keep large data behind pointers")
    if type_.depth > MAX_TYPE_DEPTH:
        title = f"this type is nested deeper than the limit of {MAX_TYPE_DEPTH} levels"
        raise error("type-too-deep", title, Label(span), help="use flat tuples or a recursive type")
    if kind == "ptr":
        check_storable(parts[0], span)
    elif kind == "array" or any(part.kind == "array" for part in parts):
        sizes = (
            (field_count(type_), MAX_TABLE_FIELDS, "fields"),
            (bit_count(type_), MAX_TABLE_BITS, "bits"),
        )
        for count, limit, unit in sizes:
            if count > limit:
                title = f"this type has {figure(count)} {unit} in all; the limit is {limit:,}"
                raise error("type-too-large", title, Label(span), help="use a shorter array")
    return type_


def unify(first: Type, second: Type, named_alike: bool = False) -> bool:
    """Make two types equivalent by filling holes. On failure no hole is filled.

    With `named_alike`, their fields must have the same names too.
    """
    if first is second:
        return True
    # Nodes already assumed equivalent, as a union-find forest; that ends the walk on cycles.
    assumed: dict[Type, Type] = {}

    def leader(type_: Type) -> Type:
        type_ = type_.resolved()
        while type_ in assumed:
            type_ = assumed[type_]
        return type_

    filled = []
    waiting = [(first, second)]
    while waiting:
        left, right = waiting.pop()
        left, right = leader(left), leader(right)
        if left is right:
            continue
        if "hole" in (left.kind, right.kind):
            hole, other = (right, left) if right.kind == "hole" else (left, right)
            if other.kind == "hole":
                hole, other = (other, hole) if hole.rank > other.rank else (hole, other)
                other.rank = max(other.rank, hole.rank + 1)
            hole.parts = (other,)
            filled.append(hole)
        elif _same_shape(left, right) and (left.names == right.names or not named_alike):
            assumed[right] = left
            waiting += zip(left.parts, right.parts, strict=True)
        else:
            for hole in filled:
                hole.parts = ()
            return False
    return True


def _same_shape(left: Type, right: Type) -> bool:
    alike = (left.kind, left.size, len(left.parts)) == (right.kind, right.size, len(right.parts))
    return alike and left.kind != "knot"


def reachable(roots: Sequence[Type]) -> list[Type]:
    """Every node that the roots lead to, filled holes left out."""
    found = list(dict.fromkeys([root.resolved() for root in roots]))
    seen = set(found)
    for type_ in found:
        for part in type_.parts:
            part = part.resolved()
            if part not in seen:
                seen.add(part)
                found.append(part)
    return found


def is_open(type_: Type) -> bool:
    """Whether a type still has an empty hole."""
    return any(node.kind == "hole" for node in reachable([type_]))


def describe(type_: Type, hole: str = "?") -> str:
    """A type as the user would write it, cut short if it is long or an unnamed cycle."""
    budget = _DESCRIBED_PARTS

    def text(node: Type, inside: tuple[Type, ...]) -> str:
        nonlocal budget
        budget -= 1
        node = node.resolved()
        if node.name or not node.parts:
            return node.name or (hole if node.kind == "hole" else node.kind)
        if node in inside:
            return "..."
        parts = []
        for part in node.parts:
            parts.append(text(part, (*inside, node)) if budget > 0 else "...")
            if budget <= 0 and parts[-1] == "...":
                break
        if node.kind == "array":
            return f"{parts[0]}[{node.size}]"
        return f"ptr<{parts[0]}>" if node.kind == "ptr" else f"({', '.join(parts)})"

    return text(type_, ())
