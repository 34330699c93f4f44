"""Set and check the constants of the day-ahead forecast, with no test day of any study.

Each row gives the error with one thing removed, halved or doubled, over the error as it stands.
A thing whose removal costs under 0.3% everywhere should go, and a constant should move if half or
twice its value gains that much. Holidays are left out, and no effects are learnt.

With --learn it prints the corrections' prior weights instead, fitted to all the series together.

Run with BAGUS_DATA naming the folder of the data files; docs/data.md says where they come from.
"""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import accumulate
from typing import Any
from unittest import mock

import joblib
import m4
import numpy as np
import pandas as pd
from _development import development_series
from _report import Report, make_parser
from _series import SERIES, calendar_of

from bagus.forecast._day_ahead import _combination, _profile, _week
from bagus.forecast._day_ahead._blend import Members
from bagus.forecast._day_ahead._effects import Effects
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History
from bagus.forecast._history._scale import holds_counts

ONE_M4_SERIES_IN, M4_DAYS_SCORED = 8, 4
WARM_UP, ROUNDS = 21, 4
ENDS = accumulate(len(near) for near, _ in _combination._PRIORS.values())
CORRECTIONS = {
    name: slice(end - len(near), end)
    for (name, (near, _)), end in zip(_combination._PRIORS.items(), ENDS, strict=True)
}
# The value at which each constant does nothing; None if it is always needed, and is scaled instead.
CONSTANTS = {
    "_day_ahead._profile.level_rate": None,
    "_day_ahead._profile.size_rate": None,
    "_day_ahead._profile.largest_error": 1e6,
    "_day_ahead._profile.usual_shift": 1e6,
    "_day_ahead._combination._DAYS_OF_THE_PRIOR": None,
    "_day_ahead._combination._KEPT_A_DAY_LATER": 1.0,
    "_day_ahead._combination._HALF_LIFE": 1e6,
    "_day_ahead._combination._SMALL_ERROR": None,
    "_day_ahead._combination._RECENT_RATE": None,
    "_day_ahead._combination._NIGHT_FADES": None,
    "_day_ahead._spells._DEVIATIONS": 1e6,
    "_day_ahead._spells._NOISE_RATE": 0.0,
    "_day_ahead._blend._FEWEST_DAYS": np.inf,
    "_day_ahead._blend._ODDS_OF_THE_CALENDAR": 0.2,
    "_day_ahead._blend._HALF_LIFE": None,
    "_members._weights._RIDGE": 1e6,
    "_members._weights._POWER": 0,
    "_members._lags._SPIKE": None,
    "_members._lags._LIKELY": 0.3,
}
Case = tuple[DayAheadModel, int]  # a model of all the days, and the first that is scored


def cases() -> dict[str, list[Case]]:
    """Give the series by days, with the six cut off before their test days, and some of M4's."""
    six = [(name, s.load().iloc[: s.start], s.holidays) for name, s in SERIES.items()]
    nothing, by_days, hourly = np.array([], dtype="datetime64[D]"), [], []
    for _, table, code in [*six, *development_series()]:
        values = table.to_numpy(dtype=float)
        dates = table.index.to_numpy().astype("datetime64[D]") if code else None
        holidays = dates[calendar_of(table.index, code)["holiday"]] if code else nothing
        history = History(DailyCounts(values, dates), holds_counts(values, "auto"), holidays)
        by_days.append((_week.with_week(history), len(table) // 2))
    for values in list(m4.read("train").values())[::ONE_M4_SERIES_IN]:
        days = values[len(values) % m4.DAY :].reshape(-1, m4.DAY)
        dates = np.datetime64("2000-01-03") + np.arange(len(days))
        history = History(DailyCounts(days, dates), True, nothing)
        hourly.append((history, len(days) - M4_DAYS_SCORED))
    return {
        "by days": [with_members(*x) for x in by_days],
        "M4": [with_members(*x) for x in hourly],
    }


def with_members(history: History, first: int) -> Case:
    """Fit the autoregressions to the days before those scored. All else is learnt as it goes."""
    early = DayAheadModel(replace(history, days=history.days[:first]), Effects(), Members(), [])
    return replace(early, history=history, members=early.blend.fit()), first


def leads(model: DayAheadModel) -> tuple[int, int]:
    return 1, sum(model.history.open_seasons)


def learn(models: list[DayAheadModel]) -> None:
    """Find the least absolute error over all the series, each in units of its own errors."""
    for _ in range(ROUNDS):
        found = []
        for which, prior in enumerate(zip(*_combination._PRIORS.values(), strict=True)):
            fits = [model._candidates.regression(leads(model)[which]) for model in models]
            gram = sum(fit.grams[WARM_UP:].sum(axis=0) for fit in fits)
            moment = sum(fit.moments[WARM_UP:].sum(axis=0) for fit in fits)
            weights, ridge = np.concatenate(prior), np.diag(3 + 0.02 * np.diag(gram))
            found.append(np.linalg.solve(gram + ridge, moment + gram @ weights).round(2) + 0.0)
        for name, places in CORRECTIONS.items():
            _combination._PRIORS[name] = tuple(tuple(x[places].tolist()) for x in found)


def changed(name: str, value: float | None) -> Any:
    module, _, constant = name.rpartition(".")
    if constant in _profile._SETTINGS._fields:
        settings = _profile._SETTINGS._replace(**{constant: value})
        return mock.patch.object(_profile, "_SETTINGS", settings)
    if name in CONSTANTS:
        return mock.patch.object(import_module(f"bagus.forecast.{module}"), constant, value)
    design = _combination.Candidates.design

    def without(*arguments: Any) -> tuple[np.ndarray, np.ndarray]:
        start, corrections = design(*arguments)
        corrections[:, CORRECTIONS.get(name, slice(0))] = 0
        return start, corrections

    return mock.patch.object(_combination.Candidates, "design", without)


def error(case: Case, lead: int) -> float:
    model, first = case
    return np.nanmean(np.abs(model.fitted(lead) - model.history.scaled)[first:])


def score(sets: dict[str, list[Case]], name: str, value: float | None) -> dict[str, float]:
    """Give geometric means over series of the mean error."""
    refits = "_lags" in name or name.endswith("_FEWEST_DAYS")
    with changed(name, value), mock.patch.dict(_combination._PRIORS):
        by_days, hourly = (
            [with_members(x.history, first) if refits else (replace(x), first) for x, first in each]
            for each in sets.values()
        )
        if name in CORRECTIONS:  # the others may make up for it
            learn([model for model, _ in by_days])
        means = {
            "next_day": [error(case, 1) for case in by_days],
            "week": [error(case, leads(case[0])[1]) for case in by_days],
            "m4": [error(case, 1) + error(case, 2) for case in hourly],
        }
    return {column: np.exp(np.log(values).mean()) for column, values in means.items()}


def changes() -> Iterator[tuple[str, str, float | None]]:
    yield from ((name, "removed", None) for name in CORRECTIONS)
    for name, idle in CONSTANTS.items():
        if idle is None:
            holder = changed(name, None).get_original()[0]
            value = getattr(holder, name.rpartition(".")[2], holder)
            yield from ((name, "halved", value / 2), (name, "doubled", value * 2))
        else:
            yield name, "removed", idle


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--learn", action="store_true", help="print the prior weights")
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="names that hold any of these")
    parser.add_argument("--n-jobs", type=int)
    options, sets = parser.parse_args(), cases()
    if options.learn:
        learn([model for model, _ in sets["by days"]])
        print(*(f'"{name}": {each},' for name, each in _combination._PRIORS.items()), sep="\n")
        return
    chosen = [each for each in changes() if any(text in each[0] for text in options.only or [""])]
    tasks = [joblib.delayed(score)(sets, name, x) for name, _, x in [("", "", None), *chosen]]
    present, *others = joblib.Parallel(options.n_jobs)(tasks)
    index = pd.MultiIndex.from_tuples([each[:2] for each in chosen], names=["name", "change"])
    table = pd.DataFrame(others, index) / pd.Series(present)
    print(table.to_string(float_format="{:.3f}".format))
    if not options.only:
        Report.from_options(options).save_table(table, "constants")


if __name__ == "__main__":
    main()
