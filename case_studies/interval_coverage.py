"""Check the coverage of 90% intervals on simulated series, at short and long horizons and in total.

Each process is drawn many times at each step, and `SeriesForecaster` is given no arguments.
"""

from functools import partial

import numpy as np
import pandas as pd
from _report import Report, make_parser

from bagus.forecast import SeriesForecaster

LEVEL = 0.9
DEVELOPMENT_SEED = 10_000
# Each step's frequency, the values to fit on, and the steps ahead.
STEPS = {
    "Monthly": ("MS", 72, 12),
    "Weekly": ("W-MON", 156, 13),
    "Daily": ("D", 730, 28),
    "Hourly": ("h", 24 * 60, 168),
}


def white_noise(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.normal(100, 10, shape)


def random_walk(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return 1000 + rng.normal(0, 100 / np.sqrt(shape[0]), shape).cumsum(axis=0)


def growth(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """A geometric random walk, which grows by a factor of about e over the series."""
    changes = rng.normal(1 / shape[0], 0.45 / np.sqrt(shape[0]), shape)
    return 100 * np.exp(changes.cumsum(axis=0))


def poisson(rate: float, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.poisson(rate, shape)


def lumpy_amounts(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return np.where(rng.random(shape) < 0.2, rng.gamma(2, 50, shape), 0).round(2)


PROCESSES = {
    "White noise": white_noise,
    "Random walk": random_walk,
    "Growth": growth,
    **{f"Poisson, mean {rate:g}": partial(poisson, rate) for rate in (0.1, 1, 5, 50)},
    "Lumpy amounts": lumpy_amounts,
}


def coverage(values: np.ndarray, step: str, n_jobs: int | None) -> dict[str, float]:
    """Score the first twelfth of the steps ahead, their last quarter, and their total."""
    frequency, n_past, n_ahead = STEPS[step]
    table = pd.DataFrame(values, pd.date_range("2015-01-05", periods=len(values), freq=frequency))
    ahead = SeriesForecaster(n_jobs=n_jobs, progress=False).fit(table[:n_past]).forecast(n_ahead)
    actual, bounds, total = values[n_past:].T, ahead.summary_frame(LEVEL), ahead.total(LEVEL)
    lower, upper = (bounds[each].to_numpy().reshape(actual.shape) for each in ("lower", "upper"))
    inside, sums = (lower <= actual) & (actual <= upper), actual.sum(axis=1)
    return {
        "short": inside[:, : n_ahead // 12].mean(),
        "long": inside[:, -(n_ahead // 4) :].mean(),
        "total": np.mean((total["lower"] <= sums) & (sums <= total["upper"])),
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--development", action="store_true", help="use other seeds")
    parser.add_argument("--series", type=int, default=300, help="of each process and step")
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=list(STEPS))
    parser.add_argument("--processes", nargs="+", choices=PROCESSES, default=list(PROCESSES))
    parser.add_argument("--n-jobs", type=int)
    options, rows = parser.parse_args(), {}
    for number, (name, draw) in enumerate(PROCESSES.items()):
        for step in options.steps if name in options.processes else ():
            n_values = sum(STEPS[step][1:])
            rng = np.random.default_rng([DEVELOPMENT_SEED * options.development + number, n_values])
            row = coverage(draw(rng, (n_values, options.series)), step, options.n_jobs)
            print(f"{name:18}{step:8}", *(f"{x} {row[x]:.1%}" for x in row), flush=True)
            rows[name, step] = row
    if not options.development:
        table = pd.DataFrame(rows).T.rename_axis(["process", "step"])
        Report.from_options(options).save_table(table, "interval_coverage")


if __name__ == "__main__":
    main()
