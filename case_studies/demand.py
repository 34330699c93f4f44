"""Forecast real sales and load with no options, beside the plain models that a planner would try.

Run with BAGUS_DATA naming the folder of the data files; docs/data.md says where they come from.
IMAPA and Croston's method are left out unless statsforecast is installed.
"""

from importlib.util import find_spec

import holidays
import numpy as np
import pandas as pd
import statsmodels.api as sm
from _report import Report, data_file, make_parser

from bagus.forecast import SeriesForecaster

OURS = "BAGUS"
MONTHS, DAYS = 12, 56
PARTS_IN_A_SUM = 50

Scores = dict[tuple[str, str], float]  # by method and measure


def read(name: str) -> pd.DataFrame:
    path = data_file(f"{name}.csv")
    return pd.read_csv(path, index_col=0, parse_dates=True)


def rmse(means: pd.DataFrame, actual: pd.DataFrame) -> float:
    return float(np.sqrt(np.nanmean((means.reindex_like(actual) - actual) ** 2)))


def coverage(bounds: pd.DataFrame, actual: pd.Series) -> float:
    return actual.between(*(bounds[x].reindex(actual.index) for x in ("lower", "upper"))).mean()


def car_parts(development: bool, n_jobs: int | None) -> Scores:
    """Forecast the last year of every part whose record is complete."""
    table = read("car_parts_monthly").dropna(axis=1)
    table = table[:-MONTHS] if development else table
    past, actual = table[:-MONTHS], table[-MONTHS:]
    ahead = SeriesForecaster(n_jobs=n_jobs, progress=False).fit(past).forecast(MONTHS)
    groups = np.array_split(table.columns, table.shape[1] // PARTS_IN_A_SUM)
    sums = [
        coverage(ahead.aggregate(list(each)).summary_frame(), actual[each].sum(axis=1))
        for each in groups
    ]
    scores = {
        (OURS, "rmse"): rmse(ahead.summary_frame()["mean"].unstack(0), actual),
        (OURS, "coverage of totals"): coverage(ahead.total(), actual.sum()),
        (OURS, "coverage of sums"): float(np.mean(sums)),
    }
    if find_spec("statsforecast"):
        from statsforecast.models import IMAPA, CrostonClassic, CrostonSBA

        rivals = {"IMAPA": IMAPA(), "Croston": CrostonClassic(), "Croston, SBA": CrostonSBA()}
        for name, model in rivals.items():
            means = {x: model.forecast(y.to_numpy(), MONTHS)["mean"] for x, y in past.items()}
            scores[name, "rmse"] = rmse(pd.DataFrame(means, actual.index), actual)
    return scores


def pasta(development: bool, n_jobs: int | None) -> Scores:
    """Forecast eight weeks of every fourth product, knowing its promotions."""
    end = pd.Timestamp("2018-11-30") - pd.Timedelta(days=DAYS * development)
    table = read("pasta_daily").asfreq("D")[:end]
    units = table.filter(like="QTY").iloc[:, ::4]
    flags = table.filter(like="PROMO").iloc[:, ::4].set_axis(units.columns, axis=1).fillna(0)
    past, actual = units[:-DAYS], units[-DAYS:]
    model = SeriesForecaster(n_jobs=n_jobs, progress=False)
    ahead = model.fit(past, regressors={"promotion": flags}).forecast(DAYS)
    scores = {(OURS, "rmse"): rmse(ahead.summary_frame()["mean"].unstack(0), actual)}
    weekdays = pd.get_dummies(units.index.day_of_week, dtype=float).set_axis(units.index)
    # The regression has no level that moves, so it is given several lengths of history.
    for name, n_days in {"all days": len(past), "two years": 730, "one year": 365}.items():
        means = {}
        for product, y in past[-n_days:].items():
            X, y = weekdays.assign(promotion=flags[product]), y.dropna()
            fit = sm.GLM(y, X.loc[y.index], sm.families.Poisson()).fit()
            means[product] = fit.predict(X[-DAYS:])
        scores[f"Poisson regression, {name}", "rmse"] = rmse(pd.DataFrame(means), actual)
    return scores


def victoria(development: bool, n_jobs: int | None) -> Scores:
    """Forecast a year of hourly load from the two before, with no temperature."""
    load = read("vic_elec_2012_2014_hourly")["demand"]
    load.index = pd.to_datetime(load.index, utc=True).tz_convert("Australia/Melbourne")
    first, last = ("2013-07", "2013-12") if development else ("2014-01", "2014-12")
    actual = load[first:last]
    past = load[load.index < actual.index[0]]
    medians = {
        name: SeriesForecaster(holidays=calendar)
        .fit(past)
        .forecast(len(actual))
        .quantiles(0.5)[0.5]
        for name, calendar in {OURS: None, f"{OURS} with holidays": "AU-VIC"}.items()
    }
    medians["least squares with holidays"] = by_least_squares(past, actual.index)
    naive = (load.shift(24 * 364)[actual.index] - actual).abs().mean()
    return {
        (name, "relative mae"): (x - actual).abs().mean() / naive for name, x in medians.items()
    }


def by_least_squares(past: pd.Series, ahead: pd.DatetimeIndex) -> pd.Series:
    """Regress each hour's logs on the weekday, the holidays and three yearly harmonics."""
    times, calendar = past.index.append(ahead), holidays.country_holidays("AU", subdiv="VIC")
    angles = np.outer(times.day_of_year, [1, 2, 3]) * 2 * np.pi / 365.25
    is_holiday = [date in calendar for date in times.date]
    X = np.c_[np.eye(7)[times.day_of_week], is_holiday, np.cos(angles), np.sin(angles)]
    logs = np.empty(len(times))
    for hour in range(24):
        known, rows = past.index.hour == hour, times.hour == hour
        logs[rows] = X[rows] @ np.linalg.lstsq(X[: len(past)][known], np.log(past[known]))[0]
    return pd.Series(np.exp(logs), times)[ahead]


STUDIES = {"car parts": car_parts, "pasta": pasta, "Victoria": victoria}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--development", action="store_true", help="use earlier windows")
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    scores = {x: pd.Series(run(options.development, options.n_jobs)) for x, run in STUDIES.items()}
    table = pd.concat(scores, names=["data", "method", "measure"]).to_frame("value")
    print(table.to_string(float_format="{:.4f}".format))
    if not options.development:
        Report.from_options(options).save_table(table, "demand")


if __name__ == "__main__":
    main()
