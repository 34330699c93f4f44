"""Adding up the forecasts of groups of series, from one set of joint paths."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._engine._window import Window
from bagus.forecast._errors._distribution import Distribution, Sums
from bagus.forecast._errors._joint import SideBySide


def sums_of(
    forecasts: Mapping[Hashable, SingleForecast],
    joint: Distribution,
    groups: Mapping[Hashable, Sequence[Hashable]],
    independent: bool,
) -> tuple[dict[Hashable, SingleForecast], Distribution]:
    """Give each group's forecast, and their joint distribution."""
    members = {key: [forecasts[name] for name in group] for key, group in groups.items()}
    times = {key: _common_times(each) for key, each in members.items()}
    firsts = np.cumsum([0, *map(len, times.values())])
    cells = {name: np.full(len(each.times), -1) for name, each in forecasts.items()}
    for first, (key, group) in zip(firsts, groups.items(), strict=False):
        for name in group:
            steps = times[key].get_indexer(forecasts[name].times)
            cells[name] = np.where(steps >= 0, first + steps, -1)
    if independent:
        joint = SideBySide([x.distribution for x in forecasts.values()], [None] * len(forecasts))
    numbers = np.concatenate([*cells.values()])
    used = np.flatnonzero(numbers >= 0)
    whole = Sums.of(joint.take(used), numbers[used], firsts[-1])
    sums = {
        key: SingleForecast(
            times[key],
            parts[0].step,
            whole.take(np.arange(first, first + len(times[key]))),
            _recent(parts),
            pd.Series(),
            _notes(parts, len(times[key]), independent) if len(groups) == 1 else (),
            contributions=_contributions(parts, times[key]),
        )
        for first, (key, parts) in zip(firsts, members.items(), strict=False)
    }
    return sums, whole


def _common_times(forecasts: Sequence[SingleForecast]) -> pd.Index:
    times = reduce(pd.Index.intersection, (each.times for each in forecasts))
    if len({each.step for each in forecasts}) > 1 or not len(times):
        starts = list(dict.fromkeys(str(each.times[0]) for each in forecasts))
        raise ValueError(
            "The series have different steps, or no time to come in common: their forecasts start "
            f"at {list_names(starts)}. Give them one step and one last time, or name those that "
            "have."
        )
    return times


def _recent(forecasts: Sequence[SingleForecast]) -> pd.Series:
    return pd.concat([x.recent for x in forecasts], axis=1, sort=True).sum(axis=1, skipna=False)


def _contributions(
    forecasts: Sequence[SingleForecast], times: pd.Index
) -> dict[Hashable, np.ndarray] | None:
    sums: dict[Hashable, np.ndarray] = {}
    for forecast in forecasts:
        for name, each in (forecast.contributions or {}).items():
            sums[name] = sums.get(name, 0) + each[forecast.times.get_indexer(times)]
    return sums or None


def _notes(forecasts: Sequence[SingleForecast], n_steps: int, independent: bool) -> tuple[str, ...]:
    places = [each.place for each in forecasts if each.place is not None]
    note = f"This is the sum of {len(forecasts):,} series."
    if independent:
        note += " They are taken to err independently."
    elif places[1:] and isinstance(copula := places[0].copula, Window):
        mean = copula.mean_correlation(np.array([x.column for x in places if x.copula is copula]))
        note += (
            " They share too few past errors to show more, so they are taken to err as one."
            if mean is None
            else f" They have errors whose mean correlation is {mean:.2f}, which the intervals "
            "allow for."
        )
    if n_steps < max(len(each.times) for each in forecasts):
        return note, f"They end at different times, so only {n_steps:,} steps are common."
    return (note,)
