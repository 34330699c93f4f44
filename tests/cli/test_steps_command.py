"""``bagus forecast --steps``, and the page's total of several queues."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from waves import as_long, wave

from bagus import datasets
from bagus._cli import main
from bagus.forecast import IntradayForecaster, SeriesForecaster

MONTHLY = (20 * wave(48, "MS", 12)[0]).round(1).rename("sales").rename_axis("date")
CALLS = datasets.make_call_center(6, 4, random_state=0)
FIGURES = ["mean", "median", "lower", "upper"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, options, status=0):
        Path("sales.csv").write_text(text)
        assert main(f"forecast sales.csv {options}".split()) == status
        printed = capsys.readouterr()
        assert "internal error" not in printed.err
        return printed

    return run


def test_series_may_be_kept_apart(run):
    table = pd.DataFrame({"a": MONTHLY, "b": MONTHLY.to_numpy()[::-1]})
    options = "--steps 2 --value-column a --value-column b --no-cross-learning --out f.csv"
    run(table.to_csv(), options)
    expected = SeriesForecaster().fit(MONTHLY).forecast(2).summary_frame()
    assert_allclose(pd.read_csv("f.csv")[FIGURES][:2], expected)


@pytest.mark.parametrize(
    "text",
    [
        MONTHLY.to_csv(),
        MONTHLY.to_csv(date_format="%Y-%m", sep=";", decimal=","),
        "Sales report\n\n" + MONTHLY.to_csv(date_format="%b %Y") + f"Total,{MONTHLY.sum()}\n",
        "year,month,sales\n" + "".join(f"{t.year},{t:%B},{x}\n" for t, x in MONTHLY.items()),
    ],
    ids=["dates", "months", "report", "two columns"],
)
def test_a_monthly_file_gives_the_librarys_figures(text, run):
    out, err = run(text, "--steps 5 --level 0.8 --out f.csv")
    expected = SeriesForecaster().fit(MONTHLY).forecast(5).summary_frame(0.8)
    written = pd.read_csv("f.csv")
    assert list(written["time"]) == list(expected.index.astype(str))
    assert_allclose(written[FIGURES], expected)
    assert "The step is 1 month" in err
    assert "80% interval" in out


def test_a_daily_file_gets_its_plot_its_regressor_and_its_saved_model(run):
    y = wave(100, "D", 7)[0].rename_axis("day")
    price = pd.Series(np.random.default_rng(0).uniform(0, 4, 100), y.index)
    table = pd.DataFrame({"sales": (y - 8 * price).iloc[:-3], "price": price})
    options = "--steps 3 --regressor price --out f.csv"
    run(table.assign(sales=table["sales"].iloc[:-5]).to_csv(), f"{options} --save-model m")
    run(table.to_csv(), f"{options} --model m --plot f.png")
    assert_allclose(pd.read_csv("f.csv")["median"], (y - 8 * price).iloc[-3:], atol=5)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_several_series_get_their_sum_and_a_bad_one_loses_no_other(run):
    table = as_long(pd.DataFrame({"=a": MONTHLY, "b": MONTHLY[::-1].to_numpy()}))
    table.columns = ["date", "shop", "sales"]
    assert "all together" in run(table.to_csv(index=False), "--steps 2 --out f.json").out
    written = json.loads(Path("f.json").read_text("utf-8"))
    means = pd.DataFrame(written["forecast"]).groupby("time")["mean"].sum()
    assert_allclose(pd.DataFrame(written["sum"])["mean"], means)
    text = table.to_csv(index=False) + "2028-01-01,b,lots\n2028-01-01,=a,2000\n"
    assert "'b' is left out: Row 98" in run(text, "--steps 2 --out f.csv", 1).err
    assert set(pd.read_csv("f.csv")["series"]) == {"'=a"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (MONTHLY.to_csv(), "--steps 3 --days 2", "--steps cannot go with --days"),
        (CALLS.to_csv(), "--season-length 12", "needs --steps"),
        (CALLS.to_csv(), "--no-cross-learning", "needs --steps"),
        (MONTHLY[:12].to_csv(date_format="%d/%m/%Y"), "--steps 3", "--dayfirst"),
        (pd.concat([MONTHLY, MONTHLY[:1]]).to_csv(), "--steps 3", "--repeated sum"),
        ("shop,sales\na,1\nb,2\n", "--steps 3", "--date-column"),
    ],
)
def test_what_has_two_readings_is_a_question(text, options, message, run):
    assert message in run(text, options, 1).err


@pytest.mark.parametrize("together", [True, False])
def test_the_page_adds_up_the_queues_as_their_errors_move(together, run):
    calls = datasets.make_call_center(61, 4, random_state=0)
    other = calls + 1 if together else datasets.make_call_center(61, 4, random_state=1)
    rows = pd.concat({"a": calls.stack(), "b": other.stack()}, names=["queue", "date", "time"])
    run(rows.rename("calls").to_csv(), "--out f.html --jobs 1")
    page = re.sub(r"<[^>]+>", " ", Path("f.html").read_text("utf-8")).replace(",", "")
    mean, lower, upper = map(int, re.search(r"All queues +(\d+) +(\d+) to (\d+)", page).groups())
    own = pd.DataFrame([IntradayForecaster().fit(x).forecast().total() for x in (calls, other)])
    widths = own["upper"] - own["lower"]
    assert mean == round(own["mean"].sum())
    # Twenty days leave a correlation in doubt by 0.22; twice that is allowed.
    implied = ((upper - lower) ** 2 - np.sum(widths**2)) / (2 * widths.prod())
    assert implied == pytest.approx(float(together), abs=0.44)


def test_a_file_of_one_shop_never_joins_the_history_of_another(run):
    def file(rows, shop):
        return MONTHLY[rows].to_frame().assign(shop=shop, unit="EUR").to_csv()

    run(file(slice(40), "north"), "--steps 1 --save-model m")
    said = run(file(slice(40, None), "south"), "--steps 1 --model m", 1).err
    assert "shop 'north', but the file is of 'south'" in said
    run(file(slice(40, None), "north"), "--steps 1 --model m --out f.csv")
    expected = SeriesForecaster().fit(MONTHLY).forecast(1).summary_frame()
    assert_allclose(pd.read_csv("f.csv")[FIGURES], expected)

    both = file(slice(40), "north") + file(slice(40), "south").partition("\n")[2]
    run(both, "--steps 1 --save-model both")
    run(file(slice(40, None), "south"), "--steps 1 --model both --out f.csv")
    assert list(pd.read_csv("f.csv")["time"]) == ["2027-05-01", "2028-01-01"]


@pytest.mark.parametrize("n_series", [12, 13])
def test_a_picture_has_every_series_or_says_that_it_has_not(n_series, run):
    table = pd.DataFrame(
        {f"shop{chr(65 + n)}": MONTHLY[:8] * (1 + n % 5) ** 0.5 for n in range(n_series)}
    )
    said = run(as_long(table).to_csv(index=False), "--steps 1 --plot f.svg").err
    assert all(name in Path("f.svg").read_text("utf-8") for name in table.columns[:12])
    assert ("only the first 12" in said) == (n_series > 12)


@pytest.mark.parametrize(
    ("heading", "flag", "place"),
    [("date", "", "first"), ("date", "--stamps end", "last"), ("Week ending", "", "last")],
)
def test_a_flag_or_a_heading_says_that_dates_end_their_weeks(heading, flag, place, run):
    weekly = MONTHLY.set_axis(pd.date_range("2023-01-02", periods=48, freq="W-MON", name=heading))
    printed = run(weekly.to_csv(), f"--steps 2 --exclude 2023-03-01 --out f.csv {flag}")
    assert f"the {place} day" in " ".join(printed.err.split())
    assert list(pd.read_csv("f.csv")["time"]) == ["2023-12-04", "2023-12-11"]


def test_absent_rows_are_zeros_up_to_the_files_last_date(run):
    days = pd.date_range("2024-01-01", periods=60, name="date")
    full = pd.DataFrame({"a": 1 + np.arange(60) % 3, "b": 0}, days)
    full.iloc[[0, 4, 11, 20, 42], 1] = 2
    rows = full.melt(ignore_index=False, var_name="item", value_name="sales").query("sales > 0")
    run(rows.to_csv(), "--steps 3 --absent zero --queue-column item --out f.csv")
    expected = SeriesForecaster().fit(full).forecast(3).summary_frame()
    assert_allclose(pd.read_csv("f.csv")[FIGURES], expected)
