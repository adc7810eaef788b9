"""The words and signs of Tower, shared by the lexer, the grammar and the highlighters."""

DECLARATION_WORDS = ("fun", "static", "type")
STATEMENT_WORDS = ("do", "else", "if", "let", "return", "with")
TYPE_WORDS = ("bool", "ptr", "uint", "unit")
CONSTANT_WORDS = ("false", "null", "true")
BUILTIN_WORDS = ("alloc", "default")
OPERATOR_WORDS = ("land", "lnot", "lor", "lsl", "lsr", "not", "test")
KEYWORDS = frozenset(
    DECLARATION_WORDS
    + STATEMENT_WORDS
    + TYPE_WORDS
    + CONSTANT_WORDS
    + BUILTIN_WORDS
    + OPERATOR_WORDS
)
# These are names, except where no name could stand.
CONTEXTUAL_WORDS = ("as", "const", "for", "import", "in", "reversed")

# Loosest first. All associate to the left.
BINARY_LEVELS = (
    ("||",),
    ("&&",),
    ("lor",),
    ("^",),
    ("land",),
    ("==", "!="),
    ("<", "<=", ">", ">="),
    ("lsl", "lsr"),
    ("+", "-"),
    ("*", "/", "%"),
)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

NAME = r"[A-Za-z_][A-Za-z0-9_']*"
NUMBER = r"0[xX][0-9A-Fa-f]+|0[bB][01]+|[0-9]+"
STRING = r'"[^"\x00-\x1f]*"'
# `***p` is three reads, and `default<t>==x` holds no `>=`.
OPERATOR = r"\*\*\*(?![\w(*])|<->|<-|->|[-+^=!<]=|>=(?!=)|&&|\|\||/(?![/*])|[-+*%^<>=]"
PUNCTUATION = r"\.\.|::|[(){}\[\],;:.]"
