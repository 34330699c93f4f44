"""What only a large dense fit uses: single precision, the sparse factor, and threads."""

import pickle

import numpy as np
import pytest
from threadpoolctl import threadpool_limits
from truth import assert_valid, kkt_residual, simulate, simulate_tree

from bagus import Bagus
from bagus._model._prior import Prior, spike_width
from bagus._solver import _blocks, _dual, solve, suits_single


def weak_prior(n, p):
    v0 = spike_width(1.3, n, p)
    return Prior(v0, 10 * v0, v0)


@pytest.fixture(scope="module")
def sample():
    sample = np.corrcoef(simulate_tree(530, 300)[1], rowvar=False)
    return (sample + sample.T) / 2


def test_single_precision_reaches_the_mode_that_double_does(sample, monkeypatch):
    problem = weak_prior(300, 530).problem(sample, 300)
    assert suits_single(sample)
    single = solve(problem, solver="dual", tol=1e-10, max_iter=1000)
    monkeypatch.setattr(_dual, "_FEWEST_IN_SINGLE", np.inf)
    double = solve(problem, solver="dual", tol=1e-10, max_iter=1000)
    assert single.converged
    np.testing.assert_allclose(single.precision, double.precision, atol=1e-8)


@pytest.mark.parametrize("unit", [1, 1e25, 1e-25])
def test_weights_for_each_pair_and_extreme_units_are_certified(sample, unit):
    sample, rng = unit * sample[:270, :270], np.random.default_rng(0)
    eta, forbidden = rng.uniform(0.1, 0.4, (270, 270)), rng.random((270, 270)) < 0.05
    v0 = weak_prior(300, 270).v0 / unit
    fit = Bagus(v0, eta=eta + eta.T, tau=unit, forbidden=forbidden, standardize=False)
    fit.fit_covariance(sample, 300)
    banned = (forbidden | forbidden.T) & ~np.eye(270, dtype=bool)
    assert_valid(fit)
    assert not fit.precision_[banned].any()
    assert kkt_residual(fit, sample=sample, free=~banned) <= fit.tol


@pytest.mark.parametrize(
    "limits",
    [{}, {"_MOST_STEPS": 1}, {"_MOST_PAIRS_EACH": 1}, {"_CHEAP_CORE": 0, "_SPARSE_SWEEPS": 0}],
)
def test_sweeps_take_over_from_a_sparse_start_that_is_slow_or_fills_in(limits, monkeypatch):
    swept = []
    for name, value in limits.items():
        monkeypatch.setattr(_blocks, name, value)
    monkeypatch.setattr(
        _blocks, "solve_dual", lambda *a, **k: swept.append(1) or _dual.solve_dual(*a, **k)
    )
    X = simulate_tree(520, 300)[1]
    fit = pickle.loads(pickle.dumps(Bagus().fit(X)))
    assert bool(swept) == bool(limits)
    assert_valid(fit)
    assert fit.kkt_residual_ == pytest.approx(kkt_residual(fit, X), abs=1e-9)
    assert fit.converged_


def test_the_sparse_solver_finishes_sweeps_that_crawl(monkeypatch):
    monkeypatch.setattr(_dual, "MOST_ENTRIES", 0)
    sample = np.corrcoef(simulate("circle", 200, 100)[1], rowvar=False)
    problem = weak_prior(100, 200).problem((sample + sample.T) / 2, 100)
    solution = solve(problem, tol=1e-4, max_iter=100)
    assert problem.kkt_residual(solution.precision, np.linalg.inv(solution.precision)) <= 1e-4
    monkeypatch.setattr(_dual, "_FIRST_DESCENT", np.inf)
    assert not solve(problem, tol=1e-4, max_iter=100).converged


@pytest.mark.parametrize("v0", [1e-4, 0.015])
def test_a_large_inexact_fit_has_its_own_determinant_and_starts_an_exact_one(sample, v0):
    problem = Prior(v0, 10 * v0, 1).problem(sample, 300)
    rough = solve(problem, tol=1e-2, max_iter=10, inexact=True)
    assert rough.log_determinant == pytest.approx(np.linalg.slogdet(rough.precision)[1])
    np.testing.assert_allclose(rough.covariance, np.linalg.inv(rough.precision), atol=0.05)
    assert solve(problem, rough, tol=1e-4, max_iter=1000).converged


def test_two_threads_give_the_same_fit():
    X = simulate_tree(1550, 100, correlation=0.7)[1]
    with threadpool_limits(1):
        one = Bagus().fit(X)
    with threadpool_limits(2):
        two = Bagus().fit(X)
    assert np.array_equal(one.adjacency_, two.adjacency_)
    for name in ("precision_", "covariance_", "partial_correlation_", "edge_probability_"):
        assert np.abs(getattr(one, name) - getattr(two, name)).max() < 1e-6


@pytest.mark.parametrize(
    ("value", "message"), [(np.nan, "NaN or inf"), (np.inf, "NaN or inf"), (2, "semi-definite")]
)
def test_one_bad_pair_in_a_large_matrix_is_refused(sample, value, message):
    sample = sample.copy()
    sample[529, 3] = sample[3, 529] = value
    with pytest.raises(ValueError, match=message):
        Bagus().fit_covariance(sample, 300)
