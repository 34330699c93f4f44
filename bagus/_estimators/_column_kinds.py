"""Which columns are answers on a scale or parts of a whole, and what cannot go with that."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bagus._estimators._prior_arguments import column_position
from bagus._estimators._row_arguments import is_auto
from bagus._model._observations import ObservationOptions, tied_columns
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus._utils._notes import Note
from bagus._utils._typing import BoolArray, FloatArray

# The shares of two parts are each other's complement, and say nothing of a link between them.
_FEWEST_PARTS = 3
# With fewer than these, simulated graphs of four neighbours a part were not recovered.
_ENOUGH_PARTS, _ENOUGH_WITH_FACTORS = 12, 20


def is_set(ordinal: Any) -> bool:
    return not (ordinal is None or (isinstance(ordinal, bool | np.bool_) and not ordinal))


def ordinal_columns(ordinal: Any, rows: FloatArray, labels: pd.Index) -> BoolArray:
    """Mark the columns that the argument ``ordinal`` means."""
    ordinal, p = as_pandas(ordinal), len(labels)
    if ordinal is None or isinstance(ordinal, bool | np.bool_):
        return np.full(p, bool(ordinal))
    if is_auto(ordinal):
        return tied_columns(rows)
    names = [ordinal] if isinstance(ordinal, str) else ordinal
    if not isinstance(names, Collection) or getattr(names, "ndim", 1) != 1:
        raise ValueError(
            f"ordinal must be True, False, 'auto' or a list of columns; got {ordinal!r}."
        )
    if len(names) and all(isinstance(name, bool | np.bool_) for name in names):
        if len(names) != p:
            raise ValueError(f"ordinal marks {len(names)} columns, but X has {p}. Mark each.")
        if isinstance(names, pd.Series) and set(names.index) == set(labels):
            names = names.loc[labels]
        return np.array(list(names), dtype=bool)
    return np.isin(np.arange(p), [column_position("ordinal", name, labels) for name in names])


def are_mostly(marked: BoolArray | None) -> bool:
    return marked is not None and bool(marked.mean() >= 0.5)


def with_column_kinds(
    options: ObservationOptions,
    ordinal: Any,
    compositional: bool | None,
    rows: FloatArray,
    labels: pd.Index,
) -> ObservationOptions:
    """Settle the arguments that depend on the table, and refuse models that contradict."""
    if compositional:
        given = {
            "ordinal": is_set(ordinal),
            "nonparanormal": options.nonparanormal,
            "assume_centered": options.assume_centered,
        }
        for name in filter(given.get, given):
            raise ValueError(
                f"compositional cannot go with {name}, because it takes logarithms of the parts "
                "and removes their level. Leave one out."
            )
        check_parts(rows, labels)
        if np.sum(np.fmax.reduce(rows) > 0) < _FEWEST_PARTS:
            raise ValueError(
                f"compositional needs at least {_FEWEST_PARTS} parts that are not always zero. "
                "With two, each share only mirrors the other."
            )
        return _as_amounts(options, rows)
    marked = ordinal_columns(ordinal, rows, labels)
    if options.heavy_tails and are_mostly(marked):
        raise ValueError(
            "heavy_tails cannot go with a table that is mostly ordinal, because an answer on a "
            "scale cannot lie far out. Leave it out; nonparanormal=True tames the other columns."
        )
    return replace(options, ordinal=marked if marked.any() else None)


def with_one_total(options: ObservationOptions, rows: FloatArray) -> ObservationOptions:
    """Model rows that all have one sum, unless the options rule that out."""
    if options.ordinal is not None or options.nonparanormal or options.assume_centered:
        return options
    # Rankings and indicators hold the same values in every row, and are no amounts.
    are_ranks = not np.ptp(np.sort(rows[~np.isnan(rows).any(axis=1)], axis=1), axis=0).any()
    if are_ranks or np.nanmin(rows) < 0:
        return replace(options, composition="centred")
    return _as_amounts(options, rows)


def _as_amounts(options: ObservationOptions, rows: FloatArray) -> ObservationOptions:
    return replace(options, composition="shares" if np.nansum(rows % 1) else "counts")


def doubt_about_parts(n_parts: int, n_factors: int) -> Note | None:
    enough = _ENOUGH_WITH_FACTORS if n_factors else _ENOUGH_PARTS
    if n_parts >= enough:
        return None
    return Note(
        f"With only {n_parts} parts, quite different graphs give the same shares, so this one may "
        "be wrong however many the rows are. ",
        "few_parts",
        f"Trust it only if it is very sparse, or use {enough} parts or more.",
    )


def check_parts(rows: FloatArray, labels: pd.Index) -> None:
    if (negative := np.fmin.reduce(rows) < 0).any():
        raise ValueError(
            f"compositional needs shares or counts, but there are values below zero in "
            f"{list_names(labels[negative])}. If the table holds logarithms, pass numpy.exp(X)."
        )


def with_categories_numbered(X: Any, ordinal: Any) -> Any:
    """Put each level's place in the order for an ordered categorical, if ``ordinal`` is set."""
    if not (is_set(ordinal) and isinstance(X, pd.DataFrame)):
        return X
    for position, kind in enumerate(X.dtypes):
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered:
            X, codes = X.copy(deep=False), X.iloc[:, position].cat.codes
            X.isetitem(position, codes.where(codes >= 0))
    return X
