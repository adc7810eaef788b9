import json
import pickle
import re

from qiskit_tower.diagnostics import Label, Source, Span, error, render, suggest, to_json


def failure_at(text, word):
    start = text.index(word)
    label = Label(Span(Source("a.twr", text), start, start + len(word)), "here")
    return error("kind", "title", label, notes=("a note",), help="a hint")


def test_underlines_allow_for_tabs_and_wide_characters():
    assert str(failure_at("\n\t/* 木 */ bad", "bad")).splitlines() == [
        "error: title",
        " --> a.twr:2:10",
        "  |",
        "2 |     /* 木 */ bad",
        "  |              ^^^ here",
        "note: a note",
        "help: a hint",
    ]


def test_a_long_line_is_cut_round_the_label():
    *_, line, underline, _, _ = str(failure_at("x " * 5000 + "bad" + " y" * 5000, "bad")).split(
        "\n"
    )
    assert len(line) < 140
    assert line.index("bad") == underline.index("^^^")


def test_colour_is_only_added_on_request():
    (diagnostic,) = failure_at("/* \x1b[2J */ bad", "bad").diagnostics
    coloured = render(diagnostic, colour=True)
    assert "\x1b" not in render(diagnostic)
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == render(diagnostic) != coloured


def test_json():
    data = json.loads(json.dumps(to_json(failure_at("a\nb bad\nc d", "bad\nc").diagnostics[0])))
    assert (data["file"], data["line"], data["column"]) == ("a.twr", 2, 3)
    assert data["end"] == {"line": 3, "column": 2}
    assert (data["kind"], data["help"], data["labels"][0]["message"]) == ("kind", "a hint", "here")
    assert to_json(error("kind", "nowhere").diagnostics[0])["file"] is None


def test_errors_pickle():
    failure = failure_at("bad", "bad")
    assert str(pickle.loads(pickle.dumps(failure))) == str(failure)


def test_suggestions():
    assert suggest("Lenght", ["sum", "length"]) == "did you mean `length`?"
    assert suggest("zebra", ["sum", "length"]) is None
