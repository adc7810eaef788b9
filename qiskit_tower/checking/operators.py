"""The types that operators take and give."""

from qiskit_tower.checking import typed
from qiskit_tower.checking.numbers import COMPARE, Loose, exact, folded_binary, folded_unary
from qiskit_tower.checking.reports import brief, has_type
from qiskit_tower.checking.settling import Guess, Settler, joint
from qiskit_tower.checking.type_graphs import (
    BOOL,
    Type,
    bit_count,
    check_storable,
    describe,
    holds_pointer,
    unify,
)
from qiskit_tower.diagnostics import Label, Span, error
from qiskit_tower.syntax import tree

_ANY = ("uint", "bool", "tuple", "array", "unit")
# The kinds of type that an operator takes as its only or left operand.
_OPERANDS = {
    **dict.fromkeys(("not", "||", "&&"), ("bool",)),
    **dict.fromkeys(("lnot", "lor", "land", "lsl", "lsr", "*", "/", "%"), ("uint",)),
    **dict.fromkeys(("test", "+", "-", "+=", "-="), ("uint", "ptr")),
    **dict.fromkeys(("^", "^=", "<", "<=", ">", ">="), _ANY),
    **dict.fromkeys(("==", "!="), (*_ANY, "ptr")),
}
_COUNTERPARTS = {
    ("not", "uint"): "`lnot x` flips every bit, and `test x` asks whether it is 0",
    ("not", "ptr"): "`test p` asks whether it is null",
    ("&&", "uint"): "the bitwise operator is `land`",
    ("||", "uint"): "the bitwise operator is `lor`",
    ("lnot", "bool"): "write `not`",
    ("test", "bool"): "write `not`",
    ("land", "bool"): "write `&&`",
    ("lor", "bool"): "write `||`",
    ("+=", "bool"): "flip it with `^=`",
    **{
        (sign, "array"): "take the elements one by one, in a `for` loop"
        for sign in ("+", "-", "+=", "-=", "*")
    },
}


def check_operand(sign: str, node: typed.Expression) -> None:
    """Check the only or left operand of an operator."""
    kinds, type_ = _OPERANDS[sign], node.type
    if kinds is _ANY and holds_pointer(type_):
        takes, help_ = "a value without pointers", "pointers have only `==` and `!=`"
    elif type_.kind not in kinds:
        takes = " or ".join(["a pointer" if kind == "ptr" else f"`{kind}`" for kind in kinds])
        help_ = _COUNTERPARTS.get((sign, type_.kind), "")
    else:
        return
    title = f"`{sign}` takes {takes}, not `{describe(type_)}`"
    raise error("operand-type", title, has_type(node.span, type_), help=help_ or None)


def unary(settler: Settler, node: tree.Unary, operand: typed.Expression) -> typed.Expression:
    """`not`, `lnot` or `test`."""
    sign = node.operator
    if isinstance(operand, Loose) and sign == "lnot":
        return Loose.of(node.span, sign, operand)
    operand = settler.any_width(operand) if sign == "test" else settler.settle(operand, BOOL)
    check_operand(sign, operand)
    return folded_unary(
        typed.Unary(node.span, operand.type if sign == "lnot" else BOOL, sign, operand)
    )


def binary(
    settler: Settler, node: tree.Binary, left: typed.Expression, right: typed.Expression
) -> typed.Expression:
    """Any operator between two operands."""
    sign, span = node.operator, node.span
    if sign in ("lsl", "lsr"):
        return _shift(settler, node, left, right)
    if isinstance(left, Loose) and isinstance(right, Loose) and sign not in ("||", "&&"):
        both = Loose.of(span, sign, left, right)
        if sign not in COMPARE:
            return both
        if both.is_exact(settler.workshop.word_size):
            return typed.Constant(span, BOOL, COMPARE[sign](exact(left), exact(right)))
    if sign in ("+", "-") and left.type.kind == "ptr":
        return typed.Binary(span, left.type, sign, left, offset(settler, right))
    _check_precedence(node, left, right)
    shared = BOOL if sign in ("||", "&&") else joint([left, right])
    left, right = settler.settle(left, shared), settler.settle(right, shared)
    check_operand(sign, left)
    if not unify(left.type, right.type):
        help_ = "write the pointer first" if sign == "+" and right.type.kind == "ptr" else None
        check_operand(sign, right)
        if left.type.kind == right.type.kind == "uint" and left.type.size < right.type.size:
            left, right = right, left
        settler.agree(right.span, right.type, left.type, has_type(left.span, left.type), help=help_)
    check_storable(left.type, span)
    return folded_binary(
        typed.Binary(span, BOOL if sign in COMPARE else left.type, sign, left, right)
    )


def offset(settler: Settler, node: typed.Expression) -> typed.Expression:
    """An integer of any width."""
    node = settler.any_width(node)
    return node if node.type.kind == "uint" else settler.coerce(node, settler.workshop.word)


def _shift(
    settler: Settler, node: tree.Binary, left: typed.Expression, right: typed.Expression
) -> typed.Expression:
    if isinstance(left, Loose):
        amount = right if isinstance(right, Loose) else offset(settler, right)
        return Loose.of(node.span, node.operator, left, amount)
    left = settler.settle(left, settler.workshop.word if isinstance(left, Guess) else None)
    check_operand(node.operator, left)
    amount = offset(settler, settler.amount(right, left.type))
    return folded_binary(typed.Binary(node.span, left.type, node.operator, left, amount))


def _check_precedence(node: tree.Binary, left: typed.Expression, right: typed.Expression) -> None:
    """Catch `x land 1 == 1`, where the comparison binds more tightly than the author thinks."""
    kinds = {left.type.kind, right.type.kind}
    if node.operator not in ("land", "lor", "^") or kinds != {"uint", "bool"}:
        return
    source, start, end = node.span
    inner = node.right if right.type.kind == "bool" else node.left
    if not isinstance(inner, tree.Binary) or inner.operator not in COMPARE:
        return
    if inner is node.right and inner.span.end == end:
        cut = inner.left.span.end
        meant = f"({brief(Span(source, start, cut))}){brief(Span(source, cut, end))}"
    elif inner is node.left and inner.span.start == start:
        cut = inner.right.span.start
        meant = f"{brief(Span(source, start, cut))}({brief(Span(source, cut, end))})"
    else:
        return
    title = f"`{inner.operator}` binds more tightly than `{node.operator}`"
    label = Label(inner.span, "so this `bool` is an operand")
    help_ = f"add parentheses: `{meant}`"
    raise error("missing-parentheses", title, label, help=help_)


def cast(
    settler: Settler, node: tree.Cast, operand: typed.Expression, type_: Type
) -> typed.Expression:
    """`operand as type`."""
    if isinstance(operand, Loose) and operand.is_exact(None) and type_.kind == "uint":
        return typed.Constant(node.span, type_, exact(operand) & (1 << type_.size) - 1)
    wanted = type_
    if isinstance(operand, Loose):
        # Bits are dropped only at the end, so `(MASK lsr i) as uint<1>` sees all of the mask.
        least = operand.bits_needed(settler.workshop.word_size) if type_.kind == "uint" else 1
        wanted = settler.workshop.integer(max(bit_count(type_), least))
    operand = settler.settle(operand, wanted)
    for side, at in ((operand.type, operand.span), (type_, node.type.span)):
        check_storable(side, at)
        if holds_pointer(side):
            help_ = "addresses depend on the heap's history, so no number may show them"
            title = f"`as` takes types without pointers, not `{describe(side)}`"
            raise error("operand-type", title, Label(at), help=help_)
    have, need = bit_count(operand.type), bit_count(type_)
    if type_.kind != "uint" and need not in (0, have):
        title = f"a `{describe(type_)}` has {need} bit{'s' * (need != 1)}, but this has {have}"
        help_ = f"only an integer is cut or padded: write `as uint<{need}> as {describe(type_)}`"
        if type_.kind == "bool":
            help_ = "compare it with `!= 0`, or take one bit with `[0]`"
        raise error("unequal-widths", title, has_type(operand.span, operand.type), help=help_)
    if (
        isinstance(operand, typed.Constant)
        and not operand.type.parts
        and have
        and need
        and not type_.parts
    ):
        value = operand.value & (1 << need) - 1
        return typed.Constant(node.span, type_, bool(value) if type_.kind == "bool" else int(value))
    return typed.Cast(node.span, type_, operand)
