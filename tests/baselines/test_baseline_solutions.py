"""Each baseline against independent software, or against its own optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.covariance import EmpiricalCovariance, graphical_lasso
from sklearn.model_selection import GridSearchCV

from bagus import baselines, metrics
from bagus.baselines._constrained_l1 import column_path
from bagus.datasets import make_precision, make_samples

MODELS = ["star", "ar2", "circle", "random"]


def covariance(X):
    return np.cov(X.T, bias=True)


def lasso_violation(X, precision, weights):
    gap = np.linalg.inv(precision) - covariance(X)
    weights = np.where(np.eye(len(gap), dtype=bool), 0, weights)
    on = precision != 0
    return max(
        np.abs(gap[on] - weights[on] * np.sign(precision[on])).max(),
        (np.abs(gap) - weights)[~on].max(),
    )


def linear_program(S, column, penalty):
    unit, both = np.eye(len(S))[column], np.hstack([S, -S])
    bounds = np.concatenate([penalty + unit, penalty - unit])
    return optimize.linprog(np.ones(2 * len(S)), np.vstack([both, -both]), bounds)


def test_sample_inverse_is_the_maximum_likelihood_estimate(reference):
    X = reference("ar2_data")
    model, expected = baselines.SampleInverse().fit(X), EmpiricalCovariance().fit(X)
    assert_allclose(model.precision_, expected.precision_, atol=1e-10)
    assert model.score(X[:10]) == pytest.approx(expected.score(X[:10]))


def test_glasso_matches_r(reference):
    model = baselines.GLasso(reference("glasso_penalty"), tol=1e-9).fit(reference("ar2_data"))
    assert_allclose(model.precision_, reference("glasso_precision"), atol=1e-6)


def test_standardized_glasso_matches_scikit_learn_on_correlations(reference):
    X = reference("ar2_data")
    expected = graphical_lasso(np.corrcoef(X.T), 0.2, tol=1e-9, enet_tol=1e-12)[1]
    model = baselines.GLasso(0.2, standardize=True, tol=1e-9).fit(X)
    assert_allclose(model.precision_ * np.outer(X.std(0), X.std(0)), expected, atol=1e-6)


def test_glasso_tuning_agrees_with_a_grid_search(reference):
    X = reference("ar2_data")
    model = baselines.GLasso(cv=4).fit(X)
    grid = {"penalty": model.results_["penalty"].tolist()}
    search = GridSearchCV(baselines.GLasso(), grid, cv=4).fit(X)
    losses = -2 * search.cv_results_["mean_test_score"] - X.shape[1] * np.log(2 * np.pi)
    assert_allclose(model.results_["loss"], losses, atol=0.02)
    assert model.penalty_ == search.best_params_["penalty"]


@pytest.mark.parametrize("name", MODELS)
def test_adaptive_lasso_is_optimal_for_its_pilots_weights(reference, name):
    X = reference(f"{name}_data")
    pilot = baselines.GLasso(0.1, tol=1e-8).fit(X).precision_
    model = baselines.AdaptiveLasso(0.04, pilot_penalty=0.1, tol=1e-8).fit(X)
    with np.errstate(divide="ignore"):
        assert lasso_violation(X, model.precision_, 0.04 / np.sqrt(np.abs(pilot))) < 1e-6
    assert not model.precision_[pilot == 0].any()


@pytest.mark.parametrize("name", MODELS)
def test_scad_is_stationary(reference, name):
    X, penalty = reference(f"{name}_data"), 0.12
    precision = baselines.SCAD(penalty, tol=1e-8).fit(X).precision_
    size = np.abs(precision)
    slope = np.where(size <= penalty, penalty, np.maximum(3.7 * penalty - size, 0) / 2.7)
    assert lasso_violation(X, precision, slope) < 1e-6
    assert lasso_violation(X, precision, penalty) > 0.01


@pytest.mark.parametrize("n_samples", [9, 100])
@pytest.mark.parametrize("name", MODELS)
def test_clime_path_matches_linear_programs_and_ends_where_they_do(name, n_samples):
    S = covariance(make_samples(make_precision(name, 12, 0), n_samples, 1))
    penalties = np.geomspace(0.9, 0.01, 7)
    path = list(column_path(S, penalties))
    for penalty, columns in zip(penalties, path, strict=False):
        for j in (0, 5, 11):
            x = linear_program(S, j, penalty).x
            assert_allclose(columns[j], x[:12] - x[12:], atol=1e-7)
    if n_samples > 12:
        assert len(path) == len(penalties)
    else:
        assert not all(linear_program(S, j, penalties[len(path)]).success for j in range(12))


@pytest.mark.parametrize("seed", range(6))
def test_clime_is_optimal_despite_ties_and_unequal_scales(seed):
    rng = np.random.default_rng(seed)
    tied = 0.5 * np.eye(8) + 0.5
    binary = covariance(rng.integers(0, 2, (16, 8)))
    scaled = covariance(rng.standard_normal((30, 8)) * np.geomspace(0.03, 30, 8))
    penalty = [0.5, 0.25, 0.125][seed % 3]
    for S in (tied, binary, scaled):
        (columns,) = column_path(S, [penalty])
        assert np.abs(columns @ S - np.eye(8)).max() <= penalty + 1e-9
        least = [linear_program(S, j, penalty).fun for j in range(8)]
        assert_allclose(np.abs(columns).sum(axis=1), least, rtol=1e-6)


def test_clime_keeps_the_smaller_of_each_pair(reference):
    X = reference("ar2_data")[:, :8]
    solutions = np.array([linear_program(covariance(X), j, 0.1).x for j in range(8)])
    columns = solutions[:, :8] - solutions[:, 8:]
    expected = np.where(np.abs(columns) < np.abs(columns.T), columns, columns.T)
    assert_allclose(baselines.CLIME(0.1).fit(X).precision_, expected, atol=1e-8)


def test_space_matches_r(reference):
    model = baselines.SPACE(30).fit(reference("ar2_data"))
    assert_allclose(model.partial_correlation_, reference("space_partial_correlation"), atol=1e-5)


def test_neighborhood_regressions_are_optimal(reference):
    X = reference("ar2_data")
    model = baselines.NeighborhoodSelection(0.15, tol=1e-10).fit(X)
    centered = X - X.mean(axis=0)
    residuals = (centered - centered @ model.coef_.T) / X.std(axis=0)
    slopes = residuals.T @ stats.zscore(X) / len(X)
    np.fill_diagonal(slopes, 0)
    selected = model.coef_ != 0
    assert_allclose(slopes[selected], 0.15 * np.sign(model.coef_[selected]), atol=1e-6)
    assert np.abs(slopes).max() < 0.15 + 1e-6
    assert_array_equal(model.adjacency_, selected & selected.T)
    either = baselines.NeighborhoodSelection(0.15, rule="or", tol=1e-10).fit(X)
    assert_array_equal(either.adjacency_, selected | selected.T)


def test_neighborhood_rule_finds_a_chain_and_nothing_else():
    truth = np.eye(10) + 0.4 * (np.eye(10, k=1) + np.eye(10, k=-1))
    model = baselines.NeighborhoodSelection().fit(make_samples(truth, 1000, 0))
    assert model.penalty_ == pytest.approx(stats.norm.isf(0.05 / 200) / np.sqrt(1000))
    assert metrics.mcc(truth, model.adjacency_) == 1


@pytest.mark.parametrize("name", ["GLasso", "AdaptiveLasso", "SCAD", "CLIME", "SPACE"])
def test_tuned_estimates_approach_the_truth(name):
    truth = 4 * make_precision("ar2", 10)
    model = getattr(baselines, name)().fit(make_samples(truth, 4000, 0))
    assert metrics.fnorm(truth, model.precision_) < 0.08 * np.linalg.norm(truth)
    assert metrics.sensitivity(truth, model.adjacency_) == 1
    fixed = getattr(baselines, name)(model.penalty_).fit(make_samples(truth, 4000, 0))
    assert_array_equal(fixed.precision_, model.precision_)
