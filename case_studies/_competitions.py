"""The scores of the M competitions, for series that each have a past and the values to come."""

import numpy as np
import pandas as pd

LEVEL = 0.95


def scores(past: np.ndarray, actual: np.ndarray, forecast: np.ndarray, season: int) -> pd.Series:
    """Score a forecast whose columns are the median and the two bounds."""
    median, lower, upper = forecast.T
    unit = np.abs(past[season:] - past[:-season]).mean()
    missed = np.abs(actual - np.clip(actual, lower, upper))
    return pd.Series(
        {
            "smape": np.mean(200 * np.abs(median - actual) / (np.abs(median) + np.abs(actual))),
            "mase": np.abs(median - actual).mean() / unit,
            "msis": np.mean(upper - lower + 2 / (1 - LEVEL) * missed) / unit,
            "coverage": np.nan if np.isnan(lower).any() else np.mean(missed == 0),
        }
    )


def mean_scores(pasts: dict, futures: dict, forecasts: dict, season: int) -> pd.Series:
    each = [scores(pasts[name], futures[name], forecasts[name], season) for name in pasts]
    return pd.DataFrame(each).mean()


def repeated(past: np.ndarray, season: int, steps: int) -> np.ndarray:
    """Repeat the last cycle, with no interval."""
    return np.column_stack([np.resize(past[-season:], steps), np.full((steps, 2), np.nan)])


def long_table(pasts: dict, step: str | None) -> pd.DataFrame:
    """Give every series the same made-up last date, or with no ``step`` only numbers.

    If some went on for longer, the others would be nowcast from them.
    """
    n_steps = max(map(len, pasts.values()))
    times = pd.date_range("2000-01-03", periods=n_steps, freq=step) if step else range(n_steps)
    parts = [
        pd.DataFrame({"unique_id": name, "ds": times[-len(past) :], "y": past})
        for name, past in pasts.items()
    ]
    return pd.concat(parts, ignore_index=True)


def by_bagus(table: pd.DataFrame, steps: int, n_jobs: int | None) -> dict:
    from bagus.forecast import SeriesForecaster

    frame = SeriesForecaster(n_jobs=n_jobs).fit(table).forecast(steps).summary_frame(LEVEL)
    figures = frame[["median", "lower", "upper"]]
    return {name: rows.to_numpy() for name, rows in figures.groupby(level=0, sort=False)}


def held_out(pasts: dict, steps: int) -> tuple[dict, dict]:
    """Split the training part alone, so that development never sees the test part."""
    return {n: y[:-steps] for n, y in pasts.items()}, {n: y[-steps:] for n, y in pasts.items()}
