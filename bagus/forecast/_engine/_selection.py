"""Choosing a series' model: what it learns from, its seasons, its scale and its layout."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bagus.forecast._data._folding import Folding
from bagus.forecast._data._series import StepHistory, TimeSeries
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine._folded_days import FoldedDays
from bagus.forecast._engine._intermittent import Intermittent
from bagus.forecast._engine._layouts import Layout, Settings, Steps
from bagus.forecast._engine._scale import STEPS_COMPARED, best_transform, usual_transform
from bagus.forecast._engine._screening import is_sparse, main_season, with_launch, with_outliers
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._regression import fit_regression
from bagus.forecast._models._seasons import find_seasons
from bagus.forecast._models._shared_effects import Evidence
from bagus.forecast._models._shared_trend import SharedTrend
from bagus.forecast._models._terms import YearlyCycle

_MANY_CYCLES = 8  # with which a season of intermittent demand needs no other proof
_LEAST_SEASON = 0.05  # the standard deviation of factors that are worth naming


def fit_layout(series: TimeSeries, seasons: tuple[int, ...], settings: Settings) -> Layout:
    transform = usual_transform(series, seasons, settings.transform)
    if _is_intermittent(series, seasons, settings):
        trend = settings.trends.get(series.grid.describe(), SharedTrend())
        return Intermittent.fit(*_demand(series, seasons, settings), trend)
    if settings.chooses_scale:
        transform = best_transform(_for_trials(series, transform, seasons, settings))
    # Only a series that is said to have no season does without the calendar of weekdays.
    if settings.seasons != () and (folding := Folding.of(series, seasons)):
        history = FoldedDays.history_of(series, folding, transform, settings)
        return FoldedDays.fit(folding, history)
    if settings.with_hours is not None:
        raise ValueError(
            "hours needs more than 20 days, in steps of five minutes to a day that divide it. "
            "Leave it out, and drop the closed times from the series."
        )
    offered = _offered(series, seasons, settings)
    n_phases = min(offered, default=1)
    return Steps.fit(StepHistory(series, transform, seasons, n_phases))


def reported_seasons(
    series: TimeSeries, seasons: tuple[int, ...], layout: Layout
) -> tuple[int, ...]:
    """Add those that only the fit has shown."""
    baseline, found = layout.baseline, set(seasons)
    if isinstance(baseline, DemandRate):
        found |= {len(each) for each in baseline.factors if each.std() > _LEAST_SEASON}
    year = series.grid.steps_in_a_year
    if baseline.regression.has(YearlyCycle) and max(found, default=0) < 0.98 * year:
        found.add(year)
    return tuple(sorted(found))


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
    values = clean.included[series.launch :][series.in_cycle[series.launch :]]
    if (values > 0).any() and is_sparse(clean, main_season(clean, clock)):
        # Two large orders would otherwise make a season of the time between them.
        values = np.minimum(values, np.median(values[values > 0]))
    seasons = find_seasons(values, clock)
    return without_outliers(seasons) if set(seasons) - set(clock) else clean, seasons


def own_evidence(
    series: TimeSeries, seasons: tuple[int, ...], settings: Settings
) -> Evidence | None:
    if _is_intermittent(series, seasons, settings):
        rate, evidence = DemandRate.fit(*_demand(series, seasons, settings))
        return (evidence or Evidence())._replace(bias=rate.past_bias())
    if not series.exogenous.has_events_or_regressors:
        return None
    transform = usual_transform(series, seasons, settings.transform)
    return fit_regression(_for_trials(series, transform, seasons, settings)).evidence


def _offered(series: TimeSeries, seasons: tuple[int, ...], settings: Settings) -> list[int]:
    """A weak season is shrunk by the models themselves, so the clock's is always offered."""
    offered = seasons or (series.grid.clock_seasons if settings.seasons is None else ())
    return [each for each in offered if 2 * each <= len(series.index) - series.launch]


def _for_trials(
    series: TimeSeries, transform: Transform, seasons: tuple[int, ...], settings: Settings
) -> StepHistory:
    """A season that was not found stays in, for the noise in its means would favour a scale."""
    season = main_season(series, _offered(series, seasons, settings) if seasons else ())
    return StepHistory(series, transform, seasons, season, max(STEPS_COMPARED, 4 * season))


def _is_intermittent(series: TimeSeries, seasons: tuple[int, ...], settings: Settings) -> bool:
    if not settings.chooses_scale:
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
    year = series.grid.steps_in_a_year if series.grid.per_day else np.inf
    kept = tuple(each for each in seasons if 2 * each <= n_steps and each < year / 2)
    return StepHistory.of_demand(series, seasons), kept
