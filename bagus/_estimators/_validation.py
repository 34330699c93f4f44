"""Checks on what users pass in. Each error names the cause and the remedy."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from bagus._kernels.dense import factorise_in_place, symmetrise_into
from bagus._solver import LARGE
from bagus._utils._frames import as_pandas
from bagus._utils._linalg import rescale
from bagus._utils._memory import check_memory
from bagus._utils._messages import list_names, warn
from bagus._utils._parallel import by_strips
from bagus._utils._typing import FloatArray

# Correlations printed to three decimals are off by less than this.
_ROUNDING = 1e-3
_EXACT = 1e-10
# A large matrix is first tried in single precision, to a margin far below any penalty.
_EXACT_IN_SINGLE = 1e-5
# Beyond this range a variance or its inverse would overflow.
_LARGEST_VALUE, _SMALLEST_SPREAD = 1e140, 1e-140


def column_labels(X: Any, p: int) -> pd.Index:
    """Return a table's own column labels, or else the positions."""
    return (
        pd.Index(list(X.columns), tupleize_cols=False)
        if hasattr(X, "columns")
        else pd.RangeIndex(p)
    )


def check_rows(
    estimator: BaseEstimator,
    X: ArrayLike,
    *,
    reset: bool,
    allow_nan: bool = False,
    dense: bool = True,
) -> FloatArray:
    """Return the data as float64, without copying if they already are.

    For a ``dense`` fit, there must be room for its p x p arrays.
    """
    X = as_pandas(X)
    rows = _as_float64(estimator, X, reset=reset)
    labels = column_labels(X, rows.shape[1])
    low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
    _refuse(np.isinf(low) | np.isinf(high), labels, "holds inf. Replace it with NaN or a number")
    if not allow_nan:
        _refuse(np.isnan(rows).any(axis=0), labels, "holds NaN. Fill it, or use BagusCV, which can")
    if not reset:
        return rows
    if len(rows) < 2:
        raise ValueError("X has 1 sample, but a covariance needs at least 2 rows. Add more rows.")
    _refuse(np.isnan(low), labels, "is empty: every cell is NaN. Drop the column")
    _refuse(
        (np.maximum(high, -low) > _LARGEST_VALUE)
        | ((low < high) & (high / 2 - low / 2 < _SMALLEST_SPREAD)),
        labels,
        "is too large or too small for its variance to be represented. Change its units",
    )
    if dense:
        check_memory(rows.shape[1])
    if (
        len(rows) == rows.shape[1] > 1
        and np.allclose(rows[0], rows[:, 0], atol=0)
        and np.allclose(rows, rows.T, atol=0)
    ):
        warn(
            "X is square and symmetric, but fit takes rows of data. If it is a covariance matrix, "
            "use fit_covariance(S, n_samples) of Bagus or BagusIC.",
            "covariance_as_rows",
        )
    return rows


def _as_float64(estimator: BaseEstimator, X: ArrayLike, *, reset: bool) -> FloatArray:
    return validate_data(
        estimator, _as_numbers(X), reset=reset, dtype=np.float64, ensure_all_finite=False
    )


def _refuse(faulty: Any, labels: pd.Index, fault: str) -> None:
    if faulty.any():
        each = "Column" if faulty.sum() == 1 else "Each of the columns"
        raise ValueError(f"{each} {list_names(labels[faulty])} {fault}.")


def _as_numbers(X: Any) -> Any:
    """Turn every spelling of a missing cell into NaN, and name any column that is not numeric."""
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(np.float64), np.nan)
    if isinstance(X, list | tuple):
        X = np.asarray(X)
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OUSMm":
        return _as_numbers(pd.DataFrame(X)).to_numpy()
    if not isinstance(X, pd.DataFrame) or all(
        isinstance(dtype, np.dtype) and dtype.kind in "biufc" for dtype in X.dtypes
    ):
        return X
    numbers = np.empty(X.shape)
    for j, (label, column) in enumerate(X.items()):
        try:
            if column.dtype.kind in "Mm":
                raise ValueError("it holds dates or times")
            numbers[:, j] = column.astype(object).where(column.notna(), np.nan)
        except ValueError as error:
            raise ValueError(
                f"Column {list_names([label])} is not numeric ({error}). Drop or encode it; "
                "for answers in words, make it an ordered pandas.Categorical and set ordinal."
            ) from None
    return pd.DataFrame(numbers, columns=X.columns)


def check_covariance(estimator: BaseEstimator, S: ArrayLike) -> FloatArray:
    """Return a symmetric positive semi-definite copy, forgiving rounding error."""
    matrix = _as_float64(estimator, S, reset=True)
    p = matrix.shape[1]
    if len(matrix) != p:
        raise ValueError(f"S must be square, not {len(matrix)} x {p}. For rows of data use fit.")
    labels = column_labels(S, p)
    if isinstance(S, pd.DataFrame) and set(S.index) == set(labels) and not labels.equals(S.index):
        raise ValueError("S has its rows and columns in different orders. Pass S.loc[S.columns].")
    check_memory(p)
    given, variances, matrix = np.ascontiguousarray(matrix), matrix.diagonal(), np.empty((p, p))
    inverse_roots = 1 / np.sqrt(np.where(variances > 0, variances, 1))
    gap = max(by_strips(partial(symmetrise_into, given, inverse_roots, matrix), p))
    if gap == np.inf:
        faulty = ~np.isfinite(given).all(axis=0)
        _refuse(faulty, labels, "of S holds NaN or inf. Drop it, or use fit")
    _refuse(variances < 0, labels, "of S has a negative variance. Pass a covariance matrix")
    if gap > _ROUNDING:
        raise ValueError(
            "S is not symmetric. Pass a covariance matrix, such as numpy.cov(X, rowvar=False), "
            "or (S + S.T) / 2 if the difference is harmless. For rows of data use fit."
        )
    if not _is_semi_definite(matrix, inverse_roots):
        correlation = rescale(matrix, inverse_roots)
        correlation.flat[:: p + 1] += _EXACT
        lowest = linalg.eigvalsh(correlation, subset_by_index=[0, 0])[0]
        # Independent errors in the entries move an eigenvalue by their size times sqrt(p).
        if lowest < -_ROUNDING * np.sqrt(p):
            raise ValueError(
                f"S is not positive semi-definite: as correlations it has the eigenvalue "
                f"{lowest:.3g}. If it was computed pair by pair, give the rows to fit with NaN in "
                "the gaps; or repair it with statsmodels.stats.correlation_tools.cov_nearest."
            )
        matrix.flat[:: p + 1] *= 1 - min(lowest, 0)
    return matrix


def _is_semi_definite(matrix: FloatArray, inverse_roots: FloatArray) -> bool:
    p, tries = len(matrix), [(np.float32, _EXACT_IN_SINGLE), (np.float64, _EXACT)]
    for dtype, margin in tries if p > LARGE else tries[1:]:
        correlation = rescale(matrix, inverse_roots, dtype)
        correlation.flat[:: p + 1] += margin
        if factorise_in_place(correlation) and np.isfinite(correlation.diagonal()).all():
            return True
    return False
