"""The productions of Tower, each with the tree that it builds.

An action gets the span of its text, then the values of its symbols, less the fixed spellings.
"""

from collections.abc import Callable
from typing import Any

from qiskit_tower.diagnostics import Span
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.vocabulary import BINARY_LEVELS

Action = Callable[..., Any]

PRECEDENCE: tuple[tuple[str, tuple[str, ...]], ...] = (
    ("right", ("'if'", "'else'")),
    *[("left", tuple([f"'{operator}'" for operator in level])) for level in BINARY_LEVELS],
    ("right", ("'lnot'",)),
    ("right", ("'not'", "'test'")),
    ("left", ("'.'",)),
)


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
    "declaration: 'type' name '=' type ';'": tree.TypeDeclaration,
    "declaration: 'static' name ':' type '[' NUMBER ']' contents ';'": tree.Static,
    "declaration: 'fun' name bound_name '(' parameter_list ')' result '{' statements ending": (
        tree.Function
    ),
    "module: STRING": lambda span, text: (span, text[1:-1], True),
    "module: dotted": lambda span, text: (span, text, False),
    "dotted: NAME": _same,
    "dotted: dotted MEMBER NAME": lambda span, head, _, text: f"{head}.{text}",
    "alias:": _nothing,
    "alias: 'as' name": _same,
    "contents:": _nothing,
    "contents: '=' '{' expressions '}'": _same,
    "bound_name:": _nothing,
    "bound_name: '[' name ']'": _same,
    "parameter_list:": _listed,
    "parameter_list: parameters": _same,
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
    "type: 'ptr' '<' type '>'": tree.PointerType,
    "type: '(' types ')'": _group(tree.TupleType),
    "type: reference": _same,
    **_comma_list("types", "type"),
    "statements:": _listed,
    "statements: statements statement": _joined,
    "statement: simple": _listed,
    "statement: '{' statements '}'": _same,
    "statement: 'if' condition statement": _if,
    "statement: 'if' condition statement 'else' statement": _if,
    "statement: 'with' statement 'do' statement": _with,
    "condition: expression": lambda span, expression: (span, expression),
    "simple: 'let' pattern '<-' expression ';'": lambda span, p, e: tree.Let(span, p, e, False),
    "simple: 'let' pattern '->' expression ';'": lambda span, p, e: tree.Let(span, p, e, True),
    "simple: reference '<->' reference ';'": tree.Swap,
    "simple: CELL expression '<->' reference ';'": lambda span, _, p, x: tree.MemSwap(span, p, x),
    **{f"simple: reference '{sign}=' expression ';'": _tagged(tree.Update, sign) for sign in "+-^"},
    "simple: call ';'": _call_statement,
    "simple: '***' ';'": tree.Dump,
    "pattern: name": _same,
    "pattern: literal": _same,
    "pattern: '(' patterns ')'": _group(tree.Tuple),
    **_comma_list("patterns", "pattern"),
    "literal: NUMBER": tree.Literal,
    "literal: 'true'": _tagged(tree.Literal, True),
    "literal: 'false'": _tagged(tree.Literal, False),
    "literal: 'null'": _tagged(tree.Literal, None),
    "literal: '(' ')'": _tagged(tree.Literal, ()),
    "literal: 'default' '<' type '>'": tree.Default,
    "expression: reference": _same,
    "expression: literal": _same,
    "expression: call": _same,
    "expression: 'alloc' '<' type '>'": tree.Alloc,
    "expression: '(' expressions ')'": _group(tree.Tuple),
    "expression: expression '.' NUMBER": tree.Projection,
    "expression: '*' expression %prec 'not'": tree.Load,
    **{
        f"expression: '{operator}' expression": _tagged(tree.Unary, operator)
        for operator in ("not", "test", "lnot")
    },
    **{
        f"expression: expression '{operator}' expression": _tagged(tree.Binary, operator)
        for level in BINARY_LEVELS
        for operator in level
    },
    **_comma_list("expressions", "expression"),
    "call: reference bound '(' ')'": lambda span, name, bound: tree.Call(span, name, bound, []),
    "call: reference bound '(' expressions ')'": tree.Call,
    "bound:": _nothing,
    "bound: '[' NUMBER ']'": _tagged(tree.Bound, None),
    "bound: '[' name ']'": lambda span, name: tree.Bound(span, name, 0),
    "bound: '[' name '-' NUMBER ']'": lambda span, name, less: tree.Bound(span, name, -less),
}
