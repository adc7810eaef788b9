"""A Pygments lexer for Tower. Pygments finds it as a plugin, under the name `tower`."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, default, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from qiskit_tower.syntax import vocabulary

_WORD_END = r"(?![\w'])"


class TowerLexer(RegexLexer):
    """Highlights `.twr` files."""

    name = "Tower"
    aliases: ClassVar[Any] = ["tower", "twr"]
    filenames: ClassVar[Any] = ["*.twr"]
    mimetypes: ClassVar[Any] = ["text/x-tower"]
    url = "https://doi.org/10.1145/3563297"

    tokens: ClassVar[Any] = {
        "root": [
            (r"\s+", Whitespace),
            (r"//[^\n]*", Comment.Single),
            (r"/\*", Comment.Multiline, "comment"),
            # These words are not reserved, so only their place makes them keywords.
            (r'import(?=\s*"|\s+ground\s*\.)', Keyword.Namespace, "import"),
            (rf"const(?=\s+{vocabulary.NAME}\s*[:=;,>])", Keyword.Declaration),
            (
                rf"(for)(\s+)({vocabulary.NAME})(\s+)(in){_WORD_END}(\s*)(reversed(?=\s*\())?",
                bygroups(Keyword, Whitespace, Name, Whitespace, Keyword, Whitespace, Keyword),
            ),
            (rf"as(?=\s+(?!(?:as|land|lor|lsl|lsr){_WORD_END})[A-Za-z_])", Operator.Word),
            (
                rf"(fun)(\s+)({vocabulary.NAME})",
                bygroups(Keyword.Declaration, Whitespace, Name.Function),
            ),
            (words(vocabulary.DECLARATION_WORDS, suffix=_WORD_END), Keyword.Declaration),
            (words(vocabulary.STATEMENT_WORDS, suffix=_WORD_END), Keyword),
            (words(vocabulary.TYPE_WORDS, suffix=_WORD_END), Keyword.Type),
            (words(vocabulary.CONSTANT_WORDS, suffix=_WORD_END), Keyword.Constant),
            (words(vocabulary.BUILTIN_WORDS, suffix=_WORD_END), Keyword.Pseudo),
            (words(vocabulary.OPERATOR_WORDS, suffix=_WORD_END), Operator.Word),
            (rf"word_size{_WORD_END}|width_of(?=\s*::)", Name.Builtin),
            (r"(?:assume|bit_length|max_of|min_of)(?=\s*\()", Name.Builtin),
            (vocabulary.NAME, Name),
            (vocabulary.NUMBER, Number.Integer),
            (vocabulary.STRING, String),
            (vocabulary.OPERATOR, Operator),
            (vocabulary.PUNCTUATION, Punctuation),
        ],
        "import": [
            (r"\s+", Whitespace),
            (vocabulary.STRING, String),
            (rf"as(?=\s+{vocabulary.NAME})", Keyword.Namespace),
            (vocabulary.NAME, Name.Namespace),
            (r"\.", Punctuation),
            default("#pop"),
        ],
        "comment": [
            (r"/\*", Comment.Multiline, "#push"),
            (r"\*/", Comment.Multiline, "#pop"),
            (r"[^/*]+|[/*]", Comment.Multiline),
        ],
    }
