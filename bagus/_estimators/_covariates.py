"""Checking covariates, and coding them as numbers in the same way at every call."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class CovariateCoding:
    """The covariates' names, and the levels of those not numeric, which become indicators."""

    levels: dict[Any, list[Any] | None]

    @classmethod
    def of(cls, covariates: Any) -> CovariateCoding:
        return cls({name: _levels(name, column) for name, column in _as_table(covariates).items()})

    @property
    def labels(self) -> list[Any]:
        return [
            label
            for name, levels in self.levels.items()
            for label in ([name] if levels is None else [f"{name}={level}" for level in levels[1:]])
        ]

    def encode(self, covariates: Any, X: Any, n_rows: int) -> FloatArray:
        """Return a matrix with a row for each of the ``n_rows`` rows of X."""
        table = _as_table(covariates)
        if len(table) != n_rows:
            raise ValueError(
                f"covariates has {len(table)} rows, but X has {n_rows}. Give one for each."
            )
        both_labelled = isinstance(X, pd.DataFrame) and isinstance(
            covariates, pd.DataFrame | pd.Series
        )
        if both_labelled and not table.index.equals(X.index):
            raise ValueError(
                "covariates and X have different indexes. Pass covariates.loc[X.index] to match "
                "the rows by label, or covariates.to_numpy() to match by position."
            )
        names = list(self.levels)
        if not isinstance(covariates, pd.DataFrame) and table.shape[1] == len(names):
            table = table.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
        if set(table.columns) != set(names):
            raise ValueError(
                f"The fit had the covariates {list_names(names)}, but these are "
                f"{list_names(table.columns)}. Pass the same ones."
            )
        return np.hstack([_encode(name, table[name], self.levels[name]) for name in names])


def _as_table(covariates: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(covariates).infer_objects()
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if not table.shape[1] or table.columns.has_duplicates:
        raise ValueError(
            "covariates must be a table with a row for each row of X, and no name used twice."
        )
    return table


def _levels(name: Any, column: pd.Series) -> list[Any] | None:
    if column.dtype.kind in "biuf":
        return None
    if column.dtype.kind in "mMc":
        raise ValueError(
            f"The covariate {name!r} holds dates or times. Give it as numbers or as labels."
        )
    levels = sorted(column.dropna().unique().tolist(), key=str)
    if 2 * len(levels) > len(column):
        raise ValueError(
            f"The covariate {name!r} is text with {len(levels)} different values in {len(column)} "
            "rows. Convert it if it holds numbers, and drop it if it names the rows."
        )
    return levels


def _encode(name: Any, column: pd.Series, levels: list[Any] | None) -> FloatArray:
    if levels is None:
        coded = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)[
            :, None
        ]
        unknown = ~np.isfinite(coded[:, 0])
    else:
        codes = pd.Index(levels, dtype=object).get_indexer(column.astype(object))
        coded, unknown = (codes[:, None] == np.arange(1, len(levels))).astype(np.float64), codes < 0
    if unknown.any():
        wanted = "a finite number" if levels is None else f"one of {list_names(levels)}"
        raise ValueError(
            f"The covariate {name!r} is {column[unknown].iloc[0]} in row "
            f"{column.index[unknown][0]}, and must be {wanted}. Correct it, or drop that row."
        )
    return coded
