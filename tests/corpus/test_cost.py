"""The cost targets, the growth of cost with the bound, and the tables in the manual."""

import math
import re

import pytest

from benchmarks import cost
from qiskit_tower import TowerProgram
from qiskit_tower.diagnostics import TowerWarning


@pytest.mark.parametrize("library", cost.LIBRARIES)
def test_every_target_is_met(library):
    assert len(cost.measure(library)) == 26
    assert cost.misses(library) == []


@pytest.mark.parametrize("library", cost.LIBRARIES)
def test_string_length_needs_no_toffoli(library):
    (row,) = [row for row in cost.measure(library) if row.operation == "string.length"]
    assert row.toffolis == 0


def test_each_kind_of_miss_is_reported(monkeypatch):
    rows = (
        cost.Row("ground", "list.sum", 10, 100, 0, 9, 300, 10),
        cost.Row("ground", "list.length", 10, 100, 0, 10, 299, 10),
        cost.Row("ground", "radix.insert", 8, 100, 0, 9, 9900, 10),
        cost.Row("ground", "string.length", None, 0, 0, 9, 0, 10),
    )
    monkeypatch.setattr(cost, "measure", lambda library: rows)
    assert cost.misses("ground") == [
        "ground list.length[10] has 100 Toffolis; the target is 99 at most",
        "ground list.length[10] has 10 qubits; Spire has 10",
        "ground radix.insert[8] has 100 Toffolis; the target is 99 at most",
        "ground has a geometric mean of 9.6; the target is 15",
    ]


def _steps(program, bounds, optimize=True):
    """The Toffolis that `length` gains from each of three bounds to the next."""
    low, middle, high = [program.count("length", n, optimize=optimize).toffolis for n in bounds]
    return middle - low, high - middle


def test_length_with_an_accumulator_grows_linearly():
    program = TowerProgram.from_file(cost.corpus_files("stack", "list"))
    first, second = _steps(program, (10, 20, 30))
    assert second == first > 0

    first, second = _steps(program, (4, 8, 12), optimize=False)
    assert second > 1.3 * first


def test_length_with_recursive_uncomputation_doubles():
    with pytest.warns(TowerWarning, match="exponential"):
        program = TowerProgram.from_file(cost.corpus_files("stack", "exponential_length"))
    first, second = _steps(program, (10, 11, 12))
    assert second == pytest.approx(2 * first, rel=0.02)


def test_the_manual_has_the_current_tables():
    page = cost.PAGE.read_text(encoding="utf-8")
    assert page == cost.refreshed(page), "run `python benchmarks/cost.py --write`"


def test_the_readme_gives_the_mean_on_spires_own_sources():
    rows = cost.same_source()
    ratios = [row.spire_toffolis / row.toffolis for row in rows if row.toffolis]
    mean, narrower = math.prod(ratios) ** (1 / len(ratios)), cost.mean_narrowing(rows)
    assert (len(ratios), round(mean, 1), round(narrower, 1)) == (25, 13.3, 7.0)
    readme = " ".join((cost.FOLDER.parent / "README.md").read_text(encoding="utf-8").split())
    headline = readme.partition("**Against Spire:** ")[2].partition(" - **")[0]
    assert headline.startswith(f"{mean:.1f} times fewer") and "release 0.1.0" in headline
    assert re.findall(r"\d+\.\d(?= times)", headline) == [
        f"{figure:.1f}" for figure in (mean, min(ratios), narrower)
    ]


def test_write_replaces_stale_tables_and_nothing_else(tmp_path, monkeypatch, capsys):
    outline = (
        "".join(f"Text.\n\n<!-- {name} -->\n\n{{}}\n" for name in cost.page_tables()) + "End.\n"
    )
    tables = list(cost.page_tables().values())
    monkeypatch.setattr(cost, "PAGE", tmp_path / "cost.md")
    cost.PAGE.write_text(
        outline.format("| old |\n|---|\n", "| old |\n", "", "", ""), encoding="utf-8"
    )

    assert cost.main(["--write"]) == 0

    assert cost.PAGE.read_text(encoding="utf-8") == outline.format(*tables)
    printed = capsys.readouterr().out
    assert all(table in printed for table in tables)
