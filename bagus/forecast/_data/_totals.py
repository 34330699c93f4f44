"""Finding the series that are totals of others, so that a sum does not count them twice."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bagus._io.tables.spelling import is_total
from bagus._utils._typing import FloatArray
from bagus.forecast._data._panel import name_parts

_TIMES_COMPARED = 400
_FEWEST_DISTINCT = 6  # values of a total; among rare counts, a series may match others by chance
_MISMATCH = 0.05  # what rounding may leave, as a share of a total's change from step to step
_MOST_LEVELS = 8


def totals_among(pasts: Mapping[Any, pd.Series]) -> list[Hashable]:
    """Name the totals, by their values. Refuse one that seems a total, and does not add up."""
    if len(pasts) < 2:
        return []
    latest = [each[~each.index.duplicated()].iloc[-_TIMES_COMPARED:] for each in pasts.values()]
    table, names = pd.concat(latest, axis=1, sort=True).dropna(how="all"), list(pasts)
    # A series that has not begun, or has ended, adds nothing. A gap spoils its row.
    has_gap = table.isna() & table.ffill().notna() & table.bfill().notna()
    values = table[~has_gap.any(axis=1)].fillna(0).to_numpy()
    if len(values) < _FEWEST_DISTINCT:
        values = table.fillna(0).to_numpy()
    found = _linear_relations(values) if len(names) < len(values) else set()
    named = {n for n, name in enumerate(names) if any(map(_says_total, name_parts(name)))}
    for number in sorted(named - found):
        own = name_parts(names[number])
        parts = [
            other
            for other, name in enumerate(names)
            if other not in named | found
            and all(a == b or _says_total(a) for a, b in zip(own, name_parts(name), strict=False))
        ]
        if parts and _matches(values[:, number], values[:, parts].sum(axis=1)):
            found.add(number)
        elif parts and values[:, number].sum() > values[:, parts].sum(axis=0).max():
            raise _unclear(names[number])
    rest = [number for number in range(len(names)) if number not in found]
    largest = max(rest, key=lambda number: np.abs(values[:, number]).sum())
    total, others = values[:, largest], values[:, rest].sum(axis=1) - values[:, largest]
    if len(rest) > 2 and len(np.unique(total)) >= _FEWEST_DISTINCT:
        if _matches(total, others):
            found.add(largest)
        # With more series than times, levels of subtotals show only as a multiple of the total.
        elif len(names) >= len(values) and any(
            _matches(n_levels * total, others) for n_levels in range(2, _MOST_LEVELS)
        ):
            raise _unclear(names[largest])
    return [names[number] for number in sorted(found)]


def _linear_relations(values: FloatArray) -> set[int]:
    """Go from the smallest series up, and find each that is a signed sum of earlier ones."""
    basis: list[int] = []
    found, directions = set(), np.zeros((len(values), 0))
    for number in np.argsort(np.abs(values).sum(axis=0), kind="stable").tolist():
        own = values[:, number]
        explained = directions @ (directions.T @ own)
        if not _matches(own, explained):
            basis.append(number)
            directions = np.column_stack(
                [directions, (left := own - explained) / np.linalg.norm(left)]
            )
        elif len(np.unique(own)) >= _FEWEST_DISTINCT:
            signs = np.linalg.lstsq(values[:, basis], own, rcond=None)[0].round()
            added, taken = np.flatnonzero(signs == 1), np.flatnonzero(signs == -1)
            is_sum = len(added) + len(taken) == np.count_nonzero(signs) > 1
            if is_sum and _matches(own, values[:, basis] @ signs):
                if not len(taken):
                    found.add(number)
                elif len(added) == 1:  # Where parts can be negative, a total may be the smaller.
                    found.add(basis[added[0]])
                    basis[added[0]] = number
    return found


def _matches(total: FloatArray, parts: FloatArray) -> bool:
    allowed = _MISMATCH * np.linalg.norm(np.diff(total)) + 1e-9 * np.linalg.norm(total)
    return bool(np.linalg.norm(total - parts) <= allowed)


def _says_total(part: Hashable) -> bool:
    return isinstance(part, str) and is_total(part)


def _unclear(name: Hashable) -> ValueError:
    return ValueError(
        f"The series {name!r} seems to be a total, but is not the sum of the others, so adding "
        "them all may count some twice. Name the series to add up: aggregate([...])."
    )
