"""Check the chain from an export to the service given, on the Technion's calls of 1999.

The model is fitted to February, and takes in March a day at a time. For each hour of March,
Erlang A is given the calls that came, the agents who were working, and the handle time and the
patience that were known the day before. The handle time's forecast is also backtested.

Run with BAGUS_DATA naming the folder of technion_1999_queue_log.csv; docs/data.md says where it
comes from.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from _report import Report, make_parser
from sklearn.covariance import LedoitWolf

from bagus import forecast
from bagus.forecast._call_center._staffing._erlang import performance

FIRST_TESTED, IN_TIME, HOUR = pd.Timestamp("1999-03-01"), 20, 3600
BREAK = 600  # an agent who takes no call for so many seconds is taken to be away


def load_calls() -> pd.DataFrame:
    """Keep the calls that reached the queue or a known agent; others left from the menus."""
    calls = pd.read_csv(Path(os.environ.get("BAGUS_DATA", ""), "technion_1999_queue_log.csv"))
    calls["hung_up"] = calls["outcome"].eq("HANG") & calls["q_time"].gt(0)
    calls = calls[calls["hung_up"] | calls["server"].notna()]
    day = pd.to_datetime(calls["date"].astype(str), format="%y%m%d")
    return calls.assign(
        arrived=day + pd.to_timedelta(calls["vru_exit"]),
        started=day + pd.to_timedelta(calls["ser_start"]),
        talk=calls["ser_time"].where(~calls["hung_up"]),
    )


def served(calls: pd.DataFrame) -> pd.DataFrame:
    """Give each call that was served the pause that its agent made after it."""
    calls = calls[calls["talk"] > 0].sort_values(["server", "started"])
    following = calls.groupby("server")[["started", "arrived"]].shift(-1)
    ended = calls["started"] + pd.to_timedelta(calls["talk"], "s")
    pause = (following["started"] - ended).dt.total_seconds().clip(lower=0)
    # If the next caller was already waiting, the pause was wrap-up and not idleness.
    return calls.assign(pause=pause.where(pause < BREAK), is_wrap_up=following["arrived"] < ended)


def agents_present(work: pd.DataFrame, hours: pd.Index) -> pd.Series:
    """Count the time from each call's start to the agent's next call, unless a break came first."""
    starts = (work["started"] - hours[0]).dt.total_seconds().to_numpy()
    ends = starts + (work["talk"] + work["pause"].fillna(0)).to_numpy()
    firsts = (hours - hours[0]).total_seconds()
    seconds = [np.sum(np.clip(ends - x, 0, HOUR) - np.clip(starts - x, 0, HOUR)) for x in firsts]
    return pd.Series(seconds, hours) / HOUR


def read(calls: pd.DataFrame) -> pd.DataFrame:
    return forecast.read_arrivals(
        calls[["arrived", "talk", "q_time", "hung_up"]],
        interval=60,
        cutoff="24:00",
        handle_time_column="talk",
        abandoned_column="hung_up",
        wait_column="q_time",
        verbose=False,
    )


def estimates(calls: pd.DataFrame) -> pd.DataFrame:
    """Run the daily job, and keep each hour's handle time and patience."""
    model, days = forecast.IntradayForecaster(LedoitWolf()), []
    for day in pd.date_range(FIRST_TESTED, calls["arrived"].max().normalize()):
        history = read(calls[calls["arrived"] < day])
        model.update(history) if days else model.fit(history)
        times = model.forecast([], date=day).handle_time
        hours = day + pd.to_timedelta(times.index + ":00")
        days.append(pd.DataFrame({"talk": times.set_axis(hours), "patience": model.patience_}))
    return pd.concat(days)


def check_erlang(calls: pd.DataFrame) -> pd.DataFrame:
    work = served(calls)
    wrap_up = work.loc[work["is_wrap_up"] & (work["arrived"] < FIRST_TESTED), "pause"].mean()
    calls = calls.assign(in_time=~calls["hung_up"] & calls["q_time"].le(IN_TIME))
    by_hour = calls.groupby(calls["arrived"].dt.floor("h"))
    seen = by_hour[["in_time", "hung_up"]].mean().assign(calls=by_hour.size())
    earlier, hours = seen[seen.index < FIRST_TESTED], estimates(calls).join(seen, how="inner")
    print(f"Wrap-up {wrap_up:.0f} s; patience {hours['patience'].mean():.0f} s; {len(hours)} hours")

    def erlang(agents: pd.Series, added: float, patience: pd.Series | None) -> list[np.ndarray]:
        handle = hours["talk"] + added
        limit = None if patience is None else patience / handle
        return list(
            performance(agents, hours["calls"] * handle / HOUR, IN_TIME / handle, limit)[:2]
        )

    present, patience = agents_present(work, hours.index), hours["patience"]
    named = by_hour["server"].nunique()[hours.index]
    usual = np.average(earlier[["in_time", "hung_up"]], axis=0, weights=earlier["calls"])
    predictions = {
        "what came about": [hours["in_time"], hours["hung_up"]],
        "Erlang A, talk and wrap-up": erlang(present, wrap_up, patience),
        "Erlang A, talk alone": erlang(present, 0, patience),
        "Erlang A, all agents seen in the hour": erlang(named, wrap_up, patience),
        "Erlang C, talk and wrap-up": erlang(present, wrap_up, None),
        "February's averages": [np.full(len(hours), each) for each in usual],
    }
    rows = {}
    for name, (in_time, hung_up) in predictions.items():
        figures = {
            "in_time": in_time,
            "in_time_error": abs(in_time - hours["in_time"]),
            "hung_up": hung_up,
            "hung_up_error": abs(hung_up - hours["hung_up"]),
        }
        rows[name] = {key: np.average(x, weights=hours["calls"]) for key, x in figures.items()}
    return pd.DataFrame(rows).T.rename_axis("method")


def main() -> None:
    report, calls = Report.from_options(make_parser(__doc__).parse_args()), load_calls()
    quick = forecast.IntradayForecaster(LedoitWolf())
    tested = forecast.backtest(read(calls), 0, FIRST_TESTED, forecaster=quick, methods=[])
    for name, table in {"handle_times": tested.handle_time, "erlang": check_erlang(calls)}.items():
        print(table.to_string(float_format="{:.3f}".format))
        report.save_table(table, name)


if __name__ == "__main__":
    main()
