"""Fields, elements, bits and slices."""

from qiskit_tower.checking import typed
from qiskit_tower.checking.reports import brief, has_type
from qiskit_tower.checking.type_graphs import BOOL, Type, describe
from qiskit_tower.diagnostics import Label, Span, TowerError, error, figure, suggest


def field_at(span: Span, operand: typed.Expression, number: int) -> typed.Expression:
    """`operand.number`."""
    type_ = tuple_type(operand, str(number))
    if not 1 <= number <= len(type_.parts):
        title = f"`{describe(type_)}` has no field {figure(number)}"
        help_ = f"its fields are `.1` to `.{len(type_.parts)}`"
        raise error("no-such-field", title, Label(span), help=help_)
    return _part(span, operand, number - 1, type_.parts[number - 1])


def tuple_type(operand: typed.Expression, field: str) -> Type:
    """The type of what a field is taken from."""
    type_, text = operand.type, brief(operand.span)
    if type_.kind == "tuple":
        return type_
    help_ = {
        "ptr": f"read through the pointer with `(*{text}).{field}`",
        "array": f"elements count from 0, as in `{text}[0]`",
    }.get(type_.kind)
    title = f"`{describe(type_)}` is not a tuple, so it has no fields"
    raise error("not-a-tuple", title, has_type(operand.span, type_), help=help_)


def no_such_name(span: Span, type_: Type, name: str, rivals: list[Label]) -> TowerError:
    """The error for a field name that no equivalent type has, or that `rivals` disagree on."""
    names = [own for own in type_.names if own]
    help_ = f"its fields are `.1` to `.{len(type_.parts)}`"
    if rivals:
        title = f"equivalent types have the field `{name}` in different places"
        return error("no-such-field", title, Label(span), *rivals, help=help_)
    if names:
        help_ = suggest(name, names) or f"its fields are {', '.join([f'`{n}`' for n in names])}"
    return error(
        "no-such-field", f"`{describe(type_)}` has no field `{name}`", Label(span), help=help_
    )


def _part(span: Span, operand: typed.Expression, index: int, type_: Type) -> typed.Expression:
    if isinstance(operand, typed.Constant):
        return typed.Constant(span, type_, operand.value[index])
    return typed.Field(span, type_, operand, index)


def bits_at(span: Span, operand: typed.Expression, start: int, type_: Type) -> typed.Expression:
    """The bits of an integer from `start` up."""
    if isinstance(operand, typed.Constant):
        value = operand.value >> start & (1 << (type_.size or 1)) - 1
        return typed.Constant(span, type_, value if type_.size else bool(value))
    if isinstance(operand, typed.Bits):
        return typed.Bits(span, type_, operand.operand, operand.start + start)
    return typed.Bits(span, type_, operand, start)


def check_indexable(operand: typed.Expression) -> None:
    """Check what stands before `[...]`, unless it is a pointer."""
    if operand.type.kind not in ("array", "uint"):
        title = f"`{describe(operand.type)}` has no elements and no bits to index"
        help_ = f"take a field, as in `{brief(operand.span)}.1`" if operand.type.parts else None
        raise error("not-an-array", title, has_type(operand.span, operand.type), help=help_)


def check_index(at: Span, index: int, length: int, whole: Span) -> None:
    """Check a constant index."""
    if not 0 <= index < length:
        title = f"the index {figure(index)} is out of range: the length is {length:,}"
        help_ = f"write an index from 0 to {length - 1}" if length else "it has no elements"
        labels = Label(at), Label(whole, f"this has the length {length:,}")
        raise error("index-out-of-range", title, *labels, help=help_)


def element_at(span: Span, operand: typed.Expression, at: Span, index: int) -> typed.Expression:
    """`operand[index]`, for a constant index that stands `at` some place."""
    check_index(at, index, operand.type.size, operand.span)
    if operand.type.kind == "uint":
        return bits_at(span, operand, index, BOOL)
    return _part(span, operand, index, operand.type.parts[0])


def element(span: Span, operand: typed.Expression, index: typed.Expression) -> typed.Expression:
    """`operand[index]`, for a computed index."""
    type_ = BOOL if operand.type.kind == "uint" else operand.type.parts[0]
    return typed.Element(span, type_, operand, index)


def check_slice(span: Span, operand: typed.Expression, start: int, stop: int) -> None:
    """Check `operand[start..stop]`."""
    type_ = operand.type
    if type_.kind != "uint":
        title = f"only an integer has slices, not `{describe(type_)}`"
        help_ = "take the elements one by one, in a `for` loop" if type_.kind == "array" else None
        raise error("not-an-array", title, has_type(operand.span, type_), help=help_)
    if not 0 <= start < stop <= type_.size:
        limits = f"{figure(start)}..{figure(stop)}"
        title = f"the slice {limits} is not a range of the {type_.size} bits"
        help_ = f"write `[i..j]` with 0 <= i < j <= {type_.size}; bit j is left out"
        raise error("index-out-of-range", title, Label(span), help=help_)
