"""The reference grammar and both highlighters say what the parser and its lexer say."""

import configparser
import json
import re
from pathlib import Path

import pytest
from pygments import token as pygments_token

from qiskit_tower.diagnostics import Source
from qiskit_tower.syntax import vocabulary
from qiskit_tower.syntax.grammar import PRECEDENCE, RULES
from qiskit_tower.syntax.highlighting import TowerLexer
from qiskit_tower.syntax.lexer import tokenize
from qiskit_tower.syntax.parser import tables

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "grammar/tower.bnf").read_text().splitlines()
TEXTMATE = json.loads((ROOT / "grammar/tower.tmLanguage.json").read_text())
TOUR = ROOT / "tests/support/tour.twr"
SAMPLES = [TOUR, *sorted((ROOT / "ground_lib").glob("*.twr"))]
SPELLINGS = {symbol for rule in RULES for symbol in rule.split() if symbol.startswith("'")}


def directives(*names):
    return [line.split() for line in REFERENCE if line.split(" ")[0] in names]


def test_the_grammar_has_no_conflicts():
    assert (tables().sr_conflicts, tables().rr_conflicts) == ([], [])


def test_reference_productions():
    productions = []
    for line in REFERENCE:
        if line[:1] not in ("", "#", "%"):
            if "::=" in line:
                head, line = (part.strip() for part in line.split("::="))
            for body in line.strip().removeprefix("| ").split(" | "):
                productions.append(f"{head}: {body}".removesuffix(" %empty"))
    assert sorted(productions) == sorted(RULES)


def test_reference_precedence_and_tokens():
    levels = [(word[1:], tuple(kinds)) for word, *kinds in directives("%left", "%right")]
    assert tuple(levels) == PRECEDENCE
    patterns = {name: pattern for _, name, pattern in directives("%token")}
    assert patterns == {name: getattr(vocabulary, name) for name in ("NAME", "NUMBER", "STRING")}
    assert {word for line in directives("%reserved") for word in line[1:]} == vocabulary.KEYWORDS


def test_the_tour_has_every_token():
    kinds = {token.type for token in tokenize(Source("tour", TOUR.read_text()), True)}
    assert kinds >= SPELLINGS | {f"'{word}'" for word in vocabulary.KEYWORDS}


def test_textmate_has_no_keyword_of_its_own():
    lists = re.findall(r"\(\?:([a-z|]+)\)", json.dumps(TEXTMATE))
    assert {word for words in lists for word in words.split("|")} == vocabulary.KEYWORDS


def lexer_classes(text):
    def class_of(token):
        spelling = text[token.start : token.end]
        if token.type in ("NAME", "NUMBER", "STRING"):
            return spelling, token.type
        return spelling, "WORD" if spelling.isalpha() else "SIGN"

    return [class_of(token) for token in tokenize(Source("sample", text), True)]


def textmate_scopes(text):
    """Tokenise as an editor does: the earliest match wins, then the first rule."""
    stack, position = [TEXTMATE], 0
    while True:
        rules = [{"pop": stack[-1]["end"]}] if "end" in stack[-1] else []
        for rule in stack[-1]["patterns"]:
            rules.append(TEXTMATE["repository"][rule["include"][1:]] if "include" in rule else rule)
        patterns = [rule.get("pop") or rule.get("match") or rule["begin"] for rule in rules]
        matches = [re.compile(pattern).search(text, position) for pattern in patterns]
        found = [(match.start(), index) for index, match in enumerate(matches) if match]
        if not found:
            return
        match, rule = matches[min(found)[1]], rules[min(found)[1]]
        position = match.end()
        if "pop" in rule:
            stack.pop()
            continue
        if "begin" in rule:
            stack.append(rule)
        yield match[0], rule.get("beginCaptures", {"0": rule})["0"]["name"]


def textmate_classes(text):
    names = {"variable": "NAME", "entity": "NAME", "support.constant": "NAME"}
    names |= {"constant.numeric": "NUMBER", "string": "STRING"}
    for spelling, scope in textmate_scopes(text):
        if not scope.startswith("comment"):
            fixed = "WORD" if spelling.isalpha() else "SIGN"
            yield spelling, next((names[key] for key in names if scope.startswith(key)), fixed)


def pygments_classes(text):
    kinds = pygments_token
    names = {kinds.Name: "NAME", kinds.Number: "NUMBER", kinds.String: "STRING"}
    names |= {kinds.Keyword: "WORD", kinds.Operator.Word: "WORD"}
    names |= {kinds.Operator: "SIGN", kinds.Punctuation: "SIGN"}
    for kind, spelling in TowerLexer().get_tokens(text):
        if kind not in kinds.Comment and kind not in kinds.Whitespace:
            yield spelling, next((names[key] for key in names if kind in key), "ERROR")


@pytest.mark.parametrize("highlighter", [textmate_classes, pygments_classes])
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_highlighters_see_the_tokens_that_the_lexer_sees(highlighter, sample):
    text = sample.read_text(encoding="utf-8") + "\nlet iffy<-if'+my_if.1<->default<t>==x2;"
    assert list(highlighter(text)) == lexer_classes(text)


def test_the_pygments_lexer_is_registered():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    registered = setup["options.entry_points"]["pygments.lexers"].strip()
    assert registered == f"tower = {TowerLexer.__module__}:{TowerLexer.__name__}"
