"""Text files load alike, however an editor has saved them."""

from pathlib import Path

import pytest

from qiskit_tower.export import load_circuit

STORED = Path(__file__).parents[1] / "released" / "stored" / "0.1.0"
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
ENDS = ["\r\n", "\r", "\r\r\n", " \t\n", "\n\n", "\n  "]


@pytest.mark.parametrize("suffix", [".qasm", ".qc"])
@pytest.mark.parametrize(("encoding", "end"), list(zip(ENCODINGS, ENDS, strict=True)))
def test_encodings_and_line_ends(suffix, encoding, end, loaded, written):
    expected = load_circuit(old := STORED / f"small{suffix}")
    assert [register.name for register in expected.qregs][:3] == ["x", "pi", "result"]
    for path in (old, written(expected, suffix)):
        text = ("# café\n" if suffix == ".qc" else "// café\n") + path.read_text()
        assert loaded(text.replace("\n", end).encode(encoding), suffix) == expected
