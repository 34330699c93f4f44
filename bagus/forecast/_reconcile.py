"""Reconciling any forecaster's output."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._arguments import check_choice
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus._utils._parallel import one_blas_thread
from bagus._utils._typing import FloatArray
from bagus.forecast._data._values import as_floats
from bagus.forecast._errors._reconciliation import reconciled


def reconcile(
    forecasts: Any, residuals: Any, summing: Any, *, nonnegative: bool | None = None
) -> Any:
    """Adjust the forecasts of a hierarchy's series so that they add up.

    This is minimum-trace reconciliation (MinT), with the errors' covariance estimated by BAGUS.
    Forecasts that already add up are not changed.

    Parameters
    ----------
    forecasts : table of shape (n_steps, n_series)
        A row for each time, and a column for each series of every level.
    residuals : table of shape (n_times, n_series)
        The same series' past errors, one step ahead. NaN is unknown.
    summing : table of shape (n_series, n_bottom)
        A row for each series and a column for each bottom one, with 1 where the row's series
        includes the column's. Tables are matched by their labels, and arrays by position.
    nonnegative : bool, optional
        Whether to raise negative forecasts of bottom series to zero before they are added up. By
        default that is done if none of ``forecasts`` is negative.

    Returns
    -------
    DataFrame or ndarray
        Like ``forecasts``.

    References
    ----------
    Wickramasuriya, Athanasopoulos and Hyndman (2019), Optimal forecast reconciliation for
    hierarchical and grouped time series through trace minimization.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from bagus import forecast
    >>> names = ["total", "north", "south"]
    >>> summing = pd.DataFrame([[1, 1], [1, 0], [0, 1]], names, names[1:])
    >>> residuals = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=names)
    >>> ahead = pd.DataFrame([[33.0, 10, 20]], columns=names)
    >>> forecast.reconcile(ahead, residuals, summing).round().to_numpy().tolist()
    [[32.0, 11.0, 21.0]]
    """
    if nonnegative is not None:
        check_choice("nonnegative", nonnegative, (True, False))
    given, residuals, summing = (as_pandas(each) for each in (forecasts, residuals, summing))
    labelled = [x for x in (given, residuals) if isinstance(x, pd.DataFrame)]
    names = labelled[0].columns if labelled else getattr(summing, "index", None)
    summing = summing.T if isinstance(summing, pd.DataFrame) else np.transpose(summing)
    ahead, errors = _by_series(given, names, "forecasts"), _by_series(residuals, names, "residuals")
    weights = _by_series(summing, names, "summing").T
    names = pd.RangeIndex(ahead.shape[1]) if names is None else names
    _check(ahead, errors, weights, names)
    bottom = _bottom_rows(weights, names, getattr(summing, "index", None))
    sums = np.setdiff1d(np.arange(len(weights)), bottom)
    order = np.r_[sums, bottom]
    with one_blas_thread():
        parts = reconciled(ahead[:, order], errors[:, order], weights[sums])
    if (ahead >= 0).all() if nonnegative is None else nonnegative:
        parts = np.maximum(parts, 0)
    if isinstance(given, pd.DataFrame):
        return pd.DataFrame(parts @ weights.T, given.index, given.columns)
    return parts @ weights.T


def _by_series(table: Any, names: pd.Index | None, role: str) -> FloatArray:
    if isinstance(table, pd.DataFrame) and names is not None:
        if table.columns.has_duplicates:
            twice = table.columns[table.columns.duplicated()]
            raise ValueError(f"{role} names {list_names(twice)} twice. Give each series one name.")
        lacking, extra = (
            a.difference(b, sort=False) for a, b in ((names, table.columns), (table.columns, names))
        )
        if len(lacking) or len(extra):
            raise ValueError(
                f"{role} {'lacks' if len(lacking) else 'has the further'} series "
                f"{list_names(lacking if len(lacking) else extra)}. It needs one "
                f"{'row' if role == 'summing' else 'column'} for each of {list_names(names)}."
            )
        table = table[names]
    if (values := as_floats(table, role)).ndim != 2 or not values.size:
        raise ValueError(f"{role} must be a table with at least one row and one column.")
    return values


def _check(ahead: FloatArray, errors: FloatArray, weights: FloatArray, names: pd.Index) -> None:
    if not ahead.shape[1] == errors.shape[1] == len(weights):
        raise ValueError(
            f"forecasts has {ahead.shape[1]:,} columns, residuals has {errors.shape[1]:,} and "
            f"summing has {len(weights):,} rows. Give each of them every series."
        )
    for fault, columns in {
        "forecasts has a NaN": np.isnan(ahead).any(axis=0),
        "summing has a NaN": np.isnan(weights).any(axis=1),
        "residuals has no value": np.isnan(errors).all(axis=0),
    }.items():
        if columns.any():
            raise ValueError(f"{fault} for {list_names(names[columns])}. Fill that in.")


def _bottom_rows(weights: FloatArray, names: pd.Index, labels: pd.Index | None) -> list[int]:
    """Find each bottom series' own row. A group with one member has the same, and either serves."""
    is_alone = (np.count_nonzero(weights, axis=1) == 1) & (weights.sum(axis=1) == 1)
    rows = dict(
        zip(weights[is_alone].argmax(axis=1), np.flatnonzero(is_alone).tolist(), strict=True)
    )
    if lacking := [x for x in range(weights.shape[1]) if x not in rows]:
        raise ValueError(
            f"summing has no row for {list_names(lacking if labels is None else labels[lacking])} "
            f"alone. Give each bottom series a row of its own among {list_names(names)}."
        )
    return [rows[column] for column in range(weights.shape[1])]
