"""R-hat and the effective sample size, against closed forms and ArviZ."""

import numpy as np
import pytest
from scipy.signal import lfilter

from bagus._model._sampler import effective_sample_size, rank_r_hat, split_r_hat


def autoregressive(coefficient, shape):
    return lfilter([1], [1, -coefficient], np.random.default_rng(0).normal(size=shape), axis=1)


@pytest.mark.parametrize("coefficient", [0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression(coefficient):
    sizes = effective_sample_size(autoregressive(coefficient, (4, 2001, 20)))
    assert sizes.mean() == pytest.approx(8000 * (1 - coefficient) / (1 + coefficient), rel=0.1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_both_agree_with_arviz():
    arviz = pytest.importorskip("arviz")
    draws = autoregressive(0.8, (4, 400)) + np.array([[0], [0], [0.3], [0.6]])
    assert split_r_hat(draws[..., None]) == pytest.approx(arviz.rhat(draws, method="split"))
    expected = arviz.ess(draws, method="mean")
    assert effective_sample_size(draws[..., None]) == pytest.approx(expected, rel=0.05)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("shift", "spread"), [(1.5, 1), (0, 5)])
def test_ranks_find_what_heavy_tails_and_equal_means_hide(shift, spread):
    arviz = pytest.importorskip("arviz")
    draws = np.random.default_rng(0).standard_cauchy((4, 400)).round(1)
    draws[2:] = spread * draws[2:] + shift
    assert rank_r_hat(draws[..., None]) == pytest.approx(arviz.rhat(draws, method="rank"))
    assert split_r_hat(draws[..., None]) < 1.01 < 1.05 < rank_r_hat(draws[..., None])


def test_a_drift_stuck_chains_and_a_constant():
    draws = np.zeros((2, 100, 3))
    draws[:, :, 0], draws[1, :, 1] = np.arange(100), 1
    drifting, stuck, constant = split_r_hat(draws)
    assert drifting > 2
    assert stuck == np.inf
    assert np.isnan(constant)
    assert np.all(effective_sample_size(draws)[:2] < 5)
