"""What ``bagus forecast`` prints."""

import textwrap

import pandas as pd

from bagus.forecast import Forecast, PeriodForecast
from bagus.forecast._call_center._planner import _wording as wording
from bagus.forecast._call_center._planner._pool import Pool, pool_outcome
from bagus.forecast._call_center._planner._tables import days_table
from bagus.forecast._call_center._staffing._plan import StaffingOptions

_WIDTH = 100
_FORMATS = {
    "service_level": "{:.0%}".format,
    "abandonment": "{:.1%}".format,
    "occupancy": "{:.0%}".format,
    "handle_time": "{:,.0f}".format,
}


def describe_day(
    queue: str, day: Forecast, table: pd.DataFrame, options: StaffingOptions | None, level: float
) -> str:
    """Give the table by interval, the totals, and what a planner should make of them."""
    number = wording.number_format(table[["lower", "upper"]].abs().max().max())
    percent = f"{100 * level:g}%"

    def with_interval(figures: pd.Series) -> str:
        return f"{number(figures['mean'])} ({percent} interval {wording.between(figures, number)})"

    if options is not None:
        idle = {"on_calls": not options.shrinkage, "abandonment": options.patience is None}
        table = table.drop(columns=[name for name, says_nothing in idle.items() if says_nothing])
    lines = [
        f"{queue + ': f' if queue else 'F'}orecast for {wording.day_name(day)}, "
        f"with {percent} intervals",
        "",
        table.reset_index().to_string(
            index=False, float_format=number, formatters=_FORMATS, col_space=8
        ),
        "",
    ]
    if wording.has_begun(day):
        whole = with_interval(wording.whole_day(day, level))
        lines.append(f"Total still to come: {with_interval(day.total(level))}")
        lines.append(f"With {number(day.observed.sum())} so far, the whole day: {whole}")
    else:
        lines.append(f"Total for the day: {with_interval(day.total(level))}")
    lines += wording.comparisons(day, number)
    if options is not None:
        plan = day._plan(options, level)
        sentences = [wording.staffing_basis(options, plan), wording.staffing_outcome(options, plan)]
        lines += ["", textwrap.fill(" ".join(sentences), _WIDTH)]
    return "\n".join(lines)


def describe_days(period: PeriodForecast, options: StaffingOptions | None, level: float) -> str:
    """Give a line to each day, and one to the whole period."""
    columns, foot = days_table(period, options, level)
    table = pd.DataFrame([*zip(*columns.values(), strict=True), foot], columns=list(columns))
    marks = ["", *(", ".join(wording.occasions(day)) for day in period.days), ""]
    lines = table.to_string(index=False, col_space=12).splitlines()
    head = f"The {len(period.days)} days"
    if wording.has_begun(period.days[0]):
        head += ", with what has come so far" + ("; agent-hours are from now on" if options else "")
    rows = (f"{line}  {mark}".rstrip() for line, mark in zip(lines, marks, strict=True))
    return "\n".join([head, "", *rows])


def describe_pool(pools: list[Pool], left_out: list[str]) -> str:
    """Give the first day's agents by interval, beside the sum of the queues' separate needs."""
    if (first := next((pool for pool in pools if pool.separate_hours), None)) is None:
        return ""
    table = first.plan.table[["mean", "agents", "separately", "service_level", "occupancy"]]
    head = f"{'The other' if left_out else 'All'} queues as one pool"
    head += "" if first.date is None else f", on {wording.long_date(first.date)}"
    number = wording.number_format(table["mean"].max())
    rows = table.rename_axis("interval").reset_index()
    text = rows.to_string(index=False, float_format=number, formatters=_FORMATS, col_space=8)
    return "\n\n".join([head, text, textwrap.fill(pool_outcome(pools), _WIDTH)])
