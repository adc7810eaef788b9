"""Every example in the README and in docs/ runs, and prints what the page says."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from qiskit_tower import TowerProgram

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """Each fenced block as its language, its text, and the `text` block right after it."""
    pattern = r"^```(\w+)\n(.*?)^```\n(?:\n?```text\n(.*?)^```\n)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@each_page
def test_examples(page, tmp_path, monkeypatch, capsys):
    for folder in ("docs", "tutorials"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, text, output in blocks(page):
        if language == "tower":
            TowerProgram.from_source(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
            assert capsys.readouterr().out == output
        elif language == "console":
            for command, expected in re.findall(
                r"^\$ (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE
            ):
                assert run_command(command) == expected


def run_command(command):
    program, *arguments = shlex.split(command)
    assert program == "tower"
    line = [sys.executable, "-m", "qiskit_tower", *arguments]
    finished = subprocess.run(line, capture_output=True, encoding="utf-8", check=False)
    return finished.stdout + finished.stderr


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists()


def test_the_readme_shows_its_example_file_and_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert (ROOT / "docs/examples/weights.twr").read_text(encoding="utf-8") in readme
    assert all(f"(docs/{page.name})" in readme for page in PAGES[1:])
