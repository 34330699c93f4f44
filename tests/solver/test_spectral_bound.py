"""Fits under an active spectral bound, against their multiplier and a general solver."""

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from truth import MODELS, assert_valid, kkt_residual, simulate, with_gaps

from bagus import Bagus, BagusCV, BagusIC
from bagus._solver import _blocks


def bounded(estimator, X, share):
    """Fit with a bound that is this share of the free fit's norm."""
    bound = share * np.linalg.norm(estimator.fit(X).sparse_precision_, 2)
    return estimator.set_params(spectral_bound=bound).fit(X)


def residual(fit, sample):
    """Check the multiplier's inequalities, and return the larger residual of its equations."""
    multiplier, bound = fit.bound_multiplier_, fit.spectral_bound
    assert_valid(fit)
    assert np.linalg.eigvalsh(multiplier)[0] >= -1e-12 / bound
    assert np.linalg.norm(fit.precision_, 2) <= bound
    slackness = np.linalg.norm(bound * multiplier - multiplier @ fit.precision_, axis=1).max()
    return max(kkt_residual(fit, sample=sample + multiplier), slackness)


def assert_certified(fit, sample):
    assert fit.converged_
    assert residual(fit, sample) <= fit.tol
    assert fit.kkt_residual_ == pytest.approx(residual(fit, sample), abs=1e-7)


def covariance(X):
    return np.cov(X, rowvar=False, bias=True)


@pytest.mark.parametrize("seed", range(24))
def test_the_multiplier_certifies_the_fit(seed):
    rng = np.random.default_rng(seed)
    p, n, standardize = rng.integers(5, 30), rng.integers(15, 100), seed % 3 > 0
    X = simulate(MODELS[seed % 4], p, n, seed)[1] * 10 ** (seed % 3 * rng.uniform(-1, 1, p))
    v0 = 10 ** rng.uniform(-2, -0.7)
    estimator = Bagus(v0, 10 * v0, standardize=standardize, solver=["auto", "primal"][seed // 12])
    assert_certified(bounded(estimator, X, rng.uniform(0.05, 0.8)), covariance(X))


@pytest.mark.parametrize("share", [0.4, 0.8])
@pytest.mark.parametrize("model", ["ar2", "circle"])
def test_a_general_solver_finds_the_same_optimum(model, share):
    p, n, v0, v1 = 5, 100, 0.2, 0.6  # So wide a spike makes the problem convex within the bound.
    X = simulate(model, p, n)[1]
    fit = bounded(Bagus(v0, v1, tau=v0, standardize=False, tol=1e-8), X, share)
    lower, upper, sample = np.tril_indices(p), np.triu_indices(p, 1), covariance(X)

    def unpack(x):
        """Return B I - L L', which is within the bound, and bounds on the sizes of its entries."""
        root = np.zeros((p, p))
        root[lower] = x[: len(lower[0])]
        return fit.spectral_bound * np.eye(p) - root @ root.T, x[len(lower[0]) :]

    def loss(x):
        theta, sizes = unpack(x)
        log_det = np.log(np.maximum(np.linalg.eigvalsh(theta), 1e-12)).sum()
        log_prior = np.logaddexp(-sizes / v1 - np.log(v1), -sizes / v0 - np.log(v0)).sum()
        return (np.vdot(sample, theta) - log_det) / 2 + (v0 * theta.trace() - log_prior) / n

    def margins(x):
        theta, sizes = unpack(x)
        return np.r_[sizes - theta[upper], sizes + theta[upper]]

    start = np.r_[np.sqrt(fit.spectral_bound / 2) * np.eye(p)[lower], np.zeros(len(upper[0]))]
    constraints, options = {"type": "ineq", "fun": margins}, {"ftol": 1e-13, "maxiter": 1000}
    found = minimize(loss, start, method="SLSQP", constraints=constraints, options=options)
    np.testing.assert_allclose(fit.precision_, unpack(found.x)[0], atol=1e-4)


@pytest.mark.parametrize("estimator", [BagusCV(), BagusIC()], ids=repr)
def test_a_tuned_fit_is_certified(estimator):
    X = simulate("ar2", 10, 100)[1]
    assert_certified(bounded(estimator, X, 0.6), covariance(X))
    assert not estimator.results_["failed"].any()


def test_a_fit_with_missing_cells_is_certified_at_its_own_expectations():
    X = with_gaps(simulate("ar2", 10, 100)[1], 0.15)
    fit = bounded(Bagus(0.1, 1.0), X, 0.6)
    sample = np.zeros((10, 10))
    for row in X - fit.location_:
        gaps = np.isnan(row)
        spread = np.linalg.inv(fit.precision_[np.ix_(gaps, gaps)])
        row[gaps] = -spread @ fit.precision_[np.ix_(gaps, ~gaps)] @ row[~gaps]
        sample += np.outer(row, row) / len(X)
        sample[np.ix_(gaps, gaps)] += spread / len(X)
    assert fit.converged_
    assert residual(fit, sample) <= 2 * fit.tol  # The mean's last move is within tol as well.


def test_independent_blocks_share_one_multiplier(monkeypatch):
    monkeypatch.setattr(_blocks, "_SMALLEST_GROUP", 4)
    blocks = [scale * simulate("circle", 6, 400, scale)[1] for scale in (1, 1, 9)]
    X = np.hstack([np.roll(block, k, axis=0) for k, block in enumerate(blocks)])
    fit = bounded(Bagus(0.001, 0.01), X, 0.6)
    assert_certified(fit, covariance(X))
    assert not fit.bound_multiplier_[:6, 6:].any()


def test_a_fit_that_is_cut_short_is_within_the_bound_and_says_so():
    X = simulate("ar2", 20, 100)[1]
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = Bagus(0.1, 1.0, spectral_bound=1.5, max_iter=1, tol=1e-9).fit(X)
    assert not fit.converged_
    assert fit.kkt_residual_ == pytest.approx(residual(fit, covariance(X)), abs=1e-7)
