"""The two layouts in which a series meets the models: step by step, or folded into days.

Both fit the same regression and ensemble, and give the same kind of distribution. They only map a
series' steps to rows and columns and back, and choose the error model that suits those rows.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from bagus._time._dates import ONE_DAY
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._daily_history import MOST_DAYS, DailyHistory
from bagus.forecast._data._exogenous import EffectKey, SharedEffect
from bagus.forecast._data._folding import Folding
from bagus.forecast._data._series import Stamps, StepHistory, TimeSeries
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine import _notes
from bagus.forecast._engine._days import Day, joint_distribution
from bagus.forecast._engine._effects import Effects
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._by_horizon import HorizonErrors
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._one_step import days_ahead_by_cell, one_step_by_cell
from bagus.forecast._errors._precision import PrecisionSnapshot, default_estimator, fit_precision
from bagus.forecast._models._baseline import Baseline, StepBaseline
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._regression import fit_regression
from bagus.forecast._models._shared_trend import SharedTrend
from bagus.forecast._models._terms import Regression
from bagus.forecast._models._week import with_week

_DAYS_OF_RESIDUALS, _FEWEST_RESIDUALS = 120, 360


@dataclass(frozen=True)
class Settings:
    """The arguments of `SeriesForecaster` that bear on one series."""

    seasons: tuple[int, ...] | None  # None if they are to be found
    holidays: Any
    with_hours: Callable[[DailyHistory], DailyHistory] | None  # reads zeros as closed hours
    transform: str
    refit_every: int | None
    stamps: Stamps | None  # None if they are to be inferred
    cross_learning: bool
    shared: Mapping[EffectKey, SharedEffect] = field(default_factory=dict)  # from its panel
    trends: Mapping[str, SharedTrend] = field(default_factory=dict)  # the same, by step

    @property
    def chooses_scale(self) -> bool:
        """Tell whether the data may choose the scale, or the model of intermittent demand."""
        return self.transform == "auto" and self.with_hours is None


class Outcome(NamedTuple):
    distribution: Distribution
    residuals: FloatArray  # at a like horizon, for each step of the series; mostly NaN
    notes: tuple[str, ...]
    effects: Effects
    ordinary: FloatArray  # the share of each step's variance that a network can know of


class Replay(NamedTuple):
    """A forecast of each step of a series, from an origin among its earlier steps."""

    origins: IndexArray
    distribution: Distribution


class Layout(Protocol):
    """A fitted model of a series. Its arrays have an entry for each step of the series' index."""

    @property
    def baseline(self) -> Baseline[Any] | DemandRate: ...

    def learnt_from(self, series: TimeSeries) -> BoolArray: ...

    def update(self, series: TimeSeries, settings: Settings) -> Layout | None:
        """Take in the series' later values; None if it must be fitted afresh."""

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome: ...

    def one_step(self, series: TimeSeries) -> Distribution: ...

    def effects(self, series: TimeSeries) -> dict[str, FloatArray]: ...

    def regressed(self, series: TimeSeries) -> tuple[FloatArray, Effects] | None:
        """Give the values that a network may see, and their effects; None if it suits no network."""

    def replay(self, series: TimeSeries, first: int, horizons: Sequence[int]) -> list[Replay]:
        """Forecast at about these horizons, with parameters from the steps before the first."""


def since_launch(series: TimeSeries, distribution: Distribution) -> Distribution:
    """Put zeros for the steps before the launch in front of those after it."""
    return distribution.take(np.maximum(np.arange(-series.launch, distribution.size), -1))


def replay_of(series: TimeSeries, horizon: int, distribution: Distribution) -> Replay:
    origins = np.maximum(np.arange(len(series.index)) - horizon + 1, 0)
    steps = np.arange(distribution.size - len(origins), distribution.size)
    return Replay(origins, distribution.take(np.maximum(steps, 0)))


def regressed_steps(history: StepHistory, regression: Regression) -> tuple[FloatArray, Effects]:
    linked, values = np.zeros(len(history.series.index)), history.series.included.copy()
    values[: history.n_forgotten] = np.nan
    if regression.effects:
        linked[history.n_forgotten :] = regression.total(history.aligned, 1)[:, 0]
    return values, Effects.of(history.transform, linked)


@dataclass(frozen=True)
class Steps:
    baseline: StepBaseline

    @classmethod
    def fit(cls, history: StepHistory) -> Steps:
        given = history.exogenous
        has_terms = given.holidays or given.has_events_or_regressors
        regression = fit_regression(history).regression if has_terms else Regression()
        baseline = StepBaseline.with_ensemble(history, regression)
        return cls(replace(baseline, history=replace(history)))

    def learnt_from(self, series: TimeSeries) -> BoolArray:
        return np.arange(len(series.index)) >= self.baseline.history.n_forgotten

    def update(self, series: TimeSeries, settings: Settings) -> Steps | None:
        """A fit is quick, so it is made afresh at each update, unless refits are turned off."""
        return Steps(self._on(series)) if settings.refit_every is None else None

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome:
        errors = HorizonErrors(self._on(series))
        baseline, exogenous = errors.baseline, series.exogenous_at(index)
        distribution, ordinary = errors.forecast(exogenous, len(index))
        linked = baseline.effect_at(exogenous)[:, 0] + np.zeros(len(index))
        forgotten = np.full(errors.baseline.history.n_forgotten, np.nan)
        residuals = np.append(forgotten, errors.residuals(len(index) // 2 + 1))
        notes = _notes.horizon_notes(len(index), errors.longest_horizon, "step(s)")
        effects = Effects.of(baseline.history.transform, linked)
        return Outcome(distribution, residuals, tuple(notes), effects, ordinary)

    def one_step(self, series: TimeSeries) -> Distribution:
        baseline = self._whole()
        return since_launch(series, HorizonErrors(baseline).around(baseline.fitted()[:, 0], 1))

    def regressed(self, series: TimeSeries) -> tuple[FloatArray, Effects]:
        return regressed_steps(self._on(series).history, self.baseline.regression)

    def replay(self, series: TimeSeries, first: int, horizons: Sequence[int]) -> list[Replay]:
        early = replace(self._on(series).history, series=series.before(first))
        baseline = StepBaseline.with_ensemble(early, self.baseline.regression)
        errors, weights = HorizonErrors(baseline), tuple(baseline.predictor.replay().weights)
        later = Steps(replace(baseline, ensemble=replace(baseline.ensemble, weights=weights)))._on(
            series
        )
        return [replay_of(series, x, errors.around(later.fitted(x)[:, 0], x)) for x in horizons]

    def effects(self, series: TimeSeries) -> dict[str, FloatArray]:
        parts = self._whole().components()
        return {name: np.pad(part[:, 0], (series.launch, 0)) for name, part in parts.items()}

    def _on(self, series: TimeSeries) -> StepBaseline:
        return replace(self.baseline, history=replace(self.baseline.history, series=series))

    def _whole(self) -> StepBaseline:
        return replace(self.baseline, history=self.baseline.history.whole())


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
