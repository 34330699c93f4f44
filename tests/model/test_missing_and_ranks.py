"""Missing cells by EM, and the rank option."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from truth import assert_valid, kkt_residual, simulate

from bagus import Bagus, BagusCV, BagusIC, metrics
from bagus._model._observations._scores import NormalScores
from bagus._utils._gaussian import centre_and_fill, fill_gaps


def punch(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def expected_moments(mean, covariance, X):
    """Do the E-step in covariance form, a row at a time."""
    filled, spread = X.copy(), np.zeros_like(covariance)
    for row in filled:
        gap, seen = np.isnan(row), ~np.isnan(row)
        slopes = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[np.ix_(seen, gap)]).T
        row[gap] = mean[gap] + slopes @ (row[seen] - mean[seen])
        spread[np.ix_(gap, gap)] += (
            covariance[np.ix_(gap, gap)] - slopes @ covariance[np.ix_(seen, gap)]
        )
    return filled, spread


@pytest.mark.parametrize("p", [6, 70])
def test_filling_gaps_equals_the_covariance_form(p):
    precision, X = simulate("ar2", p, 30)
    X = punch(X, 0.5)
    X[10:14] = X[10] + np.arange(4)[:, None]
    X[14], X[15], X[16] = 1.0, X[10], np.nan
    mean = np.arange(p) / p
    expected, expected_spread = expected_moments(mean, np.linalg.inv(precision), X)
    spread = np.zeros((p, p))
    np.testing.assert_allclose(fill_gaps(mean, precision, X), expected, atol=1e-9)
    centre_and_fill(mean, precision, X, spread)
    np.testing.assert_allclose(spread, expected_spread, atol=1e-9)


@pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])
@pytest.mark.parametrize("share", [0.05, 0.4])
def test_em_reaches_a_stationary_point_of_the_observed_likelihood(estimator, share):
    X = punch(simulate("ar2", 10, 150)[1] + 3, share)
    before = X.copy()
    fit = estimator().fit(X)
    assert_valid(fit)
    assert fit.converged_
    filled, spread = expected_moments(fit.location_, fit.covariance_, X)
    np.testing.assert_allclose(filled.mean(axis=0), fit.location_, atol=1e-3)
    assert kkt_residual(fit, sample=np.cov(filled.T, bias=True) + spread / len(X)) <= 1.5 * fit.tol
    np.testing.assert_array_equal(X, before)


def test_em_beats_filling_with_the_mean():
    truth, X = simulate("circle", 15, 300)
    X = punch(X, 0.3)
    by_em = BagusCV().fit(X)
    by_mean = BagusCV().fit(np.where(np.isnan(X), np.nanmean(X, axis=0), X))
    assert metrics.fnorm(truth, by_em.precision_) < metrics.fnorm(truth, by_mean.precision_) / 3
    assert metrics.mcc(truth, by_em.adjacency_) > 0.9


def test_score_and_distance_use_the_observed_cells():
    X = simulate("ar2", 6, 80)[1]
    fit = Bagus().fit(X)
    rows = punch(X[:8], 0.3)
    densities, distances = [], []
    for row in rows:
        seen = ~np.isnan(row)
        centred, block = (row - fit.location_)[seen], fit.covariance_[np.ix_(seen, seen)]
        densities.append(multivariate_normal(cov=block).logpdf(centred))
        distances.append(centred @ np.linalg.solve(block, centred))
    assert fit.score(rows) == pytest.approx(np.mean(densities))
    np.testing.assert_allclose(fit.mahalanobis(rows), distances)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: pd.DataFrame(X).astype("Float64"),
        lambda X: np.where(np.isnan(X), None, X).tolist(),
        lambda X: np.ma.masked_equal(np.nan_to_num(X, nan=-99), -99),
    ],
)
def test_every_spelling_of_a_gap(convert):
    X = punch(simulate("ar2", 5, 60)[1], 0.2)
    np.testing.assert_allclose(Bagus().fit(convert(X)).precision_, Bagus().fit(X).precision_)


@pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])
@pytest.mark.parametrize("share", [0, 0.1])
def test_ranks_undo_any_increasing_transform(estimator, share):
    truth, X = simulate("ar2", 10, 400)
    X = punch(X, share)
    plain, skewed = (estimator(nonparanormal=True).fit(data) for data in (X, np.exp(2 * X)))
    np.testing.assert_allclose(skewed.precision_, plain.precision_, atol=1e-10)
    assert metrics.mcc(truth, skewed.adjacency_) > 0.75


def test_normal_scores_keep_gaps_and_share_ties():
    column = np.array([[5.0], [np.nan], [1.0], [5.0], [9.0]])
    scores = NormalScores(column)(column).ravel()
    np.testing.assert_allclose(scores, [0, np.nan, -0.8416212, 0, 0.8416212], atol=1e-6)


def test_the_personality_items_group_by_trait_despite_their_gaps(real_data):
    items = pd.read_csv(real_data("bfi.csv")).iloc[:, :25]
    strongest = BagusCV().fit(items).edges().head(20)
    assert (strongest["source"].str[0] == strongest["target"].str[0]).mean() >= 0.9
