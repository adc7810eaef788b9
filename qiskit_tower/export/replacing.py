"""Replacing a file whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(name: str) -> Iterator[BinaryIO]:
    """A new file, which takes the place of the named one once it is complete.

    Raises:
        OSError: If it cannot be written, or the name is that of anything but a writable file.
    """
    if name.endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "it names a folder")
    path = Path(os.path.realpath(name))
    _check_replaceable(path)
    draft = path.with_name(f".tower-{secrets.token_hex(8)}")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            yield file
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _check_replaceable(path: Path) -> None:
    """Renaming asks only the folder for permission, so the file itself is asked here."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return
    if stat.S_ISDIR(mode):
        raise OSError(errno.EISDIR, "it is a folder")
    if not stat.S_ISREG(mode):
        kind = "a FIFO" if stat.S_ISFIFO(mode) else "a device or a socket"
        raise OSError(errno.EINVAL, f"it is {kind}, not a regular file")
    # `os.access` alone would let the superuser replace a file that is marked read-only.
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only")
