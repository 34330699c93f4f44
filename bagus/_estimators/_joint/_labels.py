"""Checking the labels that put rows into groups, and cutting a table by them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from bagus._estimators._row_context import one_per_row
from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray, IndexArray


def rows_by_group(y: Any, X: Any, n_rows: int) -> dict[Any, IndexArray]:
    """Return each group's rows, with the groups sorted, or in the order of their categories."""
    labels = _as_series(y, X, n_rows)
    try:
        codes, names = pd.factorize(labels, sort=True)
    except TypeError:
        raise ValueError(
            "y holds labels that cannot be compared. Give them all as text or all as numbers."
        ) from None
    if (codes < 0).any():
        raise ValueError(
            f"y names no group for the rows {list_names(labels.index[codes < 0])}. Drop those "
            "rows, or give them a label."
        )
    texts = pd.Index([str(name) for name in names])
    if texts.has_duplicates:
        raise ValueError(
            f"y has {list_names(texts[texts.duplicated()])} both as text and as a number. Write "
            "each group's label in one way."
        )
    return {name: np.flatnonzero(codes == k) for k, name in enumerate(names.tolist())}


def check_group_sizes(groups: dict[Any, IndexArray]) -> None:
    if len(groups) == 1:
        raise ValueError(
            f"y puts every row in one class, {list_names(list(groups))}. For one group use BagusCV."
        )
    if lone := [name for name, rows in groups.items() if len(rows) < 2]:
        raise ValueError(
            f"Of the {len(groups):,} groups in y, {len(lone):,} have only 1 sample: "
            f"{list_names(lone)}. y must name groups, not measure something; drop or merge those "
            "that are too small for a covariance."
        )


def table_of(X: Any, values: FloatArray, rows: IndexArray) -> Any:
    """Return those rows of a labelled table, or else of its checked ``values``."""
    return X.iloc[rows] if isinstance(X, pd.DataFrame) else values[rows]


def folds_of(folds: list[Any], rows: IndexArray) -> list[tuple[IndexArray, ...]]:
    """Return a group's part of each fold, as positions among its rows."""
    return [tuple(np.flatnonzero(np.isin(rows, part)) for part in fold) for fold in folds]


def beside_rows(
    X: Any, n_rows: int, rows: IndexArray, covariates: Any, sample_weight: Any, subjects: Any
) -> list[Any]:
    """Return those rows' covariates, weights and subjects, each of which may be None."""
    given = {"sample_weight": sample_weight, "subjects": subjects}
    return [_covariates_of(covariates, X, n_rows, rows)] + [
        None if values is None else one_per_row(name, values, X, n_rows).to_numpy()[rows]
        for name, values in given.items()
    ]


def _covariates_of(covariates: Any, X: Any, n_rows: int, rows: IndexArray) -> Any:
    if covariates is None:
        return None
    labelled = isinstance(covariates, pd.DataFrame | pd.Series)
    table = covariates if labelled else pd.DataFrame(covariates)
    if len(table) != n_rows:
        raise ValueError(
            f"covariates has {len(table)} rows, but X has {n_rows}. Give one for each."
        )
    part = table.iloc[rows]
    return part.set_axis(X.index[rows]) if isinstance(X, pd.DataFrame) and not labelled else part


@contextmanager
def naming_group(name: Any) -> Iterator[None]:
    """Say in which group an error arose."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise
    except ValueError as error:
        raise ValueError(f"In the group {list_names([name])}: {error}") from None


def _as_series(y: Any, X: Any, n_rows: int) -> pd.Series:
    if y is None:
        raise ValueError(
            "JointBagus requires y to be passed, but the target y is None. Give each row's group."
        )
    return one_per_row("y", y, X, n_rows)
