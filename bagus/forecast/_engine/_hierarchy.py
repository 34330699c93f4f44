"""The sums of a hierarchy: fitting a model to each, and reconciling the series with them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._utils._messages import collecting_warnings
from bagus._utils._typing import FloatArray
from bagus.forecast._data._exogenous import Exogenous
from bagus.forecast._data._levels import Level, distinct_groups
from bagus.forecast._data._panel_exogenous import NO_EXOGENOUS
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._cross_learning import combinations
from bagus.forecast._engine._cross_section import CrossSection
from bagus.forecast._engine._each_series import Workers, attempt_each
from bagus.forecast._engine._effects import Effects
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import SeriesModel, SingleForecast
from bagus.forecast._errors._adjusted import Adjusted
from bagus.forecast._errors._reconciliation import reconciled

_SETTLED = 36  # steps after which the model of a sum has learnt that a new series is in it


class Sum(NamedTuple):
    names: list[Hashable]
    deviations: pd.Series  # of its own model's forecast, by time


class _Fitted(NamedTuple):
    models: dict[Hashable, SeriesModel]
    combinations: dict[Hashable, Combination]
    residuals: pd.DataFrame  # at the times of the cross-section


@dataclass(frozen=True)
class Hierarchy:
    """Its sums are of the established series that are up to date, less their known effects.

    A launch, an end or one product's promotion would take a sum's model by surprise, and it would
    pass its error on to the other series. They all still count when the forecasts are added up.
    """

    levels: Sequence[Level]
    section: CrossSection
    settings: Settings
    workers: Workers

    def reconcile(
        self, forecasts: Mapping[Hashable, SingleForecast]
    ) -> tuple[dict[Hashable, SingleForecast], list[Sum]]:
        """Move the series' means. A sum that has no forecast, or lacks a series', has no say."""
        fitted, groups, models = self._fitted, self._groups, self.section.models
        tasks = {
            x: (each, None, forecasts[groups[x][0]].times[-1], NO_EXOGENOUS, fitted.combinations[x])
            for x, each in fitted.models.items()
            if all(name in forecasts for name in groups[x])
        }
        with collecting_warnings([]):
            sums = attempt_each(SeriesModel.forecast, tasks, self.workers)[0]
        if not sums:
            return dict(forecasts), []
        names = [name for name in self._members if name in forecasts]
        summing = np.array([[x in own for x in names] for own in (set(groups[x]) for x in sums)])
        own = [forecasts[name] for name in names]
        means = [each.distribution.mean() for each in own]
        plain = [
            x.effects.taken_out(each) if x.effects and _effects_left_out(models[name]) else each
            for name, each, x in zip(names, means, own, strict=True)
        ]
        table = _by_time(
            [x.distribution.mean() for x in sums.values()] + plain, [*sums.values(), *own]
        )
        past = pd.DataFrame(self.section.past.residuals, self.section.times)
        errors = np.c_[fitted.residuals[list(sums)], past[[self.section.columns[x] for x in names]]]
        before = table.iloc[:, len(sums) :]
        changes = reconciled(table.to_numpy(), errors, 1.0 * summing) - before
        moved = dict(forecasts)
        for name, forecast, mean, (_, change) in zip(
            names, own, means, changes.items(), strict=True
        ):
            wanted, floor = mean + change[forecast.times].to_numpy(), models[name].transform.floor
            distribution = Adjusted.with_means(forecast.distribution, wanted, floor)
            moved[name] = forecast._replace(distribution=distribution)
        # Effects that raise a sum raise its errors too.
        growth = _by_time(means, own).abs() @ summing.T / (before.abs() @ summing.T + 1e-300)
        return moved, [
            Sum(groups[x], each.distribution.deviation() * growth[k][each.times].clip(1, 10) ** 0.5)
            for k, (x, each) in enumerate(sums.items())
        ]

    @cached_property
    def _members(self) -> list[Hashable]:
        section = self.section
        usual_end = Counter(section.ends.tolist()).most_common(1)[0][0]
        ages = {
            x: len(each.series.index) - each.series.launch for x, each in section.models.items()
        }
        settled = min(_SETTLED, max(ages.values()) / 2)
        return [
            name
            for name in section.parts
            if section.ends[section.columns[name]] == usual_end and ages[name] >= settled
        ]

    @cached_property
    def _groups(self) -> dict[Hashable, list[Hashable]]:
        return dict(enumerate(distinct_groups(self.levels, self._members)))

    @cached_property
    def _fitted(self) -> _Fitted:
        parts, workers = self.section.models, self.workers._replace(description="Fitting sums")
        with collecting_warnings([]):  # The series have said what there was to say.
            histories = {name: _history(parts[name]) for name in self._members}
            inputs = {
                number: _sum_of([histories[x] for x in group], [parts[x] for x in group])
                for number, group in self._groups.items()
            }
            tasks = {number: (each, self.settings) for number, each in inputs.items()}
            models = attempt_each(SeriesModel.fit, tasks, workers)[0]
        if not models:
            return _Fitted({}, {}, pd.DataFrame())
        past = replace(self.section, models=models).past
        residuals = pd.DataFrame(past.residuals, past.times, list(models))
        combined = combinations(models, self.settings, workers)
        return _Fitted(models, combined, residuals.reindex(self.section.times))


def _by_time(columns: list[FloatArray], forecasts: list[SingleForecast]) -> pd.DataFrame:
    """A series is zero at the steps that it never has, such as a closed weekday."""
    parts = [pd.Series(x, each.times) for x, each in zip(columns, forecasts, strict=True)]
    return pd.concat(parts, axis=1, sort=True).fillna(0)


def _effects_left_out(model: SeriesModel) -> Effects | None:
    """Give a series' past effects, if its sums are to be without them."""
    if not model.series.exogenous.has_events_or_regressors:
        return None
    return regressed[1] if (regressed := model.layout.regressed(model.series)) else None


def _history(model: SeriesModel) -> pd.DataFrame:
    """Give the values with their gaps filled, and mark those that are known."""
    series, table = model.series, model.impute(False, None)
    values = table["y"].to_numpy()
    if (effects := _effects_left_out(model)) is not None:
        values = effects.taken_out(values)
    return table.assign(y=values, known=~np.isnan(series.values[series.index]))


def _sum_of(histories: list[pd.DataFrame], models: list[SeriesModel]) -> SeriesInput:
    """A series is zero before it begins. A sum is unknown where most of it has been imputed."""
    values, known = (
        pd.concat([x[each] for x in histories], axis=1, sort=True) for each in ("y", "known")
    )
    is_imputed = (
        values.abs().where(known.eq(False).to_numpy()).sum(axis=1) > values.abs().sum(axis=1) / 2
    )
    total = values.sum(axis=1).mask(is_imputed | ~known.eq(True).any(axis=1))
    if not any(np.nan_to_num(each.series.values % 1).any() for each in models):
        total = total.round()  # A sum of counts is modelled as counts.
    absent = set.intersection(*(set(each.series.grid.absent) for each in models))
    return SeriesInput(total, Exogenous(models[0].series.exogenous.excluded), tuple(sorted(absent)))
