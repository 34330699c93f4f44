"""Forecasts that add up at every level."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bagus.forecast import SeriesForecaster, reconcile

pytestmark = pytest.mark.usefixtures("own_ensemble")
LEVELS = [["state"], ["purpose"]]
NAMES = ["total", "x", "y", "a", "b", "c", "d"]
SUMMING = pd.DataFrame(
    np.r_[[[1, 1, 1, 1], [1, 1, 0, 0], [0, 0, 1, 1]], np.eye(4)], NAMES, NAMES[3:]
)


def trips(n=72, rate=100, seed=0):
    rng = np.random.default_rng(seed)
    ids = pd.MultiIndex.from_product([list("nsw"), list("pqrt")], names=["state", "purpose"])
    rates = rate * np.exp(0.03 * rng.normal(size=(n, 1)).cumsum(axis=0)) * np.ones(len(ids))
    return pd.DataFrame(1.0 * rng.poisson(rates), pd.date_range("2015", periods=n, freq="MS"), ids)


def fitted(table, **known):
    return SeriesForecaster(hierarchy=LEVELS).fit(table, **known)


def means(forecast):
    return forecast.summary_frame()["mean"]


@pytest.mark.parametrize("rate", [0.3, 100])
def test_means_and_paths_add_up_at_every_level_and_stay_above_zero(rate):
    ahead = fitted(trips(rate=rate)).forecast(3)
    paths = ahead.simulate(50, random_state=0).T
    assert paths.min(axis=None) >= 0
    assert rate > 1 or (paths % 1 == 0).all(axis=None)
    for by in ([], ["state"], ["purpose"], ["purpose", "state"]):
        sums = ahead.aggregate(by=by)
        assert_allclose(means(sums).sort_index(), means(ahead).groupby([*by, "time"]).sum())
        own = sums.simulate(50, random_state=0).T.sort_index()
        assert_allclose(own, paths.groupby([*by, "time"]).sum())
    by_state = ahead.aggregate(by="state")
    assert list(by_state.total().index) == list("nsw")
    assert_allclose(by_state.aggregate().summary_frame(), ahead.aggregate().summary_frame())


def test_a_trend_that_only_the_total_shows_reaches_its_parts():
    rng, steps = np.random.default_rng(0), np.arange(72)
    noise = rng.normal(0, 30, (72, 12))
    truth = 300 + 10 * np.sin(2 * np.pi * steps / 12)
    table = trips() * 0 + truth[:, None] + noise - noise.mean(axis=1, keepdims=True)
    errors = [
        (means(model.fit(table[:60]).forecast(12).aggregate()) - 12 * truth[60:]).abs().mean()
        for model in (SeriesForecaster(hierarchy=LEVELS), SeriesForecaster())
    ]
    assert errors[0] < 0.2 * errors[1]


def test_the_intervals_of_every_level_cover():
    covered = []
    for seed in range(12):
        table = trips(78, seed=seed)
        ahead, actual = fitted(table[:72]).forecast(6), table[72:].T
        for by in ([], ["state"]):
            bounds = ahead.aggregate(by=by).summary_frame()
            sums = actual.groupby(by).sum().stack() if by else actual.sum()
            covered.append(
                (bounds["lower"].le(sums.values) & bounds["upper"].ge(sums.values)).mean()
            )
    assert_allclose(np.reshape(covered, (-1, 2)).mean(axis=0), 0.9, atol=0.08)


@pytest.mark.parametrize("n_new", [1, 5])
@pytest.mark.filterwarnings("ignore:1 of 12 series failed")
def test_an_ended_product_is_zero_a_new_one_counts_and_a_late_one_is_forecast(n_new):
    table = trips() * 0 + np.random.default_rng(0).normal(100, 2, (72, 12))
    table.iloc[-6:, 0] = table.iloc[:-n_new, 1] = table.iloc[-1, 4] = np.nan
    ahead = fitted(table).forecast(2)
    assert (ahead.summary_frame().loc["n", "p"] == 0).all(axis=None)
    assert len(means(ahead)["s", "p"]) == 3
    assert_allclose(means(ahead.aggregate(by="state")), [300, 300, 400, 400, 400, 400], atol=8)
    assert "taken to have ended" in " ".join(ahead.notes)


def test_an_end_that_most_series_share_is_asked_about():
    table = trips()
    table.iloc[-6:, 1:] = np.nan
    with pytest.raises(ValueError, match=r"11 series have no value after 2020-06.*give them zeros"):
        fitted(table).forecast(1)


def test_the_sums_do_not_hold_back_promotions_that_they_have_never_seen_together():
    rng, table = np.random.default_rng(1), trips(rate=30)
    flags = table * 0 + (rng.random(table.shape) < 0.03)
    everywhere = pd.DataFrame(1.0, pd.DatetimeIndex(["2021-01-01"]), table.columns)
    model = fitted(table * (1 + flags), regressors={"promotion": flags})
    reconciled, plain = (
        means(model.set_params(hierarchy=each).forecast(1, regressors={"promotion": everywhere}))
        for each in (LEVELS, None)
    )
    assert reconciled.sum() == pytest.approx(plain.sum(), rel=0.04)


def test_a_long_table_a_scenario_and_a_saved_model_all_keep_the_hierarchy(tmp_path):
    long = trips().rename_axis("month").melt(value_name="trips", ignore_index=False).reset_index()
    model = SeriesForecaster(id_column=["state", "purpose"], hierarchy=LEVELS).fit(long)
    expected = fitted(trips()).forecast(2).summary_frame()
    model.save(tmp_path / "m")
    loaded = SeriesForecaster.load(tmp_path / "m")
    assert loaded.hierarchy == LEVELS
    assert_allclose(loaded.forecast(2).summary_frame(), expected)
    assert (means(loaded.forecast(2, given={("n", "p"): [7, 7]}))["n", "p"] == 7).all()
    assert fitted(trips()).impute().equals(trips())


def test_a_level_that_names_no_column_lists_the_choices():
    with pytest.raises(ValueError, match=r"hierarchy has 'city'.*'state', 'purpose'"):
        SeriesForecaster(hierarchy=[["state", "city"]]).fit(trips())
    with pytest.raises(ValueError, match=r"by has 'city'.*'state', 'purpose'"):
        SeriesForecaster().fit(trips(12)).forecast(1).aggregate(by="city")


def errors_and_forecasts(n=4000):
    rng = np.random.default_rng(0)
    own = np.diag([0.5, 2, 1, 1, 3, 1, 0.5]) ** 2
    covariance = own + SUMMING.to_numpy() @ SUMMING.to_numpy().T
    residuals = pd.DataFrame(rng.multivariate_normal(np.zeros(7), covariance, n), columns=NAMES)
    forecasts = pd.DataFrame(
        50 * SUMMING.sum(axis=1).values + rng.normal(0, 2, (3, 7)), columns=NAMES
    )
    return covariance, residuals, forecasts


def test_reconcile_comes_near_generalised_least_squares_under_the_true_covariance():
    covariance, residuals, forecasts = errors_and_forecasts()
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), np.c_[SUMMING, forecasts.T])
    best = (SUMMING.to_numpy() @ np.linalg.lstsq(whitened[:, :4], whitened[:, 4:], rcond=None)[0]).T
    ours = reconcile(forecasts, residuals, SUMMING)
    assert np.linalg.norm(ours - best) < 0.3 * np.linalg.norm(forecasts - best)
    assert_allclose(ours, ours[NAMES[3:]] @ SUMMING.T)
    assert_allclose(reconcile(ours, residuals, SUMMING), ours)


def test_reconcile_matches_tables_by_name_and_takes_gaps_twins_and_constants():
    _, residuals, forecasts = errors_and_forecasts(100)
    expected = reconcile(forecasts, residuals, SUMMING)
    shuffled = reconcile(forecasts[NAMES[::-1]], residuals[sorted(NAMES)], SUMMING.iloc[::-1, ::-1])
    assert list(shuffled) == NAMES[::-1]
    assert_allclose(shuffled[NAMES], expected, atol=0.05)
    assert_allclose(reconcile(forecasts.values, residuals.values, SUMMING.values), expected)
    residuals.iloc[:30, 3], residuals["d"] = np.nan, 0.0
    summing = pd.concat([SUMMING, SUMMING.loc[["x"]].rename({"x": "twin"})])
    ours = reconcile(
        forecasts.assign(twin=forecasts["x"]), residuals.assign(twin=residuals["x"]), summing
    )
    assert_allclose(ours["d"], forecasts["d"])
    assert_allclose(ours, ours[NAMES[3:]] @ summing.T)


def test_reconcile_keeps_forecasts_above_zero_unless_some_are_below():
    _, residuals, _ = errors_and_forecasts(100)
    forecasts = pd.DataFrame([[1.0, 0, 1, 0, 20, 1, 0]], columns=NAMES)
    assert reconcile(forecasts, residuals, SUMMING).min(axis=None) == 0
    free = reconcile(forecasts, residuals, SUMMING, nonnegative=False)
    assert free.min(axis=None) < 0
    assert_allclose(reconcile(-forecasts, residuals, SUMMING), -free)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f, r, s: (f, r.drop(columns="x"), s), "residuals lacks series 'x'"),
        (lambda f, r, s: (f, r, s.rename({"x": "z"})), "summing lacks series 'x'"),
        (lambda f, r, s: (f.assign(a=np.nan), r, s), "forecasts has a NaN for 'a'"),
        (lambda f, r, s: (f, r.assign(a=np.nan), s), "residuals has no value for 'a'"),
        (lambda f, r, s: (f.iloc[:, :6], r.iloc[:, :6], s[:6]), "no row for 'd' alone"),
        (lambda f, r, s: (f.values, r.values[:, :6], s.values), "residuals has 6"),
    ],
)
def test_reconcile_names_what_does_not_fit(change, message):
    _, residuals, forecasts = errors_and_forecasts(20)
    with pytest.raises(ValueError, match=message):
        reconcile(*change(forecasts, residuals, SUMMING))
