"""Series from rolling origins, beside the seasonal naive forecast."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._backtest._loop import Record, roll
from bagus.forecast._data._levels import Level
from bagus.forecast._data._panel_exogenous import NO_EXOGENOUS, GivenExogenous
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._cross_learning import combinations, untrained
from bagus.forecast._engine._each_series import Tasks, Workers, attempt_each, report_failures
from bagus.forecast._engine._joint_model import JointModel
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import FEWEST_VALUES, SeriesModel, SingleForecast, series_of
from bagus.forecast._engine._sharing import shared_by
from bagus.forecast._errors._autocorrelation import independent
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._parametric import NORMAL, AutocorrelatedT

OURS, NAIVE = "BAGUS", "seasonal naive"


class Windows(NamedTuple):
    """Forecasts of ``steps``, from origins ``stride`` apart. The last ends with the series."""

    steps: int
    n_windows: int
    stride: int
    level: float


class SeriesRecords(NamedTuple):
    values: pd.Series  # from a little before the first origin
    targets: np.ndarray  # the rows of those that were forecast, by origin and horizon
    by_method: dict[str, Record]
    units: FloatArray  # a column of the naive error before each origin; NaN if it is zero


class _Rolled(NamedTuple):
    values: pd.Series
    origins: IndexArray
    models: list[SeriesModel]

    def origin(self, window: int) -> Any:
        return self.values.index[self.origins[window]]

    def last_time(self, window: int, windows: Windows) -> Any:
        return self.values.index[self.origins[window] + windows.steps - 1]


def backtest_panel(
    windows: Windows,
    rows: Mapping[Hashable, pd.Series],
    exogenous: Mapping[Hashable, GivenExogenous],
    levels: Sequence[Level] | None,
    settings: Settings,
    workers: Workers,
) -> tuple[dict[Hashable, SeriesRecords], dict[Hashable, str]]:
    """Give the records and the errors by series."""
    settings = _settled_before(windows, rows, exogenous, settings, workers)
    tasks: Tasks = {name: (each, exogenous[name], settings, windows) for name, each in rows.items()}
    rolled, errors = attempt_each(_rolled, tasks, workers)
    by_window, combined = [], dict[Hashable, Combination]()
    for window in range(windows.n_windows if rolled else 0):
        if not window or settings.refit_every is not None:
            combined = _combined(rolled, window, settings, workers)
        tasks = {
            x: (
                own.models[window],
                None,
                own.last_time(window, windows),
                NO_EXOGENOUS,
                combined.get(x),
            )
            for x, own in rolled.items()
        }
        # Each model counts from its last value, which a gap may have put before the origin.
        forecasts, failed = attempt_each(SeriesModel.forecast, tasks, workers)
        usual = _usual(rolled, window)
        models = {
            x: rolled[x].models[window] for x in forecasts if rolled[x].origin(window) == usual
        }
        joint = JointModel(models, levels, settings, workers)
        by_window.append(joint.informed(forecasts, {}))
        errors |= failed
    tasks = {
        name: (own, [each[name]._replace(place=None) for each in by_window], windows)
        for name, own in rolled.items()
        if name not in errors
    }
    records, failed = attempt_each(_recorded, tasks, workers)
    report_failures(errors | failed, len(rows), is_fatal=not records)
    return records, errors | failed


def _usual(rolled: Mapping[Hashable, _Rolled], window: int) -> Any:
    return Counter(each.origin(window) for each in rolled.values()).most_common(1)[0][0]


def _combined(
    rolled: Mapping[Hashable, _Rolled], window: int, settings: Settings, workers: Workers
) -> dict[Hashable, Combination]:
    """Train the networks at one origin, so that no series learns from another's later values."""
    models = {name: each.models[window] for name, each in rolled.items()}
    if not settings.cross_learning:
        return combinations(models, settings, workers)
    origins, usual = {x: each.origin(window) for x, each in rolled.items()}, _usual(rolled, window)
    together = combinations(
        {x: models[x] for x in models if origins[x] <= usual}, settings, workers
    )
    alone = {name: models[name] for name in models if origins[name] != usual}
    return together | {name: untrained(each, settings) for name, each in alone.items()}


def _settled_before(
    windows: Windows,
    rows: Mapping[Hashable, pd.Series],
    exogenous: Mapping[Hashable, GivenExogenous],
    settings: Settings,
    workers: Workers,
) -> Settings:
    """Settle what a panel shares, from the values before every origin."""
    n_tested, inputs = windows.steps + windows.stride * (windows.n_windows - 1), {}
    for name, own in rows.items():
        with suppress(ValueError):  # It is reported when the series is tested.
            inputs[name] = SeriesInput.of(own, exogenous[name])
    origins = [
        x.values.dropna().index[-n_tested] for x in inputs.values() if x.values.count() > n_tested
    ]
    if not origins:
        return settings
    first = min(origins)
    past = {
        x: each._replace(values=each.values[each.values.index < first])
        for x, each in inputs.items()
    }
    return shared_by(past, {}, settings, workers)[0]


def _rolled(
    rows: pd.Series, exogenous: GivenExogenous, settings: Settings, windows: Windows
) -> _Rolled:
    """Fit at the first origin and update at each later one."""
    given = SeriesInput.of(rows, exogenous)
    series = series_of(given, settings)
    values = series.to_pandas()
    origins = len(values) - windows.steps - windows.stride * np.arange(windows.n_windows)[::-1]
    if origins[0] < FEWEST_VALUES:
        raise ValueError(
            f"It has {len(values):,} steps, and {windows.n_windows} windows take the last "
            f"{len(values) - origins[0]:,}. Ask for fewer windows or steps."
        )

    def known(n_steps: int) -> SeriesInput:
        return SeriesInput(
            values.iloc[:n_steps], given.exogenous, series.grid.absent, series.grid.offset
        )

    first = SeriesModel.fit(known(origins[0]), settings)
    first.check_regressors(None)
    models = roll(first, origins[0], origins, lambda model, _, n: model.update(known(n), settings))
    return _Rolled(values, origins, list(models))


def _recorded(
    rolled: _Rolled, forecasts: Sequence[SingleForecast], windows: Windows
) -> SeriesRecords:
    values, origins, models = rolled
    targets = origins[:, None] + np.arange(windows.steps)
    actual, ours, naive, units = values.to_numpy()[targets], [], [], []
    for row, (origin, model, forecast) in enumerate(zip(origins, models, forecasts, strict=True)):
        times, past = values.index[targets[row]], values.to_numpy()[:origin]
        steps = forecast.times.get_indexer(times)
        actual[row, steps < 0] = np.nan  # Both methods are scored on the same steps.
        ours.append(forecast.distribution.take(steps))
        seasons = [each for each in model.seasons if each < np.sum(~np.isnan(past))] or [1]
        naive.append(_seasonal_naive(past, _season_to_repeat(model, seasons), windows.steps))
        units.append(float(mean_of_known(np.abs(past[seasons[0] :] - past[: -seasons[0]]))))
    methods = {OURS: ours, NAIVE: naive}
    records = {name: Record.of(each, actual, [windows.level]) for name, each in methods.items()}
    shown = max(origins[0] - max(len(values) - origins[0], 12), 0)
    scales = np.array([[unit or np.nan] for unit in units])
    return SeriesRecords(values.iloc[shown:], targets - shown, records, scales)


def _season_to_repeat(model: SeriesModel, seasons: list[int]) -> int:
    """Take the longest up to a week, which holds the day's shape too, or else the shortest."""
    grid = model.series.grid
    if not grid.is_dated:
        return max(each for each in seasons if each % seasons[0] == 0)
    return max((each for each in seasons if each <= 7 * grid.per_day), default=seasons[0])


def _seasonal_naive(past: FloatArray, season: int, steps: int) -> Distribution:
    """Repeat the last cycle, with the normal intervals of a seasonal random walk."""
    cycles = pd.DataFrame(np.append(np.full(-len(past) % season, np.nan), past).reshape(-1, season))
    latest = cycles.ffill().iloc[-1].ffill().bfill().to_numpy()
    variance = mean_of_known((past[season:] - past[:-season]) ** 2)
    scales = np.sqrt(variance * (np.arange(steps) // season + 1))
    transform = Transform("none").covering(past)
    return AutocorrelatedT(transform, np.resize(latest, steps), NORMAL, scales, independent(steps))
