"""What ``bagus forecast`` prints of a forecast by steps."""

from collections.abc import Callable

import pandas as pd

from bagus.forecast._call_center._planner._wording import between, number_format
from bagus.forecast._results._base import FIGURES

SUM = "all together"
_MOST_ROWS = 200


def describe_steps(table: pd.DataFrame, totals: pd.DataFrame, level: float) -> str:
    percent = f"{100 * level:g}%"
    parts = [f"Forecast with {percent} intervals", _written(table)]
    if len(totals) and set(totals) == set(FIGURES):
        total, number = totals.iloc[0], _format_of(totals)
        parts.append(
            f"Total: {number(total['mean'])} ({percent} interval {between(total, number)})"
        )
    elif len(totals):
        parts += ["Totals", _written(totals)]
    return "\n\n".join(parts)


def _format_of(rows: pd.DataFrame) -> Callable[[float], str]:
    widths = rows["upper"] - rows["lower"]
    return number_format(rows[["lower", "upper"]].abs().max().max(), widths[widths > 0].min())


def _written(table: pd.DataFrame) -> str:
    """Give each series the decimals that its own size and intervals need."""
    ids = [column for column in table if column not in (*FIGURES, "time")]
    table = table.reset_index(drop=True)
    groups = [rows for _, rows in table.groupby(ids, sort=False)] if ids else [table]
    figures = pd.concat([rows[list(FIGURES)].map(_format_of(rows)) for rows in groups])
    return table.assign(**figures).to_string(index=False, max_rows=_MOST_ROWS, col_space=8)
