"""Two jobs against one, for folds, bootstrap resamples and a backtest."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from _harness import report, simulate, timed
from threadpoolctl import threadpool_limits

from bagus import Bagus, BagusCV, datasets, forecast

REPEATS = 2


def main() -> None:
    X = simulate("ar2", 300, 200)
    model = Bagus().fit(X)
    calls = datasets.load_bank_calls()
    work: dict[str, Callable[[int], pd.DataFrame]] = {
        "folds": lambda n_jobs: BagusCV(n_jobs=n_jobs).fit(X).results_,
        "resamples": lambda n_jobs: model.stability(X, n_resamples=100, n_jobs=n_jobs),
        "backtest": lambda n_jobs: forecast.backtest(calls, "12:00", 100, n_jobs=n_jobs).table(),
    }
    rows = []
    with threadpool_limits(1):
        for name, run in work.items():
            answers, seconds = {}, {}
            for n_jobs in (1, 2):
                runs = [timed(partial(run, n_jobs)) for _ in range(REPEATS)]
                answers[n_jobs] = runs[0][0]
                seconds[n_jobs] = min(costs["seconds"] for _, costs in runs)
            rows.append(
                {
                    "work": name,
                    "one_job": seconds[1],
                    "two_jobs": seconds[2],
                    "speed_up": seconds[1] / seconds[2],
                    "same_answer": answers[1].equals(answers[2]),
                }
            )
    report(rows, "jobs")


if __name__ == "__main__":
    main()
