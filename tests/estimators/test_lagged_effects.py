"""Which column leads which. The rows are simulated vector autoregressions."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import FancyArrowPatch
from numpy.testing import assert_allclose
from scipy import stats
from truth import answers_from, simulate, with_gaps

from bagus import Bagus, BagusCV, metrics, plot

P = 12
LEADS = {(0, 1, 1): 0.5, (0, 2, 1): 0.5, (0, 3, 1): -0.5, (7, 5, 1): 0.4}


def autoregression(leads=LEADS, length=600, n_subjects=1, own=0.4, seed=0):
    """``leads`` maps a source, a target and a lag to an effect."""
    truth, rows = simulate("ar2", P, n_subjects * (length + 20), seed)
    rows = rows.reshape(-1, n_subjects, P)
    for t in range(2, len(rows)):
        rows[t] += own * rows[t - 1]
        for (source, target, lag), effect in leads.items():
            rows[t, :, target] += effect * rows[t - lag, :, source]
    levels = 3 * np.random.default_rng(seed).normal(size=(n_subjects, P))
    return truth, (rows[20:] + levels).swapaxes(0, 1).reshape(-1, P)


def found(model):
    return model.lagged_edges().set_index(["source", "target", "lag"])["coefficient"].to_dict()


@pytest.mark.parametrize("options", [{}, {"heavy_tails": True}, {"nonparanormal": True}], ids=str)
@pytest.mark.parametrize("share", [0, 0.1])
def test_the_leads_are_found_and_their_followers_are_not_joined(options, share):
    truth, X = autoregression()
    model = BagusCV(lags=1, **options).fit(with_gaps(X, share))
    assert set(LEADS) <= set(found(model))
    assert len(found(model)) <= len(LEADS) + 1
    assert metrics.mcc(truth, model.adjacency_) > 0.9
    assert model.lagged_edges()["probability"].between(0.5, 1).all()


def test_a_followers_coefficients_and_score_are_those_of_least_squares():
    X, age = autoregression({(0, 1, 1): 0.5})[1], np.random.default_rng(0).normal(size=600)
    model = Bagus(lags=1).fit(X, covariates=age)
    assert list(found(model)) == [(0, 1, 1)]
    residuals = np.empty((599, P))
    for j in range(P):
        design = np.c_[np.ones(599), X[:-1, j], age[1:], X[:-1, : j == 1]]
        slopes = np.linalg.lstsq(design, X[1:, j], rcond=None)[0]
        residuals[:, j] = X[1:, j] - design @ slopes
        ours = [model.lag_coefficients_[j, 0], model.covariate_coefficients_[j, 0]]
        assert_allclose(ours + [found(model)[0, 1, 1]] * (j == 1), slopes[1:])
    density = stats.multivariate_normal(cov=model.covariance_).logpdf(residuals)
    assert model.score(X, covariates=age) == pytest.approx(density.mean())


def test_units_change_the_coefficients_alone():
    X, units = autoregression()[1], np.logspace(-5, 5, P)
    first, second = found(Bagus(lags=1).fit(X)), found(Bagus(lags=1).fit(X * units))
    assert second == pytest.approx({k: x * units[k[1]] / units[k[0]] for k, x in first.items()})


def test_short_series_of_many_subjects_give_unbiased_effects_and_no_false_ones():
    X = autoregression(length=6, n_subjects=700)[1]
    model = Bagus(lags=1).fit(X, subjects=np.arange(len(X)) // 6)
    assert {k: x for k, x in found(model).items() if abs(x) > 0.06} == pytest.approx(
        LEADS, abs=0.05
    )
    assert len(found(model)) <= len(LEADS) + 2
    assert_allclose(model.lag_coefficients_, 0.4, atol=0.06)


@pytest.mark.parametrize("own", [0, 0.9, 1])
def test_columns_that_lead_nothing_get_no_arrows(own):
    tables = [autoregression({}, own=own, seed=seed)[1] for seed in range(5)]
    assert sum(len(Bagus(lags=2).fit(X).lagged_edges()) for X in tables) <= 1


def test_two_outliers_in_a_row_make_no_arrow():
    X = autoregression({})[1]
    X[100, 2] = X[101, 9] = 80
    assert (2, 9, 1) not in found(Bagus(lags=1).fit(X))


def test_dated_rows_get_their_leads_unasked_though_no_column_follows_itself():
    leads = {(0, 4, 1): 0.6, (0, 8, 2): 0.6}
    X = pd.DataFrame(autoregression(leads, own=0)[1], pd.date_range("2020", periods=600))
    assert found(BagusCV().fit(X)) == pytest.approx(leads, abs=0.1)


def test_a_leader_is_found_among_more_columns_than_rows():
    X = np.random.default_rng(0).normal(size=(120, 200))
    X[1:, 150] += X[:-1, 3]
    assert list(found(Bagus(lags=1).fit(X))) == [(3, 150, 1)]


def test_answers_on_a_scale_keep_their_graph_beside_the_leads():
    truth, X = autoregression(length=1500)
    model = BagusCV(lags=1, ordinal=True).fit(answers_from(stats.zscore(X), [-1, -0.3, 0.3, 1]))
    assert set(LEADS) <= set(found(model))
    assert metrics.mcc(truth, model.adjacency_) > 0.9


def test_the_picture_has_an_arrow_from_each_leader():
    X = pd.DataFrame(autoregression({(0, 1, 1): 0.5})[1]).add_prefix("x")
    ax = plot.network(Bagus(lags=1).fit(X))
    (arrow,) = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    places = {text.get_text(): text.xy for text in ax.texts}
    assert_allclose(arrow._posA_posB, [places["x0"], places["x1"]])
    assert not plot.network(Bagus(lags=1).fit(X), variables=["x1", "x2"]).patches


def test_without_lags_the_list_is_empty():
    edges = Bagus().fit(simulate("ar2", 4, 50)[1]).lagged_edges()
    assert edges.empty
    assert list(edges) == ["source", "target", "lag", "coefficient", "probability"]


def test_a_column_that_repeats_anothers_past_is_explained_in_full():
    X = pd.DataFrame(autoregression({})[1], pd.date_range("2020", periods=600))
    X[P] = 1e6 * X[0].shift(fill_value=0)
    with pytest.warns(UserWarning, match=f"Constant columns: {P}, once any lags"):
        model = BagusCV().fit(X)
    assert found(model) == pytest.approx({(0, P, 1): 1e6})
    assert model.covariance_[P, P] == pytest.approx(X[P].var(), rel=0.01)
    assert model.impute(X.mask(X.iloc[50, P] == X)).iloc[50, P] == pytest.approx(X.iloc[50, P])
