"""The corpus stands for existing Tower code, so it may use none of our extensions."""

import re

import pytest

from benchmarks.cost import CORPUS
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.parser import parse_file
from qiskit_tower.syntax.sources import text_source

# The syntax tree keeps no trace of these.
_SPELLINGS = {
    "line comment": r"//",
    "word_size": r"\bword_size\b",
    "leading underscore": r"\b_",
    "call as a statement": r"([;{}]|\bdo\b|\belse\b|\bwith\b|\bif \w+ )\s*\w+(\[[^\]]*\])?\(",
}
_NODES = {
    "import": lambda node: isinstance(node, tree.Import),
    "update": lambda node: isinstance(node, tree.Update),
    # The paper has `*p` only as a side of a swap.
    "read": lambda node: (
        not isinstance(node, tree.Swap)
        and any(isinstance(part, tree.Load) for part in _parts(node))
    ),
    "declaration": lambda node: isinstance(node, tree.Const | tree.Generic),
    "loop": lambda node: isinstance(node, tree.For),
    "width": lambda node: isinstance(node, tree.ScalarType) and node.width is not None,
    "array": lambda node: (
        not isinstance(node, tree.Static)
        and any(isinstance(part, tree.Index) for part in _parts(node))
    ),
    "cast": lambda node: isinstance(node, tree.Cast),
    "exclusive or": lambda node: isinstance(node, tree.Binary) and node.operator == "^",
    "condition": lambda node: (
        isinstance(node, tree.If) and not isinstance(node.condition, tree.Name)
    ),
    "no result type": lambda node: isinstance(node, tree.Function) and node.result is None,
    "no return": lambda node: isinstance(node, tree.Return) and node.value is None,
}


def _parts(node):
    return [part for own in vars(node).values() for part in (own if type(own) is list else [own])]


def _nodes(item):
    if isinstance(item, tree.Node):
        yield item
        yield from _nodes(list(vars(item).values()))
    elif isinstance(item, list | tuple):
        for part in item:
            yield from _nodes(part)


def _extensions(text):
    nodes = list(_nodes(parse_file(text_source("corpus", text)).declarations))
    code = re.sub(r"(?s)/\*.*?\*/", " ", text)
    spelt = {name for name, pattern in _SPELLINGS.items() if re.search(pattern, code)}
    return spelt | {name for name, matches in _NODES.items() if any(map(matches, nodes))}


@pytest.mark.parametrize("path", sorted(CORPUS.glob("*.twr")), ids=lambda path: path.stem)
def test_the_corpus_uses_no_extension(path):
    assert _extensions(path.read_text(encoding="utf-8")) == set()


def test_every_extension_would_be_noticed():
    text = """
        import ground.stack; // a comment
        fun _f(p: ptr<uint>, x: uint) { if x < 2 { g(p); } x += *p ^ word_size; }
        fun h<const N>(a: uint<2>[N]) { for i in 0..N { a[i] ^= 1 as uint<2>; } }
    """
    assert _extensions(text) == {*_SPELLINGS, *_NODES}
