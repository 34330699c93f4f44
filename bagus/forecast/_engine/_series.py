"""One series' model: fitting it, adding to it, and forecasting from it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY
from bagus.forecast._data._exogenous import check_past_values, missing_value
from bagus.forecast._data._folding import Folding, undated_day
from bagus.forecast._data._holidays import read_holidays
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._series import StepHistory, TimeSeries
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._stamps import inferred_stamps
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine import _notes
from bagus.forecast._engine._decomposition import decompose
from bagus.forecast._engine._horizon import steps_ahead
from bagus.forecast._engine._layouts import FoldedDays, Layout, Settings, Steps
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._models._seasons import find_seasons

FEWEST_VALUES = 3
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
        series = series_of(given, settings)
        seasons = settings.seasons
        if seasons is None:
            seasons = find_seasons(series.included[series.in_cycle], series.grid.clock_seasons)
        transform = _transform(series, seasons, settings.transform)
        # Only a series that is said to have no season does without the calendar of weekdays.
        if settings.seasons != () and (folding := Folding.of(series, seasons)):
            history = FoldedDays.history_of(series, folding, transform, settings)
            return cls(series, seasons, FoldedDays.fit(folding, history))
        if settings.with_hours is not None:
            raise ValueError(
                "hours needs more than 20 days, in steps of five minutes to a day that divide it. "
                "Leave it out, and drop the closed times from the series."
            )
        # A weak season is shrunk by the smoothers themselves, so the clock's is always offered.
        offered = seasons or (series.grid.clock_seasons if settings.seasons is None else ())
        n_phases = min((each for each in offered if 2 * each <= len(series.index)), default=1)
        return cls(series, seasons, Steps.fit(StepHistory(series, transform, seasons, n_phases)))

    def update(self, given: SeriesInput, settings: Settings) -> SeriesModel:
        """Take in later values as they come, and fit afresh if anything earlier has changed."""
        old, new = self.series, series_of(given, settings)
        if (new.grid.unit, new.grid.size) != (old.grid.unit, old.grid.size):
            raise ValueError(
                f"Its step is {old.grid.describe()}, and the new times would make that "
                f"{new.grid.describe()}. Resample them to the model's step, or fit afresh."
            )
        is_continued = (
            new.grid == old.grid
            and np.array_equal(new.values[: len(old.values)], old.values, equal_nan=True)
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
        for name, column in series.exogenous.variables.items():
            index, is_new = learnt, before is None or name not in before.series.exogenous.variables
            if before is not None and not is_new:
                index = learnt[series.grid.windows(learnt)[0] >= before.series.end]
            lacking = series.grid.times(index[np.isnan(series.regressor_at(column, index))])
            check_past_values(name, lacking, len(index), "steps", is_new=is_new)

    def forecast(self, steps: int | None, until: Any, given: GivenExogenous) -> SingleForecast:
        grid, index = self.series.grid, steps_ahead(self.series, steps, until)
        times = grid.times(index)
        added = given.timed(times)
        exogenous = self.series.exogenous.for_forecast(added, self.series.end)
        series, alone = (replace(self.series, exogenous=each) for each in (exogenous, added))
        for name, column in exogenous.variables.items():
            if (lacking := np.isnan(series.regressor_at(column, index))).any():
                raise missing_value(name, times[lacking.argmax()])
            if (own := added.variables.get(name)) and np.isnan(
                alone.regressor_at(own, index)
            ).all():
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
        series, effects = self.series, defaultdict[str, Any](float)
        for name, effect in self.layout.effects(series).items():
            effects[series.exogenous.variable_of(name)] += effect
        values = series.included
        if np.isnan(values).any():
            values = np.where(np.isnan(values), self.layout.one_step(series).quantile(0.5), values)
        parts = decompose(values - sum(effects.values()), self.seasons, series.in_cycle)
        for name, effect in effects.items():
            parts[f"{name}_effect" if name in (*parts, "remainder") else name] = effect
        actual = series.to_pandas()
        return pd.DataFrame(parts, actual.index).assign(remainder=actual - sum(parts.values()))


def refuse_too_few(n_values: int) -> None:
    if n_values < FEWEST_VALUES:
        raise ValueError(f"It has {n_values} values, and a forecast needs {FEWEST_VALUES}.")


def series_of(given: SeriesInput, settings: Settings) -> TimeSeries:
    """Lay the values out on their grid, with the holidays, and refuse what cannot be fitted."""
    series, stamps = unstamped_series(given, settings), settings.stamps
    if series.grid.has_several_days:
        series = series.stamped(stamps or inferred_stamps([series]))
    elif stamps is not None and not stamps.is_inferred:
        series = series.stamped(stamps)
    refuse_too_few(int(np.sum(~np.isnan(series.included))))
    return series


def unstamped_series(given: SeriesInput, settings: Settings) -> TimeSeries:
    refuse_too_few(given.values.count())
    series, exogenous = given.on_a_grid(), given.exogenous
    by_date = {"holidays": settings.holidays is not None, "events": exogenous.events}
    for name, is_given in (by_date | {"exclude": exogenous.excluded.size}).items():
        if is_given and not series.grid.is_dated:
            raise ValueError(f"{name} needs a series indexed by date.")
    if settings.holidays is None:
        return series
    exogenous = exogenous.with_calendar(read_holidays(settings.holidays, series.date_range))
    if exogenous.workdays.size:  # They bear on which steps the series has.
        return given._replace(exogenous=exogenous).on_a_grid()
    return replace(series, exogenous=exogenous)


def _transform(series: TimeSeries, seasons: tuple[int, ...], option: str) -> Transform:
    """Choose by the step and the values, so that a longer history never changes the scale."""
    grid, values = series.grid, series.included
    is_short = grid.unit == "second" and grid.size <= DAY if grid.is_dated else undated_day(seasons)
    if option == "none":
        return Transform("none", multiplies=False, floor=-np.inf)
    if option == "auto" and (not is_short or (values < 0).any()):
        return Transform("none", multiplies=bool(is_short))
    transform = Transform.chosen(option, values)
    if (undefined := transform.undefined_at(values)).any():
        time, value = grid.times(series.index[undefined][:1])[0], values[undefined][0]
        if option == "sqrt":
            raise ValueError(f'It is negative at {time}, so it has no root. Use transform="none".')
        other = "none" if (values < 0).any() else "sqrt"
        raise ValueError(f'It is {value:g} at {time}, which has no log. Use transform="{other}".')
    return transform
