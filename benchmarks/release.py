"""The package as it was released, from the history of this clone."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMMIT = "a1774af"


@contextmanager
def released() -> Iterator[Path]:
    """A folder for `PYTHONPATH` that holds release 0.1.0."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)
