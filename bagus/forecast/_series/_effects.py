"""Straight-line effects of holidays, events and regressors on a series that does not fold."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bagus._utils._messages import warn
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._history._holidays import read_holidays
from bagus.forecast._series._drivers import dates_within
from bagus.forecast._series._record import Record, Settings

_CHANCE = 2.0  # the squared t that is taken off each effect
_ROUNDS = 3


class Effect(NamedTuple):
    kind: str  # "holidays", "event" or "regressor"
    name: str
    size: float


def features(
    record: Record, settings: Settings, places: IndexArray
) -> dict[tuple[str, str], FloatArray]:
    """Count the holidays and each event's dates in each step, and average each regressor."""
    grid, drivers, found = record.grid, record.drivers, {}
    if settings.holidays is not None:
        span = grid.spans(record.places[[0, -1]])[0].astype("M8[s]").astype("M8[D]")
        dates = np.array(list(read_holidays(settings.holidays, span)), dtype="M8[D]")
        found["holidays", ""] = dates_within(dates, grid, places)
    for name, dates in drivers.events.items():
        found["event", name] = dates_within(dates, grid, places)
    for name in drivers.regressors:
        values = drivers.regressor_at(name, grid, places)
        known = ~np.isnan(values)
        found["regressor", name] = np.interp(places, places[known], values[known])
    return found


def check_regressors(record: Record, places: IndexArray) -> None:
    """Say which past steps lack a regressor, and refuse one that most lack."""
    for name in record.drivers.regressors:
        lacking = places[np.isnan(record.drivers.regressor_at(name, record.grid, places))]
        if lacking.size:
            fact = (
                f"The regressor {name!r} has no value at {len(lacking):,} of {len(places):,} "
                f"steps, from {record.grid.times(lacking[:1])[0]}"
            )
            if 2 * len(lacking) > len(places):
                raise ValueError(f"{fact}. Give it for the whole history.")
            warn(f"{fact}. The values of the nearest steps stand in for them.", "missing_regressor")


def learn_effects(
    values: FloatArray, columns: dict[tuple[str, str], FloatArray], season: int
) -> tuple[Effect, ...]:
    """Regress beside a trend and a season, with autocorrelated errors (Cochrane and Orcutt)."""
    if not columns:
        return ()
    steps = np.arange(len(values))
    table = np.column_stack([values, *columns.values(), steps / len(steps)])
    memory, sizes = 0.0, np.zeros(len(columns))
    for _ in range(_ROUNDS):
        rows = table[1:] - memory * table[:-1]
        known = ~np.isnan(rows[:, 0])
        places = steps[1:][known] % season
        rows = _less_means(rows[known], places)
        units = np.linalg.norm(rows[:, 1:], axis=0)
        # A column that the season explains is left as rounding error, which must not be blown up.
        units[units <= 1e-9 * np.linalg.norm(table[:, 1:], axis=0)] = np.inf
        X, y = rows[:, 1:] / units, rows[:, 0]
        if (df := len(y) - len(np.unique(places)) - X.shape[1]) < 2:
            break
        inverse = np.linalg.inv(X.T @ X + 1e-9 * np.eye(X.shape[1]))
        slopes = inverse @ X.T @ y
        chance = _CHANCE * np.sum((y - X @ slopes) ** 2) / df * np.diag(inverse)
        kept = 1 - np.divide(chance, slopes**2, out=np.ones_like(slopes), where=slopes**2 > chance)
        sizes = (kept * slopes / units)[:-1]
        left = table[:, 0] - table[:, 1:] @ (slopes / units)
        seen = ~np.isnan(left)
        left[seen] = _less_means(left[seen, None], steps[seen] % season)[:, 0]
        memory = np.clip(np.nansum(left[1:] * left[:-1]) / (np.nansum(left**2) or 1), 0, 1)
    return tuple(Effect(*key, float(size)) for key, size in zip(columns, sizes, strict=True))


def _less_means(rows: FloatArray, groups: IndexArray) -> FloatArray:
    sums = np.zeros((groups.max(initial=0) + 1, rows.shape[1]))
    np.add.at(sums, groups, rows)
    return rows - sums[groups] / np.bincount(groups)[groups, None]


def effect_notes(effects: tuple[Effect, ...]) -> list[str]:
    notes = []
    for kind, name, size in effects:
        subject = "A holiday" if kind == "holidays" else f"The {kind} {name!r}"
        each = " for each unit" * (kind == "regressor")
        verdict = (
            f"adds {size:+.3g} to its step{each}" if size else "shows no effect, and is not used"
        )
        notes.append(f"{subject} {verdict}.")
    return notes
