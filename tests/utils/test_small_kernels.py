"""Compiled steps that stand in for NumPy and SciPy, beside those."""

import warnings

import numpy as np
import pytest
from scipy import linalg, signal

from bagus._kernels.dense import decaying_sums, is_stationary, peak_prominences, typical_move
from bagus._model._observations._loadings import better_loadings, less_factors, row_precision
from bagus._utils._averages import mean_of_known, median_of_known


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
    left = less_factors(sample, precision, loadings)
    np.testing.assert_allclose(left, gain @ sample @ gain.T + own - gain @ own, atol=1e-8)
    moves = (left - sample) / np.sqrt(np.outer(left.diagonal(), left.diagonal()))
    assert typical_move(sample, left) == pytest.approx(np.sqrt(np.mean(moves**2)))

    found = np.zeros((p, k))
    for _ in range(12):
        found = better_loadings(sample, precision, found)
    sizes, vectors = linalg.eigh(sample, own)
    best = own @ vectors[:, -k:] * np.sqrt(np.maximum(sizes[-k:] - 1, 0))
    np.testing.assert_allclose(found @ found.T, best @ best.T, atol=1e-7)
