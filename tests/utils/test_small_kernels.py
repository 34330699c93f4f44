"""Compiled steps that stand in for NumPy and SciPy, beside those."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal, special

from bagus._kernels.dense import (
    Multiplier,
    Penalty,
    centred_means,
    cheapest_path,
    decaying_sums,
    forest_of_correlations,
    is_stationary,
    misfit_with_factors,
    peak_prominences,
    run_forwards,
    running_medians,
    typical_move,
)
from bagus._model._observations._loadings import better_loadings, less_factors, row_precision
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._gaussian import distances_of


@pytest.mark.parametrize("seed", range(20))
def test_averages_of_known_cells_are_those_of_numpy(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(5, size=rng.integers(1, 9, size=1 + seed % 3)).astype(float).T
    values[rng.random(values.shape) < 0.4] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        for axis in range(-1, values.ndim):
            medians, means = np.nanmedian(values, axis), np.nan_to_num(np.nanmean(values, axis))
            np.testing.assert_array_equal(median_of_known(values, axis), medians, strict=True)
            np.testing.assert_allclose(mean_of_known(values, axis), means)
        assert mean_of_known(values, None) == pytest.approx(np.nan_to_num(np.nanmean(values)))


@pytest.mark.parametrize("levels", [2, 7, 10**9])
def test_averages_of_long_rows_with_or_without_ties(levels):
    rng = np.random.default_rng(levels)
    for length in range(20, 200, 7):
        values = rng.integers(levels, size=(3, length)).astype(float)
        values[0].sort()
        values[1, ::5] = np.nan
        np.testing.assert_array_equal(median_of_known(values, 1), np.nanmedian(values, 1))
        np.testing.assert_allclose(mean_of_known(values, 1), np.nanmean(values, 1))


@pytest.mark.parametrize("length", [1, 2, 5, 8, 70])
def test_moving_averages_of_known_cells_are_those_of_pandas_and_of_a_convolution(length):
    rng = np.random.default_rng(length)
    values = rng.integers(9, size=(60, 3)).astype(float)
    values[rng.random(values.shape) < 0.3] = values[20:32] = np.nan
    windows = pd.DataFrame(values).rolling(2 * length + 1, min_periods=1, center=True)
    np.testing.assert_array_equal(running_medians(values, length), windows.median())

    series, half = values[:, 0].copy(), length // 2
    weights = np.ones(length) if length % 2 else np.convolve(np.ones(length), [0.5, 0.5])
    expected = np.full(60, np.nan)
    if len(weights) <= 60:
        total, count = (
            np.convolve(x, weights, "valid") for x in (np.nan_to_num(series), ~np.isnan(series))
        )
        expected[half : 60 - half] = total / np.where(count > 0, count, np.nan)
    np.testing.assert_allclose(centred_means(series, length), expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_cheapest_path_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    costs, moves = rng.random((6, 3)), rng.random((3, 3))
    totals = {
        path: costs[range(6), path].sum() + moves[path[1:], path[:-1]].sum()
        for path in itertools.product(range(3), repeat=6)
    }
    path, cost = cheapest_path(costs, moves)
    assert tuple(path) == min(totals, key=totals.get)
    assert cost == pytest.approx(min(totals.values()))


def test_an_autoregression_runs_forwards_as_a_filter_does():
    rng = np.random.default_rng(0)
    values, lags, origins = rng.normal(size=90), np.array([1, 2, 3, 7, 8, 30]), np.array([30, 90])
    coefficients, polynomial = rng.normal(0, 0.2, 6), np.zeros(31)
    polynomial[0], polynomial[lags] = 1, -coefficients
    for origin, path in zip(
        origins, run_forwards(values, lags, coefficients, 0.4, origins, 2, 40), strict=True
    ):
        state = signal.lfiltic([1], polynomial, values[:origin][::-1])
        expected = signal.lfilter([1], polynomial, np.full(40, 0.4), zi=state)[0]
        np.testing.assert_allclose(path, expected[2:])


def test_the_e_step_is_the_logistic_function_to_rounding():
    log_odds = np.r_[np.linspace(-60, 60, 397), -1e4, 1e4, np.inf].reshape(20, 20)
    weights = Penalty(np.ones((20, 20)), log_odds, 1.0, 0.0, 2.0).weights(np.full((20, 20), -0.5))
    np.testing.assert_allclose(weights, special.expit(-log_odds - 1), rtol=2e-14, atol=1e-300)


@pytest.mark.parametrize(("p", "k"), [(2, 1), (9, 2), (60, 4)])
def test_a_forest_with_factors_has_its_closed_forms(p, k):
    rng = np.random.default_rng(p)
    rows, loadings = rng.normal(size=(200, p)).cumsum(axis=1), rng.normal(size=(k, p))
    sample, penalty = np.cov(rows.T), Penalty(np.full((1, p), 0.2), None, 0.2, 0.01, 9.0)
    forest, log_determinant, n_links = forest_of_correlations(sample, 0.03, penalty)
    assert log_determinant == pytest.approx(np.linalg.slogdet(forest)[1])
    assert n_links == np.count_nonzero(np.triu(forest, 1)) == p - 1
    of_rows = np.linalg.inv(np.linalg.inv(forest) + loadings.T @ loadings)
    misfit = np.vdot(sample, of_rows) - np.linalg.slogdet(of_rows)[1]
    assert misfit_with_factors(
        sample, Multiplier(forest), loadings
    ) - log_determinant == pytest.approx(misfit)
    np.testing.assert_allclose(distances_of(rows, of_rows), np.diag(rows @ of_rows @ rows.T))


def test_averages_of_nothing():
    assert mean_of_known(np.empty((0, 2))).tolist() == [0, 0]
    assert np.isnan(median_of_known(np.empty((0, 2)))).tolist() == [True, True]
    assert mean_of_known(np.empty((3, 0))).shape == (0,)


@pytest.mark.parametrize("seed", range(10))
def test_prominences_and_decaying_sums_are_those_of_scipy(seed):
    values = np.random.default_rng(seed).normal(size=(2, 60, 3)).cumsum(axis=1)
    series = values[0, :, 0].copy()
    peaks, facts = signal.find_peaks(series, prominence=0)
    assert np.flatnonzero(peak_prominences(series)).tolist() == peaks.tolist()
    np.testing.assert_allclose(peak_prominences(series)[peaks], facts["prominences"])
    sums = decaying_sums(values, 0.8, 0.3)
    np.testing.assert_allclose(sums[:, 1:], signal.lfilter([0.3], [1, -0.8], values, axis=1))
    assert not sums[:, 0].any()


def test_a_polynomial_is_stationary_if_its_roots_are_outside_the_unit_circle():
    rng = np.random.default_rng(0)
    polynomials = [np.r_[1, rng.normal(0, 0.7, n) / n**0.5] for n in rng.integers(1, 30, 300)]
    expected = [bool(np.abs(np.roots(terms)).max() < 1) for terms in polynomials]
    assert [is_stationary(terms) for terms in polynomials] == expected
    assert 50 < sum(expected) < 250


@pytest.mark.parametrize(("p", "k"), [(7, 1), (25, 4), (40, 35), (160, 3)])
def test_the_steps_for_factors_have_their_closed_forms(p, k):
    rng = np.random.default_rng(p)
    loadings, own = rng.normal(size=(p, k)), np.cov(rng.normal(size=(p, 5 * p)))
    precision, whole = np.linalg.inv(own), own + loadings @ loadings.T
    sample = np.cov(rng.multivariate_normal(np.zeros(p), whole, 5 * p).T)

    of_rows, fall = row_precision(precision, loadings)
    np.testing.assert_allclose(of_rows, np.linalg.inv(whole), atol=1e-9)
    assert fall == pytest.approx(np.linalg.slogdet(whole)[1] - np.linalg.slogdet(own)[1])
    gain = own @ of_rows
    left = less_factors(sample, Multiplier(precision), loadings)
    np.testing.assert_allclose(left, gain @ sample @ gain.T + own - gain @ own, atol=1e-8)
    moves = (left - sample) / np.sqrt(np.outer(left.diagonal(), left.diagonal()))
    assert typical_move(sample, left) == pytest.approx(np.sqrt(np.mean(moves**2)))

    found = np.zeros((p, k))
    for _ in range(12):
        found = better_loadings(sample, Multiplier(precision), found)
    sizes, vectors = linalg.eigh(sample, own)
    best = own @ vectors[:, -k:] * np.sqrt(np.maximum(sizes[-k:] - 1, 0))
    np.testing.assert_allclose(found @ found.T, best @ best.T, atol=1e-7)
