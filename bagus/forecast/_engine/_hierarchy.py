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
from bagus.forecast._data._exogenous import Exogenous
from bagus.forecast._data._levels import Level, distinct_groups
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._cross_learning import combinations
from bagus.forecast._engine._cross_section import CrossSection
from bagus.forecast._engine._each_series import Workers, attempt_each
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import SeriesModel, SingleForecast
from bagus.forecast._errors._adjusted import Adjusted
from bagus.forecast._errors._reconciliation import reconciled

_SETTLED = 36  # steps after which the model of a sum has learnt that a new series is in it


class Sum(NamedTuple):
    names: list[Hashable]
    forecast: SingleForecast  # from its own past


@dataclass(frozen=True)
class Hierarchy:
    """Its sums are of the established series that are up to date.

    A launch or an end would be a step in a sum, which its model would be slow to follow and would
    pass on to the other series. Those that are left out still count when forecasts are added up.
    """

    levels: Sequence[Level]
    section: CrossSection
    settings: Settings
    workers: Workers

    def reconcile(
        self,
        forecasts: Mapping[Hashable, SingleForecast],
        exogenous: Mapping[Hashable, GivenExogenous],
    ) -> tuple[dict[Hashable, SingleForecast], list[Sum]]:
        """Move the series' means, and give the sums too. One that has no forecast has no say."""
        models, combined, residuals = self._fitted
        tasks = {}
        for number, model in models.items():
            group = self._groups[number]
            if all(name in forecasts for name in group):
                times = forecasts[group[0]].times
                if given := _shared_ahead(model, [exogenous[name] for name in group], times):
                    tasks[number] = model, None, times[-1], given, combined.get(number)
        with collecting_warnings([]):
            sums = attempt_each(SeriesModel.forecast, tasks, self.workers)[0]
        if not sums:
            return dict(forecasts), []
        names = [name for name in self._members if name in forecasts]
        columns = {name: column for column, name in enumerate(names)}
        summing = np.zeros((len(sums), len(names)))
        for row, number in zip(summing, sums, strict=True):
            row[[columns[name] for name in self._groups[number]]] = 1
        means = pd.concat(
            [
                pd.Series(x.distribution.mean(), x.times)
                for x in (*sums.values(), *(forecasts[name] for name in names))
            ],
            axis=1,
            sort=True,
        ).fillna(0)
        past, places = self.section.past, {x: k for k, x in enumerate(self.section.models)}
        errors = np.c_[residuals[list(sums)], past.residuals[:, [places[x] for x in names]]]
        targets = pd.DataFrame(reconciled(means.to_numpy(), errors, summing), means.index)
        moved = dict(forecasts)
        for name, column in columns.items():
            own, floor = forecasts[name], self.section.models[name].transform.floor
            wanted = targets[column].reindex(own.times).to_numpy()
            moved[name] = own._replace(
                distribution=Adjusted.with_means(own.distribution, wanted, floor)
            )
        return moved, [Sum(self._groups[number], each) for number, each in sums.items()]

    @cached_property
    def _members(self) -> list[Hashable]:
        models, ends = (
            self.section.models,
            dict(zip(self.section.models, self.section.ends, strict=True)),
        )
        usual_end = Counter(ends.values()).most_common(1)[0][0]
        ages = {x: len(each.series.index) - each.series.launch for x, each in models.items()}
        settled = min(_SETTLED, max(ages.values()) / 2)
        return [x for x in self.section.parts if ends[x] == usual_end and ages[x] >= settled]

    @cached_property
    def _groups(self) -> dict[Hashable, list[Hashable]]:
        return dict(enumerate(distinct_groups(self.levels, self._members)))

    @cached_property
    def _fitted(
        self,
    ) -> tuple[dict[Hashable, SeriesModel], dict[Hashable, Combination], pd.DataFrame]:
        """The sums' models, their networks, and their residuals at the cross-section's times."""
        parts, workers = self.section.models, self.workers._replace(description="Fitting sums")
        with collecting_warnings([]):  # The series have said what there was to say.
            histories = {name: _history(parts[name]) for name in self._members}
            tasks = {
                number: (
                    _sum_of([histories[x] for x in group], [parts[x] for x in group]),
                    self.settings,
                )
                for number, group in self._groups.items()
            }
            models = attempt_each(SeriesModel.fit, tasks, workers)[0]
        if not models:
            return {}, {}, pd.DataFrame()
        past = replace(self.section, models=models).past
        residuals = pd.DataFrame(past.residuals, past.times, list(models)).reindex(
            self.section.times
        )
        return models, combinations(models, self.settings, workers), residuals


def _history(model: SeriesModel) -> pd.DataFrame:
    """Give the values with their gaps filled, and mark those that are known."""
    known = ~np.isnan(model.series.values[model.series.index])
    return model.impute(False, None).assign(known=known)


def _sum_of(histories: list[pd.DataFrame], models: list[SeriesModel]) -> SeriesInput:
    """A series is zero before it begins. A sum is unknown where most of it has been imputed."""
    values, known = (
        pd.concat([x[each] for x in histories], axis=1, sort=True) for each in ("y", "known")
    )
    is_imputed = values.abs().where(known.eq(False)).sum(axis=1) > values.abs().sum(axis=1) / 2
    total = values.sum(axis=1).mask(is_imputed | ~known.eq(True).any(axis=1))
    if all((x.series.values[~np.isnan(x.series.values)] % 1 == 0).all() for x in models):
        total = total.round()  # A sum of counts is modelled as counts.
    absent = set.intersection(*(set(each.series.grid.absent) for each in models))
    return SeriesInput(total, _shared([x.series.exogenous for x in models]), tuple(sorted(absent)))


def _shared_ahead(
    model: SeriesModel, given: list[GivenExogenous], times: pd.Index
) -> GivenExogenous | None:
    """Pass on what one forecast is told; None if that differs where the sum's past did not."""
    own, timed = model.series.exogenous, [each.timed(times) for each in given]
    alike = _shared(timed)
    named = {name for each in timed for name in (*each.events, *each.regressors)}
    if named & {*own.events, *own.regressors} - {*alike.events, *alike.regressors}:
        return None
    events = {x: each for x, each in alike.events.items() if x in own.events}
    categories = {x: each for x, each in alike.categories.items() if x in own.categories}
    regressors = {x: each for x, each in given[0].regressors.items() if x in own.regressors}
    return GivenExogenous(Exogenous(events=events, categories=categories), regressors)


def _shared(exogenous: list[Exogenous]) -> Exogenous:
    """Keep the events and regressors that are alike for all the series."""
    first, *others = exogenous
    events = {
        name: dates
        for name, dates in first.events.items()
        if all(np.array_equal(dates, x.events.get(name, ())) for x in others)
    }
    unlike = {
        first.variable_of(name)
        for name, own in first.regressors.items()
        for other in (x.regressors.get(name) for x in others)
        if other is None or not np.array_equal(own.values, other.values)
    }
    regressors = {
        x: each for x, each in first.regressors.items() if first.variable_of(x) not in unlike
    }
    categories = {x: each for x, each in first.categories.items() if x not in unlike}
    return Exogenous(first.excluded, events, regressors, categories=categories)
