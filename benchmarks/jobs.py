"""Two cores against one: threads within a large fit, and jobs across pieces of work."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from _graphs import simulate_large
from _harness import report, simulate, timed
from threadpoolctl import threadpool_limits

from bagus import Bagus, BagusCV, SparseBagus, datasets, forecast

REPEATS = 2


def on_threads(model: Bagus, X: np.ndarray, threads: int) -> pd.DataFrame:
    """Return only the graph, for BLAS rounds differently on two threads."""
    with threadpool_limits(threads):
        adjacency = model.fit(X).adjacency_
    return pd.DataFrame(np.flatnonzero(adjacency))


def main() -> None:
    wide, tree = simulate("ar2", 4000, 500), simulate_large("tree", 10_000, 400)[1]
    X = simulate("ar2", 300, 200)
    model = Bagus().fit(X)
    calls = datasets.load_bank_calls()
    work: dict[str, Callable[[int], pd.DataFrame]] = {
        "large fit": partial(on_threads, Bagus(), wide),
        "blocks": lambda n_jobs: SparseBagus(n_jobs=n_jobs).fit(tree).edges(),
        "folds": lambda n_jobs: BagusCV(n_jobs=n_jobs).fit(X).results_,
        "resamples": lambda n_jobs: model.stability(X, n_resamples=30, n_jobs=n_jobs),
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
