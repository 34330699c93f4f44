"""Check each correction and constant of the day-ahead forecast, on training days alone.

Each row gives the error with one thing removed, halved or doubled, over the error as it stands.
A thing whose removal costs under 0.3% everywhere should go, and a constant should move if half or
twice its value gains that much. Holidays are left out, and no effects are learnt.

Run with BAGUS_DATA naming the folder of the data files; docs/data.md says where they come from.
"""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from unittest import mock

import joblib
import m4
import numpy as np
import pandas as pd
from _report import Report, make_parser
from _series import SERIES, calendar_of

from bagus.forecast._day_ahead import _combination, _model, _week
from bagus.forecast._day_ahead._effects import Effects
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History

LEADS, EVERY, REFIT_EVERY, ONE_M4_SERIES_IN = (1, 5), 2, 28, 12
NAMES = list(_combination._PRIORS)
CORRECTIONS = {name: slice(4 * n, 4 * n + 4) for n, name in enumerate(NAMES[:-1])}
CORRECTIONS |= {"last night, fading": -3, "last night, lasting": -2, "last evening": -1}
# The value at which each constant does nothing; None if it is always needed, and is scaled instead.
CONSTANTS = {
    "_day_ahead._combination._PENALTY": None,
    "_day_ahead._combination._HALF_LIFE": np.inf,
    "_day_ahead._profile._CATCH_UP_RATE": 0.0,
    "_day_ahead._profile._USUAL_DISTANCE": np.inf,
    "_day_ahead._spells._DEVIATIONS": np.inf,
    "_day_ahead._blend._FEWEST_DAYS": np.inf,
    "_day_ahead._blend._ODDS_OF_THE_CALENDAR": 0.2,
    "_day_ahead._blend._HALF_LIFE": None,
    "_members._weights._RIDGE": 1e6,
    "_members._weights._POWER": 0,
    "_members._lags._SPIKE": None,
    "_members._lags._LIKELY": 0.3,
}


def training_days() -> dict[str, list[list[History]]]:
    """Give each set's series, each as its history at every origin and then in full."""
    six, nothing = [], np.array([], dtype="datetime64[D]")
    for series in SERIES.values():
        table = series.load().iloc[: series.start]
        dated = isinstance(table.index, pd.DatetimeIndex)
        dates = table.index.to_numpy().astype("datetime64[D]") if dated else None
        holidays = dates[calendar_of(table.index, series.holidays)["holiday"]] if dated else nothing
        history = History(DailyCounts(table.to_numpy(), dates), True, holidays)
        six.append(at_origins(_week.with_week(history), min(4 * len(table) // 10, 84)))
    hourly = []
    for values in list(m4.read("train").values())[::ONE_M4_SERIES_IN]:
        days = values[len(values) % m4.DAY :].reshape(-1, m4.DAY)
        dates = np.datetime64("2000-01-03") + np.arange(len(days))
        hourly.append(at_origins(History(DailyCounts(days, dates), True, nothing), 2))
    return {"six series": six, "M4": hourly}


def at_origins(whole: History, n_tested: int) -> list[History]:
    origins = range(len(whole.days) - n_tested, len(whole.days), EVERY)
    histories = [*(replace(whole, days=whole.days[:origin]) for origin in origins), whole]
    # Reading each now, as this does, spares every variant that work.
    return [history for history in histories if history.usable.any()]


def errors(histories: list[History]) -> Iterator[tuple[bool, float]]:
    """Yield whether a forecast was of the next day, and its error."""
    *known, whole = histories
    for number, history in enumerate(known):
        if number * EVERY % REFIT_EVERY == 0:
            model = _model.select_day_ahead(history, np.zeros(0))
        model, origin = replace(model, history=history), len(history.days)
        for lead in LEADS if len(known) > 1 else (1, 2):
            if (row := origin + lead - 1) < len(whole.days) and whole.usable[row]:
                centre = model._baseline(whole.days.date(row), lead, lead).centre
                yield lead == 1, np.nanmean(np.abs(centre - whole.scaled[row]))


def changed(name: str, value: float | None) -> mock._patch:
    if name in CONSTANTS:
        module, _, constant = name.rpartition(".")
        return mock.patch.object(import_module(f"bagus.forecast.{module}"), constant, value)
    design = _combination.Candidates._design

    def without(*arguments: object) -> tuple[np.ndarray, np.ndarray]:
        start, corrections = design(*arguments)
        corrections[CORRECTIONS.get(name, slice(0))] = 0
        return start, corrections

    return mock.patch.object(_combination.Candidates, "_design", without)


def score(sets: dict, name: str, value: float | None) -> dict[str, float]:
    """Give geometric means over series of the mean error."""
    with (
        changed(name, value),
        mock.patch.object(_model, "learn_effects", return_value=Effects()),
        mock.patch.object(_model, "with_week", lambda history: history),
        mock.patch.object(History, "afresh", lambda history: history),
    ):
        six, hourly = ([np.array(list(errors(x))) for x in each] for each in sets.values())
    means = {
        "next_day": [each[each[:, 0] == 1, 1].mean() for each in six],
        "five_days": [each[each[:, 0] == 0, 1].mean() for each in six],
        "m4": [each[:, 1].mean() for each in hourly],
    }
    return {column: np.exp(np.log(values).mean()) for column, values in means.items()}


def changes() -> Iterator[tuple[str, str, float | None]]:
    yield from ((name, "removed", None) for name in CORRECTIONS)
    for name, idle in CONSTANTS.items():
        value = changed(name, None).get_original()[0]
        if idle is None:
            yield from ((name, "halved", value / 2), (name, "doubled", value * 2))
        else:
            yield name, "removed", idle


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="names that hold any of these")
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    sets = training_days()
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
