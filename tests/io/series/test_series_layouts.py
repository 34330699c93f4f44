"""Long, wide and across the top. The publishers' layouts are filled with simulated values."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from bagus.forecast import SeriesForecaster, read_series
from bagus.forecast._data._panel import Columns
from bagus.forecast._data._tables import read_panel

RNG = np.random.default_rng(0)
MONTHS = pd.date_range("2021", periods=36, freq="MS", name="Month")
SALES = pd.DataFrame(
    RNG.integers(100, 900, (36, 3)) + 0.5, MONTHS, ["Lamp", "Fan", "Kettle, small"]
)
LONG = SALES.melt(var_name="Product", value_name="Units", ignore_index=False).reset_index()
YEARLY = SALES[:12].set_axis(range(2010, 2022))


def as_dict(series):
    return series.dropna().to_dict()


def assert_panel(text, expected=SALES, **how_pandas_reads):
    """Compare the series of a file, and of the table that pandas makes of it, with the truth."""
    wanted = as_dict(expected.T.stack())
    assert as_dict(read_series(io.StringIO(text))) == wanted
    frame = pd.read_csv(io.StringIO(text), **how_pandas_reads)
    assert as_dict(pd.concat(read_panel(frame, Columns()).series)) == wanted


@pytest.mark.parametrize("spell", ["%Y-%m-%d", "%b-%y", "%Y%m", "%YM%m", "%d/%m/%Y", "%B %Y"])
def test_periods_across_the_top(spell):
    across = SALES.set_axis(MONTHS.strftime(spell)).T.rename_axis("Product")
    assert_panel(across.to_csv())
    assert_panel(across.reset_index().iloc[:, ::-1].to_csv(index=False))
    assert_panel(across.assign(Total=across.sum(axis=1)).to_csv(), index_col=0)
    assert_panel("Sales by month\n\n" + across.to_csv(sep=";", decimal=","), sep=";", skiprows=2)


def test_typed_periods_across_the_top():
    for table in (SALES.T, SALES.to_period().T):
        assert as_dict(pd.concat(read_panel(table, Columns()).series)) == as_dict(SALES.T.stack())


@pytest.mark.parametrize("part", ["%b", "%m"])
def test_years_over_their_months(part):
    across = SALES.set_axis([MONTHS.year, MONTHS.strftime(part)]).T.rename_axis(
        [None, None], axis=1
    )
    upper, rest = across.to_csv().split("\n", 1)
    merged = ",".join(x * (x not in upper.split(",")[:n]) for n, x in enumerate(upper.split(",")))
    assert_panel(across.to_csv(), header=[0, 1], index_col=0)
    assert as_dict(read_series(io.StringIO(f"{merged}\n{rest}"))) == as_dict(SALES.T.stack())


def test_a_row_for_each_year_or_for_each_month():
    lamps = SALES["Lamp"][:-2]
    by_year = lamps.groupby([MONTHS.year[:-2], MONTHS.month[:-2]]).sum().unstack()
    by_year = by_year.set_axis(MONTHS[:12].strftime("%b"), axis=1).rename_axis(None)
    with_sums = by_year.assign(Annual=by_year.sum(axis=1), HALF1=1, HALF2=2).rename_axis("Year")
    for table in (by_year, with_sums, by_year.T.rename_axis("Month"), with_sums[::-1]):
        assert as_dict(read_series(io.StringIO(table.to_csv()))) == as_dict(lamps)
        assert as_dict(read_panel(table, Columns()).series[None]) == as_dict(lamps)


def test_measures_of_money_are_not_months():
    money = YEARLY.set_axis(["M1", "M2", "M3"], axis=1).rename_axis("Year")
    assert_panel(money.to_csv(), money)


@pytest.mark.parametrize(
    "table",
    [
        SALES.reset_index(),
        SALES.reset_index().assign(Year=MONTHS.year, Note=[*"ab"] * 18),
        SALES[::-1].reset_index().reset_index(names="Unnamed: 0"),
        LONG,
        LONG.sample(frac=1, random_state=0),
        LONG.assign(Code=LONG["Product"].str[0], Unit="EUR", Name=LONG["Month"].dt.month_name()),
        LONG.assign(Year=LONG["Month"].dt.year, Month=LONG["Month"].dt.month),
        LONG.assign(Product=LONG["Product"].mask(LONG["Product"].duplicated())),
        pd.concat([LONG.astype({"Month": str}), pd.DataFrame({"Month": ["Total"], "Units": [9]})]),
    ],
)
def test_wide_and_long_tables(table):
    assert_panel(table.to_csv(index=False))


def test_several_columns_name_a_series_together_and_may_be_numbers():
    names = pd.MultiIndex.from_tuples([(1, 1), (1, 2), (2, 1)], names=["Store", "Dept"])
    table = SALES.set_axis(names, axis=1).melt(value_name="Sales", ignore_index=False)
    assert list(read_panel(table, Columns()).series) == list(names)
    series = read_series(io.StringIO(table.to_csv()))
    assert list(series["1", "2"]) == list(SALES["Fan"])


def test_fred():
    days = pd.bdate_range("2024", periods=40, name="observation_date")
    rates = pd.DataFrame(RNG.integers(300, 500, (40, 2)) / 100, days, ["DGS10", "DGS2"])
    rates.iloc[10] = np.nan
    for unknown in (".", ""):
        assert_panel(rates.to_csv(na_rep=unknown), rates)
    rows = [
        {
            "realtime_start": "2024-03-01",
            "realtime_end": "2024-03-01",
            "date": f"{t:%F}",
            "value": str(x).replace("nan", "."),
        }
        for t, x in rates["DGS10"].items()
    ]
    answer = json.dumps({"units": "lin", "count": 40, "observations": rows})
    assert as_dict(read_series(io.StringIO(answer))) == as_dict(rates["DGS10"])


@pytest.mark.parametrize("codes", ["Transform:,5,5,2\n", "factors,0,1,1\ntransform,5,5,2\n"])
def test_fred_md_and_qd(codes):
    body = SALES.set_axis([f"{t.month}/1/{t.year}" for t in MONTHS]).to_csv(header=False)
    assert_panel(f'sasdate,Lamp,Fan,"Kettle, small"\n{codes}{body},,,\n')


def test_the_world_banks_download(tmp_path):
    labels = {"Country Code": [*"ABC", "D"], "Indicator Name": "GDP", "Indicator Code": "NY.GDP"}
    table = YEARLY.reindex(range(2005, 2024)).assign(Nowhere=np.nan).T
    table = pd.concat([pd.DataFrame(labels, table.index), table], axis=1)
    rows = table.rename_axis("Country Name").to_csv(quoting=1, lineterminator=",\r\n")
    text = '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
    assert_panel(text + rows, YEARLY, skiprows=4)
    with zipfile.ZipFile(tmp_path / "API.zip", "w") as archive:
        archive.writestr("API_NY.GDP_DS2_en_csv_v2.csv", (text + rows).encode("utf-8-sig"))
        archive.writestr("Metadata_Country_API_NY.GDP.csv", "Country Code,Region\nA,Europe\n")
    assert as_dict(read_series(tmp_path / "API.zip")) == as_dict(YEARLY.T.stack())


def test_the_world_banks_databank():
    known = YEARLY.mask(YEARLY < 200)
    table = known.rename(lambda year: f"{year} [YR{year}]").T.reset_index(names="Country Name")
    table.insert(0, "Series Name", "GDP (current US$)")
    commas = "," * 13
    footer = f"{commas}\nData from database: World Development Indicators{commas}\n"
    assert_panel(
        table.to_csv(index=False, na_rep="..") + footer + f"Last Updated: 06/28/2024{commas}", known
    )


def eurostat(table, frequency, periods):
    flags = [" ", " p", " ", " be"]
    return [
        f"{frequency},PC,{name[:2]}\t"
        + "\t".join(
            f"{own[x]}{flags[n % 4]}" if x in own else ": c"[: 2 + n % 2]
            for n, x in enumerate(periods)
        )
        for name, own in table.items()
    ]


def test_eurostats_tsv():
    monthly = SALES[1:].set_axis(MONTHS[1:].strftime("%Y-%m"))
    periods = list(MONTHS.strftime("%Y-%m"))
    header = "freq,unit,geo\\TIME_PERIOD\t" + "\t".join(f"{x} " for x in periods)
    text = "\n".join([header, *eurostat(monthly, "M", periods)])
    assert_panel(text, SALES[1:].rename(columns=lambda name: name[:2]), sep="\t")


def test_eurostats_years_and_months_in_one_file():
    monthly, yearly = (
        SALES.set_axis(MONTHS.strftime("%Y-%m")),
        SALES[:3].set_axis(["2021", "2022", "2023"]),
    )
    periods = sorted([*monthly.index, *yearly.index])
    rows = eurostat(yearly, "A", periods) + eurostat(monthly, "M", periods)
    header = "freq,unit,geo\\TIME_PERIOD\t" + "\t".join(periods)
    series = read_series(io.StringIO("\n".join([header, *rows]))).sort_index()
    assert series["M", "Fa"].to_dict() == SALES["Fan"].to_dict()
    assert series["A", "Fa"].to_dict() == dict(zip(MONTHS[::12], yearly["Fan"], strict=True))


@pytest.mark.parametrize("expected", [SALES, YEARLY])
def test_sdmx_csv(expected):
    table = expected.rename(lambda t: str(t)[:7]).rename_axis("TIME_PERIOD")
    table = table.melt(var_name="geo", value_name="OBS_VALUE", ignore_index=False).reset_index()
    first = {"DATAFLOW": "ESTAT:X(1.0)", "LAST UPDATE": "09/10/24 23:00:00", "freq": "M"}
    table = table.assign(
        **first, OBS_FLAG=[*["", "", "p"] * 12] * (len(table) // 36), CONF_STATUS=""
    )
    assert_panel(
        table[[*first, "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG", "CONF_STATUS"]].to_csv(
            index=False
        ),
        expected,
    )


def test_years_and_quarters_among_months_are_not_counted_again():
    lamps = SALES["Lamp"]
    parts = [lamps.resample("YS").sum().rename(lambda t: str(t.year))]
    parts += [lamps.resample("QS").sum().rename(lambda t: f"{t.year} Q{t.quarter}")]
    text = pd.concat([*parts, lamps.rename(lambda t: f"{t:%Y %b}".upper())]).to_csv()
    assert as_dict(read_series(io.StringIO(text), repeated="sum")) == as_dict(lamps)


def test_a_list_of_sales_is_added_up_and_its_customers_are_no_series():
    days = pd.date_range("2024", periods=90)
    dates = days[np.r_[0, 89, RNG.integers(0, 90, 150)]]
    sales = pd.DataFrame({"Date": dates, "Customer": RNG.integers(0, 70, 152), "Amount": 2.5})
    sales["Customer"] = "C" + sales["Customer"].astype(str)
    with pytest.raises(ValueError, match='repeated="sum"'):
        read_panel(sales, Columns())
    series = read_series(sales, repeated="sum", absent="zero")
    assert series.to_dict() == sales.resample("D", on="Date")["Amount"].sum().to_dict()


def test_a_date_beside_a_time_of_day():
    hours = pd.date_range("2024-03-13", periods=72, freq="h")
    for clock in ({"hour": hours.hour}, {"hour": hours.hour + 1}, {"at": hours.strftime("%H:%M")}):
        table = pd.DataFrame({"date": hours.date, **clock, "load": RNG.normal(9, 1, 72)})
        assert list(read_panel(table, Columns()).series["load"].index) == list(hours)
        assert list(read_series(table).index) == list(hours)


def test_a_sum_keeps_every_time_and_counts_each_part_once():
    parts = SALES.copy()
    parts.iloc[20:, 0] = parts.iloc[:7, 1] = np.nan
    rows = parts.assign(All=parts.sum(axis=1)).melt(ignore_index=False).dropna()
    assert read_series(rows, series="all").to_dict() == parts.sum(axis=1).to_dict()


@pytest.mark.parametrize("lacking", [slice(-1, None), slice(3, 30, 2)])
def test_a_sum_that_is_often_or_lately_unknown_is_a_question(lacking):
    parts = SALES.copy()
    parts.iloc[lacking, 0] = np.nan
    rows = parts.melt(ignore_index=False).dropna()
    with pytest.raises(ValueError, match=r"'Lamp'.*--absent zero"):
        read_series(rows, series="all")
    assert read_series(rows, series="all", absent="zero").to_dict() == parts.sum(axis=1).to_dict()


def test_zeros_that_fill_the_year_are_to_come_and_others_are_a_question():
    padded = SALES.mask(np.repeat(np.arange(36)[:, None] > 29, 3, axis=1), 0)
    with pytest.warns(UserWarning, match="still to come"):
        assert as_dict(read_series(padded)) == as_dict(SALES[:30].T.stack())
    with pytest.raises(ValueError, match="--last-zeros padding"):
        read_series(padded[:-2])
    assert len(read_series(padded[:-2], last_zeros="padding")) == 90
    assert len(read_series(padded, last_zeros="real")) == 108
    assert len(read_series(padded.assign(Fan=SALES["Fan"]))) == 108
    sparse = pd.Series([0, 0, 3, 0, 0, 0, 1, 0, 0, 2, 0, 0] * 3, MONTHS)
    assert len(read_series(sparse)) == 36


def test_totals_of_the_year_so_far_give_each_months_own():
    series = read_series(SALES["Fan"].groupby(MONTHS.year).cumsum(), cumulative=True)
    assert list(series[1:]) == list(SALES["Fan"][1:])


def test_series_that_are_named_like_parts_of_the_calendar_are_kept():
    states = SALES.round().astype(int).set_axis(["MO", "ID", "KW"], axis=1)
    assert_panel(states.assign(t=range(36), Quarter=MONTHS.quarter).to_csv(), states)


def test_one_repeated_date_does_not_split_a_series_by_its_notes():
    table = SALES[["Fan"]].assign(Weather=RNG.choice(["sun", "rain"], 36))
    table = pd.concat([table, table[-1:].replace({"sun": "rain", "rain": "sun"})])
    with pytest.raises(ValueError, match="repeats 2023-12-01"):
        read_series(table)


def test_an_update_of_one_series_is_read_by_the_ids_of_the_fit():
    table = pd.concat([LONG.assign(Shop=shop) for shop in "ab"])
    model = SeriesForecaster(cross_learning=False).fit(table[table["Month"] < "2021-07"])
    model.update(table.query("Shop == 'a' and Product == 'Fan'"))
    assert len(model.step_) == 6
    assert model.forecast(1).summary_frame().sort_index().loc["Fan", "a"].index[0] == pd.Timestamp(
        "2024"
    )


DAYS = pd.date_range("2023-03-01", periods=60, name="Date")
VISITS = pd.Series(RNG.integers(100, 900, 60) + 0.5, DAYS, name="Visits")
SECONDS = pd.to_timedelta(RNG.integers(0, 3600, 60), "s")


@pytest.mark.parametrize(
    "table",
    [
        VISITS.to_frame().assign(**{"Time on site": (DAYS + SECONDS).strftime("%H:%M:%S")}),
        VISITS.to_frame().assign(Time="09:00"),
        VISITS.to_frame().assign(Sunrise=[f"06:{59 - n:02d}" for n in range(60)]),
        VISITS.set_axis(DAYS + SECONDS + pd.Timedelta(hours=8)),
        VISITS.tz_localize("America/New_York"),
    ],
)
def test_a_row_for_each_day_is_no_log_whatever_clock_it_has(table):
    assert read_series(io.StringIO(table.to_csv())).to_dict() == VISITS.to_dict()


def test_a_length_of_time_in_a_daily_panel_is_no_time_of_day():
    table = pd.concat([VISITS.reset_index().assign(Page=page) for page in ("home", "shop")])
    table["Time on page"] = [f"00:0{n % 7}:{n % 60:02d}" for n in range(120)]
    assert_panel(table.to_csv(index=False), pd.DataFrame({"home": VISITS, "shop": VISITS}))


def test_rare_calls_are_a_log_though_each_has_its_own_day():
    days = pd.date_range("2023", periods=600)[np.sort(RNG.choice(600, 60, replace=False))]
    log = pd.DataFrame({"Start": days + SECONDS, "Talk seconds": RNG.integers(20, 900, 60)})
    assert read_series(io.StringIO(log.to_csv(index=False))).sum() == 60


def test_local_midnights_written_in_utc_need_their_zone():
    local = VISITS.tz_localize("Europe/Berlin")
    text = local.tz_convert("UTC").to_csv()
    with pytest.raises(ValueError, match="timezone"):
        read_series(io.StringIO(text))
    assert read_series(io.StringIO(text), timezone="Europe/Berlin").to_dict() == local.to_dict()


def test_decimal_commas_separate_no_cells():
    rows = [f"{t.to_period('W')};1\N{NO-BREAK SPACE}{n:03d},5" for n, t in enumerate(DAYS[::7])]
    series = read_series(io.StringIO("\n".join(["Week;Sales", *rows])))
    assert list(series) == list(1000.5 + np.arange(len(rows)))
    text = VISITS.to_csv(sep=" ", decimal=",")
    assert read_series(io.StringIO(text)).to_dict() == VISITS.to_dict()
    sales = SALES["Fan"].astype(int)
    for spell in ("%F", "%d %b %Y"):
        text = "Monthly sales\n" + sales.to_csv(header=False, date_format=spell)
        assert read_series(io.StringIO(text)).to_dict() == sales.to_dict()


def test_a_bad_cell_is_placed_under_its_period():
    text = "Product,Jan-19,Feb-19,Mar-19\na,1,2,3\nb,1,x7,3\nc,4,5,6\n"
    with pytest.raises(ValueError, match="Row 3, column 'Feb-19': 'x7'"):
        read_series(io.StringIO(text))


@pytest.mark.parametrize(("code", "heading"), [("SKU1201", None), ("2019-0", "Item")])
def test_codes_that_look_like_dates_name_the_series(code, heading):
    table = SALES.set_axis([f"{code}{n:02d}" for n in (1, 2, 3)], axis=1)
    assert_panel(table.T.rename_axis(heading).to_csv(), table)


def test_json_by_date_and_by_column():
    by_date = VISITS.rename(lambda day: f"{day:%F}").to_dict()
    by_column = {"Date": list(by_date), "Visits": list(by_date.values())}
    for document in (by_date, by_column, list(by_date.items())):
        assert read_series(io.StringIO(json.dumps(document))).to_dict() == VISITS.to_dict()
