"""The series of ``bagus forecast``, their regressors, and the horizon that suits them."""

import io
import re
from argparse import Namespace
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import pandas as pd

from bagus._cli._console import say
from bagus._cli._inputs import load_series, load_series_file, source_of
from bagus._cli._options._values import to_path
from bagus._io.arrivals._headings import names_total
from bagus._io.tables import listed, read_head
from bagus._utils._text import fold

Series = dict[str, pd.Series]

# For steps of at least so many days: five years, two years, one year, a quarter, four weeks.
_USUAL_HORIZONS = {360: 5, 170: 4, 85: 8, 25: 12, 7: 13, 0: 28}


def load_input(arguments: Namespace) -> tuple[Series, dict[str, str]]:
    columns = [text for text in arguments.regressor if _file_of(text) is None]
    if not arguments.hierarchy:
        return load_series(arguments, columns)
    with redirect_stderr(io.StringIO()):
        series = load_series(arguments, columns)[0]
    labels = next(iter(series.values())).name
    if not arguments.queue_column and "" not in series and isinstance(labels, tuple):
        # A level's column names the series too, though they could be told apart without it.
        ids = [heading for heading, _ in labels if heading]
        levels = {fold(x) for text in arguments.hierarchy for x in re.split("[,/]", text)}
        head = read_head(source_of(arguments), encoding=arguments.encoding, sheet=arguments.sheet)
        more = [x.name for x in head.columns if fold(x.name) in levels and x.name not in ids]
        arguments.queue_column = more + ids if more else None
    series, errors = load_series(arguments, columns)
    if totals := [name for name in series if names_total(name)]:
        say(f"Left out {listed(totals)}, for the hierarchy has its own totals.")
    return {name: each for name, each in series.items() if name not in totals}, errors


def load_regressor(text: str, arguments: Namespace) -> tuple[str, Series]:
    """Read FILE, NAME=FILE, or a column of the input."""
    if (path := _file_of(text)) is not None:
        name = path.stem if path == to_path(text) else text.partition("=")[0]
        return name, load_series_file(path, arguments)
    as_written: dict[str, Any] = {"absent": "unknown", "last_zeros": "real", "cumulative": False}
    return text, load_series(arguments, value_column=text, **as_written)[0]


def _file_of(text: str) -> Path | None:
    if to_path(text).is_file():
        return to_path(text)
    return to_path(text.partition("=")[2]) if "=" in text else None


def usual_horizon(series: Series, regressors: list[Series]) -> int:
    """Choose by the step, but at most half the history, and no further than the regressors go."""
    times = max((each.dropna().index for each in series.values()), key=len)
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return max(min(_USUAL_HORIZONS[25], len(times) // 2), 1)
    step = (times[1:] - times[:-1]).median().days
    steps = next(steps for days, steps in _USUAL_HORIZONS.items() if step >= days)
    if step == 1:
        steps = 4 * times.day_of_week.nunique()
    known = [x.dropna().index for each in regressors for x in each.values()]
    reaches = [
        int((x > times[-1]).sum())
        for x in known
        if isinstance(x, pd.DatetimeIndex) and x.tz == times.tz
    ]
    return max(min(steps, len(times) // 2, *filter(None, reaches), steps), 1)


def is_running_total(values: pd.Series) -> bool:
    """Tell values that only rise from next to nothing, or that start again at even intervals."""
    values = values.dropna().reset_index(drop=True)
    changes = values.diff()[1:]
    restarts = values.index[1:][values[1:] < values.shift()[1:] / 2]
    if len(values) < 12 or values.min() < 0 or (changes < 0).sum() > len(restarts):
        return False
    if len(restarts):
        gaps = pd.Series(restarts).diff().dropna()
        return bool((changes > 0).mean() > 0.7 and (gaps.empty or gaps.max() < 1.15 * gaps.min()))
    return bool(values[0] <= 3 * changes.mean() and changes.std() > 0)
