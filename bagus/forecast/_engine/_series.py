"""One series' model: fitting it, adding to it, and forecasting from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus.forecast._data._exogenous import check_past_values, missing_value
from bagus.forecast._data._folding import Folding
from bagus.forecast._data._holidays import read_holidays
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._series import StepHistory, TimeSeries
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine import _notes
from bagus.forecast._engine._decomposition import decompose
from bagus.forecast._engine._horizon import steps_ahead
from bagus.forecast._engine._intermittent import Intermittent
from bagus.forecast._engine._layouts import FoldedDays, Layout, Settings, Steps
from bagus.forecast._engine._scale import STEPS_COMPARED, best_transform, usual_transform
from bagus.forecast._engine._screening import is_sparse, main_season, with_launch, with_outliers
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._regression import fit_regression
from bagus.forecast._models._seasons import find_seasons
from bagus.forecast._models._shared_effects import Evidence

FEWEST_VALUES = 3
_MANY_CYCLES = 8  # with which a season of intermittent demand needs no other proof
_SHOWN = 4  # a plot shows so many times the steps that are forecast


class SingleForecast(NamedTuple):
    """One series' forecast, with what a plot and a sum need of its past."""

    times: pd.Index
    step: str
    distribution: Distribution
    recent: pd.Series
    residuals: pd.Series  # at a like horizon, by the time forecast
    notes: tuple[str, ...]


@dataclass(frozen=True)
class SeriesModel:
    series: TimeSeries
    seasons: tuple[int, ...]
    layout: Layout

    @classmethod
    def fit(cls, given: SeriesInput, settings: Settings) -> SeriesModel:
        series, seasons = screened(series_of(given, settings), settings)
        transform = usual_transform(series, seasons, settings.transform)
        if _is_intermittent(series, seasons, settings):
            return cls(series, seasons, Intermittent.fit(*_demand(series, seasons, settings)))
        if settings.transform == "auto" and settings.with_hours is None:
            transform = best_transform(_for_trials(series, transform, seasons, settings))
        # Only a series that is said to have no season does without the calendar of weekdays.
        if settings.seasons != () and (folding := Folding.of(series, seasons)):
            history = FoldedDays.history_of(series, folding, transform, settings)
            return cls(series, seasons, FoldedDays.fit(folding, history))
        if settings.with_hours is not None:
            raise ValueError(
                "hours needs more than 20 days, in steps of five minutes to a day that divide it. "
                "Leave it out, and drop the closed times from the series."
            )
        offered = _offered(series, seasons, settings)
        n_phases = min(offered, default=1)
        return cls(series, seasons, Steps.fit(StepHistory(series, transform, seasons, n_phases)))

    def update(self, given: SeriesInput, settings: Settings) -> SeriesModel:
        """Take in later values as they come, and fit afresh if anything earlier has changed."""
        old, new = self.series, screened(series_of(given, settings), settings)[0]
        if (new.grid.unit, new.grid.size) != (old.grid.unit, old.grid.size):
            raise ValueError(
                f"Its step is {old.grid.describe()}, and the new times would make that "
                f"{new.grid.describe()}. Resample them to the model's step, or fit afresh."
            )
        is_continued = (
            new.grid == old.grid
            and np.array_equal(new.values[: len(old.values)], old.values, equal_nan=True)
            and np.array_equal(new.screened[: len(old.index)], old.screened, equal_nan=True)
            and not new.exogenous.differs_from(old.exogenous, old.date_range, old.end)
            and not self.layout.baseline.history.chosen_transform.undefined_at(new.included).any()
        )
        if is_continued and (layout := self.layout.update(new, settings)):
            return replace(self, series=new, layout=layout)
        return self.fit(given, settings)

    def check_regressors(self, before: SeriesModel | None) -> None:
        """Speak of the steps that lack a regressor, unless the model ``before`` knew of them."""
        series = self.series
        learnt = series.index[self.layout.learnt_from(series) & ~np.isnan(series.included)]
        for name in series.exogenous.regressors:
            index, is_new = learnt, before is None or name not in before.series.exogenous.regressors
            if before is not None and not is_new:
                index = learnt[series.grid.spans(learnt)[0] >= before.series.end]
            lacking = series.grid.times(index[np.isnan(series.regressor_at(name, index))])
            check_past_values(name, lacking, len(index), "steps", is_new=is_new)

    def forecast(self, steps: int | None, until: Any, given: GivenExogenous) -> SingleForecast:
        grid, index = self.series.grid, steps_ahead(self.series, steps, until)
        times = grid.times(index)
        added = given.timed(times)
        exogenous = self.series.exogenous.for_forecast(added, self.series.end)
        series, alone = (replace(self.series, exogenous=each) for each in (exogenous, added))
        for name in exogenous.regressors:
            if (lacking := np.isnan(series.regressor_at(name, index))).any():
                raise missing_value(name, times[lacking.argmax()])
            if name in added.regressors and np.isnan(alone.regressor_at(name, index)).all():
                raise ValueError(
                    f"The regressor {name!r} is given for none of the steps forecast, which are "
                    f"from {times[0]} to {times[-1]}. Check its times, or leave it out."
                )
        distribution, residuals, notes = self.layout.forecast(series, index)
        known = ~np.isnan(residuals)
        return SingleForecast(
            times,
            grid.describe(),
            distribution,
            series.to_pandas(max(_SHOWN * len(index), 3 * min(self.seasons, default=8))),
            pd.Series(residuals[known], grid.times(series.index[known])),
            (*_notes.series_notes(series, self.seasons), *notes),
        )

    @property
    def notes(self) -> list[str]:
        own = _notes.series_notes(self.series, self.seasons)
        return own + _notes.model_notes(replace(self.layout.baseline))

    def fitted_values(self, probabilities: tuple[float, float, float]) -> pd.DataFrame:
        actual, one_step = self.series.to_pandas(), self.layout.one_step(self.series)
        fitted, lower, upper = map(one_step.quantile, probabilities)
        columns = {"actual": actual, "fitted": fitted, "residual": actual - fitted}
        return pd.DataFrame(columns | {"lower": lower, "upper": upper})

    def components(self) -> pd.DataFrame:
        series, effects = self.series, self.layout.effects(self.series)
        values = series.included
        if np.isnan(values).any():
            values = np.where(np.isnan(values), self.layout.one_step(series).quantile(0.5), values)
        parts = decompose(values - sum(effects.values()), self.seasons)
        for name, effect in effects.items():
            parts[f"{name}_effect" if name in (*parts, "remainder") else name] = effect
        actual = series.to_pandas()
        return pd.DataFrame(parts, actual.index).assign(remainder=actual - sum(parts.values()))


def refuse_too_few(n_values: int) -> None:
    if n_values < FEWEST_VALUES:
        raise ValueError(f"It has {n_values} values, and a forecast needs {FEWEST_VALUES}.")


def series_of(given: SeriesInput, settings: Settings) -> TimeSeries:
    """Lay the values out on their grid, with the holidays, and refuse what cannot be fitted."""
    refuse_too_few(given.values.count())
    series, exogenous = given.on_a_grid(), given.exogenous
    by_date = {"holidays": settings.holidays is not None, "events": exogenous.events}
    for name, is_given in (by_date | {"exclude": exogenous.excluded.size}).items():
        if is_given and not series.grid.is_dated:
            raise ValueError(f"{name} needs a series indexed by date.")
    refuse_too_few(int(np.sum(~np.isnan(series.included))))
    series = replace(series, exogenous=(exogenous := replace(exogenous, shared=settings.shared)))
    if settings.holidays is None:
        return series
    holidays = read_holidays(settings.holidays, series.date_range)
    return replace(series, exogenous=replace(exogenous, holidays=holidays))


def screened(series: TimeSeries, settings: Settings) -> tuple[TimeSeries, tuple[int, ...]]:
    """Set aside the time before a launch and any outliers, and find the seasons of the rest."""
    has_hours, clock = settings.with_hours is not None, series.grid.clock_seasons
    series = series if has_hours else with_launch(series)  # A call history finds its own.

    def without_outliers(seasons: Sequence[int]) -> TimeSeries:
        return with_outliers(series, main_season(series, seasons), spares_zeros=has_hours)

    if settings.seasons is not None:
        return without_outliers(settings.seasons), settings.seasons
    # An outlier can hide a season, and a season's peaks can look like outliers.
    clean = without_outliers(clock)
    seasons = find_seasons(clean.included[series.launch :], clock)
    return without_outliers(seasons) if set(seasons) - set(clock) else clean, seasons


def evidence_of(given: SeriesInput, settings: Settings) -> Evidence | None:
    """Tell what a series alone shows of its events and regressors, for its panel to share."""
    series, seasons = screened(series_of(given, settings), settings)
    if _is_intermittent(series, seasons, settings):
        return DemandRate.fit(*_demand(series, seasons, settings))[1]
    transform = usual_transform(series, seasons, settings.transform)
    return fit_regression(_for_trials(series, transform, seasons, settings)).evidence


def _offered(series: TimeSeries, seasons: tuple[int, ...], settings: Settings) -> list[int]:
    """A weak season is shrunk by the models themselves, so the clock's is always offered."""
    offered = seasons or (series.grid.clock_seasons if settings.seasons is None else ())
    return [each for each in offered if 2 * each <= len(series.index) - series.launch]


def _for_trials(
    series: TimeSeries, transform: Transform, seasons: tuple[int, ...], settings: Settings
) -> StepHistory:
    season = main_season(series, _offered(series, seasons, settings))
    return StepHistory(series, transform, seasons, season, max(STEPS_COMPARED, 4 * season))


def _is_intermittent(series: TimeSeries, seasons: tuple[int, ...], settings: Settings) -> bool:
    if settings.transform != "auto" or settings.with_hours is not None:
        return False
    season = main_season(series, seasons or series.grid.clock_seasons)
    return is_sparse(series, season)


def _demand(
    series: TimeSeries, seasons: tuple[int, ...], settings: Settings
) -> tuple[StepHistory, tuple[int, ...]]:
    """Where a year is many steps, it has Fourier terms in place of a factor for each."""
    n_steps = len(series.index) - series.launch
    if settings.seasons is None:
        clock = [each for each in series.grid.clock_seasons if _MANY_CYCLES * each <= n_steps]
        seasons = tuple(sorted({*seasons, *clock}))
    year = 52 * 7 * series.grid.per_day if series.grid.per_day else np.inf
    kept = tuple(each for each in seasons if 2 * each <= n_steps and each < year / 2)
    return StepHistory(series, Transform("none"), seasons, 1), kept
