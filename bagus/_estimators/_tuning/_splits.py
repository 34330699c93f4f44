"""Splitting rows into folds, so that nothing of a held-out row is in the training rows."""

from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from sklearn.model_selection import KFold, PredefinedSplit, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from bagus._estimators._training_data import Splitting, TrainingRows
from bagus._model._selection import Selection
from bagus._utils._arguments import check_count
from bagus._utils._typing import IndexArray

Split: TypeAlias = tuple[Selection, Selection]

# Up to this many repeated rows are dealt out one by one, exactly as if the table held them.
_MOST_DEALT = 5_000_000


def split_rows(table: TrainingRows, usable: IndexArray, in_time_order: bool) -> list[Split]:
    """Split the usable rows. A number of folds shuffles them, unless they are in time order."""
    splitting, rows = table.splitting, table.everything.among(usable)
    assert splitting is not None
    if splitting.cv is None or isinstance(splitting.cv, Integral):
        if splitting.groups is not None:
            raise ValueError("groups needs a splitter that uses it, such as cv=GroupKFold(5).")
        n_folds = check_count("cv", 5 if splitting.cv is None else splitting.cv, 2)
        splits = _in_folds(table, rows, n_folds, splitting.seed, in_time_order)
    else:
        splits = _by_splitter(table, rows, splitting)
    if not splits or min(len(part) for split in splits for part in split) == 0:
        raise ValueError("cv gave no folds, or an empty one. Pass a number or a splitter.")
    return splits


def most_folds(table: TrainingRows, rows: Selection) -> int:
    people = table.context.people(rows)
    return len(rows) if people is None else int(people.max()) + 1


def _in_folds(
    table: TrainingRows, rows: Selection, n_folds: int, seed: int, in_time_order: bool
) -> list[Split]:
    def deal(n: int, shuffle: bool) -> IndexArray:
        folds = np.empty(n, np.intp)
        splitter = KFold(min(n_folds, n), shuffle=shuffle, random_state=seed if shuffle else None)
        for fold, (_, test) in enumerate(splitter.split(folds)):
            folds[test] = fold
        return folds

    context = table.context
    if (people := context.people(rows)) is not None:
        folds = deal(people.max() + 1, shuffle=True)[people]
    elif context.repeats is None or in_time_order or context.subjects is not None:
        folds = deal(len(rows), shuffle=not in_time_order)
        if in_time_order and context.times is not None:
            folds = folds[np.argsort(context.in_time_order(rows.positions))]
    else:
        repeats = rows.each.astype(np.int64)
        if rows.total > _MOST_DEALT:
            held = np.random.default_rng(seed).multinomial(repeats, np.full(n_folds, 1 / n_folds)).T
        else:
            copies, folds = np.arange(len(rows)).repeat(repeats), deal(repeats.sum(), shuffle=True)
            held = np.zeros((folds.max() + 1, len(rows)))
            np.add.at(held, (folds, copies), 1)
        return [(rows.recounted(repeats - test), rows.recounted(test)) for test in held]
    return [(rows.where(folds != k), rows.where(folds == k)) for k in range(folds.max() + 1)]


def _by_splitter(table: TrainingRows, rows: Selection, splitting: Splitting) -> list[Split]:
    cv, groups = splitting.cv, splitting.groups
    if groups is None and _takes_groups(cv):
        groups = table.context.subjects
    # Folds that are listed, and not made by a rule, count the rows that are not usable too.
    listed = isinstance(cv, PredefinedSplit) or not hasattr(cv, "split")
    positions = np.arange(len(table)) if listed else rows.positions
    given = [table.rows, splitting.y, groups]
    if len(positions) < len(table):
        given = [None if part is None else np.asarray(part)[positions] for part in given]
    places = np.full(len(table), -1)
    places[rows.positions] = np.arange(len(rows))

    def select(part: Any) -> Selection:
        chosen = places[positions[part]]
        return rows.where(chosen[chosen >= 0])

    return [(select(train), select(test)) for train, test in check_cv(cv).split(*given)]


def _takes_groups(cv: Any) -> bool:
    return hasattr(cv, "split") and bool(get_routing_for_object(cv).consumes("split", ["groups"]))
