"""Files as people save them."""

import codecs

import pytest

from qiskit_tower.core.front_end import compile_files, compile_source
from qiskit_tower.diagnostics import TowerError, to_json

PROGRAM = "/* café “€” */ // naïve\nfun main() -> uint {\n  /* é */ let x <- 7;\n  return x;\n}\n"
SAVED = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-16 big-endian unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "mixed": lambda text: text[:20].encode("cp1252") + text[20:].encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "windows-1252 non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "end-of-file mark": lambda text: text.encode() + b"\x1a",
}


@pytest.mark.parametrize("form", SAVED)
def test_same_program_and_same_columns(form, tmp_path):
    path = tmp_path / "mes données.twr"
    path.write_bytes(SAVED[form](PROGRAM))
    assert compile_files([path], 8).entry("main").body[0].value.value == 7
    with pytest.raises(TowerError) as failure:
        compile_files([path], 2)
    place = to_json(failure.value.diagnostics[0])
    assert (place["file"], place["line"], place["column"]) == (str(path), 3, 20)
    assert "/* é */ let x <- 7;" in " ".join(str(failure.value).split())


def test_text_may_have_a_mark_and_any_line_ends():
    assert compile_source("\ufeff// one\rfun main() { }\r\n", 8).entry("main").name == "main"


@pytest.mark.parametrize("text", [b"fun main() { }", None])
def test_source_must_be_text(text):
    with pytest.raises(TowerError, match="must be a string"):
        compile_source(text, 8)


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        ([], "no file was given"),
        ([3], "3 is not a path"),
        (["a\0b"], "cannot read"),
        (["."], "is a folder"),
        (["main"], r"does not exist\nhelp: did you mean `main.twr`"),
        (["picture.png"], "is a binary file"),
        (["zeros"], "is a binary file"),
        (["marked"], "is a binary file"),
    ],
)
def test_what_is_no_source_file(paths, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "main.twr").write_text(PROGRAM, encoding="utf-8")
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1")
    (tmp_path / "marked").write_bytes(codecs.BOM_UTF16_LE + bytes(range(256)))
    (tmp_path / "zeros").write_bytes(bytes(64))
    with pytest.raises(TowerError, match=cause):
        compile_files(paths, 8)


@pytest.mark.parametrize("content", [b"", b" \n", codecs.BOM_UTF8, codecs.BOM_UTF16])
def test_an_empty_file_is_named_as_such(content, tmp_path):
    (tmp_path / "blank.twr").write_bytes(content)
    with pytest.raises(TowerError, match=r"blank\.twr` is empty"):
        compile_files([tmp_path / "blank.twr"], 8).entry("main")
