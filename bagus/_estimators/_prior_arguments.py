"""Checks on the arguments that describe a prior."""

from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bagus._model._default_prior import LEAST_RATIO, default_widths
from bagus._utils._arguments import check_number
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


def check_widths(v0: Any, v1: Any) -> tuple[float, float]:
    v0, v1 = check_number("v0", v0), check_number("v1", v1)
    if v1 <= v0:
        raise ValueError(
            f"v1 must be larger than v0, as the slab is wider than the spike; got v0={v0:g} and "
            f"v1={v1:g}. Try v1 = 10 * v0."
        )
    return v0, v1


def given_widths(v0: Any, v1: Any, n_samples: float, variances: FloatArray) -> tuple[float, float]:
    """Check the widths, with a default for each that is None. The variances are on their scale."""
    if v0 is None:
        v0, default_v1 = default_widths(n_samples, variances)
    else:
        default_v1 = LEAST_RATIO * check_number("v0", v0)
    return check_widths(v0, default_v1 if v1 is None else v1)


def check_eta(eta: Any, labels: pd.Index) -> float | FloatArray:
    """Return a probability, or a symmetric matrix of them in the order of the columns."""
    if np.ndim(eta) == 0:
        return check_number("eta", eta, 0, 1)
    matrix = _as_pair_matrix("eta", eta, labels)
    np.fill_diagonal(matrix, 0.5)
    outside = np.argwhere(~((matrix > 0) & (matrix < 1)))
    if len(outside):
        raise ValueError(
            f"eta must be above 0 and below 1, but is {matrix[tuple(outside[0])]:g} for the pair "
            f"{list_names(labels[outside[0]])}. To rule an edge out, name it in forbidden."
        )
    if not np.allclose(matrix, matrix.T):
        raise ValueError("eta must be symmetric: set eta[i, j] and eta[j, i] alike.")
    return (matrix + matrix.T) / 2


def check_forbidden(forbidden: Any, labels: pd.Index) -> BoolArray | None:
    """Return a symmetric mask, from a mask or from pairs of labels or positions."""
    if forbidden is None:
        return None
    mask = np.zeros((len(labels), len(labels)), dtype=bool)
    rows, columns = forbidden_pairs(forbidden, labels)
    mask[rows, columns] = mask[columns, rows] = True
    return mask


def forbidden_pairs(forbidden: Any, labels: pd.Index) -> tuple[IndexArray, IndexArray]:
    """Return the same as rows and columns, none of them on the diagonal."""
    forbidden = as_pandas(forbidden)
    if isinstance(forbidden, set | frozenset):
        forbidden = list(forbidden)
    if _is_mask(forbidden, len(labels)):
        pairs = np.argwhere(_as_pair_matrix("forbidden", forbidden, labels))
    else:
        if isinstance(forbidden, pd.DataFrame):
            forbidden = forbidden.iloc[:, :2].to_numpy()
        pairs = np.array([_positions(pair, labels) for pair in forbidden], np.intp).reshape(-1, 2)
    rows, columns = pairs[pairs[:, 0] != pairs[:, 1]].T
    return rows, columns


def _positions(pair: Any, labels: pd.Index) -> list[int]:
    if isinstance(pair, str) or not isinstance(pair, Collection) or len(pair) != 2:
        raise ValueError(
            f"forbidden must be a list of pairs of columns or a boolean matrix of side "
            f"{len(labels)}; it holds {pair!r}."
        )
    return [column_position("forbidden", name, labels) for name in pair]


def _is_mask(forbidden: Any, p: int) -> bool:
    try:
        matrix = np.asarray(forbidden)
    except ValueError:
        return False
    if matrix.ndim == 0:
        raise ValueError(
            f"forbidden must be a list of pairs or a boolean matrix; got {forbidden!r}."
        )
    return matrix.dtype == bool or (matrix.shape == (p, p) and matrix.dtype.kind in "iuf")


def column_position(argument: str, name: Any, labels: pd.Index) -> int:
    """Find a column by its label, or else by its position."""
    if name in labels:
        return int(labels.get_loc(name))
    if (
        isinstance(name, Integral)
        and labels.dtype.kind not in "iu"
        and 0 <= int(name) < len(labels)
    ):
        return int(name)
    raise ValueError(f"{argument} names {name!r}, but the columns are {list_names(labels)}.")


def _as_pair_matrix(name: str, value: Any, labels: pd.Index) -> FloatArray:
    """Copy a matrix with a row and a column per variable, matching a DataFrame by its labels."""
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame) and isinstance(value.index, pd.RangeIndex):
        # A table with no index, as polars has, lists its rows in the order of its columns.
        value = value.set_axis(value.columns) if len(value) == value.shape[1] else value
    if (
        isinstance(value, pd.DataFrame)
        and not isinstance(labels, pd.RangeIndex)
        and not isinstance(value.columns, pd.RangeIndex)
    ):
        absent = labels[~(labels.isin(value.index) & labels.isin(value.columns))]
        if len(absent):
            raise ValueError(f"{name} needs a row and a column labelled {list_names(absent)}.")
        value = value.loc[labels, labels]
    p = len(labels)
    try:
        matrix = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a {p} x {p} matrix of numbers.") from None
    if matrix.shape != (p, p):
        raise ValueError(f"{name} must be {p} x {p}, one per pair of columns; got {matrix.shape}.")
    return matrix
