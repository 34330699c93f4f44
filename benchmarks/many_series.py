"""Time SeriesForecaster as the series, and the steps forecast, grow in number."""

from functools import partial

import numpy as np
import pandas as pd
from _harness import SEED, measure, report

from bagus.forecast import SeriesForecaster

HOURS, STEPS = 28 * 24, 48
N_SERIES, DAYS_AHEAD = (100, 1000), (30, 300, 3000)
LONE = {"months": ("MS", 240, 12, 12), "days": ("D", 3650, 7, 28)}


def hourly_counts(n_series: int) -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    phases, sizes = rng.uniform(0, 24, n_series), rng.lognormal(4, 1, n_series)
    shapes = 1 + 0.6 * np.sin(2 * np.pi * (np.arange(HOURS)[:, None] + phases) / 24)
    levels = np.repeat(rng.lognormal(0, 0.1, (HOURS // 24, n_series)), 24, axis=0)
    times = pd.date_range("2024-01-01", periods=HOURS, freq="h")
    return pd.DataFrame(rng.poisson(sizes * shapes * levels), times)


def lone_series(step: str, n_values: int, season: int) -> pd.DataFrame:
    rng, steps = np.random.default_rng(SEED), np.arange(n_values)
    logs = 0.2 * np.sin(2 * np.pi * steps / season) + rng.normal(0, 0.01, n_values).cumsum()
    times = pd.date_range("2005-01-01", periods=n_values, freq=step)
    return pd.DataFrame(rng.poisson(500 * np.exp(logs)), times)


def related_series(n_series: int) -> pd.DataFrame:
    """Pairs that also share three factors, in 50 groups. Half have not reported the last month."""
    rng = np.random.default_rng(SEED)
    values = rng.normal(size=(100, n_series))
    values[:, 1::2] = 0.7 * (values[:, ::2] + values[:, 1::2])
    values += 100 + rng.normal(size=(100, 3)) @ rng.normal(0.3, 0.3, (3, n_series))
    values[-1, 1::2] = np.nan
    ids = [np.arange(n_series) // (n_series // 50), np.arange(n_series)]
    times = pd.date_range("2010-01-01", periods=100, freq="MS")
    return pd.DataFrame(values, times, pd.MultiIndex.from_arrays(ids, names=["group", "item"]))


def nowcast_and_reconcile(table: pd.DataFrame) -> pd.DataFrame:
    model = SeriesForecaster(hierarchy=[["group"]], progress=False).fit(table)
    return model.forecast(6).aggregate(by="group").summary_frame()


def forecast_alone(table: pd.DataFrame, steps: int) -> pd.DataFrame:
    return forecast(SeriesForecaster().fit(table), steps)


def forecast(model: SeriesForecaster, steps: int) -> pd.DataFrame:
    return model.forecast(steps).summary_frame()


def fit_and_forecast(table: pd.DataFrame) -> pd.DataFrame:
    return forecast(SeriesForecaster(n_jobs=2, progress=False).fit(table), STEPS)


def main() -> None:
    rows = [
        {"series": n, "steps": STEPS, "work": "fit and forecast"}
        | measure(partial(fit_and_forecast, hourly_counts(n)))
        for n in N_SERIES
    ]
    rows.append(
        {"series": 5000, "steps": 6, "work": "fit, nowcast, reconcile and sum"}
        | measure(partial(nowcast_and_reconcile, related_series(5000)))
    )
    forecast_alone(lone_series("MS", 24, 12), 1)  # The first fit imports statsmodels.
    rows += [
        {"series": 1, "steps": steps, "work": f"fit and forecast {n_values} {name}"}
        | measure(partial(forecast_alone, lone_series(step, n_values, season), steps))
        for name, (step, n_values, season, steps) in LONE.items()
    ]
    model = SeriesForecaster().fit(hourly_counts(1))
    rows += [
        {"series": 1, "steps": 24 * days, "work": "forecast"}
        | measure(partial(forecast, model, 24 * days))
        for days in DAYS_AHEAD
    ]
    report(rows, "many_series")


if __name__ == "__main__":
    main()
