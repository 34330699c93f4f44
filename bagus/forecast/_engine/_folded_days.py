"""The layout of a series that is folded into a table of days by intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bagus._time._dates import ONE_DAY
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._daily_history import MOST_DAYS, DailyHistory
from bagus.forecast._data._folding import Folding
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine import _notes
from bagus.forecast._engine._days import Day, joint_distribution
from bagus.forecast._engine._effects import Effects
from bagus.forecast._engine._layouts import Outcome, Replay, Settings
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._one_step import days_ahead_by_cell, one_step_by_cell
from bagus.forecast._errors._precision import PrecisionSnapshot, default_estimator, fit_precision
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._week import with_week

_DAYS_OF_RESIDUALS, _FEWEST_RESIDUALS = 120, 360


@dataclass(frozen=True)
class FoldedDays:
    """Its history holds the finished days. The series may go on into one more."""

    folding: Folding
    errors: DailyErrors[PrecisionSnapshot]

    @staticmethod
    def history_of(
        series: TimeSeries, folding: Folding, transform: Transform, settings: Settings
    ) -> DailyHistory:
        history = folding.history(series, transform, settings.seasons or ())
        return history if settings.with_hours is None else settings.with_hours(history)

    @classmethod
    def fit(cls, folding: Folding, history: DailyHistory) -> FoldedDays:
        earlier, last = replace(history, all_days=history.all_days[:-1]), history.all_days[-1:]
        if np.isnan(last.values).any() and with_week(earlier).is_unfinished(last):
            history = earlier
        estimate = partial(fit_precision, default_estimator())
        return cls._lean(folding, DailyErrors.fit(history, estimate))

    @classmethod
    def _lean(cls, folding: Folding, errors: DailyErrors[PrecisionSnapshot]) -> FoldedDays:
        """Drop what was worked out on the way, which is many times larger than the fit."""
        return cls(folding, errors.with_history(replace(errors.history)))

    @property
    def baseline(self) -> DailyBaseline:
        return self.errors.baseline

    def learnt_from(self, series: TimeSeries) -> BoolArray:
        return self.folding.cells_among(series, self.baseline.history) >= 0

    def update(self, series: TimeSeries, settings: Settings) -> FoldedDays:
        """Take in the later days one at a time, so that their batches make no difference."""
        before = self.baseline.history
        now = self.history_of(series, self.folding, before.chosen_transform, settings)
        kept = {x: getattr(before, x) for x in ("all_days", "n_weekdays", "skips", "annual_dates")}
        errors = self.errors.with_history(replace(now, **kept))
        estimate = partial(fit_precision, default_estimator())
        for row in range(len(before.all_days), len(now.all_days)):
            day = now.all_days[row : row + 1]
            if row < len(now.all_days) - 1 or not errors.history.is_unfinished(day):
                errors = errors.update(day, settings.refit_every, estimate)
        return self._lean(self.folding, errors)

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome:
        history = replace(self.baseline.history, exogenous=self.folding.exogenous(series))
        errors, (numbers, columns) = (
            self.errors.with_history(history),
            self.folding.cells(series, index),
        )
        unfinished = self.folding.days(series)[len(history.all_days) :]
        first = len(history.all_days)
        if unfinished.dates is not None:
            last = history.days.dates[-1].astype(np.intp)  # type: ignore[index]
            first = [*unfinished.dates.astype(np.intp), *numbers[numbers > last][:1], last + 1][0]
        if (n_days := numbers[-1] - first + 1) > MOST_DAYS:
            raise ValueError(
                f"{len(index):,} steps are {n_days:,} days, and a forecast reaches {MOST_DAYS:,} "
                "days at most. Ask for fewer."
            )
        values = np.full((max(n_days, 1), self.folding.width), np.nan)
        values[: len(unfinished)] = unfinished.values
        values[0, columns[numbers == first]] = np.nan  # When clocks go back, an hour comes again.
        date = np.datetime64(int(first), "D") if series.grid.is_dated else None
        days: list[Day] = []
        for step, own in enumerate(values):
            when = None if date is None else date + step * ONE_DAY
            days.append(Day(errors, when, own, 1 + step, days[0] if days else None))
        # What is left of a day that counts as finished has always been zero.
        cells = np.cumsum(np.isnan(values)).reshape(values.shape) - 1
        cells = np.where(numbers >= first, cells[np.maximum(numbers - first, 0), columns], -1)
        by_cell = np.hstack([day.known_effects for day in days])
        linked, shifts, ordinary = np.c_[by_cell, np.zeros(3)][:, cells]
        return Outcome(
            joint_distribution(days).take(cells),
            self._residuals(series, errors.baseline, days[len(days) // 2].day_ahead.horizon),
            _notes.gathered([(day.date, _notes.day_notes(day)) for day in days]),
            Effects(history.transform, linked, shifts),
            ordinary,
        )

    def regressed(self, series: TimeSeries) -> tuple[FloatArray, Effects] | None:
        if self.baseline.history.has_low_counts:
            return None
        baseline = self._whole(series)
        history = baseline.history
        cells = self.folding.cells_among(series, history)
        is_hidden = (
            np.isnan(history.scaled) | (history.on_holiday | history.on_workday)[:, None]
        ).ravel()[cells]
        effects = Effects.of(history.transform, baseline.effect.ravel()[cells])
        return np.where(is_hidden, np.nan, series.included), effects

    def replay(self, series: TimeSeries, first: int, horizons: Sequence[int]) -> list[Replay]:
        """It needs no refit, because its profile and its weights are learnt as the days go by."""
        baseline = replace(self.baseline, history=replace(self.baseline.history))
        replays, width = [], self.folding.width
        cells, days = (
            self.folding.cells_among(series, baseline.history),
            baseline.history.open_days_before,
        )
        for horizon in sorted({-(-each // width) for each in horizons}):
            rows = np.searchsorted(days, days - horizon, "right")[cells // width]
            origins = np.searchsorted(np.maximum.accumulate(cells), rows * width) * (cells >= 0)
            replays.append(Replay(origins, days_ahead_by_cell(baseline, horizon).take(cells)))
        return replays

    def one_step(self, series: TimeSeries) -> Distribution:
        baseline = self._whole(series)
        by_cell = one_step_by_cell(baseline, self.errors.snapshots[-1].covariance)
        return by_cell.take(self.folding.cells_among(series, baseline.history))

    def effects(self, series: TimeSeries) -> dict[str, FloatArray]:
        baseline = self._whole(series)
        history, parts = baseline.history, baseline.components()
        cells = self.folding.cells_among(series, history)
        is_open = ~history.closed[history.weekdays]
        return {name: (part * is_open).ravel()[cells] for name, part in parts.items()}

    def _residuals(self, series: TimeSeries, baseline: DailyBaseline, horizon: int) -> FloatArray:
        errors = baseline.history.scaled - baseline.fitted(horizon)
        sizes = mean_of_known(np.abs(errors))
        errors = np.append(errors / np.where(sizes > 0, sizes, np.nan), np.nan)
        residuals = errors[self.folding.cells_among(series, baseline.history)]
        residuals[: -max(_DAYS_OF_RESIDUALS * self.folding.width, _FEWEST_RESIDUALS)] = np.nan
        return residuals

    def _whole(self, series: TimeSeries) -> DailyBaseline:
        """Apply the baseline to every day of the series, with or without values."""
        history = replace(
            self.baseline.history, all_days=self.folding.days(series, with_empty=True)
        )
        return replace(self.baseline, history=history.whole())
