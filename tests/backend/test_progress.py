"""Progress of long runs, as a bar and as a callback."""

import sys
from types import SimpleNamespace

import pytest

from qiskit_tower import TowerBackend, TowerError, TowerState
from qiskit_tower.backend import progress
from tests.support.heap_circuits import two_orders

RUNS = [TowerState, lambda circuit, **options: TowerBackend().run(circuit, **options).result()]


@pytest.mark.parametrize("run", RUNS)
def test_a_function_sees_the_work_grow_to_the_whole(run):
    calls = []
    run(two_orders(), progress=lambda done, total: calls.append(done / total))
    assert calls == sorted(calls) and (calls[0], calls[-1]) == (0, 1) and len({*calls}) > 3
    with pytest.raises(TowerError, match="`progress` must be"):
        run(two_orders(), progress="yes")


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize(
    ("terminal", "option", "long", "shown"),
    [
        (True, None, True, True),
        (True, None, False, False),
        (True, False, True, False),
        (False, None, True, False),
        (False, True, True, True),
    ],
)
def test_when_a_bar_is_shown(run, terminal, option, long, shown, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0 if long else 1000)
    run(two_orders(), progress=option)
    printed = capsys.readouterr()
    assert (printed.out, "simulating" in printed.err) == ("", shown)


def test_a_notebook_counts_as_a_terminal(monkeypatch):
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    with progress.showing(None) as report:
        assert report is not None
