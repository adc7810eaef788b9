import pytest
from qiskit import qasm3

from qiskit_tower.export import export_circuit, load_circuit


@pytest.fixture
def written(tmp_path):
    """Exports a circuit, and gives the path."""

    def write(circuit, suffix):
        export_circuit(circuit, path := tmp_path / f"written{suffix}")
        return path

    return write


@pytest.fixture
def both_readers(written):
    """A circuit's OpenQASM file, as we read it and as Qiskit does."""

    def read(circuit):
        path = written(circuit, ".qasm")
        return load_circuit(path), qasm3.loads(path.read_text(encoding="utf-8"))

    return read


@pytest.fixture
def loaded(tmp_path):
    """The circuit in a file with the given content."""

    def load(content, suffix):
        path = tmp_path / f"given{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_circuit(path)

    return load
