"""Moving each series' forecast by what the others show: their news, their leads, a scenario."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._engine._cross_section import CrossSection, joined
from bagus.forecast._engine._hierarchy import Sum
from bagus.forecast._engine._past import seasonally_adjusted
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._errors._adjusted import PartlyKnown
from bagus.forecast._errors._error_graph import standardised, winsorised
from bagus.forecast._errors._factor_covariance import FactorCovariance
from bagus.forecast._errors._joint import Place
from bagus.forecast._errors._panel_errors import PanelErrors, Shocks
from bagus.forecast._errors._sum_variances import matched_to_scores, matched_to_sums, shared_scores

Forecasts = dict[Hashable, SingleForecast]
_NOTHING = np.zeros(0, dtype=np.intp)
_LARGEST_NEWS, _TYPO = 8.0, 0.6  # in deviations; and as a share of the larger of the two
_FADING = 4  # steps, in which leaders lose the share of their say that they do not explain
NOWCAST = "Other series have reported some of these steps, and the forecast allows for their news."


@dataclass(frozen=True)
class Conditioning:
    """A cross-section's forecasts as one table, whose first row is the first that any one lacks."""

    section: CrossSection
    forecasts: Forecasts  # each from its own past
    given: Mapping[Hashable, FloatArray]  # by step, with NaN where a series is free
    sums: Sequence[Sum]  # of a hierarchy

    def informed(self) -> Forecasts:
        """Give the forecasts, each with its place in the joint distribution."""
        forecasts = self.forecasts
        if self._has_news or self.section.followers:
            forecasts = self._with_news()
        if self.given:
            forecasts = self._in_scenario(forecasts)
        places = {x: Place(self, self._columns[x], rows) for x, rows in self._rows.items()}
        return {name: each._replace(place=places[name]) for name, each in forecasts.items()}

    def link(
        self, rows: IndexArray, columns: IndexArray, scores: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        return self._for_paths.link(rows, columns, scores, rng)

    def mean_correlation(self, columns: IndexArray) -> float | None:
        """Give that of some series' past errors, if they have enough times in common."""
        if (rows := self._scores) is None:
            return None
        rows, k = rows[:, columns], len(columns)
        return float((np.sum(rows.sum(axis=1) ** 2) - np.sum(rows**2)) / len(rows) / k / (k - 1))

    def _with_news(self) -> Forecasts:
        section, unknown, forecasts = self.section, self._unknown, dict(self.forecasts)
        (alone, together), covariance = section.dynamics, section.graph.covariance
        news = together.respond(covariance.filled(self._news)[..., None], unknown)[..., 0]
        table = np.pad(
            section.values, [(0, self._first + len(unknown) - len(section.times)), (0, 0)]
        )
        plain, led = (x.autoregression.forecast(table, unknown) for x in (alone, together))
        narrowing = self._errors(covariance).narrowing()
        for name, forecast in self.forecasts.items():
            if (self._rows[name] < 0).any():
                continue
            cells = self._rows[name], self._columns[name]
            shifts, ratios = news[cells], narrowing[cells]
            notes = [NOWCAST] if shifts.any() and not unknown[cells[0][0]].all() else []
            if cells[1] in section.followers:
                more, ratios = self._by_leaders(name, led[cells], plain[cells], ratios)
                shifts, notes = shifts + more, [*notes, self._about_leaders(cells[1])]
            forecasts[name] = self._moved(name, forecast, shifts, ratios, notes)
        return forecasts

    def _by_leaders(
        self, name: Hashable, led: FloatArray, plain: FloatArray, ratios: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Give the shifts and the narrowing that a series' leaders bring.

        The more of its variance they explain, the less its own forecast counts. Beyond the lead
        their equation is an extrapolation, so it fades, and the sooner the less it explains.
        """
        model, forecast = self.section.models[name], self.forecasts[name]
        series, transform, profile = model.series, model.transform, seasonally_adjusted(model)[1]
        index = series.grid.following(len(series.values), len(led))
        season, effects = profile[series.phases(index, len(profile))], forecast.effects
        assert effects is not None
        led, plain = (
            transform.forward_or_floor(effects.put_back(transform.inverse(each + season)))
            for each in (led, plain)
        )
        lead = max(each.lag for each in self.section.followers[self._columns[name]].leads)
        explained = 1 - ratios**2
        kept = explained[0] ** (np.maximum(np.arange(len(led)) + 1 - lead, 0) / _FADING)
        shifts = kept * (led - plain + explained * (plain - self._centre(name, forecast)))
        return shifts, np.sqrt(1 - kept * (2 - kept) * explained)

    def _about_leaders(self, column: int) -> str:
        names = list(self.section.models)
        leaders = dict.fromkeys(names[x] for x, _ in self.section.followers[column].leads)
        return f"It follows the past of {list_names(list(leaders))}, which the forecast allows for."

    def _in_scenario(self, forecasts: Forecasts) -> Forecasts:
        models, names = self.section.models, list(self.section.models)
        departures = [
            (models[x].transform.forward(each) - self._centre(x, forecasts[x]))[~np.isnan(each)]
            for x, each in self.given.items()
        ]
        before = self._errors(self.section.graph.covariance)
        after = replace(before, given=self._given_cells)
        effects = after.effects_of_given(np.concatenate(departures))
        ratios, moved = after.narrowing() / np.maximum(before.narrowing(), 1e-9), dict(forecasts)
        for name, forecast in forecasts.items():
            cells = self._rows[name], self._columns[name]
            if (cells[0] < 0).any():
                continue
            parts = pd.DataFrame({x: each[cells] for x, each in enumerate(effects.values())})
            shifts = parts.sum(axis=1).to_numpy()
            new = self._moved(name, forecast, shifts, np.minimum(ratios[cells], 1), [])
            if name in self.given:
                new = new._replace(distribution=PartlyKnown(new.distribution, self.given[name]))
            # The change of the mean is shared out as the change on the model's scale is.
            changes = new.distribution.mean() - forecast.distribution.mean()
            changes = np.divide(changes, shifts, out=np.zeros(len(shifts)), where=shifts != 0)
            shares = {names[x]: each[cells] * changes for x, each in effects.items()}
            moved[name] = new._replace(contributions=shares)
        return moved

    def _moved(
        self,
        name: Hashable,
        forecast: SingleForecast,
        shifts: FloatArray,
        ratios: FloatArray,
        notes: list[str],
    ) -> SingleForecast:
        if not shifts.any():
            return forecast
        distribution = self.section.models[name].moved(forecast.distribution, shifts, ratios)
        return forecast._replace(distribution=distribution, notes=(*forecast.notes, *notes))

    def _centre(self, name: Hashable, forecast: SingleForecast) -> FloatArray:
        model = self.section.models[name]
        return model.transform.forward_or_floor(model.centre(forecast.distribution))

    @property
    def _columns(self) -> dict[Hashable, int]:
        return self.section.columns

    @cached_property
    def _is_current(self) -> BoolArray:
        """Mark the series that end near most others. Any other stands alone."""
        ends = self.section.ends
        middle = np.sort(ends)[len(ends) // 2]
        return (np.abs(ends - middle) <= self.section.longest_delay) & (ends > 0)

    @cached_property
    def _first(self) -> int:
        return int(self.section.ends[self._is_current].min(initial=len(self.section.times)))

    @cached_property
    def _times(self) -> pd.Index:
        times = self.section.times[self._first - 1 :]
        ahead = [x.times for n, x in self.forecasts.items() if self._is_current[self._columns[n]]]
        later = joined([times, *ahead]).unique().sort_values()
        return times.append(later[later > times[-1]])[1:]

    @cached_property
    def _rows(self) -> dict[Hashable, IndexArray]:
        return {
            name: np.where(
                self._is_current[self._columns[name]], self._times.get_indexer(x.times), -1
            )
            for name, x in self.forecasts.items()
        }

    @cached_property
    def _unknown(self) -> BoolArray:
        return self._first + np.arange(len(self._times))[:, None] >= self.section.ends

    @cached_property
    def _has_news(self) -> bool:
        section = self.section
        return section.learns and not self._unknown.all() and not section.graph.is_empty

    @cached_property
    def _news(self) -> FloatArray:
        """The standardised errors of the series that have reported, in the rows that any needs."""
        section, news = self.section, np.full(self._unknown.shape, np.nan)
        if self._has_news:
            scores = standardised(section.errors, section.sizes)[self._first :]
            actual, residuals = (x[self._first :] for x in section.past[1:3])
            limited = winsorised(scores, _LARGEST_NEWS)
            # A wild value that is several times what was expected, or a fraction, was mistyped.
            is_far = np.abs(residuals) > _TYPO * np.fmax(np.abs(actual), np.abs(actual - residuals))
            news[: len(scores)] = np.where(is_far & (limited != scores), np.nan, limited)
        return news

    @cached_property
    def _given_cells(self) -> tuple[IndexArray, IndexArray]:
        rows = {x: self._rows[x][~np.isnan(each)] for x, each in self.given.items()}
        for name, own in rows.items():
            if (own < 0).any():
                raise ValueError(
                    f"The series {name!r} ends too far from the others to inform them. Bring it "
                    "up to date, or leave it out of given."
                )
        columns = [np.full(len(own), self._columns[name]) for name, own in rows.items()]
        return np.concatenate([_NOTHING, *rows.values()]), np.concatenate([_NOTHING, *columns])

    def _errors(self, covariance: FactorCovariance) -> PanelErrors:
        shocks = Shocks(covariance, ~np.isnan(self._news))
        return PanelErrors(shocks, self._unknown, *self.section.dynamics, (_NOTHING, _NOTHING))

    @cached_property
    def _for_paths(self) -> PanelErrors:
        graph = self.section.graph.covariance
        if self.sums:
            covariance = matched_to_sums(graph, *self._variances_of_sums())
        else:
            columns = [self._columns[name] for name in self.section.parts]
            covariance = matched_to_scores(graph, self._scores, columns)
        return replace(self._errors(covariance), given=self._given_cells)

    @cached_property
    def _scores(self) -> FloatArray | None:
        """The standardised errors of past forecasts at a like horizon."""
        times = self.section.times
        residuals = np.full((len(times), len(self._columns)), np.nan)
        for name, forecast in self.forecasts.items():
            rows = times.get_indexer(forecast.residuals.index)
            residuals[rows[rows >= 0], self._columns[name]] = forecast.residuals[rows >= 0]
        return shared_scores(residuals)

    def _variances_of_sums(self) -> tuple[FloatArray, FloatArray]:
        """Give the series' deviations and each sum's own variance, in units of its widest."""
        deviations = {x: each.distribution.deviation() for x, each in self.forecasts.items()}
        weights, wanted = np.zeros((len(self._columns), len(self.sums))), np.zeros(len(self.sums))
        for number, (names, of_sum) in enumerate(self.sums):
            steps = [self.forecasts[name].times.get_indexer(of_sum.index) for name in names]
            own = np.array([deviations[x][k] * (k >= 0) for x, k in zip(names, steps, strict=True)])
            widest = np.where(own.any(axis=0), own.sum(axis=0), np.inf)
            weights[[self._columns[name] for name in names], number] = np.mean(own / widest, axis=1)
            wanted[number] = np.mean(of_sum / widest) ** 2
        return weights, wanted
