"""The test that groups agree on a pair, calibrated by dealing their rows out again at random.

Fisher's variance holds for normal rows that are independent. Skewed columns, heavy tails, time
order and subjects who differ all widen it, and the permutations show by how much.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bagus._model._joint._contrasts import Contrasts, GroupMoments
from bagus._utils._averages import mean_of_known
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray, IndexArray

_PERMUTATIONS = 100
# Rows are dealt in units: subjects, runs of rows in time order, or single rows. Too few units in a
# group can be dealt in too few ways. Of very many units, a random sample is enough.
_FEWEST_UNITS, _ENOUGH_UNITS, _ENOUGH_ROWS = 5, 100, 1000
# A run is this many times as long as the memory of the product of two columns.
_MEMORIES_PER_RUN = 12


@dataclass(frozen=True)
class GroupRows:
    """A group's prepared rows on all the variables, with NaN for one that it lacks."""

    cells: FloatArray
    counts: FloatArray
    subjects: IndexArray | None = None


def permutation_test(
    moments: Sequence[GroupMoments],
    rows: Sequence[GroupRows],
    strengths: FloatArray,
    pairs: IndexArray,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Return p-values, which are never below those of the normal theory, and their q-values.

    Each pair's statistic is divided by its mean over the permutations. Those of all the pairs
    together then give its tail, which one pair's alone could not reach.
    """
    if not len(pairs):
        return np.zeros(0), np.zeros(0)
    dealt = [Contrasts.of(groups, strengths, pairs) for groups in _deal(rows, rng)]
    statistic, df = np.sum([contrasts.disagreement() for contrasts in dealt], axis=0)
    widening = np.maximum(statistic / np.maximum(df, 1), 1)
    by_chance = np.sort([contrasts.widened(widening).p_values() for contrasts in dealt], axis=None)

    seen = Contrasts.of(moments, strengths, pairs).widened(widening)
    p_values = seen.p_values()
    p_values = np.maximum(p_values, np.searchsorted(by_chance, p_values, "right") / len(by_chance))
    return p_values, seen.q_values(p_values, len(strengths))


def _deal(groups: Sequence[GroupRows], rng: np.random.Generator) -> Iterator[list[GroupMoments]]:
    """Yield the groups' moments after each permutation of their units."""
    cells = [_standardised(group.cells, group.counts) for group in groups]
    tables, counts, units = [], [], []
    labels: list[int] = []
    for label, (group, own) in enumerate(zip(groups, _units(groups, cells), strict=True)):
        own = rng.permutation(own.max() + 1)[own]
        kept = own <= max(_ENOUGH_UNITS, own.max() * _ENOUGH_ROWS / len(own))
        tables.append(cells[label][kept])
        counts.append(group.counts[kept])
        units.append(len(labels) + own[kept])
        labels += [label] * (own[kept].max() + 1)
    table, count, unit = np.vstack(tables), np.concatenate(counts), np.concatenate(units)
    for _ in range(_PERMUTATIONS):
        hands = rng.permutation(labels)[unit] == np.arange(len(groups))[:, None]
        yield [_moments(table[hand], count[hand]) for hand in hands]


def _units(groups: Sequence[GroupRows], cells: Sequence[FloatArray]) -> list[IndexArray]:
    """Number each group's units from zero, and return that of each row."""
    subjects = [np.unique(g.subjects, False, True)[1] for g in groups if g.subjects is not None]
    if subjects and min(own.max() for own in subjects) + 1 >= _FEWEST_UNITS:
        return subjects
    with_last = [np.sum(own[1:] * own[:-1], axis=0) / len(own) for own in cells]
    square = np.clip(np.quantile(with_last, 0.75), 0, 0.99) ** 2
    longest = min(map(len, cells)) // _FEWEST_UNITS
    length = max(min(1 + int(_MEMORIES_PER_RUN * square / (1 - square)), longest), 1)
    return [np.arange(len(own)) // length for own in cells]


def _standardised(cells: FloatArray, counts: FloatArray) -> FloatArray:
    """A group's means and units are its own, and an empty cell counts as its mean."""
    cells = cells - mean_of_known(cells, counts=counts)
    return np.nan_to_num(cells) * _inverse_roots(mean_of_known(cells**2, counts=counts))


def _moments(cells: FloatArray, counts: FloatArray) -> GroupMoments:
    weighted = np.sqrt(counts)[:, None] * (cells - counts @ cells / counts.sum())
    scatter = weighted.T @ weighted
    # A row that stands for several is dealt whole, and so is worth fewer here.
    n_samples = counts.sum() * min(counts.sum() / (counts @ counts), 1)
    correlation = rescale(scatter, _inverse_roots(scatter.diagonal()))
    return GroupMoments(correlation, n_samples, np.ones(len(scatter)))


def _inverse_roots(squares: FloatArray) -> FloatArray:
    return 1 / np.sqrt(np.where(squares > 0, squares, np.inf))
