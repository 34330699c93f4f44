"""The days a forecaster remembers, and the day-ahead forecasts that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bagus._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast import _opening
from bagus.forecast._baseline import Baseline, Settings, day_weights, fit_baseline
from bagus.forecast._days import DateArray, Days, weekday
from bagus.forecast._scale import Scale
from bagus.forecast._selection import choose_settings, choose_week_length

MEMORY = 365  # days kept
CALIBRATION_DAYS = 60
FEWEST_DAYS = 5
FEWEST_DAYS_FOR_A_GRAPH = 20
# Below one call an interval, roots are far from normal and the morning says next to nothing.
_FEWEST_CALLS_PER_INTERVAL = 1.0


@dataclass(frozen=True)
class Outlook:
    """All that is known of a day before it starts, but for the precision matrix."""

    scale: Scale
    centre: FloatArray  # the baseline, on the model's scale
    closed: BoolArray
    expected_calls: FloatArray
    past_numbers: IndexArray  # of the recent days, on which intervals are calibrated
    past_centres: FloatArray
    past_scaled: FloatArray
    sparse: bool


@dataclass(frozen=True)
class Record:
    """An unchanging history; whatever else is needed is worked out from it."""

    days: Days
    counts: bool
    excluded: DateArray
    n_slots: int = 7
    n_forgotten: int = 0
    n_since_fit: int = 0
    settings: Settings = Settings()  # noqa: RUF009 (it is frozen)
    issued: FloatArray | None = None  # the baselines of the latest days, made the day before

    @classmethod
    def start(cls, days: Days, counts: bool, excluded: DateArray) -> Record:
        forgotten = max(len(days) - MEMORY, 0)
        record = cls(days[forgotten:], counts, excluded, n_forgotten=forgotten)
        return record.refitted()

    def with_week_length(self) -> Record:
        """Infer the week of a history without dates."""
        return replace(self, n_slots=choose_week_length(self.scale.forward(self.days.values)))

    def refitted(self) -> Record:
        """Choose the baseline's settings afresh."""
        record = self.with_week_length() if self.days.dates is None else self
        if (n_usable := record.usable.sum()) < FEWEST_DAYS:
            raise ValueError(
                f"The history has {n_usable} usable days, and a forecast needs {FEWEST_DAYS}; "
                f"with {FEWEST_DAYS_FOR_A_GRAPH} or more it also learns from the day so far. "
                "Days that are empty, all zero or excluded do not count."
            )
        settings = choose_settings(
            record.scaled, record.weights, record.slots, record.n_slots, day_ahead=record.plain
        )
        record = replace(record, settings=settings, n_since_fit=0)
        if self.issued is None or self.plain:
            record = replace(record, issued=record.baseline.fitted[-CALIBRATION_DAYS:])
        return record

    def followed_by(self, day: Days, refit_every: int | None) -> Record:
        """Add one day, and refit if it is due; ``n_since_fit`` is then 0."""
        assert self.issued is not None
        forgotten = max(len(self.days) + 1 - MEMORY, 0)
        made = self.baseline.ahead[self.slot_of(day.date(0))]
        record = replace(
            self,
            days=self.days.followed_by(day)[forgotten:],
            n_forgotten=self.n_forgotten + forgotten,
            n_since_fit=self.n_since_fit + 1,
            issued=np.vstack([self.issued, made])[-CALIBRATION_DAYS:],
        )
        due = refit_every is not None and (self.short or record.n_since_fit >= refit_every)
        return record.refitted() if due and record.usable.sum() >= FEWEST_DAYS else record

    @property
    def n_days(self) -> int:
        """Count every day ever taken in, which is also the number of the next."""
        return self.n_forgotten + len(self.days)

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.counts, -np.inf if (self.days.values < 0).any() else 0.0)

    @cached_property
    def slots(self) -> IndexArray:
        if self.days.dates is None:
            return np.arange(self.n_forgotten, self.n_days) % self.n_slots
        return weekday(self.days.dates)

    def slot_of(self, date: np.datetime64 | None) -> int:
        return self.n_days % self.n_slots if date is None else int(weekday(date))

    @cached_property
    def _included(self) -> FloatArray:
        if self.days.dates is None:
            return self.days.values
        return np.where(np.isin(self.days.dates, self.excluded)[:, None], np.nan, self.days.values)

    def _as_calls(self, values: FloatArray) -> FloatArray:
        if self.counts:
            return values
        return _opening.as_calls(
            values, float(_opening.mean_of_known(np.abs(self._included), axis=None)) or 1.0
        )

    @cached_property
    def closed(self) -> BoolArray:
        return _opening.closed_cells(self._as_calls(self._included), self.slots, self.n_slots)

    @property
    def open_slots(self) -> list[bool]:
        return [not hours.all() for hours in self.closed]

    @cached_property
    def scaled(self) -> FloatArray:
        """The days on the model's scale, with NaN wherever there is nothing to learn from."""
        calls = self._as_calls(self._included)
        silent = (
            self.closed[self.slots]
            | _opening.outages(calls, _opening.slot_medians(calls, self.slots))
            | _opening.before_first_opening(calls, self.slots)
        )
        return self.scale.forward(np.where(silent, np.nan, self._included))

    @cached_property
    def usable(self) -> BoolArray:
        return np.sum(~np.isnan(self.scaled), axis=1) > 0

    @cached_property
    def weights(self) -> FloatArray:
        return day_weights(self.scaled, self.slots)

    @cached_property
    def baseline(self) -> Baseline:
        return fit_baseline(self.scaled, self.weights, self.slots, self.n_slots, self.settings)

    @property
    def short(self) -> bool:
        return bool(self.usable.sum() < FEWEST_DAYS_FOR_A_GRAPH)

    @cached_property
    def sparse(self) -> bool:
        typical = _opening.mean_of_known(self.scale.back(self.scaled), axis=None)
        return self.counts and bool(typical < _FEWEST_CALLS_PER_INTERVAL)

    @property
    def plain(self) -> bool:
        """Tell whether there is too little to estimate a precision matrix from."""
        return self.short or self.sparse

    def errors(self) -> FloatArray:
        """Return the baseline's out-of-sample errors, those of odd days cut to an ordinary size."""
        return (self.scaled - self.baseline.fitted) * self.weights[:, None] ** 0.25

    def next_date(self) -> np.datetime64 | None:
        """Find the first open day after the last one held."""
        if self.days.dates is None:
            return None
        week = self.days.dates[-1] + np.arange(1, 8).astype("timedelta64[D]")
        return week[np.argmin(self.closed[weekday(week)].all(axis=1))]

    def is_unfinished(self, day: Days) -> bool:
        """Tell whether a following day's values stop before it closes."""
        open_cells = day.values[0, ~self.closed[self.slot_of(day.date(0))]]
        return bool(open_cells.size and np.isnan(open_cells[-1]))

    def outlook(self, date: np.datetime64 | None) -> Outlook:
        assert self.issued is not None
        slot = self.slot_of(date)
        rows = np.arange(len(self.days))[-len(self.issued) :]
        # A later day is calibrated on what the errors would have been with a level as stale.
        stale = np.maximum(rows - min(self._open_days_before(date), len(self.days) // 2), 0)
        past_centres = self.issued + (self.baseline.levels[stale] - self.baseline.levels[rows])
        kept = self.usable[rows]
        return Outlook(
            self.scale,
            self.baseline.ahead[slot],
            self.closed[slot],
            self._as_calls(self.scale.back(self.baseline.ahead[slot])),
            self.n_forgotten + rows[kept],
            past_centres[kept],
            self.scaled[rows[kept]],
            self.sparse,
        )

    def _open_days_before(self, date: np.datetime64 | None) -> int:
        if date is None or self.days.dates is None or self.closed.all():
            return 0
        first = self.days.dates[-1] + np.timedelta64(1, "D")
        return max(int(np.busday_count(first, date, weekmask=self.open_slots)), 0)
