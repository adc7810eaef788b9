"""Each kind of static error has a bad program in `bad/`, and its exact report beside it.

After a deliberate change of wording, `UPDATE_GOLDEN=1` rewrites the reports.
"""

import os
import re
from pathlib import Path

import pytest

import qiskit_tower
from qiskit_tower import limits
from qiskit_tower.core.front_end import compile_files
from qiskit_tower.diagnostics import TowerError, render

BAD = Path(__file__).parent / "bad"
# Programs that are too long, or too strange, to keep as files.
GENERATED = {
    "binary-file": bytes(range(256)),
    "chain-too-long": b"fun f(x: bool) { let y <- " + b"not " * limits.MAX_CHAIN + b"x; }",
    "nesting-too-deep": b"fun f() " + b"{" * 300 + b"}" * 300,
    "number-too-long": b"static s: uint[" + b"9" * 5000 + b"];",
    "source-too-large": b" " * (limits.MAX_SOURCE_BYTES + 1),
    "type-too-deep": b"type t = " + b"ptr<" * 200 + b"uint" + b">" * 200 + b";",
    "unreadable-file": b'import "unreadable-file.twr/inner.twr";',
}
# No file can cause these. They are tested with the functions that raise them.
FROM_PYTHON = {"not-a-value", "not-text"}
CONSTANTS = {
    "bad-constant": {
        "N": 2.5,
        "T": [1, 16, 2],
        "SHORT": [True],
        "PAIRS": [(1, True), (2, 1)],
        "ROW": [1],
    },
    "unknown-constant": {"size": 4},
}
KINDS = sorted({path.stem for path in BAD.glob("*.twr")} | set(GENERATED))


@pytest.mark.parametrize("kind", KINDS)
def test_report(kind, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path if kind in GENERATED else BAD)
    if kind in GENERATED:
        Path(f"{kind}.twr").write_bytes(GENERATED[kind])
    try:
        compilation = compile_files([f"{kind}.twr"], 8, CONSTANTS.get(kind))
        diagnostics, severity = compilation.warnings, "warning"
        if not diagnostics:
            compilation.entry("main")
    except TowerError as failure:
        diagnostics, severity = failure.diagnostics, "error"
    report = "".join(f"{render(diagnostic)}\n\n" for diagnostic in diagnostics)[:-1]
    golden = BAD / f"{kind}.txt"
    if os.environ.get("UPDATE_GOLDEN"):
        golden.write_text(report, encoding="utf-8")
    assert {(item.kind, item.severity) for item in diagnostics} == {(kind, severity)}
    assert report == golden.read_text(encoding="utf-8")


def test_every_kind_has_a_bad_program():
    package = Path(qiskit_tower.__file__).parent
    files = [*package.glob("syntax/*.py"), *package.glob("checking/*.py")]
    files.append(package / "core/front_end.py")
    code = "".join(path.read_text(encoding="utf-8") for path in files)
    raised = set(re.findall(r'\b(?:error|Diagnostic)\(\s*"([a-z-]+)"', code))
    raised |= {"unknown-function", "unknown-static", "unknown-type"}
    assert raised - FROM_PYTHON == set(KINDS)
