"""Categorical regressors, which the models see as a 0/1 dummy variable for each level."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names

Levels = tuple[str, ...]

_MOST_LEVELS = 60  # enough for the weeks of a year
_FEW_LEVELS = 20  # Beyond these, each must come twice on average.
_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d[\d\s.,']*\W{0,3}")  # such as $2.50, 1,5 or 10%


def dummy_name(name: str, level: str) -> str:
    return f"{name}={level}"


def holds_numbers(cells: pd.Series) -> bool:
    return cells.dtype.kind in "biuf" or pd.api.types.infer_dtype(cells) in (
        "integer",
        "floating",
        "mixed-integer-float",
        "decimal",
        "empty",
    )


def levels_of(name: str, parts: Sequence[pd.Series], held: Levels | None = None) -> Levels | None:
    """List a regressor's levels, after those ``held``; None if it is a quantity."""
    parts = [x for x in parts if held is not None or x.dtype.kind not in "biufcmM"]
    if not parts:
        return None
    cells = np.concatenate([each.to_numpy(object) for each in parts])
    counts = _as_levels(pd.Series(cells, dtype=object)).value_counts()
    is_stated = held is not None or any(isinstance(x.dtype, pd.CategoricalDtype) for x in parts)
    if not is_stated and _is_a_quantity(name, cells, counts.index):
        return None
    if counts.empty and held is None:
        return None
    new = sorted(set(counts.index) - set(held or ()))
    n_levels = len(new) + len(held or ())
    if n_levels > _MOST_LEVELS or len(new) > max(_FEW_LEVELS, counts.sum() / 2):
        raise ValueError(
            f"The regressor {name!r} has {n_levels:,} different values in {counts.sum():,} rows, "
            f"such as {list_names(new[:3])}, as an id or free text would. Leave it out, or group "
            f"its values into at most {_MOST_LEVELS} categories that each come often."
        )
    return (*(held or ()), *new)


def as_numbers(name: str, cells: pd.Series, levels: Levels | None) -> dict[str, pd.Series]:
    """Give a quantity as it is, or else a dummy for every level. A blank cell becomes NaN."""
    if levels is None and cells.dtype.kind in "biufcmM":
        return {name: cells}
    if levels is None:
        return {name: cells.astype(object).where(_as_levels(cells).notna().to_numpy(), np.nan)}
    codes = pd.Index(levels, dtype=object).get_indexer(_as_levels(cells))
    return {
        dummy_name(name, level): pd.Series(np.where(codes < 0, np.nan, codes == code), cells.index)
        for code, level in enumerate(levels)
    }


def _as_levels(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    texts = np.array([*map(_as_level, distinct), None], dtype=object)
    return pd.Series(texts[codes], dtype=object)


def _as_level(cell: Any) -> str | None:
    # A column of whole numbers turns into floats once it has a blank.
    is_whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
    return str(int(cell) if is_whole else cell).strip() or None


def _is_a_quantity(name: str, cells: np.ndarray, texts: pd.Index) -> bool:
    """Tell numbers saved as text from categories, and refuse those that are numbers in part."""
    if pd.api.types.infer_dtype(cells[pd.notna(cells)]) == "boolean":
        return True
    odd = [text for text in texts if not _is_number(text)]
    n_like = len(texts) - sum(not _LIKE_A_NUMBER.fullmatch(text) for text in odd)
    if odd and 2 * n_like > len(texts):
        raise ValueError(
            f"The regressor {name!r} seems to hold numbers as text, but {odd[0]!r} cannot be read "
            'as one. Convert it with pandas.to_numeric, or with astype("category") if its values '
            "are categories."
        )
    return not odd


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
