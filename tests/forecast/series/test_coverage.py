"""90% intervals on simulated series. The bounds allow for the few series that a test can afford."""

import numpy as np
import pandas as pd
import pytest

from bagus.forecast import SeriesForecaster

pytestmark = pytest.mark.usefixtures("fixed_prior")
PROCESSES = {
    "white noise": lambda noise: 100 + 10 * noise,
    "random walk": lambda noise: 1000 + 5 * noise.cumsum(axis=0),
    "growth": lambda noise: np.exp(
        (1.5 / len(noise) + noise / np.sqrt(5 * len(noise))).cumsum(axis=0)
    ),
}


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize(
    ("freq", "n", "steps", "n_series"), [("MS", 60, 12, 200), ("D", 150, 14, 100)]
)
def test_the_last_step_and_the_total_are_covered(process, freq, n, steps, n_series):
    values = PROCESSES[process](np.random.default_rng(0).normal(size=(n + steps, n_series)))
    past = pd.DataFrame(values[:n], pd.date_range("2015", periods=n, freq=freq))
    ahead = SeriesForecaster(progress=False).fit(past).forecast(steps)
    last = ahead.summary_frame().groupby(level=0).last()
    for bounds, actual in [(last, values[-1]), (ahead.total(), values[n:].sum(axis=0))]:
        assert 0.82 <= np.mean((bounds["lower"] <= actual) & (actual <= bounds["upper"])) <= 0.97


@pytest.mark.parametrize(("freq", "n", "options"), [("MS", 5, {}), ("D", 100, {"holidays": "US"})])
def test_wide_intervals_do_not_inflate_the_mean_of_a_positive_series(freq, n, options):
    values = np.random.default_rng(0).lognormal(3, 1.1 if n > 5 else 0.6, (n, 10))
    past = pd.DataFrame(values, pd.date_range("2015", periods=n, freq=freq))
    table = SeriesForecaster(**options).fit(past).forecast(120).summary_frame()
    assert (table["mean"] / table["median"]).mean() < (2.2 if n > 5 else 1.4)
