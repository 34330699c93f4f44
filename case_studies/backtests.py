"""Backtest the default forecaster on six real series, beside LightGBM and Holt-Winters.

Each test day is forecast seven days ahead, before it opens and at a cut-off, and is known once it
is over. Run with BAGUS_DATA naming the folder of the data files; docs/data.md says where they come
from. A series whose file is absent is skipped. LightGBM needs the package lightgbm.
"""

import sys
from collections.abc import Iterator

import _outside_rivals as rivals
import joblib
import numpy as np
import pandas as pd
from _report import Report, make_parser
from _series import ROWS_IN_AN_UNDATED_WEEK, SERIES, Series, calendar_of

from bagus import forecast

LEVEL = 0.9
WEEK, EVE, CUTOFF = "7 days ahead", "before the day", "at the cut-off"
OURS, WEEKDAYS = "BAGUS", "mean of four weekdays"


def forecasts(history: pd.DataFrame, series: Series, start: int) -> Iterator[tuple]:
    """Run the daily job, and yield each forecast's moment, its row and its table."""
    model = forecast.IntradayForecaster(holidays=series.holidays)
    model.fit(history.iloc[:start], last_interval="complete")
    dated = isinstance(history.index, pd.DatetimeIndex)
    for row in range(start, len(history)):
        date = history.index[row] if dated else None
        for moment, seen in ((EVE, 0), (CUTOFF, series.seen)):
            so_far = history.iloc[row, :seen].to_numpy()
            rest = model.forecast(so_far, date=date, last_interval="complete")
            yield moment, row, rest.summary_frame(LEVEL)
        # The last day known is the same weekday, one week before the day forecast.
        if dated and (later := history.index[row - 1] + pd.Timedelta(days=7)) in history.index:
            table = model.forecast([], date=later).summary_frame(LEVEL)
            yield WEEK, history.index.get_loc(later), table
        elif not dated and (later := row - 1 + ROWS_IN_AN_UNDATED_WEEK) < len(history):
            yield (
                WEEK,
                later,
                model.forecast_days(ROWS_IN_AN_UNDATED_WEEK).days[-1].summary_frame(LEVEL),
            )
        if row + 1 < len(history):
            model.update(history.iloc[row : row + 1], last_interval="complete")


def score(history: pd.DataFrame, series: Series, start: int, memory: joblib.Memory) -> pd.DataFrame:
    """Give a row to each day, moment and method, with its AAFE and its cells in our intervals."""
    roots = forecast.sqrt_transform(history.to_numpy())
    calendar = calendar_of(history.index, series.holidays)
    others = {WEEK: {WEEKDAYS: rivals.mean_of_four_weekdays(roots, calendar, start)}}
    for moment, seen in ((EVE, 0), (CUTOFF, series.seen)):
        others[moment] = {
            "LightGBM": memory.cache(rivals.lightgbm)(roots, calendar, start, seen),
            "Holt-Winters": memory.cache(rivals.holt_winters)(roots, calendar, start, seen),
        }
    rows = []
    for moment, row, table in forecasts(history, series, start):
        seen = series.seen if moment == CUTOFF else 0
        actual = history.iloc[row, seen:]
        table = table.loc[actual.index]
        predicted = {OURS: forecast.sqrt_transform(table["median"].to_numpy())}
        predicted |= {name: days[row - start] for name, days in others[moment].items()}
        # Silent cells in closed hours would flatter the coverage.
        counted = actual.notna() & ((table["upper"] > 0) | (actual > 0))
        inside = counted & actual.between(table["lower"], table["upper"])
        for method, values in predicted.items():
            rows.append(
                {
                    "moment": moment,
                    "method": method,
                    "row": row,
                    "holiday": calendar["holiday"][row],
                    "aafe": pd.Series(np.abs(values - roots[row, seen:])).mean(),
                    "cells": counted.sum() if method == OURS else 0,
                    "inside": inside.sum() if method == OURS else 0,
                }
            )
    return pd.DataFrame(rows)


def summarise(days: pd.DataFrame) -> pd.DataFrame:
    """Average over all the test days, and over the holidays among them."""
    both = pd.concat([days.assign(days="all"), days[days["holiday"]].assign(days="holidays")])
    groups = both.groupby(["days", "moment", "data", "method"], sort=False)
    table = groups["aafe"].agg(n_days="count", aafe="mean").join(groups[["cells", "inside"]].sum())
    return table.assign(coverage=table.pop("inside") / table["cells"].replace(0, np.nan))


def print_tables(table: pd.DataFrame) -> None:
    for (days, moment), part in table.groupby(["days", "moment"], sort=False):
        part = part.droplevel(["days", "moment"])
        ours = part.xs(OURS, level="method")
        shown = part["aafe"].unstack(sort=False)
        for rival in shown.columns.drop(OURS):
            shown[f"over {rival}"] = shown[OURS] / shown[rival]
        shown.loc["geometric mean"] = np.exp(np.log(shown).mean())
        shown["coverage"] = ours["coverage"]
        shown["days"] = ours["n_days"].astype(str)
        pooled = ours["coverage"] @ ours["n_days"] / ours["n_days"].sum()
        print(f"\nAAFE {moment}, on {'all days' if days == 'all' else days}")
        print(
            shown.rename_axis(index=None, columns=None).to_string(
                float_format="{:.3f}".format, na_rep=""
            )
        )
        print(f"Coverage at {LEVEL:.0%} over all these days: {pooled:.3f}")


def main() -> None:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("--training-days", action="store_true", help="leave the test days unseen, for development")
    add("--series", nargs="+", choices=SERIES, default=list(SERIES))
    add("--cache", metavar="FOLDER", help="keep the outside rivals' forecasts between runs")
    add("--n-jobs", type=int)
    options = parser.parse_args()
    memory = joblib.Memory(options.cache, verbose=0)

    scores, updates = {}, {}
    for name in options.series:
        series = SERIES[name]
        try:
            history, start = series.load(), series.start
        except (OSError, ImportError) as error:
            print(f"Skipping {name}: {error}", file=sys.stderr)
            continue
        if options.training_days:
            history, start = history.iloc[:start], start - min(3 * start // 10, 60)
        scores[name] = score(history, series, start, memory)
        result = forecast.backtest(
            history, series.seen, start, holidays=series.holidays, n_jobs=options.n_jobs
        )
        updates[name] = result.table()
        print(f"{name}. {result}\n", flush=True)
    if not scores:
        sys.exit("No data was found. Set BAGUS_DATA to the folder that holds it.")

    update_table = pd.concat(updates, names=["data"])
    means = np.exp(np.log(update_table["aafe"]).groupby("method").mean()).sort_values()
    print(f"Geometric mean of AAFE, by the way of using the morning\n{means.round(3).to_string()}")
    table = summarise(pd.concat(scores, names=["data"]).reset_index("data"))
    print_tables(table)
    if (
        len(scores) == len(SERIES) and not options.training_days
    ):  # a part must not replace the whole
        report = Report.from_options(options)
        report.save_table(update_table, "backtests")
        report.save_table(table.drop(columns="cells"), "outside_rivals")


if __name__ == "__main__":
    main()
