"""Tickets, omitted zeros, numbered weeks and the reader's notes, in simulated exports."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
from arrival_files import TABLE, assert_reads, long_text, make_table, read, wide_text

DAYS = pd.bdate_range("2024-03-04", periods=40)
N_TICKETS = 800


def opened(seed=0):
    seconds = np.random.default_rng(seed).integers(8 * 3600, 17 * 3600, N_TICKETS)
    return DAYS.repeat(20) + pd.to_timedelta(seconds, "s")


def tickets(name, spell=lambda n: n, lags=(0, 600, 2 * 86400), seed=0):
    rng = np.random.default_rng(seed)
    steps = [
        pd.DataFrame(
            {
                name: [spell(n) for n in range(1000, 1000 + N_TICKETS)],
                "Timestamp": opened(seed)
                + pd.to_timedelta(rng.exponential(lag, N_TICKETS).round(), "s"),
            }
        )
        for lag in lags
    ]
    return pd.concat(steps).sample(frac=1, random_state=seed).to_csv(index=False)


@pytest.mark.parametrize("lags", [(0, 600, 2 * 86400), (0, 3 * 86400), (0, *[86400] * 9)])
@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("CaseID", int),
        ("ID", int),
        ("zz", lambda n: f"INC{n * 7919 % 10007:07}"),
        ("Customer ticket", lambda n: 1_700_000_000 + n),
    ],
)
def test_a_ticket_is_a_question_and_then_counts_once(name, spell, lags):
    text = tickets(name, spell, lags)
    with pytest.raises(ValueError, match=f"--id-column '{name}'"):
        read(text)
    table = read(text, id_column=name, cutoff="24:00", date_column="Timestamp")
    assert table.sum(axis=1)[DAYS].tolist() == [20] * len(DAYS)


def test_an_identifier_lasts_as_long_as_it_is_said_to():
    text = tickets("ID", lags=(0, 86400))
    assert read(text, id_column="ID", id_lasts="0h", cutoff="24:00").sum().sum() == 2 * N_TICKETS
    daily = pd.DataFrame({"id": 1 + np.arange(N_TICKETS) % 20, "start": opened()}).to_csv(
        index=False
    )
    assert read(daily, id_column="id", id_lasts="forever", cutoff="24:00").sum().sum() == 20


def test_customers_and_measures_that_repeat_by_chance_are_no_question():
    rng = np.random.default_rng(0)
    columns = {name: rng.integers(0, 300, N_TICKETS) for name in ("Customer ID", "zz", "talk")}
    # Each of sixty agents works for a stretch now and then, and a lost call has none.
    agents = np.char.add("A", rng.integers(0, 60, 200).repeat(4).astype(str))
    columns["server"] = np.where(rng.random(N_TICKETS) < 0.2, "", agents)
    text = pd.DataFrame({"start": opened()} | columns).to_csv(index=False)
    assert read(text, cutoff="24:00").sum().sum() == N_TICKETS
    with pytest.warns(UserWarning, match="'Case ref', and every row was counted"):
        read(text.replace("zz", "Case ref"))
    with pytest.warns(UserWarning, match="'Account', and every row was counted"):
        read(tickets("Account"))


def office():
    """Busy from 08:00 to 17:00, with a stray call or two either side."""
    rates = np.r_[1, 1, np.full(9, 50), 1, 1]
    counts = np.random.default_rng(0).poisson(rates, (len(DAYS), 13)).astype(float)
    counts[-1, [0, -2, -1]] = 0
    return pd.DataFrame(counts, DAYS.rename("date"), [f"{h:02}:00" for h in range(6, 19)])


@pytest.mark.parametrize("spell", [long_text, wide_text])
def test_omitted_zeros_are_zeros_but_a_lost_busy_interval_is_unknown(spell):
    truth = office()
    truth.iloc[5, 6] = np.nan
    text = spell(table=truth.replace(0, np.nan))
    assert "as zero" in assert_reads(text, truth)
    assert_reads(text, truth.replace(0, np.nan), absent="unknown")


def test_a_day_that_stops_at_noon_is_unfinished_though_zeros_are_omitted():
    truth = office()
    truth.iloc[-1, 6:] = np.nan
    assert_reads(long_text(table=truth.replace(0, np.nan)), truth)


def test_a_file_that_writes_some_zeros_has_not_omitted_the_others():
    truth = office()
    truth.iloc[5, 0] = np.nan
    assert_reads(long_text(table=truth), truth)


def test_stray_calls_at_night_neither_age_the_last_full_day_nor_suggest_a_night_shift():
    table = office().loc[:, "08:00":"16:00"].reindex(columns=[f"{h:02}:00" for h in range(24)])
    table.iloc[:28] = table.iloc[:28].fillna(0)
    table.iloc[3, 0] = table.iloc[9, 23] = 1
    notes = read(long_text(table=table)).attrs["notes"]
    assert f"last full day, 2024-04-26, has {table.iloc[-1].sum():.0f}." in notes
    assert "--day-starts" not in notes


@pytest.mark.parametrize("name", ["volume", "CallsOffered", "Number of calls", "Contacts queued"])
def test_a_column_that_is_plainly_the_count_is_taken(name):
    text = long_text(lambda t, n: f"{t},{n - 2},{n},240,7", f"time,Calls answered,{name},AHT,temp")
    assert f"Took {name!r} for the counts" in assert_reads(text)


@pytest.mark.parametrize("names", ["Sales calls,Support calls", "Calls,Offered", "Queued,Answered"])
def test_columns_that_could_each_be_the_count_are_a_question(names):
    with pytest.raises(ValueError, match="--value-column"):
        read(long_text(lambda t, n: f"{t},{n},{n + 9}", f"time,{names}"))


WEEKS = make_table("2024-12-23", 21)
WEEKDAYS = "Mon,Tue,Wed,Thu,Fri,Sat,Sun"


def weekly(title="", header="Time", row=""):
    lines = [] if title else [f"{header},{WEEKDAYS}"]
    for first in range(0, 21, 7):
        year, week, _ = WEEKS.index[first].isocalendar()
        lines += [f'"{title.format(y=year, w=week)}"', f"Time,{WEEKDAYS}"] if title else []
        for time, counts in WEEKS.iloc[first : first + 7].astype(int).items():
            lines.append(",".join([row.format(y=year, w=week) + time, *map(str, counts)]))
    return "\n".join(lines)


@pytest.mark.parametrize(
    "shape",
    [
        {"title": "Visitors by hour - Week {w}, {y}"},
        {"title": "{y}-W{w:02}"},
        {"title": "KW {w}/{y}"},
        {"title": "Week: {w} {y}"},
        {"header": "Week,Time", "row": "{y}-W{w:02},"},
        {"header": "Year,Week,Time", "row": "{y},{w},"},
    ],
)
def test_numbered_weeks_are_iso_weeks(shape):
    assert "has Monday 2024-12-23" in assert_reads(weekly(**shape), WEEKS)


def test_weekdays_out_of_order_stay_in_their_week():
    table = pd.read_csv(io.StringIO(weekly(header="Week,Time", row="{y}-W{w:02},")))
    assert_reads(table.iloc[:, ::-1].to_csv(index=False), WEEKS)


def test_a_week_needs_its_year_and_must_exist():
    with pytest.raises(ValueError, match="--year"):
        read(weekly("Week {w}"))
    assert_reads(weekly("Week {w}"), WEEKS, year=2024)
    with pytest.raises(ValueError, match="no ISO week"):
        read(weekly("Week {w}, {y}").replace("Week 52", "Week 53"))


def test_a_week_that_starts_on_sunday_keeps_its_order_with_a_warning():
    text = weekly("Week {w}, {y}").replace(WEEKDAYS, "Sun,Mon,Tue,Wed,Thu,Fri,Sat")
    with pytest.warns(UserWarning, match="start on another day"):
        assert_reads(text, WEEKS.shift(-1, freq="D"))


@pytest.mark.parametrize("layout", ["log", "long", "wide"])
def test_a_time_that_has_lost_its_format_is_a_share_of_a_day(layout):
    openpyxl = pytest.importorskip("openpyxl")

    def workbook(noon, midnight):
        book, file, rng = openpyxl.Workbook(), io.BytesIO(), np.random.default_rng(0)
        times = [*(dt.time(hour) for hour in range(1, 24)), midnight]
        book.active.append(
            ["Date", *(times if layout == "wide" else ["Time", "Calls"][: 1 + (layout == "long")])]
        )
        for day in TABLE.index:
            if layout == "wide":
                book.active.append([day, *rng.integers(20, 40, 24).tolist()])
                continue
            own = [dt.time(*divmod(int(x), 60)) for x in rng.integers(0, 1440, 60)] * (
                layout == "log"
            )
            for time in own + times:
                count = [int(rng.integers(20, 40))] * (layout == "long")
                book.active.append([day, noon if time == dt.time(12) else time, *count])
        book.save(file)
        return file.getvalue()

    assert_reads(
        workbook(0.5, 1),
        read(workbook(dt.time(12), dt.timedelta(1)), cutoff="24:00"),
        cutoff="24:00",
    )
