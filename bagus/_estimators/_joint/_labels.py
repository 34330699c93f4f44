"""Checking the labels that put rows into groups, and cutting a table by them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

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
    """Return those rows of the checked ``values``, with the labels of X if it has any."""
    if not hasattr(X, "columns"):
        return values[rows]
    index = X.index[rows] if isinstance(X, pd.DataFrame) else rows
    return pd.DataFrame(values[rows], index, X.columns, copy=False)


def covariates_of(covariates: Any, X: Any, n_rows: int, rows: IndexArray) -> Any:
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
    if isinstance(y, str):
        raise ValueError(
            f"y must hold a label for each row, not a name. Pass X.drop(columns={y!r}), X[{y!r}]."
        )
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if isinstance(y, pd.Series):
        if isinstance(X, pd.DataFrame) and len(y) == n_rows and not y.index.equals(X.index):
            raise ValueError(
                "y and X have different indexes. Pass y.loc[X.index] to match the rows by label, "
                "or y.to_numpy() to match by position."
            )
    elif not isinstance(y, pd.Categorical | pd.Index):
        y = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
        y = y[:, 0] if y.shape[1:] == (1,) else y
    if y.shape != (n_rows,):
        raise ValueError(
            f"y needs one label for each of the {n_rows} rows of X, but its shape is {y.shape}."
        )
    return pd.Series(y, X.index if isinstance(X, pd.DataFrame) else None).infer_objects()
