"""Paths as people type them, and text from files as people save them."""

import codecs
import os
import re

from qiskit_tower.diagnostics import Label, Source, TowerError, error, suggest
from qiskit_tower.limits import MAX_SOURCE_BYTES

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def user_path(path: str | bytes | os.PathLike[str], folder: str = "") -> str:
    """A path from `folder`. A leading `~` is a home folder, unless a file has that very name."""
    written = os.fsdecode(path)
    literal = os.path.join(folder, written)
    if os.path.lexists(literal) or "\0" in written:
        return literal
    return os.path.join(folder, os.path.expanduser(written))


def text_source(name: str, text: str) -> Source:
    """A source with plain line ends and no byte-order mark.

    Raises:
        TowerError: If `text` is no string, or is too long.
    """
    if not isinstance(text, str):
        raise error("not-text", f"Tower source must be a string, not {type(text).__name__}")
    if len(text) > MAX_SOURCE_BYTES:
        raise _too_large(name)
    return Source(name, _plain_lines(text))


def read_source(path: str, *labels: Label) -> Source:
    """Read and decode a file. `labels` say where it was asked for.

    Raises:
        TowerError: If the file is missing, unreadable, a folder, too large or not text.
    """
    if os.path.isdir(path):
        title = f"`{path}` is a folder, not a file"
        raise error("folder", title, *labels, help="name a `.twr` file in it")
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_SOURCE_BYTES + 1)
    except FileNotFoundError:
        title = f"the file `{path}` does not exist"
        raise error("missing-file", title, *labels, help=suggest(path, _beside(path))) from None
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or str(cause)
        raise error("unreadable-file", f"cannot read `{path}`: {reason.lower()}", *labels) from None
    if len(data) > MAX_SOURCE_BYTES:
        raise _too_large(path, *labels)
    text = decoded_text(data)
    if text is None:
        title = f"`{path}` is a binary file, not Tower source"
        raise error("binary-file", title, *labels, help="save the program as plain UTF-8 text")
    return Source(path, text)


def decoded_text(data: bytes) -> str | None:
    """A file's text, with plain line ends and no byte-order mark. None if it is not text."""
    text = _decode(data)
    return None if _is_binary(text) else _plain_lines(text)


def _plain_lines(text: str) -> str:
    return re.sub("\r\r\n|\r\n?", "\n", text.removeprefix("\ufeff"))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Unmarked UTF-16 shows in the zero high bytes of its ASCII characters.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 4 + 4 * min(even, odd):
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    # Whatever is not UTF-8 is read as Windows-1252, so a file may even mix the two.
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )


def _is_binary(text: str) -> bool:
    """Other data decodes to control characters, or, read as UTF-16, to hardly any ASCII."""
    controls, plain = len(_CONTROL.findall(text)), len(text.encode("ascii", "ignore"))
    return "\0" in text or controls > 1 + len(text) // 50 or plain < len(text) // 50


def _beside(path: str) -> list[str]:
    """The Tower files in the folder of `path` whose names are near its name."""
    folder, name = os.path.split(path)
    try:
        others = [other for other in os.listdir(folder or ".") if other.endswith(".twr")]
    except OSError:
        return []
    stem = name.removesuffix(".twr")
    near = [other for other in others if other[:-4] == stem or suggest(stem, [other[:-4]])]
    return [os.path.join(folder, other) for other in near]


def _too_large(name: str, *labels: Label) -> TowerError:
    title = f"`{name}` is larger than the limit of {MAX_SOURCE_BYTES:,} bytes"
    return error("source-too-large", title, *labels, help="split it into modules")
