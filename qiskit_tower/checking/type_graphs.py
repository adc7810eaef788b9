"""Types as graphs. A recursive type is a cycle, and the pointee of a `null` starts as a hole."""

from collections.abc import Sequence

from qiskit_tower.diagnostics import Label, Span, error
from qiskit_tower.limits import MAX_TYPE_DEPTH, MAX_TYPE_FIELDS

_DESCRIBED_PARTS = 40


class Type:
    """A node whose `kind` is `unit`, `bool`, `uint`, `ptr`, `tuple` or `hole`.

    Holes stand only under `ptr`, so every cycle passes through a pointer. A filled hole has its
    type as its one part. Nodes other than holes never change once their declaration is checked.
    """

    __slots__ = ("depth", "fields", "kind", "name", "parts", "rank")

    def __init__(self, kind: str, parts: Sequence["Type"] = (), name: str | None = None) -> None:
        self.kind = kind
        self.parts = tuple(parts)
        self.name = name
        # For a hole: the longest chain of filled holes that ends in it.
        self.rank = 0
        self.depth: int = 1 + max([part.depth for part in parts], default=-1)
        self.fields: int = sum([part.fields for part in parts]) if kind == "tuple" else 1

    @property
    def pointee(self) -> "Type":
        """What a pointer type leads to, which is a hole only while that is unknown."""
        return self.parts[0].resolved()

    def become(self, other: "Type") -> None:
        """Take the shape of a type that may lead back to this one, which closes a cycle."""
        self.kind, self.parts = other.kind, other.parts
        self.depth, self.fields = other.depth, other.fields

    def resolved(self) -> "Type":
        """This type, seen through filled holes."""
        while self.kind == "hole" and self.parts:
            self = self.parts[0]
        return self


UNIT, BOOL, UINT = Type("unit"), Type("bool"), Type("uint")
SCALARS = {scalar.kind: scalar for scalar in (UNIT, BOOL, UINT)}


def compound(kind: str, parts: Sequence[Type], span: Span) -> Type:
    """A pointer or tuple type.

    Raises:
        TowerError: If it is past the limits on types.
    """
    type_ = Type(kind, parts)
    if type_.fields > MAX_TYPE_FIELDS:
        title = f"this type has {type_.fields:,} fields in all; the limit is {MAX_TYPE_FIELDS:,}"
        raise error("type-too-large", title, Label(span), help="keep large data behind pointers")
    if type_.depth > MAX_TYPE_DEPTH:
        title = f"this type is nested deeper than the limit of {MAX_TYPE_DEPTH} levels"
        raise error("type-too-deep", title, Label(span), help="use flat tuples or a recursive type")
    return type_


def unify(first: Type, second: Type) -> bool:
    """Make two types equivalent by filling holes. On failure no hole is filled."""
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
        elif left.kind == right.kind and len(left.parts) == len(right.parts):
            assumed[right] = left
            waiting += zip(left.parts, right.parts, strict=True)
        else:
            for hole in filled:
                hole.parts = ()
            return False
    return True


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
        return f"ptr<{parts[0]}>" if node.kind == "ptr" else f"({', '.join(parts)})"

    return text(type_, ())
