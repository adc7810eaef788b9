"""Syntax errors in words: what was expected, and what the author probably meant."""

from qiskit_tower.diagnostics import Diagnostic, Label, Source, Span, suggest
from qiskit_tower.syntax import vocabulary
from qiskit_tower.syntax.lexer import Token, complaint

_LITERALS = {"NUMBER", "'true'", "'false'", "'null'", "'('", "'default'"}
_OPERATORS = {f"'{operator}'" for level in vocabulary.BINARY_LEVELS for operator in level}
_TYPE_STARTS = {"NAME", "'('", "'unit'", "'bool'", "'uint'", "'ptr'"}
# Where every token of a group is expected, the group's name stands for them.
_GROUPS = {
    "an expression": {*_LITERALS, "NAME", "'['", "'alloc'", "'*'", "'not'", "'lnot'", "'test'"},
    "a pattern": {*_LITERALS, "NAME", "'['"},
    "a statement": {"NAME", "CELL", "GROUP", "'let'", "'if'", "'with'", "'for'", "'{'", "'***'"},
    "a type or a constant": {*_TYPE_STARTS, "NUMBER", "'lnot'"},
    "a type": _TYPE_STARTS,
    "an operator": {*_OPERATORS, "'as'"},
    "an arithmetic operator": _OPERATORS
    - {f"'{s}'" for s in ("||", "&&", *vocabulary.COMPARISONS)},
}
_WORDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a path in quotes", "MEMBER": "`.`"}
_HABITS = {
    **dict.fromkeys(("fn", "def", "func", "function"), "a function starts with `fun`"),
    **dict.fromkeys(("for", "while", "loop"), "a loop is `for i in 0..N { ... }`"),
    **dict.fromkeys(("elif", "elsif"), "write `else if`"),
    "and": "write `&&`",
    "or": "write `||`",
    "xor": "write `^`",
    "lxor": "write `^`",
    "then": "the branch follows its condition directly: `if c { ... }`",
    "import": "an import stands at the top level of a program",
    "const": "a constant is declared at the top level of a program",
    "var": "a variable is bound with `let x <- value;`",
}
_ENDS = {"FILE": "the end of the file", "FRAGMENT": "the end of the text", "VALUE": "nothing"}


def explain(
    goal: str, source: Source, before: list[Token], found: Token | None, expected: list[str]
) -> Diagnostic:
    """The error for meeting `found`, or the end, after the tokens `before`."""
    if found and found.type == "ERROR":
        return complaint(source, found)
    last = before[-1].end if before else 0
    if found and source.text.startswith(("−", "–", "—"), found.end) and found.type == "'<'":
        span = Span(source, found.start, found.end + 1)
        arrow = "<->" if source.text.startswith(">", span.end) else "<-"
        title = f"`{span.text[1]}` is a typeset sign, not Tower"
        return Diagnostic(
            "typeset-character", title, (Label(span),), help=f"type `{arrow}` instead"
        )
    span = Span(source, found.start, found.end) if found else Span(source, last, last)
    seen = f"`{span.text[:40]}`" if found else _ENDS[goal]
    on_new_line = not found or "\n" in source.text[last : found.start]
    if "';'" in expected and (on_new_line or (found and found.type in ("'}'", "'let'"))):
        label = Label(Span(source, last, last), "add `;` here")
        return Diagnostic("syntax", f"expected `;`, found {seen}", (label,))
    labels = [Label(span)]
    opening = _unclosed(before)
    if opening and (not found or found.value in (";", *vocabulary.DECLARATION_WORDS)):
        closer = {"(": "')'", "[": "']'", "{": "'}'"}[opening.value]
        if closer in expected and (closer != "'}'" or not found or found.value != ";"):
            labels.append(Label(Span(source, opening.start, opening.end), "this is still open"))
    title = f"expected {_in_words(expected, goal)}, found {seen}"
    return Diagnostic("syntax", title, tuple(labels), help=_advice(before, found, expected))


def _in_words(expected: list[str], goal: str) -> str:
    left = set(expected)
    words = []
    for name, group in _GROUPS.items():
        if group <= left:
            left -= group
            words.append(name)
    if "an operator" in words or "an arithmetic operator" in words:
        left -= {"MEMBER", "'.'", "'('", "'['", "'<'"}
    left.discard("'::'")
    signs = {_WORDS.get(kind, f"`{kind[1:-1]}`") for kind in left}
    words = sorted(signs) + words
    if goal == "VALUE":
        return "a value" if "an expression" in words else "the end of the value"
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _unclosed(tokens: list[Token]) -> Token | None:
    opened = []
    for token in tokens:
        if token.type in ("'('", "'['", "'{'", "GROUP"):
            opened.append(token)
        elif token.type in ("')'", "']'", "'}'") and opened:
            opened.pop()
    return opened[-1] if opened else None


def _is_in_cast(tokens: list[Token]) -> bool:
    """Whether the last angle bracket opens after `as` and a type."""
    kinds = [token.type for token in tokens]
    last = max([at for at, kind in enumerate(kinds) if kind in ("'<'", "'>'")], default=0)
    return last >= 2 and (kinds[last - 2], kinds[last]) == ("'as'", "'<'")


def _advice(before: list[Token], found: Token | None, expected: list[str]) -> str | None:
    if found is None:
        return None
    word = found.value
    previous = before[-1].value if before else None
    if word == "as" and "'as'" in expected:
        return "`as` takes a type by its name, so declare a tuple first: `type t = (...);`"
    if "'>'" in expected and _is_in_cast(before):
        return "after `as T`, a `<` starts parameters; to compare, write `(x as T) < y`"
    if word == "=" and "'<-'" in expected:
        return "bind with `<-`, and un-assign with `->`"
    if word == "<" and "'::'" in expected:
        return f"give the parameters as in `{previous}::<...>(...)`"
    if word == "=" and previous == "..":
        return "a range leaves out its end: write `A..B + 1`"
    if (previous, word) in (("[", ".."), ("..", "]")):
        return "a slice names both its limits, as in `x[0..4]`"
    if word == ".." or ("'..'" in expected and "']'" not in expected):
        return "a loop is `for i in A..B` or `for i in reversed(A..B)`; an element is `a[i]`"
    if word == "{" and "NUMBER" in expected and previous in ("<-", "->", "(", ",", "return"):
        return "an array is written `[a, b]`"
    if word == ":" and "')'" in expected and "'=='" in expected:
        return "only a type names its fields; a value lists them in order, as in `(1, 2)`"
    if word == "if" and "NUMBER" in expected:
        return "`if` is a statement: bind one variable in both branches"
    if word in ("*", "/", "%") and "'+='" in expected:
        return "only `+=`, `-=` and `^=` can be undone; bind the result with `let y <- ...;`"
    if found.type == "NAME" and word[0] == "_" and before and before[-1].type == "NUMBER":
        return "write a number without `_`"
    if word == "(" and "'let'" in expected:
        return "a place starts with a variable, `*p` or `(*p)`; after a condition, put it in braces"
    if word == ";" and "']'" in expected and "','" in expected:
        return "list every element, or write `default<T[N]>`"
    if word in ("=", "<-", "->") and "'+='" in expected:
        return f"bind with `let {previous} <- ...;`, or change it with `<->`, `+=`, `-=` or `^=`"
    if word == "=" and "'=='" in expected:
        return "compare with `==`"
    if word == previous and word in ("<", ">"):
        return f"shift with `{'lsl' if word == '<' else 'lsr'}`"
    if (word == "-" and "NUMBER" in expected) or (word == "<-" and "'<'" in expected):
        return "numbers are unsigned; `0 - x` wraps round"
    if word == "return" or (expected == ["'}'"] and previous == ";"):
        return "`return` stands once, as the last statement of a function"
    if word in vocabulary.KEYWORDS and "NAME" in expected and "'let'" not in expected:
        return f"`{word}` is a reserved word, and cannot be a name"
    if word in vocabulary.DECLARATION_WORDS and "'let'" in expected:
        return "close every block with `}` first: declarations stand at the top level of a program"
    if word == ";" and previous == "}":
        return "no `;` follows a closing brace"
    keywords = [kind[1:-1] for kind in expected if kind[1:-1].isalpha() and kind[0] == "'"]
    if "'+='" in expected and isinstance(previous, str):
        # A misspelt keyword reads as a name, so the parser stumbles only on the next token.
        word, keywords = previous, list(vocabulary.STATEMENT_WORDS)
    elif found.type != "NAME":
        return None
    return _HABITS.get(word) or suggest(word, keywords)
