"""``bagus backtest``."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from bagus._cli._calendar import Calendar, calendar_files, load_calendar, load_regressors
from bagus._cli._each_queue import name_panel, run_queues, stack
from bagus._cli._inputs import EXAMPLE_CUTOFF, example_label, load_queues
from bagus._cli._outputs import check_outputs, picture, write_tables
from bagus._io.arrivals import Queue

if TYPE_CHECKING:
    from bagus.forecast import Backtest

_SIGNIFICANT = 0.05
_LEGEND = """\
aafe: mean absolute error on the model's scale (square roots, for counts).
mae, rmse: error per interval, in the file's units. total_mae: error of the rest-of-day total.
coverage, total_coverage: how often the {level:g}% intervals held the truth.
dm_pvalue: Diebold-Mariano test against BAGUS; below 0.05, the gap is unlikely to be chance."""
_FORMATS = {
    "aafe": "{:,.3f}",
    "mae": "{:,.2f}",
    "rmse": "{:,.2f}",
    "total_mae": "{:,.1f}",
    "coverage": "{:.0%}",
    "total_coverage": "{:.0%}",
    "dm_pvalue": "{:.3f}",
}


def run(arguments: Namespace) -> int:
    """Backtest each queue, write the files and print the tables."""
    check_outputs(arguments, inputs=calendar_files(arguments))
    calendar = load_calendar(arguments)
    queues = load_queues(arguments, cutoff="24:00" if arguments.example else None)
    # The workers go to the queues if there are several, and else to the methods.
    work = partial(_backtest, arguments, calendar, arguments.jobs if len(queues) == 1 else None)
    results, errors = run_queues(work, queues, arguments.jobs)
    tables = {name: result.table() for name, result in results.items()}
    for path in arguments.out:
        methods = stack({name: table.reset_index() for name, table in tables.items()})
        write_tables(path, {"methods": methods}, {"level": arguments.level, "errors": errors})
    if arguments.plot is not None:
        shape = (len(results), 3)
        with picture(arguments.plot, shape, (5.0, 4.2), example_label(arguments)) as axes:
            for (left, middle, right), (name, result) in zip(axes, results.items(), strict=True):
                name_panel(result.plot_intervals(ax=left), name)
                result.plot_methods(ax=middle)
                result.plot_calibration(ax=right)
    reports = [_describe(name, result, tables[name], arguments) for name, result in results.items()]
    legend = _LEGEND.format(level=100 * arguments.level)
    print("\n\n".join(filter(None, [example_label(arguments), *reports, legend])))
    return 1 if errors else 0


def read(arguments: Namespace) -> None:
    """Only read the input, to see whether that can be done."""
    for queue in load_queues(arguments):
        if queue.error is not None:
            raise ValueError(queue.error)


def _backtest(
    arguments: Namespace, calendar: Calendar, n_jobs: int | None, _: Queue, history: pd.DataFrame
) -> Backtest:
    # Slow to import, so the file has been described first.
    from bagus.forecast import IntradayForecaster, backtest

    at_noon = arguments.example and arguments.lead == 1
    asked = arguments.cutoff or (EXAMPLE_CUTOFF if at_noon else None)
    cutoff, start = (
        int(given) if given is not None and given.isdecimal() else given
        for given in (asked, arguments.start)
    )
    return backtest(
        history,
        cutoff,
        start,
        forecaster=IntradayForecaster(**calendar.parameters_for(history)),
        level=arguments.level,
        exclude=arguments.exclude,
        events=calendar.events,
        regressors=load_regressors(arguments, history),
        lead=arguments.lead,
        n_jobs=n_jobs,
    )


def _describe(queue: str, result: Backtest, table: pd.DataFrame, arguments: Namespace) -> str:
    days, first = result.actual.index, result.actual.columns[0]
    span = f"{len(days)} days"
    if isinstance(days, pd.DatetimeIndex):
        span += f", {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
    moment = f"at {first}" if isinstance(first, str) else f"after {first} intervals"
    if arguments.lead > 1:
        moment = f"{arguments.lead} days ahead" + (f", {moment}" if arguments.cutoff else "")
    shown = pd.DataFrame(
        {
            name: table[name].map(spec.format).where(table[name].notna(), "")
            for name, spec in _FORMATS.items()
        }
    )
    return "\n\n".join(
        [
            f"{queue + ': b' if queue else 'B'}acktest of {span}, each forecast {moment}",
            shown.rename_axis(None).to_string(),
            _verdict(table) + _handle_times(result.handle_time),
        ]
    )


def _handle_times(errors: pd.DataFrame | None) -> str:
    if errors is None or errors.empty:
        return ""
    (cell, day), (mean_cell, mean_day) = errors.loc[["forecast", "mean so far"]].to_numpy()
    return (
        f"\nThe handle time's forecast missed by {cell:.1%} in an interval and {day:.1%} over a "
        f"day; each interval's mean so far missed by {mean_cell:.1%} and {mean_day:.1%}."
    )


def _verdict(table: pd.DataFrame) -> str:
    """Put in words the comparisons with not updating and with the best of the other methods."""
    ours, rivals = table.iloc[0], table.iloc[1:]
    lines = []
    for name in dict.fromkeys(["no update", rivals["aafe"].idxmin()]):
        rival = table.loc[name]
        change = ours["aafe"] / rival["aafe"] - 1 if rival["aafe"] else 0.0
        chance = "unlikely to be" if rival["dm_pvalue"] < _SIGNIFICANT else "could be"
        role = "" if name == "no update" else ", the best other method"
        lines.append(
            f"BAGUS's aafe is {abs(change):.1%} {'higher' if change > 0 else 'lower'} than with "
            f"'{name}'{role} ({chance} chance)."
        )
    return "\n".join(lines)
