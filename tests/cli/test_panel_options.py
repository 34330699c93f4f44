"""``bagus forecast --steps`` with a scenario, a hierarchy, and series that do not add up."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bagus._cli import main
from bagus.forecast import SeriesForecaster

RNG = np.random.default_rng(0)
IDS = pd.MultiIndex.from_product([["N / E", "S"], ["tea", "jam"]], names=["Region", "Item"])
MONTHS = pd.period_range("2019-01", periods=40, freq="M", name="month")
SALES = pd.DataFrame(
    100 + RNG.normal(0, 5, (40, 1)) + RNG.normal(0, 2, (40, 4)), MONTHS, IDS
).round(1)
LONG = SALES.melt(value_name="sales", ignore_index=False)
WIDE = SALES["S"].set_axis(["gdp", "inflation"], axis=1)
COLUMNS = "--value-column gdp --value-column inflation"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(table, options, given=None, status=0):
        table.to_csv("sales.csv")
        Path("given.csv").write_text(given or "")
        assert main(f"forecast sales.csv --steps 2 --out f.json {options}".split()) == status
        if status:
            return capsys.readouterr().err
        written = json.loads(Path("f.json").read_text("utf-8"))
        return {x: pd.DataFrame(rows) for x, rows in written.items() if isinstance(rows, list)}

    return run


def test_a_hierarchy_gives_the_librarys_figures_and_is_kept_by_a_saved_model(run):
    ahead = SeriesForecaster(hierarchy=[["Region"]]).fit(SALES).forecast(2)
    run(LONG[LONG.index < "2022-01"], "--hierarchy region --save-model m")
    for tables in (run(LONG, "--hierarchy region"), run(LONG, "--model m")):
        assert_allclose(tables["forecast"]["mean"], ahead.summary_frame()["mean"], rtol=1e-3)
        assert list(tables["levels"]["Region"]) == ["N / E", "N / E", "S", "S"]
        sums = tables["forecast"].groupby(["Region", "time"])["mean"].sum()
        assert_allclose(tables["levels"]["mean"], sums)


@pytest.mark.parametrize(
    ("table", "options", "given", "name"),
    [
        (WIDE, COLUMNS, "month;GDP\n2022-05;120,5\n", "gdp"),
        (WIDE, COLUMNS, "gdp,year,month\n120.5,2022,5\n", "gdp"),
        (LONG, "", "month,Region,Item,sales\n2022-05,S,tea,120.5\n", "S / tea"),
        (LONG, "--hierarchy total", "Item,Region,month,sales\ntea,S,May 2022,120.5\n", "S / tea"),
    ],
)
def test_a_scenario_moves_the_other_series(run, table, options, given, name):
    tables = run(table, f"{options} --given given.csv", given)
    assert 120.5 in tables["forecast"]["lower"].to_numpy()
    assert tables["forecast"]["mean"][::2].min() > 110
    assert set(tables["contributions"]["given"]) == {name}


@pytest.mark.parametrize(
    ("table", "options", "has_sum"),
    [
        (WIDE, COLUMNS, False),
        (WIDE, f"{COLUMNS} --sum", True),
        (WIDE.melt(var_name="indicator", ignore_index=False), "", False),
        ((WIDE * [1000, 1]).melt(var_name="series", ignore_index=False), "", False),
        (WIDE.melt(var_name="series", ignore_index=False), "", True),
        ((WIDE * [1000, 1]).melt(var_name="shop", ignore_index=False), "", True),
    ],
)
def test_only_like_series_are_added_up_unasked(run, table, options, has_sum):
    assert ("sum" in run(table, options)) == has_sum


@pytest.mark.parametrize(
    ("table", "options", "given", "message"),
    [
        (LONG, "--hierarchy city", "", "Choose among 'Region', 'Item', 'total'"),
        (WIDE["gdp"], "--hierarchy total", "", "needs several series"),
        (WIDE, f"{COLUMNS} --given given.csv", "month,oil\n2022-05,1\n", "'gdp', 'inflation'"),
        (WIDE, f"{COLUMNS} --given given.csv", "month,gdp,inflation\n2022-05,lots,1\n", "'lots'"),
        (WIDE, f"{COLUMNS} --given given.csv --out given.csv", "x", "would be lost"),
    ],
)
def test_what_matches_nothing_is_refused(run, table, options, given, message):
    assert message in run(table, options, given, 1)
