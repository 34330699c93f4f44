"""The paper's recipe: take roots of the counts, condition on the morning, measure the error."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._utils._gaussian import fill_gaps
from bagus._utils._typing import FloatArray
from bagus.forecast._data._transform import ROOT_OFFSET
from bagus.forecast._data._values import as_floats, with_dates_as_index

_SYMMETRY_TOLERANCE = 1e-6  # on the scale of partial correlations


def sqrt_transform(counts: ArrayLike) -> Any:
    """Map counts to ``sqrt(N + 1/4)``, on which scale Poisson noise has a variance near 1/4.

    Parameters
    ----------
    counts : array-like
        Non-negative numbers; NaN stays NaN.

    Returns
    -------
    ndarray, Series or DataFrame
        The roots, with the labels of ``counts`` if it has any.

    References
    ----------
    Brown, Gans, Mandelbaum, Sakov, Shen, Zeltyn and Zhao (2005), Statistical analysis of a
    telephone call center: a queueing-science perspective.
    """
    counts = with_dates_as_index(counts)
    values = as_floats(counts, "counts")
    if (values < 0).any():
        raise ValueError(
            f"counts must not be negative, but the least is {np.nanmin(values):g}. "
            "Write NaN for an unknown count."
        )
    return _labelled_like(counts, np.sqrt(values + ROOT_OFFSET))


def inverse_sqrt_transform(roots: ArrayLike) -> Any:
    """Map roots back to counts, never below zero.

    A forecast mean of the roots becomes the median count, which is a little below the mean count.

    Parameters
    ----------
    roots : array-like
        Values on the scale of :func:`sqrt_transform`; NaN stays NaN.

    Returns
    -------
    ndarray, Series or DataFrame
        The counts, not rounded, with the labels of ``roots`` if it has any.
    """
    roots = with_dates_as_index(roots)
    values = np.maximum(as_floats(roots, "roots"), np.sqrt(ROOT_OFFSET))
    return _labelled_like(roots, values**2 - ROOT_OFFSET)


def conditional_mean(mean: ArrayLike, precision: ArrayLike, X: ArrayLike) -> Any:
    """Fill the unknown cells of each day with their Gaussian mean given the known cells.

    With block 1 known and block 2 unknown, that is
    ``mean[2] - solve(precision[2, 2], precision[2, 1] @ (x[1] - mean[1]))``.

    Parameters
    ----------
    mean : array-like of shape (p,) or (n_days, p)
        The mean of every day, or of each.
    precision : array-like of shape (p, p)
        A symmetric positive definite matrix.
    X : array-like of shape (n_days, p) or (p,)
        The days, with NaN where unknown, in any pattern.

    Returns
    -------
    ndarray, Series or DataFrame
        A filled copy of ``X``, with its labels if it has any.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.
    """
    X = with_dates_as_index(X)
    days, centre = as_floats(X, "X"), as_floats(mean, "mean")
    if days.ndim not in (1, 2):
        raise ValueError(f"X must be a day or a table of days; got shape {days.shape}.")
    p = days.shape[-1]
    if centre.shape not in ((p,), days.shape):
        raise ValueError(f"mean must have shape ({p},) or that of X; got {centre.shape}.")
    if np.isnan(centre).any():
        raise ValueError("mean must not hold NaN; compute it with numpy.nanmean.")
    matrix = _checked_precision(precision, p)
    filled = fill_gaps(centre, matrix, np.atleast_2d(days))
    return _labelled_like(X, filled.reshape(days.shape))


def aafe(actual: ArrayLike, predicted: ArrayLike) -> Any:
    """Return the average absolute forecast error of each interval.

    Nothing is transformed here: for the paper's measure, pass values from :func:`sqrt_transform`.

    Parameters
    ----------
    actual : array-like of shape (n_days, p) or (p,)
        What happened. NaN cells are left out.
    predicted : array-like of the same shape, or of shape (p,)
        The forecast of each day, or one for every day.

    Returns
    -------
    ndarray or Series of shape (p,)
        The mean over days, NaN for an interval that was never observed. It is a Series if
        ``actual`` is a DataFrame.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.
    """
    actual, predicted = map(with_dates_as_index, (actual, predicted))
    truth = np.atleast_2d(as_floats(actual, "actual"))
    guess = as_floats(predicted, "predicted")
    if truth.ndim != 2 or guess.shape not in (truth.shape, truth.shape[1:]):
        raise ValueError(
            "actual and predicted must be tables of days by intervals of one shape; "
            f"got {truth.shape} and {guess.shape}."
        )
    if (np.isnan(guess) & ~np.isnan(truth)).any():
        raise ValueError("predicted has NaN where actual is known; fill it or drop those cells.")
    errors = pd.DataFrame(np.abs(truth - guess)).mean()
    if isinstance(actual, pd.DataFrame):
        return errors.set_axis(actual.columns)
    return errors.to_numpy(copy=True)


def _checked_precision(precision: ArrayLike, p: int) -> FloatArray:
    matrix = as_floats(precision, "precision")
    if matrix.shape != (p, p):
        raise ValueError(f"precision must be {p} x {p} to match X; got shape {matrix.shape}.")
    scale = np.sqrt(np.abs(np.diag(matrix)))
    if not (np.abs(matrix - matrix.T) <= _SYMMETRY_TOLERANCE * np.outer(scale, scale)).all():
        raise ValueError("precision must be symmetric and free of NaN; try (P + P.T) / 2.")
    return matrix


def _labelled_like(original: ArrayLike, values: FloatArray) -> Any:
    if isinstance(original, pd.DataFrame):
        return pd.DataFrame(values, index=original.index, columns=original.columns)
    if isinstance(original, pd.Series):
        return pd.Series(values, index=original.index, name=original.name)
    return values
