"""The options that say how to read a file."""

import argparse
from typing import Any

from bagus._cli._options._values import (
    ExtendFlat,
    to_dates,
    to_share,
)


def add_arrival_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--level", type=to_share, default=0.9, metavar="P", help="of the intervals (default 0.9)")
    add("--interval", metavar="MINUTES", help="interval length (default: the file's; 30 for a log)")
    add("--queue", "--series", metavar="NAME", help="only this one, or 'all' for their sum")
    add(
        "--exclude",
        type=to_dates,
        nargs="+",
        action=ExtendFlat,
        metavar="DATE",
        help="days not to learn from: 2024-12-25, or 2024-12-24..2024-12-26",
    )
    group = parser.add_argument_group("reading the file (an error names the option that it needs)")
    add = group.add_argument
    add("--layout", choices=["wide", "long", "log"], help="a row per day, interval or call")
    add("--date-column", metavar="COLUMN", help="by name, or by position from 1")
    add("--time-column", metavar="COLUMN")
    add("--value-column", action="append", metavar="COLUMN", help="repeat for a column per series")
    add(
        "--queue-column",
        "--series-column",
        action="append",
        metavar="COLUMN",
        help="repeat to combine columns",
    )
    add(
        "--handle-time-column", metavar="COLUMN", help="each call's, or an interval's mean or total"
    )
    add("--handle-time-is", metavar="WHAT", help="mean or total, a unit, or both: total,minutes")
    add(
        "--abandoned-column",
        metavar="COLUMN",
        help="counts, or in a log COLUMN=VALUE; for patience",
    )
    add("--wait-column", metavar="COLUMN", help="the callers' waits, for patience")
    add("--wait-is", metavar="WHAT", help="as --handle-time-is")
    add("--id-column", metavar="COLUMN", help="count the rows of a log that share it as one call")
    add("--id-lasts", metavar="TIME", help="the silence that ends its life: 6h, 30d or forever")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep only such rows; repeatable")
    add("--dayfirst", action="store_const", const=True, help="01/02/2024 is 1 February")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="it is 2 January")
    add("--year", type=int, help="of the earliest date, if dates have none")
    add("--fiscal-start", type=int, choices=range(1, 13), metavar="MONTH", help="from 1 to 12")
    add("--stamps", choices=["start", "end"], help="which end of a step its time labels")
    add("--day-starts", metavar="HH:MM", help="so that a night shift is one day")
    add("--dates", choices=["calendar", "shift"], help="whose date the hours after midnight have")
    add("--last-interval", choices=["running", "complete"], help="set it aside, or keep it")
    add("--timezone", metavar="ZONE", help="convert times with UTC offsets, say to Europe/London")
    add("--opens", metavar="HH:MM", help="first interval's start, if the file gives no times")
    add("--absent", choices=["unknown", "zero"], help="what absent rows are")
    add("--repeated", choices=["sum", "first", "last"], help="what to take of repeated rows")
    add("--negative", choices=["keep", "unknown"], help="what to do with negative values")
    add("--cumulative", action=argparse.BooleanOptionalAction, help="values are running totals")
    add("--last-zeros", choices=["real", "padding"], help="whether zeros at the end are to come")
    add_text_options(group)


def add_text_options(group: Any) -> None:
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1252")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook, or 'all'")
