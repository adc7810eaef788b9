"""The productions of Tower, each with the tree that it builds.

An action gets the span of its text, then the values of its symbols, less the fixed spellings.
"""

from collections.abc import Callable
from typing import Any

from qiskit_tower.diagnostics import Label, Span, error
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.vocabulary import BINARY_LEVELS, COMPARISONS

Action = Callable[..., Any]

PRECEDENCE: tuple[tuple[str, tuple[str, ...]], ...] = (
    ("right", ("'if'", "'else'")),
    *[("left", tuple([f"'{operator}'" for operator in level])) for level in BINARY_LEVELS],
    ("left", ("'as'",)),
    ("right", ("'lnot'",)),
    ("right", ("'not'", "'test'")),
)
_BINARY = [operator for level in BINARY_LEVELS for operator in level]
# A comparison cannot stand between angle brackets.
_ARITHMETIC = [operator for operator in _BINARY if operator not in ("||", "&&", *COMPARISONS)]


def _same(span: Span, value: Any) -> Any:
    return value


def _nothing(span: Span) -> None:
    return None


def _listed(span: Span, *items: Any) -> list[Any]:
    return list(items)


def _appended(span: Span, items: list[Any], item: Any) -> list[Any]:
    items.append(item)
    return items


def _joined(span: Span, items: list[Any], more: list[Any]) -> list[Any]:
    items += more
    return items


def _group(node: Action) -> Action:
    """Parentheses round one item only group it."""
    return lambda span, items: items[0] if len(items) == 1 else node(span, items)


def _tagged(node: Action, tag: Any) -> Action:
    return lambda span, *parts: node(span, tag, *parts)


def _comma_list(plural: str, item: str) -> dict[str, Action]:
    return {f"{plural}: {item}": _listed, f"{plural}: {plural} ',' {item}": _appended}


def _enclosed(head: str, opening: str, items: str, closing: str, node: Action) -> dict[str, Action]:
    """A list between brackets, which may end with a comma."""
    return {f"{head}: {opening} {items}{comma} {closing}": node for comma in ("", " ','")}


def _fields(span: Span, fields: list[tuple[tree.Name | None, tree.Term]]) -> tree.Term:
    names, types = [name for name, _ in fields], [type_ for _, type_ in fields]
    return tree.Record(span, names, types) if any(names) else _group(tree.Tuple)(span, types)


def _labelled(span: Span, text: str, type_: tree.Term) -> tuple[tree.Name, tree.Term]:
    return tree.Name(span._replace(end=span.start + len(text)), text), type_


def _select(span: Span, operand: tree.Term, selector: tuple[Any, ...]) -> tree.Term:
    node, *parts = selector
    return node(span, operand, *parts)


def _selector(node: Action) -> Action:
    return lambda span, *parts: (node, *parts)


def _call(
    span: Span, callee: tree.Term, generics: list[tree.Term], bound: Any, arguments: list[tree.Term]
) -> tree.Call:
    """Only the `(` shows that `m.f[n]` was neither a field nor an element."""
    if isinstance(callee, tree.Index) and bound is None:
        brackets = callee.span._replace(start=callee.operand.span.end)
        bound = tree.Bound(brackets, callee.index)
        callee = callee.operand
    if isinstance(callee, tree.Member) and isinstance(callee.operand, tree.Name):
        callee = tree.Name(callee.span, callee.name.text, callee.operand.text)
    if not isinstance(callee, tree.Name):
        help_ = "a call is `f(...)`, `f[bound](...)` or `module.f(...)`"
        raise error("syntax", "only a function can be called", Label(callee.span), help=help_)
    return tree.Call(span, callee, generics, bound, arguments)


def _let(undo: bool) -> Action:
    return lambda span, pattern, type_, value: tree.Let(span, pattern, value, undo, type_)


def _cell(span: Span, _: str, pointer: tree.Term) -> tree.Load:
    return tree.Load(span, pointer)


def _for(span: Span, name: tree.Name, limits: tuple[Any, ...], body: tree.Body) -> tree.Body:
    whole, start, stop, downwards = limits
    return [tree.For(span._replace(end=whole.end), name, start, stop, downwards, body)]


def _if(span: Span, condition: Any, then: tree.Body, otherwise: tree.Body | None = None) -> Any:
    whole, expression = condition
    return [tree.If(Span(span.source, span.start, whole.end), expression, then, otherwise)]


def _with(span: Span, compute: tree.Body, action: tree.Body) -> tree.Body:
    return [tree.With(Span(span.source, span.start, span.start + len("with")), compute, action)]


def _import(span: Span, module: tuple[Span, str, bool], alias: tree.Name | None) -> tree.Import:
    return tree.Import(*module, alias)


def _call_statement(span: Span, call: tree.Call) -> tree.Let:
    return tree.Let(span, tree.Literal(call.span, ()), call, False)


RULES: dict[str, Action] = {
    "start: FILE declarations": lambda span, _, items: items,
    "start: FRAGMENT statements": lambda span, _, items: items,
    "start: VALUE expression": lambda span, _, value: value,
    "declarations:": _listed,
    "declarations: declarations declaration": _appended,
    "declaration: 'import' module alias ';'": _import,
    "declaration: 'type' name generics '=' type ';'": tree.TypeDeclaration,
    "declaration: 'static' name ':' type contents ';'": tree.Static,
    "declaration: 'const' name annotation contents ';'": tree.Const,
    "declaration: 'fun' name generics bound_name parameter_list result '{' statements ending": (
        tree.Function
    ),
    "module: STRING": lambda span, text: (span, text[1:-1], True),
    "module: dotted": lambda span, text: (span, text, False),
    "dotted: NAME": _same,
    "dotted: dotted MEMBER NAME": lambda span, head, _, text: f"{head}.{text}",
    "alias:": _nothing,
    "alias: 'as' name": _same,
    "annotation:": _nothing,
    "annotation: ':' type": _same,
    "contents:": _nothing,
    "contents: '=' initial": _same,
    "initial: expression": _same,
    **_enclosed("initial", "'{'", "initials", "'}'", tree.Array),
    **_comma_list("initials", "initial"),
    "generics:": _listed,
    "generics: '<' generic_list '>'": _same,
    **_comma_list("generic_list", "generic"),
    "generic: name preset": _tagged(tree.Generic, False),
    "generic: 'const' name preset": _tagged(tree.Generic, True),
    "preset:": _nothing,
    "preset: '=' argument": _same,
    "bound_name:": _nothing,
    "bound_name: '[' name ']'": lambda span, name: (name, None),
    "bound_name: '[' name '=' expression ']'": lambda span, name, default: (name, default),
    "parameter_list: '(' ')'": _listed,
    **_enclosed("parameter_list", "'('", "parameters", "')'", _same),
    **_comma_list("parameters", "parameter"),
    "parameter: name ':' type": lambda span, name, type_: (name, type_),
    "result:": _nothing,
    "result: '->' type": _same,
    "ending: '}'": lambda span: tree.Return(span, None),
    "ending: return '}'": _same,
    "return: 'return' expression ';'": tree.Return,
    "name: NAME": tree.Name,
    "reference: NAME": tree.Name,
    "reference: NAME MEMBER NAME": lambda span, module, _, text: tree.Name(span, text, module),
    **{f"type: '{kind}'": _tagged(tree.ScalarType, kind) for kind in ("unit", "bool", "uint")},
    "type: 'uint' '<' argument '>'": _tagged(tree.ScalarType, "uint"),
    "type: 'ptr' '<' type '>'": tree.PointerType,
    **_enclosed("type", "'('", "fields", "')'", _fields),
    "type: type '[' expression ']'": tree.Index,
    "type: reference": _same,
    "type: reference '<' arguments '>'": tree.Applied,
    **_comma_list("fields", "field"),
    "field: argument": lambda span, type_: (None, type_),
    "field: NAME ':' type": _labelled,
    **_comma_list("arguments", "argument"),
    "argument: type": _same,
    "argument: NUMBER": tree.Literal,
    "argument: type '.' NUMBER": tree.Projection,
    "argument: reference values": lambda span, name, values: _call(span, name, [], None, values),
    "argument: reference '::' '<' arguments '>' values": (
        lambda span, name, generics, values: _call(span, name, generics, None, values)
    ),
    "argument: 'lnot' argument": _tagged(tree.Unary, "lnot"),
    **{f"argument: argument '{sign}' argument": _tagged(tree.Binary, sign) for sign in _ARITHMETIC},
    "statements:": _listed,
    "statements: statements statement": _joined,
    "statement: simple": _listed,
    "statement: '{' statements '}'": _same,
    "statement: 'if' condition statement": _if,
    "statement: 'if' condition statement 'else' statement": _if,
    "statement: 'with' statement 'do' statement": _with,
    "statement: 'for' name 'in' range statement": _for,
    "condition: expression": lambda span, expression: (span, expression),
    "range: expression '..' expression": lambda span, *limits: (span, *limits, False),
    "range: 'reversed' '(' expression '..' expression ')'": lambda span, *ends: (span, *ends, True),
    "simple: 'let' pattern annotation '<-' expression ';'": _let(False),
    "simple: 'let' pattern annotation '->' expression ';'": _let(True),
    "simple: place '<->' expression ';'": tree.Swap,
    **{f"simple: place '{sign}=' expression ';'": _tagged(tree.Update, sign) for sign in "+-^"},
    "simple: call ';'": _call_statement,
    "simple: '***' ';'": tree.Dump,
    "place: path": _same,
    "place: CELL expression": _cell,
    "place: group": _same,
    "group: GROUP expression ')'": lambda span, _, inner: inner,
    "group: group selector": _select,
    "pattern: name": _same,
    "pattern: literal": _same,
    "pattern: '(' patterns ')'": _group(tree.Tuple),
    "pattern: '[' patterns ']'": tree.Array,
    **_comma_list("patterns", "pattern"),
    "literal: NUMBER": tree.Literal,
    "literal: 'true'": _tagged(tree.Literal, True),
    "literal: 'false'": _tagged(tree.Literal, False),
    "literal: 'null'": _tagged(tree.Literal, None),
    "literal: '(' ')'": _tagged(tree.Literal, ()),
    "literal: 'default' '<' type '>'": tree.Default,
    "expression: path": _same,
    "expression: operand": _same,
    "expression: expression 'as' target": tree.Cast,
    "expression: '*' expression %prec 'not'": tree.Load,
    **{
        f"expression: '{operator}' expression": _tagged(tree.Unary, operator)
        for operator in ("not", "test", "lnot")
    },
    **{
        f"expression: expression '{operator}' expression": _tagged(tree.Binary, operator)
        for operator in _BINARY
    },
    **_comma_list("expressions", "expression"),
    "target: 'bool'": _tagged(tree.ScalarType, "bool"),
    "target: 'uint' %prec 'if'": _tagged(tree.ScalarType, "uint"),
    "target: 'uint' '<' argument '>'": _tagged(tree.ScalarType, "uint"),
    "target: reference %prec 'if'": _same,
    "target: reference '<' arguments '>'": tree.Applied,
    "target: target '[' expression ']'": tree.Index,
    "path: NAME": tree.Name,
    "path: path selector": _select,
    "operand: literal": _same,
    "operand: call": _same,
    "operand: 'alloc' '<' type '>'": tree.Alloc,
    **_enclosed("operand", "'('", "expressions", "')'", _group(tree.Tuple)),
    **_enclosed("operand", "'['", "expressions", "']'", tree.Array),
    "operand: operand selector": _select,
    "selector: '.' NUMBER": _selector(tree.Projection),
    "selector: MEMBER name": lambda span, _, name: (tree.Member, name),
    "selector: '[' expression ']'": _selector(tree.Index),
    "selector: '[' expression '..' expression ']'": _selector(tree.Slice),
    "call: path values": lambda span, callee, values: _call(span, callee, [], None, values),
    "call: path '::' '<' arguments '>' bound values": _call,
    "bound:": _nothing,
    "bound: '[' expression ']'": tree.Bound,
    "values: '(' ')'": _listed,
    **_enclosed("values", "'('", "expressions", "')'", _same),
}
