"""What the readers of text formats share."""

from typing import BinaryIO

from qiskit_tower.syntax.sources import decoded_text

_SHOWN_COLUMNS = 60


def read_text(file: BinaryIO) -> str:
    """A file's text, in any encoding and with any line ends that a `.twr` file may have.

    Raises:
        ValueError: If it is blank or is not text.
    """
    data = file.read()
    text = decoded_text(data)
    if text is None:
        if 0 in data:
            line = data.count(b"\n", 0, data.index(0)) + 1
            raise ValueError(f"line {line} holds binary data, not text")
        raise ValueError("it holds binary data, not text")
    # Old editors end a file with Ctrl-Z.
    if not (text := text.rstrip().removesuffix("\x1a")):
        raise ValueError("the file is empty")
    return text


def fault_at(text: str, line: int, cause: str) -> ValueError:
    """The error for a line, counted from 1, which it quotes."""
    lines = text.split("\n")
    line = min(line, len(lines))
    shown = lines[line - 1].strip()
    dots = "..." * (len(shown) > _SHOWN_COLUMNS)
    return ValueError(f"line {line}, `{shown[:_SHOWN_COLUMNS]}{dots}`: {cause}")
