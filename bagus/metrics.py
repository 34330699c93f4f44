"""The paper's measures of an estimate against the true precision matrix."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bagus._utils._typing import FloatArray

__all__ = ["fnorm", "mcc", "sensitivity", "specificity"]


def fnorm(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Return the Frobenius norm of the error.

    Parameters
    ----------
    truth, estimate : array-like of shape (p, p)
        Precision matrices.

    Returns
    -------
    float
        The root of the summed squared differences.
    """
    truth, estimate = _as_matrices(truth, estimate)
    return float(np.linalg.norm(truth - estimate))


def sensitivity(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Return the share of true edges that were found.

    Parameters
    ----------
    truth, estimate : array-like of shape (p, p)
        Graphs: a non-zero entry above the diagonal is an edge. For BAGUS pass ``adjacency_``,
        because a non-zero entry of ``precision_`` need not be an edge.

    Returns
    -------
    float
        From 0 to 1; NaN if the true graph is empty.
    """
    found, _, missed, _ = _confusion(truth, estimate)
    return found / (found + missed) if found + missed else math.nan


def specificity(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Return the share of absent edges that were left out.

    Parameters
    ----------
    truth, estimate : array-like of shape (p, p)
        Graphs, as for :func:`sensitivity`.

    Returns
    -------
    float
        From 0 to 1; NaN if the true graph is complete.
    """
    _, spurious, _, left_out = _confusion(truth, estimate)
    return left_out / (left_out + spurious) if left_out + spurious else math.nan


def mcc(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Return the Matthews correlation between the true and the estimated edges.

    Parameters
    ----------
    truth, estimate : array-like of shape (p, p)
        Graphs, as for :func:`sensitivity`.

    Returns
    -------
    float
        From -1 to 1; 0 if either graph is empty or complete, as in scikit-learn.

    References
    ----------
    Matthews (1975), Comparison of the predicted and observed secondary structure of T4 phage
    lysozyme.
    """
    found, spurious, missed, left_out = _confusion(truth, estimate)
    margins = (found + spurious) * (found + missed) * (left_out + spurious) * (left_out + missed)
    return (found * left_out - spurious * missed) / math.sqrt(margins) if margins else 0.0


def _as_matrices(truth: ArrayLike, estimate: ArrayLike) -> tuple[FloatArray, FloatArray]:
    truth, estimate = np.asarray(truth, dtype=np.float64), np.asarray(estimate, dtype=np.float64)
    if truth.ndim != 2 or truth.shape != truth.shape[::-1] or truth.shape != estimate.shape:
        raise ValueError(
            "truth and estimate must be square matrices of one size; "
            f"got shapes {truth.shape} and {estimate.shape}."
        )
    if np.isnan(truth).any() or np.isnan(estimate).any():
        raise ValueError("truth and estimate must not hold NaN; write 0 for an absent edge.")
    return truth, estimate


def _confusion(truth: ArrayLike, estimate: ArrayLike) -> tuple[int, int, int, int]:
    """Count the pairs that are found, spurious, missed and rightly left out."""
    truth, estimate = _as_matrices(truth, estimate)
    pairs = np.triu_indices(len(truth), 1)
    kinds = 2 * (truth[pairs] != 0) + (estimate[pairs] != 0)
    left_out, spurious, missed, found = np.bincount(kinds, minlength=4).tolist()
    return found, spurious, missed, left_out
