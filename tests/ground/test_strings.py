"""ground.string and ground.array_string against Python's str."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tower import TowerError, TowerProgram
from tests.ground.scripts import Script, engines, fewer_examples, interpret, literal, words


def packed(text):
    return (len(text), int(text[::-1] or "0", 2))


@st.composite
def related_texts(draw, longest):
    """Two texts that often share a prefix."""
    shared = draw(st.text("01", max_size=longest))
    ending = st.text("01", max_size=longest - len(shared))
    return shared + draw(ending), shared + draw(ending)


def expect_shared_operations(script, a, b, i, bound):
    matching = max(n for n in range(len(a) + 1) if b.startswith(a[:n]))
    script.expect("is_empty(a)", not a)
    script.expect("length(a)", len(a))
    script.expect(f"get(a, {i})", a[i : i + 1] == "1")
    script.expect(f"is_prefix[{bound}](a, b)", b.startswith(a))
    script.expect(f"num_matching[{bound}](a, b)", matching)


def word_script(a, b, i, word_size):
    script = Script("import ground.string;")
    script.do(f"let a <- {literal(packed(a))}; let b <- {literal(packed(b))};")
    expect_shared_operations(script, a, b, i, word_size)
    script.expect(f"get_prefix(a, {i})", packed(a[:i]))
    script.expect(f"get_substring(a, {i})", packed(a[i:]))
    script.expect("equal(a, b)", a == b)
    script.expect("compare[word_size](a, b)", a <= b)
    if len(a + b) <= word_size:
        script.expect("concat(a, b)", packed(a + b))
    return script


@engines
@fewer_examples
@given(data=st.data(), word_size=st.sampled_from([2, 3, 4, 5, 7, 8, 16, 33, 64]))
def test_word_strings_match_str(engine, data, word_size):
    a, b = data.draw(related_texts(word_size))
    i = data.draw(st.integers(0, word_size) | words(word_size))
    word_script(a, b, i, word_size).check(engine, word_size)


@pytest.mark.parametrize("word_size", [2, 3, 6, 8, 31, 32, 64])
def test_every_length_of_common_prefix(word_size):
    program = TowerProgram.from_source("import ground.string;", word_size=word_size)
    whole = packed("1" * word_size)
    for length in range(word_size + 1):
        for other in ("1" * length, ("1" * length).ljust(word_size, "0")):
            inputs = {"s1": whole, "s2": packed(other)}
            assert program.run("num_matching", 1, inputs).value == length
            assert program.run("is_empty", inputs={"s": packed(other)}).value == (not other)


@pytest.mark.parametrize("word_size", [2, 3])
def test_all_pairs_of_short_strings(word_size):
    program = TowerProgram.from_source("import ground.string;", word_size=word_size)
    texts = ["".join(bits) for n in range(word_size + 1) for bits in product("01", repeat=n)]
    for a, b in product(texts, texts):
        inputs = {"s1": packed(a), "s2": packed(b)}
        assert program.run("compare", 1, inputs).value == (a <= b)
        assert program.run("is_prefix", 1, inputs).value == b.startswith(a)
        if len(a + b) <= word_size:
            assert program.run("concat", inputs=inputs).value == packed(a + b)
        else:
            with pytest.raises(TowerError):
                program.run("concat", inputs=inputs)


@engines
@fewer_examples
@given(data=st.data(), word_size=st.sampled_from([2, 3, 8]))
def test_array_strings_match_str(engine, data, word_size):
    a, b = data.draw(related_texts(min(6, 2**word_size - 1)))
    i = data.draw(st.integers(0, len(a)) | words(word_size))
    header = "import ground.array_string;"
    for name, text in (("first", a), ("second", b)):
        characters = ", ".join(literal(character == "1") for character in text or "1")
        header += f"static {name}: bool[{len(text) or 1}] = {{ {characters} }};"
    script, bound = Script(header), max(1, min(len(a), len(b)))
    script.do(f"let a <- ({len(a)}, first); let b <- ({len(b)}, second);")
    expect_shared_operations(script, a, b, i, bound)
    script.expect(f"equal[{bound}](a, b)", a == b)
    for name, part in (("get_prefix", a[:i]), ("get_substring", a[i:])):
        script.do(f"let {name} <- {name}(a, {i});")
        script.expect(f"length({name})", len(part))
        for position, character in enumerate(part):
            script.expect(f"get({name}, {position})", character == "1")
    script.check(engine, word_size)


def test_string_and_list_modules_can_be_imported_together():
    script = Script(
        "import ground.string; import ground.array_string as arrays; import ground.queue;"
    )
    script.expect("length(default<string>)", 0)
    script.expect("arrays.is_empty(default<arrays.string>)", True)
    script.check(interpret, 2)
