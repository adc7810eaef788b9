"""Each notebook runs, and prints what it has saved."""

import re
import shutil
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

TUTORIALS = Path(__file__).parents[1] / "tutorials"
NOTEBOOKS = sorted(TUTORIALS.glob("*.ipynb"))


def printed(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return "".join(output.text for output in outputs if output.get("name") == "stdout")


def pictures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return sum("image/png" in output.get("data", ()) for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    # A notebook may write files, so it runs elsewhere.
    for name in ("distance.twr", "list_sum.twr"):
        shutil.copy(TUTORIALS / name, tmp_path)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    saved, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    NotebookClient(fresh, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert printed(fresh) == printed(saved) != ""
    assert pictures(fresh) == pictures(saved)


def test_the_index_lists_every_notebook():
    index = (TUTORIALS / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\((.*\.ipynb)\)", index) == [path.name for path in NOTEBOOKS]
