"""However its periods are spelled, a file and a table in memory give the same series."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from bagus.forecast import SeriesForecaster, read_series
from bagus.forecast._data._panel import Columns
from bagus.forecast._data._tables import read_panel

MONTHS = pd.date_range("1997-01", periods=60, freq="MS")
QUARTERS = pd.date_range("2009-01", periods=24, freq="QS")
WEEKS = pd.date_range("2019-01-07", periods=130, freq="W-MON")
DAYS = pd.date_range("2023-11-20", periods=420)
HALVES = pd.date_range("2020-01-01", periods=50, freq="SMS-16")
FROM_JULY = pd.date_range("2018-07", periods=36, freq="MS")


def values(n):
    return np.random.default_rng(0).integers(100, 900, n).astype(float)


def text_of(times, header, spell):
    write = spell if callable(spell) else lambda t: spell.format(t=t, q=t.quarter)
    rows = (f"{write(t)},{x:.0f}" for t, x in zip(times, values(len(times)), strict=True))
    return "\n".join([f"{header},sales", *rows]) + "\n"


def both_ways(text):
    """Read text as a file, as the table that pandas makes of it, and as a table of text."""
    yield read_series(io.StringIO(text))
    for dtype in (None, str):
        (series,) = read_panel(
            pd.read_csv(io.StringIO(text), dtype=dtype), Columns()
        ).series.values()
        yield series.sort_index()


def assert_reads(text, times):
    for series in both_ways(text):
        assert list(series.index) == list(times)
        assert list(series) == list(values(len(times)))


@pytest.mark.parametrize(
    ("times", "header", "spell"),
    [
        *((MONTHS, "Month", f"{{t:{x}}}") for x in ("%b-%y", "%y-%b", "%b %y", "%b%y", "%m/%y")),
        *((MONTHS, "when", f"{{t:{x}}}") for x in ("%Y%m", "%YM%m", "%Y-%m", "%m/%Y", "%Y:%m")),
        *((MONTHS, "when", f"{{t:{x}}}") for x in ("%B %Y", "%Y %b", "%b-%y", "%b'%y", "%Y_%m")),
        (MONTHS, "Date", "{t:%Y.%m}"),
        (MONTHS, "Date", "{t:%d/%m/%Y}"),
        (MONTHS, "sasdate", "{t.month}/1/{t.year}"),
        (MONTHS, "ds", "{t:%Y%m}"),
        (MONTHS, "time", lambda t: f"{t.year + (t.month - 1) / 12:.3f}"),
        (MONTHS, "Date", lambda t: (t - pd.Timestamp("1899-12-30")).days),
        (MONTHS, "Year,Month", "{t.year},{t:%B}"),
        (MONTHS, "Month,Year", "{t.month},{t.year}"),
        (MONTHS, "yr,name", "{t.year},{t:%b}"),
        (MONTHS, "Year,Period", "{t.year},M{t:%m}"),
        (MONTHS, "Year,Period", "{t.year},{t.month}"),
        (MONTHS, "Year,Quarter,Month", "{t.year},Q{q},{t.month}"),
        (MONTHS, "Jahr,Monat", lambda t: f"{t.year if t.month == 1 else ''},{t:%b}"),
        (MONTHS, "Year,Month,Date", "{t.year},{t.month},{t:%F}"),
        *((QUARTERS, "when", x) for x in ("{t.year}Q{q}", "Q{q} {t.year}", "{t.year}-Q{q}")),
        *((QUARTERS, "when", x) for x in ("{q}Q{t:%y}", "Q{q}-{t:%y}", "Quarter {q} {t.year}")),
        *((QUARTERS, "quarter", x) for x in ("{t.year}{q}", "{t.year}.{q}", "{t.year}-{q}")),
        (QUARTERS, "when", "Q{q}{t.year}"),
        (QUARTERS, "kvartal", "{t.year}K{q}"),
        (QUARTERS, "Perioden", "{t.year}KW0{q}"),
        (QUARTERS, "when", lambda t: f"{t.year if t.month == 1 else ''} Q{t.quarter}".strip()),
        (MONTHS, "when", lambda t: f"{t:%Y %b}" if t.month == 1 else f"{t:%b}"),
        (MONTHS, "年月", "{t.year}年{t.month}月"),
        (MONTHS, "Month", "{t:%m.%Y}"),
        (WEEKS, "Week", lambda t: t.to_period("W")),
        (WEEKS, "Week", lambda t: f"{t:%d/%m/%Y} - {t + pd.Timedelta(days=6):%d/%m/%Y}"),
        (WEEKS, "Week", "w/c {t:%d/%m/%Y}"),
        (MONTHS, "when", "M{t:%m%Y}"),
        (WEEKS, "when", "W{t:%V%G}"),
        (QUARTERS, "time", lambda t: t.year + (t.quarter - 1) / 4),
        *((QUARTERS, "Year,Quarter", "{t.year}," + x) for x in ("Quarter {q}", "{q}", "Qtr{q}")),
        (QUARTERS, "Year,Qtr", lambda t: f"{t.year},{['I', 'II', 'III', 'IV'][t.quarter - 1]}"),
        (QUARTERS, "Year,Period", lambda t: f"{t.year},{t:%b}-{t + pd.DateOffset(months=2):%b}"),
        (QUARTERS[::2], "TIME_PERIOD", lambda t: f"{t.year}-S{t.month // 6 + 1}"),
        *((WEEKS, "week", f"{{t:{x}}}") for x in ("%G-W%V", "%GW%V", "%G%V", "%G-%V", "KW %V/%G")),
        (WEEKS, "when", '"Week {t:%V}, {t:%G}"'),
        (WEEKS, "YEAR,WEEK", "{t:%G},{t:%V}"),
        (WEEKS, "ISO year,Week number", "{t:%G},W{t:%V}"),
        (DAYS, "Year,Month,Day", "{t.year},{t.month},{t.day}"),
        (DAYS, "day,month,year", "{t.day},{t:%b},{t.year}"),
        (DAYS, "Year,Day of year", "{t.year},{t:%j}"),
        (DAYS, "Year,Day", "{t.year},{t:%d %b}"),
        *(
            (DAYS, "date", f"{{t:{x}}}")
            for x in ("%Y%m%d", "%y%m%d", "%Y%j", "%d.%m.%Y", "%d-%b-%y")
        ),
        (DAYS, "timestamp", lambda t: int(t.timestamp())),
        (DAYS, "Date", lambda t: t.tz_localize("Europe/Paris")),
        (DAYS, "id,Date,Weekday,Month", "{t.day},{t:%F},{t:%A},{t:%Y-%m}"),
        (HALVES, "Year,Month,Half", lambda t: f"{t.year},{t.month},{1 + (t.day > 1)}"),
        (
            FROM_JULY,
            "Year,Month",
            lambda t: f"{t.year - (t.month < 7)}/{t.year % 100 + (t.month > 6)},{t:%b}",
        ),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_spellings_of_periods(times, header, spell):
    assert_reads(text_of(times, header, spell), times)


@pytest.mark.parametrize("spell", ["{t.year}", "FY{t.year}", "FY{t:%y}", "{t.year} [YR{t.year}]"])
@pytest.mark.parametrize("header", ["Year", "Harvest"])
def test_years_stay_numbers(header, spell):
    assert_reads(
        text_of(pd.date_range("1998", periods=20, freq="YS"), header, spell), range(1998, 2018)
    )


@pytest.mark.parametrize("first", [1990, 2000])
def test_a_year_that_spans_two_is_no_month(first):
    years = pd.date_range(str(first), periods=11, freq="YS")
    text = text_of(years, "Season", lambda t: f"{t.year}-{(t.year + 1) % 100:02}")
    assert_reads(text, years.year)


def test_years_of_two_digits_are_not_far_in_the_future():
    months = pd.date_range("1949", periods=144, freq="MS")
    assert_reads(text_of(months, "Month", "{t:%b-%y}"), months)


def test_days_with_no_year_are_not_months():
    days = pd.date_range("2024-01-01", periods=80)
    text = text_of(days, "Date", "{t:%b-%d}")
    with pytest.raises(ValueError, match="--year"):
        read_series(io.StringIO(text))
    assert list(read_series(io.StringIO(text), year=2024).index) == list(days)


def test_months_with_no_year_need_that_of_the_first():
    text = text_of(FROM_JULY, "Month", "{t:%B}")
    with pytest.raises(ValueError, match="no year"):
        read_series(io.StringIO(text))
    assert list(read_series(io.StringIO(text), year=2018).index) == list(FROM_JULY)


@pytest.mark.parametrize("month", ["{t:%b}", "{t.month}"])
@pytest.mark.parametrize("heading", ["Fiscal Year", "Year"])
def test_the_order_of_the_months_shows_where_a_fiscal_year_starts(heading, month):
    text = text_of(
        FROM_JULY, f"{heading},Month", lambda t: f"{t.year + (t.month > 6)},{month.format(t=t)}"
    )
    with pytest.warns(UserWarning, match="start in month 7"):
        assert_reads(text, FROM_JULY)


@pytest.mark.parametrize("start", [1, 4, 10])
def test_fiscal_quarters_are_a_question_and_then_agree_with_pandas(start):
    ends = pd.Timestamp(2000, (start - 2) % 12 + 1, 1).strftime("%b").upper()
    quarters = pd.period_range("2019Q1", periods=12, freq=f"Q-{ends}")
    text = text_of(quarters, "Period", lambda t: f"FY{t.qyear % 100} Q{t.quarter}")
    with pytest.raises(ValueError, match="--fiscal-start"):
        read_series(io.StringIO(text))
    with pytest.raises(ValueError, match=r"read_series first.*fiscal_start"):
        read_panel(pd.read_csv(io.StringIO(text)), Columns())
    with warnings.catch_warnings(action="ignore"):
        series = read_series(io.StringIO(text), fiscal_start=start)
    assert list(series.index) == list(quarters.to_timestamp())


def test_a_week_53_that_iso_lacks_is_the_cdcs():
    # The CDC's week is of the year that holds its Wednesday. 2014 had 53 of them, and 2015 had 52.
    sundays = pd.date_range("2014-06-01", periods=120, freq="W-SUN")
    middles = dict(zip(sundays, sundays + pd.Timedelta(days=3), strict=True))
    text = text_of(
        sundays, "YEAR,WEEK", lambda t: f"{middles[t].year},{(middles[t].day_of_year + 6) // 7}"
    )
    with pytest.warns(UserWarning, match="CDC"):
        assert_reads(text, sundays)


def test_weeks_that_new_year_cuts_in_two_are_added_up_when_asked():
    daily = pd.Series(values(1092), pd.date_range("2021-01-03", periods=1092))
    parts = daily.groupby([daily.index.year, daily.index.strftime("%U").astype(int)]).sum()
    table = parts.rename_axis(["Year", "Week"]).rename("sales").reset_index()
    with pytest.warns(UserWarning, match="strftime"):
        series = read_series(table, repeated="sum")
    assert list(series) == list(daily.resample("W-SAT").sum())


@pytest.mark.parametrize("part", ["month", "quarter"])
@pytest.mark.parametrize("name", [None, "date"])
def test_the_levels_of_a_groupby_are_one_series(part, name):
    daily = pd.Series(values(1095), pd.date_range("2021", periods=1095, name=name))
    grouped = daily.groupby([daily.index.year, getattr(daily.index, part)]).sum()
    (series,) = read_panel(grouped, Columns()).series.values()
    assert series.to_dict() == daily.resample(f"{part[0].upper()}S").sum().to_dict()


@pytest.mark.parametrize("first", [0, 1, 1990, 20191, 45000, 201901])
def test_numbers_that_only_count_stay_numbers(first):
    table = pd.DataFrame({"ds": np.arange(first, first + 30), "y": values(30)})
    assert list(read_panel(table, Columns()).series[None].index) == list(table["ds"])


@pytest.mark.parametrize("typed", ["2001-14", "soon", ""])
def test_a_period_that_cannot_be_read_is_named(typed):
    with pytest.raises(ValueError, match="Row 27"):
        read_series(io.StringIO(text_of(MONTHS, "Month", "{t:%Y-%m}").replace("1999-02", typed)))


def test_whole_numbers_with_a_point():
    assert_reads(text_of(MONTHS, "Year,Month", "{t.year}.0,{t.month}.0"), MONTHS)


@pytest.mark.parametrize(("header", "spell"), [("Month", "{t:%Y-%m}"), ("Year,Month", "{t:%Y,%b}")])
def test_a_bad_value_in_the_first_row_is_no_title(header, spell):
    first = f"{values(1)[0]:.0f}"
    with pytest.raises(ValueError, match=r"Row 2.*about"):
        read_series(io.StringIO(text_of(MONTHS, header, spell).replace(first, "about 5", 1)))


def test_periods_that_are_neither_months_nor_weeks_are_refused():
    table = pd.DataFrame({"Year": np.repeat([2020, 2021], 13), "Period": [*range(1, 14)] * 2})
    with pytest.raises(ValueError, match="13 periods"):
        read_series(table.assign(sales=values(26)))


def test_a_mistyped_day_does_not_make_days_of_the_year():
    text = text_of(DAYS[:150], "month,day,year", "{t.month},{t.day},{t.year}")
    with pytest.raises(ValueError, match=r"Row 5.*'36'"):
        read_series(io.StringIO(text.replace("11,23,2023", "11,36,2023")))


@pytest.mark.parametrize("has_quarters", [False, True])
def test_a_pivot_table_with_each_year_above_its_months(has_quarters):
    rows, y = ["Row Labels,Sum of Sales"], values(len(MONTHS))
    for n, t in enumerate(MONTHS):
        rows += [f"{t.year},{y[n : n + 12].sum()}"] * (n % 12 == 0)
        rows += [f"Qtr{t.quarter},{y[n : n + 3].sum()}"] * (has_quarters and n % 3 == 0)
        rows += [f"{t:%b},{y[n]}"]
    assert_reads("\n".join([*rows, f"Grand Total,{y.sum()}"]), MONTHS)


def test_a_last_row_with_no_time_is_skipped_only_if_it_is_the_sum():
    text = text_of(DAYS, "Day Index", "{t:%F}")
    assert_reads(f"{text},{values(len(DAYS)).sum()}\n", DAYS)
    with pytest.raises(ValueError, match="Row 422 has no time"):
        read_series(io.StringIO(f"{text},500\n"))


@pytest.mark.parametrize(
    ("shift", "spell"),
    [(-1, lambda t: t.to_period("W-SAT")), (-1, "w/c {t:%F}"), (2, "W/E {t:%F}")],
)
def test_a_weeks_label_says_which_week_holds_an_event(shift, spell):
    times = WEEKS + pd.Timedelta(days=shift)
    table = pd.read_csv(io.StringIO(text_of(times, "Week", spell)))
    table.loc[[50, 51, 90, 91], "sales"] += 2000  # so that the values cannot tell
    days = times[[50, 90]] + pd.Timedelta(days=2 if shift < 0 else -2)
    model = SeriesForecaster().fit(table, events={"sale": list(days)})
    assert set(model.components().loc["sales", "sale"].nlargest(2).index) == set(times[[50, 90]])
