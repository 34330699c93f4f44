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

from bagus.forecast._call_center._state import new_history
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._days import Days
from bagus.forecast._data._exogenous import Exogenous
from bagus.forecast._models import _daily_profile, _holt_winters, _week
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._ensemble import Ensemble
from bagus.forecast._models._terms import Regression

ONE_M4_SERIES_IN, M4_DAYS_SCORED = 8, 4
WARM_UP, ROUNDS = 21, 4
ENDS = accumulate(len(near) for near, _ in _daily_profile._PRIORS.values())
CORRECTIONS = {
    name: slice(end - len(near), end)
    for (name, (near, _)), end in zip(_daily_profile._PRIORS.items(), ENDS, strict=True)
}
REMOVED = CORRECTIONS | {"all five corrections": slice(-1)}
# The value at which each constant does nothing; None if it is always needed, and is scaled instead.
CONSTANTS = {
    "_holt_winters.level_rate": None,
    "_holt_winters.size_rate": None,
    "_holt_winters.largest_error": 1e6,
    "_holt_winters.usual_shift": 1e6,
    "_daily_profile._DAYS_OF_THE_PRIOR": None,
    "_daily_profile._KEPT_A_DAY_LATER": 1.0,
    "_daily_profile._HALF_LIFE": 1e6,
    "_daily_profile._SMALL_ERROR": None,
    "_daily_profile._RECENT_RATE": None,
    "_daily_profile._NIGHT_FADES": None,
    "_level_shifts._DEVIATIONS": 1e6,
    "_level_shifts._NOISE_RATE": 0.0,
    "_training._DAYS_FOR_LAGS": np.inf,
    "_daily_profile._ODDS": 0.08,
    "_training._HALF_LIFE_IN_DAYS": None,
    "_weights._RIDGE": 1e6,
    "_weights._POWER": 0,
    "_lags._SPIKE": None,
    "_lags._LIKELY": 0.3,
}
Case = tuple[DailyBaseline, int]  # a model of all the days, and the first that is scored


def cases() -> dict[str, list[Case]]:
    """Give the series by days, with the six cut off before their test days, and some of M4's."""
    six = [(name, s.load().iloc[: s.start], s.holidays) for name, s in SERIES.items()]
    nothing, by_days, hourly = np.array([], dtype="datetime64[D]"), [], []
    for _, table, code in [*six, *development_series()]:
        values = table.to_numpy(dtype=float)
        dates = table.index.to_numpy().astype("datetime64[D]") if code else None
        holidays = dates[calendar_of(table.index, code)["holiday"]] if code else nothing
        history = new_history(Days(values, dates), table.columns, "auto")
        history = replace(history, exogenous=Exogenous(excluded=holidays), memory=len(table))
        by_days.append((_week.with_week(history), len(table) // 2))
    for values in list(m4.read("train").values())[::ONE_M4_SERIES_IN]:
        days = values[len(values) % m4.DAY :].reshape(-1, m4.DAY)
        dates = np.datetime64("2000-01-03") + np.arange(len(days))
        history = new_history(Days(days, dates), pd.RangeIndex(m4.DAY), "sqrt")
        hourly.append((history, len(days) - M4_DAYS_SCORED))
    return {
        "by days": [with_members(*x) for x in by_days],
        "M4": [with_members(*x) for x in hourly],
    }


def with_members(history: DailyHistory, first: int) -> Case:
    """Fit the autoregressions to the days before those scored. All else is learnt as it goes."""
    early = DailyBaseline(
        replace(history, all_days=history.all_days[:first]), Regression(), Ensemble()
    )
    return replace(early, history=history, ensemble=Ensemble.fit(early.training_data)), first


def horizons(model: DailyBaseline) -> tuple[int, int]:
    return 1, sum(model.history.open_weekdays)


def learn(models: list[DailyBaseline]) -> None:
    """Find the least absolute error over all the series, each in units of its own errors."""
    for _ in range(ROUNDS):
        found = []
        for which, prior in enumerate(zip(*_daily_profile._PRIORS.values(), strict=True)):
            fits = [
                _daily_profile.ProfilePredictor(model.training_data).normal_equations(
                    horizons(model)[which]
                )
                for model in models
            ]
            gram = sum(fit.grams[WARM_UP:, :-1, :-1].sum(axis=0) for fit in fits)
            moment = sum(fit.moments[WARM_UP:, :-1].sum(axis=0) for fit in fits)
            weights, ridge = np.concatenate(prior), np.diag(3 + 0.02 * np.diag(gram))
            found.append(np.linalg.solve(gram + ridge, moment + gram @ weights).round(2) + 0.0)
        for name, places in CORRECTIONS.items():
            _daily_profile._PRIORS[name] = tuple(tuple(x[places].tolist()) for x in found)


def changed(name: str, value: float | None) -> Any:
    module, _, constant = name.rpartition(".")
    if constant in _holt_winters._SETTINGS._fields:
        settings = _holt_winters._SETTINGS._replace(**{constant: value})
        return mock.patch.object(_holt_winters, "_SETTINGS", settings)
    if name in CONSTANTS:
        return mock.patch.object(import_module(f"bagus.forecast._models.{module}"), constant, value)
    design = _daily_profile.ProfilePredictor.design

    def without(*arguments: Any) -> tuple[np.ndarray, np.ndarray]:
        start, corrections = design(*arguments)
        corrections[:, REMOVED.get(name, slice(0))] = 0
        return start, corrections

    return mock.patch.object(_daily_profile.ProfilePredictor, "design", without)


def error(case: Case, horizon: int) -> float:
    model, first = case
    return np.nanmean(np.abs(model.fitted(horizon) - model.history.scaled)[first:])


def score(sets: dict[str, list[Case]], name: str, value: float | None) -> dict[str, float]:
    """Give geometric means over series of the mean error."""
    refits = "_lags" in name or name.endswith("_DAYS_FOR_LAGS")
    with changed(name, value), mock.patch.dict(_daily_profile._PRIORS):
        by_days, hourly = (
            [with_members(x.history, first) if refits else (replace(x), first) for x, first in each]
            for each in sets.values()
        )
        if name in CORRECTIONS:  # the others may make up for it
            learn([model for model, _ in by_days])
        means = {
            "next_day": [error(case, 1) for case in by_days],
            "week": [error(case, horizons(case[0])[1]) for case in by_days],
            "m4": [error(case, 1) + error(case, 2) for case in hourly],
        }
    return {column: np.exp(np.log(values).mean()) for column, values in means.items()}


def changes() -> Iterator[tuple[str, str, float | None]]:
    yield from ((name, "removed", None) for name in REMOVED)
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
        print(*(f'"{name}": {each},' for name, each in _daily_profile._PRIORS.items()), sep="\n")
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
