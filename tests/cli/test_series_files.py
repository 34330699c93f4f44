"""Files of days and longer steps need no options, and the commands that errors print do work."""

import io
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arrival_files import long_text, make_table, wide_text
from numpy.testing import assert_allclose

from bagus._cli import main
from bagus.forecast import SeriesForecaster

RNG = np.random.default_rng(0)
MONTHS = pd.date_range("2021", periods=30, freq="MS", name="month")
SALES = pd.DataFrame(RNG.integers(90, 110, (30, 2)), MONTHS, ["Lamp", "Fan"])
LONG = SALES.melt(var_name="product", value_name="units", ignore_index=False)
CALLS = make_table(first="2024-03-01", n_days=12)
DAYS = pd.date_range("2024-01-01", periods=60, name="date")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, options="", status=0):
        Path("in.csv").write_text(text if isinstance(text, str) else text.to_csv())
        assert main(["forecast", "in.csv", "--out", "out.csv", *options.split()]) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("frequency", "n_values", "steps"),
    [
        ("D", 70, 28),
        ("B", 70, 20),
        ("W", 30, 13),
        ("MS", 30, 12),
        ("QS", 20, 8),
        ("YS", 12, 5),
        ("MS", 9, 4),
    ],
)
def test_the_horizon_suits_the_step_and_the_history(run, frequency, n_values, steps):
    times = pd.date_range("2001-01-01", periods=n_values + steps, freq=frequency, name="date")
    run(pd.Series(RNG.normal(100, 3, n_values), times[:n_values], name="sales"))
    assert list(pd.read_csv("out.csv", parse_dates=["time"])["time"]) == list(times[n_values:])


def test_the_horizon_stops_where_a_regressor_does(run):
    run(SALES.assign(Lamp=SALES["Lamp"][:-3]), "--regressor fan")
    assert list(pd.read_csv("out.csv")["time"]) == list(MONTHS[-3:].astype(str))


def test_years_give_the_librarys_figures(run):
    table = SALES.set_axis(pd.RangeIndex(1990, 2020, name="Year")).T.rename_axis("Item")
    run(table)
    expected = SeriesForecaster().fit(table).forecast(5).summary_frame()
    written = pd.read_csv("out.csv", parse_dates=["time"])
    assert_allclose(written["mean"], expected["mean"])
    assert list(zip(written["series"], written["time"].dt.year, strict=True)) == list(
        expected.index
    )


def test_standard_input_is_read_once_for_either_kind_of_file(monkeypatch, capsys):
    for text, sign in ((SALES.to_csv(), "2023-07-01"), (wide_text(CALLS), "08:30")):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        assert main(["forecast", "-"]) == 0
        assert sign in capsys.readouterr().out


@pytest.mark.parametrize("frequency", ["B", "h"])
def test_the_volume_is_not_chosen_over_the_prices(run, frequency):
    times = pd.date_range("2024", periods=60, freq=frequency, name="Date")
    prices = pd.DataFrame({"Close": RNG.normal(50, 1, 60), "Volume": RNG.poisson(5e6, 60)}, times)
    printed = run(prices, "--steps 2", int(frequency == "h"))
    assert "Close" in printed.out or "--value-column Close" in printed.err


@pytest.mark.parametrize(
    ("level", "spread"), [(1e-6, 1e-8), (1.08, 1e-4), (4000, 0.05), (2e9, 1e7)]
)
def test_printed_figures_show_each_series_interval(run, level, spread):
    out = run(SALES.assign(Lamp=RNG.normal(level, spread, 30)), "--steps 1").out
    printed = next(line for line in out.splitlines() if "Lamp" in line).replace(",", "").split()
    figures = pd.read_csv("out.csv").iloc[0, 2:].astype(float)
    assert_allclose(np.array(printed[2:], float), figures, 0, np.ptp(figures) / 15)


@pytest.mark.parametrize("years", [MONTHS.year, 0 * MONTHS.year])
def test_running_totals_are_not_added_up_again(run, years):
    assert "Total:" in run(SALES["Lamp"]).out
    totals = SALES["Lamp"].groupby(years).cumsum()
    assert "Total" not in run(totals).out
    assert "Total:" in run(totals, "--cumulative").out
    assert_allclose(pd.read_csv("out.csv")["mean"], 100, rtol=0.1)


def test_a_level_of_the_hierarchy_need_not_be_named_twice(run):
    table = pd.concat([LONG.assign(kind=x, product=LONG["product"] + x) for x in "ab"])
    run(table, "--hierarchy kind --steps 1")
    assert list(pd.read_csv("out.csv")["kind"]) == [*"aabb"]


SALES_LIST = pd.Series(2.5, DAYS[np.r_[0, 59, RNG.integers(0, 60, 90)]], name="amount").sort_index()
FISCAL = pd.Series(RNG.integers(90, 110, 8), [f"FY{y} Q{q}" for y in (22, 23) for q in "1234"])


@pytest.mark.parametrize(
    ("text", "options", "advised"),
    [
        (SALES_LIST, "", "--repeated sum --absent zero"),
        (SALES_LIST.groupby(level=0).sum().iloc[[0, 3, 8, 10, 20, 27, 31]], "", "--absent zero"),
        (LONG.assign(price=1.5), "", "--value-column units"),
        (LONG, "--series Lmap", "--series Lamp"),
        (LONG, "--series-column produce", "--series-column product"),
        (SALES, "--value-column Fans", "--value-column Fan"),
        (LONG[:-1], "--series all", "--absent zero"),
        (LONG.assign(sent=RNG.choice(MONTHS, 60)), "", "--date-column month"),
        (SALES[:9].to_csv(date_format="%d/%m/%Y"), "", "--dayfirst"),
        (FISCAL.rename("sales").rename_axis("quarter"), "", "--fiscal-start 4"),
        (SALES.mul(np.arange(30) < 26, axis=0), "", "--last-zeros padding"),
        (
            long_text("{t:%d/%m/%Y %H:%M},{n},1", "time,sales,help", CALLS),
            "",
            "--dayfirst --value-column sales",
        ),
        (long_text(table=CALLS) + "2024-03-01 08:00,5\n", "", "--repeated sum"),
        (long_text(table=CALLS).replace("03-02 08:00,", "03-02 08:00,-"), "", "--negative unknown"),
        (long_text("{t},{n},a\n{t},1,b", "time,calls,queue", CALLS), "--queue c", "--queue a"),
    ],
    ids=lambda x: x if isinstance(x, str) and x.startswith("--") else "",
)
def test_every_command_that_an_error_prints_works(run, text, options, advised):
    lines = run(text, options, 1).err.splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("  bagus ")]
    assert any(set(advised.split()) <= set(words) for words in commands)
    for words in commands:
        assert main([*words, "--jobs", "1"]) == 0, words


def test_no_command_is_printed_with_a_blank_to_fill(run):
    error = run(SALES.to_csv(date_format="%B"), "", 1).err
    assert "--year" in error
    assert "Run" not in error
