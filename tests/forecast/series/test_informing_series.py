"""Nowcasts, scenarios and leading series, against the closed forms of simulated panels."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from bagus import Bagus, SparseBagus
from bagus.forecast import SeriesForecaster
from bagus.forecast._errors import _error_graph
from bagus.forecast._errors._factor_covariance import FactorCovariance

pytestmark = pytest.mark.usefixtures("own_ensemble")
PAIR = np.array([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]])
LEADS = np.array([[0.7, 0, 0], [0.6, 0.4, 0], [0, 0, 0.5]])


def simulate(coefficients, covariance=PAIR, n=400, seed=0):
    """A VAR(1) around 100."""
    values = np.random.default_rng(seed).multivariate_normal(0 * covariance[0], covariance, n)
    for row in range(1, n):
        values[row] += coefficients @ values[row - 1]
    months = pd.date_range("1990", periods=n, freq="MS")
    return pd.DataFrame(100 + values, months, list("abcdefghijkl")[: len(covariance)])


def equicorrelated(k, correlation):
    return correlation + (1 - correlation) * np.eye(k)


def late(table, n_steps=1):
    return table.assign(b=table["b"].iloc[:-n_steps])


def figures(table, steps=3, **options):
    return SeriesForecaster(**options).fit(table).forecast(steps).summary_frame()


def width(table):
    return table["upper"] - table["lower"]


@pytest.mark.parametrize("seed", range(3))
def test_the_factor_covariance_agrees_with_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    links = rng.normal(size=(9, 9)) * (rng.random((9, 9)) < 0.2)
    precision, loadings = links @ links.T + np.eye(9), rng.normal(size=(9, seed))
    ours = FactorCovariance(loadings, sparse.csc_array(precision))
    dense, seen = loadings @ loadings.T + np.linalg.inv(precision), rng.permutation(9) < 4
    root = ours.correlate(np.eye(9))
    assert_allclose([ours.times(np.eye(9)), root @ root.T], [dense, dense], atol=1e-10)
    assert_allclose(ours.partial_variances(), 1 / np.diag(np.linalg.inv(dense)))
    slopes = np.linalg.solve(dense[seen][:, seen], dense[seen][:, ~seen])
    schur = dense[~seen][:, ~seen] - dense[~seen][:, seen] @ slopes
    assert_allclose(ours.given(seen).times(np.eye(5)), schur, atol=1e-10)
    rows = np.where(seen, rng.normal(size=(2, 9)), np.nan)
    assert_allclose(ours.filled(rows)[:, ~seen], rows[:, seen] @ slopes, atol=1e-10)


@pytest.mark.parametrize("persistence", [0.5, 1])
def test_news_moves_a_late_series_narrows_it_and_carries_on(persistence):
    table = late(simulate(persistence * np.eye(3)))
    table.iloc[-1, 0] = 100 + persistence * (table.iloc[-2, 0] - 100) - 1.5
    higher = table.copy()
    higher.iloc[-1, 0] += 3
    low, high, alone = figures(table), figures(higher), figures(table, cross_learning=False)
    change = (high - low).loc["b", "mean"]
    assert_allclose(change, 0.8 * 3 * persistence ** np.arange(3), rtol=0.2)
    assert (width(low) / width(alone))["b"].iloc[0] == pytest.approx(0.6, abs=0.08)
    assert_allclose(low.loc["c"], alone.loc["c"])


def test_series_that_share_nothing_are_left_as_they_were():
    for seed in range(3):
        table = late(simulate(np.eye(8), np.eye(8), 100, seed))
        assert_allclose(figures(table), figures(table, cross_learning=False))


@pytest.mark.parametrize(("correlation", "least", "most"), [(0.98, 0.75, 1.05), (0.4, 0.05, 0.4)])
def test_many_steps_of_news_count_as_far_as_the_link_is_strong(correlation, least, most):
    table = late(simulate(np.eye(2), equicorrelated(2, correlation)), 8)
    rising = table.copy()
    rising.iloc[-8:, 0] += np.arange(1, 9)
    change = (figures(rising, 8) - figures(table, 8)).loc["b", "mean"].iloc[-1]
    assert least < change / (8 * correlation) < most


def test_a_mistyped_value_is_no_news_and_a_real_fall_is():
    table = late(simulate(0.5 * np.eye(3)))
    ordinary, means = figures(table).loc["b", "mean"].iloc[0], []
    for factor in (10, 0.9):
        changed = table.copy()
        changed.iloc[-1, 0] *= factor
        means.append(figures(changed).loc["b", "mean"].iloc[0])
    assert means[0] == pytest.approx(ordinary, abs=2)
    assert means[1] < ordinary - 4


def test_a_sum_of_late_series_has_only_the_errors_that_the_news_leaves():
    table = simulate(np.zeros((12, 12)), equicorrelated(12, 0.8))
    table.iloc[-1, :6] = np.nan
    whole = SeriesForecaster().fit(table).forecast(1).aggregate(list("abcdef")).summary_frame()
    variance = 6 * 0.2 + 36 / (1 / 0.8 + 6 / 0.2)
    assert width(whole).item() == pytest.approx(3.29 * np.sqrt(variance), rel=0.25)


@pytest.mark.parametrize("coefficients", [np.diag([0.7, 0.5, 0.3]), LEADS], ids=["now", "later"])
@pytest.mark.parametrize("steps", [[0, 1, 2, 3], [2]], ids=["a path", "one step"])
def test_a_scenario_gives_the_closed_form(coefficients, steps):
    table = simulate(coefficients, n=800)
    powers = [np.linalg.matrix_power(coefficients, k) for k in range(5)]
    means = 100 + np.concatenate([each @ (table.iloc[-1] - 100) for each in powers[1:]])
    responses = np.block([[powers[abs(i - j)] * (i >= j) for j in range(4)] for i in range(4)])
    covariance, cells = responses @ np.kron(np.eye(4), PAIR) @ responses.T, 3 * np.array(steps)
    slopes = covariance[:, cells] @ np.linalg.inv(covariance[np.ix_(cells, cells)])
    variances = np.diag(covariance - slopes @ covariance[cells]).clip(0)
    path = np.where(np.isin(range(4), steps), 103, np.nan)

    model = SeriesForecaster().fit(table)
    ahead = model.forecast(4, given={"a": path})
    ours, free = (x.summary_frame().swaplevel().sort_index() for x in (ahead, model.forecast(4)))
    assert_allclose(ours["mean"], means + slopes @ (103 - means[cells]), atol=0.4)
    assert_allclose(width(ours) / width(free), np.sqrt(variances / np.diag(covariance)), atol=0.12)
    paths = ahead.simulate(2000, random_state=0).T.swaplevel().sort_index()
    assert_allclose(paths.mean(axis=1), ours["mean"], atol=0.1)
    assert (paths.iloc[cells] == 103).all(axis=None)


@pytest.fixture
def model():
    return SeriesForecaster().fit(simulate(0.5 * np.eye(3), n=120))


def test_contributions_name_the_series_that_moved_a_forecast(model):
    ahead = model.forecast(2, given={"a": [103, 103], "c": [96]})
    moves, change = ahead.contributions(), ahead.summary_frame() - model.forecast(2).summary_frame()
    assert list(moves.loc["b"].abs().idxmax(axis=1)) == ["a", "a"]
    assert_allclose(moves.sum(axis=1), change["mean"])
    assert_allclose(ahead.aggregate().contributions(), moves.groupby("time").sum())
    with pytest.raises(ValueError, match="no scenario"):
        model.forecast(2).contributions()


def test_a_scenario_may_come_in_any_shape_and_with_its_past(model):
    wide = pd.DataFrame({"a": [103.0, 104]}, pd.date_range("2000", periods=2, freq="MS"))
    long = wide.rename_axis("ds").melt(var_name="unique_id", value_name="y", ignore_index=False)
    with_past = pd.concat([simulate(0.5 * np.eye(3), n=120), wide])
    expected = model.forecast(3, given={"a": [103, 104]}).summary_frame()
    for given in (wide, wide["a"], {"a": wide["a"]}, long.reset_index(), with_past):
        assert_allclose(model.forecast(3, given=given).summary_frame(), expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"z": [1]}, "'z'.*Choose among 'a', 'b', 'c'"),
        ({"a": [1, 2, 3]}, "3 values with no times, for 2 steps"),
        ({"a": {"2000-01-31": 1}}, "2000-01-31.*not among the steps"),
        ({"a": {"2005-01-01": 1}}, "not among the steps"),
        ({"a": {"1999-12-01": 1, "2000-01-01": 1}}, "which is past"),
        ({"a": [np.nan]}, "no values"),
        ({"a": ["high"]}, "only numbers"),
    ],
)
def test_a_scenario_that_cannot_be_placed_is_refused(model, given, message):
    with pytest.raises(ValueError, match=message):
        model.forecast(2, given=given)


def test_a_scenario_needs_cross_learning_and_room(model, monkeypatch):
    monkeypatch.setattr("bagus.forecast._errors._panel_errors.memory_limit", lambda: 100)
    with pytest.raises(MemoryError, match="Give fewer values"):
        model.forecast(2, given={"a": [1]})
    with pytest.raises(ValueError, match="cross_learning=True"):
        model.set_params(cross_learning=False).forecast(2, given={"a": [1]})


@pytest.mark.parametrize("persistence", [0, 1], ids=["noise", "a random walk"])
def test_a_follower_comes_near_the_true_models_error(persistence):
    table = simulate(persistence * np.eye(3), np.eye(3), 360)
    noise = np.random.default_rng(1).normal(0, 0.4, 360)
    table["b"] = table["a"].shift(2).bfill() + noise
    model, errors = SeriesForecaster(refit_every=None).fit(table[:300]), []
    for row in range(300, 360, 2):
        ahead = model.update(table[:row]).forecast(2)
        errors += [*ahead.summary_frame().loc["b", "mean"] - table["b"].iloc[row : row + 2]]
    assert np.linalg.norm(errors) < 1.1 * np.linalg.norm(noise[300:])
    assert_allclose(width(ahead.summary_frame())["b"], 3.29 * 0.4, rtol=0.35)
    assert "For 'b': It follows the past of 'a'" in " ".join(ahead.notes)
    paths = model.forecast(3).simulate(2000, random_state=0)
    assert paths["a"].iloc[:, 0].corr(paths["b"].iloc[:, 2]) > 0.8


def test_a_backtest_uses_the_leaders():
    table = simulate(np.zeros((3, 3)), np.eye(3), 200)
    table["b"] = table["a"].shift(1).bfill() + table["b"] / 10
    together, apart = (
        SeriesForecaster(cross_learning=each).backtest(table, 1, n_windows=8).by_series()["mae"]
        for each in (True, False)
    )
    assert together["b", "BAGUS"] < 0.3 * apart["b", "BAGUS"]


def test_the_graph_names_the_related_series_and_is_kept_until_an_update(model, tmp_path):
    graph = model.graph_
    assert isinstance(graph, Bagus)
    assert graph.edges()[["source", "target"]].to_numpy().tolist() == [["a", "b"]]
    assert model.graph_ is graph
    model.save(tmp_path / "m")
    for copy in (SeriesForecaster.load(tmp_path / "m"), pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.graph_.precision_, graph.precision_)
    assert model.update(simulate(0.5 * np.eye(3), n=121)).graph_ is not graph
    with pytest.raises(AttributeError, match="needs two series"):
        SeriesForecaster().fit([1.0, 2, 4, 3]).graph_  # noqa: B018


def test_many_series_go_to_the_sparse_solver_and_its_factors():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(120, 600))
    errors[:, 1::2] = 0.8 * errors[:, ::2] + 0.6 * errors[:, 1::2]
    errors += rng.normal(size=(120, 1))
    graph = _error_graph.error_graph(errors[:100])
    assert isinstance(graph.estimator, SparseBagus)
    seen = np.where(np.arange(600) % 2, np.nan, errors[100:] / np.sqrt(2))
    misses = (np.sqrt(2) * graph.covariance.filled(seen) - errors[100:])[:, 1::2]
    assert misses.std() < 1.15 * 0.6


@pytest.mark.parametrize("persistence", [0, 1])
def test_gaps_are_filled_from_the_other_series(persistence):
    table = simulate(persistence * np.eye(6), equicorrelated(6, 0.9), 200)
    gaps = np.isin(np.arange(200) % 20, [3, 10, 11, 12])
    gappy = table.assign(a=table["a"].mask(gaps))
    together, apart = (
        (SeriesForecaster(cross_learning=each).fit(gappy).impute() - table)["a"][gaps].std()
        for each in (True, False)
    )
    assert together < 0.55 * apart


def test_an_outlier_is_a_value_that_the_other_series_contradict():
    table = simulate(np.zeros((8, 8)), equicorrelated(8, 0.97), 150)
    table.iloc[50] = 101.5
    table.iloc[50, 0] = 98.5
    found = SeriesForecaster().fit(table).outliers()
    assert found.index.tolist() == [("a", table.index[50])]
    assert found["expected"].item() == pytest.approx(101.5, abs=0.4)
    assert SeriesForecaster(cross_learning=False).fit(table).outliers().empty
