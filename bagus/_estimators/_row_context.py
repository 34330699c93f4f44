"""Checks on what users give for each row besides its cells: a weight, a subject or a group."""

from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus._utils._notes import Note, Option, advice
from bagus._utils._typing import FloatArray, IndexArray

# Weights whose sum is this many times their effective number of rows, or its inverse, are doubted.
_MOST_OVERCOUNT = 1.5
# A table of frequencies has some rare rows. Whole weights that are all this large are a survey's.
_LEAST_SURVEY_WEIGHT = 10
_SCALING = "w * w.sum() / (w**2).sum()"


def one_per_row(name: str, values: Any, X: Any, n_rows: int) -> pd.Series:
    """Return an argument that has a value for each row of X, with the index of X."""
    if isinstance(values, str):
        raise ValueError(
            f"{name} must hold a value for each row, not a name. Pass X.drop(columns={values!r}), "
            f"and X[{values!r}] as {name}."
        )
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    index = X.index if isinstance(X, pd.DataFrame) else None
    if isinstance(values, pd.Series):
        if index is not None and len(values) == n_rows and not values.index.equals(index):
            raise ValueError(
                f"{name} and X have different indexes. Pass {name}.loc[X.index] to match the rows "
                f"by label, or {name}.to_numpy() to match by position."
            )
    elif not isinstance(values, pd.Categorical | pd.Index):
        values = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
        values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.shape != (n_rows,):
        raise ValueError(
            f"{name} needs one value for each of the {n_rows} rows of X, but its shape is "
            f"{values.shape}."
        )
    return pd.Series(values, index).infer_objects()


def check_weights(sample_weight: Any, X: Any, n_rows: int) -> FloatArray | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight) and not isinstance(sample_weight, str):
        sample_weight = np.full(n_rows, sample_weight)
    given = one_per_row("sample_weight", sample_weight, X, n_rows)
    numbers = given if given.dtype.kind in "biuf" else pd.to_numeric(given.astype(str), "coerce")
    weights = numbers.to_numpy(np.float64, na_value=np.nan, copy=True)
    if (faulty := ~np.isfinite(weights) | (weights < 0)).any():
        raise ValueError(
            f"sample_weight is {given[faulty].iloc[0]} in row {given.index[faulty][0]}, and must "
            "be a finite number that is not negative. Give 0 to leave a row out."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero in every row. Give some rows a weight above zero.")
    return weights


def scale_of_weights(weights: FloatArray, rows: FloatArray) -> float:
    """Return what brings a survey's weights to Kish's effective sample size; 1 for frequencies."""
    factor = float(weights.sum() / (weights @ weights))
    if (weights % 1).any():
        return 1.0 if np.isclose(factor, 1) else factor
    if weights[weights > 0].min() < _LEAST_SURVEY_WEIGHT:
        return 1.0
    counted = pd.DataFrame(rows[weights > 0])
    # A table of frequencies lists most of the rows that could occur, each of them once.
    is_tally = np.log(counted.nunique().clip(1)).sum() <= np.log(2 * len(counted))
    if is_tally and not counted.duplicated().any():
        return 1.0
    raise ValueError(
        f"The weights are whole numbers, and none is small. As frequencies they count "
        f"{weights.sum():,.0f} rows, but as a survey's they are worth "
        f"{factor * weights.sum():,.0f}. "
        + advice(
            "If they are a survey's, divide them by their mean. If each says how often its row "
            "occurred, set {off}.",
            off=Option("adapt", False),
        )
    )


def doubt_about_weights(weights: FloatArray) -> Note | None:
    """Refuse weights that leave no rows, and describe those that seem not to count rows."""
    total, effective = weights.sum(), weights.sum() ** 2 / (weights @ weights)
    if total < 2:
        raise ValueError(
            f"sample_weight sums to {total:.3g}, but it counts rows, and a covariance needs 2. "
            f"Scale survey weights w as {_SCALING}."
        )
    are_frequencies = not (weights % 1).any() and weights[weights > 0].min() < _LEAST_SURVEY_WEIGHT
    if are_frequencies or 1 / _MOST_OVERCOUNT < total / effective < _MOST_OVERCOUNT:
        return None
    return Note(
        f"The weights count as {total:,.0f} independent rows, but as survey weights they are worth "
        f"{effective:,.0f}, which would {'add false' if total > effective else 'hide'} edges. ",
        "weights",
        f"Unless each says how often its row occurred, scale the weights w as {_SCALING}.",
    )


def check_subjects(subjects: Any, X: Any, n_rows: int) -> IndexArray | None:
    """Number the subjects as they first appear, so that their labels do not matter."""
    if subjects is None:
        return None
    labels = one_per_row("subjects", subjects, X, n_rows)
    codes = pd.factorize(labels)[0]
    if (codes < 0).any():
        raise ValueError(
            f"subjects names nobody for the rows {list_names(labels.index[codes < 0])}. Drop those "
            "rows, or give them a label."
        )
    return codes.astype(np.intp)
