"""Means, quantiles, paths, totals and sums come from one distribution, and so they agree."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bagus import Bagus, datasets
from bagus.forecast import IntradayForecaster, SeriesForecaster
from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._parametric import NORMAL, MultivariateT, mean_of

pytestmark = pytest.mark.usefixtures("fixed_prior")
N_PATHS = 6000
KINDS = {
    "rare counts": lambda rng, shape: rng.poisson(0.15, shape),
    "counts": lambda rng, shape: rng.poisson(6, shape),
    "lumpy amounts": lambda rng, shape: rng.gamma(2, 20, shape) * (rng.random(shape) < 0.3),
    "near zero": lambda rng, shape: rng.exponential(1, shape),
    "walks": lambda rng, shape: rng.normal(size=shape).cumsum(axis=0),
}
STEPS = {"MS": 60, "D": 70, "h": 24 * 8, "4h": 6 * 30}


def assert_paths_agree(table, paths, level=0.8):
    """Compare a table of figures with a column of paths for each of its rows."""
    paths = np.asarray(paths)
    error = 5 * paths.std(axis=0) / np.sqrt(min(len(paths), 1000)) + 1e-3
    assert (np.abs(paths.mean(axis=0) - table["mean"]) <= error).all()
    for figure, share in {
        "lower": (1 - level) / 2,
        "median": 0.5,
        "upper": (1 + level) / 2,
    }.items():
        bound = table[figure].to_numpy()
        assert ((paths < bound - 1e-9).mean(axis=0) <= share + 0.045).all(), figure
        assert ((paths <= bound + 1e-9).mean(axis=0) >= share - 0.045).all(), figure


@pytest.mark.parametrize("freq", STEPS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_of_a_panel_agrees_with_its_paths(kind, freq):
    rng = np.random.default_rng([len(kind), len(freq)])
    times = pd.date_range("2022-01-01", periods=STEPS[freq], freq=freq)
    table = pd.DataFrame(KINDS[kind](rng, (len(times), 3)) * 1.0, times)
    table.iloc[-2:, 2] = np.nan  # so that one series' forecast starts earlier
    ahead = SeriesForecaster().fit(table).forecast(8)
    paths = ahead.simulate(N_PATHS, random_state=1)
    assert_paths_agree(ahead.summary_frame(0.8), paths)
    assert_paths_agree(ahead.total(0.8), paths.T.groupby(level=0).sum().T)
    whole = ahead.aggregate()
    sums = paths.T.groupby(level=1).sum().T[whole.summary_frame().index]
    assert_paths_agree(whole.summary_frame(0.8), sums)
    assert_paths_agree(whole.total(0.8).to_frame().T, sums.sum(axis=1).to_frame())
    quantiles = ahead.quantiles([0.1, 0.5, 0.9])
    assert list(quantiles) == [0.1, 0.5, 0.9]
    assert quantiles.index.equals(paths.columns)
    assert_allclose(quantiles, ahead.summary_frame(0.8)[["lower", "median", "upper"]])


@pytest.mark.parametrize("freq", STEPS)
@pytest.mark.parametrize("transform", ["sqrt", "log", "none"])
def test_the_figures_agree_on_every_scale(transform, freq):
    times = pd.date_range("2022-01-01", periods=STEPS[freq], freq=freq)
    y = pd.Series(np.random.default_rng(0).lognormal(0, 0.6, len(times)), times)
    ahead = SeriesForecaster(transform=transform).fit(y).forecast(6)
    paths = ahead.simulate(N_PATHS, random_state=1)
    assert_paths_agree(ahead.summary_frame(0.8), paths)
    assert_paths_agree(ahead.total(0.8).to_frame().T, paths.sum(axis=1).to_frame())


@pytest.mark.parametrize("divisor", [1, 150, 2000])
def test_the_figures_of_days_agree(divisor):
    calls = datasets.make_call_center(41, 6, random_state=0)
    calls[:] = np.random.default_rng(0).poisson(calls / divisor)
    week = IntradayForecaster(Bagus()).fit(calls[:-1]).forecast_days(7, calls.iloc[-1, :2])
    paths = week.simulate(N_PATHS, random_state=1)
    assert_paths_agree(week.summary_frame(0.8), paths)
    assert_paths_agree(week.daily_totals(0.8), paths.T.groupby(level=0).sum().T)
    assert_paths_agree(week.total(0.8).to_frame().T, paths.sum(axis=1).to_frame())
    assert_allclose(week.quantiles(0.9)[0.9], week.summary_frame(0.8)["upper"])


@pytest.mark.parametrize(("freq", "n"), [("MS", 60), ("W", 150), ("h", 200)])
def test_a_sum_of_rare_counts_has_their_true_mean(freq, n):
    times = pd.date_range("2018-01-01", periods=n, freq=freq)
    table = pd.DataFrame(np.random.default_rng(0).poisson(0.2, (n, 25)), times)
    total, truth = SeriesForecaster().fit(table).forecast(12).aggregate().total(), 0.2 * 25 * 12
    assert total["lower"] < truth < total["upper"]
    assert total["mean"] == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("kind", ["sqrt", "none", "log"])
@pytest.mark.parametrize("centre", [-1.0, 0.4, 3.0])
def test_the_mean_is_the_integral_of_the_censored_values(kind, centre):
    transform, df = Transform(kind), NORMAL if kind == "log" else 5.0

    def weighted(error):
        return transform.inverse(centre + 0.7 * error) * stats.t.pdf(error, df)

    limit = 30 if kind == "log" else 2000
    exact = integrate.quad(weighted, -limit, limit, points=np.arange(-8, 9), limit=200)[0]
    mean = mean_of(transform, np.array([centre]), np.array([0.7]), df)
    assert mean == pytest.approx(exact, rel=1e-4)


def test_conditioning_gives_the_blocks_of_the_precision_matrix():
    precision = np.array([[2.0, -1, 0, 0.3], [-1, 2, -1, 0], [0, -1, 2, -0.8], [0.3, 0, -0.8, 1]])
    centre, values = np.arange(4.0), np.array([1.0, np.nan, 3.0, np.nan])
    joint = MultivariateT(
        Transform("none", floor=-np.inf), centre, NORMAL, np.linalg.inv(precision)
    )
    covariance = np.linalg.inv(precision[1::2, 1::2])
    mean = centre[1::2] - covariance @ precision[1::2, ::2] @ (values - centre)[::2]
    upper = mean + stats.norm.ppf(0.9) * np.sqrt(np.diag(covariance))
    rest = joint.condition(values)
    assert_allclose([rest.mean(), rest.quantile(0.9)], [mean, upper], atol=1e-5)


def test_a_wild_morning_widens_the_rest_of_a_t_distribution():
    joint = MultivariateT(Transform("none", floor=-np.inf), np.zeros(2), 4.0, np.eye(2))
    paths = joint.sample(2_000_000, np.random.default_rng(0))
    near = paths[np.abs(paths[:, 0] - 3) < 0.15, 1]
    upper = joint.condition(np.array([3, np.nan])).quantile(0.9)
    assert upper == pytest.approx(np.quantile(near, 0.9), rel=0.04)


def test_a_probability_must_lie_between_zero_and_one():
    with pytest.raises(ValueError, match="probabilities"):
        SeriesForecaster().fit([1.0, 2, 4, 3]).forecast(1).quantiles([10, 90])
