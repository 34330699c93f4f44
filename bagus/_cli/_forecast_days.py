"""``bagus forecast`` by days, once its file has been read."""

import hashlib
import math
import re
from argparse import Namespace
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bagus._cli._calendar import Calendar, load_regressors
from bagus._cli._console import say
from bagus._cli._each_queue import name_panel, run_queues, stack
from bagus._cli._forecast_options import is_page, staffing_choices
from bagus._cli._forecast_text import describe_day, describe_days, describe_pool
from bagus._cli._inputs import example_label
from bagus._cli._model_files import held_in, refuse_to_shorten
from bagus._cli._outputs import picture, write_tables, writing
from bagus._io.arrivals import Queue
from bagus._time._facts import Facts
from bagus._utils._messages import warn
from bagus.forecast import Forecast, IntradayForecaster, PeriodForecast
from bagus.forecast._call_center._planner._context import DayForecast
from bagus.forecast._call_center._planner._page import (
    all_queues,
    pool_content,
    render_page,
    section_content,
)
from bagus.forecast._call_center._planner._pool import Pool, pools_by_day
from bagus.forecast._call_center._staffing._plan import StaffingOptions

_MOST_PANELS_ACROSS = 3


@dataclass
class _Outcome:
    model: IntradayForecaster
    forecast: Forecast | PeriodForecast
    sheets: dict[str, pd.DataFrame]
    text: str
    page: dict[str, Any] | None
    today: DayForecast | None  # the day with which the page leads
    notes: tuple[str, ...]
    staffing: StaffingOptions | None


def run_days(arguments: Namespace, calendar: Calendar, queues: list[Queue]) -> int:
    """Forecast each queue, write the files and print the tables."""
    outcomes, errors = run_queues(partial(_work, arguments, calendar), queues, arguments.jobs)
    pools = _pools(list(outcomes.values()), arguments.level)
    # Files come first, so that a closed pipe cannot lose them.
    _write(arguments, outcomes, errors, pools)
    reports = [*(outcome.text for outcome in outcomes.values()), describe_pool(pools, list(errors))]
    print("\n\n".join(filter(None, [example_label(arguments), *reports])))
    return 1 if errors else 0


def _pools(outcomes: list[_Outcome], level: float) -> list[Pool]:
    """Staff the queues together, if there are several and each has been staffed alone."""
    options = [outcome.staffing for outcome in outcomes if outcome.staffing]
    if not 1 < len(options) == len(outcomes):
        return []
    try:
        return pools_by_day([outcome.forecast for outcome in outcomes], options, level)
    except ValueError as error:
        say(f"The queues are not staffed as one pool. {error}")
        return []


def _work(
    arguments: Namespace, calendar: Calendar, queue: Queue, history: pd.DataFrame
) -> _Outcome:
    """Do everything that can fail for one queue alone."""
    level = arguments.level
    model = _model_to_save(arguments, calendar, queue.name, history)
    so_far, date = _day_to_forecast(arguments, model, history)
    forecast: Forecast | PeriodForecast
    if arguments.days is None:
        forecast = model.forecast(so_far, date=date)._for_planner()
        days: tuple[Forecast, ...] = (forecast,)
    else:
        forecast = model.forecast_days(arguments.days, so_far, date=date)._for_planner()
        days = forecast.days

    options = _staffing_options(arguments, history, days[0])
    tables = [_table(day, options, level) for day in days]
    text = describe_day(queue.name, days[0], tables[0], options, level)
    if isinstance(forecast, PeriodForecast) and len(days) > 1:
        text += "\n\n" + describe_days(forecast, options, level)
    page = today = None
    if any(map(is_page, arguments.out)):
        section = forecast._section()
        today = section.today
        read = " ".join(["The file:", *queue.notes.remarks])
        notes = (*section.notes, *queue.notes.doubts, *model.notes_, read)
        page = section_content(queue.name, replace(section, staffing=options, notes=notes), level)
    sheets = _sheets(forecast, days, tables, level)
    return _Outcome(
        model, forecast, sheets, text, page, today, (*model._load_notes, *forecast._notes), options
    )


def _model_to_save(
    arguments: Namespace, calendar: Calendar, queue: str, history: pd.DataFrame
) -> IntradayForecaster:
    if arguments.save_model is None:
        return _model(arguments, calendar, queue, history)
    path = _model_path(arguments.save_model, queue)
    source = arguments.model and _model_path(arguments.model, queue)
    held = held_in(path, source, IntradayForecaster, arguments.overwrite)
    model = _model(arguments, calendar, queue, history)
    refuse_to_shorten(path, held, model._times_held())
    return model


def _model(
    arguments: Namespace, calendar: Calendar, queue: str, history: pd.DataFrame
) -> IntradayForecaster:
    known = {
        "exclude": arguments.exclude,
        "events": calendar.events,
        "regressors": load_regressors(arguments, history),
    }
    if arguments.model is None:
        return IntradayForecaster(**calendar.parameters_for(history)).fit(history, **known)
    path = _model_path(arguments.model, queue)
    if not path.is_file():
        raise FileNotFoundError(f"There is no model {path}. Make one with --save-model.")
    if not isinstance(history.index, pd.DatetimeIndex):
        raise ValueError("--model needs a file with dates, to tell which days are new.")
    model = IntradayForecaster.load(path).set_params(**calendar.parameters_for(history))
    return model.update(history, correct=arguments.correct, **known)


def _model_path(path: Path, queue: str) -> Path:
    """Give each queue a file of its own beside ``path``."""
    if not queue:
        return path
    # The digest keeps apart names that differ only in case or punctuation.
    digest = hashlib.sha256(queue.encode()).hexdigest()[:6]
    plain = re.sub(r"[^A-Za-z0-9]+", "_", queue)[:40]
    return path.with_name(f"{path.stem}.{plain}-{digest}{path.suffix}")


def _day_to_forecast(
    arguments: Namespace, model: IntradayForecaster, history: pd.DataFrame
) -> tuple[pd.Series | None, Any]:
    """Hold to ``--cutoff`` even where a saved model has seen that day, or say why not."""
    if arguments.cutoff is None or Facts.of(history).last_day_is_over:
        return None, arguments.date
    last = history.iloc[-1]
    if not isinstance(last.name, pd.Timestamp):
        return None, arguments.date
    if arguments.date not in (None, last.name.date()):
        warn(
            f"--cutoff applies to the file's last day, {last.name:%Y-%m-%d}, and not to "
            f"--date {arguments.date}, which is forecast from before opening.",
            "unused_input",
        )
    elif pd.notna(last.iloc[-1]):
        warn(
            f"--cutoff {arguments.cutoff} is after the last interval, so that day is over.",
            "unused_input",
        )
    elif model.next_date_ != last.name:
        return last, last.name
    return None, arguments.date


def _staffing_options(
    arguments: Namespace, history: pd.DataFrame, day: Forecast
) -> StaffingOptions | None:
    choices = staffing_choices(arguments)
    if arguments.handle_time is None and day.handle_time is None and not choices:
        return None
    if isinstance(history.columns, pd.RangeIndex):
        raise ValueError("Staffing needs the intervals' times. Give --opens and --interval.")
    return StaffingOptions(arguments.handle_time, **choices)


def _table(day: Forecast, options: StaffingOptions | None, level: float) -> pd.DataFrame:
    table = day.summary_frame(level)
    if options is not None:
        table = table.join(day._staffing(options, level).drop(columns=["mean", "upper"]))
        if options.handle_time is None:
            table = table.join(day.handle_time)
    return table.rename_axis("interval")


def _sheets(
    forecast: Forecast | PeriodForecast,
    days: tuple[Forecast, ...],
    tables: list[pd.DataFrame],
    level: float,
) -> dict[str, pd.DataFrame]:
    intervals, totals = [], []
    for number, (day, table) in enumerate(zip(days, tables, strict=True), start=1):
        intervals.append(table.reset_index())
        totals.append(pd.DataFrame([day.total(level)]).assign(so_far=day.observed.sum()))
        for sheet in (intervals[-1], totals[-1]):
            if day.date is not None:
                sheet.insert(0, "date", f"{day.date:%Y-%m-%d}")
            elif isinstance(forecast, PeriodForecast):
                sheet.insert(0, "day", number)
    sheets = {"forecast": pd.concat(intervals), "total": pd.concat(totals)}
    if isinstance(forecast, PeriodForecast):
        whole = pd.DataFrame([forecast.total(level)])
        sheets["period"] = whole.assign(so_far=sheets["total"]["so_far"].sum())
    return sheets


def _write(
    arguments: Namespace, outcomes: dict[str, _Outcome], errors: dict[str, str], pools: list[Pool]
) -> None:
    if arguments.save_model is not None:
        for name, outcome in outcomes.items():
            path = _model_path(arguments.save_model, name)
            outcome.model.save(path)
            say(f"Wrote {path}")
    sheets = {
        sheet: stack({name: outcome.sheets[sheet] for name, outcome in outcomes.items()})
        for sheet in next(iter(outcomes.values())).sheets
    }
    if pools:
        dates = [
            n if x.date is None else f"{x.date:%Y-%m-%d}" for n, x in enumerate(pools, start=1)
        ]
        tables = pd.concat([pool.plan.table for pool in pools], keys=dates)
        names = ["day" if pools[0].date is None else "date", "interval"]
        sheets["pool"] = tables.rename_axis(names).reset_index()
    source = example_label(arguments)
    for path in arguments.out:
        if is_page(path):
            queues = [outcome.page for outcome in outcomes.values() if outcome.page]
            days = [outcome.today for outcome in outcomes.values() if outcome.today]
            together = all_queues(days, arguments.level)
            page = render_page(
                queues,
                arguments.level,
                title=arguments.title,
                source=source,
                errors=errors,
                together=together,
                pool=pool_content(pools),
            )
            with writing(path) as scratch:
                scratch.write_text(page, encoding="utf-8")
        else:
            write_tables(path, sheets, {"level": arguments.level, "errors": errors})
    if arguments.plot is not None:
        across = min(len(outcomes), _MOST_PANELS_ACROSS)
        shape = (math.ceil(len(outcomes) / across), across)
        with picture(arguments.plot, shape, (7.5, 4.8), source) as axes:
            for ax, (name, outcome) in zip(axes.flat, outcomes.items(), strict=False):
                name_panel(outcome.forecast.plot(arguments.level, ax=ax), name)
            for ax in axes.flat[len(outcomes) :]:
                ax.remove()
