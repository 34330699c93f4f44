"""The series of one step side by side: which lead which, and the graph of their errors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bagus._utils._averages import mean_of_known
from bagus._utils._messages import collecting_warnings
from bagus._utils._parallel import run_tasks
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._panel import all_times, joined_times, kind_of_times
from bagus.forecast._data._totals import totals_among
from bagus.forecast._engine._each_series import Workers
from bagus.forecast._engine._past import Past
from bagus.forecast._engine._series import SeriesModel
from bagus.forecast._errors._error_graph import ErrorGraph, error_graph, error_sizes
from bagus.forecast._errors._panel_errors import Dynamics
from bagus.forecast._models._leading_series import Follower, followers, own_equation, random_walk
from bagus.forecast._models._vector_autoregression import Equation, VectorAutoregression

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 1000, 100, 10_000_000
_MOST_SEARCHED = 5000  # series, because the search for leaders tries every pair


@dataclass(frozen=True)
class CrossSection:
    """Each part is worked out when it is first needed. Its tables have a column for each series."""

    models: Mapping[Hashable, SeriesModel]
    learns: bool  # whether one series may change another's forecast
    workers: Workers

    @cached_property
    def columns(self) -> dict[Hashable, int]:
        return {name: column for column, name in enumerate(self.models)}

    @cached_property
    def times(self) -> pd.Index:
        return self._latest(int(np.clip(_MOST_CELLS // len(self.models), _FEWEST_ROWS, _MOST_ROWS)))

    @cached_property
    def ends(self) -> IndexArray:
        """The row after each series' last value; zero if that is before the first row."""
        lasts = [x.series.grid.times(x.series.index[-1:]) for x in self.models.values()]
        return self.times.searchsorted(joined_times(lasts, lasts[0]), "right")

    @cached_property
    def past(self) -> Past:
        return self._past_at(self.times)

    def whole_past(self) -> Past:
        return self._past_at(self._latest(sum(len(x.series.index) for x in self.models.values())))

    @cached_property
    def parts(self) -> list[Hashable]:
        """The series that are not totals of others."""
        totals = []
        with suppress(ValueError):  # An unclear total is reported when the series are added up.
            totals = totals_among({x: each.series.to_pandas() for x, each in self.models.items()})
        return [name for name in self.models if name not in totals]

    @cached_property
    def values(self) -> FloatArray:
        """The adjusted values. The latest before a gap stands in for it, which leaks nothing."""
        return pd.DataFrame(self.past.adjusted).ffill().bfill().fillna(0).to_numpy()

    @cached_property
    def followers(self) -> dict[int, Follower]:
        if not self.learns or not 1 < len(self.models) <= _MOST_SEARCHED:
            return {}
        is_smooth = np.array([not each.is_sparse for each in self.models.values()])
        is_recent = np.abs(self.ends - np.median(self.ends)) <= self.longest_delay
        found = followers(self.values, self._ordinary_errors, is_smooth & is_recent)
        while found:
            equations = [
                found[x].equation if x in found else random_walk(x) for x in self.columns.values()
            ]
            explosive = VectorAutoregression.of(equations).explosive()
            if not any(explosive[x] for x in found):
                break
            found = {x: each for x, each in found.items() if not explosive[x]}
        return found

    @property
    def longest_delay(self) -> int:
        """The rows by which a series may end before most others, or after, and stay among them."""
        return int(np.clip(200_000 // len(self.models), 12, 400))

    @cached_property
    def errors(self) -> FloatArray:
        """The one-step errors. A follower's are those that its leaders leave."""
        errors = self.past.errors.copy()
        for column, follower in self.followers.items():
            alone = self.values[:, column] - self._equations[column].predict(self.values)
            kept = self._share_left(column) ** 2
            combined = follower.errors + kept * (errors[:, column] - alone)
            for source, lag in follower.leads:
                combined[self.ends[source] + lag :] = np.nan
            errors[:, column] = np.where(np.isnan(self.past.adjusted[:, column]), np.nan, combined)
        return errors

    @cached_property
    def sizes(self) -> FloatArray:
        return error_sizes(self.errors)

    @cached_property
    def graph(self) -> ErrorGraph:
        names = list(self.models)
        if len({isinstance(name, str) for name in names}) > 1:  # scikit-learn refuses a mixture.
            names = [str(name) for name in names]
        return error_graph(self.errors, pd.Index(names, tupleize_cols=False))

    @cached_property
    def dynamics(self) -> tuple[Dynamics, Dynamics]:
        """Each series from its own past, and then with its leaders."""
        sizes = np.where(self.sizes[-1] > 0, self.sizes[-1], 1.0)
        shares = [
            self._share_left(x) if x in self.followers else 1.0 for x in self.columns.values()
        ]
        alone = Dynamics(VectorAutoregression.of(self._equations), sizes / shares)
        if not self.followers:
            return alone, alone
        led = {x: each.equation for x, each in self.followers.items()}
        equations = [led.get(x, each) for x, each in enumerate(self._equations)]
        return alone, Dynamics(VectorAutoregression.of(equations), sizes)

    @cached_property
    def _ordinary_errors(self) -> FloatArray:
        return np.where(np.isnan(self.past.adjusted), np.nan, self.past.errors)

    @cached_property
    def _equations(self) -> list[Equation]:
        equations = [own_equation(self.values, *x) for x in enumerate(self._ordinary_errors.T)]
        for column in np.flatnonzero(VectorAutoregression.of(equations).explosive()).tolist():
            equations[column] = random_walk(column)
        return equations

    def _share_left(self, column: int) -> float:
        """Give the size of a follower's errors with its leaders, over that without them."""
        follower, values = self.followers[column], self.values
        alone = values[:, column] - self._equations[column].predict(values)
        squares = np.column_stack([follower.errors, alone])[follower.rows] ** 2
        led, plain = mean_of_known(squares)
        return float(np.clip(np.sqrt(led / plain), 1e-3, 1))

    def _latest(self, n_rows: int) -> pd.Index:
        parts = [x.series.grid.times(x.series.index[-n_rows:]) for x in self.models.values()]
        return all_times(parts, parts[0])[-n_rows:]

    def _past_at(self, times: pd.Index) -> Past:
        tasks = [(each, len(times)) for each in self.models.values()]
        with collecting_warnings([]):  # The fits have said what there was to say.
            return Past.together(list(run_tasks(Past.of, tasks, **self.workers._asdict())), times)


def cross_sections(
    models: Mapping[Hashable, SeriesModel], learns: bool, workers: Workers
) -> list[CrossSection]:
    """Group the series whose times can be compared, with the largest group first."""
    groups = defaultdict[tuple[str, str], dict[Hashable, SeriesModel]](dict)
    for name, model in models.items():
        grid = model.series.grid
        groups[grid.describe(), kind_of_times(grid.times(model.series.index[:1]))][name] = model
    return [
        CrossSection(x, learns, workers) for x in sorted(groups.values(), key=len, reverse=True)
    ]
