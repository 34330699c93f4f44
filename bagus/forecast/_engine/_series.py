"""One series' model: fitting it, adding to it, and forecasting from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._data._exogenous import check_past_values, missing_value
from bagus.forecast._data._holidays import read_holidays
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._stamps import inferred_stamps
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine import _notes
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._decomposition import decompose
from bagus.forecast._engine._effects import Effects
from bagus.forecast._engine._horizon import steps_ahead
from bagus.forecast._engine._imputation import filled
from bagus.forecast._engine._intermittent import Intermittent
from bagus.forecast._engine._layouts import Layout, Settings
from bagus.forecast._engine._screening import main_season
from bagus.forecast._engine._selection import fit_layout, own_evidence, reported_seasons, screened
from bagus.forecast._errors._adjusted import Adjusted
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._joint import Place
from bagus.forecast._models._shared_effects import Evidence
from bagus.forecast._models._terms import YEAR

FEWEST_VALUES = 3
_FALSE_OUTLIERS = 0.1  # that a series which follows its model may be expected to have
_SHOWN = 4  # a plot shows so many times the steps that are forecast


class News(NamedTuple):
    """How other series' values move each of a series' one-step forecasts, and narrow it."""

    shifts: FloatArray
    ratios: FloatArray


class SingleForecast(NamedTuple):
    """One series' forecast, with what a plot and a sum need of its past."""

    times: pd.Index
    step: str
    distribution: Distribution
    recent: pd.Series
    residuals: pd.Series  # at a like horizon, by the time forecast
    notes: tuple[str, ...]
    effects: Effects | None = None
    place: Place | None = None  # in its panel's joint distribution
    contributions: Mapping[Hashable, FloatArray] | None = None  # to its means, by given series


@dataclass(frozen=True)
class SeriesModel:
    series: TimeSeries
    seasons: tuple[int, ...]
    layout: Layout

    @classmethod
    def fit(cls, given: SeriesInput, settings: Settings) -> SeriesModel:
        series, seasons = screened(series_of(given, settings), settings)
        layout = fit_layout(series, seasons, settings)
        return cls(series, reported_seasons(series, seasons, layout), layout)

    def update(self, given: SeriesInput, settings: Settings) -> SeriesModel:
        """Take in later values as they come, and fit afresh if anything earlier has changed."""
        old, new = self.series, screened(series_of(given, settings), settings)[0]
        if new.grid.describe() != old.grid.describe():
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
        for name, column in series.exogenous.variables.items():
            index, is_new = learnt, before is None or name not in before.series.exogenous.variables
            if before is not None and not is_new:
                index = learnt[series.grid.windows(learnt)[0] >= before.series.end]
            lacking = series.grid.times(index[np.isnan(series.regressor_at(column, index))])
            check_past_values(name, lacking, len(index), "steps", is_new=is_new)

    def forecast(
        self, steps: int | None, until: Any, given: GivenExogenous, combination: Combination | None
    ) -> SingleForecast:
        grid, index = self.series.grid, steps_ahead(self.series, steps, until)
        times = grid.times(index)
        if grid.offset is not None and grid.zone is None:
            times = pd.date_range(
                times[0], times[-1], freq=grid.offset * grid.size, unit=times.unit
            )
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
        outcome = self.layout.forecast(series, index)
        distribution, residuals, notes = outcome[:3]
        if combination is not None:
            distribution = combination.forecast(self.series, self.layout, index, outcome)
        known = ~np.isnan(residuals)
        return SingleForecast(
            times,
            grid.describe(),
            distribution,
            series.to_pandas(max(_SHOWN * len(index), 3 * min(self.seasons, default=8))),
            pd.Series(residuals[known], grid.times(series.index[known])),
            (*_notes.series_notes(series, self.seasons), *notes),
            outcome.effects,
        )

    @property
    def transform(self) -> Transform:
        return self.layout.baseline.history.transform

    @property
    def is_sparse(self) -> bool:
        """Tell whether its forecasts are of low counts, or have a mass at zero."""
        history = self.layout.baseline.history
        return isinstance(self.layout, Intermittent) or getattr(history, "has_low_counts", False)

    def centre(self, distribution: Distribution) -> FloatArray:
        """Give the forecasts from which errors are measured."""
        return distribution.mean() if self.is_sparse else distribution.quantile(0.5)

    def moved(
        self, distribution: Distribution, shifts: FloatArray, ratios: FloatArray
    ) -> Distribution:
        """Shift the centre on the model's scale, and multiply the spread about it.

        A sparse series is only stretched, to keep its zeros. What is certain stays so.
        """
        transform, centre = self.transform, self.centre(distribution)
        scaled = transform.forward_or_floor(centre)
        if self.is_sparse:
            return Adjusted.with_means(distribution, transform.inverse(scaled + shifts), 0.0)
        is_unsure = distribution.quantile(0.999) != distribution.quantile(0.001)
        return Adjusted(distribution, transform, ratios, (1 - ratios) * scaled + shifts * is_unsure)

    @property
    def notes(self) -> list[str]:
        own = _notes.series_notes(self.series, self.seasons)
        return own + _notes.model_notes(replace(self.layout.baseline))

    def fitted_values(self, probabilities: tuple[float, float, float]) -> pd.DataFrame:
        actual, one_step = self.series.to_pandas(), self.layout.one_step(self.series)
        fitted, lower, upper = figures = np.array([*map(one_step.quantile, probabilities)])
        figures[:, : self.series.launch] = np.nan
        columns = {"actual": actual, "fitted": fitted, "residual": actual - fitted}
        return pd.DataFrame(columns | {"lower": lower, "upper": upper})

    def outliers(self, news: News | None) -> pd.DataFrame:
        series, one_step = self.series, self._one_step(news)
        actual, chance = series.to_pandas(), _FALSE_OUTLIERS / len(series.index) / 2
        lower, upper = one_step.quantile(chance), one_step.quantile(1 - chance)
        is_far = (series.included < lower) | (series.included > upper)
        # The forecast that follows an odd value has been misled by it.
        is_far[1:] &= ~is_far[:-1] | ((actual > upper).diff()[1:] == 0).to_numpy()
        ignored = np.isin(np.arange(len(actual)), series.outliers)
        expected = np.where(ignored, self._filled(one_step), one_step.mean())
        table = pd.DataFrame({"actual": actual, "expected": expected, "ignored": ignored})
        return table[is_far | ignored]

    def impute(self, outliers: bool, news: News | None) -> pd.DataFrame:
        table = self.series.to_pandas().to_frame("y")
        is_wanted = np.array(table["y"].isna())
        is_wanted[list(self.series.outliers if outliers else ())] = True
        if is_wanted.any():
            table.loc[is_wanted, "y"] = self._filled(self._one_step(news))[is_wanted]
        return table

    def _one_step(self, news: News | None) -> Distribution:
        one_step = self.layout.one_step(self.series)
        return one_step if news is None else self.moved(one_step, *news)

    def _filled(self, one_step: Distribution) -> FloatArray:
        series = self.series
        return filled(series.included, one_step.mean(), main_season(series, self.seasons))

    def components(self) -> pd.DataFrame:
        series, effects = self.series, defaultdict[str, Any](float)
        for name, effect in self.layout.effects(series).items():
            effects[series.exogenous.variable_of(name)] += effect
        actual, values = series.to_pandas(), series.included.copy()
        if np.isnan(values).any():
            values = self._filled(self.layout.one_step(series))
        values[: series.launch] = actual[: series.launch]
        seasons, rest = self.seasons, values - sum(effects.values())
        if YEAR in effects:  # The model's own cycle stands for that season, which is the longest.
            *seasons, year = seasons  # type: ignore[assignment]
            effects = {f"season_{year}": effects.pop(YEAR), **effects}  # type: ignore[assignment]
        parts = decompose(rest, tuple(seasons), series.in_cycle)
        for name, effect in effects.items():
            parts[f"{name}_effect" if name in (*parts, "remainder") else name] = effect
        return pd.DataFrame(parts, actual.index).assign(remainder=actual - sum(parts.values()))


def refuse_too_few(n_values: int) -> None:
    if n_values < FEWEST_VALUES:
        raise ValueError(f"It has {n_values} values, and a forecast needs {FEWEST_VALUES}.")


def series_of(given: SeriesInput, settings: Settings) -> TimeSeries:
    """Lay the values out on their grid, with the holidays, and refuse what cannot be fitted."""
    series, stamps = unstamped_series(given, settings), settings.stamps
    series = replace(series, exogenous=replace(series.exogenous, shared=settings.shared))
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


def evidence_of(given: SeriesInput, settings: Settings) -> Evidence | None:
    """Tell what a series alone shows of its events and regressors, for its panel to share."""
    return own_evidence(*screened(series_of(given, settings), settings), settings)
