"""Tokens to trees, by PLY's LR parser. Tables are built in memory, once, and never saved."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

from ply import yacc

from qiskit_tower.diagnostics import Diagnostic, Label, Source, Span, TowerError, error
from qiskit_tower.limits import MAX_ERRORS
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.grammar import PRECEDENCE, RULES, Action
from qiskit_tower.syntax.lexer import Token, tokenize
from qiskit_tower.syntax.mistakes import explain
from qiskit_tower.syntax.sources import text_source

_DECLARATION_STARTS = frozenset(["'fun'", "'static'", "'type'", "'const'", "'import'"])


class ParsedFile(NamedTuple):
    """The declarations that parse, and a syntax error for each of the others.

    `lost` has the names that those others seem to declare, and `import` if one is an import.
    """

    declarations: list[tree.Declaration]
    errors: list[Diagnostic]
    lost: set[str]


def parse_file(source: Source) -> ParsedFile:
    """Parse each declaration of a file on its own, so that one error hides no other."""
    tokens = tokenize(source, declarations=True)
    starts = [0] + [
        index
        for index in range(1, len(tokens))
        if tokens[index].type in _DECLARATION_STARTS and tokens[index - 1].type in ("';'", "'}'")
    ]
    declarations: list[tree.Declaration] = []
    errors: list[Diagnostic] = []
    lost: set[str] = set()
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        following = tokens[end] if end < len(tokens) else None
        try:
            declarations += _parse("FILE", source, tokens[start:end], following)
        except TowerError as failure:
            errors += failure.diagnostics
            for before, token in pairwise(tokens[start:end]):
                if before.value == "import":
                    lost.add("import")
                elif token.type == "NAME" and before.type in ("NAME", *_DECLARATION_STARTS):
                    lost.add(token.value)
            if len(errors) > MAX_ERRORS:
                break
    return ParsedFile(declarations, errors, lost)


def parse_statements(source: Source) -> tree.Body:
    """Parse statements that stand outside any function.

    Raises:
        TowerError: On a syntax error.
    """
    return _parse("FRAGMENT", source, tokenize(source))


def parse_expression(source: Source) -> tree.Term:
    """Parse one expression.

    Raises:
        TowerError: On a syntax error.
    """
    return _parse("VALUE", source, tokenize(source))


def parse_value(text: str) -> Any:
    """Parse a number, `true`, `false`, `null` (as None), `()`, or a tuple or array of those.

    Raises:
        TowerError: If the text is anything else.
    """
    source = text_source("<value>", text)
    return _value(parse_expression(source))


def _value(expression: tree.Term) -> Any:
    if isinstance(expression, tree.Literal):
        return expression.value
    if isinstance(expression, tree.Tuple):
        return tuple([_value(field) for field in expression.fields])
    if isinstance(expression, tree.Array):
        return tuple([_value(element) for element in expression.elements])
    help_ = "write a number, `true`, `false`, `null`, `()`, or such as `(3, true)` or `[1, 2]`"
    raise error("not-a-value", "this is not a literal value", Label(expression.span), help=help_)


def _parse(goal: str, source: Source, tokens: list[Token], following: Token | None = None) -> Any:
    def refuse(found: Token | None) -> None:
        expected = [kind for kind in _terminals() if _can_follow(parser.statestack, kind)]
        index = len(tokens) if found is None else tokens.index(found)
        raise TowerError(explain(goal, source, tokens[:index], found or following, expected))

    def stream() -> Iterator[Token]:
        yield Token(goal, None, 0, 0)
        for token in tokens:
            # The end of `const N: uint<4>= 9;` is no comparison.
            stuck = token.type == "'>='" and not _can_follow(parser.statestack, token.type)
            if stuck and _can_follow(parser.statestack, "'>'"):
                yield Token("'>'", ">", token.start, token.start + 1)
                token.type, token.value, token.start = "'='", "=", token.start + 1
            yield token

    # A parser holds the state of its run, so each run has its own. Actions see the source as
    # their `lexer`.
    parser = yacc.LRParser(tables(), refuse)
    return parser.parse(lexer=source, tokenfunc=partial(next, stream(), None))


def _can_follow(states: list[int], kind: str) -> bool:
    """Whether the parser would shift a token of this kind, after any reductions."""
    table, stack = tables(), list(states)
    while (action := table.lr_action[stack[-1]].get(kind)) is not None and action < 0:
        production = table.lr_productions[-action]
        del stack[len(stack) - production.len :]
        stack.append(table.lr_goto[stack[-1]][production.name])
    return action is not None


@cache
def _terminals() -> list[str]:
    symbols = {symbol for rule in RULES for symbol in rule.split()[1:]}
    return sorted([symbol for symbol in symbols if symbol[0] == "'" or symbol.isupper()])


@cache
def tables() -> Any:
    """The parsing tables of the grammar."""
    # PLY wants identifiers as terminals, so they are numbered while it works.
    codes = {kind: f"T{index}" for index, kind in enumerate(_terminals())}
    grammar = yacc.Grammar(codes.values())
    for level, (associativity, kinds) in enumerate(PRECEDENCE, 1):
        for kind in kinds:
            grammar.set_precedence(codes[kind], associativity, level)
    for rule, action in RULES.items():
        head, *symbols = rule.split()
        grammar.add_production(head[:-1], [codes.get(symbol, symbol) for symbol in symbols])
        grammar.Productions[-1].callable = _reducer(action, symbols)
    grammar.set_start("start")
    # SLR suffices for this grammar, and takes a third of the time that LALR does at start-up.
    table = yacc.LRGeneratedTable(grammar, "SLR")
    kind_of = {code: kind for kind, code in codes.items()}
    table.lr_action = {
        state: {kind_of.get(code, code): action for code, action in actions.items()}
        for state, actions in table.lr_action.items()
    }
    return table


def _reducer(action: Action, symbols: list[str]) -> Callable[[Any], None]:
    kept = [index for index, symbol in enumerate(symbols, 1) if symbol[0] not in "'%"]

    def reduce(production: Any) -> None:
        parts = production.slice
        made = parts[0]
        made.start, made.end = (parts[1].start, parts[-1].end) if symbols else (0, 0)
        span = Span(production.lexer, made.start, made.end)
        made.value = action(span, *[parts[index].value for index in kept])

    return reduce
