"""The types of expressions."""

from qiskit_tower.checking.context import Context
from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import Namespace, Signature, StaticName
from qiskit_tower.checking.type_graphs import BOOL, UINT, UNIT, Type, compound, describe, unify
from qiskit_tower.diagnostics import Label, Span, TowerError, error, suggest
from qiskit_tower.limits import MAX_CHAIN, MAX_WORD_SIZE
from qiskit_tower.syntax import tree

# The kinds of type that an operator takes as its only or left operand.
_OPERANDS = {
    **dict.fromkeys(("not", "||", "&&"), ("bool",)),
    **dict.fromkeys(("lnot", "lor", "land", "lsl", "lsr", "*"), ("uint",)),
    **dict.fromkeys(("test", "+", "-", "+=", "-="), ("uint", "ptr")),
    **dict.fromkeys(("^", "^=", "<", "<=", ">", ">="), ("uint", "bool")),
    **dict.fromkeys(("==", "!="), ("uint", "bool", "ptr")),
}
_PREDICATES = frozenset(["test", "==", "!=", "<", "<=", ">", ">="])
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
    ("==", "tuple"): "compare the fields one by one",
    ("!=", "tuple"): "compare the fields one by one",
}


class Unresolved(Exception):
    """An expression reads through a `null` whose type only a later statement can fix."""


class ExpressionChecker:
    """Types expressions in a context, and notes what it finds in `facts`.

    `holes` holds the type of each `null`. It outlives one pass over a function.
    """

    def __init__(
        self,
        facts: Facts,
        namespace: Namespace,
        function: Signature | None,
        holes: dict[tree.Literal, Type],
    ) -> None:
        self.facts = facts
        self.namespace = namespace
        self.function = function
        self.holes = holes
        self.context = Context()
        self.unresolved: list[tree.Load] = []

    def expect(self, node: tree.Expression, wanted: Type, *why: Label) -> None:
        """Check that an expression has a given type."""
        self.agree(node.span, self.infer(node), wanted, *why)

    def agree(
        self, span: Span, found: Type, wanted: Type, *why: Label, help: str | None = None
    ) -> None:
        """Check that what stands at `span` has a given type."""
        if not unify(wanted, found):
            title = f"expected `{describe(wanted)}`, found `{describe(found)}`"
            if wanted.kind == "bool" and found.kind in ("uint", "ptr"):
                help = help or f"compare it, as in `x != {'0' if found.kind == 'uint' else 'null'}`"
            raise error("type-mismatch", title, has_type(span, found), *why, help=help)

    def infer(self, node: tree.Expression, depth: int = 0) -> Type:
        """The type of an expression that has no call and no `alloc`."""
        depth += 1
        if depth > MAX_CHAIN:
            raise chain_too_long(node.span, "operators")
        if isinstance(node, tree.Name):
            type_ = self._name(node)
        elif isinstance(node, tree.Literal):
            type_ = self._literal(node)
        elif isinstance(node, tree.Binary):
            type_ = self._binary(node, self.infer(node.left, depth), self.infer(node.right, depth))
        elif isinstance(node, tree.Unary):
            type_ = self.infer(node.operand, depth)
            self.operand(node.operator, node.operand, type_)
            type_ = BOOL if node.operator in _PREDICATES else type_
        elif isinstance(node, tree.Tuple):
            type_ = compound("tuple", [self.infer(part, depth) for part in node.fields], node.span)
        elif isinstance(node, tree.Projection):
            type_ = _field(node, self.infer(node.operand, depth))
        elif isinstance(node, tree.Load):
            type_ = pointee(node.pointer, self.infer(node.pointer, depth))
            if type_.kind == "hole":
                self.unresolved.append(node)
                raise Unresolved
        elif isinstance(node, tree.Default):
            type_ = self.namespace.type_of(node.type)
        else:
            what = "a call" if isinstance(node, tree.Call) else "`alloc`"
            title = f"{what} must stand alone on the right of a `let`"
            help_ = f"bind it first: `with {{ let r <- {brief(node.span)}; }} do {{ ... }}`"
            raise error("nested-call", title, Label(node.span), help=help_)
        self.facts.types[node] = type_
        return type_

    def variable(self, name: tree.Name, verb: str) -> Type:
        """The type of a name that a statement changes."""
        type_ = self.infer(name)
        if name in self.facts.constants:
            title = f"`{name.text}` is a constant, so it cannot be {verb}"
            help_ = f"work on a copy: `let copy <- {name.text};`"
            raise error("constant-changed", title, Label(name.span), help=help_)
        return type_

    def operand(self, operator: str, node: tree.Expression, type_: Type) -> None:
        """Check the only or left operand of an operator."""
        kinds = _OPERANDS[operator]
        if type_.kind not in kinds:
            takes = " or ".join(["a pointer" if kind == "ptr" else f"`{kind}`" for kind in kinds])
            title = f"`{operator}` takes {takes}, not `{describe(type_)}`"
            help_ = _COUNTERPARTS.get((operator, type_.kind))
            raise error("operand-type", title, has_type(node.span, type_), help=help_)

    def _binary(self, node: tree.Binary, left: Type, right: Type) -> Type:
        self.operand(node.operator, node.left, left)
        if node.operator in ("+", "-"):
            help_ = (
                "write the pointer first" if (left.kind, right.kind) == ("uint", "ptr") else None
            )
            self.agree(node.right.span, right, UINT, help=help_)
        elif not unify(left, right):
            self.operand(node.operator, node.right, right)
            self.agree(node.right.span, right, left, has_type(node.left.span, left))
        return BOOL if node.operator in _PREDICATES else left

    def _literal(self, node: tree.Literal) -> Type:
        value = node.value
        if value is None:
            return self.holes.setdefault(node, Type("ptr", [Type("hole")]))
        if isinstance(value, (bool, tuple)):
            return BOOL if isinstance(value, bool) else UNIT
        bits, size = value.bit_length(), self.facts.word_size
        if bits > size:
            title = f"`{brief(node.span)}` needs a word size of {bits}, but the word size is {size}"
            help_ = f"use `word_size={bits}` (`--word-size {bits}`), or a number below {2**size}"
            if bits > MAX_WORD_SIZE:
                help_ = f"the largest word size is {MAX_WORD_SIZE}"
            raise error("literal-too-large", title, Label(node.span), help=help_)
        return UINT

    def _name(self, node: tree.Name) -> Type:
        if node.module is None:
            if binding := self.context.use(node.text):
                if binding.type is None:
                    raise Unresolved
                return binding.type
            if not self.namespace.has_static(node.text):
                if node.text != "word_size":
                    raise self._unbound(node)
                self.facts.constants[node] = self.facts.word_size
                return UINT
        static = self.facts.constants[node] = self.namespace.resolve(StaticName, node)
        return static.type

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
        others = [*self.context.bound, *self.namespace.visible("static")]
        near = suggest(name, [*others, "word_size", "true", "false", "null"])
        if self.namespace.meanings(("function", name)):
            near = f"`{name}` is a function; call it as `{name}(...)`"
        return error("unknown-variable", f"there is no variable `{name}`", at, help=near)


def _field(node: tree.Projection, type_: Type) -> Type:
    if type_.kind != "tuple":
        help_ = None
        if type_.kind == "ptr":
            help_ = f"read through the pointer with `(*{brief(node.operand.span)}).{node.number}`"
        title = f"`{describe(type_)}` is not a tuple, so it has no fields"
        raise error("not-a-tuple", title, has_type(node.operand.span, type_), help=help_)
    if not 1 <= node.number <= len(type_.parts):
        title = f"`{describe(type_)}` has no field {node.number}"
        help_ = f"its fields are `.1` to `.{len(type_.parts)}`"
        raise error("no-such-field", title, Label(node.span), help=help_)
    return type_.parts[node.number - 1]


def pointee(node: tree.Expression, type_: Type) -> Type:
    """What the expression after a `*` points to."""
    if type_.kind != "ptr":
        title = f"`*` needs a pointer, not `{describe(type_)}`"
        raise error("not-a-pointer", title, has_type(node.span, type_))
    return type_.pointee


def has_type(span: Span, type_: Type) -> Label:
    """A label that states a type."""
    return Label(span, f"this is `{describe(type_)}`")


def brief(span: Span) -> str:
    """Source text to quote in a message, or dots if it is too long for that."""
    return span.text if span.end - span.start <= 50 and span.text.isprintable() else "..."


def chain_too_long(span: Span, links: str) -> TowerError:
    """The refusal of a chain past the limit."""
    title = f"this chain of {links} is longer than the limit of {MAX_CHAIN:,}"
    return error("chain-too-long", title, Label(span), help="split it into several")
