"""Time the forecaster on the bank data, beside one GraphicalLassoCV fit, on one thread."""

import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from sklearn.covariance import GraphicalLassoCV
from threadpoolctl import threadpool_limits

from bagus import datasets, forecast

RESULTS = Path(__file__).parent / "results" / "forecasting.csv"
TRAINING_DAYS = 100
INTERVALS_SEEN = 60
TIMED_DAYS = 15  # fewer than lie between refits


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def main() -> None:
    calls = datasets.load_bank_calls()
    history = calls.iloc[:TRAINING_DAYS]
    model = forecast.IntradayForecaster()

    def forecast_with_intervals(day: pd.Series) -> None:
        rest = model.forecast(day.iloc[:INTERVALS_SEEN])
        rest.summary_frame()
        rest.total()

    with threadpool_limits(1):
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            peer = seconds(GraphicalLassoCV().fit, forecast.sqrt_transform(history))
        fit = seconds(model.fit, history)
        forecasts, updates = [], []
        for _, day in calls.iloc[TRAINING_DAYS : TRAINING_DAYS + TIMED_DAYS].iterrows():
            forecasts.append(seconds(forecast_with_intervals, day))
            updates.append(seconds(model.update, day))

    times = {
        "GraphicalLassoCV fit": peer,
        "forecaster fit": fit,
        "forecast with intervals and total": statistics.median(forecasts),
        "update by one day": statistics.median(updates),
    }
    table = pd.Series(times, name="seconds").rename_axis("work").to_frame()
    table["share_of_fit"] = table["seconds"] / fit
    print(table.to_string(float_format="{:.4f}".format))
    print(f"GraphicalLassoCV gave {len(complaints)} warnings.")
    RESULTS.parent.mkdir(exist_ok=True)
    table.to_csv(RESULTS, float_format="%.5f")


if __name__ == "__main__":
    main()
