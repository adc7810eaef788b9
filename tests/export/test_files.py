"""Which paths are written and read, and which are left alone."""

import os
import stat

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerError
from qiskit_tower.export import export_circuit, load_circuit

SUFFIXES = [".qpy", ".qasm", ".qc"]


@pytest.fixture
def circuit():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    return circuit


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_tilde_is_the_home_folder(circuit, suffix, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    export_circuit(circuit, f"~/x{suffix}")
    assert load_circuit(tmp_path / f"x{suffix}") == load_circuit(f"~/x{suffix}") == circuit


def test_a_read_only_file_is_kept_also_behind_a_link(circuit, tmp_path):
    path, link = tmp_path / "kept.qc", tmp_path / "link.qc"
    path.write_text("precious")
    path.chmod(0o444)
    link.symlink_to(path)
    for target in (path, link):
        with pytest.raises(TowerError, match="read-only"):
            export_circuit(circuit, target)
    assert (path.read_text(), len(list(tmp_path.iterdir()))) == ("precious", 2)


def test_a_link_and_a_mode_survive(circuit, tmp_path):
    path, link = tmp_path / "private.qc", tmp_path / "link.qc"
    path.touch(0o600)
    link.symlink_to(path)
    export_circuit(circuit, link)
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o600
    assert load_circuit(path) == circuit


def test_a_fifo_is_kept(circuit, tmp_path):
    os.mkfifo(path := tmp_path / "pipe.qasm")
    with pytest.raises(TowerError, match="FIFO"):
        export_circuit(circuit, path)
    assert path.is_fifo()


@pytest.mark.parametrize("name", ["loop.qc", "absent.qc/", "nul\0.qc"])
def test_names_that_lead_to_no_file(circuit, name, tmp_path):
    (tmp_path / "loop.qc").symlink_to("loop.qc")
    with pytest.raises(TowerError, match=r"cannot write|no file can have"):
        export_circuit(circuit, f"{tmp_path}/{name}")
    assert [path.is_symlink() for path in tmp_path.iterdir()] == [True]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_empty_file(suffix, tmp_path):
    (path := tmp_path / f"empty{suffix}").touch()
    with pytest.raises(TowerError, match="is empty"):
        load_circuit(path)
