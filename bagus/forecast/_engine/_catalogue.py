"""The series of a hierarchy that have no model to forecast by: the ended, and the very new."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus.forecast._data._panel import kind_of_times
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine._horizon import steps_ahead
from bagus.forecast._engine._panel import PanelModel
from bagus.forecast._engine._series import FEWEST_VALUES, SeriesModel, SingleForecast
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._distribution import Distribution, Empirical
from bagus.forecast._errors._parametric import NORMAL, AutocorrelatedT

_LONGEST_DELAY = 3  # in steps, or in days if those are longer
_NEW_VARIATION = 0.35  # the standard deviation of a very new series, over its mean
ENDED = (
    "It has had no value for a while, so it is taken to have ended, and counts as zero. If it is "
    "only late, give its values."
)
NEW = "It has too few values for a model, so it is forecast at their mean, with a wide interval."


@dataclass(frozen=True)
class Catalogue:
    latest: SeriesModel  # one whose values reach furthest
    ended: Mapping[Hashable, pd.Series]
    new: Mapping[Hashable, pd.Series]

    @classmethod
    def of(cls, panel: PanelModel) -> Catalogue:
        models = {name: each for name, each in panel.models.items() if name not in panel.errors}
        lasts = {x: each.series.grid.times(each.series.index[-1:]) for x, each in models.items()}
        kinds = {f"{models[x].series.grid.describe()} ({kind_of_times(lasts[x])})" for x in models}
        if len(kinds) > 1:
            raise ValueError(
                f"The series of a hierarchy need one step, but have {list_names(sorted(kinds))}. "
                'Resample them, or give absent="zero" if times with no row are zeros.'
            )
        latest = models[max(lasts, key=lambda name: lasts[name][0])]
        n_steps = _LONGEST_DELAY * max(latest.series.grid.per_day, 1) + 1
        oldest = latest.series.grid.times(latest.series.index[-n_steps:])[0]
        ended = {x: each[0] for x, each in lasts.items() if each[0] < oldest}
        for last, count in Counter(ended.values()).most_common(1):
            if count > len(models) - len(ended):
                raise ValueError(
                    f"{count:,} series have no value after {last}, and only "
                    f"{len(models) - len(ended):,} go on, so the hierarchy's end is unclear. If "
                    "they have ended, give them zeros; if not, cut the table at that time."
                )
        values = {x: each.values.dropna() for x, each in panel.inputs.items()}
        few = [x for x in values if x not in panel.models and len(values[x]) < FEWEST_VALUES]
        new = {x: values[x] for x in few if len(values[x]) and values[x].index[-1] >= oldest}
        return cls(latest, {x: values[x] for x in (*ended, *few) if x not in new}, new)

    def times(self, steps: int | None, until: Any) -> pd.Index:
        return self.latest.series.grid.times(steps_ahead(self.latest.series, steps, until))

    def completed(
        self, forecasts: dict[Hashable, SingleForecast], until: Any
    ) -> dict[Hashable, SingleForecast]:
        times, series = self.times(None, until), self.latest.series
        shown = series.to_pandas(max((len(x.recent) for x in forecasts.values()), default=1)).index

        def forecast(values: pd.Series, distribution: Distribution, note: str) -> SingleForecast:
            recent = values[~values.index.duplicated()].reindex(shown, fill_value=0.0)
            step = series.grid.describe()
            return SingleForecast(times, step, distribution, recent, pd.Series(), (note,))

        zeros = Empirical(np.zeros((1, len(times))), np.zeros(len(times)))
        ended = {name: forecast(each, zeros, ENDED) for name, each in self.ended.items()}
        new = {x: forecast(each, _around(each, len(times)), NEW) for x, each in self.new.items()}
        return forecasts | ended | new


def _around(values: pd.Series, n_steps: int) -> Distribution:
    centre = np.full(n_steps, values.mean())
    lasting = Autocorrelation(0.5, 0.0, np.arange(n_steps, dtype=np.float64))
    transform = Transform("none").covering(values.to_numpy())
    return AutocorrelatedT(transform, centre, NORMAL, _NEW_VARIATION * np.abs(centre), lasting)
