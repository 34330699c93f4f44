"""Whether chains agree, and how many independent draws they are worth.

Each function takes chains x draws x quantities. It splits each chain in two, so that a drift
counts as disagreement, and gives NaN for a quantity that never changes.
"""

import numpy as np
from scipy import fft, special, stats

from bagus._utils._typing import FloatArray


def split_r_hat(draws: FloatArray) -> FloatArray:
    """Return the spread of all the draws over the spread within a half chain."""
    return _r_hat(_halves(draws))


def rank_r_hat(draws: FloatArray) -> FloatArray:
    """Return the larger R-hat of two sets of normal scores: the draws', and their deviations'.

    The first withstands heavy tails, and the second finds chains that differ in spread alone
    (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).
    """
    halves = _halves(draws)
    deviations = np.abs(halves - np.median(np.concatenate(halves), axis=0))
    return np.fmax(_r_hat(_normal_scores(halves)), _r_hat(_normal_scores(deviations)))


def effective_sample_size(draws: FloatArray) -> FloatArray:
    """Return the number of draws over their autocorrelation time, by Geyer's monotone sequence."""
    halves = _halves(draws)
    n_halves, n = halves.shape[:2]
    within, pooled = _variances(halves)
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(halves - halves.mean(axis=1, keepdims=True), length, axis=1)
    autocovariance = fft.irfft(np.mean(np.abs(spectrum) ** 2, axis=0), length, axis=0)[:n] / n
    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    pairs = correlation[: n - 1 : 2] + correlation[1::2]
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - 1
    return n_halves * n / np.maximum(time, 1)


def _r_hat(halves: FloatArray) -> FloatArray:
    within, pooled = _variances(halves)
    with np.errstate(divide="ignore"):
        return np.sqrt(pooled / within)


def _normal_scores(halves: FloatArray) -> FloatArray:
    count = halves.shape[0] * halves.shape[1]
    ranks = stats.rankdata(halves.reshape(count, halves.shape[2]), axis=0)
    # Tied ranks are whole or halves, so each score is found once.
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    return scores[(2 * ranks).astype(np.intp) - 2].reshape(halves.shape)


def _halves(draws: FloatArray) -> FloatArray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]], dtype=np.float64)


def _variances(halves: FloatArray) -> tuple[FloatArray, FloatArray]:
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    pooled = within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(axis=0, ddof=1)
    return within, np.where(pooled > 0, pooled, np.nan)
