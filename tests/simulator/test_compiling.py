"""The cache of compiled loops, tried on a copy of the kernel's folder with one tiny loop."""

import shutil
import subprocess
import sys

import numba
import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerState, TowerWarning
from qiskit_tower.simulator.branches import Branches
from qiskit_tower.simulator.kernel import compiling

LOOP = """
from kernel.compiling import announcing, compiled
from kernel.helper import answer

@compiled
def loop():
    return answer()

with announcing(lambda: print("compiling")):
    print(loop())
"""
HELPER = "from kernel.compiling import inlined\nanswer = inlined(lambda: {})"


def test_the_cache_serves_until_any_file_of_the_kernel_changes(tmp_path):
    folder = tmp_path / "kernel"
    folder.mkdir()
    shutil.copy(compiling.__file__, folder)
    (folder / "__init__.py").touch()
    (folder / "loop.py").write_text(LOOP)
    script = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import kernel.loop"

    def run(answer):
        (folder / "helper.py").write_text(HELPER.format(answer))
        command = [sys.executable, "-B", "-c", script]
        return set(subprocess.check_output(command, text=True).split())

    assert [run(1), run(1), run(2)] == [{"compiling", "1"}, {"1"}, {"compiling", "2"}]


@pytest.mark.parametrize("fault", ["no folder", "full disk"])
def test_without_a_cache_there_is_one_warning(fault, monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise OSError(28, "No space left on device")

    coin = QuantumCircuit(1)
    coin.h(0)
    TowerState(coin)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    if fault == "no folder":
        monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    else:
        monkeypatch.setattr("os.replace", refuse)
    monkeypatch.setattr(compiling, "_uncached", set())
    double, usual = compiling.compiled(lambda x: 2 * x), Branches.seen
    doubled = []
    monkeypatch.setattr(Branches, "seen", lambda *own: doubled.append(double(2)) or usual(*own))
    with pytest.warns(TowerWarning, match="NUMBA_CACHE_DIR") as caught:
        TowerState(coin)
        TowerState(coin)
    assert (len(caught), set(doubled)) == (1, {4})
