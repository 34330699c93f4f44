"""``bagus forecast``."""

import hashlib
import math
import re
from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from bagus._cli._console import say
from bagus._cli._each_queue import name_panel, run_queues, stack
from bagus._cli._inputs import example_label, load_queues
from bagus._cli._outputs import check_outputs, picture, write_tables
from bagus.forecast import Forecast, IntradayForecaster

_MOST_PANELS_ACROSS = 3


@dataclass
class _Outcome:
    model: IntradayForecaster
    forecast: Forecast
    table: pd.DataFrame
    notes: tuple[str, ...]


def run(arguments: Namespace) -> int:
    """Forecast each queue, write the files and print the tables."""
    check_outputs(arguments, others=[arguments.save_model] if arguments.save_model else [])
    if arguments.handle_time is None and _service_target(arguments):
        raise ValueError("Staffing needs --handle-time, the mean seconds that a call takes.")
    queues = load_queues(arguments, arguments.cutoff)
    outcomes, errors = run_queues(partial(_forecast, arguments), queues, arguments.jobs)
    # Files come first, so that a closed pipe cannot lose them.
    _write(arguments, outcomes, errors)
    reports = [_describe(name, outcome, arguments.level) for name, outcome in outcomes.items()]
    print("\n\n".join(filter(None, [example_label(arguments), *reports])))
    return 1 if errors else 0


def _service_target(arguments: Namespace) -> dict[str, float]:
    given = {name: getattr(arguments, name) for name in ("service_level", "answer_time")}
    return {name: value for name, value in given.items() if value is not None}


def _forecast(arguments: Namespace, queue: str, history: pd.DataFrame) -> _Outcome:
    if arguments.model is None:
        model = IntradayForecaster().fit(history, exclude=arguments.exclude)
    else:
        path = _model_path(arguments.model, queue)
        if not path.is_file():
            raise FileNotFoundError(f"There is no model {path}. Make one with --save-model.")
        if not isinstance(history.index, pd.DatetimeIndex):
            raise ValueError("--model needs a file with dates, to tell which days are new.")
        model = IntradayForecaster.load(path).update(history, exclude=arguments.exclude)
    forecast = model.forecast(date=arguments.date)
    table = forecast.summary_frame(arguments.level)
    if arguments.handle_time is not None:
        if isinstance(model.intervals_, pd.RangeIndex):
            raise ValueError("Staffing needs the intervals' times. Give --opens and --interval.")
        agents = forecast.staffing(
            arguments.handle_time, level=arguments.level, **_service_target(arguments)
        )
        table = table.join(agents[["agents", "agents_upper"]])
    return _Outcome(model, forecast, table.rename_axis("interval"), forecast.notes)


def _model_path(path: Path, queue: str) -> Path:
    """Give each queue a file of its own beside ``path``."""
    if not queue:
        return path
    # The digest keeps apart names that differ only in case or punctuation.
    digest = hashlib.sha256(queue.encode()).hexdigest()[:6]
    plain = re.sub(r"[^A-Za-z0-9]+", "_", queue)[:40]
    return path.with_name(f"{path.stem}.{plain}-{digest}{path.suffix}")


def _write(arguments: Namespace, outcomes: dict[str, _Outcome], errors: dict[str, str]) -> None:
    intervals, totals = {}, {}
    for name, outcome in outcomes.items():
        forecast = outcome.forecast
        total = pd.DataFrame([forecast.total(arguments.level)])
        intervals[name] = _dated(outcome.table.reset_index(), forecast)
        totals[name] = _dated(total.assign(so_far=forecast.observed.sum()), forecast)
        if arguments.save_model is not None:
            path = _model_path(arguments.save_model, name)
            outcome.model.save(path)
            say(f"Wrote {path}")
    sheets = {"forecast": stack(intervals), "total": stack(totals)}
    for path in arguments.out:
        write_tables(path, sheets, {"level": arguments.level, "errors": errors})
    if arguments.plot is not None:
        across = min(len(outcomes), _MOST_PANELS_ACROSS)
        shape = (math.ceil(len(outcomes) / across), across)
        with picture(arguments.plot, shape, (7.5, 4.5), example_label(arguments)) as axes:
            for ax, (name, outcome) in zip(axes.flat, outcomes.items(), strict=False):
                name_panel(outcome.forecast.plot(arguments.level, ax=ax), name)
            for ax in axes.flat[len(outcomes) :]:
                ax.remove()


def _dated(table: pd.DataFrame, forecast: Forecast) -> pd.DataFrame:
    if forecast.date is not None:
        table.insert(0, "date", f"{forecast.date:%Y-%m-%d}")
    return table


def _describe(queue: str, outcome: _Outcome, level: float) -> str:
    forecast, table = outcome.forecast, outcome.table
    has_begun = forecast.observed.notna().any()
    if forecast.date is not None:
        day = f"{forecast.date:%A} {forecast.date.day} {forecast.date:%B %Y}"
    else:
        day = "the last day" if has_begun else "the next day"
    largest = table[["lower", "upper"]].abs().max().max()
    digits = 0 if largest >= 100 else 1 if largest >= 5 else 3
    number = f"{{:,.{digits}f}}".format
    percent = f"{100 * level:g}%"

    def with_interval(figures: pd.Series) -> str:
        mean, _, lower, upper = map(number, figures)
        return f"{mean} ({percent} interval {lower} to {upper})"

    total, so_far = forecast.total(level), forecast.observed.sum()
    lines = [
        f"{queue + ': f' if queue else 'F'}orecast for {day}, with {percent} intervals",
        "",
        table.reset_index().to_string(index=False, float_format=number, col_space=8),
        "",
    ]
    if has_begun:
        lines.append(f"Total still to come: {with_interval(total)}")
        lines.append(
            f"With {number(so_far)} so far, the whole day: {with_interval(total + so_far)}"
        )
    else:
        lines.append(f"Total for the day: {with_interval(total)}")
    return "\n".join(lines)
