"""The published column rule against a plain transcription, with and without its shortcuts."""

import numpy as np
import pytest
from truth import simulate

from bagus._kernels.rivals import PublishedSweep


def plain_sweep(sample, weights, precision):
    for j in range(len(sample)):
        rest = np.delete(np.arange(len(sample)), j)
        gram = sample[j, j] * np.linalg.inv(precision[np.ix_(rest, rest)])
        theta = precision[j, rest]
        for _ in range(1000):
            before = theta.copy()
            for k, i in enumerate(rest):
                pull = gram[k, k] * theta[k] - gram[k] @ theta - sample[j, i]
                theta[k] = np.sign(pull) * max(abs(pull) - weights[j, i], 0) / gram[k, k]
            if np.abs(theta - before).max() <= 1e-3:
                if np.abs(theta).max() <= 10:
                    precision[j, rest] = precision[rest, j] = theta
                    precision[j, j] = (1 + theta @ gram @ theta) / sample[j, j]
                break


def swept(sample, weights, n_sweeps, shortcuts=True):
    sweep = PublishedSweep(sample, sample.diagonal().copy(), shortcuts=shortcuts)
    for _ in range(n_sweeps):
        column = 0
        while column < len(sample):
            column = sweep.run(weights, column)
    return sweep


@pytest.mark.parametrize(("p", "unit"), [(2, 1), (8, 1), (13, 1), (13, 0.2), (19, 0.2)])
def test_sweeps_follow_the_published_rule(p, unit):
    sample = np.cov(unit * simulate("ar2", 20, 40)[1][:, :p], rowvar=False)
    weights = np.full((p, p), 0.05 * unit**2)
    weights[0, 1] = weights[1, 0] = np.inf
    expected = np.eye(p)
    for _ in range(3):
        plain_sweep(sample, weights, expected)
    np.testing.assert_allclose(swept(sample, weights, 3).precision, expected, atol=1e-9)


def test_shortcuts_save_passes_and_change_nothing():
    rng, passes = np.random.default_rng(0), np.zeros(2)
    for p in [*rng.integers(30, 50, size=10), 101, 110]:
        # A random walk along the columns is nearly singular, so that many columns are put back.
        sample = np.cov(rng.standard_normal((30, p)).cumsum(axis=1), rowvar=False)
        weights = np.full((p, p), 10 ** rng.uniform(-2, -0.7))
        quick, slow = (swept(sample, weights, 6, shortcuts) for shortcuts in (True, False))
        np.testing.assert_array_equal(quick.precision != 0, slow.precision != 0)
        np.testing.assert_allclose(quick.precision, slow.precision, atol=1e-7)
        passes += quick.passes, slow.passes
    assert passes[0] < 0.7 * passes[1]
