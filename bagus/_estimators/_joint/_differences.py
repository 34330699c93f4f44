"""Comparing the groups on each pair that is an edge in any of them."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from bagus._model._joint._contrasts import GroupMoments
from bagus._model._joint._permutation import GroupRows, permutation_test
from bagus._utils._typing import BoolArray, FloatArray


def compare_edges(
    adjacency: BoolArray,
    partial_correlation: FloatArray,
    moments: Sequence[GroupMoments],
    rows: Sequence[GroupRows],
    labels: pd.Index,
    names: Sequence[Any],
    seed: int,
) -> pd.DataFrame:
    """Return a row for each such pair, those that differ most clearly first."""
    strengths = np.max(np.abs(partial_correlation), axis=0, where=adjacency, initial=0)
    pairs = np.argwhere(np.triu(adjacency.any(axis=0)))
    first, second = pairs.T
    rng = np.random.default_rng(seed)
    p_values, q_values = permutation_test(moments, rows, strengths, pairs, rng)
    present, values = adjacency[:, first, second], partial_correlation[:, first, second]
    # A group in which a column is constant says nothing of its pairs.
    absent = ~present & [group.observed_share[pairs].all(axis=1) for group in moments]
    reversed_ = np.any(present & (values > 0), axis=0) & np.any(present & (values < 0), axis=0)

    def named(marks: BoolArray) -> pd.Series:
        lists = [tuple(compress(names, column)) for column in marks.T]
        return pd.Series(lists, dtype=object)

    table = pd.DataFrame(
        {
            "source": labels[first],
            "target": labels[second],
            "kind": np.select([absent.any(axis=0), reversed_], ["presence", "sign"], "strength"),
            "present_in": named(present),
            "absent_from": named(absent),
            "p_value": p_values,
            "q_value": q_values,
        }
        | {f"partial_correlation_{name}": row for name, row in zip(names, values, strict=True)}
    )
    return table.sort_values(["q_value", "p_value"], kind="stable", ignore_index=True)
