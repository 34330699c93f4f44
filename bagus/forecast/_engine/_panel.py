"""Many series: what the user has given of each, its model, and why any has none."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from bagus.forecast._data._exogenous import Exogenous
from bagus.forecast._data._panel import Panel, as_text, kind_of_times
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._engine._each_series import Workers, attempt_each, report_failures
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import FEWEST_VALUES, SeriesModel
from bagus.forecast._engine._sharing import shared_by
from bagus.forecast._models._shared_effects import Evidence


@dataclass(frozen=True)
class PanelModel:
    """A series that has no model keeps its values, so that later ones can start it."""

    inputs: dict[Hashable, SeriesInput] = field(default_factory=dict)
    models: dict[Hashable, SeriesModel] = field(default_factory=dict)
    errors: dict[Hashable, str] = field(default_factory=dict)
    evidence: dict[Hashable, Evidence | None] = field(default_factory=dict)  # as far as worked out

    def names_for(self, given: Panel) -> dict[Hashable, Hashable]:
        """Tell which series held each given one is, where its own name does not say."""
        new, held = list(given.series), list(self.inputs)
        if len(new) == len(held) == 1 and None in (*new, *held):
            return {new[0]: held[0]}
        if held and None in (*new, *held):
            raise ValueError(
                f"The model has {len(held):,} series and y has {len(new):,}, and one of them "
                "has no name to be matched by. Give y as it was given to fit."
            )
        # A file gives 1 back as "1", and that must not start a second series.
        unmatched = {as_text(name): name for name in held if name not in given.series}
        return {x: x if x in self.inputs else unmatched.pop(as_text(x), x) for x in new}

    def update(
        self,
        rows: Mapping[Hashable, pd.Series],
        labelled: bool,
        exogenous: Mapping[Hashable, GivenExogenous],
        settings: Settings,
        correct: bool,
        workers: Workers,
    ) -> PanelModel:
        """Fit the series that have no model, and update the others."""

        def merged(name: Hashable) -> SeriesInput:
            held, has_model = self.inputs.get(name), name in self.models
            if held is None:
                return SeriesInput.of(rows[name], exogenous[name])
            if not has_model and labelled and _is_whole_history(rows[name], held.values):
                # Values that could not be fitted give way to a whole history, which may mend them.
                mended = SeriesInput.of(rows[name], exogenous[name])
                return mended._replace(exogenous=held.exogenous.updated(mended.exogenous))
            return held.updated(rows[name], labelled, exogenous[name], correct or not has_model)

        inputs, refused = attempt_each(merged, {name: (name,) for name in rows})
        known = {name: each for name, each in self.evidence.items() if name not in inputs}
        settings, evidence = shared_by(self.inputs | inputs, known, settings, workers)
        tasks = {name: (*each, self.models.get(name), settings) for name, each in inputs.items()}
        models, failed = attempt_each(_fitted, tasks, workers)
        errors = {name: error for name in rows if (error := refused.get(name, failed.get(name)))}
        # Rows that only add to series too young to fit are no failure of the whole.
        is_kept = bool(self.models) and bool(inputs.keys() - self.models.keys())
        report_failures(errors, len(rows), is_fatal=not models and not is_kept)
        kept = {x: each for x, each in inputs.items() if x in models or x not in self.models}
        earlier = {name: error for name, error in self.errors.items() if name not in models}
        evidence = {name: each for name, each in evidence.items() if name not in failed}
        return PanelModel(self.inputs | kept, self.models | models, earlier | errors, evidence)

    def refitted(self, settings: Settings, workers: Workers) -> PanelModel:
        """Fit every series from its inputs, which were checked when they were given."""
        settings, evidence = shared_by(self.inputs, {}, settings, workers)
        tasks = {name: (each, settings) for name, each in self.inputs.items()}
        models, failed = attempt_each(SeriesModel.fit, tasks, workers)
        return PanelModel(self.inputs, models, failed | self.errors, evidence)


def _is_whole_history(rows: pd.Series, held: pd.Series) -> bool:
    """Tell whether rows are no fewer than those held, and begin no later."""
    times = held.dropna().index
    return (
        FEWEST_VALUES <= times.nunique() <= rows.count()
        and kind_of_times(rows.index) == kind_of_times(times)
        and rows.index.min() <= times[0]
    )


def _fitted(
    values: pd.Series,
    exogenous: Exogenous,
    absent: tuple[int, ...],
    offset: pd.DateOffset | None,
    before: SeriesModel | None,
    settings: Settings,
) -> SeriesModel:
    given = SeriesInput(values, exogenous, absent, offset)
    model = SeriesModel.fit(given, settings) if before is None else before.update(given, settings)
    model.check_regressors(before)
    return model
