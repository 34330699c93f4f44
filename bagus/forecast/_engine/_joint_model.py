"""Forecasting a panel as one: each series alone, then reconciled, then given the others."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bagus._utils._parallel import one_blas_thread
from bagus.forecast._data._levels import Level
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._scenario import Path, by_step
from bagus.forecast._engine._catalogue import Catalogue
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._conditioning import informed
from bagus.forecast._engine._cross_checks import news_of_the_past
from bagus.forecast._engine._cross_section import CrossSection, cross_sections
from bagus.forecast._engine._each_series import Workers, run_each
from bagus.forecast._engine._hierarchy import Hierarchy, Sum
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._panel import PanelModel
from bagus.forecast._engine._series import News, SeriesModel
from bagus.forecast._engine._window import Forecasts, Window


@dataclass(frozen=True)
class JointModel:
    """All of it follows from the series' own models, so none of it is saved."""

    models: Mapping[Hashable, SeriesModel]
    levels: Sequence[Level] | None  # of a hierarchy
    settings: Settings
    workers: Workers
    catalogue: Catalogue | None = None

    @classmethod
    def of(
        cls, panel: PanelModel, levels: Sequence[Level] | None, settings: Settings, workers: Workers
    ) -> JointModel:
        # A series whose update failed is behind the others, and would pass for being up to date.
        models = {x: panel.models[x] for x in panel.inputs if x not in panel.errors}
        if levels is None or not models:
            return cls(models, levels, settings, workers)
        catalogue = Catalogue.of(panel)
        models = {name: each for name, each in models.items() if name not in catalogue.ended}
        return cls(models, levels, settings, workers, catalogue)

    @cached_property
    def sections(self) -> list[CrossSection]:
        workers = self.workers._replace(description="Replaying")
        return cross_sections(self.models, self.settings.cross_learning, workers)

    def forecast(
        self,
        steps: int | None,
        until: Any,
        exogenous: Mapping[Hashable, GivenExogenous],
        combined: Mapping[Hashable, Combination],
        paths: Mapping[Hashable, Path],
    ) -> tuple[Forecasts, dict[Hashable, str]]:
        """Give the forecasts and the errors by series."""
        if self.catalogue is not None:
            steps, until = None, self.catalogue.times(steps, until)[-1]
        tasks = {
            x: (each, steps, until, exogenous[x], combined.get(x))
            for x, each in self.models.items()
        }
        forecasts, errors = run_each(SeriesModel.forecast, tasks, self.workers)
        forecasts = self.informed(forecasts, paths)
        return self.catalogue.completed(forecasts, until) if self.catalogue else forecasts, errors

    def informed(self, forecasts: Forecasts, paths: Mapping[Hashable, Path]) -> Forecasts:
        """Reconcile the series' own forecasts, and then let them inform each other."""
        given, sums = self._given(forecasts, paths), list[Sum]()
        with one_blas_thread():
            if self._hierarchy is not None:
                forecasts, sums = self._hierarchy.reconcile(forecasts)
            for section in self.sections:
                own = {name: forecasts[name] for name in section.models if name in forecasts}
                fixed = {name: each for name, each in given.items() if name in own}
                if fixed or (own and len(section.models) > 1):
                    forecasts = forecasts | informed(Window(section, own, fixed, sums))
        return forecasts

    def news_of_the_past(self, *, for_outliers: bool) -> dict[Hashable, News]:
        with one_blas_thread():
            found = [news_of_the_past(x, for_outliers=for_outliers) for x in self.sections]
        return {name: news for each in found for name, news in each.items()}

    @cached_property
    def _hierarchy(self) -> Hierarchy | None:
        if self.levels is None or not self.sections:
            return None
        return Hierarchy(self.levels, self.sections[0], self.settings, self.workers)

    def _given(
        self, forecasts: Forecasts, paths: Mapping[Hashable, Path]
    ) -> dict[Hashable, np.ndarray]:
        given = {}
        for name, path in paths.items():
            if name not in forecasts:
                raise ValueError(
                    f"The series {name!r} has failed or ended, or has too few values, so it cannot "
                    "inform the others. Leave it out of given."
                )
            model = self.models[name]
            values = by_step(name, path, forecasts[name].times, model.series.to_pandas())
            if (outside := model.transform.undefined_at(values)).any():
                raise ValueError(
                    f"The path given for {name!r} has {values[outside][0]:g}, which its scale, "
                    f'{model.transform.name}, cannot hold. Raise it, or fit with transform="none".'
                )
            if not np.isnan(values).all():
                given[name] = values
        if paths and not given:
            raise ValueError("given has no values for the steps that are forecast. Give some.")
        return given
