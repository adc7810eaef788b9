"""Each bad program under faults/ is named for its kind of error, and has the message beside it.

`UPDATE_GOLDEN=1 pytest` rewrites the messages.
"""

import os
import re
from pathlib import Path

import pytest

from qiskit_tower import TowerError, TowerProgram, limits
from qiskit_tower.core.interpreter import faults

FOLDER = Path(__file__).parent / "faults"
PROGRAMS = sorted(path.name for path in FOLDER.glob("*.twr"))


@pytest.mark.parametrize("name", PROGRAMS)
def test_message(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    monkeypatch.setattr(limits, "MAX_STEPS", 10_000)
    program = TowerProgram.from_file(name)
    with pytest.raises(TowerError) as raised:
        program.run()
    golden, message = Path(name).with_suffix(".txt"), f"{raised.value}\n"
    if os.environ.get("UPDATE_GOLDEN"):
        golden.write_text(message, encoding="utf-8")
    assert [found.kind for found in raised.value.diagnostics] == [name.split(".")[0]]
    assert message == golden.read_text(encoding="utf-8")
    assert "%" not in message


def test_every_kind_of_fault_has_a_program():
    kinds = set(re.findall(r'Fault\(\s*site,\s*"([a-z-]+)"', Path(faults.__file__).read_text()))
    assert len(kinds) > 5
    assert kinds <= {name.split(".")[0] for name in PROGRAMS}


def test_calls_that_nest_too_deeply_are_refused(monkeypatch):
    program = TowerProgram.from_source("fun main[n]() { main[n-1](); }")
    monkeypatch.setattr(limits, "_FRAMES", 2000)
    with pytest.raises(TowerError, match="nest too deeply"):
        program.run(bound=10_000)
