"""Text to tokens. What is no token becomes an `ERROR` token, so that parsing can go on."""

import re
import unicodedata
from functools import cache
from typing import Any

from ply import lex

from qiskit_tower.diagnostics import Diagnostic, Label, Source, Span, error
from qiskit_tower.limits import MAX_NESTING, MAX_TOKENS
from qiskit_tower.syntax import vocabulary

# Enough for the widest integer in binary.
_MAX_DIGITS = 4200
_COMMENT_EDGE = re.compile(r"/\*|\*/")
_LOOKALIKES = {
    character: plain
    for characters, plain in {
        "←⟵⇐": "<-",
        "→⟶⇒": "->",
        "↔⟷⇔": "<->",
        "−–—‐‑‒": "-",
        "≤⩽": "<=",
        "≥⩾": ">=",
        "≠": "!=",
        "×∗·⋆": "*",
        "‘’′´": "'",
        "“”„": '"',
        "⟨〈‹": "<",
        "⟩〉›": ">",
        "÷∕": "/",
        "∧": "&&",
        "∨": "||",
        "¬": "not",
        "⊕ˆ": "^",
    }.items()
    for character in characters
}
_FOREIGN = {
    "!": "negation is written `not`",
    "~": "bitwise negation is written `lnot`",
    "&": "write `&&` for `bool` values, or `land` for bits",
    "|": "write `||` for `bool` values, or `lor` for bits",
    "#": "a comment starts with `//` or `/*`",
    '"': 'a path needs its closing `"` on the same line',
    "'": "a name starts with a letter, and the path of an import stands in double quotes",
}
_BEFORE_STATEMENT = frozenset(["';'", "'{'", "'}'", "'with'", "'do'", "'else'"])
_OPERAND_ENDS = frozenset(["NAME", "NUMBER", "')'", "']'", "'true'", "'false'", "'null'"])
_AFTER_A_FIRST_NAME = frozenset(["'<->'", "'+='", "'-='", "'^='", "'('", "'['", "MEMBER"])
_BUILT_IN_TYPES = frozenset([f"'{word}'" for word in vocabulary.TYPE_WORDS])
_BOOLEAN = frozenset(["'||'", "'&&'", "'=='", "'!='", "'<'", "'<='", "'>'", "'>='"])


class Token:
    """`type` is `NAME`, `NUMBER`, `STRING` and the like, or a fixed spelling in quotes."""

    __slots__ = ("end", "lexer", "start", "type", "value")

    def __init__(self, type_: str, value: Any, start: int, end: int) -> None:
        self.type = type_
        self.value = value
        self.start = start
        self.end = end


class _Rules:
    """PLY's view of the tokens. No rule is in a docstring, since `python -OO` drops those."""

    tokens = ("NAME", "NUMBER", "STRING", "SIGN", "OPEN_COMMENT", "STRAY")
    t_ignore = " \t\n"
    t_ignore_SPACE = r"[\s\ufeff\u200b-\u200f\u2060\x1a]+|//[^\n]*"
    t_NAME = vocabulary.NAME
    t_NUMBER = vocabulary.NUMBER
    t_STRING = vocabulary.STRING
    t_SIGN = f"{vocabulary.OPERATOR}|{vocabulary.PUNCTUATION}"
    # PLY tries the shortest pattern last.
    t_STRAY = r"."

    @lex.TOKEN(r"/\*")
    def t_OPEN_COMMENT(self, token: Any) -> Any:
        depth, lexer = 1, token.lexer
        for edge in _COMMENT_EDGE.finditer(lexer.lexdata, lexer.lexpos):
            depth += 1 if edge[0] == "/*" else -1
            if depth == 0:
                lexer.lexpos = edge.end()
                return None
        lexer.lexpos = len(lexer.lexdata)
        return token


@cache
def _prototype() -> Any:
    # `optimize` skips reading this file's source; the empty `lextab` keeps tables off the disk.
    return lex.lex(module=_Rules(), optimize=True, lextab="", reflags=0, errorlog=lex.NullLogger())


def tokenize(source: Source, declarations: bool = False) -> list[Token]:
    """The tokens of a source. With `declarations`, `import` and `const` may be words.

    Raises:
        TowerError: If there are more than the limit.
    """
    lexer = _prototype().clone()
    lexer.input(source.text)
    tokens: list[Token] = []
    depth = 0
    previous = "';'"
    importing = False
    undecided: list[int] = []
    for raw in iter(lexer.token, None):
        kind, value, start = raw.type, raw.value, raw.lexpos
        end = start + len(value)
        if kind == "SIGN" or value in vocabulary.KEYWORDS:
            kind = f"'{value}'"
            if value in "({[":
                depth += 1
                if depth == MAX_NESTING + 1:
                    kind, value = "ERROR", "TOO_DEEP"
            elif value in ")}]":
                depth -= 1
            elif value == "*" and previous in _BEFORE_STATEMENT:
                kind = "CELL"
            elif value == "*" and previous == "'('" and _starts_statement(tokens):
                tokens[-1].type = "GROUP"
            elif value == "<->":
                undecided.append(len(tokens))
            elif value == ";":
                importing = False
            elif value in vocabulary.DECLARATION_WORDS:
                depth = 0
        elif kind == "NAME":
            if previous == "'.'":
                tokens[-1].type = "MEMBER"
            elif value == "import" and declarations and not depth and previous in ("';'", "'}'"):
                kind, importing = "'import'", True
            elif value == "as" and importing and previous in ("NAME", "STRING"):
                kind = "'as'"
            elif value == "const" and declarations and not depth and previous in ("';'", "'}'"):
                kind = "'const'"
            elif value in ("as", "for") or (value == "const" and declarations and not depth):
                undecided.append(len(tokens))
        elif kind == "NUMBER" and len(value) <= _MAX_DIGITS:
            value = int(value, 10 if value.isdigit() else 0)
        elif kind != "STRING":
            kind, value = "ERROR", kind
        tokens.append(Token(kind, value, start, end))
        previous = kind
        if len(tokens) > MAX_TOKENS:
            title = f"`{source.name}` has more than the limit of {MAX_TOKENS:,} tokens"
            raise error("source-too-large", title, help="split it into modules")
    for index in undecided:
        if tokens[index].type == "'<->'":
            _find_cell_after_condition(tokens, index)
        elif tokens[index].type == "NAME":
            _find_word(tokens, index)
    return tokens


def _starts_statement(tokens: list[Token]) -> bool:
    """Whether the last token so far stands where a statement starts."""
    return len(tokens) == 1 or tokens[-2].type in _BEFORE_STATEMENT


def _find_word(tokens: list[Token], index: int) -> None:
    """Make `as`, `const` or `for` a word if its neighbours would make no sense of a name."""
    token, previous = tokens[index], tokens[index - 1].type if index else "';'"
    ahead = tokens[index + 1 : index + 5]
    first, second, _, fourth = [other.type for other in ahead] + [""] * (4 - len(ahead))
    if token.value == "as":
        # After `>`, it may be a name that ends a condition: `if x > as y += 1;`.
        ended = previous in _OPERAND_ENDS or (
            previous == "'>'" and second not in _AFTER_A_FIRST_NAME
        )
        if first in _BUILT_IN_TYPES or (first == "NAME" and ended):
            token.type = "'as'"
    elif token.value == "const":
        if first == "NAME" and previous in ("'<'", "','"):
            token.type = "'const'"
    elif first == second == "NAME" and ahead[1].value == "in":
        token.type, ahead[1].type = "'for'", "'in'"
        if fourth == "'('" and ahead[2].value == "reversed":
            ahead[2].type = "'reversed'"


def too_deep(span: Span) -> Diagnostic:
    """The refusal of nesting past the limit."""
    title = f"this is nested deeper than the limit of {MAX_NESTING} levels"
    help_ = "move the inner part to a function or a variable of its own"
    return Diagnostic("nesting-too-deep", title, (Label(span),), help=help_)


def _find_cell_after_condition(tokens: list[Token], arrow: int) -> None:
    """In `if c *p <-> x;`, mark the star that starts the swap, and is no product."""
    star = None
    depth = 0
    settled = False
    for index in range(arrow - 1, -1, -1):
        kind = tokens[index].type
        if kind in ("'if'", "'in'") and star is not None:
            star.type = "CELL"
        if kind in _BEFORE_STATEMENT or kind in ("'if'", "'in'", "'<->'"):
            return
        depth += (kind in ("')'", "']'")) - (kind in ("'('", "'['", "GROUP"))
        if depth or settled:
            continue
        if tokens[index - 1].type in _OPERAND_ENDS:
            if kind == "NAME":
                return
            if kind == "'*'":
                star = tokens[index]
        settled = star is not None and (kind in _BOOLEAN or kind == "'..'")


def complaint(source: Source, token: Token) -> Diagnostic:
    """What is wrong with an `ERROR` token."""
    kind, span = token.value, Span(source, token.start, token.end)
    if kind == "TOO_DEEP":
        return too_deep(span)
    if kind == "NUMBER":
        title = f"this number has more than {_MAX_DIGITS:,} digits"
        return Diagnostic("number-too-long", title, (Label(span),))
    if kind == "OPEN_COMMENT":
        help_ = "end it with `*/`; comments nest, so each `/*` inside needs its own `*/`"
        label = Label(span, "opened here")
        return Diagnostic("unclosed-comment", "this comment is never closed", (label,), help=help_)
    character = span.text
    code = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
    shown = f"`{character}`" if character.isprintable() else code
    label = Label(span, "" if character.isascii() else code)
    plain = _LOOKALIKES.get(character) or unicodedata.normalize("NFKC", character)
    if plain != character and plain.isascii():
        title = f"{shown} is a typeset sign, not Tower"
        return Diagnostic("typeset-character", title, (label,), help=_retype(span, plain))
    advice = _FOREIGN.get(character)
    if character.isalpha():
        advice = "a name has only the letters A to Z, digits, `_` and `'`"
    return Diagnostic("stray-character", f"unexpected character {shown}", (label,), help=advice)


def _retype(span: Span, plain: str) -> str:
    """What to type. A dash may be the shaft of an arrow."""
    if plain == "-":
        text = span.source.text
        plain = "<" * text.endswith("<", 0, span.start) + "-" + ">" * text.startswith(">", span.end)
    return f"type `{plain}` instead"
