"""Each corpus operation, as a driver that builds a structure, and a Python model of the outcome.

A model takes the driver's inputs. It gives the result, and the contents of the parameter `data`,
which is None where there is no such parameter.
"""

import itertools
import random
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.cost import corpus_files
from qiskit_tower import TowerProgram

WORD_SIZE = 4
WORDS = 1 << WORD_SIZE
ABSENT = WORDS - 1


class Case(NamedTuple):
    files: tuple[str, ...]
    driver: str
    inputs: list[dict]
    model: Callable
    contents: Callable = lambda data, sections: None
    heap_size: int = 4

    def program(self):
        texts = [path.read_text(encoding="utf-8") for path in corpus_files(*self.files)]
        source = "\n".join([*texts, self.driver])
        return TowerProgram.from_source(source, word_size=WORD_SIZE, heap_size=self.heap_size)


def _every(**choices):
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


def _chain(pointer, cells):
    """The cells of a linked list whose link is their last field, without the links."""
    found = []
    while pointer is not None:
        *fields, pointer = cells[pointer]
        found.append(tuple(fields))
    return found


def _list_case(files, call, model, result="uint", sizes=range(4)):
    """`call` acts on the first `size` of a, b and c; `model` may change its list in place."""
    driver = f"""
        fun main(data: ptr<list>, size: uint, a: uint, b: uint, c: uint, x: uint) -> {result} {{
            if size > 2 {{ push_front(data, c); }}
            if size > 1 {{ push_front(data, b); }}
            if size > 0 {{ push_front(data, a); }}
            let out <- {call};
            return out;
        }}"""

    def outcome(size, a, b, c, x):
        items = [a, b, c][:size]
        return model(items, x), items

    def contents(data, sections):
        return [item for (item,) in _chain(data, sections["list"])]

    values = (0, 6, 15)
    inputs = _every(size=sizes, a=values, b=values, c=values, x=values)
    return Case(("stack", *files), driver, inputs, outcome, contents)


def _find_pos(items, x):
    return items.index(x) if x in items else ABSENT


def _remove(items, x):
    position = _find_pos(items, x)
    if x in items:
        items.remove(x)
    return position


def _texts(longest):
    return [
        "".join(characters)
        for size in range(longest + 1)
        for characters in itertools.product("01", repeat=size)
    ]


def _word(text):
    return len(text), int(text[::-1] or "0", 2)


def _text(word):
    size, bits = word
    return "".join(str(bits >> index & 1) for index in range(size))


def _common_prefix(first, *others):
    while not all(other.startswith(first) for other in others):
        first = first[:-1]
    return first


def _string_case(call, result, model, allowed=lambda a, b, i: True):
    """`call` takes the strings a and b, or a and the index i."""
    driver = f"""
        fun main(a: string, b: string, i: uint) -> {result} {{
            let out <- {call};
            return out;
        }}"""
    texts = _texts(WORD_SIZE)
    others = {"b": texts, "i": [0]} if ", b" in call else {"b": [""], "i": range(WORDS)}
    inputs = [
        {"a": _word(row["a"]), "b": _word(row["b"]), "i": row["i"]}
        for row in _every(a=texts, **others)
        if allowed(**row)
    ]
    return Case(("string",), driver, inputs, lambda a, b, i: (model(_text(a), _text(b), i), None))


def _within(a, b, i):
    return i <= len(a)


_HASH_DRIVER = """
    fun main(data: table, a: uint, b: uint, c: uint, x: uint) -> (bool, uint, bool, uint, bool) {
        let data -> null;
        let data <- chains;
        let null <- insert[4](data, a, 9);
        let (had_b, old_b) <- store(data, b, 0);
        let (had_c, old_c) <- store(data, c, 7);
        let has_x <- contains[4](data, x);
        return (had_b, old_b, had_c, old_c, has_x);
    }"""
_HASH_STORE = """
    fun store(map: table, key: uint, value: uint) -> (bool, uint) {
        let cell <- insert[4](map, key, value);
        let had <- cell != null;
        let old <- 0;
        *cell <-> old;
        if had { let cell -> alloc<uint>; } else { let cell -> null; }
        return (had, old);
    }"""


def _hash_model(a, b, c, x):
    table, result = {a: 9}, ()
    for key, value in ((b, 0), (c, 7)):
        result += (key in table, table.get(key, 0))
        table[key] = value
    chains = [[item for item in table.items() if _hash(item[0]) == index] for index in range(4)]
    return (*result, x in table), chains


def _hash(key):
    return (key + key // 4) % 4


def _hash_contents(data, sections):
    heads = sections["ptr<entry>"]
    return [_chain(heads[data + index], sections["entry"]) for index in range(4)]


def _tree_model(keys):
    """The one tree that holds these keys."""
    if not keys:
        return None
    label = _common_prefix(*keys)
    below = [{key[len(label) + 1 :] for key in keys if key.startswith(label + c)} for c in "01"]
    return (label, label in keys, *map(_tree_model, below))


def _tree_contents(data, sections):
    if data is None:
        return None
    label, is_key, *children = sections["tree"][data]
    return (_text(label), is_key, *[_tree_contents(child, sections) for child in children])


def _tree_case(names, longest, samples):
    """Insert a key for each name, then look for x. Keys have up to `longest` characters."""
    parameters = "".join(f"{name}: string, " for name in names)
    inserts = "".join(f"let new_{name} <- insert[{longest + 1}](data, {name});" for name in names)
    driver = f"""
        fun main(data: ptr<tree>, {parameters}x: string) -> ({"bool, " * len(names)}bool) {{
            {inserts}
            let has_x <- contains[{longest + 1}](data, x);
            return ({"".join(f"new_{name}, " for name in names)}has_x);
        }}"""

    def outcome(x, **inserted):
        keys = [_text(inserted[name]) for name in names]
        new = [key not in keys[:index] for index, key in enumerate(keys)]
        return (*new, _text(x) in keys), _tree_model(set(keys))

    choose, words = random.Random(1).choice, [_word(text) for text in _texts(longest)]
    inputs = [{name: choose(words) for name in (*names, "x")} for _ in range(samples)]
    files, cells = ("string", "radix_tree"), 2 * len(names) - 1
    return Case(files, driver, inputs, outcome, _tree_contents, cells)


# 0, 7 and 10 share a chain.
_KEYS = (0, 7, 10, 1)

CASES = {
    "list.length": _list_case(["list"], "length[4](data, 0)", lambda items, x: len(items)),
    "list.sum": _list_case(["list"], "sum[4](data, 0)", lambda items, x: sum(items) % WORDS),
    "list.find_pos": _list_case(["list"], "find_pos[4](data, x, 0)", _find_pos),
    "list.remove": _list_case(["list"], "remove[4](data, x, 0)", _remove),
    "list.contains": _list_case(["list"], "contains[4](data, x)", list.__contains__, "bool"),
    "exponential.length": _list_case(
        ["exponential_length"], "length[4](data)", lambda items, x: len(items)
    ),
    "stack.push_front": _list_case(
        [], "push_front(data, x)", lambda items, x: items.insert(0, x) or (), "unit"
    ),
    "stack.pop_front": _list_case(
        [], "pop_front(data)", lambda items, x: items.pop(0), sizes=(1, 2, 3)
    ),
    "queue.push_back": _list_case(
        ["queue"], "push_back[4](data, x)", lambda items, x: items.append(x) or (), "unit"
    ),
    "string.is_empty": _string_case("is_empty(a)", "bool", lambda a, b, i: not a, _within),
    "string.length": _string_case("length(a)", "uint", lambda a, b, i: len(a), _within),
    "string.get_prefix": _string_case(
        "get_prefix(a, i)", "string", lambda a, b, i: _word(a[:i]), _within
    ),
    "string.get_substring": _string_case(
        "get_substring(a, i)", "string", lambda a, b, i: _word(a[i:]), _within
    ),
    "string.get": _string_case("get(a, i)", "bool", lambda a, b, i: a[i : i + 1] == "1"),
    "string.equal": _string_case("equal(a, b)", "bool", lambda a, b, i: a == b),
    "string.concat": _string_case(
        "concat(a, b)",
        "string",
        lambda a, b, i: _word(a + b),
        lambda a, b, i: len(a + b) <= WORD_SIZE,
    ),
    "string.is_prefix": _string_case("is_prefix[5](a, b)", "bool", lambda a, b, i: b.startswith(a)),
    "string.num_matching": _string_case(
        "num_matching[5](a, b, 0)", "uint", lambda a, b, i: len(_common_prefix(a, b))
    ),
    "string.compare": _string_case("compare[5](a, b)", "bool", lambda a, b, i: a <= b),
    "hash": Case(
        ("hash_table",),
        _HASH_STORE + _HASH_DRIVER,
        _every(a=_KEYS, b=_KEYS, c=_KEYS, x=(*_KEYS, 13)),
        _hash_model,
        _hash_contents,
    ),
    "radix": _tree_case("abc", longest=2, samples=80),
    "radix.deep": _tree_case("abcde", longest=3, samples=60),
}
